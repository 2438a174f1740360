"""Which column of a block model, distribution or curve serves which purpose. Ambiguity is an error."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from orecut.config.schema.source import Source
from orecut.inputs.tabular.cells import Column, is_flag
from orecut.inputs.tabular.header import Header, grade_names, listing, normalise
from orecut.inputs.tabular.header_units import CELL_SUFFIX, is_amount, require_grade_unit, tonnes_multiple
from orecut.inputs.tabular.typed_columns import Columns
from orecut.sql import literal

# Names such as `rock` and `total` mean too many things to be recognised by name alone.
_NAMED_ONLY = ("material", "strip_ratio", "waste", "total")


def grade_column(header: Header, name: str, stated: str | None, key: str, taken: Collection[int] = ()) -> int | None:
    """`key` is that of the product or element, whose `column` is `stated`."""
    if stated:
        return header.named(stated, f"{key}.column")
    found = [at for at in header.matching(grade_names(name)) if at not in taken]
    grades = [at for at in found if not is_amount(header.unit(at))]
    # Of `Au` and `Gold`, the one that is named as the product is.
    grades = [at for at in grades if normalise(name) in normalise(header.names[at])] or grades
    return header.only(grades or found, f"the grade of {name!r}", f"Name one in {key}.column.")


def no_grade_column(header: Header, name: str, key: str) -> Exception:
    if near := header.starting(name):
        return header.error(
            f"has no column {name!r}, but has {listing(header.names[at] for at in near)}. "
            f"Name the estimate to plan on in {key}.column."
        )
    return header.lacks(f"column for the grade of {name!r}", f"Name it in {key}.column.")


def as_grade(header: Header, index: int, grade_unit: str, key: str) -> Column:
    require_grade_unit(header, index, grade_unit, f"{key}.grade_unit")
    return Column(index, unit=CELL_SUFFIX[grade_unit], size="small" if grade_unit in ("%", "kg/t") else "modest")


def find_roles(header: Header, source: Source, roles: Iterable[str], taken: Iterable[int]) -> dict[str, int]:
    roles = list(roles)
    found: dict[str, int] = {}
    for given, name in source.columns.items():
        if given not in roles:
            raise header.error(f'is read as "{source.kind}", which has no use for source.columns.{given}. Remove it.')
        found[given] = header.named(name, f"source.columns.{given}")
    used = {*taken, *found.values()}
    for role in roles:
        remedy = f"Name one in source.columns.{role}." if header.key == "source" else "Rename or delete all but one."
        if role not in (*found, *_NAMED_ONLY) and (index := header.recognised(role, used, remedy)) is not None:
            found[role] = index
    return {role: found[role] for role in roles if role in found}


def require_distinct(header: Header, columns: Columns, purposes: Mapping[str, str]) -> None:
    """Sizes and per-block costs may share a column, and the two ends of a range do."""
    seen: dict[int, str] = {}
    for key, column in columns.items():
        shared = not column.numeric or column.kind == "to" or key in ("dx", "dy", "dz") or key.startswith("column_")
        if not shared and seen.setdefault(column.index, key) != key:
            first, second = (purposes.get(each, each) for each in (seen[column.index], key))
            name = header.names[column.index]
            raise header.error(f"column {name!r} cannot be both {first} and {second}. Name another.")


@dataclass(frozen=True)
class Filter:
    """One column of `source.where` or `source.waste_where`."""

    setting: str
    name: str  # in the file
    key: str  # in the table
    values: tuple[bool | float | str, ...]

    @property
    def condition(self) -> str:
        return f"coalesce({' OR '.join(allows(self.key, value) for value in self.values)}, false)"


def filters(source: Source, *settings: str) -> list[Filter]:
    """Those of `where` and `waste_where`, or of the settings named."""
    return [
        Filter(setting, name, f"{setting}_{at}", values)
        for setting in settings or ("where", "waste_where")
        for at, (name, values) in enumerate(getattr(source, setting).items())
    ]


def filter_columns(header: Header, source: Source) -> Columns:
    return {each.key: Column(header.named(each.name, f"source.{each.setting}"), "label") for each in filters(source)}


def allows(column: str, value: bool | float | str) -> str:
    """Whether a filter's column has this value: text in any letter case, and numbers by their value."""
    if isinstance(value, bool):
        return is_flag(column, value)
    if isinstance(value, str) and not re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]*)?", value.strip()):
        return f"lower(coalesce({column}, '')) = lower(nfc_normalize({literal(value.replace(chr(160), ' ').strip())}))"
    return f"try_cast(replace({column}, ',', '.') AS DOUBLE) = {literal(float(value))}"


def filter_condition(source: Source) -> str:
    """SQL for the rows that are kept. A value that `waste_where` lists is allowed in that column of `where` too."""
    tests = []
    for each in filters(source, "where"):
        waste = [other for other in filters(source, "waste_where") if normalise(other.name) == normalise(each.name)]
        tests.append(f"({' OR '.join(one.condition for one in (each, *waste))})")
    return " AND ".join(tests) or "true"


def waste_condition(source: Source) -> str:
    return f"({' OR '.join(each.condition for each in filters(source, 'waste_where')) or 'false'})"


def tonnes_factor(header: Header, columns: Columns, source: Source, mass_unit: str) -> float:
    if source.tonnes_factor is not None or "tonnes" not in columns:
        return source.tonnes_factor or 1.0
    remedy = "Set source.tonnes_factor." if header.key == "source" else "Give it in tonnes."
    return tonnes_multiple(header, columns["tonnes"].index, mass_unit, remedy)


def purposes_of(products: Iterable[str], source: Source) -> dict[str, str]:
    filtered = {each.key: f"{'waste ' * (each.setting != 'where')}filter on {each.name}" for each in filters(source)}
    return {f"grade_{at}": f"grade of {name}" for at, name in enumerate(products)} | filtered
