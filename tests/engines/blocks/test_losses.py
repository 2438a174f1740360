"""The limestone paper's loss matrix and worked block, and rerouting on known grades."""

import numpy as np
import pytest

from orecut.engines.blocks.destinations import Margins, class_shares, expected_loss, loss_matrix, true_classes
from orecut.engines.blocks.solver.routing import rerouting_gain

# The paper's table 1: grades in %, at 7.8 less 0.4 a tonne.
MARGINS = Margins(7.4 / 100 * np.array([[0], [0.58], [0.70], [0.945]]), np.array([0.6, 1.85, 2.2, 3.0]))
MEANS = np.array([[27.0], [39], [44], [49]])


def test_the_loss_matrix():
    # Table 3, but for its misprints: by its own equation 1, the last row starts 0.512 and 0.097, not 0.502 and 0.082.
    expected = [
        [0, 0.4239, 0.6792, 1.0266],
        [0.0912, 0, 0.0407, 0.1735],
        [0.2014, 0.0037, 0, 0.0884],
        [0.5119, 0.0966, 0.0023, 0],
    ]
    assert loss_matrix(MARGINS, MEANS) == pytest.approx(np.array(expected), abs=5.1e-5)


def test_the_worked_block_goes_to_the_low_grade_stockpile():
    loss = expected_loss(MARGINS, np.array([0.30, 0.25, 0.15, 0.12]), MEANS)
    assert loss == pytest.approx([0.331, 0.054, 0.072, 0.178], abs=5e-4)
    assert loss.argmin() == 1


def test_the_weights_in_the_order_of_table_2_choose_the_medium_grade_stockpile():
    assert expected_loss(MARGINS, np.array([0.12, 0.15, 0.25, 0.30]), MEANS).argmin() == 2


def test_a_grade_on_a_bound_is_of_the_class_above():
    grades = np.array([[[10.0], [35], [39], [45], [55]]])
    classes = true_classes(MARGINS, grades, np.ones(1), np.array([0.0, 35, 40, 45]))
    probability, means = class_shares(grades, classes, 4)
    assert probability.tolist() == [[0.2, 0.4, 0, 0.4]]
    assert means[0, :, 0].tolist() == [10, 37, 0, 50]


def test_without_bounds_the_loss_is_the_mean_regret():
    grades = np.random.default_rng(0).uniform(20, 55, (6, 40, 1))
    probability, means = class_shares(grades, true_classes(MARGINS, grades, np.ones(1), None), 4)
    value = 0.074 * grades * [0, 0.58, 0.70, 0.945] - [0.6, 1.85, 2.2, 3.0]
    regret = (value.max(axis=2, keepdims=True) - value).mean(axis=1)
    assert expected_loss(MARGINS, probability, means) == pytest.approx(regret)


@pytest.mark.parametrize(("capacity", "gain"), [(30, 2 + 9 + 4), (15, 2 + 9 + 4 / 2), (10, 2 + 9), (4, 2 + 9)])
def test_rerouting_fills_the_plant_with_the_best_blocks(capacity, gain):
    value = np.array([[0.0, -2], [0, 9], [0, 4]])
    use = np.tile([[0.0], [10]], (3, 1, 1))
    found = rerouting_gain(value, use, np.array([-np.inf]), np.array([capacity]), np.array([1, 0, 0]))
    assert found == pytest.approx(gain)
