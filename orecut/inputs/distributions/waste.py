"""The waste of a grade-tonnage table that gives it beside the ore: as a strip ratio, as tonnes, or in a total."""

import re
from collections.abc import Iterator

import numpy as np

from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.header import Header, split_unit
from orecut.inputs.tabular.header_units import grade_units, tonnes_multiple
from orecut.inputs.tabular.table import Table
from orecut.inputs.tabular.typed_columns import Columns
from orecut.model.arrays import Floats

WASTE_ROLES = ("waste", "total", "strip_ratio")
_MASS = "(k|m)?(t|tonnes?|tons?|tonnage)"
_NAMES = {
    "waste": f"({_MASS})?(total)?(waste|overburden|esteril|lastre)(rock)?(mined)?({_MASS})?|({_MASS})?belowcutoff",
    "total": f"({_MASS})?((pit)?total(rock|material|pit)?(mined|moved|movement)?|rock|allrock|orewaste|tmm)({_MASS})?",
    "strip_ratio": "(overall|average|avg|lom)?(strip(ping)?|sr|w(to)?o|waste(to)?ore)(ratio)?(wo|wasteore)?",
}
_RATIO = re.compile(r"(\d*[.,]?\d+)(?: ?(?::|to) ?(\d*[.,]?\d+))? ?x?")
_ROWS_AGREE_WITHIN = 0.03
# Such as bcm/t, Mbcm and m³:t. A cubic metre of waste weighs two or three tonnes.
BY_VOLUME = re.compile(
    r"(?<![a-z])(?:[km] ?)?(?:[bl]c[my]s?|m\^?[3³]|yd\^?[3³]|cu\.? ?(?:m|yds?)|cubic \w+|vol(?:ume(?:tric)?)?)(?![a-z])"
    r"(?: ?(?:[/:_]|per) ?(?:tonnes?|tons?|t|[bl]c[my]|m[3³])(?![a-z]))?",
    re.IGNORECASE,
)


def recognised_waste(header: Header) -> Iterator[tuple[str, int]]:
    """The role and place of each column of numbers that is named like one of the three."""
    for role in WASTE_ROLES:
        for at, name in enumerate(header.names):
            stem = split_unit(re.sub(r"\(\W*\)", "", BY_VOLUME.sub("", name)))[0]
            if re.fullmatch(_NAMES[role], stem) and not grade_units(header.unit(at)):
                cells = [cell for cell in header.cells(at) if cell.strip(" -")]
                if cells and all(re.fullmatch(r"[\d., '’:x]+( ?to ?[\d.,]+)?|n/?a", cell.lower()) for cell in cells):
                    yield role, at


def _volume_cause(header: Header, role: str, at: int) -> str:
    """A title may give the unit, as in `Strip ratios are in bcm/t`, where the header gives none."""
    word = "strip" if role == "strip_ratio" else role
    titles = (re.search(rf"(?i)\b{word}[^.;,]*", line) for line in header.title if not header.unit(at))
    texts = [header.names[at], header.unit(at), *(found[0] for found in titles if found)]
    if not (unit := next(filter(None, map(BY_VOLUME.search, texts)), None)):
        return ""
    return (
        f"column {header.names[at]!r} is by volume ({unit[0]}), and a cubic metre of waste weighs 2 to 3 t. "
        f"Convert it to tonnes{' per tonne of ore' * (role == 'strip_ratio')}, and name it in source.columns.{role}."
    )


def waste_columns(header: Header, named: dict[str, int], used: set[int], above_cutoff: int | None) -> Columns:
    """The first of the three roles that is named or recognised. Its cells are read as text unless it holds tonnes.

    `above_cutoff` is a curve's column of tonnes.
    """
    found = {role: index for role, index in named.items() if role in WASTE_ROLES}
    for role, at in found.items():
        if cause := _volume_cause(header, role, at):
            raise header.error(cause)
    likely = [] if found else [(role, at) for role, at in recognised_waste(header) if at not in used]
    volumes = {at: cause for role, at in likely if (cause := _volume_cause(header, role, at))}
    for role, at in likely:
        if at not in volumes:
            found.setdefault(role, at)
    if not found and above_cutoff is not None:
        found = _by_shape(header, used | set(volumes), above_cutoff)
    # A total volume may be that of the ore.
    if not found and (causes := [volumes[at] for role, at in likely if role != "total"]):
        header.warn("waste_read", f"its waste is not mined or paid for, as {causes[0]}")
    return {role: Column(at, "label" if role == "strip_ratio" else "number") for role, at in list(found.items())[:1]}


def _by_shape(header: Header, used: set[int], above_cutoff: int) -> dict[str, int]:
    """A column of any name with which every row of a curve implies the same rock, though its ore halves."""
    rows = [row for row in header.sample.values() if len(row) >= len(header.names)]
    ore = np.array([waste_to_ore(row[above_cutoff]) for row in rows])
    if len(rows) < 3 or not ore.max() > 2 * ore.min() > 0:
        return {}
    for at in sorted(set(range(len(header.names))) - used):
        values = np.array([waste_to_ore(row[at]) for row in rows])
        for role, rock in (("strip_ratio", ore * (1 + values)), ("waste", ore + values)):
            if np.ptp(rock) < _ROWS_AGREE_WITHIN * (rock.min() if role == "strip_ratio" else np.ptp(ore)):
                return {role: at}
    return {}


def waste_to_ore(text: str | None) -> float:
    """Waste to ore, written as 3.2, 3.2:1 or 1:3.2."""
    if not (found := _RATIO.fullmatch(text or "")):
        return np.nan
    first, second = (float(each.replace(",", ".")) for each in (found[1], found[2] or "1"))
    return second if first == 1 else first / second if second else np.nan


def implied_rock(table: Table, lines: list[int], ore: Floats, factor: float, mass_unit: str, named: bool) -> Floats:
    """All the rock that each row implies, or NaN. `ore` is the file's tonnes times `factor`."""
    role = next(role for role in WASTE_ROLES if role in table.columns)
    cells = dict(table.query(f"SELECT line, {role} FROM {table.rows} WHERE line <= {max(lines, default=0)}"))
    if role == "strip_ratio":
        texts = {line: cells[line] or "" for line, tonnes in zip(lines, ore, strict=True) if named and tonnes > 0}
        if bad := sorted(
            line for line, text in texts.items() if re.search(r"\d", text) and np.isnan(waste_to_ore(text))
        ):
            where = table.places(len(bad), bad, [repr(texts[line][:40]) for line in bad])
            raise table.header.error(f"column {table.name_of(role)!r} is no ratio in {where}. Write it like 3.2.")
        return ore * (1 + np.array([waste_to_ore(cells[line]) for line in lines]))
    index = table.columns[role].index
    own_unit, ore_unit = (table.header.unit(at) for at in (index, table.columns["tonnes"].index))
    if own_unit and own_unit != ore_unit:
        factor = tonnes_multiple(table.header, index, mass_unit, "Give it in the unit of the other tonnes.")
    tonnes = np.array([cells[line] for line in lines], dtype=np.float64) * factor
    return tonnes + ore if role == "waste" else tonnes


def rows_agree(rock: Floats) -> bool:
    """Rounding matters most in the rows with little ore, so the middle one of the differences is taken."""
    others = rock[1:][np.isfinite(rock[1:]) & (rock[1:] > 0)]
    return not len(others) or bool(np.median(np.abs(others - rock[0])) <= _ROWS_AGREE_WITHIN * rock[0])
