"""A block model's parcels. A small model keeps every different block apart, and a large one has narrow grade bins."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from orecut.config.schema.deposit import Deposit
from orecut.inputs.aggregation import sequence_of
from orecut.inputs.block_model.sequence import ordered_phases, phase_names
from orecut.inputs.loading import LoadedSource
from orecut.inputs.panels.pit import PitParcels
from orecut.inputs.tabular.sums import exact_sum
from orecut.inputs.tabular.table import EXAMPLES, Table
from orecut.model.arrays import Floats, ratio
from orecut.model.panels import Parcels
from orecut.sql import literal, statement

MAX_EXACT_BLOCKS = 60_000
MAX_PARCELS = 150_000
MAX_DRAWN_BLOCKS = 200_000
# Bins are this wide, as a share of the value: for grade, and for all else that can change a block's route.
_GRADE_BIN, _OTHER_BIN = 0.01, 0.2


@dataclass(frozen=True)
class BlockPanels:
    """How one area's blocks fall into panels. `shells` names a relation (line, increment) that gives their phases."""

    loaded: LoadedSource
    deposit: Deposit
    weights: Floats
    shells: str | None = None

    @property
    def _table(self) -> Table:
        assert self.loaded.table
        return self.loaded.table

    def _fetch(self, query: str) -> dict[str, Any]:
        found: dict[str, Any] = self._table.run(query, lambda result: result.fetchnumpy())
        return found

    def _parts(self) -> dict[str, str]:
        """SQL for each block's phase, bench and equivalent grade."""
        by, roles = sequence_of(self.loaded, self.deposit), self.loaded.roles
        phase, joined = "coalesce(phase, '')" if "phase" in by else "''", ""
        if self.shells:
            phase, joined = "(increment + 1)::VARCHAR", f"JOIN (SELECT line, increment FROM {self.shells}) USING (line)"
        has_benches = "bench" in by or (self.deposit.pit.phases and roles & {"z", "iz"})
        grades = [f"grade_{at}" for at in range(len(self.weights))]
        terms = (f"coalesce({grade}, 0) * {literal(w)}" for grade, w in zip(grades, self.weights.tolist(), strict=True))
        return {
            "phase": phase,
            "joined": joined,
            "depth": self.loaded.benches.depth if has_benches else "0",
            "equivalent": f"CASE WHEN coalesce({', '.join(grades)}) IS NOT NULL THEN {' + '.join(terms)} END",
        }

    def _variables(self) -> list[str]:
        """SQL for the products' grades, the elements', the model's own costs and recoveries, and the elevation."""
        deposit, extra = self.deposit, self.loaded.extra
        return [
            *(f"coalesce(grade_{at}, 0)" for at in range(len(self.weights))),
            *(extra["element", name][0] for name in deposit.elements),
            *(extra["column", key][0] for key in deposit.block_columns()),
            "iz" if "z" not in self.loaded.roles and not any(deposit.mine.cost_per_metre) else "z",
        ]

    def _keys(self, widening: float) -> Iterator[str]:
        """What the blocks of a parcel share. With no `widening`, it is every value exactly."""
        deposit, reading, count = self.deposit, self.loaded.reading, len(self.weights)
        *values, elevation = self._variables()
        yield f"{elevation} < {literal(deposit.mine.reference_elevation or 0.0)}"
        yield from (f"{value} IS NULL" for value in values[count:])
        if not widening:
            yield from (f"CASE WHEN grade IS NOT NULL THEN {value} END" for value in values)
            return
        mean = float(np.dot([reading.mean_grade(name) for name in deposit.products], self.weights))
        floor = literal(max(mean / 20, 1e-200))
        yield f"floor(ln(greatest(grade, {floor})) / {literal(_GRADE_BIN * widening)})"
        for edge in (deposit.stockpile and deposit.stockpile.grade_bins) or ():
            yield f"grade >= {literal(edge)}"
        limited = {name for each in deposit.destinations.values() for name in (*each.min_grades, *each.max_grades)}
        names = [*deposit.products, *deposit.elements, *deposit.block_columns()]
        for name, value in zip(names, values, strict=True):
            is_column = name in deposit.block_columns() and name != "mine.cost_column"
            if is_column or (name in limited and names[:count] != [name]):
                width = literal(_OTHER_BIN * widening / (4 if is_column else 1))
                yield f"CASE WHEN grade > {floor} THEN floor(ln(greatest({value}, 1e-9)) / {width}) END"

    def _grouped(self) -> dict[str, Any]:
        values = self._variables()
        sizes = ", ".join(f"max(abs(tonnes * {value}))" for value in ("1", *values))
        ((heaviest, *largest),) = self._table.query(f"SELECT {sizes} FROM blocks")
        tonnes = exact_sum("tonnes", heaviest)
        means = ", ".join(
            f"CASE WHEN count({value}) = 0 THEN 'NaN'::DOUBLE WHEN min({value}) = max({value}) THEN min({value}) "
            f"ELSE {exact_sum(f'tonnes * {value}', size)} / {tonnes} END AS mean_{at}"
            for at, (value, size) in enumerate(zip(values, largest, strict=True))
        )
        widening = 0.0 if self.loaded.reading.rows <= MAX_EXACT_BLOCKS else 1.0
        while True:
            keys = ", ".join(self._keys(widening))
            rows = self._fetch(statement("panels/parcels", **self._parts(), tonnes=tonnes, means=means, keys=keys))
            if len(rows["tonnes"]) <= MAX_PARCELS or widening > 20:
                return rows
            widening = max(widening, 1.0) * max(len(rows["tonnes"]) / MAX_PARCELS, 1.5)

    def _parcels(self, material: Any, tonnes: Floats, estimated: Any, spread: Floats, means: Floats) -> Parcels:
        grades, columns = np.hsplit(means[:, :-1], [len(self.weights) + len(self.deposit.elements)])
        material, panel = np.asarray(material, dtype=object), np.zeros(len(tonnes), np.int64)
        return Parcels(panel, material, tonnes, grades, spread, np.asarray(estimated, bool), means[:, -1], columns)

    def _phases(self, found: Any, mined: Any) -> tuple[list[str], np.ndarray]:
        """Their order, and each row's. A phase that is mined out need not be in `sequence.phase_order`."""
        names = phase_names(set(found))
        phase = np.array([names[each] for each in found], dtype=object)
        left = set(phase[~mined])
        if self.shells:
            return sorted(left, key=int), phase
        if "phase" not in sequence_of(self.loaded, self.deposit):
            return [""], phase
        if "" in left:
            query = f"SELECT count(*), min(line, {EXAMPLES}) FROM blocks WHERE phase IS NULL AND NOT mined"
            places = self._table.places(*self._table.query(query)[0])
            raise self._table.header.error(
                f"column {self._table.name_of('phase')!r} has no value in {places}. "
                "Give each a phase, or keep only the pit's phases with source.where."
            )
        return [*sorted(set(phase) - left), *ordered_phases(left, self.deposit.sequence, self._table.header)], phase

    def parcels(self) -> PitParcels:
        rows = self._grouped()
        means = np.column_stack([rows[f"mean_{at}"] for at in range(len(self._variables()))])
        grade = means[:, : len(self.weights)] @ self.weights
        spread = np.nan_to_num(ratio(np.maximum(rows["highest"] - grade, grade - rows["lowest"]), grade))
        spread[rows["highest"] == rows["lowest"]] = 0
        parcels = self._parcels(rows["material"], np.asarray(rows["tonnes"]), rows["estimated"], spread, means)
        mined = np.asarray(rows["mined"], bool)
        return PitParcels(*self._phases(rows["phase_name"], mined), np.asarray(rows["bench_depth"]), mined, parcels)

    def materials(self) -> set[str]:
        return {name for (name,) in self._table.query("SELECT DISTINCT coalesce(material, '') FROM blocks ORDER BY 1")}

    def each_block(self) -> Parcels:
        """A parcel for each block that is left, in the file's order."""
        values = [f"coalesce({each}::DOUBLE, 'NaN'::DOUBLE) AS mean_{at}" for at, each in enumerate(self._variables())]
        grade = self._parts()["equivalent"]
        rows = self._fetch(
            f"SELECT coalesce(material, '') AS material, tonnes, {grade} IS NOT NULL AS estimated, "
            f"{', '.join(values)} FROM blocks WHERE NOT mined ORDER BY line"
        )
        means, tonnes = np.column_stack(list(rows.values())[3:]), np.asarray(rows["tonnes"])
        return self._parcels(rows["material"], tonnes, rows["estimated"], np.zeros(len(tonnes)), means)

    def drawn(self) -> dict[str, Any] | None:
        """The blocks to draw, with `phase_name` and `bench_depth`. None if they have no positions."""
        prefix = next((each for each in ("", "i") if {each + axis for axis in "xyz"} <= self.loaded.roles), None)
        if prefix is None:
            return None
        whole, axes = literal(self.loaded.reading.rows <= MAX_DRAWN_BLOCKS), {axis: prefix + axis for axis in "xyz"}
        return self._fetch(statement("panels/blocks", **self._parts(), **axes, whole=whole))
