"""Tax on profit: straight-line depreciation, and losses carried forward."""

import numpy as np

from orecut.model.arrays import Floats


def depreciation(spent: Floats, spent_at: Floats, end_time: Floats, periods: int) -> Floats:
    """Straight-line depreciation in each period of a plan. The last period writes off what is left.

    Parameters
    ----------
    spent : array
        Each item of capital [currency].
    spent_at : array
        When each item's depreciation starts [periods from the as-of date]. Negative for an item that was spent
        earlier: what it lost before time 0 is not counted.
    end_time : array
        The end of each period [periods from the as-of date].
    periods : int
        The depreciation life [periods].

    Returns
    -------
    array
        By period [currency].
    """
    times = np.concatenate([[0.0], end_time[:-1], [np.inf]])
    return np.diff(np.clip((times[:, None] - spent_at) / periods, 0, 1) @ spent)


def taxable_profit(profit: Floats, opening_losses: float) -> tuple[Floats, Floats]:
    """Set each period's profit against earlier losses, which never expire and are never carried back.

    Parameters
    ----------
    profit : array
        After depreciation, by period [currency].
    opening_losses : float
        Brought forward into the first period [currency].

    Returns
    -------
    taxable, losses : array
        The profit that is taxed, and the losses carried forward from each period's end [currency].
    """
    to_date = np.cumsum(profit) - opening_losses
    taxed_to_date = np.maximum.accumulate(np.maximum(to_date, 0))
    return np.diff(taxed_to_date, prepend=0), taxed_to_date - to_date
