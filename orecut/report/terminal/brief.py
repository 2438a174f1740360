"""The short view of a run, for `run` and `demo`: what was planned, what it is worth, and what needs attention."""

import math
import textwrap

from rich.cells import cell_len, set_cell_size

from orecut.config.schema.portfolio import BASE
from orecut.report.notices import deposit_notices
from orecut.report.run import PlannedDeposit, planned_deposits, sum_known
from orecut.report.terminal.console import printable, say, table_lines
from orecut.report.units import MISSING, day, format_number, money, percent, plural
from orecut.report.valuation import baseline_names, bound_note, gain_share, has_wide_gap
from orecut.report.wording import life_years
from orecut.store.tables import Tables

WIDTH = 100
_NAME_WIDTH, _MAX_CURRENCIES, _LINES_PER_NOTICE, _MIN_LINES = 22, 3, 3, 12
_URGENT = {"time_limit", "interrupt", "plant_starved"}


def clipped(text: str, width: int = WIDTH) -> str:
    """One printable line that fits the width."""
    text = printable(text).replace("\n", " ")
    return text if cell_len(text) <= width else set_cell_size(text, width - 3) + "..."


def _row(deposit: PlannedDeposit) -> dict[str, str]:
    plan = deposit.plan
    return {
        "deposit": clipped(deposit.name, _NAME_WIDTH),
        "method": plan["method"] if plan["status"] == "ok" else plan["status"],
        "NPV": deposit.money(plan["npv"]),
        "gain": gain_share(deposit.gain, deposit.baseline_npv) or deposit.money(deposit.gain, signed=True),
        "change": deposit.money(deposit.change, signed=True),
        "IRR": percent(plan["irr"]),
        "years": format_number(life_years(plan), 1) if deposit.schedule else "",
    }


def _values(deposits: list[PlannedDeposit], max_lines: int) -> list[str]:
    """A row for each deposit, or for the largest, and a total for each currency."""
    groups: dict[str, list[PlannedDeposit]] = {}
    for deposit in deposits:
        groups.setdefault(deposit.currency, []).append(deposit)
    totals = [
        {"deposit": f"Total of {len(own):,}", "NPV": money(sum_known([each.plan["npv"] for each in own]), currency)}
        for currency, own in groups.items()
        if len(own) > 1
    ][:_MAX_CURRENCIES]
    room, more = max(max_lines - 2 - len(totals), 2), []
    if len(deposits) > room:
        more = [{"deposit": f"and {len(deposits) - room + 1:,} more"}]
        deposits = sorted(deposits, key=lambda each: -abs(each.plan["npv"]))[: room - 1]
    rows = [*map(_row, deposits), *more, *totals]
    columns = [(name, [row.get(name, "") for row in rows]) for name in rows[0]]
    return table_lines([column for column in columns if set(column[1]) - {"", MISSING}], left=(0, 1))


def _scenario_range(deposits: list[PlannedDeposit]) -> list[str]:
    """The lowest and highest total NPV, where there is one currency."""
    currency, totals = deposits[0].currency, dict[str, list[float]]()
    for plan in (plan for each in deposits for plan in each.tables["plans"].where("currency", currency)):
        totals.setdefault(plan["scenario"], []).append(plan["npv"])
    sums = {name: sum(npvs) for name, npvs in totals.items() if len(npvs) == len(deposits) and name != BASE}
    ranked = sorted((name for name in sums if math.isfinite(sums[name])), key=sums.__getitem__)
    ends = [f"{money(sums[name], currency)} ({clipped(name, 30)})" for name in dict.fromkeys(ranked[:1] + ranked[-1:])]
    return [f"{plural(len(ranked), 'scenario')}: {' to '.join(ends)}."] if ranked else []


def _attention(deposits: list[PlannedDeposit], room: int) -> list[list[str]]:
    """The lines of each warning, shortened if they do not all fit in `room` lines.

    Failures and the checks made on publishing are for the caller to report.
    """
    texts = []
    for deposit in deposits:
        own = [each.text for each in deposit_notices(deposit, skipped_stages=("publish",))]
        own += [deposit.plan["message"]] * bool(deposit.message_codes & _URGENT)
        own += [bound_note(deposit)] * has_wide_gap(deposit)
        texts += [f"{clipped(deposit.name, _NAME_WIDTH)}: {printable(text)}" for text in own]
    wrapper = textwrap.TextWrapper(WIDTH, "- ", "  ", placeholder=" ...")
    if sum(len(wrapper.wrap(text)) for text in texts) > room:
        wrapper.max_lines = _LINES_PER_NOTICE
    return [wrapper.wrap(text) for text in texts]


def brief_lines(tables: Tables, max_lines: int) -> list[str]:
    """At most `max_lines` lines (or 12, if that is more) of at most 100 columns."""
    every, max_lines = planned_deposits(tables), max(max_lines, _MIN_LINES)
    if not (deposits := [each for each in every if not each.failed]):
        return []
    count = plural(len(every), "deposit")
    count = count if len(deposits) == len(every) else f"{len(deposits):,} of {count}"
    notes = _scenario_range(deposits)
    if baselines := baseline_names([each.plan for each in deposits]):
        notes.insert(0, f"The gain is over {baselines}.")
    if max_lines > 1.5 * _MIN_LINES and any(math.isfinite(each.change) for each in deposits):
        notes.append("The change is since the previous run, and includes cash spent or earned. See `orecut diff`.")
    warnings = _attention(deposits, max_lines // 3)
    wanted = sum(map(len, warnings)) + 2 * bool(warnings)
    reserved = min(wanted, max(max_lines // 3, 3))
    lines = [f"Planned {count} as of {day(deposits[0].as_of)}. Values are before tax."]
    lines += [*_values(deposits, max_lines - 1 - len(notes) - reserved), *notes]
    if warnings:
        lines += ["", f"Needs attention ({len(warnings):,}):"]
    if len(lines) + wanted - 2 <= max_lines:
        lines += [line for warning in warnings for line in warning]
    elif warnings:
        while len(lines) + len(warnings[0]) < max_lines:
            lines += warnings.pop(0)
        lines.append(f"See the report for {len(warnings):,} more.")
    return [clipped(line) for line in lines[:max_lines]]


def show_brief(tables: Tables, max_lines: int) -> None:
    for number, line in enumerate(brief_lines(tables, max_lines)):
        say(line, bold=not number)
