"""The strategic model written a second time, parcel by parcel, and solved exactly. For tiny pits only.

Stock is kept parcel by parcel, and cash is discounted by whole periods.
"""

import itertools
from dataclasses import replace

import highspy
import numpy as np


class _Exact:
    """One length of life."""

    def __init__(self, problem, life):
        self.problem, self.life, self.highs = problem, life, highspy.Highs()
        highs, periods, self.panels = self.highs, problem.periods, range(len(problem.panels.phase))
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 1e-7)
        self.time = [*periods.length[: life - 1].tolist(), highs.addVariable(0.02, periods.length[life - 1])]
        self.delay = [0.0] * life if periods.delay is None else periods.delay.tolist()
        self.share = [[highs.addVariable(0, 1) for _ in self.panels] for _ in range(life)]
        self.finished = [[highs.addBinary() for _ in self.panels] for _ in range(life)]
        self.mined = [[highs.qsum(self.share[s][i] for s in range(t + 1)) for i in self.panels] for t in range(life)]
        self.value = highs.expr()
        self.at_most(self.delay[life - 1], self.time[-1])
        self.add_order()
        self.add_routing()
        highs.setObjective(self.value, highspy.ObjSense.kMaximize)

    def at_most(self, used, most):
        self.highs.addConstr(self.highs.expr() + used - most <= 0)

    def add_order(self):
        problem, highs, limits, panels = self.problem, self.highs, self.problem.limits, self.problem.panels
        self.pairs = [*((i + 1, i) for i in np.flatnonzero(np.diff(panels.phase) == 0)), *panels.needs]
        phases = [np.flatnonzero(panels.phase == each) for each in np.unique(panels.phase)]
        for t, (share, mined, finished) in enumerate(zip(self.share, self.mined, self.finished, strict=True)):
            for i in self.panels:
                self.at_most(finished[i], mined[i])
                self.at_most(mined[i], 1)
                self.at_most(float(problem.mine_all and t == self.life - 1), mined[i])
            for i, needed in self.pairs:
                self.at_most(mined[i], finished[needed])
            sunk = [highs.qsum(share[i] for i in members) for members in phases]
            for each in sunk if limits.max_benches else ():
                self.at_most(each, float(limits.max_benches.values[t]) * (self.time[t] - self.delay[t]))
            if limits.max_phases:
                worked = [highs.addBinary() for _ in phases]
                self.at_most(highs.qsum(worked), float(limits.max_phases.values[t]))
                for i in self.panels:
                    self.at_most(share[i], worked[panels.phase[i]])
            for ahead, behind in itertools.pairwise(phases if limits.min_lead or limits.max_lead else ()):
                if panels.area[ahead[0]] == panels.area[behind[0]]:
                    begun = highs.addBinary()
                    self.at_most(mined[behind[0]], begun)
                    lead = highs.qsum(mined[i] for i in ahead) - highs.qsum(mined[i] for i in behind)
                    free = 50 * (1 - begun + finished[ahead[-1]] + finished[behind[-1]])
                    if limits.min_lead:
                        self.at_most(float(limits.min_lead.values[t]), lead + free)
                    if limits.max_lead:
                        self.at_most(lead - free, float(limits.max_lead.values[t]))
        for area in problem.areas:
            opens = [highs.addBinary() for _ in range(self.life)]
            for t in range(self.life):
                for i in np.flatnonzero(panels.area == area.index):
                    self.at_most(self.mined[t][i], highs.qsum(opens[: t + 1]) if t >= area.earliest else 0)
                if area.capital is not None:
                    self.value -= float(area.capital[t] * problem.periods.discount[t]) * opens[t]

    def total(self, amounts, variables):
        return self.highs.qsum(float(amount) * each for amount, each in zip(amounts, variables, strict=True))

    def may_stock(self, t):
        """Rock is stockpiled only if reclaiming it could pay or ease a limit, and not to put its rehabilitation off."""
        parcels, cash, limits = self.problem.parcels, self.problem.cash, self.problem.limits
        discount = self.problem.periods.discount
        later = (cash.reclaim[t + 1 :] @ parcels.quantities.T * discount[t + 1 :, None, None]).max((0, 1), initial=-1e9)
        useful = later + discount[t] * parcels.quantities @ (cash.stock[t] - cash.dump[t]) > 0
        if t + 1 < len(discount):
            useful |= bool(limits.minimums)
            for each in limits.max_grades:
                useful |= parcels.grades[:, each.grade] < each.values[t]
        return useful & self.problem.stockpile

    def add_routing(self):
        problem, highs, total = self.problem, self.highs, self.total
        parcels, cash, periods, limits = problem.parcels, problem.cash, problem.periods, problem.limits
        area, every = np.append(problem.panels.area, -1)[parcels.panel], range(parcels.allowed.shape[1])
        held, before = [float(panel < 0) for panel in parcels.panel], limits.previous_tonnes
        for t in range(self.life):
            direct, drawn = (
                [[highs.addVariable(0, int(ok)) for ok in parcels.allowed[:, d]] for d in every] for _ in "12"
            )
            stock, dump = (
                [highs.addVariable(0, int(ok)) for ok in self.may_stock(t)],
                [highs.addVariable() for _ in held],
            )
            ore = [highs.qsum(direct[d][p] for d in every) + stock[p] for p in range(len(held))]
            for p, panel in enumerate(parcels.panel):
                highs.addConstr(ore[p] + dump[p] - (self.share[t][panel] if panel >= 0 else 0) == 0)
                reclaimed = highs.qsum(drawn[d][p] for d in every)
                self.at_most(reclaimed, held[p])
                held[p] = stock[p] - reclaimed + held[p]
            time, working = self.time[t], self.time[t] - self.delay[t]
            fleet = total(parcels.fleet_ore, ore) + total(parcels.fleet_waste, dump)
            if limits.mine:
                self.at_most(fleet, float(limits.mine.values[t]) * working)
            for each in limits.areas:
                inside = area == each.index
                used = total(parcels.fleet_ore * inside, ore) + total(parcels.fleet_waste * inside, dump)
                self.at_most(used, float(each.values[t]) * working)
            if limits.max_increase:
                rate = fleet * float(1 / periods.length[t])
                if before is not None:
                    self.at_most(rate, before + float(limits.max_increase.values[t]))
                before = rate
            for flows, worked in (((direct, drawn), time), ((direct,), working)):
                for each in limits.capacities:
                    used = highs.qsum(total(parcels.use[:, each.index], flow[each.index]) for flow in flows)
                    self.at_most(used, float(each.values[t]) * worked)
                for each in limits.refining:
                    made = [total(parcels.product[:, d, each.index], flow[d]) for flow in flows for d in every]
                    self.at_most(highs.qsum(made), float(each.values[t]) * worked)
            for each in limits.minimums:
                fed = total(parcels.feed, direct[each.index]) + total(parcels.feed, drawn[each.index])
                self.at_most(float(each.values[t]) * time, fed)
            for each in limits.max_grades:
                over = parcels.feed * (parcels.grades[:, each.grade] - each.values[t])
                self.at_most(total(over, direct[each.index]) + total(over, drawn[each.index]), 0)
            if limits.stockpile:
                self.at_most(total(parcels.feed, held), float(limits.stockpile.values[t]))
            flows = [*zip(cash.direct[t], direct, strict=True), *zip(cash.reclaim[t], drawn, strict=True)]
            flows += [(cash.stock[t], stock), (cash.dump[t], dump), (cash.abandon[t] * (t == self.life - 1), held)]
            money = highs.qsum(total(parcels.quantities @ rates, flow) for rates, flow in flows)
            outlay = periods.capital[t] + periods.closure_cost[t] * (t == self.life - 1)
            self.value += float(periods.discount[t]) * (money - float(periods.fixed_cost[t]) * time - float(outlay))

    def best(self):
        self.highs.run()
        solved = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.highs.getObjectiveValue() if solved else -np.inf


def exact_value(problem):
    """The optimum, by branch and bound on every length of life. Minus infinity if no plan is feasible."""
    return max(_Exact(problem, life).best() for life in range(1, len(problem.periods.length) + 1))


def value_with_duration(problem, life, duration):
    """The optimum under `elapsed` discounting for one life and last duration, which fix every discount factor."""
    periods, discount = problem.periods, problem.periods.discount.copy()
    discount[life - 1] *= (1 + periods.elapsed_rate) ** (periods.length[life - 1] - duration)
    model = _Exact(replace(problem, periods=replace(periods, discount=discount)), life)
    model.highs.changeColBounds(model.time[-1].index, duration, duration)
    return model.best()


def enumerated_value(problem):
    """The optimum, from a linear programme for every length of life and every way to finish the panels in order."""
    best = -np.inf
    for life in range(1, len(problem.periods.length) + 1):
        model = _Exact(problem, life)
        model.highs.setContinuous([each for period in model.finished for each in period])
        for finish in itertools.product(range(life + 1), repeat=len(model.panels)):
            if all(finish[panel] >= finish[needed] for panel, needed in model.pairs):
                for t, i in itertools.product(range(life), model.panels):
                    model.highs.changeColBounds(model.finished[t][i].index, t >= finish[i], t >= finish[i])
                best = max(best, model.best())
    return best
