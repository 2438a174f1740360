"""The commands that read and look after an output folder, and the refusals of `run` and `serve`."""

import datetime as dt
import re

import pytest

from orecut.flows.schedule import scheduled_month
from orecut.flows.summary import RunSummary, markdown
from orecut.store.tables import Tables
from support.service import BINS, TEXTBOOK_NPV, command, write_portfolio
from support.store import plan_and_publish


def publish(config, out, as_of):
    return plan_and_publish(config, out, as_of)[0]


@pytest.fixture
def config(tmp_path):
    return write_portfolio(tmp_path / "inputs")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def steps(text):
    pairs = re.findall(r"^(\S.*?) {2,}(-?[\d,.]+)$", text, re.MULTILINE)
    return {name: float(amount.replace(",", "")) for name, amount in pairs}


def test_diff_bridges_any_two_runs_from_what_they_stored(config, out):
    first = publish(config, out, "2027-01-01")
    publish(config, out, "2027-06-01")
    (config.parent / "actuals.csv").write_text("date,depleted_tonnes\n2027-12-01,100\n")
    config.write_text(config.read_text().replace("[deposits.north]", '[deposits.north]\nactuals = "actuals.csv"'))
    last = publish(config, out, "2028-01-01")
    for path in config.parent.iterdir():
        path.unlink()
    done = command("diff", last.run_id, "2027-01", "--out", out, "--deposit", "north")
    assert done.stdout.startswith(f"From {first.run_id} to {last.run_id}") and "south" not in done.stdout
    expected = {
        "NPV at 2027-01-01": TEXTBOOK_NPV,
        "Time passing": TEXTBOOK_NPV * 0.15,
        "Cash taken": -250,
        "NPV at 2028-01-01": TEXTBOOK_NPV * 1.15 - 250,
    }
    assert {name: amount for name, amount in steps(done.stdout).items() if amount} == pytest.approx(expected, abs=0.015)
    assert re.search(r"actuals\.csv +\(not read\) +[0-9a-f]{12}", done.stdout)


def test_diff_names_the_setting_and_the_file_that_changed(config, out):
    publish(config, out, "2027-01-01")
    assert "needs two" in command("diff", "--out", out).stderr
    config.write_text(config.read_text().replace("price = 30", "price = 32.5"))
    (config.parent / "north.csv").write_text(BINS.replace(",100", ",110"))
    publish(config, out, "2027-01-01")
    north, south = command("diff", "--out", out).stdout.split("\nsouth\n")
    assert "north.csv" in north and "Setting" not in north and steps(north)["Resource model"] > 0
    assert re.search(r"products\.gold\.price +30 +32\.5", south) and "csv" not in south and steps(south)["Prices"] > 0
    for option, name, meant in [("--deposit", "nort", "north"), ("--scenario", "bas", "base")]:
        done = command("diff", "--out", out, option, name)
        assert done.returncode == 2 and meant in done.stderr


def test_runs_and_diff_say_what_failed_and_never_add_currencies(config, out):
    config.write_text(config.read_text().replace("products.gold.price = 30", 'currency = "AUD"'))
    first = publish(config, out, "2027-01-01")
    (config.parent / "south.csv").unlink()
    second = publish(config, out, "2027-02-01")
    listing = command("runs", "--out", out).stdout
    assert re.search(
        rf"{first.run_id} .* group +2 +- +1 +1,258.15 USD, 1,258.15 AUD\n{second.run_id} .* 1 +1 +1 ", listing
    )
    assert "south is stale" in listing
    assert f"Failed in {second.run_id}" in command("diff", "--out", out).stdout


def test_verify_restore_retire_and_prune(config, out):
    runs = [publish(config, out, f"2027-0{month}-01") for month in (1, 2, 3)]
    assert command("verify", "--out", out).stdout == "Intact: 3 runs, current/.\n"
    (out / "current").unlink()
    (runs[0].folder / "plans.parquet").write_bytes(b"")
    done = command("verify", "--out", out)
    assert done.returncode == 2 and "plans.parquet has changed" in done.stderr and "orecut restore" in done.stderr
    assert "damaged" in command("runs", "--out", out).stdout
    assert runs[2].run_id in command("restore", "--out", out).stdout
    assert command("retire", "south", "--out", out).returncode == 0
    assert "south is retired" in command("runs", "--out", out).stdout
    assert command("prune", "--keep", "2", "--dry-run", "--out", out).stdout == f"Would remove {runs[0].run_id}\n"
    assert runs[0].folder.exists()
    assert command("prune", "--keep", "2", "--out", out).stdout == f"Removed {runs[0].run_id}\n"
    assert command("verify", "--out", out).stdout == "Intact: 2 runs, current/.\n"


@pytest.mark.parametrize("name", ["diff", "verify", "restore"])
def test_a_folder_with_no_runs_is_named_and_left_alone(name, out):
    done = command(name, "--out", out)
    assert done.returncode == 2 and "holds no published run" in done.stderr and not out.exists()


def test_run_and_serve_refuse_before_they_start_anything(config, out):
    def refusal(*arguments):
        done = command(*arguments)
        assert done.returncode == 2 and not out.exists()
        return done.stderr

    assert "is not a folder" in refusal("run", config, "--out", config / "out")
    assert "'north'" in refusal("run", config, "--out", out, "--deposit", "nrth")
    assert "'Australia/Perth'" in refusal("serve", config, "--out", out, "--timezone", "perth")
    assert "never falls due" in refusal("serve", config, "--out", out, "--cron", "0 2 30 2 *")
    config.write_text(config.read_text().replace("start = 2027-01-01", ""))
    assert "needs `start` for north, south" in refusal("serve", config, "--out", out)


@pytest.mark.parametrize(
    ("utc", "zone", "month"),
    [
        ("2027-02-28T18:00", "Australia/Perth", 3),
        ("2027-03-01T02:00", "America/Santiago", 2),
        ("2027-03-31T23:59", "UTC", 3),
    ],
)
def test_the_scheduled_month_is_that_of_the_schedules_zone(utc, zone, month):
    assert scheduled_month(dt.datetime.fromisoformat(f"{utc}Z"), zone) == dt.date(2027, month, 1)


def test_names_stay_text_in_the_summary_for_prefect():
    name, tables = "<img src=x>|[a](b)\n# c", Tables()
    tables.add("plans", deposit=name, scenario="base", status="failed", method="lane", currency="USD")
    text = markdown(RunSummary(None, tables, 1, failed={name: "**no**"}))
    assert not re.search(r"<img|\[a\]|\n# c|\*\*no", text)
    assert {line.count("|") for line in text.splitlines() if line.startswith("|")} == {8}
