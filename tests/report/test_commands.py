import shutil
import sys

import openpyxl
import pytest

from orecut.cli.app import main


@pytest.fixture
def orecut(mixed, tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds a copy of the runs, as `output`."""
    shutil.copytree(mixed.folder.parent.parent, tmp_path / "output", symlinks=True)
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["orecut", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        return ended.value.code, (printed.out + printed.err).strip()

    return command


def published(folder):
    return {path: path.stat().st_mtime_ns for path in (folder / "output" / "runs").rglob("*")}


def test_report_redraws_the_newest_run_outside_it(orecut, mixed, tmp_path):
    before = published(tmp_path)
    assert orecut("report") == (0, f"output/reports/{mixed.run_id}.html")
    again = tmp_path / "output" / "reports" / f"{mixed.run_id}.html"
    assert again.read_bytes() == (mixed.folder / "report.html").read_bytes()
    assert published(tmp_path) == before


def test_an_older_run_can_be_named(orecut, tmp_path):
    assert orecut("report", "2027-01", "--to", "board/january.html") == (0, "board/january.html")
    assert "as of 1 Jan 2027</title>" in (tmp_path / "board" / "january.html").read_text(encoding="utf-8")
    for arguments, date in ((["2027-01", "plan.xlsx"], "1 Jan 2027"), (["plan.xlsx"], "1 Apr 2027")):
        assert orecut("export", *arguments, "--out", "output") == (0, "plan.xlsx")
        assert date in openpyxl.load_workbook(tmp_path / "plan.xlsx", read_only=True)["Summary"]["A2"].value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("report --out elsewhere", "holds no published run"),
        ("report 2031", "has no run '2031'"),
        ("report --to portfolio.toml", "must end in .html"),
        ("report --to output/runs/RUN/report.html", "never changed"),
        ("export output/current/plan.xlsx", "never changed"),
        ("export RUN", "Expected [RUN] FILE.xlsx"),
        ("export RUN my plan.xlsx", "Put quotes around"),
        ("export folder.xlsx", "folder.xlsx: cannot be written"),
    ],
)
def test_mistakes_are_refused_and_write_nothing(orecut, mixed, tmp_path, arguments, message):
    (tmp_path / "folder.xlsx").mkdir()
    before = set(tmp_path.rglob("*")), published(tmp_path)
    status, printed = orecut(*arguments.replace("RUN", mixed.run_id).split())
    assert status == 2
    assert message in printed
    assert (set(tmp_path.rglob("*")), published(tmp_path)) == before


def test_a_table_that_was_altered_is_not_reported(orecut, mixed, tmp_path):
    older, newer = sorted((tmp_path / "output" / "runs").iterdir())
    shutil.copy(older / "plans.parquet", newer / "plans.parquet")
    status, printed = orecut("export", "plan.xlsx")
    assert status == 2
    assert "plans.parquet: has changed since it was published" in printed
