"""An unread column that looks like the share of each block that is rock."""

import re
from collections.abc import Iterator
from dataclasses import replace

from orecut.checks.rock import FileRules, mass
from orecut.checks.rules import Rule
from orecut.inputs.block_model.columns import SHARE_WORDS
from orecut.inputs.block_model.relation import ROCK, Model
from orecut.inputs.tabular.header import normalise
from orecut.inputs.tabular.sums import exact_sum

_LEAST_SHARE = 0.005
_EMPTY_PART = re.compile("air|void|mined|deplet")


def warnings(model: Model) -> Iterator[Rule]:
    for key in model.table.columns:
        if key.startswith("share_"):
            yield from _unread_share(model, key)


def _unread_share(model: Model, key: str) -> Iterator[Rule]:
    table, name = model.table, model.table.name_of(key)
    rows = f"(SELECT *, {key} AS share FROM model_rows WHERE {ROCK} AND NOT mined AND {key} >= 0)"
    filled = "max(share / (dx * dy * dz))"
    ((most, distinct, of_volume, correlation),) = table.query(
        f"SELECT max(share), count(DISTINCT share), {filled}, round(corr(share, tonnes), 3) FROM {rows}"
    )
    # Tonnes that rise with the share allow for it already.
    if not most or (abs(correlation or 0) > 0.7 and model.roles & {"tonnes", "volume"}):
        return
    is_volume = "vol" in normalise(name) and most > 1.001 and 0.99 < (of_volume or 0) < 1.01
    whole = "(dx * dy * dz)" if is_volume else "1" if most <= 1.001 else "100"
    # A bare name such as TOPO or ORE may be an elevation, a code or a flag.
    marked = is_volume or SHARE_WORDS.search(name.casefold())
    if (most > 100.1 and not is_volume) or not (marked or (distinct > 2 and abs(most / float(whole) - 1) < 0.001)):
        return
    empty = _EMPTY_PART.search(name.casefold()) and "unmined" not in name.casefold()
    absent = f"share / {whole}" if empty else f"1 - share / {whole}"
    lost = exact_sum(f"tonnes * least({absent}, 1)", model.largest("any_tonnes"))
    ((count, excess),) = table.query(f"SELECT count(*), {lost} FROM {rows} WHERE {absent} > 0.001")
    tonnes, unit = model.reading.tonnes or 0.0, model.reading.mass_unit
    remedy = f'If it is, set source.columns.{"volume" if is_volume else "fraction"} = "{name}".'
    if "tonnes" in model.roles:
        remedy = "If it is, multiply the tonnes by it: source.columns.fraction applies only without a tonnes column."
    elif empty:
        remedy = "If it is, add a column of the share that is left, and name that in source.columns.fraction."
    cause = (
        f"column {name!r} is not read, but looks like a share of each block. With it the rock would be "
        f"{mass(tonnes - excess, unit)}, where {mass(tonnes, unit)} is planned. {remedy}"
    )
    success = f"Column {name!r} is not read, and would not change the tonnes."
    rule = FileRules(table.header.path)(f"share_read[{name}]", count, cause, success, tonnes=tonnes - excess)
    yield replace(rule, negligible=excess < _LEAST_SHARE * tonnes)
