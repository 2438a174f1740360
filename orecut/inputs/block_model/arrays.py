"""A loaded block model as arrays, with its precedence: what pit shells and block schedules work on."""

from pathlib import Path

import numpy as np

from orecut.config.schema.blocks import Realisations
from orecut.config.schema.deposit import Deposit
from orecut.errors import InputError
from orecut.inputs.block_model.grid import locate
from orecut.inputs.loading import LoadedSource
from orecut.inputs.minelib import read_precedence
from orecut.model.arrays import Floats, Ints, Mask
from orecut.model.blocks import BlockModel
from orecut.model.precedence import Precedence
from orecut.pit.slopes import slope_precedence
from orecut.sql import literal, statement

# Probabilities are often exported to two decimals.
_ROUNDING = 0.005


def read_block_model(loaded: LoadedSource, deposit: Deposit, folder: Path) -> BlockModel:
    path, pit = loaded.reading.path, deposit.pit
    rows = loaded.connection.execute(statement("blocks/unmined", columns="coalesce(id, '') AS id")).fetchnumpy()
    lines, ids = np.asarray(rows["line"]), np.asarray(rows["id"], dtype=object)
    centroids, indices, sizes = (_numbers(loaded, [kind + axis for axis in "xyz"]) for kind in ("", "i", "d"))

    grid = None
    if pit.precedence:
        node, precedence = np.arange(len(lines)), _from_file(loaded.local_paths[pit.precedence], path, lines, ids)
    elif len(lines):
        grid = locate(path, lines, centroids, indices, sizes, deposit.source.block_size)
        cell = np.ravel_multi_index(tuple(grid.cells.T), tuple(grid.cells.max(axis=0) + 1))
        _, first, shared = np.unique(cell, return_index=True, return_inverse=True)
        node = np.argsort(np.argsort(first))[shared]
        precedence = slope_precedence(grid.cells[np.sort(first)], grid.size, pit.slope_degrees, pit.levels)
    else:
        node, precedence = lines, Precedence(0, np.empty(0, np.int32), np.empty(0, np.int32))
    # Mined blocks count too, so that a block keeps its name from one plan to the next.
    if not loaded.connection.execute("SELECT count(DISTINCT id) = count(*) FROM blocks").fetchall()[0][0]:
        ids = lines.astype(str).astype(object)

    columns = _numbers(loaded, [f"grade_{index}" for index in range(len(deposit.products))])
    estimates = dict(zip(deposit.products, columns.T, strict=True))
    estimates |= {name: _numbers(loaded, loaded.extra["element", name])[:, 0] for name in deposit.elements}
    realisations = _realisations(loaded, deposit.realisations, lines) if deposit.realisations and len(lines) else {}
    grades = estimates | {name: simulated.mean(axis=1) for name, simulated in realisations.items()}
    estimated = ~np.isnan(np.fmax.reduce([grades[name] for name in deposit.products]))
    for table in (grades, realisations):
        table |= {name: np.nan_to_num(table[name]) for name in deposit.products if name in table}
    return BlockModel(
        lines,
        ids,
        centroids if np.isfinite(centroids).all() else indices,
        _numbers(loaded, ["tonnes"])[:, 0],
        estimated,
        tuple(deposit.products),
        grades,
        estimates,
        realisations,
        _probabilities(loaded, lines, estimated),
        grid,
        node,
        precedence,
    )


def assign_increments(loaded: LoadedSource, lines: Ints, increments: Ints, prefix: str) -> str:
    """The name of a relation for `aggregate`, whose increments are labelled "`prefix` 1", "`prefix` 2" and so on."""
    lists = {"lines": literal(str(lines.tolist())), "increments": literal(str(increments.tolist()))}
    loaded.connection.execute(statement("blocks/increments", name="assigned", prefix=literal(prefix), **lists))
    return "assigned"


def _numbers(loaded: LoadedSource, columns: list[str]) -> Floats:
    selected = ", ".join(f"coalesce({column}::DOUBLE, 'NaN'::DOUBLE) AS c{at}" for at, column in enumerate(columns))
    found = loaded.connection.execute(statement("blocks/unmined", columns=selected)).fetchnumpy()
    return np.column_stack([found[f"c{at}"] for at in range(len(columns))]).astype(float)


def _from_file(file: Path, path: str, lines: Ints, ids: np.ndarray) -> Precedence:
    """Ids that the file has and the model lacks are air."""
    precedence = read_precedence(file)
    node = np.full(precedence.size, -1, np.int32)
    for row, name in enumerate(ids):
        if not (name.isdecimal() and int(name) < precedence.size and node[int(name)] < 0):
            raise InputError(
                f"{path}, line {lines[row]}: the id {name!r} does not name a block of its own in {file.name}, whose "
                f"blocks run from 0 to {precedence.size - 1}. Name the right column in source.columns.id."
            )
        node[int(name)] = row
    node[node < 0] = np.arange(len(ids), precedence.size)
    return Precedence(precedence.size, node[precedence.below], node[precedence.above])


def _realisations(loaded: LoadedSource, settings: Realisations, lines: Ints) -> dict[str, Floats]:
    path, found = settings.path or loaded.reading.path, {}
    for name in settings.columns:
        columns = loaded.extra["realisations", name]
        if settings.path:
            stacked = loaded.connection.execute(statement("blocks/stacked", column=columns[0])).fetchnumpy()
            found[name] = np.asarray(stacked["grade"], float).reshape(len(lines), -1)
        else:
            found[name] = _numbers(loaded, columns)
        absent = np.isnan(found[name])
        for row in np.flatnonzero(absent.any(axis=1) & ~absent.all(axis=1))[:1]:
            raise InputError(
                f"{path}: the block on line {lines[row]} of the model has no {name} in realisation "
                f"{absent[row].argmax() + 1}, but has in others. Give it a grade in all of them, or in none."
            )
    if len({simulated.shape[1] for simulated in found.values()}) > 1:
        counts = ", ".join(f"{simulated.shape[1]} of {name}" for name, simulated in found.items())
        raise InputError(f"{path}: the realisations go together, but there are {counts}. Check realisations.columns.")
    return found


def _probabilities(loaded: LoadedSource, lines: Ints, estimated: Mask) -> dict[str, Floats]:
    names = [name for purpose, name in loaded.extra if purpose == "probability"]
    if not names:
        return {}
    probability = np.nan_to_num(_numbers(loaded, [loaded.extra["probability", name][0] for name in names]))
    total = probability.sum(axis=1)
    whole = 100.0 if (total[estimated] > 50).all() else 1.0
    wrong = estimated & ((np.abs(total / whole - 1) > _ROUNDING * len(names)) | (probability < 0).any(axis=1))
    for row in np.flatnonzero(wrong)[:1]:
        raise InputError(
            f"{loaded.reading.path}, line {lines[row]}: the class probabilities are "
            f"{', '.join(f'{each:g}' for each in probability[row])}, which sum to {total[row]:g}. They must sum to "
            f"{whole:g} and none may be negative; {wrong.sum():,} blocks break this. Check those columns."
        )
    return dict(zip(names, (probability / np.where(estimated, total, np.inf)[:, None]).T, strict=True))
