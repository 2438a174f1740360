"""Each block's expected value and expected loss at each destination."""

from dataclasses import dataclass

import numpy as np

from orecut.engines.blocks.destinations import class_shares, expected_loss, true_classes
from orecut.engines.blocks.parameters import BlockParameters
from orecut.errors import PlanError
from orecut.model.arrays import Floats, Mask
from orecut.model.blocks import BlockModel


@dataclass(frozen=True)
class Classes:
    """probability: by block and class. grades: by block, class and product. mean_grades: by class and product."""

    probability: Floats
    grades: Floats
    mean_grades: Floats


def open_destinations(model: BlockModel, parameters: BlockParameters) -> Mask:
    """By block and destination. Unestimated rock is waste, and a block cannot join a blend on an unknown grade."""
    is_open = model.estimated[:, None] | ~parameters.processes
    for index, each in enumerate(parameters.destinations.values()):
        for element in (*each.min_grades, *each.max_grades):
            is_open[:, index] &= ~np.isnan(model.grades[element])
    for row in np.flatnonzero(~is_open.any(axis=1))[:1]:
        raise PlanError(
            f"{parameters.deposit.source.path}, line {model.lines[row]}: this block lacks a grade, and no "
            "destination can take it. Add a waste dump: a destination with recovery = 0 and no limit on grade."
        )
    return is_open


def values(model: BlockModel, parameters: BlockParameters, period: int, is_open: Mask) -> Floats:
    """By block and destination, undiscounted; -inf where it is not open."""
    return np.where(
        is_open, model.tonnes[:, None] * parameters.margins(period).per_tonne(model.product_grades), -np.inf
    )


def classes(model: BlockModel, parameters: BlockParameters, period: int) -> Classes:
    count = len(parameters.destinations)
    if model.probabilities:
        probability = np.column_stack([model.probabilities[name] for name in parameters.destinations])
        grades = np.repeat(model.product_grades[:, None, :], count, axis=1)
    else:
        realised = model.realised_product_grades
        true_class = true_classes(parameters.margins(period), realised, parameters.weights, parameters.class_from)
        probability, grades = class_shares(realised, true_class, count)
    probability[~model.estimated] = 0
    tonnes = model.tonnes[:, None] * probability
    total = tonnes.sum(axis=0)[:, None]
    metal = np.einsum("bc,bcp->cp", tonnes, grades)
    means = np.divide(metal, total, out=np.full_like(metal, np.nan), where=total > 0)
    for index, each in enumerate(parameters.destinations.values()):
        if each.mean_grade is not None:
            # A stated equivalent grade is shared among the products as the class's own rock has them.
            primary = np.array([float(name == parameters.deposit.primary) for name in parameters.deposit.products])
            mix = means[index] if means[index] @ parameters.weights > 0 else primary
            grades[:, index] = means[index] = mix * each.mean_grade / (mix @ parameters.weights)
    return Classes(probability, grades, means)


def losses(model: BlockModel, parameters: BlockParameters, period: int, found: Classes) -> Floats:
    """By block and destination, undiscounted. Unestimated rock has none."""
    return model.tonnes[:, None] * expected_loss(parameters.margins(period), found.probability, found.grades)


def best_destinations(loss: Floats, value: Floats) -> np.ndarray:
    """The open destination of least expected loss; among equals, that of most value."""
    loss = np.where(np.isfinite(value), loss, np.inf)
    return np.where(loss <= loss.min(axis=1, keepdims=True), value, -np.inf).argmax(axis=1)
