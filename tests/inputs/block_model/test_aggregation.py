"""Binning keeps tonnes and metal, is exact at round cut-offs, and does not depend on the order of rows."""

import math

import numpy as np
import pytest

from support.files import AU, CU, read, write

KEYS = {"products": {"cu": CU, "au": AU}, "weights": [1, 0.6]}


def blocks(count, spread=1.0, seed=1):
    random = np.random.default_rng(seed)
    tonnes, au = random.uniform(1, 3e4, count), random.lognormal(-2, 2 * spread, count)
    cu = np.minimum(random.lognormal(-1, spread, count), 99).round(3)
    return np.column_stack(
        [np.arange(count), random.integers(0, 4, count), random.integers(1, 4, count), tonnes, cu, au]
    )


def saved(tmp_path, rows):
    return write(
        tmp_path, "x,z,phase,tonnes,cu,au\n" + "".join(",".join(map(repr, row)) + "\n" for row in rows.tolist())
    )


def test_every_increment_keeps_its_tonnes_and_metal_in_any_order(tmp_path):
    rows = blocks(5000)
    result = read(saved(tmp_path, rows), **KEYS)
    rock = result.rock
    for at, (phase, level) in enumerate((phase, level) for phase in (1, 2, 3) for level in (3, 2, 1, 0)):
        own, bins = rows[(rows[:, 2] == phase) & (rows[:, 1] == level)], rock.increment == at
        assert rock.tonnes[bins].sum() == pytest.approx(math.fsum(own[:, 3]), rel=1e-14)
        assert rock.tonnes[bins] @ rock.grades[bins] == pytest.approx(own[:, 3] @ own[:, 4:], rel=1e-13)
        assert (rock.grade_from[bins][1:] > rock.grade_to[bins][:-1]).all()
    equivalent = rock.grades @ KEYS["weights"]
    assert ((rock.grade_from <= equivalent * (1 + 1e-9)) & (equivalent * (1 - 1e-9) <= rock.grade_to)).all()
    assert read(saved(tmp_path, np.random.default_rng(2).permutation(rows)), **KEYS).bins == result.bins


def test_round_cut_offs_fall_between_bins(tmp_path):
    rows = blocks(20_000)
    result = read(saved(tmp_path, rows), sequence={"by": "none"})
    for cutoff in (0.07, 0.1, 0.25, 0.29, 0.5, 0.57, 0.85, 1, 1.15, 3):
        ore = rows[rows[:, 4] >= cutoff]
        assert result.above(cutoff) == pytest.approx((ore[:, 3].sum(), np.average(ore[:, 4], weights=ore[:, 3])))
    assert len(result.bins) < 1200


@pytest.mark.parametrize(("spread", "scale"), [(2, 1e-4), (1, 1), (0.03, 150)])
def test_bins_lose_no_value_under_a_long_tail_or_a_narrow_spread(tmp_path, spread, scale):
    rows = blocks(20_000, spread)
    rows[:, 4] = np.random.default_rng(3).lognormal(-1, spread, len(rows)) * scale
    rock = read(saved(tmp_path, rows), sequence={"by": "none"}).rock
    for cutoff in np.quantile(rows[:, 4], [0.3, 0.5, 0.7, 0.9]):
        by_blocks = rows[:, 3] @ np.maximum(rows[:, 4] - cutoff, 0)
        assert rock.tonnes @ np.maximum(rock.grades[:, 0] - cutoff, 0) == pytest.approx(by_blocks, rel=1e-3)


def test_a_model_that_is_all_mined_leaves_nothing(tmp_path):
    rock = read(write(tmp_path, "x,y,z,tonnes,cu,phase,mined\n1,1,1,5,1,1,1\n")).rock
    assert rock.grades.shape == (0, 1) and rock.labels == ()
