"""Small strategic problems as arrays, and a check of a solution that shares no code with the solver."""

from dataclasses import replace

import numpy as np

from orecut.engines.strategic.solver.problem import (
    Area,
    Cash,
    Limit,
    Limits,
    Panels,
    Parcels,
    Periods,
    StrategicProblem,
)


def limit(name, values, periods, index=0):
    """A limit whose last value repeats."""
    values = np.atleast_1d(np.asarray(values, float))
    return Limit(name, np.append(values, np.full(periods, values[-1]))[:periods], index)


def make_problem(
    rock,
    periods=6,
    *,
    mine=None,
    plants=((100.0, 0.0, 1.0),),
    price=10.0,
    mining_cost=1.0,
    rate=0.1,
    fixed_cost=0.0,
    closure_cost=0.0,
    rehandling=None,
    rehabilitation=0.0,
    dilution=0.0,
    opening=(),
    **limits,
):
    """`rock` maps (area, phase, level) to parcels (tonnes, grade[, element[, material]]).

    A plant is (capacity, cost, recovery). Each further keyword is a limit of `Limits` that has one value.
    """
    keys = sorted(rock)
    area, level = np.array([key[0] for key in keys], int), np.array([key[2] for key in keys], float)
    phase = np.array([sorted({each[:2] for each in keys}).index(key[:2]) for key in keys], int)
    needs = np.argwhere((area[:, None] == area) & (phase[:, None] > phase) & (level[:, None] >= level))
    rows = [(index, *each, 0, 0)[:5] for index, key in enumerate(keys) for each in rock[key]]
    panel, tonnes, grade, element, material = np.array(rows + [(-1, *each, 0, 0)[:5] for each in opening], float).T
    feed, metal = tonnes * (1 + dilution), tonnes * grade
    _, cost, recovery = np.array([(0, *each[1:]) for each in plants], float).T
    parcels = Parcels(
        panel=panel.astype(int),
        material=material.astype(int),
        grade=grade,
        tonnes=tonnes,
        feed=feed,
        fleet_ore=feed,
        fleet_waste=tonnes,
        allowed=np.ones((len(feed), len(plants)), bool),
        use=np.repeat(feed[:, None], len(plants), axis=1),
        product=(metal[:, None] * recovery)[:, :, None],
        grades=element[:, None][:, : int(element.any())],
        quantities=np.column_stack([tonnes, feed, metal]),
    )
    prices, ones = limit("", price, periods).values, np.ones((periods, 1))
    treat = np.zeros((periods, len(plants), 3))
    treat[:, :, 1], treat[:, :, 2] = -cost, prices[:, None] * recovery
    stock = ones * [0, -mining_cost, 0]
    cash = Cash(
        dump=ones * [-mining_cost - rehabilitation, 0, 0],
        direct=treat + stock[:, None],
        stock=stock,
        reclaim=treat - [0, rehandling or 0, 0],
        abandon=ones * [0, -rehabilitation, 0],
    )
    ones = np.ones(periods)
    time = Periods(ones, (1 + rate) ** -ones.cumsum(), fixed_cost * ones, 0 * ones, closure_cost * ones)
    capacities = [
        limit(f"plant{d}.capacity", each[0], periods, d) for d, each in enumerate(plants) if each[0] is not None
    ]
    named = {name: limit(name, value, periods) for name, value in {"mine": mine, **limits}.items() if value is not None}
    every = Limits(capacities=tuple(capacities), **named)
    panels = Panels(phase, area, level, needs)
    return StrategicProblem(panels, parcels, cash, time, every, stockpile=rehandling is not None)


def with_limits(problem, **limits):
    return replace(problem, limits=replace(problem.limits, **limits))


def random_problem(seed, phases=2, benches=3, grades=4, periods=7, options=0.25):
    """A small pit, in which each option is on with the chance `options`."""
    rng = np.random.default_rng(seed)

    def on(times=1.0):
        return rng.random() < options * times

    areas, materials, blend = 1 + on(), 1 + on(), on()
    rock = {}
    for area in range(areas):
        for phase in range(phases if area == 0 else 1):
            for level in range(rng.integers(max(benches - 1, 1), benches + 1) + (phase > 0)):
                mean = rng.uniform(0.3, 1.3) * min((level + 0.6) / (phase + 1.0), 1.3)
                sizes = rng.uniform(20, 80) * rng.dirichlet(np.full(grades, 3.0))
                rock[area, phase, level] = [
                    (size, mean * rng.lognormal(0, 0.6), blend * rng.uniform(1, 9), rng.integers(materials))
                    for size in sizes
                ]
    total = sum(each[0] for parcels in rock.values() for each in parcels)
    mine = total / rng.uniform(0.35, 0.7) / periods
    mill = mine * rng.uniform(0.3, 0.7)
    plants = [([0, mill] if on(0.5) else mill, 3.0, 0.9), *([(mill / 2, 1.0, 0.5)] if on() else [])]
    stock = on(2)
    problem = make_problem(
        rock,
        periods,
        mine=mine,
        plants=plants,
        price=10 * rng.uniform(0.8, 1.3, periods) if on() else 10.0,
        rate=rng.uniform(0.05, 0.2),
        fixed_cost=mill * rng.uniform(0, 1) * on(3),
        closure_cost=mill * 0.3 * on(),
        rehandling=0.3 if stock else None,
        rehabilitation=0.2 * on(2),
        dilution=0.1 * on(2),
        opening=[(mill / 2, 0.7, 4 * blend), (mill / 3, 0.2, 6 * blend)] if stock and on() else (),
        stockpile=mill * rng.uniform(0.9, 1.5) if stock and on() else None,
        max_benches=rng.choice([1, 1.5, 2]) * max(benches / 3, 1) if on() else None,
        max_increase=mine / 5 if on(0.6) else None,
        min_lead=rng.choice([1, 2]) if on(0.6) else None,
        max_lead=rng.choice([2, 3]) if on(0.6) else None,
        max_phases=rng.choice([1, 2]) if on(0.6) else None,
    )
    problem = with_limits(
        problem,
        max_grades=(limit("max_grades", rng.uniform(4, 5.5), periods),) if blend else (),
        minimums=(limit("minimum", [0, mill * 0.6], periods),) if on(0.6) else (),
        refining=(limit("refining", mill * 0.9, periods),) if on(0.6) else (),
        areas=(limit("area.capacity", mine / 3, periods, 1),) if areas > 1 and on(2) else (),
        previous_tonnes=mine / 2 if on(2) else None,
    )
    time = problem.periods
    if on():
        time = replace(time, length=np.append(0.6, time.length[1:]))
    if on(0.4):
        time = replace(time, delay=np.append(0.3, np.zeros(periods - 1)))
    extra = (Area(1, int(rng.integers(3)), "earliest", np.full(periods, mill * rng.uniform(0, 2))),)
    return replace(
        problem,
        periods=time,
        areas=extra if areas > 1 and on(2) else (),
        recovery_factor=1.0,
        mine_all=bool(on(0.3)),
    )


def phase_depths(problem, mined):
    """By period and phase: depth in benches, and whether it is started and unfinished. Levels have no gaps."""
    panels = problem.panels
    members = panels.phase[:, None] == np.unique(panels.phase)
    sunk = mined @ members
    return panels.level[members.argmax(axis=0)] + sunk, (sunk > 1e-9) & (sunk < members.sum(axis=0) - 1e-7)


def _assert_within(used, most, name):
    assert np.all(used <= most + 1e-6 * np.abs(most) + 1e-9), f"{name}: {used} > {most}"


def _check_order(problem, shares, working):
    panels, limits, life, mined = problem.panels, problem.limits, len(shares), shares.cumsum(axis=0)
    assert shares.min(initial=0) >= 0 and mined.max(initial=0) <= 1 + 1e-7
    assert not problem.mine_all or mined[-1].min() > 1 - 1e-7
    if not len(panels.phase):
        return
    chain = [(each + 1, each) for each in np.flatnonzero(np.diff(panels.phase) == 0)]
    for panel, needed in [*chain, *panels.needs]:
        assert not np.any((mined[:, panel] > 0) & (mined[:, needed] < 1 - 1e-7)), "precedence"
    sunk = shares @ (panels.phase[:, None] == np.unique(panels.phase))
    if limits.max_benches:
        _assert_within(sunk.max(axis=1), limits.max_benches.values[:life] * working, "max_benches")
    if limits.max_phases:
        _assert_within((sunk > 0).sum(axis=1), limits.max_phases.values[:life], "max_phases")
    depth, active = phase_depths(problem, mined)
    area = panels.area[np.unique(panels.phase, return_index=True)[1]]
    for period, phase in np.argwhere(active[:, :-1] & active[:, 1:] & (area[:-1] == area[1:])):
        lead = depth[period, phase] - depth[period, phase + 1]
        assert not limits.min_lead or lead >= limits.min_lead.values[period] - 1e-6, "min_lead"
        assert not limits.max_lead or lead <= limits.max_lead.values[period] + 1e-6, "max_lead"


def check(problem, solution):
    """Assert that the solution meets every limit and has its value. Returns tonnes fed by period and destination."""
    parcels, cash, periods, limits = problem.parcels, problem.cash, problem.periods, problem.limits
    shares, life, count = solution.extraction, len(solution.extraction), parcels.allowed.shape[1]
    time = np.append(periods.length[: life - 1], solution.last_duration)
    assert min(0.02, periods.length[life - 1]) - 1e-12 <= time[-1] <= periods.length[life - 1]
    working = time - (0 if periods.delay is None else periods.delay[:life])
    _check_order(problem, shares, working)
    assert solution.routes.min(initial=0) >= 0 and np.allclose(solution.routes.sum(axis=2), 1, atol=1e-12)
    in_pit, area = parcels.panel >= 0, np.append(problem.panels.area, -1)[parcels.panel]
    held, value, fed = (~in_pit).astype(float), 0.0, []
    before = np.inf if limits.previous_tonnes is None else limits.previous_tonnes
    for t in range(life):
        sent, drawn = np.zeros((len(held), count + 2)), np.zeros((len(held), count))
        sent[in_pit] = shares[t, parcels.panel[in_pit], None] * solution.routes[t, solution.grade_class[in_pit]]
        piled = solution.pile >= 0
        drawn[piled] = held[piled, None] * solution.reclaim[t, solution.pile[piled]]
        held = held - drawn.sum(axis=1) + sent[:, count]
        direct, both = sent[:, :count], sent[:, :count] + drawn
        assert held.min() > -1e-9 and not both[~parcels.allowed].any() and not held[~piled].any()
        assert problem.stockpile or not sent[:, count].any()
        fleet = sent[:, :-1].sum(axis=1) * parcels.fleet_ore + sent[:, -1] * parcels.fleet_waste
        fed.append(parcels.feed @ both)
        for each, rock in [(limits.mine, in_pit), *((each, area == each.index) for each in limits.areas)]:
            if each:
                _assert_within(fleet[rock].sum(), each.values[t] * working[t], each.name)
        for flow, worked in ((both, time[t]), (direct, working[t])):
            for each in limits.capacities:
                _assert_within((flow * parcels.use)[:, each.index].sum(), each.values[t] * worked, each.name)
            recovered = direct + (flow - direct) * problem.recovery_factor
            for each in limits.refining:
                _assert_within(
                    (recovered * parcels.product[:, :, each.index]).sum(), each.values[t] * worked, each.name
                )
        for each in limits.minimums:
            _assert_within(-fed[-1][each.index], -each.values[t] * time[t], each.name)
        for sign, each in [*((1, each) for each in limits.max_grades), *((-1, each) for each in limits.min_grades)]:
            if fed[-1][each.index] > 0:
                mean = np.average(parcels.grades[:, each.grade], weights=both[:, each.index] * parcels.feed)
                _assert_within(sign * mean, sign * each.values[t], each.name)
        if limits.stockpile:
            _assert_within(held @ parcels.feed, limits.stockpile.values[t], "stockpile")
        if limits.max_increase:
            _assert_within(fleet.sum() / periods.length[t], before + limits.max_increase.values[t], "max_increase")
            before = fleet.sum() / periods.length[t]
        rates = np.vstack([cash.direct[t], cash.stock[t], cash.dump[t], cash.reclaim[t]])
        money = (np.hstack([sent, drawn]) * (parcels.quantities @ rates.T)).sum()
        money -= periods.fixed_cost[t] * time[t] + periods.capital[t]
        for each in problem.areas:
            worked = np.flatnonzero(shares[:, problem.panels.area == each.index].any(axis=1))
            assert worked.min(initial=life + each.earliest) >= each.earliest
            money -= each.capital[t] if each.capital is not None and t in worked[:1] else 0.0
        if t == life - 1:
            money += held @ parcels.quantities @ cash.abandon[t] - periods.closure_cost[t]
        value += money * periods.discount[t] * (1 + periods.elapsed_rate) ** (periods.length[t] - time[t])
    assert np.isclose(value, solution.value, rtol=1e-8, atol=1e-8), (value, solution.value)
    assert solution.bound is None or solution.bound >= value - 1e-7 * abs(value), (solution.bound, value)
    return np.array(fed)
