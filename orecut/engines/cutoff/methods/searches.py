"""Each method's search on one problem. Results that several methods need are calculated once."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

from orecut.engines.clock import Clock
from orecut.engines.cutoff.methods.break_even import break_even
from orecut.engines.cutoff.methods.fixed import fixed
from orecut.engines.cutoff.methods.grid import GridRule, grid_points
from orecut.engines.cutoff.methods.lane import Choice, MedianRule, Outcome, iterate, opportunity_costs, rule_of
from orecut.engines.cutoff.methods.optimal import optimal
from orecut.engines.cutoff.methods.polish import nearest_break_even
from orecut.engines.cutoff.methods.stockpile_search import best_lower_cutoff, improve
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, best_of, list_rule
from orecut.engines.cutoff.token_period import penalised, token_period, without_token
from orecut.engines.cutoff.totals import policy_of
from orecut.model.plan import Policy

# On a long plan with a stockpile, a lead of this share over `lane` makes it needless to run the other methods.
CLEAR_LEAD = 0.01
# A token period that gains less than this share of NPV is dropped with no new search.
SMALL_GAIN = 2e-4
MAX_REPEATS = 3


class Searches:
    """Without `cross_check`, `optimal` does not compare its plan with those of `fixed` and `grid`."""

    def __init__(self, simulator: Simulator, clock: Clock, *, cross_check: bool = True) -> None:
        self.simulator, self.clock, self._cross_check = simulator, clock, cross_check

    def follow(self, policy: Policy) -> Schedule:
        return self.simulator.run(list_rule(policy.cutoffs), policy.stockpile_cutoffs)

    def given(self, cutoffs: Sequence[float]) -> Schedule:
        """These cut-offs, with the best single cut-off for any stockpile."""
        return self.simulator.run(list_rule(cutoffs), self._lower_cutoff(cutoffs))

    @cached_property
    def break_even(self) -> Schedule:
        schedule = break_even(self.simulator)
        lower_cutoffs = self._lower_cutoff(schedule.cutoffs())
        return best_of([schedule, break_even(self.simulator, lower_cutoffs)]) if lower_cutoffs else schedule

    @cached_property
    def lane(self) -> Outcome:
        return self._iterated(MedianRule(self.simulator))

    def grid(self, grid: tuple[float, float, float] | None = None) -> Outcome:
        return self._iterated(GridRule(self.simulator, grid_points(self.simulator, grid)))

    def fixed(self) -> Schedule:
        """The best single cut-off."""
        return self._avoiding_token(self._fixed, lambda searches: searches._fixed)

    def optimal(self, starts: Sequence[Policy], best_fixed: Schedule | None = None) -> Schedule:
        """The best cut-offs: never below another method's, or `starts`. `best_fixed` is that method's, if known."""
        first = self._optimal(starts)
        schedule = self._avoiding_token(first, lambda searches: searches._optimal(starts))
        others = [best_fixed] if best_fixed else []
        if schedule is not first or token_period(self.simulator, first):
            others += [self.break_even, self.lane.schedule, self.grid().schedule, self.fixed()]
            others += map(self.follow, starts)
        return max([schedule, *others], key=lambda each: without_token(self.simulator, each).npv)

    def _lower_cutoff(self, cutoffs: Sequence[float]) -> tuple[float] | None:
        return best_lower_cutoff(self.simulator, cutoffs, self.clock) if self.simulator.stockpile else None

    def _with_stockpile(self, method: Callable[[Sequence[float] | None], Outcome]) -> Outcome:
        """Run a method, and with a stockpile alternate between it and the search for the lower cut-off."""
        best = outcome = method(None)
        previous = None
        for _ in range(2):
            cutoffs = outcome.schedule.cutoffs()
            lower_cutoffs = self._lower_cutoff(cutoffs)
            if lower_cutoffs in (None, previous):
                break
            earlier, outcome, previous = outcome, method(lower_cutoffs), lower_cutoffs
            if self.simulator.value(cutoffs, lower_cutoffs) >= outcome.schedule.npv:
                with_stock = earlier._replace(schedule=self.simulator.run(list_rule(cutoffs), lower_cutoffs))
                best = max(best, with_stock, key=lambda each: each.schedule.npv)
            best = max(best, outcome, key=lambda each: each.schedule.npv)
        return best

    def _iterated(self, choice: Choice) -> Outcome:
        return self._with_stockpile(partial(iterate, self.simulator, choice, self.clock))

    @cached_property
    def _fixed(self) -> Schedule:
        return self._with_stockpile(lambda lower: Outcome(fixed(self.simulator, self.clock, lower))).schedule

    def _avoiding_token(self, schedule: Schedule, search: Callable[["Searches"], Schedule]) -> Schedule:
        """If a search has stretched its plan into a token period, repeat it with nothing to gain by that."""
        simulator = trial = self.simulator
        found: list[tuple[float, Schedule]] = []
        for repeats_left in range(MAX_REPEATS, -1, -1):
            token = token_period(simulator, schedule)
            found.append((schedule.npv - token.gain if token else schedule.npv, schedule))
            if not token or (token.without and token.gain < SMALL_GAIN * abs(schedule.npv)):
                break
            if not repeats_left or (len(found) > 1 and len(schedule.steps) == len(found[-2][1].steps)):
                break
            trial = penalised(trial, len(schedule.steps) - 1, 1.001 * token.gain)
            schedule = self.follow(policy_of(search(Searches(trial, self.clock))))
        return max(found, key=lambda each: each[0])[1]

    def _optimal(self, starts: Sequence[Policy]) -> Schedule:
        known = [self.break_even, *map(self.follow, starts)]
        if not self.simulator.rock.count:
            return best_of(known)
        search = self._optimal_with_stockpile if self.simulator.stockpile else self._optimal_without_stockpile
        return nearest_break_even(self.simulator, search(known))

    def _optimal_without_stockpile(self, known: list[Schedule]) -> Schedule:
        best = optimal(self.simulator, [*known, self.lane.schedule], self.clock)
        other = best_of(self._fixed_and_grid(best.npv)) if self._cross_check else best
        if other.npv > best.npv + 1e-6 * abs(best.npv):
            return optimal(self.simulator, [other], self.clock)
        return best_of([best, other])

    def _fixed_and_grid(self, best: float) -> list[Schedule]:
        """Those methods' plans, each calculated in full only if an estimate shows that it might pass this NPV."""
        simulator, lane = self.simulator, self.lane.schedule
        plans = [vars(self).get("_fixed") or fixed(simulator, self.clock, alternative=best)]
        grid = GridRule(simulator, grid_points(simulator, None))
        estimate = simulator.run(rule_of(simulator, grid, opportunity_costs(simulator, lane)[1], len(lane.steps)))
        if not self.lane.converged or estimate.npv + 3 * abs(estimate.npv - lane.npv) > best - 1e-5 * abs(best):
            plans += [estimate, iterate(simulator, grid, self.clock).schedule]
        return plans

    def _optimal_with_stockpile(self, known: list[Schedule]) -> Schedule:
        simulator, best = self.simulator, None
        no_stockpile = Searches(Simulator(replace(simulator.problem, stockpile=None)), self.clock)
        if simulator.is_long:
            # The other methods are slow here. They come close to a converged `lane`, so it stands in for them.
            estimate = self.given(no_stockpile.lane.schedule.cutoffs())
            best = improve(simulator, best_of([*known, estimate, self._fixed]), self.clock)
            if no_stockpile.lane.converged and best.npv > estimate.npv + CLEAR_LEAD * abs(estimate.npv):
                return best
        cutoffs = no_stockpile._optimal_without_stockpile([no_stockpile.break_even]).cutoffs()
        start = best_of([*known, self.lane.schedule, self.grid().schedule, self.given(cutoffs), self._fixed])
        return best if best and best.npv >= start.npv else improve(simulator, start, self.clock)
