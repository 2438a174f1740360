"""Column names as mining packages and people write them, and the choice of a column for each purpose."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice

from orecut.config.messages import nearest
from orecut.errors import InputError
from orecut.inputs.tabular.metals import names_of


def _axis(axis: str, *compass: str) -> dict[str, tuple[str, ...]]:
    centres = ("{}", "{}c", "centroid{}", "{}centroid", "{}centre", "{}center", "centre{}", "center{}", "{}cen",
               "{}coord", "{}world", "{}loc", "{}location", "mid{}", "{}mid")  # fmt: skip
    sizes = ("d{}", "{}inc", "dim{}", "{}dim", "size{}", "{}size", "{}siz", "{}length", "_{}")
    return {
        axis: (*(form.format(axis) for form in centres), *compass),
        f"i{axis}": (f"i{axis}", f"{axis}index", f"index{axis}"),
        f"d{axis}": (*(form.format(axis) for form in sizes), *(f"_{name}" for name in compass)),
    }


# The first name of each role is taken ahead of the others. All are as `normalise` leaves them.
ALIASES: dict[str, tuple[str, ...]] = {
    "id": ("id", "blockid", "ijk"),
    **_axis("x", "east", "easting"),
    **_axis("y", "north", "northing"),
    **_axis("z", "rl", "elevation", "elev"),
    "volume": ("volume", "vol", "blockvolume"),
    "density": ("density", "dens", "sg", "bulkdensity", "drydensity", "specificgravity", "densidad", "dichte"),
    "tonnes": ("tonnes", "tonnage", "tons", "tonne", "ton", "mass", "blocktonnes", "drytonnes", "toneladas",
               "tonelaje", "tonnen", "kt", "mt", "ktonnes", "mtonnes", "milliontonnes", "tonnesabove",
               "tonnesabovecutoff", "cumulativetonnes", "quantity"),
    "fraction": ("fraction", "blockfraction", "fillfraction", "proportion"),
    "phase": ("phase", "pushback", "stage", "cutback", "pitphase", "fase"),
    "mined": ("mined", "minedout", "ismined"),
    "grade_from": ("gradefrom", "from", "fromgrade", "lower", "lowergrade", "lowerbound", "mingrade", "grademin"),
    "grade_to": ("gradeto", "to", "tograde", "upper", "uppergrade", "upperbound", "maxgrade", "grademax"),
    "grade_range": ("graderange", "range", "gradebin", "bin", "gradeclass", "gradeinterval", "interval",
                    "gradecategory", "gradeband"),
    "mean_grade": ("meangrade", "grade", "mean", "averagegrade", "avggrade", "average", "gradeabove",
                   "gradeabovecutoff", "meangradeabove", "meangradeabovecutoff"),
    "cutoff": ("cutoff", "cutoffgrade", "cog", "gradecutoff"),
    "date": ("date", "month", "year", "period", "quarter", "datum", "fecha"),
}  # fmt: skip
# The tonnes of a table with no positions. In a block they are only a part.
ORE_TONNES = ("ore", "oretonnes", "oretons", "oretonnage", "tonnesore", "tonnesofore", "oremined", "millfeed")

_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\W*", re.DOTALL)
_SUFFIXED = re.compile(
    r"(.+?)(?:[\s_,.-]*(%|pct|ppm|ppb|gpt|cpht)|[\s_,]+(percent|perc|pc|opt|(?:g|kg|oz)[/_]?s?t|ct[/_]t|cpt|cts?|[km]?t|[km]?oz|[km]?lbs?|kg|g"
    r"|m3?|ft3?|(?:t|kg)[/_]m3|g/cm3|'?000s?|x ?1,?000|(?:[a-z]{0,3}[$€£]|usd|aud|cad|eur)[/_]\w+))",
    re.IGNORECASE | re.DOTALL,
)
_LONGEST_NAME = 200
_MAX_LISTED = 30
_MAX_TITLE_LINES = 60
EXAMPLES = 5


def normalise(name: str) -> str:
    """Letters and digits alone. A leading underscore stays: to Micromine, EAST is a centroid and _EAST a size."""
    name = unicodedata.normalize("NFKC", name).strip().casefold()
    return "_" * name.startswith("_") + re.sub(r"[\W_]+", "", name) or name


@lru_cache(maxsize=20_000)
def split_unit(name: str) -> tuple[str, str]:
    """`Cu (%)` and `cu_pct` as a normalised stem and a unit."""
    name = unicodedata.normalize("NFKC", name).strip()
    match = len(name) <= _LONGEST_NAME and (_BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name))
    if not match or not match[1]:
        return normalise(name), ""
    return normalise(match[1]), match[match.lastindex or 0].strip()


def grade_names(product: str) -> tuple[str, ...]:
    forms = ("{}", "{}grade", "grade{}", "mean{}", "{}mean", "average{}", "avg{}")
    return tuple(form.format(name) for name in names_of(normalise(product)) for form in forms)


def vocabulary(roles: Iterable[str], names: Iterable[str]) -> frozenset[str]:
    """The names by which a header line can be told from a title."""
    known = [alias for role in roles for alias in ALIASES[role]]
    return frozenset([*known, *(form for name in names for form in (*grade_names(name), split_unit(name)[0]))])


def listing(names: Iterable[object]) -> str:
    shown = [repr(str(name)[:60]) for name in names]
    more = f" and {len(shown) - _MAX_LISTED:,} more" if len(shown) > _MAX_LISTED else ""
    return ", ".join(shown[:_MAX_LISTED]) + more


def places(word: str, count: int, lines: Sequence[int], values: Sequence[object] = ()) -> str:
    """Such as `7 rows: lines 4 (-2), 9 (-1) and 5 more`."""
    shown = [f"{line} ({value})" for line, value in zip(lines, values, strict=False)] or list(map(str, lines))
    listed = ", ".join(shown[:EXAMPLES]) + (f" and {count - EXAMPLES:,} more" if count > EXAMPLES else "")
    return f"{word} {listed}" if count == 1 else f"{count:,} {'rows: ' * (word != 'column')}{word}s {listed}"


class AmbiguousTableError(InputError):
    """The file cannot be read until `sheet` or `header` is set. `orecut init` offers the choices."""

    def __init__(self, message: str, sheets: Sequence[str] = (), first_row: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.sheets, self.first_row = sheets, first_row


@dataclass
class Header:
    """A table's columns, and what else its top says."""

    path: str  # as typed
    key: str  # the configuration table whose keys say how to read this file
    names: list[str]
    layout: str
    units: dict[int, str] = field(default_factory=dict)  # from a row of units
    defaults: dict[int, float] = field(default_factory=dict)  # Vulcan's codes for no value
    shown_in: dict[int, float] = field(default_factory=dict)  # a workbook may show 120,000,000 as 120.0
    grid: list[float] = field(default_factory=list)  # GSLIB's counts, then perhaps first centroids and sizes
    ranges: list[int] = field(default_factory=list)  # columns that hold text such as 0.1-0.2
    notes: list[str] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)  # by the name of their check
    sample: dict[int, list[str]] = field(default_factory=dict)  # the first rows, by line
    subheadings: list[list[str]] = field(default_factory=list)  # rows of words between a deck's header and its data
    turned: bool = False  # line n is column n of the file
    undated: dict[str, list[str]] = field(default_factory=dict)  # if turned: each column left out, as a row
    title: list[str] = field(default_factory=list)  # lines above the header, then comments and notes below it

    def unit(self, column: int) -> str:
        return split_unit(self.names[column])[1] or self.units.get(column, "")

    def add_title(self, lines: Iterable[str]) -> None:
        texts = (" ".join(line.strip('\t ,;|"')[:300].split()) for line in lines)
        self.title += islice(filter(None, texts), _MAX_TITLE_LINES - len(self.title))

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def warn(self, check: str, cause: str) -> None:
        self.warnings[check] = f"{self.path}: {cause}"

    def lacks(self, what: str, remedy: str) -> InputError:
        garbled = not all(map(str.isascii, self.names))
        hint = f" If these look garbled, set {self.key}.encoding." if garbled else ""
        return self.error(f"has no {what}. Its columns are {listing(filter(None, self.names))}.{hint} {remedy}")

    def cells(self, column: int) -> list[str]:
        """The column's cells in the sample, from the rows that are long enough to have one."""
        return [row[column] for row in self.sample.values() if column < len(row)]

    def matching(self, aliases: Collection[str]) -> list[int]:
        return [
            at for at, name in enumerate(self.names) if normalise(name) in aliases or split_unit(name)[0] in aliases
        ]

    def only(self, found: list[int], purpose: str, remedy: str = "") -> int | None:
        if len(found) > 1:
            names = [self.names[at] for at in found]
            remedy = remedy if remedy and len(set(names)) == len(names) else "Rename or delete all but one."
            raise self.error(f"has {len(found)} columns that could be {purpose}: {listing(names)}. {remedy}")
        return found[0] if found else None

    def named(self, name: str, key: str) -> int:
        """The column that a setting names: as written, else in any letter case, else apart from a unit."""
        found = (
            [at for at, own in enumerate(self.names) if own == " ".join(name.split())]
            or [at for at, own in enumerate(self.names) if normalise(own) == normalise(name)]
            or self.matching([normalise(name)])
        )
        column = self.only(found, repr(name), f"Write one in full in {key}.")
        if column is None:
            hint = nearest(name, self.names)
            raise self.lacks(f"column {name!r}, which {key} names", hint if "?" in hint else "Name one of them.")
        return column

    def recognised(self, role: str, taken: Collection[int], remedy: str) -> int | None:
        found = [at for at in self.matching(ALIASES[role]) if at not in taken]
        plain = [at for at in found if at in self.matching(ALIASES[role][:1])]
        column = self.only(plain or found, role, remedy)
        if column is not None and len(found) > 1:
            others = listing(self.names[at] for at in found if at != column)
            self.notes.append(f"{self.names[column]!r} is taken as {role}, and not {others}.")
        return column

    def starting(self, product: str) -> list[int]:
        """Columns such as Au_OK and Au_ID2."""
        pattern = re.compile(
            rf"({'|'.join(map(re.escape, (product, *names_of(product))))})([\W_]|\d|ok$|idw?\d?$|nn$)", re.IGNORECASE
        )
        return [at for at, name in enumerate(self.names) if pattern.match(name)]
