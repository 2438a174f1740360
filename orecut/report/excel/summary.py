"""The workbook's first sheet: the published figures, with the live NPV beside them."""

import numpy as np

from orecut.report.excel.sheet import Formula, Link, Sheet, number_format
from orecut.report.excel.styles import NOTE, TITLE
from orecut.report.finances import in_years
from orecut.report.limits_summary import limits_summary
from orecut.report.notices import deposit_notices, partial_run_note, shared_source_notes
from orecut.report.run import BASELINES, PlannedDeposit, Run, baseline_of
from orecut.report.units import day, money
from orecut.report.valuation import bound_note, stockpile_note
from orecut.report.value_change import change_label, change_note, value_change
from orecut.report.wording import first_cutoffs, grade_name, life_years, plain_text

_HEADER, _NOTES_END = 3, 10
_WIDEST_NAME, _UNIT_WIDTH, _REMARKS_WIDTH = 40, 13, 70
_AMOUNTS = (
    "NPV, as published",
    "NPV, live from its sheet",
    "Live less published",
    "NPV of the baseline policy",
    "Published gain over the baseline",
    "NPV at break-even cut-offs",
    "Total cash flow, as published",
    "Change since its earlier plan",
    "NPV after tax, as published",
)
_ALERT = {"bold": True, "font_color": "#b34700"}


def _amounts(deposit: PlannedDeposit) -> list[float]:
    plan, npv = deposit.plan, deposit.plan["npv"]
    compared = deposit.baseline_npv, deposit.gain, plan["npv_at_break_even"]
    return [npv, npv, npv - npv, *compared, plan["total_cash_flow"], deposit.change, plan["npv_after_tax"]]


def write_summary(sheet: Sheet, run: Run, sheets: dict[str, str], live: dict[str, Formula]) -> None:
    sheet.put(0, 0, run.configuration["name"], **TITLE)
    about = (
        f"Mine plan as of {day(run.as_of)}: base scenario, optimised before tax. Run {run.manifest['run_id']}. "
        "Only the two live columns follow edits to a deposit’s sheet."
    )
    sheet.put(1, 0, about, **NOTE)
    largest = np.nansum(np.abs([_amounts(each) for each in run.deposits]), axis=0).max()
    columns = [
        ("Deposit", min(max(12, *(len(each.name) + 2 for each in run.deposits)), _WIDEST_NAME), False),
        ("Status", 12, False),
        ("Currency", 10, False),
        *((name, max(len(f"{largest:,.0f}") + 2, 12), True) for name in _AMOUNTS),
        ("Earlier plan", 11, True),
        ("Life (years)", 8, True),
        ("First cut-off", 9, True),
        ("Cut-off unit", _UNIT_WIDTH, False),
        ("IRR before tax", 8, True),
        ("Payback (years)", 9, True),
        ("Method", 11, False),
        ("Baseline policy", 14, False),
        ("What limits it, and what to know", _REMARKS_WIDTH, False),
    ]
    sheet.header(_HEADER, columns)
    if run.left_out:
        sheet.note(_HEADER - 1, partial_run_note(run), _NOTES_END, **_ALERT)
    row = _HEADER + 1
    failed = [deposit for deposit in run.deposits if deposit.failed]
    for currency, deposits in (*run.by_currency().items(), (None, failed)):
        numbers, first = number_format([_amounts(each) for each in deposits]), row
        for deposit in deposits:
            _deposit(sheet, row, deposit, sheets.get(deposit.name), live.get(deposit.name), numbers)
            row += 1
        if currency is None:
            continue
        whole = len(run.deposits) + len(run.left_out)
        part = f"{len(deposits)} of {whole}" if len(deposits) < whole else None
        sheet.total(first, row, ["Total", part, currency], list(map(_amounts, deposits)), numbers)
        for note in _notes(run, currency, deposits):
            row += 1
            sheet.note(row, note, _NOTES_END)
        row += 2


def _notes(run: Run, currency: str, deposits: list[PlannedDeposit]) -> list[str]:
    notes = shared_source_notes(run, deposits)
    if (moved := value_change(run, currency, deposits)) and moved.run_id:
        change, note = money(moved.change, currency, signed=True), change_note(moved, currency, deposits)
        notes.insert(0, f"{change_label(moved.since)} in the total NPV: {change}, {note}.")
    return notes


def _deposit(
    sheet: Sheet, row: int, deposit: PlannedDeposit, own: str | None, live: Formula | None, numbers: str
) -> None:
    plan, (route, cutoff) = deposit.plan, next(iter(first_cutoffs(deposit).items()))
    amounts: list[float | Formula] = [*_amounts(deposit)]
    if live:
        amounts[1:3] = [live, Formula(f"=ROUND(E{row + 1}-D{row + 1},2)", 0)]
    sentences = [limits_summary(deposit), *(f"{each.label}: {each.text}" for each in deposit_notices(deposit))]
    remarks = "\n".join(filter(None, [*sentences, bound_note(deposit), plain_text(stockpile_note(deposit))]))
    unit = grade_name(deposit) if plan["grade_unit"] else ""
    unit += f", {route}" if route else ""
    cells = [
        (Link(deposit.name, own) if own else deposit.name, ""),
        (deposit.status, ""),
        (deposit.currency, ""),
        *((amount, numbers) for amount in amounts),
        (deposit.since, ""),
        (life_years(plan), "0.0"),
        (cutoff, number_format(cutoff, digits=3)),
        (unit, ""),
        (plan["irr"], "0.0%"),
        (in_years(deposit, plan["payback_periods"]), "0.0"),
        (plan["method"], ""),
        (BASELINES.get(baseline_of(plan) or ""), ""),
        (remarks, ""),
    ]
    for column, (cell, shape) in enumerate(cells):
        sheet.put(row, column, cell, shape, valign="top", text_wrap=True)
    sheet.fit(row, (deposit.name, _WIDEST_NAME), (unit, _UNIT_WIDTH), (remarks, _REMARKS_WIDTH))
