"""Seeded random deposits, as a user would write them: a configuration and its files, with any mix of options."""

import datetime as dt
import json
from dataclasses import dataclass, field

import numpy as np

METHODS = ("optimal", "lane", "grid", "fixed", "break_even", "given")
MONTHS = {"year": 12, "quarter": 3, "month": 1}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)


def csv(columns):
    cells = [["" if cell != cell else str(cell) for cell in np.asarray(each).tolist()] for each in columns.values()]
    return "\n".join([",".join(columns), *map(",".join, zip(*cells, strict=True))]) + "\n"


@dataclass
class Sample:
    keys: dict
    files: dict  # name to columns
    as_of: dt.date = dt.date(2027, 1, 1)
    scenarios: dict = field(default_factory=dict)

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, columns in self.files.items():
            (folder / name).write_text(csv(columns))
        lines = [f"scenarios = {toml(self.scenarios)}", "[deposits.mine]"]
        lines += [f"{key} = {toml(value)}" for key, value in self.keys.items()]
        (folder / "mine.toml").write_text("\n".join(lines) + "\n")
        return folder / "mine.toml"


def _bins(random, tonnes, top):
    count = random.integers(1, 9)
    edges = np.sort(random.choice(np.arange(41), count + 1, replace=False)) * top / 40
    shares = random.dirichlet(np.ones(count))
    columns = {"grade_from": edges[:-1], "grade_to": edges[1:], "tonnes": tonnes * shares}
    if random.random() < 0.5:
        columns["mean_grade"] = edges[:-1] + np.diff(edges) * random.uniform(0.1, 0.9, count)
    return columns


def _blocks(random, tonnes, products):
    count = int(random.choice([3, 12, 60, 400]))
    bench, phase = random.integers(0, random.integers(1, 7), count), random.integers(1, random.integers(2, 5), count)
    columns = {"x": np.arange(count) * 10.0, "y": np.zeros(count), "z": bench * 10.0, "phase": phase}
    columns["tonnes"] = tonnes * random.dirichlet(np.full(count, 3.0))
    richness = random.choice([0, 0.3, 1, 1, 1, 2], 7)[bench] if random.random() < 0.5 else 1.0
    decimals = random.choice([1, 2, 6])  # coarse rounding piles rock on single grades
    unestimated = (random.random(count) < random.choice([0, 0, 0.2])) & (np.arange(count) > 0)
    for name in products:
        grades = np.round(richness * random.lognormal(-0.3, random.uniform(0.2, 1.0), count), decimals)
        columns[name] = np.where(unestimated, np.nan, np.minimum(grades, 30))
    return columns


def _make_awkward(random, sample):
    """Rock that is hard on the arithmetic."""
    rock, keys = sample.files["rock.csv"], sample.keys
    grades = [name for name in keys["products"] if name in rock]
    if not grades:
        rock["mean_grade"] = np.where(random.random(len(rock["tonnes"])) < 0.5, rock["grade_from"], rock["grade_to"])
        return
    count, kind = len(rock["tonnes"]), random.integers(6)
    for name in grades:
        rock[name] = [
            np.zeros(count),  # barren
            np.full(count, 0.7),  # one grade
            0.7 * (1 + random.integers(0, 400, count) * 1e-7),  # grades that all but coincide
            np.where(np.arange(count) == 0, 90, rock[name] / 12),  # a tail a thousand times the mean
            np.where(rock["z"] == rock["z"].min(), rock[name], 0),  # ore on the lowest bench alone
            rock[name],
        ][kind]
    if kind == 5:  # a hundred benches, some of them slivers
        rock["z"] = random.integers(0, 100, count) * 10.0
        rock["tonnes"] = rock["tonnes"] * np.where(random.random(count) < 0.3, 1e-7, 1)
    if "actuals" in keys:
        sample.files["actuals.csv"]["depleted_tonnes"] = [0.3 * rock["tonnes"].sum()]


def random_deposit(seed, method=None, stockpile=None, awkward=False):
    random = np.random.default_rng(seed)

    def chance(share=0.35):
        return random.random() < share

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def listed(value, shut=False):
        """Now and then a list by period, in which a capacity may be zero for a while."""
        if not chance(0.2):
            return value
        values = value * random.uniform(0.5, 1.5, random.integers(2, 6))
        if shut and chance(0.3):
            values[random.integers(len(values) - 1)] = 0
        return values.tolist()

    tonnes, life = 10 ** random.uniform(3, 8), random.uniform(0.6, 12)
    rate, period = tonnes / life, pick("year", "year", "quarter", "month")
    names = ["cu", "au"] if chance(0.4) else ["cu"]
    files = {"rock.csv": _blocks(random, tonnes, names) if len(names) > 1 or chance(0.5) else _bins(random, tonnes, 2)}
    keys = {"period": period, "source": {"kind": "block_model", "path": "rock.csv"}}
    if "x" in files["rock.csv"]:
        keys["sequence"] = {"by": pick("none", "phase", "bench", "phase_bench")}
    else:
        keys["source"]["kind"] = "grade_distribution"

    margin = pick(0.2, 1, 1, 1, 3)
    keys["products"] = {}
    for name, units, price, content in (("cu", ("%", "t"), 3000, 0.01), ("au", ("g/t", "g"), 15, 1.0))[: len(names)]:
        product = {"grade_unit": units[0], "sale_unit": units[1], "price": listed(price * margin)}
        product |= {"recovery": random.uniform(0.6, 1), "refining_cost": listed(price * random.uniform(0, 0.15))}
        if chance():
            product["refining_capacity"] = listed(rate * content * random.uniform(0.2, 0.8), shut=True)
        if chance():
            product["price_escalation"] = random.uniform(-0.04, 0.06)
        if chance():
            product["royalty"] = random.uniform(0, 0.1)
        keys["products"][name] = product
    if len(names) > 1 and chance():
        keys["primary_product"] = "au"
    keys["mine"], keys["plant"] = {"cost": listed(random.uniform(0, 4))}, {"cost": listed(random.uniform(3, 14))}
    for stage in pick(["mine", "plant"], ["mine", "plant"], ["mine", "plant"], ["mine"], ["plant"]):
        keys[stage]["capacity"] = listed(rate * (1 if stage == "mine" else random.uniform(0.3, 0.9)), shut=True)
    economics = keys["economics"] = {
        "discount_rate": pick(0, 0.01, 0.1, 0.1, 0.25),
        "discounting": pick("elapsed", "elapsed", "period_end", "period_middle", "period_start"),
    }
    for key, value in (
        ("fixed_cost", listed(rate * random.uniform(0, 4))),
        ("cost_escalation", random.uniform(-0.02, 0.05)),
        ("capital", (rate * random.uniform(0, 5, random.integers(1, 5))).tolist()),
        ("closure_cost", listed(rate * random.uniform(0, 3))),
    ):
        if chance(0.45):
            economics[key] = value

    if chance(0.5):
        keys["dilution"] = {
            "rate": pick(0, 0.1, 0.3),
            "applies_to": pick("ore", "inventory"),
            "ore_loss": pick(0, 0.08),
            "grades": {name: random.uniform(0, 0.3) for name in names if chance()},
            "extra_processing_cost": pick(0, 0.5),
            "extra_refining_cost": pick(0, 0.5),
        }
    if chance():
        keys["rehabilitation"] = {"cost": listed(random.uniform(0, 2)), "applies_to": pick("waste", "all_material")}
    if chance(0.3):
        keys["left_in_situ"] = pick({"share": 1.0}, {"share": 0.4}, {"decay": 1.0}, {"decay": 0.3})
    if chance(0.25):
        drive = {"tonnes": tonnes * 0.02, "cost": listed(30.0)}
        keys["development"] = drive | {"capacity": listed(tonnes * 0.02 / pick(0.4, 1.0, 2.6), shut=True)}

    method = method or pick(*METHODS)
    keys["optimiser"] = {"method": method, "close_early": not chance(0.25)}
    if method == "given":
        keys["optimiser"]["cutoffs"] = np.round(random.uniform(0, 1.3, random.integers(1, 5)), 1).tolist()
    if method == "fixed" and chance():
        keys["optimiser"]["objective"] = "cash_flow"
    if method == "grid" and chance():
        keys["optimiser"]["grid"] = {"start": 0.0, "stop": 2.0, "step": 0.05}
    keys["analysis"] = {"capacity_values": False}

    sample = Sample(keys, files)
    if chance(0.4):
        start = dt.date(2026, int(random.integers(1, 13)), 1) + dt.timedelta(pick(0, 0, 0, 14, 30))
        keys["start"] = start.isoformat()
        sample.as_of = start + dt.timedelta(int(random.uniform(-1, 2.5) * 30.4 * MONTHS[period]))
        if chance(0.7):
            sample.as_of = sample.as_of.replace(day=1)
        if sample.as_of > start and chance(0.5):
            keys["actuals"] = "actuals.csv"
            depleted = tonnes * pick(0.05, 0.3, 0.3, 0.9, 1.0)
            files["actuals.csv"] = {"date": [start.isoformat()], "depleted_tonnes": [depleted]}
    if chance(0.15):
        keys["price_deck"] = "deck.csv"
        days = [dt.date(2024, 1, 1), *(sample.as_of + dt.timedelta(25 * MONTHS[period] * n) for n in range(1, 6))]
        files["deck.csv"] = {"date": list(map(str, days)), "cu": 3000 * margin * random.uniform(0.5, 1.6, len(days))}
    if chance(0.3) if stockpile is None else stockpile:
        pile = keys["stockpile"] = {"rehandling_cost": listed(random.uniform(0, 2)), "recovery_factor": pick(1.0, 0.9)}
        if chance(0.4):
            pile["capacity"] = listed(tonnes * random.uniform(0.01, 0.2))
        if len(names) == 1 and chance():
            pile["opening"] = "opening.csv"
            files["opening.csv"] = _bins(random, min(tonnes * 0.1, 0.9 * np.min(pile.get("capacity", tonnes))), 1)
    if chance(0.2):
        sample.scenarios["other"] = {"price_factor": pick(0.0, 0.7, 1.3, 1.3), "cost_factor": pick(0.9, 1.0, 1.2)}
    if awkward:
        _make_awkward(random, sample)
    return sample


def with_finances(sample, seed):
    """The same deposit with capital, tax and smelter terms."""
    random, keys = np.random.default_rng(seed), sample.keys
    tonnes, economics = float(np.sum(sample.files["rock.csv"]["tonnes"])), keys["economics"]
    options = {
        "initial_capital": tonnes * random.uniform(0, 8),
        "working_capital": tonnes * random.uniform(0, 2),
        "sustaining_capital": (tonnes * random.uniform(0, 0.1, 3)).tolist(),
        "sustaining_capital_per_tonne": random.uniform(0, 2),
        "sustaining_capital_per_tonne_mined": random.uniform(0, 0.5),
    }
    economics |= {key: value for key, value in options.items() if random.random() < 0.7}
    if random.random() < 0.5:
        economics["annual_discount_rate"] = economics.pop("discount_rate")
    keys["products"]["cu"] |= {"payable": 0.96, "concentrate_grade": 28, "treatment_cost": [20, 30], "freight_cost": 9}
    keys["tax"] = {"rate": 0.3, "depreciation_periods": int(random.integers(1, 9)), "opening_losses": tonnes / 5}
    return sample
