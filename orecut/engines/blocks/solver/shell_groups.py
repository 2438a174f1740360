"""The groups from which the relaxation of a large program starts: nested pits, and classes of rock within them.

Each round of the relaxation costs a flow over every node and period. From these groups its first prices are close to
the last, so that a few rounds are enough.
"""

import numpy as np

from orecut.engines.blocks.solver.program import Program
from orecut.model.arrays import Floats, Ints
from orecut.pit.pseudoflow import best_closure

_GROUPS = 4000
_CLASSES = 6
_MIN_SHELLS, _MAX_SHELLS = 3, 40


def shell_groups(program: Program) -> Ints | None:
    """A label for each node and choice. None where all must be mined, or the choices leave room for too few shells."""
    nodes, periods, destinations = program.value.shape
    shells = _GROUPS // (periods * (1 + (destinations - 1) * _CLASSES))
    if program.mine_all or shells < _MIN_SHELLS:
        return None
    value = program.value.mean(axis=1)
    value = np.where(np.isfinite(value).any(axis=1, keepdims=True), value, program.value[:, 0])
    shell = _shells(program, value, min(shells, _MAX_SHELLS))
    # A period's last choice says whether the node is mined, and the others say where it goes.
    rock_class = np.zeros((nodes, destinations), np.int32)
    for d in range(destinations - 1):
        rock_class[:, d] = _classes(value[:, d + 1 :].max(axis=1), value[:, : d + 1].max(axis=1))
    label = np.tile(shell[:, None] * _CLASSES + rock_class, periods)
    return label * periods * destinations + np.arange(periods * destinations)


def _classes(later: Floats, earlier: Floats) -> Ints:
    """Classes by what a node gains at the later destinations. Nodes that cannot choose have the first or the last."""
    gain = later - earlier
    gains = gain[np.isfinite(gain) & (gain > 0)]
    edges = np.quantile(gains, np.linspace(0, 0.7, _CLASSES - 1)) if len(gains) else np.zeros(1)
    return np.searchsorted(edges, gain, side="right")


def _shells(program: Program, value: Floats, count: int) -> Ints:
    """Split the largest shell, again and again, at the charge for time under which it just breaks even."""
    capacity = np.where(np.isfinite(program.upper), program.upper, 0).mean(axis=0)
    counted = (capacity > 0) & (program.use >= 0).all(axis=(0, 1))
    time = program.use[:, :, counted] @ (1 / capacity[counted])
    shell, whole = np.zeros(len(value), np.int32), np.zeros(count, bool)
    for number in range(1, count):
        largest = int(np.where(whole, 0, np.bincount(shell, minlength=count)).argmax())
        inside = shell == largest
        net = np.zeros(len(value))
        net[inside] = _at_break_even(value[inside], time[inside])
        inner = best_closure(net[None], inside[None], *program.precedence.overlying)[0]
        whole[largest] = inner.sum() in (0, inside.sum())
        if not whole[largest]:
            shell[inner] = number
    return shell


def _at_break_even(value: Floats, time: Floats) -> Floats:
    """Each node's best value after a charge for time that brings their sum to about zero, by Newton's method."""
    nodes, charge = np.arange(len(value)), 0.0
    for _ in range(6):
        best = (value - charge * time).argmax(axis=1)
        charge = value[nodes, best].sum() / (time[nodes, best].sum() or np.inf)
    return np.asarray((value - charge * time).max(axis=1))
