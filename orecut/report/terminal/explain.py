"""`solve --explain`: how an engine chose its plan."""

from orecut.model.explanation import Column, Explanation
from orecut.report.terminal.console import figures, say, show_table


def _cells(column: Column) -> list[str]:
    return figures(list(column.values), column.digits) if column.digits else [str(each) for each in column.values]


def show_explanation(name: str, currency: str, explanation: Explanation) -> None:
    say(f"\nHow {name} was planned (money in {currency})", bold=True)
    for part in explanation:
        if isinstance(part, str):
            say(f"\n{part}")
        else:
            show_table([(column.heading, _cells(column)) for column in part], left=())
