"""A deposit's panels at the as-of date: every area's rock, less what the actuals report, with the opening stock."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orecut.config.messages import nearest
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Variant
from orecut.errors import InputError
from orecut.inputs.aggregation import sequence_of
from orecut.inputs.panels.bins import bin_parcels
from orecut.inputs.panels.blocks import BlockPanels
from orecut.inputs.panels.numbering import number_panels
from orecut.model.arrays import Floats
from orecut.model.inventory import Actuals
from orecut.model.panels import OPENING_STOCK, PanelInventory, Place, name_key
from orecut.planning.sources import Inputs
from orecut.store.tables import Tables

# Reported tonnes are rounded, and a survey differs from the model.
_OVER_MINED = 0.02


@dataclass(frozen=True)
class Panels:
    """`depth` is each panel's, on the scale of its area's `drawn` blocks."""

    inventory: PanelInventory
    depth: Floats
    models: dict[str | None, BlockPanels]
    shells: Tables
    materials: set[str]  # of every block, mined or not
    has_benches: bool
    actuals: Actuals | None  # if they were taken off the panels
    tonnes: float  # before that


def _named(name: str, known: list[str], what: str, path: str | None) -> str:
    for each in known:
        if name_key(each) == name_key(name):
            return each
    raise InputError(f"{path}: reports the {what} {name!r}, which the model does not have. {nearest(name, known)}")


def _depleted(deposit: Deposit, actuals: Actuals, inventory: PanelInventory) -> dict[Place, float]:
    """Tonnes in situ by area and phase."""
    count, path, areas = len(actuals.dates), deposit.actuals, list(deposit.areas)
    tonnes = np.subtract(actuals.tonnes["depleted_tonnes"], actuals.tonnes.get("dilution_tonnes", 0.0)).tolist()
    depleted: dict[Place, float] = defaultdict(float)
    for day, area, phase, amount in zip(
        actuals.dates, actuals.area or [None] * count, actuals.phase or [None] * count, tonnes, strict=True
    ):
        if not amount:
            continue
        if area is None and len(areas) > 1:
            raise InputError(
                f"{path}: the row of {day} names no area. Add a column `area`, with one of {', '.join(areas)}."
            )
        area = _named(area or areas[0], areas, "area", path) if areas else None
        phases = list(dict.fromkeys(name for own, name in inventory.places if own == area and name))
        depleted[area, _named(phase, phases, "phase", path) if phase and phases else None] += amount
    return depleted


def _require_within(deposit: Deposit, depleted: dict[Place, float], inventory: PanelInventory) -> None:
    for (area, phase), amount in depleted.items():
        held = inventory.tonnes[[own[0] == area and phase in (None, own[1]) for own in inventory.places]].sum()
        if (area or phase) and amount > held * (1 + _OVER_MINED):
            place = " of ".join([*([f"phase {phase}"] if phase else []), *([f"the area {area!r}"] if area else [])])
            raise InputError(
                f"{deposit.actuals}: reports {amount:,.0f} {deposit.mass_unit} depleted (less dilution) from {place}, "
                f"which holds {held:,.0f}. Check its phases and areas, and that its rows are not cumulative."
            )


def read_panels(inputs: Inputs, variant: Variant, weights: Floats) -> Panels:
    deposit, side = variant.deposit, inputs.side_files(variant.deposit)
    pits, models, shells, flagged = {}, {}, Tables(), set()
    materials, has_benches = set(), True
    for at, (area, pit) in enumerate(deposit.pits().items()):
        loaded, relation = inputs.source(pit), None
        by = sequence_of(loaded, pit)
        flagged |= {area} if loaded.has_mined else set()
        has_benches &= "bench" in by or bool(deposit.pit.phases)
        if loaded.distribution:
            pits[area] = bin_parcels(loaded.distribution, pit, weights, by == "phase")
            materials |= set(pits[area].parcels.material)
            continue
        if by == "pit_shells":
            from orecut.planning.shells import strategic_shells

            calendar, blocks = deposit.calendar(inputs.as_of), BlockPanels(loaded, pit, weights)
            relation, tables = strategic_shells(blocks, variant, at, calendar, side.price_deck, inputs.folder)
            shells.merge(tables, area=area)
        models[area] = BlockPanels(loaded, pit, weights, relation)
        pits[area] = models[area].parcels()
        materials |= models[area].materials()
    inventory, depth = number_panels(pits)
    tonnes, actuals = float(inventory.tonnes.sum()), inputs.reported(deposit) if len(flagged) < len(pits) else None
    if actuals:
        depleted = {
            place: each for place, each in _depleted(deposit, actuals, inventory).items() if place[0] not in flagged
        }
        _require_within(deposit, depleted, inventory)
        inventory = inventory.after(depleted)
    if side.opening and side.opening.distribution:
        stock = bin_parcels(side.opening.distribution, deposit, weights, False).parcels
        inventory = inventory.with_opening(replace(stock, panel=np.full(len(stock.tonnes), OPENING_STOCK)))
    return Panels(inventory, depth, models, shells, materials, has_benches, actuals, tonnes)


def add_panels(tables: Tables, deposit: Deposit, inventory: PanelInventory) -> None:
    parcels, variables = inventory.parcels, [*deposit.products, *deposit.elements, *deposit.block_columns()]
    tables.add(
        "panels",
        panel=range(1, len(inventory.places) + 1),
        area=[area for area, _ in inventory.places],
        phase=[phase for _, phase in inventory.places],
        bench=inventory.bench,
        level=inventory.level.tolist(),
        share_left=inventory.left,
        tonnes=inventory.tonnes,
    )
    shared: dict[str, Any] = {
        "parcel": np.arange(1, len(parcels.tonnes) + 1),
        "panel": [panel + 1 or None for panel in parcels.panel.tolist()],
        "material": [name or None for name in parcels.material],
        **{name: getattr(parcels, name) for name in ("tonnes", "estimated", "elevation", "spread")},
    }
    for variable, mean in zip(variables, np.hstack([parcels.grades, parcels.columns]).T, strict=True):
        tables.add("parcels", **shared, variable=variable, mean=mean)


def add_pit_blocks(tables: Tables, panels: Panels, left: Floats) -> None:
    """`left` is the plan's share of each panel that is still in the ground, by period."""
    inventory = panels.inventory
    mined = inventory.left - left
    halfway = np.where(mined[-1] > 1e-9, (mined >= mined[-1] / 2).argmax(axis=0) + 1, 0).tolist()
    for area, model in panels.models.items():
        if blocks := model.drawn():
            own = {
                (name_key(phase or ""), depth): (phase, period or None)
                for (name, phase), depth, period in zip(inventory.places, panels.depth.tolist(), halfway, strict=True)
                if name == area
            }
            keys = {name: name_key(name) for name in set(blocks["phase_name"])}
            places = zip(blocks.pop("phase_name"), blocks.pop("bench_depth").tolist(), strict=True)
            found = [own[keys[name], depth] for name, depth in places]
            columns = {name: np.asarray(values) for name, values in blocks.items()}
            tables.add(
                "pit_blocks",
                area=area,
                phase=[each[0] for each in found],
                period=[each[1] for each in found],
                **columns,
            )
