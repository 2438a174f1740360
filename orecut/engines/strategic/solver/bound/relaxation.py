"""The linear relaxation, tightened by cuts and branching. It gives starts, and the prices that prove the bound."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import highspy
import numpy as np
from scipy import sparse

from orecut.engines.strategic.solver.bound.cuts import violated_cuts
from orecut.engines.strategic.solver.bound.proof import Prices, Prover, Region, prices_of
from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.linear.model import Linearisation, Model
from orecut.engines.strategic.solver.linear.program import INFINITY
from orecut.engines.strategic.solver.problem import Floats

_WHOLE = 1e-4
_CUT_ROUNDS = 6


@dataclass(order=True)
class Node:
    """A region, with its relaxation's solution. Nodes sort from the most valuable."""

    rank: tuple[float, int]
    region: Region = field(compare=False)
    prices: Prices = field(compare=False)
    mined: Floats = field(compare=False)
    alive: Floats = field(compare=False)
    basis: highspy.HighsBasis = field(compare=False)
    wider_prices: tuple[Prices, ...] = field(default=(), compare=False)

    @property
    def value(self) -> float:
        return -self.rank[0]


class Relaxation:
    """The model with cumulative shares `mined`, each no more than those that it needs."""

    def __init__(self, context: Context, prover: Prover, linear: Linearisation) -> None:
        self.context, self.prover, self.horizon = context, prover, len(linear.weight)
        sequence, self.most = context.sequence, prover.most[: self.horizon]
        minable = (self.most[:, : sequence.count] > 0) & sequence.open[: self.horizon, sequence.phase]
        self.model = Model(context.resources, sequence, context.coarse, linear, minable)
        self._add_precedence()
        self.model.build(context.work, thorough=True)
        self.cuts, self.cut_bounds = sparse.csr_array((0, self.horizon * sequence.count)), np.zeros(0)
        self._count, self.root_work = 0, 0.0
        self.leaves: list[Node] = []

    def _add_precedence(self) -> None:
        builder, sequence, prover = self.model.builder, self.context.sequence, self.prover
        self.mined = mined = builder.add_columns(prover.opening_gains(self.horizon), self.most, where=self.most > 0)
        is_panel = np.arange(prover.nodes) < sequence.count
        rows = builder.add_rows(0.0, np.where(is_panel, 0.0, INFINITY), mined >= 0)
        builder.add(rows, mined, 1.0)
        builder.add(rows[1:], mined[:-1], -1.0)
        builder.add(rows[:, : sequence.count], self.model.share, -1.0)
        inside = prover.lesser < mined.size
        lesser, greater = mined.ravel()[prover.lesser[inside]], mined.ravel()[prover.greater[inside]]
        rows = builder.add_rows(-INFINITY, 0.0, lesser >= 0)
        builder.add(rows, lesser, 1.0)
        builder.add(rows, greater, -1.0)

    def solve(self, region: Region) -> Node | None:
        model, program, horizon, exists = self.model, self.model.program, self.horizon, self.mined >= 0
        finished = region.finished[:horizon].copy()
        finished[-1] |= region.finished[-1]
        lower, upper = np.minimum(finished, self.most), self.most * region.possible[:horizon]
        model.set_lives(min(region.shortest, horizon), region.longest)
        model.set_shares(0.0, np.full((min(region.longest, horizon), self.context.sequence.count), INFINITY))
        program.lower[self.mined[exists]], program.upper[self.mined[exists]] = lower[exists], upper[exists]
        if (lower > upper).any() or not program.solve():
            return None
        solution, count = program.highs.getSolution(), self.context.sequence.count
        duals = np.maximum(solution.row_dual[len(program.duals) :], 0.0)
        charges = np.zeros(self.most.shape)
        charges[:, :count] = (duals @ self.cuts).reshape(horizon, count)
        credit = duals @ self.cut_bounds
        # A share that the mine's speed holds below 1 is charged for like a cut.
        capped = exists & (self.most < 1) & (upper > 0)
        columns = self.mined[capped]
        gain = program.gain[columns] - program.duals @ program.matrix[:, columns] - charges[capped]
        charges[capped] += np.maximum(gain, 0.0)
        credit += np.maximum(gain, 0.0) @ self.most[capped]
        prices = replace(prices_of(model), charges=charges, credit=float(credit))
        self._count += 1
        mined, alive = program.value_of(self.mined), program.value_of(model.alive)
        return Node((-program.objective, self._count), region, prices, mined, alive, program.highs.getBasis())

    def solve_root(self) -> Node | None:
        """Solve over all plans, adding cuts while they gain."""
        region, count, began = self.prover.whole(), self.context.sequence.count, self.context.work.done
        node, columns = self.solve(region), self.mined[:, :count].ravel()
        exists = np.flatnonzero(columns >= 0)
        shape = (len(columns), len(self.model.program.gain))
        to_columns = sparse.csr_array((np.ones(len(exists)), (exists, columns[exists])), shape=shape)
        for _ in range(_CUT_ROUNDS if node else 0):
            assert node
            rows, bounds = violated_cuts(self.context.speeds, node.mined[:, :count], 60)
            if not len(bounds):
                break
            self.model.program.add_rows(rows @ to_columns, bounds)
            self.cuts, self.cut_bounds = sparse.vstack([self.cuts, rows]).tocsr(), np.append(self.cut_bounds, bounds)
            before, node = node.value, self.solve(region)
            if not node or before - node.value < 1e-3:
                break
        self.leaves, self.root_work = [node] if node else [], self.context.work.done - began
        return node

    def fits(self) -> bool:
        """Whether the relaxation has done nearly all its work before the horizon's last period."""
        model, last = self.model, self.model.program.period == self.horizon - 1
        earned = model.program.gain[last] @ model.program.values[last]
        return bool(self.leaves[0].alive[-1] < 0.9 or earned < 0.002 * abs(self.leaves[0].value))

    def _choices(self, node: Node) -> list[tuple[float, tuple[int, int]]]:
        """Ways to split a node, the most promising first, as (period, node), or (period, -1) for the life."""
        sequence, prover, mined = self.context.sequence, self.prover, node.mined
        panels, discount = (
            mined[:, : sequence.count].clip(0, 1),
            self.context.problem.periods.discount[: self.horizon, None],
        )
        started = np.zeros(mined.shape)
        np.maximum.at(started.T, prover.before, mined.T[prover.after])
        below = (panels * sequence.size) @ sequence.ancestors
        above = ((1 - panels) * sequence.size) @ sequence.ancestors.T + (1 - panels) * sequence.size
        score = np.column_stack([np.sqrt(above * below), np.minimum(mined, 1 - mined)[:, sequence.count :] * 4])
        score = np.where((started > _WHOLE) & (mined < 1 - _WHOLE), score * discount, 0.0)
        # The best of each period, so that the candidates differ.
        found = (
            [(score[period, at], (period, int(at))) for period, at in enumerate(score.argmax(axis=1))]
            if score.size
            else []
        )
        undecided = np.minimum(node.alive, 1 - node.alive) * discount[:, 0]
        found.append((undecided.max(), (int(undecided.argmax()), -1)))
        return sorted((each for each in found if each[0] > 1e-6), reverse=True)

    def _split(self, region: Region, period: int, at: int) -> tuple[Region, Region]:
        """Either a node is finished by the period's end, or nothing that needs it is started."""
        if at < 0:
            return replace(region, shortest=period + 1), replace(region, longest=period)
        finished, possible, sequence = region.finished.copy(), region.possible.copy(), self.context.sequence
        finished[period:, at] = True
        if at < sequence.count:
            possible[: period + 1, np.flatnonzero(sequence.ancestors[:, at])] = False
        else:
            possible[: period + 1, at] = False
        return replace(region, finished=finished), replace(region, possible=possible)

    def _children(self, node: Node, choice: tuple[int, int]) -> list[Node | None]:
        children = []
        for region in self._split(node.region, *choice):
            self.model.program.highs.setBasis(node.basis)
            reachable = (region.finished[: self.horizon] <= (self.most >= 1)).all()
            child = self.solve(region) if reachable else None
            children.append(child and replace(child, wider_prices=(*node.wider_prices, node.prices)))
        return children

    def part_long_lives(self) -> None:
        """Give the lives that outlast the horizon a leaf of their own, since the root's prices say little of them."""
        if self.leaves and 1 < self.horizon < self.context.resources.periods:
            self.model.program.take_cheap_steps()
            self.leaves = sorted(filter(None, self._children(self.leaves[0], (self.horizon - 1, -1))))

    def branch(self, work: float, enough: Callable[[], float]) -> bool:
        """Split the best leaf until `work` more is done, or none is worth more than `enough()`. Whether any was."""
        until, solved = self.context.work.done + work, self._count
        self.model.program.take_cheap_steps()
        while self.leaves and self.context.work.done < until and self.leaves[0].value > enough():
            node = self.leaves[0]
            choices = self._choices(node)
            if not choices:
                break
            best: tuple[float, list[Node | None]] = (-1.0, [])
            for _, choice in choices[: 4 if len(self.leaves) < 8 else 1]:
                children = self._children(node, choice)
                losses = [node.value - max(each.value if each else -np.inf, enough()) + 1e-4 for each in children]
                if losses[0] * losses[1] > best[0]:
                    best = (losses[0] * losses[1], children)
            self.leaves = sorted([*self.leaves[1:], *(each for each in best[1] if each)])
        return self._count > solved

    def _trials(self, leaf: Node) -> Iterator[tuple[Prices, float]]:
        """Prices, and their factor beyond the horizon, that may prove a leaf's value: the likeliest first.

        A leaf that forces a poor plan has extreme prices, at which pooled classes misjudge the rock. Prices that are
        nearer to those of the regions round it then prove more.
        """
        for tail in (1.0, 0.5, 0.0) if leaf.region.longest > self.horizon else (1.0,):
            yield leaf.prices, tail
        for wider in leaf.wider_prices[::-1][:3]:
            for share in (0.5, 0.85, 0.98):
                yield leaf.prices.towards(wider, share), 1.0

    def proven(self, closely: bool) -> float:
        """The greatest of the leaves' proven bounds. `closely` takes more work under `elapsed` discounting."""
        bound = -np.inf
        for leaf in self.leaves:
            least, best = np.inf, (leaf.prices, 1.0)
            elapsed = self.prover.elapsed_gain[max(int((leaf.alive > 1 - _WHOLE).sum()) - 1, 0)]
            for prices, tail in self._trials(leaf):
                if (found := self.prover.bound(prices, leaf.region, tail)[0]) < least:
                    least, best = found, (prices, tail)
                if least - elapsed <= max(bound, leaf.value + 1e-3 * abs(leaf.value)):
                    break
            if closely and least > bound and self.context.problem.periods.elapsed_rate:
                least = self.prover.bound(best[0], leaf.region, best[1], bound)[0]
            bound = max(bound, least)
        return bound
