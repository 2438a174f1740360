"""One area's parcels, before its panels are numbered."""

from dataclasses import dataclass

import numpy as np

from orecut.model.arrays import Floats, Mask
from orecut.model.panels import Parcels


@dataclass(frozen=True)
class PitParcels:
    """Arrays are by parcel. `parcels.panel` is not yet set."""

    phases: list[str]  # in the order of mining; "" where the panels are whole benches
    phase: np.ndarray
    depth: Floats  # rises from bench to bench downward; 0 where the panels are whole phases
    mined: Mask
    parcels: Parcels
