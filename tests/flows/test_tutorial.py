import shlex
import subprocess
import sys

import orecut
from support import service
from support.manual import ROOT, examples


def test_the_tutorial_runs_as_written(tmp_path, warm):
    printed = ""
    for language, text in examples(ROOT / "docs/tutorial.md"):
        if language == "python":
            printed = subprocess.check_output([sys.executable, "-c", text], text=True, cwd=tmp_path)
        elif language == "sh":
            for line in text.splitlines():
                done = warm(service.command_in, tmp_path, *shlex.split(line)[1:])
                assert done.returncode == 0, done.stderr
                assert "Warning" not in done.stdout + done.stderr
        else:
            (tmp_path / text.splitlines()[0].removeprefix("# ")).write_text(text, encoding="utf-8")
    assert "cash_taken" in printed
    assert (tmp_path / "plan.xlsx").exists()
    assert orecut.read_run(tmp_path / "output").schedule.duration[0] == 0.75
