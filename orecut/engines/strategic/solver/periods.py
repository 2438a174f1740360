"""The same problem in fewer periods: merged, to start a long life from, or the first alone, to test its limits."""

from dataclasses import replace
from typing import Any

import numpy as np

from orecut.engines.strategic.solver.problem import Cash, Floats, Limit, Periods, StrategicProblem


def merge_periods(problem: StrategicProblem, size: int) -> StrategicProblem:
    """Nearly the same problem, in periods that are `size` times as long."""
    periods, limits = problem.periods, problem.limits
    starts = np.arange(0, len(periods.length), size)
    length = np.add.reduceat(periods.length, starts)
    weight = periods.length * periods.discount
    discount = np.add.reduceat(weight, starts) / length

    def mean(values: Floats, weights: Floats = weight) -> Floats:
        weights = weights.reshape(-1, *[1] * (values.ndim - 1))
        return np.asarray(np.add.reduceat(values * weights, starts) / np.add.reduceat(weights, starts))

    def merged(limit: Limit, times: float = 1.0) -> Limit:
        return replace(limit, values=times * mean(limit.values, periods.length))

    changes: dict = {}
    for name, each in vars(limits).items():
        if isinstance(each, Limit):
            changes[name] = merged(each, size if name == "max_increase" else 1.0)
        elif isinstance(each, tuple):
            changes[name] = tuple(map(merged, each))
    cash = problem.cash
    return replace(
        problem,
        cash=Cash(
            mean(cash.dump), mean(cash.direct), mean(cash.stock), mean(cash.reclaim), mean(cash.abandon), cash.graded
        ),
        periods=Periods(
            length=length,
            discount=discount,
            fixed_cost=mean(periods.fixed_cost),
            capital=np.add.reduceat(periods.capital * periods.discount, starts) / discount,
            closure_cost=mean(periods.closure_cost),
            elapsed_rate=float(np.sqrt(1 + periods.elapsed_rate) - 1),
            delay=None if periods.delay is None else np.add.reduceat(periods.delay, starts),
        ),
        limits=replace(limits, **changes),
        areas=tuple(
            replace(
                each, earliest=round(each.earliest / size), capital=None if each.capital is None else mean(each.capital)
            )
            for each in problem.areas
        ),
    )


def first_period(problem: StrategicProblem) -> StrategicProblem:
    """The problem of one period, after which any rock may be left. Every feasible plan begins with a plan for it."""

    def cut(each: Any, by_period: tuple[str, ...]) -> Any:
        own = {name: getattr(each, name) for name in by_period}
        return replace(each, **{name: values[:1] for name, values in own.items() if values is not None})

    limits: dict = {}
    for name, each in vars(problem.limits).items():
        if isinstance(each, Limit):
            limits[name] = cut(each, ("values",))
        elif isinstance(each, tuple):
            limits[name] = tuple(cut(limit, ("values",)) for limit in each)
    return replace(
        problem,
        cash=cut(problem.cash, ("dump", "direct", "stock", "reclaim", "abandon")),
        periods=cut(problem.periods, ("length", "discount", "fixed_cost", "capital", "closure_cost", "delay")),
        limits=replace(problem.limits, **limits),
        areas=tuple(cut(each, ("capital",)) for each in problem.areas),
        mine_all=False,
    )


def split_periods(problem: StrategicProblem, size: int, extraction: Floats, last_duration: float) -> Floats:
    """Spread an extraction by merged periods evenly over the problem's own. It is not yet in order within each."""
    periods = problem.periods
    merged = np.arange(min(len(extraction) * size, len(periods.length))) // size
    time = periods.length[: len(merged)].copy()
    last = merged == merged[-1]
    time[last] = np.diff(np.minimum(time[last].cumsum(), last_duration), prepend=0.0)
    life = np.count_nonzero(time)
    working = np.maximum(time - (0.0 if periods.delay is None else periods.delay[: len(time)]), 0.0)
    share = working / np.maximum(np.bincount(merged, working), 1e-12)[merged]
    return np.asarray(extraction[merged] * share[:, None])[:life]
