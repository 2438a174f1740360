"""From the configuration to prices, costs and capacities by period: lists, escalation and price decks end here."""

import math
from bisect import bisect_right
from dataclasses import replace
from typing import Any

import numpy as np

from orecut.config.calendar import Calendar
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Variant
from orecut.config.units import content
from orecut.errors import InputError, PlanError
from orecut.model.arrays import Floats
from orecut.model.case import Case
from orecut.model.inventory import PriceDeck
from orecut.model.parameters import Finance, PeriodParameters, Products


def by_period(values: tuple[float, ...] | None, skipped: int, periods: int) -> Floats:
    """A list from the plan's first period on, its last value repeating. No list means no limit."""
    if values is None:
        return np.full(periods, math.inf)
    spread = np.full(periods, float(values[-1]))
    listed = values[skipped : skipped + periods]
    spread[: len(listed)] = listed
    return spread


def _by_product(columns: list[Floats], periods: int) -> Floats:
    return np.array(columns).reshape(-1, periods).T


def _growth(rate: float, calendar: Calendar, periods: int) -> Floats:
    # The horizon runs far past any sensible life, where steep escalation would overflow.
    return np.exp(np.minimum(math.log1p(rate) * (calendar.skipped + np.arange(periods)), 300.0))


def prices(variant: Variant, calendar: Calendar, deck: PriceDeck | None, periods: int) -> Floats:
    """Currency per sale unit, by period and product. A deck gives the price of a period's first day, not escalated."""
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
    return _by_product(columns, periods) * variant.price_factor


def cost_index(variant: Variant, calendar: Calendar, periods: int) -> Floats:
    """What multiplies every cost: (1 + escalation)^n in the nth period after `start`, times the scenario's factor."""
    return _growth(variant.deposit.economics.cost_escalation, calendar, periods) * variant.cost_factor


def _product_costs(key: str, variant: Variant, calendar: Calendar, periods: int) -> Floats:
    listed = [by_period(getattr(each, key), calendar.skipped, periods) for each in variant.deposit.products.values()]
    return _by_product(listed, periods) * cost_index(variant, calendar, periods)[:, None]


def _smelter_costs(variant: Variant, calendar: Calendar, periods: int) -> list[Floats]:
    """Treatment and freight, each in currency per sale unit, by period and product."""
    ratios = concentrate_ratios(variant.deposit)
    return [_product_costs(key, variant, calendar, periods) * ratios for key in ("treatment_cost", "freight_cost")]


def _refining_costs(variant: Variant, calendar: Calendar, periods: int) -> Floats:
    """With treatment and freight."""
    deposit, (treatment, freight) = variant.deposit, _smelter_costs(variant, calendar, periods)
    extra = by_period(deposit.diluted.extra_refining_cost, calendar.skipped, periods)
    extra = np.outer(
        extra * cost_index(variant, calendar, periods), [name == deposit.primary for name in deposit.products]
    )
    return _product_costs("refining_cost", variant, calendar, periods) + extra + treatment + freight


def sale_units(deposit: Deposit) -> Floats:
    """Sale units of each product that are paid for in one tonne at a grade of 1, if all is recovered."""
    products = deposit.products.values()
    return np.array([content(deposit.mass_unit, each.grade_unit, each.sale_unit) * each.payable for each in products])


def recovered(deposit: Deposit) -> Floats:
    """Sale units of each product sold from one tonne at a grade of 1."""
    return sale_units(deposit) * [each.recovery for each in deposit.products.values()]


def concentrate_ratios(deposit: Deposit) -> Floats:
    """Tonnes of concentrate for each sale unit sold, by product. Zero with no `concentrate_grade`."""
    return 1 / (sale_units(deposit) * [each.concentrate_grade or math.inf for each in deposit.products.values()])


def capital_by_period(variant: Variant, calendar: Calendar, periods: int) -> tuple[Floats, Floats]:
    """Listed capital and sustaining capital, each in currency for a whole period."""
    economics, index = variant.deposit.economics, cost_index(variant, calendar, periods)
    listed, sustaining = (*economics.capital, 0.0), economics.sustaining_capital
    return by_period(listed, calendar.skipped, periods) * index, by_period(
        sustaining, calendar.skipped, periods
    ) * index


def royalties(deposit: Deposit) -> Floats:
    """Each product's royalty, as a fraction of its revenue."""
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
            f"The primary product {deposit.primary!r} earns nothing after royalty, smelter terms and recovery, so "
            "cut-offs cannot be stated in its grade. Check its price, or name another `primary_product`."
        )
    return np.eye(len(values))[primary]


def period_parameters(variant: Variant, calendar: Calendar, deck: PriceDeck | None, periods: int) -> PeriodParameters:
    """Prices, costs and capacities for each period of a plan.

    Parameters
    ----------
    variant
        The deposit, with its scenario's factors on prices and costs.
    calendar
        Lists and escalation count from its `start`, and the arrays from its as-of date.
    deck
        Prices by date, in currency per sale unit. They replace the configured ones.
    periods
        How many periods to cover.
    """
    deposit, economics = variant.deposit, variant.deposit.economics
    index = cost_index(variant, calendar, periods)

    def limit(values: tuple[float, ...] | None) -> Floats:
        return by_period(values, calendar.skipped, periods)

    def cost(values: tuple[float, ...] | None) -> Floats:
        return limit(values or (0.0,)) * index

    length = np.ones(periods)
    length[0] = calendar.first_length
    development, stockpile = deposit.development, deposit.stockpile
    capital, sustaining = capital_by_period(variant, calendar, periods)
    at_time_zero = variant.cost_factor if calendar.elapsed <= 0 else 0.0
    finance = Finance(
        at_time_zero * economics.initial_capital,
        at_time_zero * economics.working_capital,
        variant.cost_factor * economics.working_capital,
        sustaining,
        cost(economics.sustaining_capital_per_tonne_mined),
        cost(economics.sustaining_capital_per_tonne),
        *_smelter_costs(variant, calendar, periods),
    )
    processing_cost = cost(deposit.plant.cost) + cost(deposit.diluted.extra_processing_cost)
    return PeriodParameters(
        length=length,
        price=prices(variant, calendar, deck, periods),
        refining_cost=_refining_costs(variant, calendar, periods),
        refining_capacity=_by_product([limit(each.refining_capacity) for each in deposit.products.values()], periods),
        mining_cost=cost(deposit.mine.cost) + finance.sustaining_mined,
        mine_capacity=limit(deposit.mine.capacity),
        processing_cost=processing_cost + finance.sustaining_processed,
        plant_capacity=limit(deposit.plant.capacity),
        rehabilitation_cost=cost(deposit.rehabilitation.cost if deposit.rehabilitation else None),
        development_cost=cost(development.cost if development else None),
        development_capacity=limit(development.capacity if development else None),
        rehandling_cost=cost(stockpile.rehandling_cost if stockpile else None),
        stockpile_capacity=limit(stockpile.capacity if stockpile else None),
        fixed_cost=cost(economics.fixed_cost) + sustaining,
        capital=capital * length,
        closure_cost=cost(economics.closure_cost) - finance.working_capital_returned,
        discount_rate=economics.rate_per(deposit.period),
        discounting=economics.discounting,
        lead_time=calendar.lead_time,
        finance=finance,
    )


def case_parameters(case: Case[Any], periods: int) -> PeriodParameters:
    """`period_parameters` on the case's random path of prices, if it has one."""
    parameters = period_parameters(case.variant, case.calendar, case.deck, periods)
    if case.price_multiples is None:
        return parameters
    return replace(parameters, price=parameters.price * case.price_multiples.take(range(periods), 0, mode="clip"))


def products_of(deposit: Deposit, weights: Floats) -> Products:
    """The products' terms. `weights` are the equivalent grade of a grade of 1 of each, in the primary's unit."""
    return Products(recovered(deposit), royalties(deposit), weights)
