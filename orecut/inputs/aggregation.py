"""From blocks or bins to increments in mining order, each a grade distribution that keeps tonnes and metal."""

import math
from collections.abc import Callable

import numpy as np

from orecut.config.schema.deposit import Deposit
from orecut.config.schema.sequence import Sequence
from orecut.inputs.block_model.relation import Model
from orecut.inputs.block_model.sequence import ordered_phases, phase_names, require_few_increments
from orecut.inputs.distributions.bins import Bins, in_equivalent_grade, joined, phase_bins
from orecut.inputs.distributions.rows import Distribution
from orecut.inputs.loading import LoadedSource
from orecut.inputs.numbers import numbers_of
from orecut.inputs.tabular.table import EXAMPLES, Table
from orecut.model.arrays import Floats
from orecut.model.inventory import Inventory
from orecut.sql import literal, statement

_USUAL_BINS = 500
_MOST_FINE_BINS = 50_000
_MOST_PHASES_COMPARED = 10


def sequence_of(loaded: LoadedSource, deposit: Deposit) -> str:
    phases, levels = "phase" in loaded.roles, bool(loaded.roles & {"z", "iz"})
    by = deposit.sequence.by or ("none" if not phases else "phase_bench" if levels else "phase")
    if loaded.table is None:
        return by
    header, what = loaded.table.header, f', which sequence.by = "{by}" needs'
    if "phase" in by and not phases:
        raise header.lacks(f"phases{what}", "Name their column in source.columns.phase, or choose another order.")
    if "bench" in by and not levels:
        remedy = "Name their column in source.columns.z." if loaded.model else "Use a block model, or another order."
        raise header.lacks(f"elevations{what}", remedy)
    return by


def aggregate(loaded: LoadedSource, by: str, weights: Floats, increments: str | None = None) -> Inventory:
    """`increments` names a relation (line, increment, label) that assigns the blocks; those not in it are left out."""
    if loaded.distribution:
        return _of_bins(loaded.distribution, loaded.sequence, by, weights)
    assert loaded.model
    return _of_blocks(loaded, loaded.model, by, weights, increments)


def _no_phase(table: Table, count: int, lines: list[int]) -> Exception:
    return table.header.error(
        f"column {table.name_of('phase')!r} has no value in {table.places(count, lines)}. Give each a phase, keep "
        'only the pit\'s phases with source.where, or set sequence.by = "none".'
    )


def _of_bins(rows: Distribution, sequence: Sequence, by: str, weights: Floats) -> Inventory:
    phases = {phase: bins for phase, bins in phase_bins(rows).items() if len(bins.tonnes)}
    names = {*phases, *(phase for phase, _ in rows.waste)}
    if by == "none":
        groups = {"all": sorted(names)} if names else {}
    elif "" in names:
        absent = f"SELECT count(*), min(line, {EXAMPLES}) FROM {rows.table.rows} WHERE phase IS NULL"
        lines = sorted(rows.line[rows.phase == ""].tolist())
        raise _no_phase(rows.table, *((len(lines), lines) if lines else rows.table.query(absent)[0]))
    else:
        groups = {f"phase {each}": [each] for each in ordered_phases(names, sequence, rows.table.header)}
    empty = Bins(np.empty(0), np.empty(0), np.empty(0), np.empty((0, len(weights))))
    pieces = [(0, True, empty)]
    for at, group in enumerate(groups.values()):
        if waste := math.fsum(tonnes for (phase, _), tonnes in rows.waste.items() if phase in group):
            pieces.append((at, False, Bins(np.zeros(1), np.zeros(1), np.array([waste]), np.zeros((1, len(weights))))))
        if graded := [phases[phase] for phase in group if phase in phases]:
            pieces.append((at, True, in_equivalent_grade(joined(graded), rows.primary, weights)))
    increments, flags, parts = zip(*pieces, strict=True)
    bins, counts = joined(list(parts)), [len(part.tonnes) for part in parts]
    increment, estimated = np.repeat(increments, counts).astype(np.int64), np.repeat(flags, counts)
    return Inventory(increment, bins.grade_from, bins.grade_to, bins.tonnes, bins.grades, estimated, tuple(groups))


def _bin_widths(model: Model, weights: Floats, increments: int) -> dict[str, str]:
    """Where the bins turn coarse or fine. Powers of ten keep their edges round."""
    mean = float(np.dot([model.reading.mean_grade(name) for name in model.reading.metal], weights))
    richest = float(np.dot([model.largest(f"grade_{at}") for at in range(len(weights))], weights))
    coarse = 10.0 ** math.floor(math.log10(mean / 10)) if mean > 1e-200 else 1e-200
    fine = richest / 2 if richest < 3 * mean else math.inf
    edges = {"coarse_below": coarse, "lumped_below": coarse / 10, "fine_from": fine}
    crowded = min(model.reading.rows, increments * _USUAL_BINS) > _MOST_FINE_BINS
    return {name: literal(edge) for name, edge in edges.items()} | {"widening": "5" if crowded else "1"}


def _phase_rank(ranks: dict[str, int]) -> str:
    """SQL for each block's place in the order of phases. Comparing is quicker than a look-up while they are few."""
    if len(ranks) > _MOST_PHASES_COMPARED:
        return f"{list(ranks.values())}[enum_code(phase::ENUM ({', '.join(map(literal, ranks))})) + 1]"
    cases = [f"WHEN phase = {literal(phase)} THEN {rank}" for phase, rank in ranks.items()]
    return f"CASE {' '.join(cases)} END" if len(cases) > 1 else "0"


def _of_blocks(loaded: LoadedSource, model: Model, by: str, weights: Floats, increments: str | None) -> Inventory:
    table = model.table
    major, minor, join, count = "0", "0", "", 1
    labellers: list[Callable[[float, float], str]] = []
    if increments:
        major, join = "assigned.increment", f"JOIN (SELECT line, increment FROM {increments}) AS assigned USING (line)"
        names = dict(table.run(f"SELECT DISTINCT increment, label FROM {increments}", lambda rows: rows.fetchall()))
        count = len(names)
        labellers.append(lambda increment, _: str(names[increment]))
    if "phase" in by:
        if None in loaded.phases:
            absent = f"SELECT count(*), min(line, {EXAMPLES}) FROM blocks WHERE phase IS NULL AND NOT mined"
            raise _no_phase(table, *table.query(absent)[0])
        spellings = phase_names(filter(None, loaded.phases))
        phases = ordered_phases(spellings, loaded.sequence, table.header)
        rank = {phase: at for at, phase in enumerate(phases)}
        major, count = _phase_rank({spelling: rank[name] for spelling, name in spellings.items()}), len(phases)
        labellers.append(lambda phase, _: f"phase {phases[int(phase)]}")
    if "bench" in by:
        benches = loaded.benches
        minor, count = benches.depth, count * benches.levels
        labellers.append(lambda _, depth: f"bench {benches.label(depth)}")

    grades = [f"grade_{at}" for at in range(len(weights))]
    terms = (f"coalesce({grade}, 0) * {literal(float(weight))}" for grade, weight in zip(grades, weights, strict=True))
    query = statement(
        "inputs/aggregate",
        phase=major,
        bench=minor,
        joined=join,
        grades=", ".join(grades),
        equivalent=f"CASE WHEN coalesce({', '.join(grades)}) IS NOT NULL THEN {' + '.join(terms)} END",
        sums=", ".join(f"{total} AS sum_{at}" for at, total in enumerate(model.sums(len(weights)))),
        **_bin_widths(model, weights, count),
    )
    rows = numbers_of(table, query, reusable=not increments)
    rows = rows[np.lexsort(rows[:, 2::-1].T)]
    rows = rows[rows[:, 6] > 0]
    starts = np.append(True, (np.diff(rows[:, :2], axis=0) != 0).any(axis=1))[: len(rows)]
    require_few_increments(int(starts.sum()), table.header)
    low, high, estimated, tonnes = rows[:, 3:7].T.copy()
    means = rows[:, 7:] / tonnes[:, None]
    if len(weights) == 1:
        means = np.clip(means, low[:, None], high[:, None])
    labels = tuple(", ".join(label(*place) for label in labellers) or "all" for place in rows[starts, :2].tolist())
    return Inventory(np.cumsum(starts) - 1, low, high, tonnes, means, estimated > 0, labels)
