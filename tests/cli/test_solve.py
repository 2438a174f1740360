import json
import subprocess
import sys

import pytest

import orecut
from orecut.planning import sources
from orecut.store.schemas import SCHEMAS
from support.portfolios import TEXTBOOK_BINS, orecut_command, textbook

LANE = "optimiser.method = 'lane'\n"


def test_json_and_the_library_agree(tmp_path):
    path = textbook(tmp_path, LANE)
    done = orecut_command("solve", path, "--json", "--as-of", "2027-01-01", cwd=tmp_path)
    tables, results = json.loads(done.stdout), orecut.solve(path, as_of="2027-01-01")
    assert (done.returncode, done.stderr, list(tables)) == (0, "", list(SCHEMAS))
    assert [row["cash_flow"] for row in tables["schedule"]] == list(results.schedule.cash_flow)
    assert (tables["plans"][0]["as_of"], tables["plans"][0]["run_id"]) == ("2027-01-01", results.plans.run_id[0])
    assert {file.name for file in tmp_path.iterdir()} == {"portfolio.toml", "bins.csv"}


@pytest.mark.parametrize(
    ("keys", "bins", "words"),
    [
        ("source.path = 'gone.csv'", TEXTBOOK_BINS, "gone.csv"),
        ("", TEXTBOOK_BINS.replace("tonnes", "colour"), "tonnes"),
        ("", TEXTBOOK_BINS.replace("0.3,100", "0.3,-100"), "line 4"),
        ("products.gold.recovery = 92", TEXTBOOK_BINS, "did you mean 0.92?"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(tmp_path, keys, bins, words):
    done = orecut_command("solve", textbook(tmp_path, LANE + keys, bins=bins))
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert words in done.stderr


def test_one_bad_deposit_does_not_stop_the_rest(tmp_path):
    path = textbook(tmp_path, LANE + "[deposits.lost]\nsource.path = 'gone.csv'")
    done = orecut_command("solve", path, "--json")
    assert done.returncode == 3
    assert [plan["status"] for plan in json.loads(done.stdout)["plans"]] == ["ok", "failed"]
    with pytest.warns(UserWarning, match="lost: .*gone.csv"):
        assert list(orecut.solve(path).plans.status) == ["ok", "failed"]
    assert list(orecut.solve(path, deposits="pit").plans.deposit) == ["pit"]
    with pytest.raises(orecut.OrecutError, match="Did you mean 'pit'"):
        orecut.solve(path, deposits=["pitt"])


def test_names_stay_text_in_the_terminal(tmp_path):
    keys = LANE + '[deposits."[bold]x[/bold] \\u001b[31m"]\n' + LANE
    shown = orecut_command("solve", textbook(tmp_path, keys)).stdout
    assert "[bold]x[/bold] \\x1b[31m (lane)" in shown
    assert "\x1b" not in shown


def test_a_bundled_case_runs_by_name_and_shows_its_working(tmp_path):
    done = orecut_command("solve", "textbook", "--deposit", "plain", "--explain", cwd=tmp_path)
    rows = [line.split() for line in done.stdout.splitlines()]
    # Amedzrovi and Agyei's table 4: the three values at cut-offs of 0.4 and 0.9, with V = 0.
    assert ["0.400", "3,200.0", "2,600.0", "3,050.0"] in rows
    assert ["0.900", "-2,300.0", "100.0", "-12.5"] in rows
    assert "mine-plant" in done.stdout
    assert "iteration" in done.stdout


@pytest.mark.parametrize(
    ("work", "unwanted"),
    [
        ("import orecut.cli.app", "duckdb numpy pandas pydantic prefect great_expectations"),
        ("import orecut; orecut.solve('textbook', deposits='plain')", "prefect great_expectations ortools jinja2"),
    ],
)
def test_heavy_libraries_stay_off_quick_paths(work, unwanted):
    code = f"{work}; import sys; print(*[name for name in {unwanted.split()} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_neighbouring_deposits_on_one_file_read_it_once(monkeypatch):
    paths, load_source = [], sources.load_source

    def counted(deposit, *arguments):
        paths.append(deposit.source.path)
        return load_source(deposit, *arguments)

    monkeypatch.setattr(sources, "load_source", counted)
    assert len(orecut.solve("textbook").plans) == 7
    assert len(paths) == len(set(paths)) == 2


def test_printed_cutoffs_are_rounded_up_where_down_would_lose(tmp_path):
    """The plant takes 49.96 t, which the first phase gives at a cut-off of 0.5004."""
    keys = """
    mine = { capacity = 250, cost = 0.1 }
    plant.capacity = 49.96
    optimiser = { method = "given", cutoffs = [0.5004] }
    """
    bins = "phase,grade_from,grade_to,tonnes\n1,0,1,100\n2,0,0.01,300\n3,0,1,100\n"
    printed = orecut_command("solve", textbook(tmp_path, keys, bins=bins)).stdout
    assert "Round these cut-offs up" in printed and " 0.501 " in printed and " 0.500 " not in printed
    assert " 10.1 " in printed  # as NSR: 0.5004 g/t at 20 a gram
