"""Rules for planning from today: the actuals and the price deck, against the calendar and the inventory."""

import datetime as dt
import math
import statistics
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

from orecut.checks.rules import Rule, Severity, limit_rule
from orecut.config.calendar import MONTHS, Calendar, months_between
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Variant
from orecut.inputs.side_files.period_means import period_means
from orecut.model.inventory import Actuals, PriceDeck

# Reported tonnes are rounded, so their sum may slightly exceed the inventory.
_ROUNDING = 1e-6
_FAR_MONTHS = 13  # yearly rows are never this far apart
_STALE_DECK_MONTHS = 12
_FAR_PRICE = 10  # times
_OVER_CAPACITY = 1.5  # times
_FAR_FROM_MEAN = 0.03


def _rule(check: str, excess: float, failure: str, success: str, severity: Severity = "warning") -> Rule:
    """Fails if `excess` is above zero."""
    return limit_rule(check, severity, excess, 0, failure, success)


def _deck_price_rules(deposit: Deposit, first: dt.date, deck: PriceDeck) -> Iterator[Rule]:
    row = max(bisect_right(deck.dates, first) - 1, 0)
    configured = {name: own[0] for name in deck.prices if (own := deposit.products[name].price)}

    def price(name: str) -> str:
        instead = f", in place of the configured {configured[name]:,.6g}" if name in configured else ""
        return f"{name} is planned at {deck.prices[name][row]:,.6g} per {deposit.products[name].sale_unit}{instead}"

    ages = {name: months_between(end, first) for name, end in deck.ends.items()}
    stale = [name for name, age in ages.items() if age > _STALE_DECK_MONTHS]
    causes = [
        f"ended {ages[name] / 12:.1f} years before the plan starts on {first}, yet {price(name)}" for name in stale
    ]
    failure = f"{deposit.price_deck}: {'; and '.join(causes)}. Add newer prices, or remove `price_deck`."
    yield _rule("price_deck_not_stale", len(stale), failure, "The deck does not end long before the plan starts.")
    far = [
        name
        for name, usual in configured.items()
        if usual and not usual / _FAR_PRICE < deck.prices[name][row] < usual * _FAR_PRICE
    ]
    failure = (
        f"{deposit.price_deck}: {'; and '.join(map(price, far))}. If the deck is in another unit, state it in "
        "file_formats.price_deck.units. Otherwise fix or remove the configured price."
    )
    yield _rule("price_deck_near_configured_price", len(far), failure, "No deck price is far from the configured one.")


def _finer_deck_rule(deposit: Deposit, calendar: Calendar, deck: PriceDeck) -> Rule:
    causes = []
    for name, column in deck.prices.items():
        means = period_means(dict(zip(deck.dates, column, strict=True)), calendar)
        used = [(first, column[bisect_right(deck.dates, first) - 1], mean) for first, _, mean in means if mean]
        if far := [(abs(price / mean - 1), first, price, mean) for first, price, mean in used]:
            share, first, price, mean = max(far)
            cause = (
                f"{name} is planned at {price:,.6g} from {first}, {share:.0%} from that period's mean of {mean:,.6g}"
            )
            causes += [cause] * (share > _FAR_FROM_MEAN)
    failure = (
        f"{deposit.price_deck}: has several prices in a {deposit.period}, and a period takes that of its first day: "
        f"{'; and '.join(causes)}. Give one row for each {deposit.period}, with its mean, or set a shorter `period`."
    )
    return _rule("price_deck_matches_periods", len(causes), failure, "Each period's price is near its mean.")


def deck_rules(variant: Variant, base: Deposit, calendar: Calendar, deck: PriceDeck | None) -> Iterator[Rule]:
    if deck is None:
        return
    deposit, first = variant.deposit, calendar.first_day(0)
    yield _rule(
        "price_deck_starts_in_time",
        (deck.dates[0] - first).days,
        f"{deposit.price_deck}: begins on {deck.dates[0]}, after the plan's first day, {first}. Periods that begin "
        "before the deck take the configured price. Add a row dated on or before the first day.",
        f"The deck runs from {deck.dates[0]} to {deck.dates[-1]}, and its last row holds from then on.",
    )
    yield from _deck_price_rules(deposit, first, deck)
    yield _finer_deck_rule(deposit, calendar, deck)
    varied = [
        key
        for name in deck.prices
        for field in ("price", "price_escalation")
        if (key := f"products.{name}.{field}") in deposit.sensitivity
        or (
            deposit.price_deck == base.price_deck
            and getattr(deposit.products[name], field) != getattr(base.products.get(name), field, None)
        )
    ]
    failure = (
        f"{', '.join(varied)} is varied, but the price deck {deposit.price_deck} overrides it. "
        "Vary `price_factor` instead, which scales the deck."
    )
    success = "No scenario or sensitivity varies a price that the deck overrides."
    yield _rule("varied_prices_take_effect", len(varied), failure, success, "error")
    escalated = [name for name in deck.prices if deposit.products[name].price_escalation]
    failure = (
        f"price_escalation does not apply to {', '.join(escalated)}, which {deposit.price_deck} prices. "
        "Put the escalation in the deck, or remove the key."
    )
    yield _rule(
        "deck_prices_not_escalated", len(escalated), failure, "No product has both a deck price and price escalation."
    )


def _dates_rules(path: str | None, calendar: Calendar, dates: tuple[dt.date, ...]) -> Iterator[Rule]:
    months = [months_between(first, second) for first, second in pairwise(dates)]
    interval = max(round(statistics.median(months[-3:])), 1) if months else MONTHS[calendar.period]
    late = months_between(dates[-1], calendar.as_of) - interval
    failure = (
        f"{path}: is stale: its last row before {calendar.as_of} is dated {dates[-1]}. "
        "Rock mined since then is planned again. Add the missing rows."
    )
    yield _rule("actuals_not_stale", late, failure, f"The last actuals are dated {dates[-1]}.")
    # History by the year and then by the month is ordinary, so a gap must stand out from those on both sides.
    whole = list(map(round, months))
    gaps = [
        f"{dates[at]} and {dates[at + 1]}"
        for at in range(1, len(whole))
        if whole[at] >= 2 * max(whole[at - 1], *whole[at + 1 : at + 2], 1)
    ]
    failure = (
        f"{path}: has no rows between {'; '.join(gaps[:3])}, though it reports more often than that. "
        "Add the missing rows, with 0 for a stoppage, or fix a mistyped date."
    )
    yield _rule("actuals_without_gaps", len(gaps), failure, "The actuals have no gap.")
    failure = (
        f"{path}: has rows from {dates[0]}, before the start on {calendar.start}, and they count as mined. "
        "Remove them if the model leaves that rock out already."
    )
    yield _rule(
        "actuals_after_start", (calendar.start - dates[0]).days, failure, "No actuals are dated before the start."
    )


def _capacity_rule(deposit: Deposit, calendar: Calendar, past: Actuals) -> Rule:
    """A row may be dated at either end of its span, so it is allowed the time from the row before to the row after."""
    capacity = max(deposit.mine.capacity or [math.inf])
    days = [min(deposit.start or dt.date.min, past.dates[0]), *past.dates, calendar.as_of]
    rows = []
    for before, day, after, tonnes in zip(days, past.dates, days[2:], past.tonnes["depleted_tonnes"], strict=False):
        most = capacity * max(months_between(before, after), 1) / MONTHS[calendar.period]
        if tonnes > _OVER_CAPACITY * most and day >= (deposit.start or day):
            rows.append(f"{tonnes:,.0f} {deposit.mass_unit} on {day}, where mine.capacity allows at most {most:,.0f}")
    failure = f"{deposit.actuals}: reports {'; '.join(rows[:3])}. Check the figure, its unit and its date."
    return _rule("actuals_within_capacity", len(rows), failure, "No row of actuals is far above the mine's capacity.")


def later_rows_rules(deposit: Deposit, calendar: Calendar, actuals: Actuals) -> Rule:
    """A backfill ignores later rows, but one that is far beyond the rest has a mistyped year."""
    dates = sorted([calendar.as_of, *actuals.dates])
    far = [day for before, day in pairwise(dates) if day > calendar.as_of and months_between(before, day) > _FAR_MONTHS]
    failure = (
        f"{deposit.actuals}: has a row dated {far[0] if far else ''}, over a year after both the as-of date and the "
        "row before it. Its tonnes are not counted as mined. Check the year."
    )
    return _rule("actuals_not_far_ahead", len(far), failure, "No actuals are dated far ahead.")


def state_rules(deposit: Deposit, depleted: float, development_left: float) -> Iterator[Rule]:
    """What a mine that is already under way must report besides its depletion."""
    if deposit.development:
        yield _rule(
            "development_reported",
            development_left if depleted else 0,
            f"Rock is reported as mined, yet {development_left:,.0f} {deposit.mass_unit} of development are still to "
            "be driven before any more. Report all development_tonnes since the start, or lower development.tonnes.",
            "No rock is reported as mined before its development.",
        )
    if deposit.stockpile:
        yield _rule(
            "stockpile_reported",
            0 if deposit.stockpile.opening else depleted,
            "Rock is reported as mined, and the stockpile is taken to be empty. Give its balance at the as-of date in "
            "stockpile.opening.",
            "The stockpile's balance is given, or nothing has been mined.",
        )


def actuals_rules(
    deposit: Deposit, calendar: Calendar, past: Actuals | None, mined: float | None, developing: bool
) -> Iterator[Rule]:
    """`past` holds the rows dated before the as-of date, and `mined` the tonnes that the model flags, if it does."""
    if past is None or not past.dates:
        if deposit.start and not mined:
            elapsed = 0 if developing and past is None else calendar.elapsed
            failure = (
                f"The operation started on {calendar.start}, but nothing is reported as depleted before "
                f"{calendar.as_of}, so the whole inventory is planned. Report it in `actuals`, or in a `mined` column."
            )
            yield _rule("actuals_not_stale", elapsed, failure, "No ore is due to have been mined yet.")
        return
    by_date = past.by_date()
    yield from _dates_rules(deposit.actuals, calendar, by_date.dates)
    yield _capacity_rule(deposit, calendar, by_date)
    if mined is not None:
        failure = (
            f"The model flags its mined blocks, so the tonnes in {deposit.actuals} are not taken off again. "
            "They serve for development, and for comparison with the plan."
        )
        depleted = sum(past.tonnes["depleted_tonnes"])
        yield _rule("one_record_of_depletion", depleted, failure, "Only the model records depletion.")
    elif deposit.dilution and deposit.dilution.rate:
        failure = (
            f"{deposit.actuals}: has no dilution_tonnes, so all its depleted tonnes come off the inventory. "
            "If they include dilution, add that column."
        )
        lacking = "dilution_tonnes" not in past.tonnes
        yield _rule("actuals_report_dilution", lacking, failure, "Reported dilution is not taken off the inventory.")


def depletion_rules(deposit: Deposit, depleted: float, inventory: float) -> Rule:
    failure = (
        f"{deposit.actuals}: reports {depleted:,.0f} {deposit.mass_unit} depleted (less dilution), which exceeds the "
        f"inventory of {inventory:,.0f} {deposit.mass_unit}. Check that its rows are not cumulative, that the units "
        "match, and that the model is not already depleted."
    )
    success = f"{depleted:,.0f} of {inventory:,.0f} {deposit.mass_unit} are reported as depleted."
    return _rule("actuals_within_inventory", depleted - inventory * (1 + _ROUNDING), failure, success, "error")
