"""Great Expectations and the direct judge give the same findings."""

import math

from orecut.checks.inputs import input_rules
from orecut.checks.rules import Rule, validate_directly
from orecut.checks.suites import validate_with_suite
from orecut.inputs.loading import load_source
from support.files import COMPUTE, deposit, write


def test_bounds_are_included_and_what_is_not_finite_fails():
    cases = [
        ([0, 1], 0, 1, None),
        ([0.5, -1e-300, 1.0000000001], 0, 1, "[1, 2]"),
        ([1, math.nan], None, 5, "[1]"),
        ([math.inf, -math.inf, 3], None, None, "[0, 1]"),
        ([], 0, None, None),
        ([True], None, 0, "[0]"),
        (range(500), None, 0, str(list(range(1, 500)))),
    ]
    evidence = [Rule("input", "same", "error", values, str, "sound", low, high) for values, low, high, _ in cases]
    findings = validate_with_suite(evidence)
    assert [(each.passed, each.detail) for each in findings] == [(not case[3], case[3] or "sound") for case in cases]
    assert findings == validate_directly(evidence)


def test_they_agree_on_a_faulty_model(tmp_path):
    settings = deposit(write(tmp_path, "x,y,z,tonnes,cu\n" + "1,1,1,5,-2\n" * 7 + "2,1,1,5,101\n"))
    with load_source(settings, tmp_path, COMPUTE) as loaded:
        evidence = input_rules(loaded, settings)
    findings = validate_with_suite(evidence)
    failed = {each.check: each.failed_rows for each in findings if each.stops}
    assert failed == {"grades_not_negative[cu]": 7, "grades_possible[cu]": 1, "blocks_unique": 6}
    assert findings == validate_directly(evidence)
