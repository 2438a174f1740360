"""The linear program of a schedule on pooled grade classes: one method for each family of constraints.

Precedence is not here. The search imposes it through a pattern's bounds, and the relaxation adds its own rows. Every
limit may be passed at a high penalty, so that a plan that breaks one can still be improved.
"""

from dataclasses import dataclass, field

import numpy as np

from orecut.engines.strategic.solver.linear.classes import Classes, totals
from orecut.engines.strategic.solver.linear.program import INFINITY, Builder, Program, Work
from orecut.engines.strategic.solver.linear.resources import FEED, Resources
from orecut.engines.strategic.solver.linear.sequence import Pattern, Sequence, limit_values
from orecut.engines.strategic.solver.problem import Floats, Ints, Mask

PENALTY = 200.0
# Where time is free, this cost makes the last period as short as its work allows.
_TIE_BREAK = 1e-6
# A share of a mixed pile that is held may still move by this much, for rounding.
_SLACK = 1e-3
# The share of a change in a mixed pile's value that is not counted on, since it depends on when the pile is reclaimed.
_DOUBT = 0.1


@dataclass(frozen=True)
class Mixing:
    """A plan's use of well-mixed piles. The program is exact for any plan with the same shares, or the same grades.

    `reclaim` holds its shares by period, pile and destination. `added` and `held` are the value by which a tonne of a
    class, and a tonne that stays on a pile, exceed that pile's mean at the period's end.
    """

    reclaim: Floats
    added: Floats
    held: Floats


@dataclass(frozen=True)
class Linearisation:
    """What pooling takes as fixed, by period. See `linearise`.

    `class_means` and `pile_means` are amounts in a tonne of feed; piles have one more period, for the plan's end.
    `panel_gain`, `stock_gain` and `hold_gain` are the value that the means miss, on a panel, on a tonne of a class
    that is stockpiled and on a tonne that stays on a pile. `weight` multiplies each period's cash, and `time_cost`
    is charged on its duration: together they stand for `elapsed` discounting. `panel_use` is, for a limit on
    grades or product, what the means miss in a panel's use of it.
    """

    class_means: Floats
    pile_means: Floats
    panel_gain: Floats
    stock_gain: Floats
    hold_gain: Floats
    weight: Floats
    time_cost: Floats
    panel_use: dict[int, Floats] = field(default_factory=dict)
    mixing: Mixing | None = None


class Model:
    """The program over as many periods as the linearisation has. `minable` is by period and panel."""

    def __init__(
        self,
        resources: Resources,
        sequence: Sequence,
        classes: Classes,
        linear: Linearisation,
        minable: Mask | None = None,
        penalty: float = PENALTY,
    ) -> None:
        self.resources, self.sequence, self.classes, self.linear = resources, sequence, classes, linear
        self.horizon = horizon = len(linear.weight)
        self.builder, self.penalty = Builder(), penalty
        self.minable = sequence.open[:horizon, sequence.phase] if minable is None else minable
        self.named_rows: list[tuple[str, Ints]] = []
        self._excess: list[Ints] = []
        self._period = np.arange(horizon)
        self._value = resources.value[:horizon] * linear.weight[:, None, None]
        self._add_time()
        self._add_limits()
        self._add_extraction()
        self._add_routing()
        self._add_stockpile()
        self._add_mixing()
        self._add_sinking()
        self._add_increase()
        self._add_leads()
        self.own_columns, self.own_rows = self.builder.columns, self.builder.rows

    def build(self, work: Work, thorough: bool = False) -> None:
        self.program = Program(self.builder, work, thorough)
        self.excess = np.concatenate([each[each >= 0] for each in self._excess])
        self._share_rows = self.program.matrix[:, self.share[self.minable]].T.tocsr()

    def _soft_rows(self, name: str, upper: Floats, where: Mask) -> Ints:
        rows = self.builder.add_rows(-INFINITY, upper, where)
        self._excess.append(self.builder.add_columns(-self.penalty, where=rows >= 0))
        self.builder.add(rows, self._excess[-1], -1.0)
        self.named_rows.append((name, rows))
        return rows

    def _add_time(self) -> None:
        """A period is worked (`alive`) in full unless the plan ends in it, when it lasts at least the shortest time."""
        builder, periods, horizon = self.builder, self.resources.problem.periods, self.horizon
        factor = periods.discount[:horizon] * self.linear.weight / self.resources.money
        length, always = periods.length[:horizon], np.ones(horizon, bool)
        self.alive = builder.add_columns(-factor * periods.capital[:horizon], 1.0, self._period)
        self.ends = builder.add_columns(-factor * periods.closure_cost[:horizon], 1.0, self._period)
        cost = factor * periods.fixed_cost[:horizon] + self.linear.time_cost + _TIE_BREAK
        self.duration = builder.add_columns(-cost, length, self._period)
        rows = builder.add_rows(0.0, 0.0, always)
        builder.add(rows, self.alive, 1.0)
        builder.add(rows, self.ends, -1.0)
        builder.add(rows[:-1], self.alive[1:], -1.0)
        at_most, at_least = builder.add_rows(-INFINITY, 0.0, always), builder.add_rows(0.0, INFINITY, always)
        builder.add([at_most, at_least], self.duration, 1.0)
        builder.add([at_most, at_least], self.alive, -length)
        builder.add(at_least, self.ends, length - self.resources.shortest[:horizon])

    def _add_limits(self) -> None:
        """Capacities, minimums, blends and the stockpile's size. Each flow adds its own use."""
        resources, horizon = self.resources, self.horizon
        zero, active = np.zeros(horizon), resources.active[:horizon]
        self.limit_rows = np.column_stack(
            [self._soft_rows(each.name, zero, active[:, index]) for index, each in enumerate(resources.limits)]
        )
        self.builder.add(self.limit_rows, self.duration[:, None], -resources.per_time[:horizon])
        self.builder.add(self.limit_rows, self.alive[:, None], -resources.per_period[:horizon])

    def _add_extraction(self) -> None:
        """A panel's shares sum to at most 1. A share is valued as if dumped, and routing adds the difference."""
        builder, resources, cells = self.builder, self.resources, self.classes.cells
        amounts = totals(cells.panel + 1, cells.amounts, self.sequence.count + 1)[1:]
        gain = self._value[:, resources.dump] @ amounts.T + self.linear.panel_gain
        self.share = builder.add_columns(gain, 1.0, self._period[:, None], self.minable)
        self.panel_rows = builder.add_rows(-INFINITY, np.ones(self.sequence.count))
        builder.add(self.panel_rows, self.share, 1.0)
        use = resources.use[: self.horizon, :, resources.dump]
        for index in np.flatnonzero(use.any(axis=(0, 2))):
            builder.add(self.limit_rows[:, [index]], self.share, use[:, index] @ amounts.T)
        for limit, missed in self.linear.panel_use.items():
            builder.add(self.limit_rows[:, [limit]], self.share, missed)

    def _add_flows(self, means: Floats, routes: slice, over_dump: bool, extra: Floats | float, where: Mask) -> Ints:
        """Columns by period, class or pile, and route, in tonnes of feed, with their use of every limit."""
        value, use, dump = self._value[:, routes], self.resources.use[: self.horizon, :, routes], self.resources.dump
        if over_dump:
            value, use = value - self._value[:, [dump]], use - self.resources.use[: self.horizon, :, [dump]]
        gain = means @ value.transpose(0, 2, 1) + extra
        columns = self.builder.add_columns(gain, INFINITY, self._period[:, None, None], where)
        for index in np.flatnonzero(use.any(axis=(0, 2, 3))):
            used = means @ use[:, index].transpose(0, 2, 1)
            self.builder.add(self.limit_rows[:, index, None, None], columns, np.where(np.abs(used) > 1e-12, used, 0.0))
        return columns

    def _add_routing(self) -> None:
        """No more of a class goes to the destinations and the stockpile than is mined."""
        classes, cells, stock = self.classes, self.classes.cells, self.resources.stock
        mined = (cells.panel >= 0) & cells.allowed.any(axis=1)
        panel, grade_class, feed = cells.panel[mined], cells.grade_class[mined], cells.amounts[mined, FEED]
        present = totals(grade_class, self.minable[:, panel].T.astype(float), len(classes.pile)).T > 0
        where = classes.useful[: self.horizon] & present[:, :, None]
        extra = np.zeros(where.shape)
        extra[:, :, stock] = self.linear.stock_gain
        self.flow = self._add_flows(self.linear.class_means, slice(0, stock + 1), True, extra, where)
        self.class_rows = self.builder.add_rows(-INFINITY, 0.0, where.any(axis=2))
        self.builder.add(self.class_rows[:, :, None], self.flow, 1.0)
        self.builder.add(self.class_rows[:, grade_class], self.share[:, panel], -feed)

    def _add_stockpile(self) -> None:
        """What a pile holds at a period's start is reclaimed or held on. At the plan's end it is abandoned."""
        builder, resources, classes, means = self.builder, self.resources, self.classes, self.linear.pile_means
        piled, inflow = classes.pile >= 0, self.flow[:, :, resources.stock]
        filled = totals(classes.pile[piled], (inflow[:, piled] >= 0).T.astype(float), len(classes.opening)).T > 0
        exists = np.logical_or.accumulate(np.vstack([classes.opening[:, FEED] > 0, filled]), axis=0)
        now, later = exists[:-1, :, None], exists[1:, :, None]
        self.reclaim = self._add_flows(means[:-1], resources.reclaim, False, 0.0, now & classes.pile_allowed)
        hold, abandon = slice(resources.hold, resources.hold + 1), slice(resources.abandon, resources.abandon + 1)
        self.held = self._add_flows(means[:-1], hold, False, self.linear.hold_gain[:, :, None], now)[:, :, 0]
        self.abandoned = self._add_flows(means[1:], abandon, False, 0.0, later)[:, :, 0]
        opening = np.zeros(exists.shape)
        opening[0] = classes.opening[:, FEED]
        self.pile_rows = rows = builder.add_rows(opening, opening, exists)
        builder.add(rows[:-1, :, None], self.reclaim, 1.0)
        builder.add(rows[:-1], self.held, 1.0)
        builder.add(rows[1:], self.held, -1.0)
        builder.add(rows[1:], self.abandoned, 1.0)
        builder.add(rows[1:, classes.pile[piled]], inflow[:, piled], -1.0)

    def _add_mixing(self) -> None:
        """A charge on changing the piles' grades, and rows that `hold_shares` can put in its place."""
        builder, mixing, pile = self.builder, self.linear.mixing, self.classes.pile
        self.reclaim_rows = np.full((2, *self.reclaim.shape), -1)
        if not self.classes.mixed:
            return
        rows = builder.add_rows(0.0, 0.0, self.abandoned >= 0)
        self._grade_rows = rows[rows >= 0]
        for sign in (1.0, -1.0):
            builder.add(rows, builder.add_columns(-_DOUBT, where=rows >= 0), sign)
        self.reclaim_rows = builder.add_rows(-INFINITY, INFINITY, np.array([self.reclaim >= 0] * 2))
        if mixing is None:
            return
        builder.add(rows[:, pile[pile >= 0]], self.flow[:, pile >= 0, self.resources.stock], mixing.added[:, pile >= 0])
        builder.add(rows, self.held, mixing.held)
        for own, sign in zip(self.reclaim_rows, (1.0, -1.0), strict=True):
            most = np.clip(mixing.reclaim + sign * _SLACK, 0.0, 1.0)
            builder.add(own, self.reclaim, sign)
            builder.add(own[..., None], self.reclaim[:, :, None], -sign * most[..., None])
            builder.add(own, self.held[:, :, None], -sign * most)

    def hold_shares(self) -> None:
        """Let mixed piles change their grades freely, and hold the shares that are reclaimed from them."""
        self.program.row_lower[self._grade_rows], self.program.row_upper[self._grade_rows] = -INFINITY, INFINITY
        self.program.row_upper[self.reclaim_rows[self.reclaim_rows >= 0]] = 0.0

    def _add_sinking(self) -> None:
        """A phase's shares in a period sum to at most `max_benches` × the time for which the mine works."""
        limit, sequence = self.resources.problem.limits.max_benches, self.sequence
        if not limit:
            return
        benches = limit.values[: self.horizon, None]
        where = np.isfinite(benches) & (self.minable @ sequence.in_phase > 0)
        benches = np.where(np.isfinite(benches), benches, 0.0)
        self.sinking_rows = rows = self._soft_rows(limit.name, np.zeros(where.shape), where)
        self.builder.add(rows[:, sequence.phase], self.share, sequence.benches)
        self.builder.add(rows, self.duration[:, None], -benches)
        self.builder.add(rows, self.alive[:, None], benches * self.resources.delay[: self.horizon, None])

    def _add_increase(self) -> None:
        """Tonnes mined exceed those of the period before by at most `max_increase`."""
        resources, limits = self.resources, self.resources.problem.limits
        if not limits.max_increase:
            return
        self.fleet = fleet = self.builder.add_columns(np.zeros(self.horizon))
        self.builder.add(self.limit_rows[:, resources.fleet], fleet, -1.0)
        room = limits.max_increase.values[: self.horizon] / resources.tonne
        room[0] += np.inf if limits.previous_tonnes is None else limits.previous_tonnes / resources.tonne
        self.increase_rows = rows = self._soft_rows(limits.max_increase.name, room, np.isfinite(room))
        length = resources.problem.periods.length[: self.horizon]
        self.builder.add(rows, fleet, 1 / length)
        self.builder.add(rows[1:], fleet[:-1], -1 / length[:-1])

    def _add_leads(self) -> None:
        """The difference in depth between consecutive phases. The rows are free until a pattern has both active."""
        builder, sequence, limits = self.builder, self.sequence, self.resources.problem.limits
        self.lead_rows: list[tuple[Ints, Floats]] = []
        if not sequence.has_leads:
            return
        depth = builder.add_columns(np.zeros((self.horizon, sequence.phases)))
        rows = builder.add_rows(0.0, np.zeros(depth.shape))
        builder.add(rows, depth, 1.0)
        builder.add(rows[1:], depth[:-1], -1.0)
        builder.add(rows[:, sequence.phase], self.share, -sequence.height)
        ahead = sequence.leaders
        head_start = sequence.top[ahead] - sequence.top[ahead + 1]
        for limit, sign in ((limits.min_lead, -1.0), (limits.max_lead, 1.0)):
            if limit:
                upper = sign * (limit_values(limit, 0, sign * np.inf)[: self.horizon, None] - head_start)
                rows = self._soft_rows(limit.name, np.full(upper.shape, INFINITY), np.ones(upper.shape, bool))
                builder.add(rows, depth[:, ahead], sign)
                builder.add(rows, depth[:, ahead + 1], -sign)
                self.lead_rows.append((rows, upper))

    def set_lives(self, shortest: int, longest: int) -> None:
        """Let the plan last from `shortest` to `longest` periods."""
        program, period = self.program, self._period
        program.lower[self.alive], program.upper[self.alive] = period < shortest, period < longest
        may_end = np.broadcast_to(((period >= shortest - 1) & (period < longest))[:, None], self.abandoned.shape)
        exists = self.abandoned >= 0
        program.upper[self.abandoned[exists]] = np.where(may_end[exists], INFINITY, 0.0)
        exists = self.held >= 0
        may_hold = np.broadcast_to((period < longest)[:, None], exists.shape)
        program.upper[self.held[exists]] = np.where(may_hold[exists], INFINITY, 0.0)
        if self.resources.fleet is not None:
            program.row_lower[self.limit_rows[:, self.resources.fleet]] = 0.0

    def set_shares(self, lower: Floats | float, upper: Floats) -> None:
        """Bound the shares of the first periods, and allow none later."""
        for bounds, values in ((self.program.lower, lower), (self.program.upper, upper)):
            spread = np.zeros(self.share.shape)
            spread[: len(upper)] = values
            bounds[self.share[self.minable]] = spread[self.minable]

    def set_pattern(self, pattern: Pattern) -> None:
        life, windows = pattern.life, self.sequence.windows(pattern)
        self.set_lives(life, life)
        self.set_shares(0.0, windows.astype(float))
        self.program.row_lower[self.panel_rows] = np.where(pattern.finish < life, 1.0, -INFINITY)
        if self.lead_rows:
            applies = np.zeros(self.lead_rows[0][0].shape, bool)
            applies[:life] = self.sequence.both_active(pattern.finish, windows)
            for rows, upper in self.lead_rows:
                self.program.row_upper[rows] = np.where(applies, upper, INFINITY)

    def extraction(self, life: int) -> Floats:
        shares = self.program.value_of(self.share[:life])
        return np.where(shares > 1e-9, np.minimum(shares, 1.0), 0.0)

    def prices(self) -> Floats:
        """By period and limit."""
        return self.program.dual_of(self.limit_rows)

    def share_gains(self) -> Floats:
        """By period and panel, the gain from mining it then, at the shadow prices of all but the panel's own row."""
        program, gains = self.program, np.full(self.share.shape, -np.inf)
        duals = program.duals.copy()
        duals[self.panel_rows] = 0.0
        gains[self.minable] = program.gain[self.share[self.minable]] - self._share_rows @ duals
        return gains

    def activity(self, life: int) -> Floats:
        """By period, the tonnes mined and reclaimed."""
        reclaimed = self.program.value_of(self.reclaim[:life]).sum(axis=(1, 2))
        return np.asarray(self.extraction(life) @ self.sequence.size + reclaimed)

    def total_excess(self) -> float:
        """By how much the limits are passed, in all."""
        return float(self.program.values[self.excess].sum())

    def conflict(self) -> tuple[str, ...]:
        """The limits that hold up the excess: their shadow prices are of the penalty's order."""
        prices = [(name, self.program.dual_of(rows).max(initial=0)) for name, rows in self.named_rows if name]
        return tuple(dict.fromkeys(name for name, price in prices if price > 0.05 * self.penalty))
