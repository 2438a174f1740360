"""What makes a run the same run: its date, its configuration, its inputs' bytes and the program."""

import datetime as dt
import hashlib
import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from orecut.version import __version__

_PACKAGES = ("orecut", "orecut.data", "orecut.flows", "orecut.sql", "orecut.tasks")


@cache
def program_digest() -> str:
    """A hash of the installed code, so that a fixed program never reuses the results of an earlier one."""
    specs = [find_spec(package) for package in _PACKAGES]
    folders = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    paths = {path for folder in folders for pattern in ("*.py", "*.sql") for path in folder.rglob(pattern)}
    # By content alone: a checkout, a wheel and a copy with Windows line ends are the same program.
    digests = sorted(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest() for path in paths)
    return hashlib.sha256(b"".join([__version__.encode(), *digests])).hexdigest()


def run_id(as_of: dt.date, resolved: dict[str, Any], files: dict[str, str]) -> str:
    # The configuration keeps its order, which has meaning: the first product is the primary one.
    content = json.dumps([as_of.isoformat(), resolved, sorted(files.items()), program_digest()])
    return f"{as_of.isoformat()}-{hashlib.sha256(content.encode()).hexdigest()[:10]}"


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
