"""A linear program that is built in blocks and solved again and again, and the count of the work that takes."""

from dataclasses import dataclass, field
from time import monotonic as _now

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from orecut.engines.highs import maximiser
from orecut.engines.strategic.solver.problem import Floats, Ints

INFINITY = highspy.kHighsInf
_DEVEX, _STEEPEST_EDGE = 1, 2
# With no basis to start from, the interior-point method is the quicker from about this many rows.
_INTERIOR_ROWS = 4000


class TimeLimitReached(Exception):
    """The guard on wall time has ended the search."""


@dataclass
class Work:
    """Work done, counted from sizes and iterations so that it repeats exactly. A unit is about a second."""

    done: float = 0.0
    deadline: float = float("inf")
    began: float = field(default_factory=lambda: _now())

    def add(self, amount: float) -> None:
        self.done += amount
        if _now() > self.deadline:
            raise TimeLimitReached

    @property
    def seconds(self) -> float:
        return _now() - self.began


class Builder:
    """Collects columns, rows and entries. Arguments broadcast, and an index of -1 stands for one that is left out."""

    def __init__(self) -> None:
        self.columns = self.rows = 0
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._substitution: tuple[Ints, sparse.csr_array, Ints] | None = None

    @staticmethod
    def _number(first: int, where: ArrayLike, *values: ArrayLike) -> tuple[Ints, Floats]:
        kept, *spread = np.broadcast_arrays(np.asarray(where, bool), *(np.asarray(each) for each in values))
        index = np.full(kept.shape, -1)
        index[kept] = first + np.arange(np.count_nonzero(kept))
        return index, np.array([each[kept] for each in spread], float)

    def add_columns(
        self, gain: ArrayLike, upper: ArrayLike = INFINITY, period: ArrayLike = -1, where: ArrayLike = True
    ) -> Ints:
        """Variables from 0 to `upper`, whose gain is cash of `period`."""
        index, block = self._number(self.columns, where, gain, upper, period)
        self._columns.append(block)
        self.columns += block.shape[1]
        return index

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, where: ArrayLike = True) -> Ints:
        index, block = self._number(self.rows, where, lower, upper)
        self._rows.append(block)
        self.rows += block.shape[1]
        return index

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        row, column, value = np.broadcast_arrays(np.asarray(rows), np.asarray(columns), np.asarray(values, float))
        kept = (row >= 0) & (column >= 0) & (value != 0)
        self._entries.append((row[kept], column[kept], value[kept]))

    def substitute(self, old: Ints, weights: sparse.csr_array, new: Ints) -> None:
        """Give the `new` columns the gains and entries of the `old`, which equal `weights` (old, new) times them."""
        self._substitution = old, weights, new

    def arrays(self) -> tuple[Floats, sparse.csc_array, Floats]:
        """Gain, upper bound and period by column; the matrix; and the rows' lower and upper bounds."""
        rows, columns, values = (np.concatenate(each) for each in zip(*self._entries, strict=True))
        matrix = sparse.csc_array((values, (rows, columns)), shape=(self.rows, self.columns))
        by_column = np.hstack(self._columns)
        if self._substitution:
            old, weights, new = self._substitution
            by_column[0, new] += by_column[0, old] @ weights
            moved = (matrix[:, old] @ weights).tocoo()
            entries = np.where(np.abs(moved.data) > 1e-11, moved.data, 0.0), (moved.row, new[moved.col])
            matrix = sparse.csc_array(matrix + sparse.csc_array(entries, shape=matrix.shape))
        return by_column, matrix, np.hstack(self._rows)


class Program:
    """A maximisation. Set the bound arrays and call `solve`, which sends what changed and starts from the last basis.

    A column is given to HiGHS only once its upper bound has been positive. A `thorough` program takes dearer and
    fewer steps, which pays where the start is far from the optimum.
    """

    def __init__(self, builder: Builder, work: Work, thorough: bool = False) -> None:
        (self.gain, self.upper, period), self.matrix, (self.row_lower, self.row_upper) = builder.arrays()
        self.period = period.astype(int)
        self.lower = np.zeros(builder.columns)
        self.values, self.duals, self.objective = np.zeros(builder.columns), np.zeros(builder.rows), -np.inf
        self.work = work
        self._loaded = np.zeros(0, int)
        self._waiting = np.ones(builder.columns, bool)
        self._sent = [np.zeros(0), np.zeros(0), self.row_lower.copy(), self.row_upper.copy()]
        self._entries, self._step_cost = 0, 2e-8 if thorough else 1e-8
        self._interior = thorough and builder.rows > _INTERIOR_ROWS
        self.highs = maximiser(
            np.zeros(0),
            (np.zeros(0), np.zeros(0)),
            sparse.csc_array((builder.rows, 0)),
            (self.row_lower, self.row_upper),
            solver="ipx" if self._interior else "simplex",
            simplex_dual_edge_weight_strategy=_STEEPEST_EDGE if thorough else _DEVEX,
            simplex_scale_strategy=2 if thorough else 0,
            small_matrix_value=1e-12,
        )
        work.add(2e-3 + 2e-7 * self.matrix.nnz)

    def take_cheap_steps(self) -> None:
        """For solving from stored bases, at each of which a thorough program would have to weigh every row again."""
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def load(self, wanted: Ints) -> None:
        """Give these columns to HiGHS, if it does not have them."""
        new = wanted[self._waiting[wanted]]
        if not len(new):
            return
        block, lower, upper = self.matrix[:, new], self.lower[new], self.upper[new]
        self.highs.addCols(len(new), self.gain[new], lower, upper, block.nnz, block.indptr, block.indices, block.data)
        self._waiting[new] = False
        self._loaded = np.append(self._loaded, new)
        self._sent[:2] = np.append(self._sent[0], lower), np.append(self._sent[1], upper)
        self._entries += block.nnz

    def add_rows(self, rows: sparse.csr_array, upper: Floats) -> None:
        """Rows on columns that are loaded. They are left out of `matrix`."""
        rows, lower = rows[:, self._loaded], np.full(len(upper), -INFINITY)
        self.highs.addRows(len(upper), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)
        self._entries += rows.nnz

    def continue_from(self, other: "Program") -> None:
        """Start from the basis of a program with the same rows and columns."""
        self.load(other._loaded)
        self.highs.setBasis(other.highs.getBasis())

    def start_near(self, other: "Program", columns: int, rows: int) -> None:
        """Start from the part of another program's basis in the first `columns` and `rows`, which they share."""
        self._send_bounds()
        self._interior = False
        self.highs.setOptionValue("solver", "simplex")
        known, basis, basic = other.highs.getBasis(), highspy.HighsBasis(), highspy.HighsBasisStatus.kBasic
        status = dict(zip(other._loaded.tolist(), known.col_status, strict=True))
        lower = highspy.HighsBasisStatus.kLower
        basis.col_status = [status.get(each, lower) if each < columns else basic for each in self._loaded.tolist()]
        basis.row_status = known.row_status[:rows] + [basic] * (len(self.row_lower) - rows)
        # HiGHS repairs a basis that is marked as alien.
        basis.alien = basis.valid = True
        self.highs.setBasis(basis)

    def _send_bounds(self) -> None:
        self.load(np.flatnonzero(self._waiting & (self.upper > 0)))
        now = [self.lower[self._loaded], self.upper[self._loaded], self.row_lower.copy(), self.row_upper.copy()]
        change_rows = self.highs.changeRowsBounds  # type: ignore[attr-defined]  # missing from highspy's stubs
        for at, change in ((0, self.highs.changeColsBounds), (2, change_rows)):
            changed = np.flatnonzero((now[at] != self._sent[at]) | (now[at + 1] != self._sent[at + 1]))
            if len(changed):
                change(len(changed), changed, now[at][changed], now[at + 1][changed])
        self._sent = now

    def _run(self) -> highspy.HighsModelStatus:
        left = self.work.deadline - _now()
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + max(left, 0.01))
        self.highs.run()
        iterations, rows = max(self.highs.getInfoValue("simplex_iteration_count")[1], 0), self.highs.getNumRow()
        size = rows + len(self._loaded)
        if self._interior:
            self._interior = False
            self.highs.setOptionValue("solver", "simplex")
            self.take_cheap_steps()
            self.work.add(1.2e-6 * self._entries * max(self.highs.getInfoValue("ipm_iteration_count")[1], 0))
        self.work.add(4e-4 + 4e-7 * size + 2e-8 * self._entries + iterations * (1e-5 + self._step_cost * size))
        return self.highs.getModelStatus()

    def solve(self) -> bool:
        """Whether there is an optimum. False means that no point is feasible."""
        self._send_bounds()
        settled = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
        status = self._run()
        if status not in settled:
            self.highs.clearSolver()
            status = self._run()
        if status not in settled:
            raise ArithmeticError(f"HiGHS ended with the status {status.name}")
        if status != highspy.HighsModelStatus.kOptimal:
            return False
        solution = self.highs.getSolution()
        self.values = np.zeros(len(self.gain))
        self.values[self._loaded] = solution.col_value
        self.duals = np.array(solution.row_dual[: len(self.row_lower)])
        self.objective = float(self.gain @ self.values)
        return True

    def value_of(self, columns: Ints) -> Floats:
        return np.where(columns >= 0, self.values[columns], 0.0)

    def dual_of(self, rows: Ints) -> Floats:
        return np.where(rows >= 0, self.duals[rows], 0.0)
