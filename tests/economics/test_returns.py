"""IRR, payback, depreciation and losses, against cases by hand and against polynomial roots."""

import numpy as np
import pytest

from orecut.economics.returns import irr, payback
from orecut.economics.tax import depreciation, taxable_profit


def yearly_irr(*cash):
    return irr(np.array(cash, float), np.arange(len(cash), dtype=float))


@pytest.mark.parametrize(
    ("cash", "rate"),
    [((-100, 110), 0.1), ((-100, 0, 121), 0.1), ((-100, 50), -0.5), ((-100, 50, 50), 0), ((0, -1, 1000), 999)],
)
def test_a_single_root_is_the_irr(cash, rate):
    assert yearly_irr(*cash) == (pytest.approx(rate, rel=1e-9, abs=1e-12), None)


@pytest.mark.parametrize(
    ("cash", "reason"),
    [
        ((-1600, 10000, -10000), "not unique: the NPV is zero at 25.0% and 400.0%"),
        ((-1000, 3600, -4310, 1716), "not unique: the NPV is zero at 10.0% and 20.0% and 30.0%"),
        ((-1, 2.2001, -1.21011), "not unique"),  # 10% and 10.01%
        ((-100, 130, -40), "not unique: the NPV is zero at -50.0% and -20.0%"),
        ((-100, 150, -100), "not zero at any rate"),
        ((-100, -5), "no cash flow is positive"),
        ((0, 0), "no cash flow is positive"),
        ((1, -7.2, 7.2), "not unique: the NPV is zero at 20.0% and 500.0%"),
        ((100, 100), "nothing is invested"),
        ((0, 100, 100, -30), "nothing is invested"),
    ],
)
def test_an_irr_that_is_missing_or_not_unique_is_null_with_a_reason(cash, reason):
    rate, note = yearly_irr(*cash)
    assert rate is None and reason in note


def test_a_closure_cost_does_not_hide_the_irr():
    rate, note = yearly_irr(-100, 140, -24)  # -100 (g - 1.2)(g - 0.2), with g = 1 + rate
    assert rate == pytest.approx(0.2) and "-80.0% and 20.0%" in note
    assert yearly_irr(-100, 120.001, -0.0012) == (pytest.approx(0.2), None)  # the other root is at -99.999%


@pytest.mark.parametrize("seed", range(40))
def test_every_root_of_the_polynomial_is_found(seed):
    random = np.random.default_rng(seed)
    cash = np.append(-random.uniform(1, 5), random.normal(0.5, 3, random.integers(2, 25)))
    rates = sorted(root.real - 1 for root in np.roots(cash) if root.imag == 0 and root.real > 0)
    positive = [rate for rate in rates if rate > 0]
    expected = rates[0] if len(rates) == 1 else positive[0] if len(positive) == 1 else None
    rate, note = yearly_irr(*cash)
    assert rate == pytest.approx(expected)
    assert len(rates) < 2 or note.count("%") == len(rates)


@pytest.mark.parametrize(
    ("cash", "periods"),
    [
        ((-600, 250, 250, 250), 2.4),
        ((-100, 100), 1),
        ((0, 5), 0),
        ((-100, 150, -150, 400), 2.25),  # an expansion puts the project behind again
        ((-100, 60, 30), None),
        ((-100, 150, -80), None),
    ],
)
def test_payback(cash, periods):
    end = np.arange(len(cash), dtype=float)
    assert payback(np.array(cash, float), np.maximum(end - 1, 0), end) == pytest.approx(periods)


def test_the_last_period_writes_off_what_is_left():
    found = depreciation(np.array([400.0, 80.0]), np.array([0.0, 1.0]), np.array([1, 2, 2.5]), 4)
    assert found.tolist() == [100, 120, 260]


def test_losses_go_forward_and_never_back():
    taxable, losses = taxable_profit(np.array([-30.0, 25, 100, -50, 20]), 10)
    assert (taxable.tolist(), losses.tolist()) == ([0, 0, 85, 0, 0], [40, 15, 0, 50, 30])
