"""Compare a strategic schedule's published tonnes and grades with the flows of its parcels."""

from collections.abc import Hashable, Sequence
from itertools import product

import numpy as np

from orecut.audit.comparison import ROUNDING, Comparison
from orecut.audit.parameters import Columns, Published
from orecut.audit.strategic.flows import Flows, Moves, joined
from orecut.audit.strategic.rock import material_key
from orecut.model.arrays import Floats, Ints
from orecut.store.tables import Tables


class _Grouped:
    """One table's rows as arrays of periods by groups, with zeros where it has no row."""

    def __init__(
        self, check: Comparison, flows: Flows, table: str, rows: Columns, **labels: Sequence[Hashable]
    ) -> None:
        """`labels` holds the possible values of each column that names a group."""
        self.check, self.table, self.rows, self.scale = check, table, rows, flows.scale
        number = {group: at for at, group in enumerate(product(*labels.values()))}
        named = (map(material_key, rows[name]) if name == "material" else rows[name] for name in labels)
        self.group = np.array([number.get(group, -1) for group in zip(*named, strict=True)], int)
        self.period, self.shape = rows["period"].astype(int) - 1, (flows.periods, len(number))
        self.known = (self.group >= 0) & (self.period >= 0) & (self.period < flows.periods)
        check.require(f"a row of {table} has an unknown period or name", self.known.all())

    def published(self, values: Floats) -> Floats:
        found = np.zeros(self.shape)
        np.add.at(found, (self.period[self.known], self.group[self.known]), values[self.known])
        return found

    def expected(self, moves: Moves, group: Ints, per_tonne: Floats | float = 1.0) -> Floats:
        cells = moves.period * self.shape[1] + group
        sums = np.bincount(cells, moves.tonnes * per_tonne, self.shape[0] * self.shape[1])
        return sums.reshape(self.shape).astype(float)

    def tonnes(self, column: str, moves: Moves, group: Ints, per_tonne: Floats | float = 1.0) -> None:
        found, expected = self.published(self.rows[column]), self.expected(moves, group, per_tonne)
        self.check.equal(f"{self.table}.{column}", found, expected, self.scale)

    def grade(self, column: str, moves: Moves, group: Ints, grades: Floats) -> None:
        """Compared as grade × tonnes, so that the grade of a few tonnes may be off by their rounding."""
        metal, tonnes = self.expected(moves, group, grades), self.expected(moves, group)
        found = self.published(np.nan_to_num(self.rows[column])) * tonnes
        self.check.equal(f"{self.table}.{column} × tonnes", found, metal, self.scale * np.max(grades, initial=0))

    def cutoff(self, flows: Flows, moves: Moves, group: Ints) -> None:
        _cutoff(self.check, f"{self.table}.cutoff", self.published(self.rows["cutoff"]), flows, moves, group)


def _cutoff(check: Comparison, what: str, published: Floats, flows: Flows, moves: Moves, group: Ints) -> None:
    """A cut-off lies between the poorest rock in a parcel that is sent, and the poorest parcel's mean."""
    grade, spread = flows.rock.in_situ_grade[moves.parcel], flows.rock.parcels.spread[moves.parcel]
    least, most = np.full((2, *published.shape), np.inf)
    np.minimum.at(least, (moves.period, group), grade * (1 - spread))
    np.minimum.at(most, (moves.period, group), np.where(moves.tonnes > ROUNDING * flows.scale, grade, np.inf))
    fed = np.isfinite(most)
    check.between(what, np.where(fed, published, 0), np.where(fed, least, 0), np.where(fed, most, 0), 1e-3)


def _by_route(routes: Sequence[Moves]) -> tuple[Moves, Ints]:
    return joined(*routes), np.repeat(np.arange(len(routes)), [len(each.tonnes) for each in routes])


def mass_balance(flows: Flows, published: Published, tables: Tables, panels: int) -> Comparison:
    check = Comparison("mass_balance", "Every tonne mined is processed, stockpiled, dumped or left in place.")
    rock, schedule, scale = flows.rock, published.schedule, flows.scale
    depleted = flows.total(flows.mined) + flows.total(flows.diluent)
    excavated = depleted - flows.total(flows.left_in_place)
    ore = flows.total(joined(*flows.direct, flows.stockpiled))
    for name, tonnes in {
        "depleted": depleted,
        "dilution": flows.total(flows.diluent),
        "excavated": excavated,
        "processed": flows.total(joined(*flows.feed)),
        "waste": excavated - ore,
    }.items():
        check.equal(f"{name}_tonnes", schedule[f"{name}_tonnes"], tonnes, scale)
    has_ore = ore > 100 * ROUNDING * scale
    stripped = np.where(has_ore, schedule["strip_ratio"] * ore, 0)
    check.equal("strip_ratio × ore", stripped, has_ore * (excavated - ore), 100 * scale)

    benches = _Grouped(check, flows, "bench_schedule", tables.columns("bench_schedule"), panel=range(1, panels + 1))
    benches.tonnes("tonnes", flows.mined, rock.parcels.panel[flows.mined.parcel])
    benches.tonnes("ore_tonnes", flows.ore, rock.parcels.panel[flows.ore.parcel])
    benches.grade("grade", flows.ore, rock.parcels.panel[flows.ore.parcel], rock.in_situ_grade[flows.ore.parcel])
    return check


def metal_balance(flows: Flows, published: Published, tables: Tables) -> Comparison:
    check = Comparison("metal_balance", "Feed, cut-offs and product are those of the rock sent to each destination.")
    rock, production, plants = flows.rock, published.production, list(flows.plants)
    feed, plant = _by_route(flows.feed)
    sold, metal, tonnes = flows.sold(), flows.metal(feed), flows.total(feed)
    for at, name in enumerate(rock.params.deposit.products):
        check.equal(f"the quantity of {name}", production["quantity"][:, at], sold[:, at], float(sold[:, at].sum()))
        found = np.nan_to_num(production["head_grade"][:, at]) * tonnes
        check.equal(f"{name}'s head_grade × tonnes", found, metal[:, at], float(metal[:, at].sum()))
    check.equal("equivalent_weight", production["equivalent_weight"], 0 * sold + rock.params.weights)
    direct = joined(*flows.direct)
    _cutoff(check, "cutoff", published.schedule["cutoff"][:, None], flows, direct, 0 * direct.period)

    sent, route = _by_route([*flows.direct, flows.stockpiled])
    group = (rock.area[sent.parcel] * len(rock.materials) + rock.material[sent.parcel]) * (len(plants) + 1) + route
    labels = {"area": rock.areas, "material": rock.materials, "destination": [*plants, "stockpile"]}
    table = _Grouped(check, flows, "cutoffs", tables.columns("cutoffs"), **labels)  # type: ignore[arg-type]
    table.tonnes("tonnes", sent, group)
    table.grade("mean_grade", sent, group, rock.grade[sent.parcel])
    table.cutoff(flows, sent, group)

    rows = tables.columns("material_feed")
    table = _Grouped(check, flows, "material_feed", rows, material=rock.materials, destination=plants)
    group = rock.material[feed.parcel] * len(plants) + plant
    table.tonnes("tonnes", feed, group)
    table.tonnes("capacity_used", feed, group, np.concatenate([each.capacity_used for each in flows.treated]))
    table.grade("mean_grade", feed, group, rock.grade[feed.parcel])
    reclaimed, route = _by_route(flows.reclaimed)
    table.tonnes("reclaimed_tonnes", reclaimed, rock.material[reclaimed.parcel] * len(plants) + route)

    rows = tables.columns("destinations")
    rows = {name: values[rows["processes"].astype(bool)] for name, values in rows.items()}
    _Grouped(check, flows, "destinations", rows, destination=plants).tonnes("tonnes", feed, plant)
    rows = tables.columns("feed_grades")
    for name, grades in zip(rock.graded, rock.grades[feed.parcel].T, strict=True):
        own, known = {key: values[rows["element"] == name] for key, values in rows.items()}, ~np.isnan(grades)
        table = _Grouped(check, flows, f"feed_grades of {name}", own, destination=plants)
        table.grade("mean_grade", feed.where(known), plant[known], grades[known])
    return check


def stockpile_balance(flows: Flows, published: Published, tables: Tables) -> Comparison:
    check = Comparison("stockpile_balance", "Tonnes and metal in stock follow from what went in and out of each pile.")
    rock, held, stock = flows.rock, flows.held, published.stockpile
    metal_scale = float((rock.parcels.tonnes @ rock.grades[:, : rock.products]).max())
    for name, grade, moves in (
        ("stockpiled_tonnes", "stockpiled_grade", flows.stockpiled),
        ("reclaimed_tonnes", "reclaimed_grade", joined(*flows.reclaimed)),
        ("stockpile_tonnes", "mean_grade", held),
    ):
        tonnes = flows.total(moves)
        check.equal(name, published.schedule[name], tonnes, flows.scale)
        if stock:
            found = np.nan_to_num(stock[grade]) * tonnes[:, None]
            check.equal(f"the stockpile's {grade} × tonnes", found, flows.metal(moves), metal_scale)
    if stock:
        check.equal(
            "stockpile.tonnes", stock["tonnes"], 0 * flows.metal(held) + flows.total(held)[:, None], flows.scale
        )
    table = _Grouped(check, flows, "material_stock", tables.columns("material_stock"), material=rock.materials)
    table.tonnes("tonnes", held, rock.material[held.parcel])
    table.grade("mean_grade", held, rock.material[held.parcel], rock.grade[held.parcel])
    return check
