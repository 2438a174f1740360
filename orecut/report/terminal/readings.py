"""What `orecut check` shows: how each file was read, in figures to compare with the resource statement."""

from collections.abc import Sequence

from orecut.checks.rules import Finding
from orecut.config.schema.deposit import Deposit
from orecut.config.units import content
from orecut.inputs.reading import Reading
from orecut.report.terminal.console import decimals_for, figure, say


def _amount(value: float) -> str:
    """Ten digits or so, without the zeros that end a fraction."""
    text = figure(value, min(decimals_for([value], 10), max(decimals_for([value], 6), 2)))
    return text.rstrip("0").rstrip(".") if "." in text else text


def _line(label: str, text: str) -> None:
    say(f"  {label:<13}{text}")


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


def show_reading(key: str, reading: Reading, deposit: Deposit) -> None:
    mass = "t" if deposit.mass_unit == "t" else "short tons"
    _line(key.replace("_", " ").replace("stockpile.", ""), reading.path)
    _line("form", reading.form)
    if reading.columns:
        _line("columns", ", ".join(f"{purpose} = {name!r}" for purpose, name in reading.columns.items()))
    for note in reading.notes:
        _line("note", note)
    for portion in reading.skipped:
        tonnes = f", {_amount(portion.tonnes)} {mass}" if portion.tonnes else ""
        _line("skipped", f"{_rows(portion.rows)}{tonnes}: {portion.what}")
    if not reading.columns:
        return
    _line("total", _rows(reading.rows) + ("" if reading.tonnes is None else f", {_amount(reading.tonnes)} {mass}"))
    ungraded = [portion for portion in (reading.unestimated, reading.waste) if portion.tonnes]
    for portion in ungraded:
        rows = f"{_rows(portion.rows)}, " * bool(portion.rows)
        _line(portion.what, f"{rows}{_amount(portion.tonnes)} {mass} of that total")
    for name, metal in reading.metal.items() if reading.graded_tonnes > 0 else ():
        product = deposit.products[name]
        held = metal * content(deposit.mass_unit, product.grade_unit, product.sale_unit)
        grade, among = reading.mean_grade(name), " in the estimated rock" * bool(ungraded)
        among += ", waste apart" * bool(reading.waste.tonnes)
        _line("metal", f"{_amount(held)} {product.sale_unit} of {name}, at {grade:,.6g} {product.grade_unit}{among}")
    say()


def show_findings(findings: Sequence[Finding], verbose: bool) -> None:
    """Errors are left for standard error."""
    passed = [finding for finding in findings if finding.passed]
    _line("checks", f"{len(passed)} of {len(findings)} passed: {', '.join(finding.check for finding in passed)}")
    for finding in passed if verbose else ():
        _line("passed", f"{finding.check}: {finding.detail}")
    for finding in findings:
        if not finding.passed and not finding.stops:
            say(f"Warning: {finding.detail}")
