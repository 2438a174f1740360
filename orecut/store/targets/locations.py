"""`targets.json`: where an output folder is published, for the commands that are given no configuration.

It has no passwords. It names each portfolio's file too, which is read again, as it may have changed or hold one.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from orecut.config.loading import load_portfolio
from orecut.config.schema.portfolio import Portfolio
from orecut.config.urls import is_url, without_password
from orecut.errors import OrecutError, StoreError
from orecut.store.files import replace_file, writing

_NAME = "targets.json"


def _configured(portfolio: Portfolio) -> dict[str, str]:
    folder = portfolio.path.resolve().parent
    return {name: each.to if is_url(each.to) else str(folder / each.to) for name, each in portfolio.publish.items()}


def _read(out: Path) -> dict[str, Any]:
    try:
        stored = json.loads((out / _NAME).read_bytes())
        portfolios = {
            name: {"config": str(each["config"]), "targets": {key: str(to) for key, to in each["targets"].items()}}
            for name, each in stored["portfolios"].items()
        }
        return {"folder": str(stored["folder"]), "portfolios": portfolios}
    except (FileNotFoundError, NotADirectoryError):
        return {"folder": str(out.resolve()), "portfolios": {}}
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise StoreError(
            f"{out / _NAME}: cannot be read ({error}). Delete it, and run `orecut publish CONFIG`."
        ) from None


def copied_from(out: Path) -> str | None:
    """Where this folder was when its targets were recorded, if that is not here."""
    folder = str(_read(out)["folder"])
    return folder if folder != str(out.resolve()) else None


def remember(out: Path, portfolio: Portfolio) -> None:
    if not portfolio.publish and not (out / _NAME).exists():
        return
    with writing(out):
        config, others = str(portfolio.path.resolve()), {} if copied_from(out) else _read(out)["portfolios"]
        kept = {name: each for name, each in others.items() if name != portfolio.name and each["config"] != config}
        if targets := {name: without_password(to) for name, to in _configured(portfolio).items()}:
            kept[portfolio.name] = {"config": config, "targets": targets}
        replace_file(out / _NAME, json.dumps({"folder": str(out.resolve()), "portfolios": kept}, indent=2).encode())


def locations(out: Path, portfolio: Portfolio | None = None) -> list[tuple[str, str]]:
    """The name and location of each target of every portfolio in the folder. None for a copy of a folder."""
    found: dict[str, tuple[str, str]] = {}
    for name, stored in ({} if copied_from(out) else _read(out)["portfolios"]).items():
        targets = stored["targets"]
        with suppress(OrecutError, OSError):
            source = portfolio if portfolio and portfolio.name == name else load_portfolio(Path(stored["config"]))
            targets = _configured(source)
        found |= {without_password(location): (target, location) for target, location in targets.items()}
    return list(found.values())
