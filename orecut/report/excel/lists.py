"""The workbook's plain lists: one row for each record, with a filter on every column."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from orecut.report.assumptions import key_name, scenario_changes, settings_in_use, unit_of
from orecut.report.excel.sheet import Sheet
from orecut.report.excel.strategic import bench_list, limit_list
from orecut.report.excel.styles import SHARE
from orecut.report.limits_summary import value_per_unit
from orecut.report.run import PlannedDeposit, Row, Run
from orecut.report.units import rounded
from orecut.report.wording import POLICIES, capacity_unit, cause, grade_name, life_years, plain_text, several_routes

_MAX_ROWS = 1_048_576
_WIDEST = 90
_FORMATS = {"Life (years)": "0.0", "First cut-off": "0.000#", "Chance of a loss": SHARE, "Paths": "#,##0"}
_FORMATS |= {"Period": "0", "Bench": "#,##0.0", "Share of the bench": "0.0%", "Ore grade": "0.000#"}


def _scenarios(deposit: PlannedDeposit) -> Iterator[Row]:
    for plan in deposit.tables["plans"] if deposit.scenarios else ():
        yield {
            "Scenario": plan["scenario"],
            "Status": plan["status"],
            "Currency": plan["currency"],
            "NPV": plan["npv"],
            "NPV with the base policy kept": plan["npv_at_base_cutoffs"],
            "Total cash flow": plan["total_cash_flow"],
            "Life (years)": life_years(plan),
            "What differs": scenario_changes(deposit.scenarios.get(plan["scenario"], {})),
        }


def _sensitivity(deposit: PlannedDeposit) -> Iterator[Row]:
    for row in deposit.base("sensitivity"):
        yield {
            "Setting": key_name(row["parameter"]),
            "Key": row["parameter"],
            "Value": row["value"],
            "Unit": unit_of(row["parameter"], deposit),
            "Currency": deposit.currency,
            "NPV": row["npv"],
            "Total cash flow": row["total_cash_flow"],
            "First cut-off": row["first_cutoff"],
            "Cut-off unit": grade_name(deposit) + (", the lowest of any route" if several_routes(deposit) else ""),
        }


def _capacity(deposit: PlannedDeposit) -> Iterator[Row]:
    for row in deposit.base("capacity_values"):
        yield {
            "Capacity": row["capacity"],
            "Added": row["step"],
            "Unit": capacity_unit(row, deposit.plan["period_unit"]),
            "Currency": deposit.currency,
            "Change in NPV, about": rounded(value_per_unit(deposit, row) * row["step"]),
            "For each unit, about": rounded(value_per_unit(deposit, row)),
        }


def _price_risk(deposit: PlannedDeposit) -> Iterator[Row]:
    for row in deposit.base("price_risk"):
        yield {
            "Policy": POLICIES[row["policy"]],
            "Paths": row["paths"],
            "Currency": deposit.currency,
            **{f"NPV {name.capitalize()}": row[f"npv_{name}"] for name in ("p10", "p50", "p90")},
            "Mean NPV": row["npv_mean"],
            "Chance of a loss": row["loss_probability"],
        }


def _bridge(deposit: PlannedDeposit) -> Iterator[Row]:
    for row in deposit.base("value_bridge").sorted_by("step_number"):
        yield {
            "Previous run": row["previous_run_id"],
            "Cause": cause(row["step"], row["npv_change"]),
            "Currency": deposit.currency,
            "Change in NPV": row["npv_change"],
        }


def _checks(deposit: PlannedDeposit) -> Iterator[Row]:
    for row in deposit.tables["checks"]:
        result = "passed" if row["passed"] else row["severity"]
        yield {"Result": result, "Stage": row["stage"], "Check": row["check"], "Detail": plain_text(row["detail"])}


def _assumptions(deposit: PlannedDeposit) -> Iterator[Row]:
    for key, value in settings_in_use(deposit).items():
        first, *rest = value if isinstance(value, list) else [value]
        later = {f"Value {place}": each for place, each in enumerate(rest, 2)}
        yield {"Key": key, "Unit": unit_of(key, deposit), "Value": first, **later}


LISTS = {
    "Benches": bench_list,
    "Limits": limit_list,
    "Scenarios": _scenarios,
    "Sensitivity": _sensitivity,
    "Capacity": _capacity,
    "Price risk": _price_risk,
    "Bridge": _bridge,
    "Checks": _checks,
    "Assumptions": _assumptions,
}


def _format(heading: str, value: Any) -> str:
    if not isinstance(value, int | float) or isinstance(value, bool):
        return ""
    if heading.startswith("Value") or heading.endswith("about"):
        return "#,##0" if abs(value) >= 1000 and value % 1 == 0 else "General"
    return _FORMATS.get(heading) or ("#,##0" if abs(value) >= 1e4 else "#,##0.00")


def write_lists(book: Any, run: Run) -> None:
    """A list with no rows gets no sheet."""
    for name, records in LISTS.items():
        every = ({"Deposit": deposit.name} | row for deposit in run.deposits for row in records(deposit))
        if not (rows := list(islice(every, _MAX_ROWS - 1))):
            continue
        longest: Row = max(rows, key=len)
        sheet, headings = Sheet(book, name), list(longest)
        columns = []
        for heading in headings:
            texts = [len(text) for row in rows if isinstance(text := row.get(heading), str)]
            numeric = heading.startswith("Value") or not texts
            columns.append((heading, min(max([15 if numeric else 10, *texts]) + 3, _WIDEST), numeric))
        sheet.header(0, columns)
        for at, row in enumerate(rows, 1):
            for column, (heading, value) in enumerate(row.items()):
                sheet.put(at, column, value, _format(heading, value), align="right" if columns[column][2] else "left")
        sheet.cells.autofilter(0, 0, len(rows), len(headings) - 1)
