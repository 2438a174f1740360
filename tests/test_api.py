"""The library as it is used in a notebook."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import orecut


def textbook(source, **changes):
    gold = {"grade_unit": "g/t", "sale_unit": "g", "price": 25, "refining_cost": 5, "recovery": 1}
    keys = {
        "source": source,
        "products": {"gold": gold | {"refining_capacity": np.int64(40)}},
        "mine": {"capacity": 100, "cost": 1},
        "plant": {"capacity": np.array([50]), "cost": 2},
        "economics": {"discount_rate": 0.15, "fixed_cost": 300},
        "optimiser": {"method": "given", "cutoffs": (0.5,)},
    }
    return {"deposits": {"pit": keys | changes}}


BLOCKS = pd.DataFrame({"tonnes": 100, "gold": np.arange(10) / 10 + 0.05})


@pytest.fixture(scope="module")
def results():
    return orecut.solve(textbook(BLOCKS))


def test_an_arrow_table_with_categories_as_polars_gives_them(results):
    rock = pa.DictionaryArray.from_arrays(
        pa.array([0, 1, None, 1, 0] * 2, pa.uint32()), pa.array(["a", "b"], pa.string_view())
    )
    table = pa.table(BLOCKS).append_column("rock", rock)
    assert orecut.solve(textbook(table)).plans.npv[0] == pytest.approx(results.plans.npv[0])


def test_a_dataframe_alone_is_no_configuration():
    with pytest.raises(orecut.OrecutError, match="goes in the mapping"):
        orecut.solve(BLOCKS)


def test_a_mapping_with_a_dataframe_gives_the_hand_value(results):
    # 37.5 g a year earn 750, less 100 to mine, 100 to process and 300 of fixed cost.
    assert results.plans.npv[0] == pytest.approx(sum(250 / 1.15**year for year in range(1, 11)))


def test_paths_in_a_mapping_are_relative_to_the_working_folder(tmp_path, monkeypatch, results):
    monkeypatch.chdir(tmp_path)
    BLOCKS.to_csv("blocks.csv", index=False)
    for path in ("blocks.csv", tmp_path / "blocks.csv"):
        assert orecut.solve(textbook({"path": path})).plans.npv[0] == results.plans.npv[0]


def test_a_mistake_in_a_mapping_names_its_key():
    with pytest.raises(orecut.OrecutError, match=r"deposits\.pit\.mine\.capacty: unknown key"):
        orecut.solve(textbook(BLOCKS, mine={"capacty": 100, "cost": 1}))


def test_results_show_themselves_and_give_their_charts_and_report(results, tmp_path):
    assert "pit" in results._repr_html_()
    assert set(results.charts()["cutoff"].data[0].y) == {0.5}
    assert "<html" in results.report(tmp_path / "plan.html").read_text(encoding="utf-8")
    assert results.report(tmp_path / "plan.xlsx").read_bytes().startswith(b"PK")
