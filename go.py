#!/usr/bin/env python3
"""Set up a private environment in .venv, then run orecut or its tests.

python go.py demo          any orecut command works here
python go.py test          further arguments go to pytest
python go.py install lint  only install, with these extras
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: "set[str]") -> None:
    """Do nothing if these extras are installed and pyproject.toml has not changed."""
    stamp, project = ENVIRONMENT / "installed.txt", (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    had, _, was = stamp.read_text(encoding="utf-8").partition("\n") if stamp.exists() else ("", "", "")
    if was == project and extras <= set(had.split()):
        return
    extras |= set(had.split())
    print(f"Installing orecut and its libraries into {ENVIRONMENT} ...", file=sys.stderr, flush=True)
    if not PYTHON.exists():
        try:
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        except BaseException:
            shutil.rmtree(ENVIRONMENT, ignore_errors=True)
            raise
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    uv = [str(PYTHON), "-m", "uv", "pip", "install", "--quiet", "--compile-bytecode", "--python", str(PYTHON)]
    target = ["--editable", f".[{','.join(sorted(extras))}]" if extras else "."]
    # uv is much the quicker, but it does not read pip's settings, which a company mirror may need.
    if subprocess.call([*pip, "uv"]) or subprocess.call(uv + target, cwd=ROOT):
        print("uv could not install; trying pip ...", file=sys.stderr, flush=True)
        if subprocess.call(pip + target, cwd=ROOT):
            sys.exit("The installation failed, for the reason above.")
    # An editable install compiles only the libraries. If Python writes no bytecode, each start would repeat this.
    subprocess.call([str(PYTHON), "-m", "compileall", "-q", "orecut", "data", "flows", "sql", "tasks"], cwd=ROOT)
    stamp.write_text(f"{' '.join(sorted(extras))}\n{project}", encoding="utf-8")


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"orecut needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    command, *arguments = sys.argv[1:] or ["--help"]
    if command == "install":
        install(set(arguments))
        return 0
    install({"test"} if command == "test" else set())
    if command == "test":
        return subprocess.call([str(PYTHON), "-m", "pytest", "-n", "2", "--dist", "loadgroup", *arguments], cwd=ROOT)
    orecut = [str(PYTHON), "-m", "orecut", command, *arguments]
    if os.name != "nt":
        os.execv(PYTHON, orecut)
    return subprocess.call(orecut)


if __name__ == "__main__":
    sys.exit(main())
