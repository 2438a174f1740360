"""How a file was read, as plain data, for `orecut check` to show."""

from dataclasses import dataclass, field

from orecut.inputs.tabular.table import Table

FILTERED = "left out by source.where"


@dataclass(frozen=True)
class Portion:
    what: str
    rows: int
    tonnes: float


@dataclass
class Reading:
    """The totals are of the planned rock: unestimated rock and waste are in them, and what is `skipped` is not."""

    path: str
    form: str
    columns: dict[str, str] = field(default_factory=dict)  # purpose to the file's column
    notes: list[str] = field(default_factory=list)
    rows: int = 0
    tonnes: float | None = None
    unestimated: Portion = Portion("unestimated", 0, 0.0)
    waste: Portion = Portion("waste", 0, 0.0)  # always sent to the dump
    skipped: list[Portion] = field(default_factory=list)
    metal: dict[str, float] = field(default_factory=dict)  # product to tonnes times grade
    mass_unit: str = "t"

    @property
    def graded_tonnes(self) -> float:
        return (self.tonnes or 0.0) - self.unestimated.tonnes - self.waste.tonnes

    def mean_grade(self, product: str) -> float:
        return self.metal[product] / self.graded_tonnes if self.graded_tonnes > 0 else 0.0


def reading_of(table: Table, purposes: dict[str, str], mass_unit: str = "t") -> Reading:
    """`purposes` describes the keys of the table's columns. A key that it leaves out is shown as it is."""
    header = table.header
    columns: dict[str, list[str]] = {}
    for key in (key for key in table.columns if not key.startswith("share_")):
        columns.setdefault(purposes.get(key, key), []).append(table.name_of(key))
    shown = {
        purpose: names[0] if len(set(names)) == 1 else f"{names[0]} to {names[-1]} ({len(names)} columns)"
        for purpose, names in columns.items()
    }
    form = ", ".join(filter(None, [table.encoding, header.layout]))
    return Reading(header.path, form, shown, list(header.notes), mass_unit=mass_unit)
