"""Gathering the rules that each stage of checks validates."""

from collections.abc import Iterator

from orecut.audit.plans import audit_plan
from orecut.checks import economics, replanning
from orecut.checks.block_schedule import block_input_rules, rock_is_whole
from orecut.checks.inputs import input_rules, side_rules
from orecut.checks.panels import panel_rules
from orecut.checks.rules import Rule
from orecut.checks.scenarios import across_scenarios
from orecut.config.changes import varied
from orecut.config.schema.portfolio import BASE, Job, Variant
from orecut.economics.parameters import grade_values, period_parameters
from orecut.engines.base import engine_for
from orecut.model.blocks import BlockModel
from orecut.model.inventory import Inventory
from orecut.planning.inventories import Inventories
from orecut.planning.scenarios import Planned
from orecut.planning.sources import Inputs


def every_variant(job: Job) -> Iterator[Variant]:
    """The scenarios, and the sensitivity values that change how a file is read."""
    for variant in job.variants.values():
        yield variant
        for key, values in variant.deposit.sensitivity.items():
            if "source" in key.split("."):
                yield from (varied(variant, key, value) for value in values)


def file_rules(variants: dict[str, Variant], inputs: Inputs, currency: str) -> list[Rule]:
    rules = [rule for loaded, deposit in inputs.sources.values() for rule in input_rules(loaded, deposit)]
    by_scenario: dict[str, list[Rule]] = {}
    base = variants[BASE].deposit
    for name, variant in variants.items():
        deposit = variant.deposit
        side, calendar = inputs.side_files(deposit), deposit.calendar(inputs.as_of)
        own = by_scenario[name] = list(replanning.deck_rules(variant, base, calendar, side.price_deck))
        if name == BASE or side is not inputs.side_files(base):
            own += side_rules(side, deposit, deposit.currency or currency)
        if name == BASE or deposit.actuals != base.actuals:
            done, past = inputs.depletion(deposit), inputs.reported(deposit)
            mined = inputs.depleted(deposit) if inputs.flags_mined(deposit) else None
            own += replanning.actuals_rules(deposit, calendar, past, mined, done.development_left > 0)
            if side.actuals:
                own.append(replanning.later_rows_rules(deposit, calendar, side.actuals))
            own += replanning.state_rules(deposit, done.tonnes, done.development_left)
        if deposit.period != "year" and deposit.source.kind != "minelib":
            own.append(economics.rate_rules(deposit))
    return rules + across_scenarios(by_scenario)


def inventory_rules(variants: dict[str, Variant], inventories: Inventories) -> list[Rule]:
    case, inputs = inventories.base, inventories.inputs
    deposit, rock = case.deposit, case.inventory
    if isinstance(rock, BlockModel):
        return [rock_is_whole(rock, deposit.source.path), *block_input_rules(rock, deposit)]
    by_scenario: dict[str, list[Rule]] = {name: [] for name in variants}
    for name, variant in variants.items():
        if (own := variant.deposit).actuals and not inputs.flags_mined(own):
            depleted = inputs.depletion(own).tonnes
            by_scenario[name].append(replanning.depletion_rules(own, depleted, inventories.tonnes(variant)))
        if engine_for(own).reads == "panels":
            panels = inventories.panels(variant)
            by_scenario[name] += panel_rules(
                own, panels.inventory, panels.materials, panels.has_benches, panels.actuals
            )
    rules = across_scenarios(by_scenario)
    if isinstance(rock, Inventory) and len(rock.tonnes):
        # The equivalent grade is in units of the primary product, whose weight is 1.
        per_grade = grade_values(case.variant, case.calendar, case.deck)[list(deposit.products).index(deposit.primary)]
        cost = period_parameters(case.variant, case.calendar, case.deck, 1).processing_cost[0]
        rules.append(economics.ore_rules(deposit, rock.grade_to.max() * per_grade, cost))
    return rules


def _convergence(planned: Planned) -> Rule:
    def failure(_: list[int]) -> str:
        return str(planned.tables.rows("plans")[0]["message"])

    return Rule("optimise", "converged", "warning", [planned.converged], failure, "The method ran to its end.", 1)


def plan_rules(variants: dict[str, Variant], inventories: Inventories, plans: dict[str, Planned]) -> list[Rule]:
    by_scenario = {}
    for name, planned in plans.items():
        case = inventories.case(variants[name])
        capital = economics.capital_rules(case.deposit, case.calendar, planned.tables.count("schedule"))
        by_scenario[name] = [_convergence(planned), *capital, *audit_plan(case, planned.tables, planned.routing)]
    return across_scenarios(by_scenario)
