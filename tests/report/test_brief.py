"""The short view of a run."""

import pytest
from rich.cells import cell_len

from orecut.report.terminal.brief import brief_lines
from orecut.store.tables import Tables


@pytest.mark.parametrize("max_lines", [12, 20, 33])
@pytest.mark.parametrize("count", [1, 9, 200])
def test_any_portfolio_fits(mixed, count, max_lines):
    one, tables = mixed.tables(["poor"]), Tables()
    for number in range(count):
        tables.merge(one, deposit=f"{number} \x1b[31m{'鉱山' * 40}", currency=f"C{number % 5}")
    lines = brief_lines(tables, max_lines)
    assert len(lines) <= max_lines and max(map(cell_len, lines)) <= 100
    assert f"Needs attention ({count}):" in lines and "\x1b" not in "".join(lines)
    hidden = count - sum(line.startswith("- ") for line in lines)
    assert (lines[-1] == f"See the report for {hidden} more.") == bool(hidden)


def test_it_gives_each_value_and_the_total(mixed):
    lines = brief_lines(mixed.tables(), 33)
    plans = [row for row in mixed.tables().rows("plans") if row["scenario"] == "base" and row["currency"] == "USD"]
    rows = {line.split()[0]: line for line in lines if line}
    assert lines[0].startswith("Planned 5 of 6 deposits as of 1 Apr 2027.")
    assert f"USD {plans[0]['npv']:,.0f}" in rows["pit"] and "uneconomic" in rows["poor"]
    assert f"USD {sum(row['npv'] or 0 for row in plans):,.0f}" in rows["Total"]
