"""Gathering the evidence that each stage of checks judges."""

from collections.abc import Iterator

from orecut.audit.cutoff.plan import audit_rules
from orecut.checks import economics, replanning
from orecut.checks.inputs import input_rules, side_rules
from orecut.checks.rules import Rule
from orecut.checks.scenarios import across_scenarios
from orecut.config.changes import varied
from orecut.config.schema.portfolio import BASE, Job, Variant
from orecut.economics.parameters import grade_values, period_parameters
from orecut.planning.depletion import reported
from orecut.planning.scenarios import Planned
from orecut.planning.sources import Inputs, Inventories


def every_variant(job: Job) -> Iterator[Variant]:
    """The scenarios, and the sensitivity values that change how a file is read."""
    for variant in job.variants.values():
        yield variant
        for key, values in variant.deposit.sensitivity.items():
            if key.startswith("source."):
                yield from (varied(variant, key, value) for value in values)


def of_files(job: Job, inputs: Inputs) -> list[Rule]:
    rules = [rule for loaded, deposit in inputs.sources.values() for rule in input_rules(loaded, deposit)]
    by_scenario: dict[str, list[Rule]] = {}
    for name, variant in job.variants.items():
        deposit = variant.deposit
        side, calendar = inputs.side_files(deposit), deposit.calendar(job.as_of)
        by_scenario[name] = list(replanning.deck_rules(variant, job.deposit, calendar, side.price_deck))
        if name == BASE or side is not inputs.side_files(job.deposit):
            by_scenario[name] += side_rules(side, deposit, deposit.currency or job.currency)
        if name == BASE or deposit.actuals != job.deposit.actuals:
            done, loaded, past = inputs.progress(deposit), inputs.source(deposit), reported(side.actuals, calendar)
            mined = loaded.mined_tonnes if loaded.has_mined else None
            by_scenario[name] += replanning.actuals_rules(deposit, calendar, past, mined, done.development_left > 0)
            if side.actuals:
                by_scenario[name].append(replanning.later_rows_rules(deposit, calendar, side.actuals))
            by_scenario[name] += replanning.state_rules(deposit, done.depleted, done.development_left)
        if deposit.period != "year" and deposit.source.kind != "minelib":
            by_scenario[name].append(economics.rate_rules(deposit))
    return rules + across_scenarios(by_scenario)


def of_inventory(job: Job, inputs: Inputs, inventories: Inventories) -> list[Rule]:
    if job.deposit.optimiser.method == "blocks":
        from orecut.engines.blocks.engine import model_rules

        return model_rules(job, job.variants[BASE], inputs)
    by_scenario: dict[str, list[Rule]] = {}
    for name, variant in job.variants.items():
        deposit = variant.deposit
        if deposit.actuals and deposit.optimiser.method != "blocks" and not inputs.source(deposit).has_mined:
            whole = float(inventories.whole(variant)[0].tonnes.sum())
            by_scenario[name] = [replanning.depletion_rules(deposit, inputs.progress(deposit).depleted, whole)]
    rules, case = across_scenarios(by_scenario), inventories.base
    if len(case.inventory.tonnes) and case.weights is not None:
        # The equivalent grade is in units of the primary product, whose weight is 1.
        per_grade = grade_values(case.variant, case.calendar, case.deck)[
            list(job.deposit.products).index(job.deposit.primary)
        ]
        cost = period_parameters(case.variant, case.calendar, case.deck, 1).processing_cost[0]
        rules.append(economics.ore_rules(job.deposit, case.inventory.grade_to.max() * per_grade, cost))
    return rules


def _convergence(planned: Planned) -> Rule:
    return Rule(
        "optimise",
        "converged",
        "warning",
        [planned.converged],
        lambda _: str(planned.tables.rows("plans")[0]["message"]),
        "The method ran to its end.",
        at_least=1,
    )


def of_plans(job: Job, inputs: Inputs, inventories: Inventories, plans: dict[str, Planned]) -> list[Rule]:
    by_scenario = {}
    for name, planned in plans.items():
        variant, tables = job.variants[name], planned.tables
        deposit, rules = variant.deposit, [_convergence(planned)]
        rules += economics.capital_rules(deposit, deposit.calendar(job.as_of), tables.count("schedule"))
        if deposit.optimiser.method == "blocks":
            from orecut.engines.blocks.engine import audit_blocks

            rules += audit_blocks(job, variant, inputs, tables)
        else:
            case = inventories.case(variant)
            rules += audit_rules(
                variant, case.calendar, case.inventory, case.opening, case.deck, case.development_left, tables
            )
        by_scenario[name] = rules
    return across_scenarios(by_scenario)
