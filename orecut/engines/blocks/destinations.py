"""What a tonne earns at each destination, and what is lost by sending it to the wrong one.

Class c is the range of grade for which destination c is the right one. All arrays are for one period.
"""

from dataclasses import dataclass

import numpy as np

from orecut.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Margins:
    """net_revenue: by destination and product, for a tonne at a grade of 1. cost: by destination, per tonne."""

    net_revenue: Floats
    cost: Floats

    def per_tonne(self, grades: Floats) -> Floats:
        """(price − selling cost) × grade × recovery − cost. The last axis turns from products to destinations."""
        return grades @ self.net_revenue.T - self.cost


def loss_matrix(margins: Margins, class_grades: Floats) -> Floats:
    """The loss of each choice: the value at the right destination less that at the chosen one.

    Parameters
    ----------
    margins
        In currency per tonne.
    class_grades
        Mean grades by class and product, each in its product's unit.

    Returns
    -------
    array
        Currency per tonne, by destination chosen and true class. The diagonal is zero.

    References
    ----------
    The limestone paper, which docs/validation.md describes.
    """
    value = margins.per_tonne(class_grades)
    return np.diag(value) - value.T


def expected_loss(margins: Margins, probability: Floats, class_grades: Floats) -> Floats:
    """Σ over classes of probability × loss: the paper's "projected financial cost".

    Parameters
    ----------
    margins
        In currency per tonne.
    probability
        By block and class, from 0 to 1.
    class_grades
        By class and product, or by block, class and product, each in its product's unit.

    Returns
    -------
    array
        Currency per tonne, undiscounted, by block and destination.

    References
    ----------
    The limestone paper, which docs/validation.md describes.
    """
    weighted = probability[..., None] * class_grades
    correctly_sent = (weighted * margins.net_revenue).sum(axis=(-2, -1)) - probability @ margins.cost
    sent = weighted.sum(axis=-2) @ margins.net_revenue.T - probability.sum(axis=-1, keepdims=True) * margins.cost
    return correctly_sent[..., None] - sent


def true_classes(margins: Margins, grades: Floats, weights: Floats, class_from: Floats | None) -> Ints:
    """The class of each set of product grades: by the rising bounds on equivalent grade, else where it earns most."""
    if class_from is None:
        return margins.per_tonne(grades).argmax(axis=-1)
    return np.searchsorted(class_from[1:], grades @ weights, side="right")


def class_shares(grades: Floats, true_class: Ints, classes: int) -> tuple[Floats, Floats]:
    """From grades by block, realisation and product: each block's chance of each class, and its mean grades in it."""
    inside = [true_class == each for each in range(classes)]
    count = np.stack([mask.sum(axis=1) for mask in inside], axis=1)
    total = np.stack([np.einsum("br,brp->bp", mask, grades) for mask in inside], axis=1)
    return count / grades.shape[1], total / np.maximum(count, 1)[:, :, None]
