"""The same rule, measured in several scenarios, is one check."""

from dataclasses import replace

import numpy as np

from orecut.checks.rules import Rule
from orecut.config.schema.portfolio import BASE


def _combined(parts: list[tuple[str, Rule]]) -> Rule:
    numbers = [rule.numbers for _, rule in parts]
    starts = np.cumsum([0, *map(len, numbers)])

    def failure(broken: list[int]) -> str:
        first = int(np.searchsorted(starts, broken[0], side="right")) - 1
        scenario, rule = parts[first]
        text = rule.finding([at - int(starts[first]) for at in broken if at < starts[first + 1]]).detail
        return text if scenario == BASE else f"In the scenario {scenario!r}: {text}"

    return replace(parts[0][1], values=np.concatenate(numbers), failure=failure)


def across_scenarios(by_scenario: dict[str, list[Rule]]) -> list[Rule]:
    """A failure is described for the first scenario that has it, and counted in all."""
    groups: dict[object, list[tuple[str, Rule]]] = {}
    for scenario, rules in by_scenario.items():
        for rule in rules:
            key = (rule.stage, rule.check, rule.severity, rule.at_least, rule.at_most)
            groups.setdefault(key, []).append((scenario, rule))
    return [_combined(parts) for parts in groups.values()]
