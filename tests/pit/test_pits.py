"""Precedence, the ultimate pit and nested shells, against brute force and MineLib's published pits."""

import itertools
import math

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from orecut.inputs.minelib import read_instance
from orecut.model.precedence import Precedence
from orecut.pit.pseudoflow import best_closure
from orecut.pit.slopes import slope_pattern, slope_precedence
from orecut.pit.ultimate_pit import nested_shells, ultimate_pit


def box(*counts):
    return np.array(list(itertools.product(*map(range, counts))))


def chains(size, below, above):
    """Whether each node waits for each other, directly or not."""
    graph = csr_array((np.ones(len(below)), (below, above)), (size, size))
    return np.isfinite(csgraph.shortest_path(graph, unweighted=True))


def whole_cones(cells, size, slope, levels):
    step = (cells[None, :, :] - cells[:, None, :]) * size
    in_cone = np.hypot(step[..., 0], step[..., 1]) <= step[..., 2] / math.tan(math.radians(slope)) + 1e-6
    return np.nonzero(in_cone & (step[..., 2] > 0) & (step[..., 2] <= levels * size[2] + 1e-6))


@pytest.mark.parametrize(
    ("size", "slope", "levels"),
    [((10, 10, 10), 45, 8), ((20, 10, 15), 38, 3), ((25, 25, 10), 50, 5), ((5, 5, 15), 30, 2), ((10, 10, 10), 90, 4)],
)
@pytest.mark.parametrize("share_of_air", [0, 0.5])
def test_the_few_arcs_give_the_same_chains_as_whole_cones(size, slope, levels, share_of_air):
    every = box(7, 6, 7)
    rock = np.flatnonzero(np.random.default_rng(1).random(len(every)) >= share_of_air)
    found = slope_precedence(every[rock] + [3, -9, 100], size, slope, levels)
    expected = chains(len(every), *whole_cones(every, np.array(size), slope, levels))[np.ix_(rock, rock)]
    assert (chains(found.size, found.below, found.above)[: len(rock), : len(rock)] == expected).all()


def test_no_offset_of_the_pattern_is_the_sum_of_others():
    pattern = {tuple(offset) for offset in slope_pattern((10, 10, 10), 45, 8, (99, 99, 99)).tolist()}
    # Five on the bench above, (±2, ±2, 3), and (±3, ±4, 5) and (±4, ±3, 5).
    assert sorted(z for _, _, z in pattern) == [1] * 5 + [3] * 4 + [5] * 8
    assert {(2, 2, 3), (-3, 4, 5), (4, -3, 5)} <= pattern


def test_a_gap_taller_than_the_levels_does_not_break_a_chain():
    precedence = slope_precedence(np.array([[0, 0, 0], [0, 0, 9]]), (10, 10, 10), 45, 2)
    assert not ultimate_pit(precedence.padded(np.array([5.0, -6.0])), precedence).any()
    assert ultimate_pit(precedence.padded(np.array([7.0, -6.0])), precedence)[:2].all()


def best_by_trying_all(value, precedence):
    sets = np.array(list(itertools.product([False, True], repeat=len(value))))
    pits = sets[(sets[:, precedence.below] <= sets[:, precedence.above]).all(axis=1)]
    worth = pits @ value
    return min(pits[worth == worth.max()], key=sum)


@pytest.fixture(params=["maximum flow", "pseudoflow"])
def either_algorithm(request, monkeypatch):
    if request.param == "pseudoflow":
        monkeypatch.setattr("orecut.pit.ultimate_pit.PSEUDOFLOW_NODES", 0)


@pytest.mark.parametrize("seed", range(12))
def test_the_pit_is_the_smallest_of_greatest_value(seed, either_algorithm):
    precedence = slope_precedence(box(4, 1, 3), (1, 1, 1), 45, 2)
    value = np.random.default_rng(seed).integers(-3, 4, 12) * 2.0 ** (seed * 9 - 40)
    assert (ultimate_pit(value, precedence) == best_by_trying_all(value, precedence)).all()


def test_a_huge_loss_does_not_blur_small_values(either_algorithm):
    precedence = Precedence(4, np.array([0, 2]), np.array([1, 3]))
    assert ultimate_pit(np.array([1.0001, -1, 5, -5.66e19]), precedence).tolist() == [True, True, False, False]


def test_each_shell_is_the_pit_of_its_own_factor(either_algorithm):
    precedence, factors = slope_precedence(box(12, 9, 5), (1, 1, 1), 45, 4), np.linspace(0.1, 1, 10).tolist()
    revenue = np.random.default_rng(3).lognormal(-0.5, 1.3, precedence.size)
    shell = nested_shells(lambda factor: factor * revenue - 1, factors, precedence)
    assert len(set(shell)) > 6
    for index, factor in enumerate(factors):
        assert ((shell <= index) == ultimate_pit(factor * revenue - 1, precedence)).all()


@pytest.mark.parametrize(("name", "published"), [("newman1", 26_086_899), ("kd", 652_195_037)])
def test_minelib_pits(shared, name, published, either_algorithm):
    instance = read_instance(shared / f"data/minelib/{name}.cpit")
    value = instance.value[:, 0]
    assert round(value[ultimate_pit(value, instance.precedence)].sum()) == published


def test_marvins_pit_from_its_file_and_from_its_slope_rule(shared):
    instance = read_instance(shared / "data/minelib/marvin.cpit")
    value = instance.value[:, 0]
    for precedence in (instance.precedence, slope_precedence(instance.cells.astype(int), (30, 30, 30), 45, 8)):
        pit = ultimate_pit(precedence.padded(value), precedence)[: len(value)]
        assert (round(value[pit].sum()), pit.sum()) == (1_415_655_436, 8516)


@pytest.mark.parametrize("seed", range(20))
def test_pseudoflow_agrees_with_maximum_flow_on_the_graph_of_all_periods(seed):
    rng, periods = np.random.default_rng(seed), 1 + seed % 4
    precedence = slope_precedence(box(9, 7, 5), (1, 1, 1), 45, 4)
    gain = rng.lognormal(0, 1.5, (periods, precedence.size)).round(seed % 3) - rng.integers(2, 5)
    free = rng.random(gain.shape) < 0.9
    vertex = np.arange(gain.size).reshape(gain.shape)
    below, above = (
        np.append(vertex[:, precedence.below], vertex[:-1]),
        np.append(vertex[:, precedence.above], vertex[1:]),
    )
    graph = Precedence(gain.size, below, above).among(free.ravel())
    found = best_closure(gain, free, *precedence.overlying)[free]
    assert (found[graph.below] <= found[graph.above]).all()
    assert gain[free] @ found == pytest.approx(gain[free] @ ultimate_pit(gain[free], graph))


@pytest.mark.parametrize("seed", range(20))
def test_both_algorithms_leave_out_the_same_rock_that_only_breaks_even(seed, monkeypatch):
    precedence = slope_precedence(box(14, 1 + seed % 4, 4), (1, 1, 1), 45, 3)
    value = np.random.default_rng(seed).choice([-1.0, -1, -1, 0, 0, 1, 2], precedence.size)
    expected = ultimate_pit(value, precedence)
    monkeypatch.setattr("orecut.pit.ultimate_pit.PSEUDOFLOW_NODES", 0)
    assert (ultimate_pit(value, precedence) == expected).all()
