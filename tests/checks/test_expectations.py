"""A site's own suite, the results that a run keeps, and Data Docs."""

import datetime as dt
import json
import re
import socket

import pandas as pd
import pytest
from typer.testing import CliRunner

from orecut.checks.expectations import batches
from orecut.checks.expectations.library import library
from orecut.checks.expectations.validator import validate_with_suite
from orecut.cli.app import app
from orecut.config.loading import load_portfolio
from orecut.errors import InputError
from orecut.inputs.sources.digests import InputHasher
from orecut.planning.steps import plan_deposit
from support.files import AU, BINS, read, write

MARKUP = "<img src=pixel.png>$a"
MODEL = f"""X;Y;Z;Tonnage;AU_PPM;class;rec;hole
5;5;15;1000;0,5;measured;0,9;1
15;5;15;1000;-99;{MARKUP};0,8;2
5;5;5;1000;12,5;inferred;;2
15;5;5;1000;1,5;measured;0,7;4
"""
PORTFOLIO = """
[deposits.pit]
source = { path = "rock.csv", expectations = "suite.json" }
products.au = { grade_unit = "g/t", sale_unit = "g", price = 60, recovery = 0.9 }
mine.cost = 3
plant = { capacity = 2000, cost = 15 }
economics.discount_rate = 0.08
"""


def expect(kind, severity=None, **kwargs):
    return {"type": f"expect_{kind}", "kwargs": kwargs} | ({"severity": severity} if severity else {})


def write_suite(folder, *expectations):
    write(folder, json.dumps({"name": "site", "expectations": expectations}), "suite.json")


def failures(folder, text, *expectations, source=None, cache=None):
    """The findings that fail, by the expectation's number."""
    write_suite(folder, *({"severity": "warning"} | each for each in expectations))
    source = {"expectations": "suite.json", **(source or {})}
    found = read(write(folder, text), source, cache=cache, products={"au": AU}, sequence={"by": "none"}).warnings
    return {int(check[12:-1]): finding for check, finding in found.items() if check.startswith("expectation[")}


def job_in(folder, *expectations):
    write(folder, MODEL)
    write_suite(folder, *expectations)
    (job,) = load_portfolio(write(folder, PORTFOLIO, "p.toml")).jobs(dt.date(2027, 1, 1))
    return job


def test_a_suite_sees_every_column_and_row_as_the_file_has_it(tmp_path):
    found = failures(
        tmp_path,
        MODEL,
        expect("column_values_to_be_between", column="au", min_value=0, max_value=10),
        expect("column_values_to_not_be_null", column="AU_PPM"),
        expect("column_values_to_be_in_set", column="Class", value_set=["measured", "inferred"]),
        expect("column_values_to_be_unique", column="hole"),
        expect("column_mean_to_be_between", column="rec", min_value=0.85),
        expect("column_sum_to_be_between", column="tonnes", min_value=4000, max_value=4000),
        expect("table_row_count_to_equal", value=4),
        expect("table_columns_to_match_ordered_list", column_list=MODEL.partition("\n")[0].split(";")),
        expect("column_to_exist", column="au"),
        expect("column_to_exist", column="cu"),
        source={"where": {"class": ["measured"]}},
    )
    assert {at: each.lines for at, each in found.items()} == {1: (4,), 2: (3,), 3: (3,), 4: (3, 4), 5: (), 10: ()}
    assert "line 4 (12.5)" in found[1].detail and "it found 0.8." in found[5].detail


def test_bins_take_a_suite_in_the_earlier_format_too(tmp_path):
    old = {"expectation_type": "expect_column_values_to_be_between", "kwargs": {"column": "tonnes", "max_value": 50}}
    assert failures(tmp_path, "from,to,tonnes\n0,1,70\n1,2,30\n", old, source=BINS)[1].lines == (2,)


def test_batches_give_the_verdicts_of_the_whole_table(tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "_BATCH_VECTORS", 1)
    # 100 high grades are all in the first batch, and the one repeated hole is in the first and the last.
    frame = pd.DataFrame({"tonnes": 10, "au": [20.0] * 100 + [1.0] * 3900 + [None] * 1000, "hole": [*range(4999), 0]})
    frame["step"] = frame.index % 2048
    low = {"row_condition": 'col("hole")<1000', "condition_parser": "great_expectations"}
    cases = [
        (expect("column_values_to_be_between", column="au", max_value=10, mostly=0.975), True),
        (expect("column_values_to_be_between", column="au", max_value=10, mostly=0.976), False),
        (expect("column_values_to_be_between", column="au", max_value=10, mostly=0.9, **low), True),
        (expect("column_values_to_be_between", column="au", max_value=10, mostly=0.91, **low), False),
        (expect("column_values_to_not_be_null", column="au", mostly=0.8), True),
        (expect("column_values_to_not_be_null", column="au", mostly=0.81), False),
        (expect("column_pair_values_a_to_be_greater_than_b", column_A="tonnes", column_B="step", mostly=0.006), True),
        (expect("column_values_to_be_unique", column="hole"), False),
        (expect("column_values_to_be_increasing", column="step"), False),
        (expect("column_mean_to_be_between", column="au", min_value=1.47, max_value=1.48), True),
        (expect("table_row_count_to_equal", value=5000), True),
    ]
    found = failures(tmp_path, frame.to_csv(index=False), *(config for config, _ in cases))
    assert sorted(found) == [at for at, (_, met) in enumerate(cases, 1) if not met]
    assert (found[2].failed_rows, found[2].lines, found[8].lines) == (100, (2, 3, 4, 5, 6), (2, 5001))


def test_an_expectation_that_crashes_is_reported_as_that(tmp_path):
    found = failures(
        tmp_path,
        MODEL,
        expect("column_values_to_be_between", column="class", min_value=0),
        expect("column_values_to_not_be_null", column="cu"),
    )
    assert all("crashed, so nothing was tested" in found[at].detail for at in (1, 2))
    assert "there is no column 'cu'" in found[2].detail


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{", "is not JSON"),
        ("[]", "has no list of `expectations`"),
        ('{"expectations": [3]}', "expectation 1 must be written like"),
        ('{"expectations": [{"type": "expect_gold", "kwargs": {}}]}', "expectation 1 is refused.*expect_gold"),
        ('{"expectations": [{"type": "expect_column_to_exist", "kwargs": {"colum": "au"}}]}', "is refused.*colum "),
        ('{"expectations": [{"type": "expect_column_to_exist", "column": "au"}]}', "unknown key 'column'"),
    ],
)
def test_a_suite_that_cannot_be_used_is_refused(tmp_path, text, words):
    write(tmp_path, text, "suite.json")
    with pytest.raises(InputError, match=f"suite.json: .*{words}"):
        read(write(tmp_path, MODEL), {"expectations": "suite.json"}, products={"au": AU})


def test_a_changed_suite_is_another_input_and_is_not_answered_from_the_cache(tmp_path):
    digests = set()
    for most, failed in ((20, []), (10, [1])):
        config = expect("column_values_to_be_between", column="au", max_value=most)
        job = job_in(tmp_path, config)
        digests.add(InputHasher(job.as_of, job.compute).digests([job.deposit], tmp_path)["suite.json"])
        assert list(failures(tmp_path, MODEL, config, cache=tmp_path / "cache")) == failed
    assert len(digests) == 2


@pytest.mark.parametrize(("severity", "fails"), [(None, True), ("warning", False), ("info", False)])
def test_a_failure_stops_the_deposit_unless_its_severity_is_lower(tmp_path, severity, fails):
    job = job_in(tmp_path, expect("column_values_to_be_between", severity, column="au", max_value=10))
    outcome = plan_deposit(job, validate_with_suite)
    assert outcome.failed == fails and ("expectation 1 of suite.json" in outcome.message) == fails
    assert set(outcome.validation) == {"input", "site", *([] if fails else ["optimise", "audit"])}
    with library():
        from great_expectations.core.expectation_validation_result import ExpectationSuiteValidationResultSchema

        loaded = {
            name: ExpectationSuiteValidationResultSchema().load(each) for name, each in outcome.validation.items()
        }
    assert loaded["site"].results[0].result["partial_unexpected_list"] == [12.5]
    counted = {
        each.expectation_config.kwargs["column"]: each.result["element_count"] for each in loaded["input"].results
    }
    assert counted["Tonnage"] == counted["AU_PPM"] == 4


def test_data_docs_call_nothing_and_show_text_as_text(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(socket.socket, "connect", lambda _, address: calls.append(address))
    job_in(tmp_path, expect("column_values_to_be_in_set", column="class", value_set=["measured", "![a](b.png)"]))
    ran = CliRunner().invoke(app, ["check", str(tmp_path / "p.toml"), "--docs", "--out", str(tmp_path / "out")])
    pages = {path.name: path.read_text(encoding="utf-8") for path in (tmp_path / "out" / "data_docs").iterdir()}
    assert ran.exit_code == 2 and not calls and set(pages) == {"index.html", "1-input.html", "1-site.html"}
    for page in pages.values():
        assert not re.search(r"<(script|link|img|iframe)|url\(|@import|https?://", page)
        assert set(re.findall(r'href="([^"]*)"', page)) <= set(pages)
    assert "&lt;img src=pixel.png&gt;$a" in pages["1-site.html"] and "AU_PPM" in pages["1-input.html"]
