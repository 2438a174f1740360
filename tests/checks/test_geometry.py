"""Block sizes against the spacing of centroids, and overlaps, in plain, rotated and sub-blocked models."""

import itertools

import numpy as np
import pytest

from orecut.checks.blocks import sample
from support.files import read, write

SIZE = np.array([10.0, 20.0, 5.0])
CORNERS = np.array(list(itertools.product((-0.25, 0.25), repeat=3)))
COLUMNS = {"sizes": "x,y,z,dx,dy,dz", "none": "x,y,z", "tonnes": "x,y,z,tonnes", "volume": "x,y,z,volume"}


def blocks(seed=0, shape=(8, 7, 5), split=0.0, keep_parents=False, missing=0.2):
    """Centroids and sizes, with some cells left out and some split in eight."""
    random = np.random.default_rng(seed)
    cells = np.array(list(itertools.product(*map(range, shape))))
    parents = (cells[random.random(len(cells)) >= missing] + 0.5) * SIZE
    chosen = random.random(len(parents)) < split
    children = (parents[chosen, None] + CORNERS * SIZE).reshape(-1, 3)
    whole = parents if keep_parents else parents[~chosen]
    sizes = np.vstack([np.tile(SIZE, (len(whole), 1)), np.tile(SIZE / 2, (len(children), 1))])
    return np.vstack([whole, children]), sizes, 2.5 * SIZE.prod() * len(parents)


def load(tmp_path, points, sizes, given, azimuth=0, dip=0, digits=2, **source):
    for (first, second), degrees in (((1, 2), dip), ((0, 1), azimuth)):
        cos, sin, points = np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), points.copy()
        points[:, [first, second]] = points[:, [first, second]] @ [[cos, sin], [-sin, cos]]
    volumes = sizes.prod(axis=1, keepdims=True)
    extra = {"sizes": sizes, "none": sizes[:, :0], "tonnes": 2.5 * volumes, "volume": volumes}[given]
    rows = np.hstack([(points + np.array([451_203.3, 7_012_007.1, -312])).round(digits), extra])
    text = "".join(",".join(map(repr, row)) + ",1\n" for row in rows.tolist())
    source |= {} if given == "tonnes" else {"density": 2.5}
    return read(write(tmp_path, f"{COLUMNS[given]},cu\n{text}"), source, sequence={"by": "none"})


@pytest.mark.parametrize(("azimuth", "dip"), [(0, 0), (1.5, 0), (30, 0), (45, 0), (90, 0), (62, 25)])
def test_valid_models_draw_no_warning(tmp_path, azimuth, dip):
    # A quarter turn swaps the sizes along x and y.
    order = [1, 0, 2] if azimuth == 90 else [0, 1, 2]
    for seed, (given, split, missing) in enumerate(
        [
            ("none", 0, 0),
            ("none", 0, 0.7),
            ("sizes", 0.3, 0.2),
            ("sizes", 0.95, 0),
            ("tonnes", 0.5, 0.1),
            ("volume", 0.2, 0),
        ]
    ):
        points, sizes, tonnes = blocks(seed, split=split, missing=missing)
        result = load(tmp_path, points, sizes[:, order], given, azimuth, dip, block_size=SIZE[order].tolist())
        assert result.tonnes == pytest.approx(tonnes) and not result.warnings, (given, split)


@pytest.mark.parametrize("azimuth", [0, 8, 33, 45])
def test_centroids_rounded_to_whole_metres_draw_no_warning(tmp_path, azimuth):
    points, sizes, _ = blocks()
    assert not load(tmp_path, points, sizes, "sizes", azimuth, digits=0).warnings
    assert load(tmp_path, points, sizes * [1, 2, 1], "sizes", azimuth, digits=0).warnings


@pytest.mark.parametrize("azimuth", [0, 30])
@pytest.mark.parametrize("stated", [[5, 5, 5], [10, 20, 2.5], [20, 40, 10], [32.81, 65.62, 16.4]])
def test_a_size_that_is_not_the_spacing_is_reported_with_the_tonnes_that_this_gives(tmp_path, azimuth, stated):
    points, sizes, tonnes = blocks()
    (finding,) = load(tmp_path, points, sizes, "none", azimuth, block_size=stated).warnings.values()
    assert finding.check == "sizes_match_spacing" and "source.block_size" in finding.detail
    assert finding.figures["tonnes"] == pytest.approx(tonnes, rel=0.002)


@pytest.mark.parametrize("scale", [0.3048, 0.5, 1 / 0.3048])
def test_size_columns_in_another_unit(tmp_path, scale):
    points, sizes, tonnes = blocks(split=0.2)
    finding = load(tmp_path, points, sizes * scale, "sizes").warnings["sizes_match_spacing"]
    assert finding.figures["tonnes"] == pytest.approx(tonnes) and "10 × 20 × 5 m apart" in finding.detail


def test_volumes_in_cubic_feet(tmp_path):
    points, sizes, _ = blocks()
    assert list(load(tmp_path, points, sizes / 0.3048, "volume").warnings) == ["volumes_match_spacing"]


@pytest.mark.parametrize("split", [0.02, 0.3, 0.9])
@pytest.mark.parametrize(("given", "parents"), [("none", False), ("none", True), ("sizes", True), ("tonnes", True)])
def test_overlaps_are_reported_with_the_true_tonnes(tmp_path, given, parents, split):
    points, sizes, tonnes = blocks(split=split, keep_parents=parents)
    (finding,) = load(tmp_path, points, sizes, given, block_size=SIZE.tolist()).warnings.values()
    assert finding.check == "blocks_do_not_overlap" and finding.figures["tonnes"] == pytest.approx(tonnes)


@pytest.mark.parametrize(("given", "parents"), [("none", False), ("sizes", True)])
def test_overlaps_in_a_rotated_model(tmp_path, given, parents):
    points, sizes, _ = blocks(split=0.3, keep_parents=parents)
    assert list(load(tmp_path, points, sizes, given, 30, block_size=SIZE.tolist()).warnings) == [
        "blocks_do_not_overlap"
    ]


def test_an_overlap_far_from_the_sample_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(sample, "_SAMPLE_ROWS", 100)
    points, _, tonnes = blocks(shape=(12, 12, 8), missing=0)
    points = np.vstack([points[:-1], points[-1] + CORNERS * SIZE])
    finding = load(tmp_path, points, points, "none", block_size=SIZE.tolist()).warnings["blocks_do_not_overlap"]
    assert finding.failed_rows == 8 and finding.figures["tonnes"] == pytest.approx(tonnes)


def test_sub_blocks_given_as_fractions_of_their_parent_do_not_overlap(tmp_path):
    rows = "x,y,z,fraction,cu\n5,5,5,1,1\n15,5,2.5,0.5,1\n15,5,7.5,0.5,1\n"
    assert not read(write(tmp_path, rows), {"block_size": [10] * 3, "density": 2}, sequence={"by": "none"}).warnings


def test_small_blocks_of_another_grid_that_lie_across_the_parents(tmp_path):
    parents = [f"{x},{y},5,10,10,10" for x, y in itertools.product((5, 15, 25), repeat=2)]
    rows = [f"{row},2,1" for row in (*parents, "10,5,5,6,6,6", "20,15,5,6,6,6")]
    path = write(tmp_path, "\n".join(["x,y,z,dx,dy,dz,density,cu", *rows]))
    assert "They count as 18,864 t" in read(path).warnings["blocks_do_not_overlap"].detail
