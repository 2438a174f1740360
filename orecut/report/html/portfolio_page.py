"""The first page: the whole portfolio, one currency at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from orecut.report.charts.chart import Axis, Chart, bar_chart, category_axis, diamond, xy_chart
from orecut.report.charts.colours import BLACK, BLUE, COLOURS, GREY, ORANGE, SKY
from orecut.report.charts.value import waterfall
from orecut.report.html.parts import Column, Headline, Table, section
from orecut.report.notices import shared_source_notes
from orecut.report.run import PlannedDeposit, Run, cash_by_year, sum_known
from orecut.report.stages import main_limits
from orecut.report.units import MISSING, day, format_number, grade, money, money_scale, percent, plural
from orecut.report.valuation import baseline_names, gain_label, gain_share
from orecut.report.value_change import ValueChange, change_label, change_note, common_date, value_change
from orecut.report.wording import first_cutoffs, join_list, life_years

_MAX_COLOURS = 6
_MAX_BARS = 12


def portfolio_groups(run: Run, anchors: dict[str, str]) -> Iterator[dict[str, Any]]:
    """What the template needs for each currency."""
    for currency, deposits in run.by_currency().items():
        moved = value_change(run, currency, deposits)
        drawn = [draw(currency, deposits) for draw in (_cash_flow, _values, _scenarios)]
        charts = [chart for chart in (*drawn, _bridge(currency, deposits, moved)) if chart]
        if len(charts) % 2:
            charts[0] = replace(charts[0], wide=True)
        apart = bool(moved and moved.run_id and moved.others and moved.causes)
        yield {
            "currency": currency,
            "headlines": _headlines(run, currency, deposits, moved),
            "cautions": shared_source_notes(run, deposits),
            "parts": section([_deposits(currency, deposits, anchors, apart), *charts]),
        }


def _coverage(values: list[float]) -> str:
    known = int(np.isfinite(values).sum())
    return f"in {known} of {len(values)} deposits" if 0 < known < len(values) else ""


def _headlines(run: Run, currency: str, deposits: list[PlannedDeposit], moved: ValueChange | None) -> list[Headline]:
    gains = [each.gain for each in deposits]
    gain, whole = sum_known(gains), len(run.deposits) + len(run.left_out)
    baseline = sum_known([each.baseline_npv for each in deposits])
    npv, cash = (sum_known([each.plan[column] for each in deposits]) for column in ("npv", "total_cash_flow"))
    count = f"{len(deposits)} of {whole} deposits" if len(deposits) < whole else plural(whole, "deposit")
    headlines = [Headline("Net present value", money(npv, currency), f"{count}, before tax")]
    if np.isfinite(gain):
        note = f"{gain_share(gain, baseline)} {_coverage(gains)}".strip()
        headlines.append(
            Headline(gain_label([each.plan for each in deposits]), money(gain, currency, signed=True), note)
        )
    if moved:
        change = money(moved.change, currency, signed=True)
        headlines.append(Headline(change_label(moved.since), change, change_note(moved, currency, deposits)))
    else:
        headlines.append(Headline("Change since the last run", MISSING, "no earlier plan to compare with"))
    return [*headlines, Headline("Cash flow over the life", money(cash, currency), "undiscounted")]


def _deposits(currency: str, deposits: list[PlannedDeposit], anchors: dict[str, str], apart: bool) -> Table:
    """`apart` says that the total's change is not the sum of the deposits' own."""
    total, since = len(deposits) > 1, common_date(deposits)
    npv, cash = ([each.plan[column] for each in deposits] for column in ("npv", "total_cash_flow"))
    changes, scale = [each.change for each in deposits], money_scale(currency, npv, cash)

    def texts(heading: str, cells: list[str], last: str = "", unit: str = "", is_text: bool = False) -> Column:
        return Column(heading, cells + [last] * total, unit, is_text)

    def amounts(heading: str, values: list[float], signed: bool = False) -> None:
        if np.isfinite(values).any():
            last = scale.text(sum_known(values) if signed else sum(values), signed)
            columns.append(texts(heading, scale.texts(values, signed), last, scale.unit))

    names = [each.name for each in deposits]
    columns = [Column("Deposit", names + ["Total"] * total, is_text=True, links=[anchors[name] for name in names])]
    if any(each.status != "ok" for each in deposits):
        columns.append(texts("Status", [each.status for each in deposits], is_text=True))
    amounts("NPV", npv)
    amounts("NPV after tax", [each.plan["npv_after_tax"] for each in deposits])
    amounts(gain_label([each.plan for each in deposits]), [each.gain for each in deposits], signed=True)
    amounts(change_label(since, "Own change"), changes, signed=True)
    if not since and np.isfinite(changes).any():
        columns.append(texts("Earlier plan", [day(each.since) if each.since else MISSING for each in deposits]))
    amounts("Cash flow", cash)
    if np.isfinite(rates := [each.plan["irr"] for each in deposits]).any():
        columns.append(texts("IRR", [percent(rate) for rate in rates]))
    columns += [
        texts("Life", [format_number(life_years(each.plan), 1) for each in deposits], unit="years"),
        texts("First cut-off", [_first_cutoff(each) for each in deposits]),
        texts("Main limit", [join_list(main_limits(each) or [MISSING]) for each in deposits], is_text=True),
    ]
    note = "Own changes leave out deposits that came or went, and other runs between. The card above counts those too."
    return Table("deposits", "", columns, note if apart else "", total=total)


def _first_cutoff(deposit: PlannedDeposit) -> str:
    route, cutoff = next(iter(first_cutoffs(deposit).items()))
    return f"{grade(cutoff, deposit.plan['grade_unit'])} {route}".strip()


def _largest(sizes: list[float], most: int) -> tuple[list[int], list[int]]:
    """Those to show, largest first, and the rest, which are never just one."""
    order = np.argsort(-np.abs(sizes), kind="stable").tolist()
    return (order, []) if len(order) <= most + 1 else (order[:most], order[most:])


def _cash_flow(currency: str, deposits: list[PlannedDeposit]) -> Chart | None:
    years, cash = cash_by_year(deposits)
    if not years:
        return None
    axis = Axis("Cash flow", money_scale(currency, cash, cash.sum(axis=0)))
    shown, rest = _largest(abs(cash).sum(axis=1).tolist(), _MAX_COLOURS)
    for at, colour in zip(shown, COLOURS, strict=False):
        axis.bars(deposits[at].name, cash[at], colour)
    axis.bars(f"{len(rest)} others", cash[rest].sum(axis=0), GREY)
    if len(axis.traces) > 1:
        axis.add("Total", cash.sum(axis=0), mode="markers", marker=diamond(BLACK, 8), meta="shrinks")
    return xy_chart("portfolio_cash_flow", "Cash flow by calendar year", category_axis("Year", years), axis)


def _values(currency: str, deposits: list[PlannedDeposit]) -> Chart | None:
    npv, baseline = np.array([(each.plan["npv"], each.baseline_npv) for each in deposits]).T
    shown, rest = _largest(npv.tolist(), _MAX_BARS)
    if len(deposits) == 1:
        return None
    axis = Axis("NPV", money_scale(currency, npv, baseline))
    axis.bars("This plan", npv[shown], BLUE)
    axis.bars(f"At {baseline_names([each.plan for each in deposits])}", baseline[shown], ORANGE)
    note = f"The {len(shown)} largest of {len(deposits)} deposits." if rest else ""
    return bar_chart(
        "portfolio_npv", "NPV by deposit", [deposits[at].name for at in shown], axis, note, barmode="group"
    )


def _bridge(currency: str, deposits: list[PlannedDeposit], moved: ValueChange | None) -> Chart | None:
    if not moved or (len(deposits) == 1 and not moved.others):
        return None
    if moved.run_id and moved.since:
        first, note = f"Total of {day(moved.since)}", f"The earlier total is that of run {moved.run_id}."
    else:
        first = "These deposits’ earlier plans"
        note = "This is not from an earlier report’s total: deposits that have since failed or gone are not in it."
    steps, end = moved.causes | moved.others, f"This total, {day(deposits[0].as_of)}"
    return waterfall("portfolio_bridge", currency, (first, moved.start), steps, end, note)


def _scenarios(currency: str, deposits: list[PlannedDeposit]) -> Chart | None:
    """A scenario's total is shown only if every deposit has a value in it, in this currency."""
    values: dict[str, list[float]] = {}
    for deposit in deposits:
        plans = deposit.tables["plans"].where("currency", currency)
        for name, npv in zip(plans["scenario"], plans["npv"].tolist(), strict=True):
            values.setdefault(name, []).append(npv)
    totals = {name: sum(npvs) for name, npvs in values.items() if np.isfinite(npvs).sum() == len(deposits)}
    if len(totals) < 2 or len(deposits) == 1:
        return None
    names, note = list(totals), ""
    if len(names) > _MAX_BARS:
        ranked = sorted(names[1:], key=lambda name: -totals[name])
        names, note = [names[0], *ranked[:5], *ranked[-5:]], f"The best and worst five of {len(names):,} scenarios."
    npvs = [totals[name] for name in names]
    axis = Axis("NPV", money_scale(currency, npvs))
    axis.bars("NPV", npvs, [BLUE] + [SKY] * (len(names) - 1), text=axis.scale.texts(npvs), textposition="auto")
    return bar_chart("portfolio_scenarios", "NPV by scenario", names, axis, note, showlegend=False)
