"""Names for the kinds of NumPy array."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Mask = NDArray[np.bool_]


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where `bottom` is not above zero."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def first_known(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(known[0]) if len(known) else None
