"""Positive codes for no value, such as 999, which would be read as very rich rock."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from orecut.checks.rock import FileRules, mass
from orecut.checks.rules import Rule
from orecut.inputs.tabular.table import Table

# Nines, and other numbers that software and people use for no value.
_NINES = re.compile(r"9{2,}(\.9+)?|9\.9{2,}|9{3,}[08]")
_OTHER_CODES = re.compile(r"10{2,}|([1-8])\1{2,}|255|32767|65535|2147483647|9966699")
_MOST_CODES = 3


@dataclass(frozen=True)
class Codes:
    texts: list[str]  # from the highest
    least: float
    below: float | None  # the highest other value


def _least_gap(key: str, value: float, count: int, nines: bool) -> float:
    """How many times the next value a code must be."""
    if key.startswith(("grade", "element")) and nines and count > 2 and 99 <= value < 100:
        return 1.3  # iron ore is not far below 99%
    return (2 if count > 1 else 10) * (1 if nines else 5) * (5 if key == "tonnes" else 1)


def find_codes(key: str, value: float, split: Callable[[float], tuple[int, float | None]]) -> Codes | None:
    """The highest values of the column `key`, from `value` down, if they look like codes and lie far above the rest.

    `split` gives how many rows reach a value, and the highest value below it.
    """
    texts, found = list[str](), None
    while len(texts) < _MOST_CODES:
        text = f"{value:.6g}" if value % 1 else f"{value:.0f}"
        nines = bool(_NINES.fullmatch(text))
        # Round tonnages and costs are ordinary.
        if not (nines or (key.startswith(("grade", "element")) and _OTHER_CODES.fullmatch(text))):
            break
        texts.append(text)
        count, below = split(value)
        if value > _least_gap(key, value, count, nines) * below if below else nines and value > 100 and key != "tonnes":
            found = Codes(list(texts), value, below)
        if not below:
            break
        value = below
    return found


def codes_rule(table: Table, key: str, codes: Codes | None, rows: tuple[int, list[int], float], mass_unit: str) -> Rule:
    """`rows` are how many have a code, their first lines, and their tonnes."""
    warning, name, (count, lines, tonnes) = FileRules(table.header.path), table.name_of(key), rows
    if not codes:
        return warning(f"no_missing_codes[{name}]", 0, "", "No value looks like a code for no value.")
    cause = (
        f"in column {name!r}, {' or '.join(codes.texts)} looks like a code for no value, but is read as a number for "
        f"{mass(tonnes, mass_unit)} in {table.places(count, lines)}. "
        f"{f'No other value is over {codes.below:.4g}. ' if codes.below else ''}"
        f"If it is a code, set {table.header.key}.missing = [{', '.join(codes.texts)}]."
    )
    return warning(f"no_missing_codes[{name}]", count, cause, "", lines, tonnes=tonnes, code=codes.least)
