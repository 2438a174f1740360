"""Small phased mines for the strategic schedule: one with every option, and seeded random ones."""

import datetime as dt

import numpy as np

from support.random_deposits import Sample

GRADES = (0.0, 0.3, 0.6, 1.0, 1.8, 3.0)


def pit(seed, phases=2, benches=3):
    """Panels of 12 blocks of 100 t, oxide on the top bench. A few distinct grades keep a reference model exact."""
    random = np.random.default_rng(seed)
    phase, bench, x = (each.ravel() for each in np.indices((phases, benches, 12)))
    grade = np.minimum(random.integers(0, 4, len(x)) + random.integers(0, bench + 1), len(GRADES) - 1)
    return {
        "x": 10.0 * (x + 12 * phase),
        "y": 0 * x,
        "z": 95.0 - 10 * bench,
        "tonnes": np.full(len(x), 100),
        "phase": phase + 1,
        "rock": np.where((bench == 0) | (x < 3), "oxide", "fresh"),
        "class": np.where(x == 11, "inferred", "measured"),
        "au": np.array(GRADES)[grade],
        "arsenic": random.choice([100, 900], len(x)),
    }


def plain(seed=0):
    keys = {
        "source": {"path": "main.csv"},
        "products": {"au": {"grade_unit": "g/t", "sale_unit": "g", "price": 30, "refining_cost": 1, "recovery": 0.9}},
        "mine": {"capacity": 2500, "cost": 2},
        "plant": {"capacity": 900, "cost": 8},
        "economics": {"discount_rate": 0.12, "fixed_cost": 1500, "discounting": "period_end"},
        "optimiser": {"method": "strategic"},
        "analysis": {"capacity_values": False},
    }
    return Sample(keys, {"main.csv": pit(seed)})


def mill_and_heap(seed=0):
    """Two pits and two rocks, with a blend, dilution and a stockpile."""
    sample = plain(seed)
    keys, sample.files["north.csv"] = sample.keys, pit(seed + 1000, 1, 2)
    del keys["plant"]
    keys["source"] = {"columns": {"material": "rock"}, "waste_where": {"class": ["inferred"]}}
    keys["areas"] = {
        "main": {"source": {"path": "main.csv"}},
        "north": {"source": {"path": "north.csv"}, "haulage_cost": 1.5, "capacity": 1000, "earliest": 2},
    }
    keys["mine"] |= {"capacity": 3000, "materials": {"oxide": {"cost": 1.5}}}
    keys["mine"] |= {"cost_per_metre": 0.02, "reference_elevation": 90}
    fresh = {"cost": 9, "throughput": 0.8, "tail": {"au": 0.05}}
    keys["destinations"] = {
        "mill": {"capacity": [600, 900], "cost": 8, "max_grades": {"arsenic": 450}, "materials": {"fresh": fresh}},
        "heap": {"capacity": 400, "cost": 3, "recovery": 0.6, "materials": {"fresh": False}},
    }
    keys["elements"] = {"arsenic": {"grade_unit": "ppm"}}
    keys["sequence"] = {"max_benches": 1.5}
    keys["dilution"] = {"rate": 0.05, "ore_loss": 0.03, "grades": {"au": 0.1}}
    keys["rehabilitation"] = {"cost": 0.3}
    keys["stockpile"] = {"rehandling_cost": 0.5, "capacity": 700}
    keys["economics"] |= {"capital": [4000], "closure_cost": 800, "cost_escalation": 0.02}
    return sample


def random_mine(seed):
    """Any mix of the strategic keys. Some cannot meet all their limits."""
    random = np.random.default_rng(seed)

    def chance(share=0.3):
        return random.random() < share

    def pick(*choices):
        return choices[random.integers(len(choices))]

    sample = pick(plain, mill_and_heap)(seed)
    keys = sample.keys
    mill = keys.get("plant") or keys["destinations"]["mill"]
    keys["economics"]["discounting"] = pick("elapsed", "period_end", "period_middle", "period_start")
    for name in sample.files:
        if chance(0.5):
            sample.files[name] = pit(seed, pick(1, 2, 3), pick(1, 3, 4))
        blocks = sample.files[name]
        count = len(blocks["x"])
        blocks["au"] = np.where(random.random(count) < 0.05, np.nan, blocks["au"] * random.lognormal(0, 0.2, count))
        blocks["rock"][0], blocks["rock"][-1] = "oxide", "fresh"
        blocks |= {column: random.uniform(0.6, 1, count) for column in ("mining", "milling", "recovery", "rate", "ag")}
    options = [
        (mill, "cost_column", "milling"),
        (mill, "recovery_columns", {"au": "recovery"}),
        (mill, "throughput_column", "rate"),
        (keys["mine"], "cost_column", "mining"),
        (keys["mine"], "max_increase", pick(0, 200)),
        (keys["products"], "ag", {"grade_unit": "g/t", "sale_unit": "g", "price": 3, "recovery": 0.5, "payable": 0.9}),
        (keys["products"]["au"], "refining_capacity", 1000),
        (keys["products"]["au"], "price", [20, 45, 30]),
        (keys.setdefault("sequence", {}), "max_phases", pick(1, 2)),
        (keys["sequence"], "min_lead", pick(0.5, 1)),
        (keys["sequence"], "max_lead", pick(1, 1.5)),
        (keys["optimiser"], "close_early", False),
        (keys, "left_in_situ", {"share": 0.4}),
        (keys, "development", {"tonnes": pick(40, 100, 150), "capacity": 100, "cost": 10}),
        (keys, "rehabilitation", {"cost": 0.4, "applies_to": "all_material"}),
        (keys, "dilution", {"rate": 0.1, "extra_processing_cost": 0.5, "extra_refining_cost": 0.2}),
        (keys, "stockpile", pick({"grade_bins": [0.7]}, {"recovery_factor": 0.9}, {"grade_bins": []})),
        (keys, "tax", {"rate": 0.3, "depreciation_periods": 3}),
        (keys["economics"], "initial_capital", 9000),
        (keys["economics"], "working_capital", 2000),
        (keys["economics"], "sustaining_capital_per_tonne", 0.5),
        (keys["economics"], "sustaining_capital_per_tonne_mined", 0.2),
    ]
    if "areas" in keys:
        options += [
            (keys["areas"]["north"], "capital", 1500),
            (keys["areas"]["north"], "earliest", "2028-06-01"),
            (mill, "min_grades", {"au": 0.9}),
            (keys["destinations"]["heap"], "minimum", [0, 50, 50, 0]),
        ]
    for table, key, value in options:
        if chance():
            table[key] = value
    if "stockpile" in keys and "areas" not in keys and "ag" not in keys["products"] and chance(0.6):
        keys["stockpile"]["opening"] = "opening.csv"
        sample.files["opening.csv"] = {"grade_from": [0.3, 0.8], "grade_to": [0.8, 1.5], "tonnes": [300, 200]}
    if chance():
        keys["start"], sample.as_of = "2027-01-01", pick(dt.date(2026, 7, 1), dt.date(2027, 9, 1), dt.date(2028, 4, 1))
        if sample.as_of.year > 2026 and "areas" not in keys:
            keys["actuals"] = "actuals.csv"
            sample.files["actuals.csv"] = {"date": ["2027-06-01"], "depleted_tonnes": [pick(500, 1100)]}
    return sample
