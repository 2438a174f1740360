"""A deposit's sheet: periods across, with live formulas from revenue down to NPV."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from orecut.report.excel.sheet import Formula, Sheet, number_format, quoted
from orecut.report.excel.styles import FACTOR, HEADER, HEADING, INDENT, INPUT, SHARE, TIME, TOTAL
from orecut.report.run import Array, PlannedDeposit, has_values, sum_known
from orecut.report.stages import limits_by_period
from orecut.report.units import period_names, unit_label
from orecut.report.wording import grade_name, humanise
from orecut.store.schemas import SCHEMAS

_MONEY = [column.name for column in SCHEMAS["schedule"].columns if column.unit == "currency"]
_COSTS = _MONEY[_MONEY.index("revenue") + 1 : _MONEY.index("cash_flow")]
_TONNES = ("depleted", "excavated", "waste", "dilution", "development", "stockpiled", "reclaimed", "processed")
_LEVELS = ("stockpile_tonnes", "mine_capacity", "plant_capacity")
_LABELS = {"waste": "Waste dumped", "stockpile_tonnes": "Stock held at the end"}
_HEADER_ROWS, _TOTAL, _FIRST = 2, 2, 3
_NARROWEST = 14


@dataclass(frozen=True)
class _Line:
    """A row. In formulas, {key} is the number of the row with that key, {c} this column and {last} the last."""

    label: str
    unit: str = ""
    values: Sequence[Any] | Array = ()
    numbers: str = ""
    key: str = ""
    formula: str = ""
    summed: bool = False
    single: float | None = None  # one figure, in the column of totals
    style: dict[str, Any] = field(default_factory=dict)


def _heading(label: str) -> _Line:
    return _Line(label, style=HEADING)


def _grade(label: str, unit: str, values: Array, digits: int = 4) -> _Line:
    return _Line(label, unit_label(unit), values, number_format(values, digits=digits))


def _agrees(ours: Array, published: Array) -> bool:
    return bool(np.allclose(ours, published, rtol=1e-9, atol=1e-9 * abs(published).max()))


def _physicals(deposit: PlannedDeposit) -> Iterator[_Line]:
    rows, mass = deposit.schedule, unit_label(deposit.plan["mass_unit"])
    yield _heading("Time")
    yield _Line("Period start", values=rows["period_start"])
    yield _Line("Period end", values=rows["period_end"])
    yield _Line("Time worked", f"{deposit.plan['period_unit']}s", rows["duration"], TIME, "worked", summed=True)
    if any(limits := limits_by_period(deposit)):
        style = {"align": "right", "text_wrap": True, "valign": "top"}
        yield _Line("Bottleneck", values=limits, key="limits", style=style)
    if has_values(rows["cutoff"]):
        yield _heading("Cut-offs")
        main = "Lowest cut-off of any destination" if deposit.processes else "Cut-off"
        for prefix, label in (("", main), ("break_even_", "Break-even cut-off"), ("stockpile_", "Stockpile cut-off")):
            if has_values(values := rows[f"{prefix}cutoff"]):
                yield _Line(label, grade_name(deposit), values, number_format(rows["cutoff"], digits=3))
    if has_values(rows["depleted_tonnes"]) or has_values(rows["processed_tonnes"]):
        tonnes = number_format(rows["depleted_tonnes"], rows["processed_tonnes"], digits=4)
        yield _heading("Rock")
        labels = _LABELS | ({"processed": "Processed, at all destinations"} if deposit.processes else {})
        for name in (*_TONNES, *_LEVELS):
            if has_values(values := rows[f"{name}_tonnes" if name in _TONNES else name]):
                yield _Line(labels.get(name, humanise(name)), mass, values, tonnes, summed=name in _TONNES)
        yield _Line("Strip ratio", "waste to ore", rows["strip_ratio"], "0.00")


def _destinations(deposit: PlannedDeposit) -> Iterator[_Line]:
    mass, fed = unit_label(deposit.plan["mass_unit"]), deposit.base("feed_grades").split("destination")
    tonnes = number_format(deposit.schedule["depleted_tonnes"], digits=4)
    for name, rows in deposit.destinations.items():
        yield _heading(f"Destination: {name}")
        yield _Line("Received", mass, rows["tonnes"], tonnes, summed=True)
        yield from (
            _Line(key.capitalize(), mass, rows[key], tonnes) for key in ("minimum", "capacity") if has_values(rows[key])
        )
        if rows["processes"][0] and name in fed:
            yield _grade("Cut-off (lowest grade received)", grade_name(deposit), rows["cutoff"], 3)
            for element, own in fed[name].split("element").items():
                grades = np.full(len(rows), np.nan)
                grades[own["period"].astype(int) - 1] = own["mean_grade"]
                yield _grade(f"Mean grade of {element}", own.first()["grade_unit"], grades)


def _cash(deposit: PlannedDeposit, money: str) -> Iterator[_Line]:
    rows, currency = deposit.schedule, deposit.currency
    royalties = [deposit.settings["products"][product]["royalty"] for product in deposit.products]
    for at, (product, made) in enumerate(deposit.products.items()):
        units, quantity, price = made.first(), made["quantity"], made["price"]
        yield _heading(f"Product: {product}")
        yield _grade("Head grade", units["grade_unit"], made["head_grade"])
        yield _Line("Quantity", units["sale_unit"], quantity, number_format(quantity, digits=4), f"q{at}", summed=True)
        yield _Line("Price", f"{currency}/{units['sale_unit']}", price, number_format(price), f"p{at}", style=INPUT)
        if royalties[at]:
            yield _Line("Royalty rate", "of revenue", numbers=SHARE, key=f"r{at}", single=royalties[at], style=INPUT)
    yield _heading("Cash")
    if not deposit.products:
        # A MineLib instance gives each block one net value.
        yield _Line("Value of the blocks mined", currency, rows["cash_flow"], money, "revenue", summed=True)
        formula = "={c}{revenue}"
    else:
        sales = [f"{{c}}{{q{at}}}*{{c}}{{p{at}}}" for at in range(len(deposit.products))]
        yield _Line("Revenue", currency, rows["revenue"], money, "revenue", "=" + "+".join(sales), summed=True)
        due = "+".join(f"{sale}*$C${{r{at}}}" for at, sale in enumerate(sales) if royalties[at])
        for name in _COSTS:
            live = f"={due}" if due and name == "royalty" else ""
            yield _Line(humanise(name), currency, np.nan_to_num(rows[name]), money, name, live, True, style=INDENT)
        formula = f"={{c}}{{revenue}}-SUM({{c}}{{{_COSTS[0]}}}:{{c}}{{{_COSTS[-1]}}})"
    yield _Line("Cash flow", currency, rows["cash_flow"], money, "cash", formula, summed=True, style=TOTAL)


def _discounting(deposit: PlannedDeposit, money: str) -> Iterator[_Line]:
    rows, settings, currency = deposit.schedule, deposit.settings, deposit.currency
    rate, unit = settings["economics"]["discount_rate"], settings["period"]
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
    yield _heading("Discounting")
    # A MineLib instance brings its own rate, so its factors are given as they were published.
    if _agrees((1 + rate) ** -(start + wait), rows["discount_factor"]):
        yield _Line("Discount rate", f"a {unit}", numbers=SHARE, key="rate", single=rate, style=INPUT)
        yield _Line("Time to the period’s start", f"{unit}s", start, TIME, "start")
        if "length" in term:
            yield _Line("Length of the period", f"{unit}s", length, TIME, "length")
        yield _Line(f"Time to {when}, for cash", f"{unit}s", start + wait, TIME, "time", "={c}{start}" + term)
        factor = "=(1+$C${rate})^(-{c}{time})"
        if _agrees(np.cumsum(rows["discounted_cash_flow"][::-1])[::-1] * (1 + rate) ** start, rows["remaining_npv"]):
            remaining = "=SUM({c}{discounted}:${last}{discounted})*(1+$C${rate})^{c}{start}"
    yield _Line("Discount factor", "", rows["discount_factor"], FACTOR, "factor", factor)
    discounted = rows["discounted_cash_flow"]
    yield _Line(
        "Discounted cash flow", currency, discounted, money, "discounted", "={c}{cash}*{c}{factor}", True, style=TOTAL
    )
    yield _Line("Remaining NPV at the period’s start", currency, rows["remaining_npv"], money, formula=remaining)


def _valuation(deposit: PlannedDeposit, money: str) -> Iterator[_Line]:
    npv, currency = deposit.plan["npv"], deposit.currency
    live = sum_known(deposit.schedule["discounted_cash_flow"])
    total = "=SUM(D{discounted}:{last}{discounted})"
    yield _heading("Value")
    yield _Line("NPV", currency, numbers=money, key="npv", formula=total, single=live, style={"bold": True})
    yield _Line("NPV as published", currency, numbers=money, key="published", single=npv)
    yield _Line(
        "Difference", currency, numbers=money, formula="=ROUND(C{npv}-C{published},2)", single=round(live - npv, 2)
    )


def write_schedule(sheet: Sheet, deposit: PlannedDeposit) -> Formula:
    """Write the sheet, and return a reference to its NPV, for the summary."""
    rows = deposit.schedule
    money = number_format(rows["revenue"], rows["cash_flow"])
    lines = [*_valuation(deposit, money), *_physicals(deposit), *_destinations(deposit)]
    lines += [*_cash(deposit, money), *_discounting(deposit, money)]
    last = xl_col_to_name(_FIRST + len(rows) - 1)
    places = {line.key: row for row, line in enumerate(lines, _HEADER_ROWS + 1) if line.key} | {"last": last}
    _header(sheet, deposit)
    for row, line in enumerate(lines, _HEADER_ROWS):
        text_style = {key: value for key, value in line.style.items() if key not in ("align", "font_color")}
        number_style = {key: value for key, value in line.style.items() if key != "indent"}
        sheet.put(row, 0, line.label, **text_style)
        sheet.put(row, 1, line.unit, **text_style | {"indent": 0})
        if line.key == "limits":
            sheet.fit(row, *((names, _NARROWEST) for names in line.values))
        total: object = line.single
        if line.summed:
            total = Formula(f"=SUM(D{row + 1}:{last}{row + 1})", sum_known(np.asarray(line.values)))
        elif line.formula and line.single is not None:
            total = Formula(line.formula.format(**places), line.single)
        sheet.put(row, _TOTAL, total, line.numbers, **number_style)
        for column, value in enumerate(line.values if len(line.values) else [None] * len(rows), _FIRST):
            if line.formula and value is not None:
                value = Formula(line.formula.format(**places, c=xl_col_to_name(column)), value)
            sheet.put(row, column, value, line.numbers, **number_style)
    return Formula(f"={quoted(sheet.name)}!C{places['npv']}", deposit.plan["npv"])


def _header(sheet: Sheet, deposit: PlannedDeposit) -> None:
    rows = deposit.schedule
    names = period_names(list(rows["period_start"]), list(rows["period_end"]), deposit.plan["period_unit"])
    headings = [
        (deposit.name, "Base scenario, before tax"),
        (None, "Unit"),
        ("Period", "Total"),
        *((period, int(name) if name.isdigit() else name) for period, name in zip(rows["period"], names, strict=True)),
    ]
    for column, cells in enumerate(headings):
        for row, cell in enumerate(cells):
            sheet.put(row, column, cell, **HEADER, align="left" if column < _TOTAL else "right")
    largest = max(np.nansum(abs(rows[name])) for name in ("revenue", "cash_flow", "depleted_tonnes"))
    sheet.cells.set_column(0, 0, 42)
    sheet.cells.set_column(1, 1, 16)
    sheet.cells.set_column(_TOTAL, _FIRST + len(rows) - 1, max(len(f"{largest:,.0f}") + 2, _NARROWEST))
    sheet.cells.freeze_panes(_HEADER_ROWS, _FIRST)
    sheet.cells.repeat_rows(0, _HEADER_ROWS - 1)
    sheet.cells.repeat_columns(0, _TOTAL)
    sheet.cells.fit_to_pages(0, 1)
