"""A deposit's sheet: periods across, with live formulas from revenue down to NPV."""

from collections.abc import Iterator

import numpy as np

from orecut.report.excel import finance
from orecut.report.excel.lines import (
    FIRST_COLUMN,
    HEADER_ROWS,
    MIN_WIDTH,
    TOTAL_COLUMN,
    Line,
    agrees,
    grade_line,
    heading,
    write_lines,
)
from orecut.report.excel.sheet import Formula, Sheet, number_format, quoted
from orecut.report.excel.strategic import strategic_lines
from orecut.report.excel.styles import FACTOR, HEADER, INDENT, INPUT, SHARE, TIME, TOTAL
from orecut.report.run import PlannedDeposit, has_values, sum_known
from orecut.report.stages import limits_by_period
from orecut.report.units import unit_label
from orecut.report.wording import grade_name, humanise, several_routes
from orecut.store.schemas import SCHEMAS

_MONEY = [column.name for column in SCHEMAS["schedule"].columns if column.unit == "currency"]
_COSTS = [name for name in _MONEY if name not in ("revenue", "cash_flow", "discounted_cash_flow", "remaining_npv")]
_TONNES = ("depleted", "excavated", "waste", "dilution", "development", "stockpiled", "reclaimed", "processed")
_LEVELS = ("stockpile_tonnes", "mine_capacity", "plant_capacity")
_LABELS = {"waste": "Waste dumped", "stockpile_tonnes": "Stock held at the end"}


def _physicals(deposit: PlannedDeposit) -> Iterator[Line]:
    rows, mass = deposit.schedule, unit_label(deposit.plan["mass_unit"])
    yield heading("Time")
    yield Line("Period start", values=rows["period_start"])
    yield Line("Period end", values=rows["period_end"])
    yield Line("Time worked", f"{deposit.plan['period_unit']}s", rows["duration"], TIME, "worked", summed=True)
    if any(limits := limits_by_period(deposit)):
        style = {"align": "right", "text_wrap": True, "valign": "top"}
        yield Line("Bottleneck", values=limits, style=style)
    if has_values(rows["cutoff"]):
        yield heading("Cut-offs")
        main = (
            "Lowest cut-off of any destination"
            if deposit.processes
            else "Lowest cut-off"
            if several_routes(deposit)
            else "Cut-off"
        )
        for prefix, label in (("", main), ("break_even_", "Break-even cut-off"), ("stockpile_", "Stockpile cut-off")):
            if has_values(values := rows[f"{prefix}cutoff"]):
                yield Line(label, grade_name(deposit), values, number_format(rows["cutoff"], digits=3))
        for prefix, label in (("", "Cut-off"), ("break_even_", "Break-even cut-off")):
            if has_values(values := rows[f"{prefix}cutoff_nsr"]):
                yield grade_line(f"{label} as NSR", f"{deposit.currency}/{mass}", values)
    if has_values(rows["depleted_tonnes"]) or has_values(rows["processed_tonnes"]):
        tonnes = number_format(rows["depleted_tonnes"], rows["processed_tonnes"], digits=4)
        yield heading("Rock")
        labels = _LABELS | ({"processed": "Processed, at all destinations"} if deposit.processes else {})
        for name in (*_TONNES, *_LEVELS):
            if has_values(values := rows[f"{name}_tonnes" if name in _TONNES else name]):
                yield Line(labels.get(name, humanise(name)), mass, values, tonnes, summed=name in _TONNES)
        yield Line("Strip ratio", "waste to ore", rows["strip_ratio"], "0.00")


def _destinations(deposit: PlannedDeposit) -> Iterator[Line]:
    mass, fed = unit_label(deposit.plan["mass_unit"]), deposit.base("feed_grades").split("destination")
    tonnes = number_format(deposit.schedule["depleted_tonnes"], digits=4)
    for name, rows in deposit.destinations.items():
        yield heading(f"Destination: {name}")
        yield Line("Received", mass, rows["tonnes"], tonnes, summed=True)
        yield from (
            Line(key.capitalize(), mass, rows[key], tonnes) for key in ("minimum", "capacity") if has_values(rows[key])
        )
        if rows["processes"][0] and name in fed:
            yield grade_line("Cut-off (lowest grade received)", grade_name(deposit), rows["cutoff"], 3)
            for element, own in fed[name].split("element").items():
                grades = np.full(len(rows), np.nan)
                grades[own["period"].astype(int) - 1] = own["mean_grade"]
                yield grade_line(f"Mean grade of {element}", own.first()["grade_unit"], grades)


def _at_time_zero(deposit: PlannedDeposit) -> list[float]:
    return [float(np.nan_to_num(deposit.plan[column])) for column in ("initial_capital", "working_capital")]


def _cash(deposit: PlannedDeposit, money: str) -> Iterator[Line]:
    rows, currency = deposit.schedule, deposit.currency
    royalties = [deposit.settings["products"][product]["royalty"] for product in deposit.products]
    for at, (product, made) in enumerate(deposit.products.items()):
        units, quantity, price = made.first(), made["quantity"], made["price"]
        yield heading(f"Product: {product}")
        yield grade_line("Head grade", units["grade_unit"], made["head_grade"])
        yield Line("Quantity", units["sale_unit"], quantity, number_format(quantity, digits=4), f"q{at}", summed=True)
        if has_values(concentrate := made["concentrate_tonnes"]):
            mass = unit_label(deposit.plan["mass_unit"])
            yield Line("Concentrate", mass, concentrate, number_format(concentrate, digits=4), summed=True)
        yield Line("Price", f"{currency}/{units['sale_unit']}", price, number_format(price), f"p{at}", style=INPUT)
        if royalties[at]:
            yield Line("Royalty rate", "of revenue", numbers=SHARE, key=f"r{at}", single=royalties[at], style=INPUT)
    yield heading("Cash")
    initial, working = _at_time_zero(deposit)
    yield Line("Initial capital, at time 0", currency, numbers=money, key="initial", single=initial, style=INPUT)
    yield Line("Working capital, at time 0", currency, numbers=money, key="working", single=working, style=INPUT)
    if not deposit.products:
        # A MineLib instance gives each block one net value.
        yield Line("Value of the blocks mined", currency, rows["cash_flow"], money, "revenue", summed=True)
        formula = "={c}{revenue}"
    else:
        sales = [f"{{c}}{{q{at}}}*{{c}}{{p{at}}}" for at in range(len(deposit.products))]
        yield Line("Revenue", currency, rows["revenue"], money, "revenue", "=" + "+".join(sales), summed=True)
        due = "+".join(f"{sale}*$C${{r{at}}}" for at, sale in enumerate(sales) if royalties[at])
        for name in _COSTS:
            live = f"={due}" if due and name == "royalty" else ""
            values = np.nan_to_num(rows[name])
            # A plan dated after the start gets back working capital that it did not pay.
            returned = "=-$C${working}" if name == "working_capital" and agrees(-working, values[-1]) else ""
            yield Line(humanise(name), currency, values, money, name, live, True, style=INDENT, final=returned)
        formula = f"={{c}}{{revenue}}-SUM({{c}}{{{_COSTS[0]}}}:{{c}}{{{_COSTS[-1]}}})"
    yield Line("Cash flow", currency, rows["cash_flow"], money, "cash", formula, summed=True, style=TOTAL)


def _discounting(deposit: PlannedDeposit, money: str) -> Iterator[Line]:
    rows, settings, currency = deposit.schedule, deposit.settings, deposit.currency
    rate, unit = deposit.plan["discount_rate"], settings["period"]
    rate = rate if np.isfinite(rate) else settings["economics"]["discount_rate"]  # a run stored without that column
    calendar = deposit.calendar
    length = np.r_[calendar.first_length, np.ones(len(rows) - 1)]
    start = calendar.lead_time + np.cumsum(length) - length
    wait, term, when = {
        "elapsed": (rows["duration"], "+{c}{worked}", "the end of the time worked"),
        "period_end": (length, "+{c}{length}", "the period’s end"),
        "period_middle": (length / 2, "+{c}{length}/2", "the period’s middle"),
        "period_start": (0 * length, "", "the period’s start"),
    }[settings["economics"]["discounting"]]
    factor, remaining = "", ""
    yield heading("Discounting")
    # A MineLib instance brings its own rate, so its factors are given as they were published.
    if agrees((1 + rate) ** -(start + wait), rows["discount_factor"]):
        yield Line("Discount rate", f"a {unit}", numbers=SHARE, key="rate", single=rate, style=INPUT)
        yield Line("Time to the period’s start", f"{unit}s", start, TIME, "start")
        if "length" in term:
            yield Line("Length of the period", f"{unit}s", length, TIME, "length")
        yield Line(f"Time to {when}, for cash", f"{unit}s", start + wait, TIME, "time", "={c}{start}" + term)
        factor = "=(1+$C${rate})^(-{c}{time})"
        if agrees(np.cumsum(rows["discounted_cash_flow"][::-1])[::-1] * (1 + rate) ** start, rows["remaining_npv"]):
            remaining = "=SUM({c}{discounted}:${last}{discounted})*(1+$C${rate})^{c}{start}"
    yield Line("Discount factor", "", rows["discount_factor"], FACTOR, "factor", factor)
    discounted = rows["discounted_cash_flow"]
    yield Line(
        "Discounted cash flow", currency, discounted, money, "discounted", "={c}{cash}*{c}{factor}", True, style=TOTAL
    )
    yield Line("Remaining NPV at the period’s start", currency, rows["remaining_npv"], money, formula=remaining)


def _valuation(deposit: PlannedDeposit, money: str) -> Iterator[Line]:
    npv, currency = deposit.plan["npv"], deposit.currency
    live = sum_known(deposit.schedule["discounted_cash_flow"]) - sum(_at_time_zero(deposit))
    total = "=SUM(D{discounted}:{last}{discounted})+" + finance.AT_TIME_ZERO
    yield heading("Value")
    yield Line("NPV", currency, numbers=money, key="npv", formula=total, single=live, style={"bold": True})
    yield Line("NPV as published", currency, numbers=money, key="published", single=npv)
    yield Line(
        "Difference", currency, numbers=money, formula="=ROUND(C{npv}-C{published},2)", single=round(live - npv, 2)
    )


def write_schedule(sheet: Sheet, deposit: PlannedDeposit) -> Formula:
    """Write the sheet, and return a reference to its NPV, for the summary."""
    rows = deposit.schedule
    money = number_format(rows["revenue"], rows["cash_flow"])
    discounting = list(_discounting(deposit, money))
    # The finances need the rows of times, which a MineLib instance lacks.
    has_finances = bool(deposit.base("finances")) and any(line.key == "time" for line in discounting)
    lines = [*_valuation(deposit, money), *(finance.key_figures(deposit, money) if has_finances else ())]
    lines += [*_physicals(deposit), *(strategic_lines if deposit.has_benches else _destinations)(deposit)]
    lines += [*_cash(deposit, money), *discounting]
    lines += finance.calculations(deposit, money) if has_finances else ()
    _header(sheet, deposit)
    places = write_lines(sheet, lines, len(rows))
    return Formula(f"={quoted(sheet.name)}!C{places['npv']}", deposit.plan["npv"])


def _header(sheet: Sheet, deposit: PlannedDeposit) -> None:
    rows = deposit.schedule
    names = deposit.period_names
    headings = [
        (deposit.name, "Base scenario"),
        (None, "Unit"),
        ("Period", "Total"),
        *((period, int(name) if name.isdigit() else name) for period, name in zip(rows["period"], names, strict=True)),
    ]
    for column, cells in enumerate(headings):
        for row, cell in enumerate(cells):
            sheet.put(row, column, cell, **HEADER, align="left" if column < TOTAL_COLUMN else "right")
    largest = max(np.nansum(abs(rows[name])) for name in ("revenue", "cash_flow", "depleted_tonnes"))
    sheet.cells.set_column(0, 0, 48)
    sheet.cells.set_column(1, 1, 16)
    sheet.cells.set_column(TOTAL_COLUMN, FIRST_COLUMN + len(rows) - 1, max(len(f"{largest:,.0f}") + 2, MIN_WIDTH))
    sheet.cells.freeze_panes(HEADER_ROWS, FIRST_COLUMN)
    sheet.cells.repeat_rows(0, HEADER_ROWS - 1)
    sheet.cells.repeat_columns(0, TOTAL_COLUMN)
    sheet.cells.fit_to_pages(0, 1)
