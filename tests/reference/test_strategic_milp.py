"""The strategic schedule against a plain mixed-integer programme, on mines small enough to solve exactly."""

import pytest
from reference.strategic_milp import optimum

import orecut
from orecut.config.changes import with_keys
from support.small_mines import mill_and_heap, plain


@pytest.mark.parametrize(
    ("mine", "seed", "changes"),
    [
        (plain, 0, {}),
        (plain, 1, {"stockpile.rehandling_cost": 0.5, "products.au.price": [20, 45, 30]}),
        (plain, 2, {"sequence.max_phases": 1, "mine.max_increase": 100, "products.au.refining_capacity": 1000}),
        (mill_and_heap, 0, {}),
    ],
)
def test_the_plan_reaches_the_optimum_and_the_bound_covers_it(tmp_path, mine, seed, changes):
    sample = mine(seed)
    sample.keys = with_keys(sample.keys, changes)
    results = orecut.solve(config := sample.write(tmp_path), as_of=sample.as_of)
    best, proven = optimum(config, "mine", range(1, 9))
    assert best == pytest.approx(proven, rel=1e-5) and len(results.schedule) < 8
    assert 0.998 * best <= results.plans.npv[0] <= best * (1 + 1e-5)
    assert results.plans.npv_upper_bound[0] >= best * (1 - 1e-6)
