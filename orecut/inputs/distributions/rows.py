"""A grade distribution or a cumulative grade-tonnage curve, row by row as the file has it."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from orecut.config.limits import MAX_TABLE_ROWS
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.source import Source
from orecut.inputs.block_model.sequence import phase_names
from orecut.inputs.columns import (
    as_grade,
    filter_columns,
    filter_condition,
    find_roles,
    grade_column,
    no_grade_column,
    purposes_of,
    require_distinct,
    tonnes_factor,
    waste_condition,
)
from orecut.inputs.database import Database
from orecut.inputs.distributions.waste import WASTE_ROLES, implied_rock, rows_agree, waste_columns
from orecut.inputs.reading import FILTERED, Portion, Reading, reading_of
from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.formats.table_file import Request
from orecut.inputs.tabular.header import ALIASES, ORE_TONNES, Header, listing, normalise, vocabulary
from orecut.inputs.tabular.metals import names_of
from orecut.inputs.tabular.subtotals import MAX_ROWS_SEARCHED, subtotals, warn_of_subtotals
from orecut.inputs.tabular.table import Table, read_table
from orecut.inputs.tabular.typed_columns import Columns
from orecut.inputs.tabular.unused_columns import likely_means
from orecut.model.arrays import Floats, Ints, Mask

BIN_ROLES = ("grade_from", "grade_to", "grade_range", "tonnes", "mean_grade", "phase")
CURVE_ROLES = ("cutoff", "tonnes", "mean_grade", "phase")


@dataclass(frozen=True)
class Distribution:
    """The wanted rows, by phase, material and grade, with NaN for no value. A curve's cut-offs are in `grade_from`."""

    table: Table
    reading: Reading
    cumulative: bool
    primary: int
    factor: float
    waste: dict[tuple[str, str], float]  # tonnes that are in no row and can only be dumped, by phase and material
    line: Ints
    phase: NDArray[np.str_]  # '' for none
    material: NDArray[np.str_]  # '' for none
    grade_from: Floats
    grade_to: Floats
    tonnes: Floats
    grades: Floats  # rows by products
    elements: Floats  # rows by elements

    @property
    def mean(self) -> Floats:
        return self.grades[:, self.primary]

    @property
    def continues(self) -> Mask:
        """Whether each row has another after it in its phase and material."""
        same = (self.phase[1:] == self.phase[:-1]) & (self.material[1:] == self.material[:-1])
        return np.append(same, False)[: len(self.phase)]

    def groups(self) -> dict[tuple[str, str], Mask]:
        """The rows of each phase and material."""
        keys = dict.fromkeys(zip(self.phase.tolist(), self.material.tolist(), strict=True))
        return {key: (self.phase == key[0]) & (self.material == key[1]) for key in keys}

    def following(self, values: Floats) -> Floats:
        return np.where(self.continues, np.roll(values, -1), np.nan)

    def previous(self, values: Floats) -> Floats:
        return np.roll(np.where(self.continues, values, np.nan), 1)


def _bounds(header: Header, roles: dict[str, int], source: Source, has_mean: bool) -> dict[str, tuple[int, str]]:
    if source.kind == "grade_tonnage_curve":
        if "cutoff" not in roles:
            bins = ' If it holds bins, set source.kind = "grade_distribution".'
            raise header.lacks("cut-off column", f"Name it in source.columns.cutoff, or add one.{bins}")
        return {"cutoff": (roles["cutoff"], "cutoff")}
    if "grade_range" in source.columns or not ("grade_from" in roles and "grade_to" in roles):
        ranges = [at for at in header.ranges if at != roles.get("phase")]
        text = roles.get("grade_range") if "grade_range" in source.columns or not ranges else None
        if text is None:
            text = header.only(ranges, "the grade ranges", "Name one in source.columns.grade_range.")
        if text is not None and (ranges or "grade_from" not in roles or "grade_range" in source.columns):
            return {"grade_from": (text, "from"), "grade_to": (text, "to")}
    if "grade_from" in roles and "grade_to" in roles:
        return {"grade_from": (roles["grade_from"], "number"), "grade_to": (roles["grade_to"], "upper")}
    if header.matching(ALIASES["cutoff"]):
        raise header.error(
            "has a cut-off column and no bins. If its tonnes are those above each cut-off, set source.kind = "
            '"grade_tonnage_curve". If not, give each bin\'s grade_from and grade_to.'
        )
    lacking = [role for role in ("grade_from", "grade_to") if role not in roles]
    # A stockpile's balance is often no more than tonnes at a grade.
    if header.key != "source" and has_mean and len(lacking) == 2:
        return {}
    remedy = f"Name it in source.columns.{lacking[0]}." if header.key == "source" else "Add it."
    raise header.lacks(f"column {lacking[0]!r}, nor one of ranges such as 0.1-0.2", remedy)


def _grade_index(header: Header, name: str, stated: str | None, key: str) -> int | None:
    # The opening stockpile need not name its columns as the source does.
    if header.key != "source" and not header.matching(vocabulary((), [stated or name])):
        stated = None
    return grade_column(header, name, stated, key, () if stated else header.ranges)


def _opening_material(header: Header, source: Source) -> int | None:
    names = {"material", normalise(source.columns.get("material", "material"))}
    return header.only(header.matching(names), "the material", "Rename or delete all but one.")


def _choose(header: Header, source: Source, deposit: Deposit) -> Columns:
    own = header.key == "source"
    grades = {
        name: _grade_index(header, name, each.column, f"products.{name}") for name, each in deposit.products.items()
    }
    cumulative = source.kind == "grade_tonnage_curve"
    wanted = [role for role in (CURVE_ROLES if cumulative else BIN_ROLES) if own or role != "phase"] + [
        "material",
        *WASTE_ROLES,
    ]
    taken = [index for index in grades.values() if index is not None]
    roles = find_roles(header, source, wanted, taken + ([] if cumulative else header.ranges))
    if cumulative and "cutoff" not in roles:
        # Such as `Cutoff Au` and `Au COG`.
        pairs = list(itertools.product(ALIASES["cutoff"], names_of(deposit.primary)))
        found = header.matching({cutoff + own for cutoff, own in pairs} | {own + cutoff for cutoff, own in pairs})
        if (index := header.only(found, "the cut-off", "Name one in source.columns.cutoff.")) is not None:
            roles["cutoff"] = index
    mean = roles.get("mean_grade")
    if mean is not None and ("mean_grade" in source.columns or grades[deposit.primary] is None):
        grades[deposit.primary] = mean

    primary, key = deposit.products[deposit.primary], f"products.{deposit.primary}"
    columns: Columns = {
        role: replace(as_grade(header, index, primary.grade_unit, key), kind=kind)  # type: ignore[arg-type]
        for role, (index, kind) in _bounds(header, roles, source, grades[deposit.primary] is not None).items()
    }
    if "tonnes" not in roles and (ore := header.matching(ORE_TONNES)):
        header.only(ore, "tonnes", "Name one in source.columns.tonnes.")
        roles["tonnes"] = ore[0]
    if "tonnes" not in roles:
        raise header.lacks("tonnes column", "Name it in source.columns.tonnes." if own else "Add it.")
    columns["tonnes"] = Column(roles["tonnes"])
    if "phase" in roles:
        columns["phase"] = Column(roles["phase"], "code")
    if (index := roles.get("material") if own else _opening_material(header, deposit.source)) is not None:
        columns["material"] = Column(index, "code")
    for at, (name, element) in enumerate(deposit.elements.items()):
        if (index := _grade_index(header, name, element.column, f"elements.{name}")) is not None:
            columns[f"element_{at}"] = as_grade(header, index, element.grade_unit, f"elements.{name}")
        elif own:
            raise no_grade_column(header, name, f"elements.{name}")
    used = {column.index for column in columns.values()}
    for at, (name, product) in enumerate(deposit.products.items()):
        if (index := grades[name]) is not None:
            columns[f"grade_{at}"] = as_grade(header, index, product.grade_unit, f"products.{name}")
        elif name != deposit.primary or set(header.starting(name)) - used:
            raise no_grade_column(header, name, f"products.{name}")
    if own:
        used = {column.index for column in columns.values()}
        columns |= waste_columns(header, roles, used, roles["tonnes"] if cumulative else None)
    if cumulative and source.waste_where:
        raise header.error("is a cumulative curve, whose rows overlap, so source.waste_where cannot apply. Remove it.")
    require_distinct(header, columns, _purposes(deposit, source))
    return columns | filter_columns(header, source)


def _purposes(deposit: Deposit, source: Source) -> dict[str, str]:
    elements = {f"element_{at}": f"grade of {name}" for at, name in enumerate(deposit.elements)}
    return purposes_of(deposit.products, source) | elements


def _labels(values: list[str]) -> NDArray[np.str_]:
    names = phase_names(set(values))
    return np.array([names[value] for value in values], dtype=np.str_)


def load_distribution(database: Database, folder: Path, source: Source, deposit: Deposit, key: str) -> Distribution:
    named = [product.column or name for name, product in deposit.products.items()]
    known = vocabulary(
        {*BIN_ROLES, *CURVE_ROLES}, [*named, *source.columns.values(), *source.where, *source.waste_where]
    )
    request, wanted = Request(folder, source.path, key, source, known, MAX_TABLE_ROWS), filter_condition(source)
    table = read_table(database, request, lambda header: _choose(header, source, deposit), "bins", wanted)
    cumulative, has = source.kind == "grade_tonnage_curve", table.columns
    keys = ["cutoff" if cumulative else "grade_from", "grade_to", "tonnes"]
    keys += [f"grade_{at}" for at in range(len(deposit.products))]
    keys += [f"element_{at}" for at in range(len(deposit.elements))]
    numbers = ", ".join(key if key in has else "NULL" for key in keys)
    labels = ", ".join(f"coalesce({key}, '')" if key in has else "''" for key in ("phase", "material"))
    flags = f"{wanted}, {waste_condition(source)}"
    found = table.query(f"SELECT {labels}, line, {flags}, {numbers} FROM {table.rows} ORDER BY line")
    phases, materials = (_labels([row[at] for row in found]) for at in range(2))
    values = np.array([row[2:] for row in found], dtype=np.float64).reshape(len(found), len(keys) + 3)
    line, kept, is_waste, low, high, tonnes = values[:, :6].T
    grades, elements = np.hsplit(values[:, 6:], [len(deposit.products)])
    primary = list(deposit.products).index(deposit.primary)

    reading = reading_of(table, _purposes(deposit, source), deposit.mass_unit)
    factor = tonnes_factor(table.header, has, source, deposit.mass_unit)
    reading.notes += [f"Tonnes are multiplied by {factor:,.10g}."] * (factor != 1)
    if source.negative_grades == "zero":
        low, high, grades = np.maximum(low, 0), np.maximum(high, 0), np.maximum(grades, 0)
    if keys[0] not in has:
        low = high = grades[:, primary]
        piles = np.flatnonzero(tonnes > 0)[:MAX_ROWS_SEARCHED]
        warn_of_subtotals(table, [int(line[piles[at]]) for at in subtotals(tonnes[piles], low[piles])])
    # The lowest bin's lower bound is often left empty.
    low = np.where(np.isnan(low) & ~np.isnan(high), 0, low)
    if not kept.all():
        left_out = 0.0 if cumulative else float(np.nansum(tonnes[kept == 0]) * factor)
        reading.skipped.append(Portion(FILTERED, int((kept == 0).sum()), left_out))
    # A row with negative tonnes stays, for the checks to report.
    dumped = (kept == 1) & (is_waste == 1) & (tonnes >= 0)
    waste: dict[tuple[str, str], float] = defaultdict(float)
    for at in np.flatnonzero(dumped & (tonnes > 0)):
        waste[str(phases[at]), str(materials[at])] += float(tonnes[at] * factor)
    reading.rows, reading.waste = int(kept.sum()), Portion("waste", int(dumped.sum()), math.fsum(waste.values()))
    order = np.lexsort((tonnes, high, low, materials, phases))
    order = order[((kept == 1) & ~dumped)[order]]
    rows = (line.astype(np.int64), phases, materials, low, high, tonnes * factor, grades, elements)
    loaded = Distribution(table, reading, cumulative, primary, factor, dict(waste), *(each[order] for each in rows))
    if len(order) and has.keys() & set(WASTE_ROLES):
        _add_waste(loaded, named=bool(source.columns.keys() & set(WASTE_ROLES)))
    if len(order) and np.isnan(loaded.mean).all():
        _note_midpoints(loaded)
    return loaded


def _add_waste(rows: Distribution, named: bool) -> None:
    """A curve's waste is what its lowest cut-off leaves. Beside bins, it is the sum of what each row gives."""
    table, reading = rows.table, rows.reading
    role = next(role for role in WASTE_ROLES if role in table.columns)
    name, ore = table.name_of(role), np.nan_to_num(rows.tonnes)
    rock = implied_rock(table, rows.line.tolist(), ore, rows.factor, reading.mass_unit, named)
    found, agree = {}, True
    for key, within in rows.groups().items():
        extra = (rock - ore)[within]
        found[key] = float(np.nan_to_num(extra[0]) if rows.cumulative else np.nansum(extra))
        agree &= rows.cumulative and rows_agree(rock[within])
    found = {key: tonnes for key, tonnes in found.items() if tonnes > 1e-9 * ore.max()}
    size = f"{math.fsum(found.values()):,.0f} {'t' if reading.mass_unit == 't' else 'short tons'}"
    if found and (agree or named):
        rows.waste.update({key: rows.waste.get(key, 0.0) + tonnes for key, tonnes in found.items()})
        reading.waste = replace(reading.waste, tonnes=math.fsum(rows.waste.values()))
        reading.notes.append(f"Column {name!r} gives {size} of waste, which is mined with the ore.")
        return
    reading.columns.pop(role)
    # A column named `total` may be the total of anything.
    if found and (role != "total" or rows.cumulative):
        reason = "its rows imply different totals of rock" if rows.cumulative else "it may not be for each bin"
        source = "the lowest cut-off's" if rows.cumulative else "the sum of the rows'"
        table.header.warn(
            "waste_read",
            f"column {name!r} gives waste, but is not used, as {reason}. To mine {source} waste, {size}, set "
            f'source.columns.{role} = "{name}".',
        )


def _note_midpoints(rows: Distribution) -> None:
    rows.reading.notes.append("There are no mean grades, so the midpoint of each bin is taken as its grade.")
    header = rows.table.header
    high = np.full(len(rows.line), rows.grade_from.max(initial=0)) if rows.cumulative else rows.grade_to
    if names := likely_means(rows.table, rows.line.tolist(), rows.grade_from, high):
        remedy = "name it in source.columns.mean_grade" if header.key == "source" else "rename it 'mean_grade'"
        header.warn(
            "means_recognised",
            f"column {listing(names)} lies within the bins but is not read, and each bin's midpoint is taken as its "
            f"grade. If it holds the mean grades, {remedy}.",
        )
