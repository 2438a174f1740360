"""What `current/` depends on besides `runs/`: reviews, retirements, repeated runs, and failures that made no run."""

import datetime as dt
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from orecut.errors import StoreError
from orecut.store.files import replace_file

Action = Literal["approve", "withdraw", "undo_withdraw"]
_NAME = "decisions.json"
_VERBS = {"approve": "approved", "withdraw": "withdrawn", "undo_withdraw": "brought back"}


@dataclass(frozen=True)
class Review:
    """A person's decision on a run, or on one deposit's plan in it."""

    action: Action
    run_id: str
    deposit: str | None
    by: str
    at: str  # in UTC, as ISO 8601
    reason: str | None

    def __post_init__(self) -> None:
        if self.action not in _VERBS:
            raise ValueError(f"unknown action {self.action!r}")

    def __str__(self) -> str:
        subject = f"The plan of {self.deposit} in run" if self.deposit else "Run"
        when = f"{self.at[:16].replace('T', ' ')} UTC"
        end = f": {self.reason}" if self.reason else "."
        return f"{subject} {self.run_id} was {_VERBS[self.action]} by {self.by} at {when}{end}"


@dataclass(frozen=True)
class Decisions:
    retired: list[str] = field(default_factory=list)
    # Going back to earlier inputs makes no new run, yet their run must become the newest again.
    repeated: dict[str, int] = field(default_factory=dict)  # run_id to its new place in the order of publishing
    # Attempts in which every deposit failed, and which therefore published no run: deposit to as_of and message.
    failures: dict[str, dict[str, str]] = field(default_factory=dict)
    reviews: list[Review] = field(default_factory=list)  # oldest first, and only ever added to
    pruned: list[str] = field(default_factory=list)  # the ids of runs removed on purpose, which targets may lose too


def read_decisions(out: Path) -> Decisions:
    path = out / _NAME
    try:
        stored = json.loads(path.read_bytes())
        failures = {
            name: {"as_of": dt.date.fromisoformat(each["as_of"]).isoformat(), "message": str(each["message"])}
            for name, each in stored["failures"].items()
        }
        repeated = {run: int(place) for run, place in stored["repeated"].items()}
        reviews = [Review(**each) for each in stored.get("reviews", [])]
        return Decisions(list(stored["retired"]), repeated, failures, reviews, list(map(str, stored.get("pruned", []))))
    except (FileNotFoundError, NotADirectoryError):
        return Decisions()
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise StoreError(
            f"{path}: cannot be read ({error}). Restore it from a backup, or delete it and then approve, withdraw and "
            "retire again."
        ) from None


def write_decisions(out: Path, decisions: Decisions) -> None:
    replace_file(out / _NAME, json.dumps(asdict(decisions), indent=2).encode())
