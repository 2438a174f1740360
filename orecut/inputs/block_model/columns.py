"""The columns of a block model."""

import re
from dataclasses import dataclass, field
from typing import Any

from orecut.config.methods.registry import method_of
from orecut.config.schema.deposit import Deposit
from orecut.inputs.block_model.waste import waste_beside
from orecut.inputs.columns import (
    as_grade,
    filter_columns,
    find_roles,
    grade_column,
    no_grade_column,
    purposes_of,
    require_distinct,
)
from orecut.inputs.distributions.waste import WASTE_ROLES
from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.header import ALIASES, ORE_TONNES, Header, normalise
from orecut.inputs.tabular.header_units import grade_units, imperial, in_percent
from orecut.inputs.tabular.typed_columns import Columns

PLACES = ("x", "y", "z", "ix", "iy", "iz")
SIZES = ("dx", "dy", "dz")
ROLES = ("id", *PLACES, *SIZES, "volume", "density", "tonnes", "fraction", "phase", "mined")
_KINDS: dict[str, Any] = dict.fromkeys(PLACES, "coordinate") | {"mined": "flag", "id": "text"}
_KINDS |= {"phase": "code", "material": "code"}

SHARE_WORDS = re.compile(
    r"%|pct|p[eo]r ?cent(age|aje)?|p[eo]rc|pc\b|prop(ortion|n)?|frac(tion|cion)?|partial|share|fact(or)?|anteil"
    r"|fill(ed)?|__in"
)
_SHARE_OF = re.compile(
    "(below|under|in)?(topo(graphy)?|ore|vol(ume)?|block|cell|rock|solid|pit|in|inside|situ|min(erali[sz]ed)?|wireframe"
    "|wf|lode|vein|zone|domain|surface|remain(ing)?|(un)?mined|depleted|air|void|of|blk|bloque|stope|shell|design|resource"
    "|reserve|body|lens|reef|seam|mineral(isation|ization)?|wire|erz|de)*"
)
# With no word for a share, only the values can show that it is one.
_UNMARKED_SHARE = re.compile(
    "insitu|inside|vf|fvol|([pf]|vol)?(topo|ore)|(ore|min|topo|vein|lode|pit|stope)(vol(ume)?|ratio)"
)
_MOST_SHARES = 4


@dataclass(frozen=True)
class GradeVariable:
    """A product or an element."""

    name: str
    key: str  # in the configuration
    column: str  # in `blocks`
    stated: str | None
    grade_unit: str

    def read(self, header: Header, index: int) -> Column:
        return as_grade(header, index, self.grade_unit, self.key)


def grade_variables(deposit: Deposit) -> list[GradeVariable]:
    return [
        GradeVariable(name, f"{key}.{name}", f"{prefix}_{at}", each.column, each.grade_unit)
        for key, prefix in (("products", "grade"), ("elements", "element"))
        for at, (name, each) in enumerate(getattr(deposit, key).items())
    ]


def needs_ids(deposit: Deposit) -> bool:
    """Whether the plan names single blocks."""
    return method_of(deposit).names_blocks or deposit.sequence.by == "pit_shells"


def is_recovery(key: str) -> bool:
    """Whether a key of `Deposit.block_columns` names a fraction."""
    return "recovery_columns" in key.split(".")


@dataclass
class ModelColumns:
    """Call it with the header. `extra` then names the further columns of `blocks`, by their purpose and owner."""

    deposit: Deposit
    extra: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    purposes: dict[str, str] = field(default_factory=dict)

    def __call__(self, header: Header) -> Columns:
        deposit, source = self.deposit, self.deposit.source
        self.purposes = purposes_of(deposit.products, source)
        self._require_blocks(header)
        grades = self._grades(header)
        for at, (name, destination) in enumerate(deposit.destinations.items()):
            if destination.probability_column:
                index = header.named(destination.probability_column, f"destinations.{name}.probability_column")
                grades[f"probability_{at}"] = Column(index, "share")
                self._add("probability", name, [f"probability_{at}"])
        for at, (key, name) in enumerate(deposit.block_columns().items()):
            index = header.named(name, key)
            grades[f"column_{at}"] = _share(header, index) if is_recovery(key) else Column(index, size="modest")
            self.extra["column", key], self.purposes[f"column_{at}"] = [f"column_{at}"], key
        taken = [*(column.index for column in grades.values()), *only_named_alike(header)]
        roles = find_roles(header, source, (*ROLES, "material", *WASTE_ROLES), taken)
        # Copying ids takes a sixth of the time to load, and centroids tell the blocks apart.
        if roles.keys() >= set("xyz") and not needs_ids(deposit):
            roles.pop("id", None)
        placed = len(roles.keys() & set(PLACES)) > 1
        if not (placed or roles.keys() & {"tonnes", "volume", "density", *SIZES} or source.block_size):
            ore = header.only(ore_tonnes(header), "tonnes", "Name one in source.columns.tonnes.")
            roles |= {} if ore is None else {"tonnes": ore}
        own = {role: index for role, index in roles.items() if role not in WASTE_ROLES}
        columns = {role: _role_column(header, role, index) for role, index in own.items()} | grades
        used = {column.index for column in (columns | filter_columns(header, source)).values()}
        columns |= waste_beside(header, source, roles, used, placed or bool(header.grid))
        require_distinct(header, columns, self.purposes)
        self._require_tonnes(header, roles)
        if "fraction" not in roles:
            used = {column.index for column in columns.values()}
            shares = [at for at, name in enumerate(header.names) if at not in used and _may_be_share(name)]
            columns |= {f"share_{at}": Column(at, "text") for at in shares[:_MOST_SHARES]}
        return columns | filter_columns(header, source)

    def _add(self, purpose: str, name: str, keys: list[str]) -> None:
        self.extra[purpose, name] = keys
        self.purposes |= dict.fromkeys(keys, f"{'grade' if purpose == 'element' else purpose} of {name}")

    def _grades(self, header: Header) -> Columns:
        columns: Columns = {}
        simulated = self.deposit.realisations
        for each in grade_variables(self.deposit):
            pattern = simulated.columns.get(each.name) if simulated else None
            index = grade_column(header, each.name, each.stated, each.key)
            if index is not None:
                columns[each.column] = each.read(header, index)
            elif pattern is None:
                raise no_grade_column(header, each.name, each.key)
            if each.column.startswith("element"):
                self._add("element", each.name, [each.column])
            if simulated and pattern and not simulated.path:
                found = _realisation_columns(header, pattern, index, f"realisations.columns.{each.name}")
                keys = {f"{each.column}_{n}": each.read(header, at) for n, at in enumerate(found)}
                self._add("realisations", each.name, list(keys))
                columns |= keys
        return columns

    def _require_blocks(self, header: Header) -> None:
        """A cumulative curve read as blocks would count the same rock many times."""
        if self.deposit.source.columns.keys() & set(PLACES) or any(header.matching(ALIASES[at]) for at in PLACES):
            return
        ranges = [cell for at in header.ranges for cell in header.cells(at) if cell]
        above = bool(ranges) and all(cell.startswith((">", "≥", "+")) for cell in ranges)
        signs = {"grade_tonnage_curve": ("cutoff", above), "grade_distribution": ("grade_from", bool(header.ranges))}
        for kind, (role, in_cells) in signs.items():
            if in_cells or header.matching(ALIASES[role]):
                raise header.error(
                    f'looks like no block model, but a {kind.replace("_", " ")}. Set source.kind = "{kind}".'
                )

    def _require_tonnes(self, header: Header, roles: dict[str, int]) -> None:
        source = self.deposit.source
        if "tonnes" in roles:
            return
        lacking = {}
        if not ("volume" in roles or roles.keys() >= set(SIZES) or source.block_size or len(header.grid) > 3):
            lacking["block sizes"] = "source.block_size"
        if not ("density" in roles or source.density):
            lacking["density"] = "source.density"
        if lacking:
            raise header.lacks(
                f"tonnes column, and no {' or '.join(lacking)} to calculate tonnes from",
                f"Name the column in source.columns.tonnes, or give {' and '.join(lacking.values())}.",
            )
        for role in (*SIZES, "volume", "density"):
            if role in roles and imperial(header, roles[role]) and source.tonnes_factor is None:
                raise header.error(
                    f"column {header.names[roles[role]]!r} is not metric, and tonnes are calculated from m³ and t/m³. "
                    "Add a tonnes column, or convert with source.tonnes_factor."
                )


def ore_tonnes(header: Header) -> list[int]:
    """With no unit, `Ore` may be a flag, and with a grade's unit a share."""
    found = (at for at in header.matching(ORE_TONNES) if not grade_units(header.unit(at)))
    return [at for at in found if header.unit(at) or normalise(header.names[at]) != "ore"]


def _realisation_columns(header: Header, pattern: str, estimate: int | None, key: str) -> list[int]:
    glob = re.compile("(?i)" + "".join({"*": ".*", "#": r"(\d+|#)"}.get(each, re.escape(each)) for each in pattern))
    found = [at for at, name in enumerate(header.names) if at != estimate and glob.fullmatch(name)]
    if not found:
        raise header.lacks(f"columns like {pattern!r}", f"Fix {key}.")
    shapes = [re.sub(r"\d+", "#", header.names[at].casefold()) for at in found]
    usual = max(shapes, key=shapes.count)
    if shapes.count(usual) > 1 and (odd := [at for at, shape in zip(found, shapes, strict=True) if shape != usual]):
        raise header.error(
            f"{pattern!r} matches numbered columns, and also {header.names[odd[0]]!r}, which may be no realisation. "
            f'Set {key} = "{usual}", in which # stands for a number.'
        )
    return found


def only_named_alike(header: Header) -> list[int]:
    """Columns whose unit shows that they lack the role of their name, such as VOL_PCT, MINED% and Y_ppm."""
    named = header.matching([name for role in (*PLACES, *SIZES, "volume") for name in ALIASES[role]])
    for at in header.matching(ALIASES["mined"]):
        cells = {re.sub(r"[.,]0*$", "", cell) for cell in header.cells(at)}
        if "1" not in cells or not cells <= {"0", "1", ""}:
            named.append(at)
    return [at for at in named if grade_units(header.unit(at))]


def _may_be_share(name: str) -> bool:
    """Such as TOPO%, ORE_PCT, FILLVOL and PROP, and not Cu_pct or Recovery%. The checks look at the values."""
    rest = re.sub(r"[\W_\d]+", "", SHARE_WORDS.sub("", name.casefold()))
    marked = SHARE_WORDS.search(name.casefold())
    return bool((_SHARE_OF if marked else _UNMARKED_SHARE).fullmatch(rest))


def _share(header: Header, index: int) -> Column:
    return Column(index, unit="%", size="small") if in_percent(header, index) else Column(index, "share", size="small")


def _role_column(header: Header, role: str, index: int) -> Column:
    if role in _KINDS:
        return Column(index, _KINDS[role])
    if role == "fraction":
        return _share(header, index)
    if role in SIZES or (role == "density" and not header.unit(index).lower().startswith("kg")):
        return Column(index, size="modest" if role in SIZES else "small")
    return Column(index)
