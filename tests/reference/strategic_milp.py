"""The strategic schedule as a plain mixed-integer programme that imports nothing from orecut.

It reads a deposit's keys and its blocks. Cash is counted at each period's end, and the plan starts at `start`.
Run it on a study for a reference value (a minute or more for each life of a real pit):

    python tests/reference/strategic_milp.py CONFIG DEPOSIT LIFE [LIFE ...]
"""

import sys
import tomllib
from collections import defaultdict
from pathlib import Path

import highspy
import numpy as np
import pandas as pd

SALE_UNITS = {("g/t", "g"): 1.0, ("%", "t"): 0.01, ("%", "lb"): 1e4 / 453.59237, ("g/t", "oz"): 1 / 31.1034768}


def merged(under, over):
    return under | {key: merged(under.get(key, {}), new) if type(new) is dict else new for key, new in over.items()}


def at(values, period):
    return np.atleast_1d(values)[: period + 1][-1].item()


def read_blocks(keys, folder, classes):
    """Blocks with their area, material and grade class. A material with few distinct grades keeps them all apart."""
    areas = keys.get("areas", {"": {}})
    paths = {name: merged(keys.get("source", {}), area.get("source", {}))["path"] for name, area in areas.items()}
    blocks = pd.concat(
        [pd.read_csv(folder / path).assign(area=name) for name, path in paths.items()], ignore_index=True
    )
    source = keys.get("source", {})
    blocks["material"] = blocks.get(source.get("columns", {}).get("material"), "")
    worth = sum(
        blocks[name] * SALE_UNITS[each["grade_unit"], each["sale_unit"]] * each["recovery"] * at(each["price"], 0)
        for name, each in keys["products"].items()
    )
    exact = blocks.groupby([*keys["products"], *keys.get("elements", {})]).ngroup()
    blocks["grade_class"] = (
        exact if exact.max() < classes else (np.sqrt(worth / worth.quantile(0.97)).clip(0, 1) * classes).astype(int)
    )
    for column, values in source.get("waste_where", {}).items():
        blocks.loc[blocks[column].isin(values), "grade_class"] = -1
    mine = keys["mine"]
    blocks["depth_cost"] = mine.get("cost_per_metre", 0) * (mine.get("reference_elevation", 0) - blocks.z).clip(0)
    return blocks


class Programme:
    """One life. `share[panel][t]` is mined in period t, and flows are in diluted tonnes."""

    def __init__(self, keys, blocks, life):
        self.keys, self.blocks, self.life, self.highs = keys, blocks, life, highspy.Highs()
        self.highs.silent()
        self.unit = blocks.tonnes.sum() / 100  # keeps the coefficients near 1
        self.worked = [1.0] * (life - 1) + [self.highs.addVariable(0.02, 1)]
        self.escalation = (1 + keys["economics"].get("cost_escalation", 0)) ** np.arange(life)
        self.revenue, self.costs, self.mined = [[] for _ in range(life)], [[] for _ in range(life)], defaultdict(list)
        self.rehabilitation = keys.get("rehabilitation", {}).get("cost", 0)
        self.extraction()
        self.routing()
        self.fleet()

    def limit(self, terms, table, key, t):
        if key in table and terms:
            self.highs.addConstr(self.highs.qsum(terms) <= at(table[key], t) / self.unit * self.worked[t])

    def mining_cost(self, material, t):
        return at(self.keys["mine"].get("materials", {}).get(material, self.keys["mine"])["cost"], t)

    def extraction(self):
        highs, periods, sequence = self.highs, range(self.life), self.keys.get("sequence", {})
        panels = dict(list(self.blocks.groupby(["area", "phase", "z"])))
        self.share = {panel: [highs.addVariable(0, 1) for _ in periods] for panel in panels}
        finished = {panel: [highs.addBinary() for _ in periods] for panel in panels}
        phases = {panel[:2] for panel in panels}
        for (area, phase, z), rock in panels.items():
            share = self.share[area, phase, z]
            for t in periods:
                done = highs.qsum(share[: t + 1])
                highs.addConstr(finished[area, phase, z][t] <= done)
                highs.addConstr(done <= (t + 1 >= self.keys.get("areas", {}).get(area, {}).get("earliest", 1)) * 1.0)
                for other in (each for each in phases if each[0] == area and each[1] <= phase):
                    above = [p for p in panels if p[:2] == other and p[2] >= z and p != (area, phase, z)]
                    if above:
                        highs.addConstr(done <= finished[min(above)][t])
                cost = rock.material.map(lambda name, t=t: self.mining_cost(name, t)) + rock.depth_cost
                self.costs[t].append(float((cost + self.rehabilitation) @ rock.tonnes) / self.unit * share[t])
                self.mined[area, t].append(float(rock.tonnes.sum()) / self.unit * share[t])
        for t in periods:
            active = []
            for phase in sorted(phases):
                sunk = highs.qsum(self.share[panel][t] for panel in panels if panel[:2] == phase)
                if "max_benches" in sequence:
                    highs.addConstr(sunk <= sequence["max_benches"] * self.worked[t])
                if "max_phases" in sequence:
                    active.append(highs.addBinary())
                    highs.addConstr(sunk <= len(panels) * active[-1])
            if active:
                highs.addConstr(highs.qsum(active) <= sequence["max_phases"])

    def routing(self):
        highs, keys, dilution = self.highs, self.keys, self.keys.get("dilution", {})
        rate, kept, stockpile = dilution.get("rate", 0), 1 - dilution.get("ore_loss", 0), keys.get("stockpile")
        routes, feeds, stocks = (
            keys.get("destinations") or {"plant": keys["plant"]},
            defaultdict(list),
            defaultdict(list),
        )
        for (area, material, _), rock in self.blocks.query("grade_class >= 0").groupby(
            ["area", "material", "grade_class"]
        ):
            grades = {
                name: (np.average(rock[name], weights=rock.tonnes) + rate * dilution.get("grades", {}).get(name, 0))
                / (1 + rate)
                for name in (*keys["products"], *keys.get("elements", {}))
            }
            own = {name: route.get("materials", {}).get(material, {}) for name, route in routes.items()}
            takers = {name: routes[name] | terms for name, terms in own.items() if terms is not False}
            held, by_panel = 0.0, rock.groupby(["area", "phase", "z"]).tonnes.sum() / self.unit * kept * (1 + rate)
            for t in range(self.life):
                direct, reclaimed = (
                    {name: highs.addVariable(0, top) for name in takers} for top in (np.inf, np.inf if stockpile else 0)
                )
                stocked = highs.addVariable(0, np.inf if stockpile else 0)
                ore = highs.qsum([*direct.values(), stocked])
                highs.addConstr(ore <= highs.qsum(tonnes * self.share[panel][t] for panel, tonnes in by_panel.items()))
                self.mined[area, t].append(rate / (1 + rate) * ore)
                haulage = at(keys.get("areas", {}).get(area, {}).get("haulage_cost", 0), t)
                self.costs[t].append(
                    (haulage + (rate * self.mining_cost(material, t) - self.rehabilitation) / (1 + rate)) * ore
                )
                for name, terms in takers.items():
                    feeds[name, t].append((direct[name] + reclaimed[name], grades, terms))
                    self.costs[t].append(at((stockpile or {}).get("rehandling_cost", 0), t) * reclaimed[name])
                held = held + stocked - highs.qsum(reclaimed.values())
                highs.addConstr(held >= 0)
                stocks[t].append(held)
            self.costs[-1].append(self.rehabilitation * held)
        for (name, t), feed in feeds.items():
            self.process(routes[name], feed, t)
        for t, held in stocks.items() if "capacity" in (stockpile or {}) else ():
            highs.addConstr(highs.qsum(held) <= at(stockpile["capacity"], t) / self.unit)

    def process(self, route, feed, t):
        self.limit([flow * (1 / terms.get("throughput", 1)) for flow, _, terms in feed], route, "capacity", t)
        for key, sign in (("max_grades", 1), ("min_grades", -1)):
            for name, limit in route.get(key, {}).items():
                excess = (float(sign * (grades[name] / at(limit, t) - 1)) * flow for flow, grades, _ in feed)
                self.highs.addConstr(self.highs.qsum(excess) <= 0)
        self.costs[t] += [at(terms["cost"], t) * flow for flow, _, terms in feed]
        for name, product in self.keys["products"].items():
            sold = self.highs.qsum(
                float(max(grades[name] - terms.get("tail", {}).get(name, 0), 0))
                * terms.get("recovery", product["recovery"])
                * SALE_UNITS[product["grade_unit"], product["sale_unit"]]
                * flow
                for flow, grades, terms in feed
            )
            self.limit([sold], product, "refining_capacity", t)
            price = at(product["price"], t) * (1 + product.get("price_escalation", 0)) ** t
            self.revenue[t].append(price * (1 - product.get("royalty", 0)) * sold)
            self.costs[t].append(at(product.get("refining_cost", 0), t) * sold)

    def fleet(self):
        areas, mine, before = self.keys.get("areas", {"": {}}), self.keys["mine"], None
        for t in range(self.life):
            for name, area in areas.items():
                self.limit(self.mined[name, t], area, "capacity", t)
            total = self.highs.qsum(term for name in areas for term in self.mined[name, t])
            self.limit([total], mine, "capacity", t)
            if t and "max_increase" in mine:
                self.highs.addConstr(total - before <= mine["max_increase"] / self.unit)
            before = total

    def solve(self, seconds):
        """The best NPV found, and the bound on it."""
        highs, economics, terms = self.highs, self.keys["economics"], []
        for t in range(self.life):
            lump = at([*economics.get("capital", []), 0], t) + economics.get("closure_cost", 0) * (t == self.life - 1)
            overheads = (at(economics.get("fixed_cost", 0), t) * self.worked[t] + lump) * (1 / self.unit)
            cash = highs.qsum(self.revenue[t]) - float(self.escalation[t]) * (highs.qsum(self.costs[t]) + overheads)
            terms.append((1 + economics["discount_rate"]) ** -(t + 1) * cash)
        highs.setOptionValue("time_limit", float(seconds))
        highs.setOptionValue("mip_rel_gap", 1e-6)
        highs.maximize(highs.qsum(terms))
        info = highs.getInfo()
        return info.objective_function_value * self.unit, info.mip_dual_bound * self.unit


def optimum(config, deposit, lives, classes=60, seconds=300):
    """The best NPV over these lives, and a bound on it."""
    study = tomllib.loads(Path(config).read_text("utf-8"))
    keys = merged(study.get("defaults", {}), study["deposits"][deposit])
    blocks = read_blocks(keys, Path(config).parent, classes)
    return tuple(np.max([Programme(keys, blocks, life).solve(seconds) for life in lives], axis=0).tolist())


if __name__ == "__main__":
    print("NPV {:,.0f}, bound {:,.0f}".format(*optimum(*sys.argv[1:3], map(int, sys.argv[3:]))))
