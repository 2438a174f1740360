"""A first look at a file that no configuration describes yet: its kind, its roles and the products it may hold."""

import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from orecut.config.limits import MAX_BLOCKS
from orecut.config.schema.files import FileFormat
from orecut.config.schema.service import Compute
from orecut.inputs.block_model.columns import PLACES, ROLES, SIZES, only_named_alike, ore_tonnes
from orecut.inputs.database import Database
from orecut.inputs.distributions.rows import BIN_ROLES, CURVE_ROLES
from orecut.inputs.distributions.waste import BY_VOLUME, recognised_waste
from orecut.inputs.tabular.formats.table_file import Request, open_table
from orecut.inputs.tabular.header import ALIASES, AmbiguousTableError, Header, normalise, split_unit, vocabulary
from orecut.inputs.tabular.header_units import grade_units, in_short_tons, is_amount, unit_of_grade

# Commodity: its usual grade unit, and a sale unit with a price of the right order, as an example.
COMMODITIES = {
    "cu|copper": ("%", "t", 9000),
    "au|gold": ("g/t", "oz", 2000),
    "ag|silver": ("g/t", "oz", 25),
    "zn|zinc": ("%", "t", 2800),
    "pb|lead": ("%", "t", 2000),
    "ni|nickel": ("%", "t", 17_000),
    "mo|molybdenum": ("%", "t", 40_000),
    "co|cobalt": ("%", "t", 30_000),
    "sn|tin": ("%", "t", 28_000),
    "pt|platinum|pd|palladium": ("g/t", "oz", 1000),
    "diamonds": ("cpht", "ct", 150),
    "u3o8": ("ppm", "lb", 70),
    "li2o": ("%", "t", 15_000),
    "fe|iron|mn|cao|p2o5|al2o3": ("%", "t", 150),
}
_NAMES = "|".join(COMMODITIES).split("|")


@dataclass(frozen=True)
class Candidate:
    name: str
    columns: list[str]
    grade_unit: str | None  # if the header states it


@dataclass(frozen=True)
class Survey:
    header: Header
    kind: str
    roles: dict[str, list[str]]  # the columns that could fill each
    products: list[Candidate]  # the likeliest first
    short_tons: bool
    sheets: Sequence[str]  # if the table could be on several; the first is surveyed
    first_row: Sequence[str]  # if there is no header


def _header(path: Path, sheet: str | None = None) -> tuple[Header, Sequence[str], Sequence[str]]:
    known = vocabulary({*ROLES, *BIN_ROLES, *CURVE_ROLES}, _NAMES)
    request = Request(Path(), str(path), "source", FileFormat.model_validate({"sheet": sheet}), known, MAX_BLOCKS)
    try:
        with closing(Database(Compute.model_validate({}), Path())) as database:
            return open_table(database, request).header, (), ()
    except AmbiguousTableError as error:
        if error.sheets:
            return _header(path, error.sheets[0])[0], error.sheets, ()
        if not error.first_row:
            raise
        return Header(str(path), "source", [], ""), (), error.first_row


def survey(path: Path) -> Survey:
    header, sheets, first_row = _header(path)

    def has(*roles: str) -> bool:
        return any(header.matching(ALIASES[role]) for role in roles)

    kind, wanted = "block_model", list(ROLES)
    # Such as `Cutoff Au`.
    cutoffs = header.matching(ALIASES["cutoff"]) or [
        at for at, name in enumerate(header.names) if "cutoff" in normalise(name) and "above" not in normalise(name)
    ]
    if not has(*PLACES) and cutoffs:
        kind, wanted = "grade_tonnage_curve", list(CURVE_ROLES)
    elif not has(*PLACES) and (has("grade_from") or header.ranges):
        kind, wanted = "grade_distribution", list(BIN_ROLES)
    unfit = set(only_named_alike(header))
    roles = {
        role: sorted(set(header.matching(ALIASES[role][:1])) - unfit or set(header.matching(ALIASES[role])) - unfit)
        for role in wanted
    }
    roles["tonnes"] = roles["tonnes"] or [at for name in ("tonnes", "tons") for at in header.starting(name)]
    if sum(map(has, PLACES)) < 2 and not has("volume", "density", *SIZES):
        roles["tonnes"] = roles["tonnes"] or ore_tonnes(header)
        # Waste is certainly extra only beside tonnes that are named as ore. Otherwise `check` reports it.
        beside = kind == "block_model" and roles["tonnes"] and roles["tonnes"] == ore_tonnes(header)
        wastes = [(role, at) for role, at in recognised_waste(header) if role != "total"] if beside else []
        roles |= {role: [at] for role, at in wastes[:1] if not BY_VOLUME.search(header.names[at] + header.unit(at))}
    if kind == "grade_tonnage_curve":
        roles["cutoff"] = roles["cutoff"] or cutoffs
    taken = {at for found in roles.values() for at in found} | set(header.ranges)
    products = _candidates(header, taken)
    if kind != "block_model":
        # Bounds and cut-offs are in the primary product's grade, which a report prints first.
        products.sort(key=lambda product: header.names.index(product.columns[0]))
    if not products:
        grades = [at for role in ("mean_grade", "grade_from", "cutoff") for at in roles.get(role, [])] + header.ranges
        others = [name for at, name in enumerate(header.names) if name and at not in taken and kind == "block_model"]
        products = [Candidate("metal", others, _stated_unit(header, grades))]
    names = {role: [header.names[at] for at in found] for role, found in roles.items() if found}
    short_tons = any(in_short_tons(header, at) for at in roles["tonnes"])
    return Survey(header, kind, names, products, short_tons, sheets, first_row)


def _stated_unit(header: Header, columns: list[int]) -> str | None:
    units = {found[0] for at in columns if (found := grade_units(unit_of_grade(header, at)))}
    return units.pop() if len(units) == 1 else None


def _candidates(header: Header, taken: set[int]) -> list[Candidate]:
    found: dict[str, list[int]] = {}
    free = [at for at in range(len(header.names)) if at not in taken and not is_amount(header.unit(at))]
    for name in _NAMES:
        near = {*header.matching(vocabulary((), [name])), *header.starting(name)}
        columns = [at for at in free if at in near]
        # A metal's symbol and its name find the same columns. The file's own word is kept.
        synonyms = [other for other, same in found.items() if same == columns]
        if columns and (not synonyms or name in normalise(header.names[columns[0]])):
            found = {other: same for other, same in found.items() if other not in synonyms}
            found[name] = columns
    if not found:
        for at in free:
            if (units := grade_units(unit_of_grade(header, at))) and units[0] in ("cpht", "ct/t"):
                found.setdefault("diamonds", []).append(at)
            elif grade_units(header.unit(at)):
                found.setdefault(split_unit(header.names[at])[0], []).append(at)
    return [Candidate(name, [header.names[at] for at in own], _stated_unit(header, own)) for name, own in found.items()]


def example_terms(product: Candidate) -> tuple[str, str, int]:
    """A grade unit, a sale unit and a price to start from."""
    usual = next((terms for names, terms in COMMODITIES.items() if re.fullmatch(names, product.name)), None)
    if product.grade_unit and product.grade_unit.startswith("currency"):
        return product.grade_unit, "currency", 1
    like = {None: "cu|copper", "%": "cu|copper", "cpht": "diamonds", "ct/t": "diamonds"}.get(
        product.grade_unit, "au|gold"
    )
    grade_unit, sale_unit, price = usual or COMMODITIES[like]
    return product.grade_unit or grade_unit, sale_unit, price
