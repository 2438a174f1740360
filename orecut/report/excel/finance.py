"""The finances on a deposit's sheet, as formulas: payback, tax, rates of return and unit costs."""

import math
from collections.abc import Iterator

import numpy as np

from orecut.config.calendar import MONTHS
from orecut.report.excel.lines import Line, agrees, heading
from orecut.report.excel.sheet import number_format
from orecut.report.excel.styles import INDENT, INPUT, SHARE, TIME, TOTAL
from orecut.report.finances import sale_unit
from orecut.report.run import PlannedDeposit
from orecut.report.wording import plain_text

AT_TIME_ZERO = "(-$C${initial}-$C${working})"
_OPERATING = ("mining", "haulage", "processing", "refining", "treatment", "freight", "rehandling", "fixed")
_SUSTAINING = ("sustaining_capital", "rehabilitation_cost", "closure_cost")
_NEWTON_STEPS = 10


def _row(key: str) -> str:
    return f"$D{{{key}}}:${{last}}{{{key}}}"


def _clipped(term: str) -> str:
    """Between 0 and 1. MIN and MAX would not work on each element of a range."""
    return f"(ABS({term})-ABS({term}-1)+1)/2"


def _return_rates(deposit: PlannedDeposit) -> list[tuple[str, str, str]]:
    """Each rate's column in `plans`, its label, and the key of its row of cash flows."""
    taxed = math.isfinite(deposit.plan["npv_after_tax"])
    return [("irr", "IRR before tax", "cash"), *[("irr_after_tax", "IRR after tax", "after_tax")] * taxed]


def key_figures(deposit: PlannedDeposit, money: str) -> Iterator[Line]:
    plan, currency = deposit.plan, deposit.currency
    if math.isfinite(npv := plan["npv_after_tax"]):
        formula = f"=SUMPRODUCT({_row('after_tax')},{_row('factor')})+{AT_TIME_ZERO}"
        yield Line("NPV after tax", currency, numbers=money, formula=formula, single=npv, style={"bold": True})
    for column, label, _ in _return_rates(deposit):
        if math.isfinite(plan[column]):
            before, last = (f"C{{{column}{step}}}" for step in (_NEWTON_STEPS - 1, _NEWTON_STEPS))
            formula = f'=IFERROR(IF(ABS({last}-{before})<1E-7,EXP({last})-1,"not found"),"not found")'
            yield Line(label, "a year", numbers=SHARE, formula=formula, single=plan[column])
        else:
            yield Line(label, single=plain_text(plan[f"{column}_note"]))
    formula = f'=IF({{last}}{{cumulative}}<0,"never",MAX({_row("payback")}))'
    payback = plan["payback_periods"] if math.isfinite(plan["payback_periods"]) else "never"
    yield Line("Payback", f"{plan['period_unit']}s", numbers="0.00", formula=formula, single=payback)
    yield from _unit_costs(deposit)


def _unit_costs(deposit: PlannedDeposit) -> Iterator[Line]:
    plan, rows, names = deposit.plan, deposit.schedule, list(deposit.products)
    if not math.isfinite(plan["cash_cost"]):
        return
    main, unit = names.index(plan["primary_product"]), f"{deposit.currency}/{sale_unit(deposit)}"
    made = deposit.products[plan["primary_product"]]
    by_products = np.nansum(rows["revenue"]) - made["revenue"].sum()
    credit = f"(C{{revenue}}-SUMPRODUCT({_row(f'q{main}')},{_row(f'p{main}')}))"
    operating = ["royalty", *(f"{name}_cost" for name in _OPERATING)]
    for column, label, costs in (
        ("cash_cost", "Cash cost", operating),
        ("all_in_sustaining_cost", "All-in sustaining cost", [*operating, *_SUSTAINING]),
    ):
        ours = (sum(np.nansum(rows[name]) for name in costs) - by_products) / made["quantity"].sum()
        formula = f"=({'+'.join(f'C{{{name}}}' for name in costs)}-{credit})/C{{q{main}}}" * agrees(ours, plan[column])
        yield Line(label, unit, numbers=number_format(plan[column], digits=4), formula=formula, single=plan[column])


def _payback(deposit: PlannedDeposit, money: str) -> Iterator[Line]:
    rows = deposit.base("finances")
    cumulative, cash = rows["cumulative_cash_flow"], deposit.schedule["cash_flow"]
    crossing = (cumulative[:-1] < 0) & (cumulative[1:] >= 0)
    share = np.divide(-cumulative[:-1], cash, out=np.zeros(len(cash)), where=crossing)
    times = crossing * (rows["start_time"][1:] + deposit.schedule["duration"] * share)
    yield heading("Payback, undiscounted and before tax")
    running = f"=SUM($D{{cash}}:{{c}}{{cash}})+{AT_TIME_ZERO}"
    yield Line("Cumulative cash flow", deposit.currency, cumulative[1:], money, "cumulative", running)
    owed = "({c}{cash}-{c}{cumulative})"
    formula = f"=IF(AND({owed}>0,{{c}}{{cumulative}}>=0),{{c}}{{start}}+{{c}}{{worked}}*{owed}/{{c}}{{cash}},0)"
    unit = f"{deposit.plan['period_unit']}s"
    yield Line("Time at which it reaches zero", unit, times, f'{TIME};;"–"', "payback", formula)


def _tax(deposit: PlannedDeposit, money: str) -> Iterator[Line]:
    every, tax, currency = deposit.base("finances"), deposit.settings["tax"], deposit.currency
    rows, unit = every.take(slice(1, None)), f"{deposit.plan['period_unit']}s"

    def line(label: str, column: str, formula: str = "", first: str = "", summed: bool = True) -> Line:
        return Line(label, currency, rows[column], money, column, formula, summed, first=first)

    yield heading("Tax (the plan is optimised before tax)")
    yield Line("Tax rate", "of taxable profit", numbers=SHARE, key="tax_rate", single=tax["rate"], style=INPUT)
    yield Line("Depreciation time", unit, key="life", single=tax["depreciation_periods"], style=INPUT)
    opening = every["losses_carried"][0]
    yield Line("Losses brought forward", currency, numbers=money, key="opening", single=opening, style=INPUT)
    yield line("Capital spent", "capital_spent", "={c}{capital}+{c}{sustaining_capital}")
    yield line("Operating profit", "operating_profit", "={c}{cash}+{c}{capital_spent}+{c}{working_capital}")
    age = "({{c}}{{start}}+{{c}}{{worked}}-{})/$C${{life}}"
    initial, later = (_clipped(age.format(start)) for start in ("$D{start}", "$D{start}:{c}{start}"))
    formula = f"=$C${{initial}}*{initial}+SUMPRODUCT($D{{capital_spent}}:{{c}}{{capital_spent}}*{later})"
    to_date, rest = np.cumsum(rows["depreciation"] - rows["earlier_depreciation"]), "=$C${initial}+$C${capital_spent}"
    yield Line("Depreciated to date (all, at the end)", currency, to_date, money, "to_date", formula, final=rest)
    yield line("Depreciation of earlier capital", "earlier_depreciation")
    first = "={c}{to_date}+{c}{earlier_depreciation}"
    yield line("Depreciation", "depreciation", first + "-{p}{to_date}", first)
    taxable, profit = rows["operating_profit"] - rows["depreciation"], "={c}{operating_profit}-{c}{depreciation}"
    taxable, first = taxable - every["losses_carried"][:-1], profit + "-$C${opening}"
    yield Line("Taxable profit", currency, taxable, money, "taxable", profit + "-{p}{losses_carried}", first=first)
    yield line("Losses carried forward", "losses_carried", "=MAX(-{c}{taxable},0)", summed=False)
    yield line("Tax", "tax", "=$C${tax_rate}*MAX({c}{taxable},0)")
    after = rows["cash_flow_after_tax"]
    yield Line("Cash flow after tax", currency, after, money, "after_tax", "={c}{cash}-{c}{tax}", True, style=TOTAL)


def _newton_steps(deposit: PlannedDeposit, column: str, label: str, cash: str) -> Iterator[Line]:
    """Solve for ln(1 + IRR). Excel's IRR needs evenly spaced cash flows, and XIRR whole days."""
    root, years = math.log1p(deposit.plan[column]), f"{_row('time')}*{MONTHS[deposit.plan['period_unit']]}/12"
    yield Line(f"{label}: Newton’s method, in the hidden rows", "ln(1 + rate)", key=f"{column}0", single=root)
    for step in range(1, _NEWTON_STEPS + 1):
        guess = f"C{{{column}{step - 1}}}"
        values = f"{_row(cash)}*EXP(-{guess}*{years})"
        formula = f"={guess}+(SUMPRODUCT({values})+{AT_TIME_ZERO})/SUMPRODUCT({values}*{years})"
        yield Line(f"Step {step}", key=f"{column}{step}", formula=formula, single=root, style=INDENT, collapsed=True)


def calculations(deposit: PlannedDeposit, money: str) -> Iterator[Line]:
    """The rows from which the key figures follow."""
    yield from _payback(deposit, money)
    if math.isfinite(deposit.plan["npv_after_tax"]):
        yield from _tax(deposit, money)
    rates = [rate for rate in _return_rates(deposit) if math.isfinite(deposit.plan[rate[0]])]
    yield from [heading("Rates of return")] * bool(rates)
    for rate in rates:
        yield from _newton_steps(deposit, *rate)
