"""A strategic schedule in words."""

from collections.abc import Iterator

import numpy as np

from orecut.report.run import PlannedDeposit, Rows
from orecut.report.strategic.limits import WORTH_NOTE, Limit, plan_limits, total_worth, unit_worth
from orecut.report.strategic.series import Route, feeds, period_spans, phases, routes, totals
from orecut.report.units import format_number, grade, percent
from orecut.report.wording import join_list

# A phase is being stripped while less than this share of what it mines is ore.
_STRIPPING = 0.1


def _phase(deposit: PlannedDeposit, name: str, rows: Rows) -> str:
    tonnes, ore = totals(deposit, rows), totals(deposit, rows, "ore_tonnes")
    names, first = deposit.period_names, rows.first()
    text = f"{name}: {deposit.mass(tonnes.sum())} in {period_spans(names, tonnes > 0)}"
    text += f", of which {percent(ore.sum() / tonnes.sum())} is ore." if tonnes.any() else "."
    stripping = (tonnes > 0) & (np.cumsum(ore > _STRIPPING * tonnes) == 0)
    if stripping.any() and (tonnes[~stripping] > 0).any():
        text += f" It is stripped in {period_spans(names, stripping)}, before it gives much ore."
    available = deposit.tables["panels"].where("area", first["area"]).where("phase", first["phase"])["tonnes"].sum()
    if (left := available - tonnes.sum()) > 0.005 * available:
        text += f" {deposit.mass(left)} is left in the ground."
    return text


def _mining(deposit: PlannedDeposit, name: str, rows: Rows) -> str:
    benches = [format_number(bench, 0) for bench in np.sort(rows["bench"])[::-1] if np.isfinite(bench)]
    span = (
        f"bench {benches[0]}, " if len(benches) == 1 else f"benches {benches[0]} to {benches[-1]}, " if benches else ""
    )
    ore = rows["ore_tonnes"].sum() / max(rows["tonnes"].sum(), 1e-12)
    return f"{deposit.mass(rows['tonnes'].sum())} of {name} ({span}{percent(ore)} ore)"


def _feed(deposit: PlannedDeposit, name: str, materials: dict[str | None, Rows], period: int) -> str:
    fed = {material: rows.first() for material, own in materials.items() if (rows := own.where("period", period))}
    if not fed:
        return f"The {name} has no feed."
    amounts = [deposit.mass(row["tonnes"]) + (f" of {material}" if material else "") for material, row in fed.items()]
    tonnes, reclaimed = (sum(row[column] for row in fed.values()) for column in ("tonnes", "reclaimed_tonnes"))
    stock = f" ({percent(reclaimed / tonnes)} from stock)" if reclaimed > 0.005 * tonnes else ""
    return f"The {name} takes {join_list(amounts)}{stock}."


def _cutoffs(deposit: PlannedDeposit, every: dict[Route, Rows], period: int) -> str:
    sent = {route: rows["cutoff"][0] for route, own in every.items() if (rows := own.where("period", period))}
    rocks: dict[str, list[str]] = {route.rock: [] for route in sent}
    for route in sorted(sent, key=lambda route: -sent[route]):
        rocks[route.rock].append(f"{grade(sent[route], deposit.plan['grade_unit'])} to {route.destination}")
    return " ".join(f"Cut-offs{f' for {rock}' * bool(rock)}: {', '.join(texts)}." for rock, texts in rocks.items())


def _binding(deposit: PlannedDeposit, limits: list[Limit], at: int) -> str:
    prices = {each.name: unit_worth(deposit, each, each.price[at]) for each in limits if each.binding[at]}
    texts = [f"{name} (worth {price})" if price else name for name, price in prices.items()]
    return f"Binding: {join_list(texts)}." if texts else "No limit binds."


def _periods(deposit: PlannedDeposit, limits: list[Limit]) -> Iterator[str]:
    mined, fed, sent = phases(deposit), feeds(deposit), routes(deposit)
    least = 1e-4 * deposit.schedule["stockpile_tonnes"].max(initial=0) + 1e-6
    for at, (when, held) in enumerate(zip(deposit.period_names, deposit.schedule["stockpile_tonnes"], strict=True)):
        worked = [_mining(deposit, name, rows) for name, own in mined.items() if (rows := own.where("period", at + 1))]
        sentences = [f"{when}: mine {join_list(worked) if worked else 'nothing'}."]
        sentences += [_feed(deposit, name, materials, at + 1) for name, materials in fed.items()]
        sentences += [_cutoffs(deposit, sent, at + 1), f"Stock ends at {deposit.mass(held)}." if held > least else ""]
        yield " ".join(filter(None, [*sentences, _binding(deposit, limits, at)]))


def _limit(deposit: PlannedDeposit, limit: Limit) -> str:
    if not limit.binding.any():
        return f"{limit.name} ({limit.key}) never binds."
    text = f"{limit.name} ({limit.key}) binds in {period_spans(deposit.period_names, limit.binding)}."
    priced = np.isfinite(limit.worth).any()
    return f"{text} Loosening it by 1% is worth {total_worth(deposit, limit)}." if priced else text


def explanation(deposit: PlannedDeposit) -> dict[str, list[str]]:
    """Paragraphs, under their headings."""
    limits = plan_limits(deposit)
    return {
        "Phases": [_phase(deposit, name, rows) for name, rows in phases(deposit).items()],
        "Period by period": list(_periods(deposit, limits)),
        "Limits": [*(_limit(deposit, limit) for limit in limits), WORTH_NOTE],
    }
