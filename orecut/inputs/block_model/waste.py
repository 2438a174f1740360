"""The waste of a table of phases or benches that gives it beside each row's ore."""

import math
import re

import numpy as np

from orecut.config.limits import MAX_TABLE_ROWS
from orecut.config.schema.source import Source
from orecut.inputs.distributions.waste import WASTE_ROLES, implied_rock, recognised_waste, waste_columns
from orecut.inputs.reading import Portion, Reading
from orecut.inputs.tabular.header import ORE_TONNES, Header, normalise
from orecut.inputs.tabular.table import Table
from orecut.inputs.tabular.typed_columns import Columns
from orecut.sql import literal, statement

_MASS_WORDS = re.compile(r"ton|mass|mined|move|\b[km]?t\b|_[km]?t$", re.IGNORECASE)


def waste_beside(header: Header, source: Source, roles: dict[str, int], used: set[int], placed: bool) -> Columns:
    """`placed` is whether the rows are blocks with positions, whose tonnes must be all of their rock."""
    if (named := [role for role in WASTE_ROLES if role in source.columns]) and (placed or "tonnes" not in roles):
        raise header.error(
            f"source.columns.{named[0]} is for a table with a column of ore tonnes, and no positions. Remove it, and "
            "give each block the tonnes and the grade of all its rock."
        )
    if placed and roles.get("tonnes") in header.matching(ORE_TONNES):
        for at in [at for role, at in recognised_waste(header) if role == "waste" and at not in used][:1]:
            header.warn(
                "waste_read",
                f"only {header.names[roles['tonnes']]!r} is mined and paid for, and none of {header.names[at]!r}. "
                "Give each block the tonnes and the grade of all its rock, named in source.columns.tonnes.",
            )
    if placed or "tonnes" not in roles or (not named and "total" in normalise(header.names[roles["tonnes"]])):
        return {}
    found = waste_columns(header, roles, used, None)
    # `Waste` may be a flag, `Rock` a code, and `Sr` strontium.
    for role, column in found.items() if not named else ():
        name = header.names[column.index]
        cells = set(header.cells(column.index))
        if name == "Sr" or (role != "strip_ratio" and cells <= {"", "0", "1"}):
            return {}
        if role == "total" and not _MASS_WORDS.search(name):
            return {}
    return found


def add_waste(table: Table, reading: Reading, source: Source, factor: float, costs: list[str]) -> Portion | None:
    """Adds a row to `model_rows` for each row's waste if its column is named, and otherwise warns of it.

    `costs` are the columns that hold for waste too. The file's own rows stay in `ore_rows`.
    """
    role = next((role for role in WASTE_ROLES if role in table.columns), None)
    if role is None or table.errors:
        return None
    name, named = table.name_of(role), role in source.columns
    rows = table.query(f"SELECT line, coalesce(tonnes, 0) FROM model_rows WHERE wanted LIMIT {MAX_TABLE_ROWS + 1}")
    if len(rows) > MAX_TABLE_ROWS and named:
        raise table.header.error(f"has over {MAX_TABLE_ROWS:,} rows, the most for source.columns.{role}. Sum them.")
    lines, ore = [row[0] for row in rows], np.array([row[1] for row in rows], dtype=np.float64)
    extra = implied_rock(table, lines, ore, factor, reading.mass_unit, named) - ore
    waste = {line: float(tonnes) for line, tonnes, own in zip(lines, extra, ore, strict=True) if tonnes > 1e-9 * own}
    added = Portion("waste", len(waste), math.fsum(waste.values()))
    size = f"{added.tonnes:,.0f} {'t' if reading.mass_unit == 't' else 'short tons'}"
    if not named:
        reading.columns.pop(role)
        if waste:
            table.header.warn(
                "waste_read",
                f"column {name!r} gives {'at least ' * (len(rows) > MAX_TABLE_ROWS)}{size} of waste, which is not "
                f"mined or paid for. If {table.name_of('tonnes')!r} is only the ore, set source.columns.{role} = "
                f'"{name}"; if not, delete the column.',
            )
        return None
    lists = {"lines": literal(str(list(waste))), "tonnes": literal(str(list(waste.values())))}
    table.database.connection.execute(
        statement("inputs/waste_rows", costs="".join(f", {key}" for key in costs), **lists)
    )
    reading.notes.append(f"Column {name!r} gives {size} of waste, which is mined with the ore.")
    return added
