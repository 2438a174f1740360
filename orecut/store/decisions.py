"""What `current/` depends on besides `runs/`: retirements, repeated runs, and failures that made no run."""

import datetime as dt
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from orecut.errors import StoreError
from orecut.store.files import replace_file

_NAME = "decisions.json"


@dataclass(frozen=True)
class Decisions:
    retired: list[str] = field(default_factory=list)
    # Going back to earlier inputs makes no new run, yet their run must become the newest again.
    repeated: dict[str, int] = field(default_factory=dict)  # run_id to its new place in the order of publishing
    # Attempts in which every deposit failed, and which therefore published no run: deposit to as_of and message.
    failures: dict[str, dict[str, str]] = field(default_factory=dict)


def read_decisions(out: Path) -> Decisions:
    path = out / _NAME
    try:
        stored = json.loads(path.read_bytes())
        failures = {
            name: {"as_of": dt.date.fromisoformat(each["as_of"]).isoformat(), "message": str(each["message"])}
            for name, each in stored["failures"].items()
        }
        repeated = {run: int(place) for run, place in stored["repeated"].items()}
        return Decisions(list(stored["retired"]), repeated, failures)
    except (FileNotFoundError, NotADirectoryError):
        return Decisions()
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise StoreError(
            f"{path}: cannot be read ({error}). Restore it from a backup, or delete it and retire deposits again."
        ) from None


def write_decisions(out: Path, decisions: Decisions) -> None:
    replace_file(out / _NAME, json.dumps(asdict(decisions), indent=2).encode())
