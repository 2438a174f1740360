"""From each area's parcels to one inventory of panels."""

from dataclasses import replace

import numpy as np

from orecut.inputs.panels.pit import PitParcels
from orecut.model.arrays import Floats
from orecut.model.panels import PanelInventory, Parcels, Place


def number_panels(pits: dict[str | None, PitParcels]) -> tuple[PanelInventory, Floats]:
    """The inventory, whose order does not depend on the order of the files' rows, and each panel's `depth`."""
    places: list[Place] = []
    columns, parts = [], []
    for area, pit in pits.items():
        rank = {phase: at for at, phase in enumerate(pit.phases)}
        keys = np.column_stack([[rank[phase] for phase in pit.phase], pit.depth])
        panels, panel = np.unique(keys, axis=0, return_inverse=True)
        panel, rock = panel.ravel(), pit.parcels
        whole = np.bincount(panel, rock.tonnes, len(panels))
        level = np.unique(panels[:, 1], return_inverse=True)[1]
        bench = np.round(np.bincount(panel, rock.tonnes * rock.elevation, len(panels)) / whole, 6)
        left = 1 - np.bincount(panel, rock.tonnes * pit.mined, len(panels)) / whole
        is_left = np.bincount(panel, ~pit.mined, len(panels)) > 0
        columns.append((level, bench, left * is_left, panels[:, 1]))
        parts.append(replace(rock, panel=panel + len(places)).take(~pit.mined))
        places += [(area, pit.phases[int(phase)] or None) for phase in panels[:, 0]]
    parcels = Parcels.joined(*parts)
    material = np.unique(parcels.material.astype(str), return_inverse=True)[1]
    keys = np.column_stack(
        [parcels.panel, material, parcels.grades, parcels.columns, parcels.elevation, parcels.tonnes]
    )
    level, bench, left, depth = (np.concatenate(each) for each in zip(*columns, strict=True))
    return PanelInventory(tuple(places), level, bench, left, parcels.take(np.lexsort(keys.T[::-1]))), depth
