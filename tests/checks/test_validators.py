"""Great Expectations and the direct validator give the same findings."""

import math

from orecut.checks.expectations.validator import validate_with_suite
from orecut.checks.inputs import input_rules
from orecut.checks.rules import Rule, validate_directly
from orecut.inputs.loading import load_source
from support.files import COMPUTE, deposit, write


def test_bounds_are_included_and_what_is_not_finite_fails():
    cases = [
        ([0, 1], 0, 1, None),
        ([0.5, -1e-300, 1.0000000001], 0, 1, "[1, 2]"),
        ([1, math.nan], -math.inf, 5, "[1]"),
        ([math.inf, -math.inf, 3], -math.inf, math.inf, "[0, 1]"),
        ([], 0, math.inf, None),
        ([True], -math.inf, 0, "[0]"),
        (range(500), -math.inf, 0, str(list(range(1, 500)))),
    ]
    rules = [Rule("input", "same", "error", values, str, "passed", low, high) for values, low, high, _ in cases]
    findings = validate_with_suite(rules)
    assert [(each.passed, each.detail) for each in findings] == [(not case[3], case[3] or "passed") for case in cases]
    assert findings == validate_directly(rules)


def test_they_agree_on_a_model_with_errors(tmp_path):
    settings = deposit(write(tmp_path, "x,y,z,tonnes,cu\n" + "1,1,1,5,-2\n" * 7 + "2,1,1,5,101\n"))
    with load_source(settings, tmp_path, COMPUTE) as loaded:
        rules = input_rules(loaded, settings)
        findings = validate_with_suite(rules)
    failed = {each.check: each.failed_rows for each in findings if each.stops}
    assert failed == {"grades_not_negative[cu]": 7, "grades_possible[cu]": 1, "blocks_unique": 6}
    assert findings == validate_directly(rules)
