"""From settings to the ledger's arrays: lists, escalation, price decks and a short first period end here."""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from orecut.config.calendar import Calendar
from orecut.config.limits import MAX_PERIODS
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.operation import Dilution
from orecut.config.schema.portfolio import Variant
from orecut.config.units import content
from orecut.engines.cutoff import problem
from orecut.engines.cutoff.problem import Bins, PeriodParameters, Problem
from orecut.errors import InputError, PlanError
from orecut.model.arrays import Floats
from orecut.model.inventory import Inventory, PriceDeck

_NO_DILUTION = Dilution.model_validate({})


@dataclass(frozen=True)
class Case:
    """All that one optimisation depends on, as it stands at the as-of date."""

    variant: Variant
    calendar: Calendar
    inventory: Inventory
    opening: Inventory | None = None
    deck: PriceDeck | None = None
    development_left: float = 0.0
    weights: Floats | None = None  # those that ranked the inventory, if not this variant's own


def by_period(values: tuple[float, ...] | None, skipped: int, periods: int) -> Floats:
    """A list from the plan's first period on, its last value repeating. No list means no limit."""
    if values is None:
        return np.full(periods, math.inf)
    spread = np.full(periods, float(values[-1]))
    listed = values[skipped : skipped + periods]
    spread[: len(listed)] = listed
    return spread


def _growth(rate: float, calendar: Calendar, periods: int) -> Floats:
    # The horizon runs far past any sensible life, where steep escalation would overflow.
    return np.exp(np.minimum(math.log1p(rate) * (calendar.skipped + np.arange(periods)), 300.0))


def prices(variant: Variant, calendar: Calendar, deck: PriceDeck | None, periods: int) -> Floats:
    """Periods by products. A deck's price is that of the period's first planned day, and is not escalated."""
    rows = [bisect_right(deck.dates, calendar.first_day(index)) - 1 for index in range(periods)] if deck else []
    columns = []
    for name, product in variant.deposit.products.items():
        column = np.full(periods, math.nan)
        if product.price is not None:
            column = by_period(product.price, calendar.skipped, periods)
            column *= _growth(product.price_escalation, calendar, periods)
        if deck and name in deck.prices:
            column = np.where(np.array(rows) < 0, column, np.array(deck.prices[name])[rows])
        if math.isnan(column[0]):
            raise InputError(
                f"{variant.deposit.price_deck}: has no price for {name!r} on {calendar.first_day(0)}. "
                f"Add a column {name!r} with a row dated then or earlier, or give products.{name}.price."
            )
        columns.append(column * variant.primary_price_factor if name == variant.deposit.primary else column)
    return np.column_stack(columns) * variant.price_factor


def cost_index(variant: Variant, calendar: Calendar, periods: int) -> Floats:
    return _growth(variant.deposit.economics.cost_escalation, calendar, periods) * variant.cost_factor


def _refining_costs(variant: Variant, calendar: Calendar, periods: int) -> Floats:
    deposit = variant.deposit
    extra = by_period((deposit.dilution or _NO_DILUTION).extra_refining_cost, calendar.skipped, periods)
    columns = [
        by_period(product.refining_cost, calendar.skipped, periods) + extra * (name == deposit.primary)
        for name, product in deposit.products.items()
    ]
    return np.column_stack(columns) * cost_index(variant, calendar, periods)[:, None]


def recovered(deposit: Deposit) -> Floats:
    """Sale units of each product won from one tonne at a grade of 1."""
    return np.array(
        [
            content(deposit.mass_unit, each.grade_unit, each.sale_unit) * each.recovery
            for each in deposit.products.values()
        ]
    )


def royalties(deposit: Deposit) -> Floats:
    return np.array([product.royalty for product in deposit.products.values()])


def grade_values(variant: Variant, calendar: Calendar, deck: PriceDeck | None) -> Floats:
    """What a grade of 1 of each product earns in a tonne of feed, net, in the plan's first period."""
    deposit = variant.deposit
    net = prices(variant, calendar, deck, 1)[0] * (1 - royalties(deposit)) - _refining_costs(variant, calendar, 1)[0]
    return np.asarray(net * recovered(deposit))


def equivalent_weights(variant: Variant, calendar: Calendar, deck: PriceDeck | None) -> Floats:
    """Each product's worth in grade of the primary product. One that loses money adds nothing to the ranking."""
    deposit = variant.deposit
    primary = list(deposit.products).index(deposit.primary)
    values = np.maximum(grade_values(variant, calendar, deck), 0)
    if values[primary] > 0:
        return np.asarray(values / values[primary])
    if values.any():
        raise PlanError(
            f"The primary product {deposit.primary!r} earns nothing after royalty, refining cost and recovery, so "
            "cut-offs cannot be stated in its grade. Check its price, or name another `primary_product`."
        )
    return np.eye(len(values))[primary]


def _periods_to_pass(amount: float, capacity: tuple[float, ...] | None, calendar: Calendar) -> float:
    """Periods in which a stage can be the bottleneck, at most."""
    if capacity is None or amount <= 0:
        return 0.0
    listed = capacity[calendar.skipped : -1]
    # Another stage may limit the roomy periods, so the list's capacity is not counted on.
    return len(listed) + amount / capacity[-1]


def _horizon(case: Case, diluent: Floats) -> int:
    """More periods than any policy can take: in each but the last, some stage works at its capacity."""
    deposit, calendar = case.variant.deposit, case.calendar
    rate = (deposit.dilution or _NO_DILUTION).rate
    rock = float(case.inventory.tonnes.sum())
    feed = rock * (1 + rate)
    metal = case.inventory.tonnes @ case.inventory.grades + rock * rate * diluent
    mined = feed
    if case.opening is not None:
        feed += float(case.opening.tonnes.sum())
        metal = metal + case.opening.tonnes @ case.opening.grades
    stages = {
        "mine.capacity": (mined, deposit.mine.capacity),
        "plant.capacity": (feed, deposit.plant.capacity),
        "development.capacity": (case.development_left, deposit.development.capacity if deposit.development else None),
    }
    for (name, product), amount in zip(deposit.products.items(), metal * recovered(deposit), strict=True):
        stages[f"products.{name}.refining_capacity"] = (float(amount), product.refining_capacity)
    lives = {key: _periods_to_pass(amount, capacity, calendar) for key, (amount, capacity) in stages.items()}
    slowest = max(lives, key=lambda key: lives[key])
    if lives[slowest] > MAX_PERIODS:
        amount, capacity = stages[slowest]
        assert capacity is not None
        raise PlanError(
            f"{slowest} is {capacity[-1]:,.10g} a {deposit.period}, so passing all {amount:,.0f} would take "
            f"{lives[slowest]:,.0f} {deposit.period}s, and the limit is {MAX_PERIODS:,}. Check the units of that "
            "capacity and of the file's tonnes, filter the model to the pit with source.where, or use a longer period."
        )
    return int(sum(lives.values())) + 4


def period_parameters(variant: Variant, calendar: Calendar, deck: PriceDeck | None, periods: int) -> PeriodParameters:
    deposit, economics = variant.deposit, variant.deposit.economics
    index = cost_index(variant, calendar, periods)

    def limit(values: tuple[float, ...] | None) -> Floats:
        return by_period(values, calendar.skipped, periods)

    def cost(values: tuple[float, ...] | None) -> Floats:
        return limit(values or (0.0,)) * index

    length = np.ones(periods)
    length[0] = calendar.first_length
    development, stockpile = deposit.development, deposit.stockpile
    return PeriodParameters(
        length=length,
        price=prices(variant, calendar, deck, periods),
        refining_cost=_refining_costs(variant, calendar, periods),
        refining_capacity=np.column_stack([limit(each.refining_capacity) for each in deposit.products.values()]),
        mining_cost=cost(deposit.mine.cost),
        mine_capacity=limit(deposit.mine.capacity),
        processing_cost=cost(deposit.plant.cost) + cost((deposit.dilution or _NO_DILUTION).extra_processing_cost),
        plant_capacity=limit(deposit.plant.capacity),
        rehabilitation_cost=cost(deposit.rehabilitation.cost if deposit.rehabilitation else None),
        development_cost=cost(development.cost if development else None),
        development_capacity=limit(development.capacity if development else None),
        rehandling_cost=cost(stockpile.rehandling_cost if stockpile else None),
        stockpile_capacity=limit(stockpile.capacity if stockpile else None),
        fixed_cost=cost(economics.fixed_cost),
        capital=cost((*economics.capital, 0.0)) * length,
        closure_cost=cost(economics.closure_cost),
        discount_rate=economics.discount_rate,
        discounting=economics.discounting,
        lead_time=calendar.lead_time,
    )


def _bins(rock: Inventory) -> Bins:
    return Bins(rock.increment, rock.grade_from, rock.grade_to, rock.tonnes, rock.grades, rock.estimated)


def build_problem(case: Case) -> Problem:
    deposit = case.variant.deposit
    dilution, left = deposit.dilution or _NO_DILUTION, deposit.left_in_situ
    diluent = np.array([dilution.grades.get(name, 0.0) for name in deposit.products])
    stockpile = None
    if deposit.stockpile:
        opening = None if case.opening is None else _bins(case.opening)
        stockpile = problem.Stockpile(deposit.stockpile.recovery_factor, opening)
    weights = equivalent_weights(case.variant, case.calendar, case.deck) if case.weights is None else case.weights
    return Problem(
        bins=_bins(case.inventory),
        terms=period_parameters(case.variant, case.calendar, case.deck, _horizon(case, diluent)),
        products=problem.Products(recovered(deposit), royalties(deposit), weights),
        dilution=problem.Dilution(dilution.rate, dilution.applies_to, diluent, dilution.ore_loss),
        rehabilitate_all=bool(deposit.rehabilitation and deposit.rehabilitation.applies_to == "all_material"),
        left_share=(left.share or 0.0) if left else 0.0,
        left_decay=left.decay if left else None,
        development_tonnes=case.development_left,
        stockpile=stockpile,
        close_early=deposit.optimiser.close_early,
    )
