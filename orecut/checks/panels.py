"""Rules on the panels of a strategic schedule, against the keys that refer to them."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches

import numpy as np

from orecut.checks.rules import Rule, limit_rule
from orecut.config.messages import nearest
from orecut.config.schema.deposit import Deposit
from orecut.model.inventory import Actuals
from orecut.model.panels import OPENING_STOCK, PanelInventory, name_key

# Less than this share of the estimated rock is not worth a warning.
_SMALL = 0.001
# Real mining leaves ramps and remnants, so a bench counts as mined when over half of it is.
_HALF = 0.5


def _named_materials(deposit: Deposit) -> dict[str, str]:
    """Dotted key to material."""
    named = {f"mine.materials.{name}": name for name in deposit.mine.materials}
    for plant, own in deposit.plants().items():
        named |= {f"{deposit.plant_key(plant)}.materials.{name}": name for name in own.materials}
    return named


def _material_rules(deposit: Deposit, inventory: PanelInventory, materials: Collection[str]) -> Iterator[Rule]:
    named, parcels, unit = _named_materials(deposit), inventory.parcels, deposit.mass_unit
    if not named:
        return
    in_stock, modelled = parcels.panel == OPENING_STOCK, sorted(filter(None, materials))
    stocked = sorted(filter(None, set(parcels.material[in_stock])))
    # A material that is mined out of the model may still lie on the stockpile.
    known = set(map(name_key, modelled)) | (set(map(name_key, stocked)) & set(map(name_key, named.values())))
    absent = [
        f"{key}: no block is of the material {name!r}. {nearest(name, modelled)}"
        for key, name in named.items()
        if name_key(name) not in known
    ]
    absent += [
        f"{deposit.stockpile.opening}: no block is of the material {name!r}. {nearest(name, modelled)} If it is "
        "another material, give it its own table under `materials`."
        for name in stocked
        if deposit.stockpile and name_key(name) not in known and get_close_matches(name_key(name), known)
    ]
    yield limit_rule(
        "materials_exist", "error", len(absent), 0, " ".join(absent), "Every material named is in the model."
    )
    unknown = ~np.isin(parcels.material, [name for name in set(parcels.material) if name_key(name) in known])
    tonnes = parcels.tonnes[unknown & parcels.estimated & ~in_stock].sum()
    failure = (
        f"{tonnes:,.0f} {unit} with a grade have no material, and take the general costs and recoveries at every "
        "destination. Fill in the column of source.columns.material."
    )
    allowed = _SMALL * parcels.tonnes[parcels.estimated].sum()
    yield limit_rule("materials_complete", "warning", tonnes, allowed, failure, "All graded rock has a material.")
    if deposit.stockpile and deposit.stockpile.opening:
        tonnes = parcels.tonnes[unknown & in_stock].sum()
        failure = (
            f"{deposit.stockpile.opening}: {tonnes:,.0f} {unit} are of none of the model's materials, and take the "
            "general costs and recoveries at every destination, even one that refuses some materials. Give each row "
            f"one of {', '.join(sorted(known))} in a column `material`."
        )
        yield limit_rule("opening_materials_known", "warning", tonnes, 0, failure, "All opening stock has a material.")


def _column_rules(deposit: Deposit, inventory: PanelInventory) -> Iterator[Rule]:
    parcels, unit, plants = inventory.parcels, deposit.mass_unit, deposit.plants()
    general = {f"{deposit.plant_key(name)}.cost_column": plant.cost for name, plant in plants.items()}
    general["mine.cost_column"] = deposit.mine.cost
    free, filled = [], []
    for (key, column), values in zip(deposit.block_columns().items(), parcels.columns.T, strict=True):
        needed = parcels.panel != OPENING_STOCK if key == "mine.cost_column" else parcels.estimated
        tonnes = parcels.tonnes[needed & np.isnan(values)].sum()
        gap = f"{tonnes:,.0f} {unit} have no value in column {column!r} ({key})"
        if tonnes and key in general and not any(general[key]):
            free.append(f"{gap}, and would cost nothing. Fill it in, or give {key.removesuffix('_column')}.")
        elif tonnes > _SMALL * parcels.tonnes[needed].sum():
            filled.append(f"{gap}, and take their material's figure, or the general one.")
    if deposit.block_columns():
        yield limit_rule("block_costs_known", "error", len(free), 0, " ".join(free), "Every block has its costs.")
        yield limit_rule("block_columns_complete", "warning", len(filled), 0, " ".join(filled), "No column has gaps.")
    names = [*deposit.products, *deposit.elements]
    limited = sorted({name for plant in plants.values() for name in (*plant.min_grades, *plant.max_grades)})
    if limited:
        lacking = np.isnan(parcels.grades[:, [names.index(name) for name in limited]]).any(axis=1)
        tonnes = parcels.tonnes[lacking & parcels.estimated].sum()
        failure = (
            f"{tonnes:,.0f} {unit} have no grade of {' or '.join(limited)}, and so cannot go to a destination that "
            "limits it. Estimate it in the model, and in any opening stock."
        )
        allowed = _SMALL * parcels.tonnes[parcels.estimated].sum()
        yield limit_rule("blend_grades_known", "warning", tonnes, allowed, failure, "All graded rock can be blended.")


def _order_rule(deposit: Deposit, inventory: PanelInventory) -> Rule:
    """A phase that is reported as mined below rock of an earlier phase is probably mislabelled."""
    places, level, problems = inventory.places, inventory.level, []
    area = np.array([place[0] for place in places], dtype=object)
    for place in dict.fromkeys(places):
        own = np.array([each == place for each in places])
        deepest = level[own & (inventory.left < _HALF)].max(initial=-1)
        earlier = (np.arange(len(places)) < own.argmax()) & (area == place[0])
        if tonnes := inventory.tonnes[earlier & (level < deepest) & (inventory.left > _HALF)].sum():
            name = f"phase {place[1]}" + (f" of area {place[0]}" if place[0] else "")
            problems.append(f"{name} is mined below {tonnes:,.0f} {deposit.mass_unit} of earlier phases")
    failure = f"{deposit.actuals}: {'; '.join(problems)}, which are still in the ground. Check each row's phase."
    return limit_rule("actuals_in_order", "warning", len(problems), 0, failure, "No phase is below an earlier one.")


def panel_rules(
    deposit: Deposit, inventory: PanelInventory, materials: Collection[str], has_benches: bool, actuals: Actuals | None
) -> Iterator[Rule]:
    """`materials` are those of every block, mined or not. `actuals` are those that were taken off the panels."""
    yield from _material_rules(deposit, inventory, materials)
    yield from _column_rules(deposit, inventory)
    keys = [key for key in ("max_benches", "min_lead", "max_lead") if getattr(deposit.sequence, key) is not None]
    if keys:
        failure = (
            f"sequence.{keys[0]} counts benches, but the rock is not divided into benches. Give the model elevations, "
            'and set sequence.by to "phase_bench" or "bench"; with pit shells, give pit.phases.'
        )
        yield limit_rule("benches_known", "error", not has_benches, 0, failure, "The panels are benches.")
    if any(deposit.mine.cost_per_metre):
        failure = "mine.cost_per_metre needs each block's elevation. Name its column in source.columns.z."
        lacking = np.isnan(inventory.parcels.elevation[inventory.parcels.panel != OPENING_STOCK]).any()
        yield limit_rule("elevations_known", "error", float(lacking), 0, failure, "Every block has an elevation.")
    if actuals and actuals.dates and len(set(inventory.places)) > max(len(deposit.areas), 1):
        phases = actuals.phase or [None] * len(actuals.dates)
        tonnes = sum(each for each, phase in zip(actuals.tonnes["depleted_tonnes"], phases, strict=True) if not phase)
        failure = (
            f"{deposit.actuals}: {tonnes:,.0f} {deposit.mass_unit} have no phase, and are taken off the phases one "
            "after another. If phases were mined side by side, add a column `phase`."
        )
        yield limit_rule("actuals_by_phase", "warning", tonnes, 0, failure, "The actuals are reported by phase.")
        yield _order_rule(deposit, inventory)
