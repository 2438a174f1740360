"""MineLib instances as a source."""

import pytest

from support.quarry import attempt, column, places, plan, refusal

BASE = 'source = { kind = "minelib", path = "tiny.pcpsp" }\noptimiser.method = "blocks"'
PREC = "0 0\n1 0\n2 2 0 1\n"
PCPSP = """\
NAME: tiny
TYPE: PCPSP
% A comment.
NBLOCKS: 3
NPERIODS: 2
NDESTINATIONS: 2
NRESOURCE SIDE CONSTRAINTS: 2
NGENERAL_SIDE_CONSTRAINTS: 0
DISCOUNT_RATE: 0.25
RESOURCE_CONSTRAINT_LIMITS:
0 0 L 2
0 1 I 1 2
1 0 G 1
1 1 L 1
OBJECTIVE_FUNCTION:
0 -1 -5.66e19
1 -1 3
2 -1 10
RESOURCE_CONSTRAINT_COEFFICIENTS:
0 0 0 1
1 0 0 1
2 0 0 1
1 1 0 1
2 1 0 1
1 1 1 1
2 1 1 1
EOF
"""


def test_a_tiny_instance_by_hand(tmp_path):
    tables = plan(tmp_path, base=BASE, tiny_pcpsp=PCPSP.replace("\n", "\r\n"), tiny_prec=PREC)
    assert places(tables) == {"0": (2, "0"), "1": (1, "1"), "2": (2, "1")}
    assert column(tables, "plans", "npv") == pytest.approx([3 + 9 * 0.8])
    assert column(tables, "resources", "used") == [1, 1, 2, 1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1 -1 3", "1 -1", "line 17: expected 3 numbers"),
        ("1 -1 3", "7 -1 3", "line 17: there is no block 7"),
        ("1 -1 3", "0 -1 3", "line 17: this block was given before"),
        ("1 -1 3\n", "", "2 rows for 3 blocks"),
        ("1 1 L 1", "1 1 X 1", "line 14: expected a resource"),
        ("NPERIODS: 2", "NPERIODS: two", "line 5: NPERIODS cannot be 'two'"),
        ("EOF\n", "", "there is no EOF"),
        ("CONSTRAINTS: 0", "CONSTRAINTS: 1", "general side constraints"),
        ("TYPE: PCPSP", "TYPE: UPIT", "no periods to schedule"),
        ("1 0 G 1", "1 0 G 2", "the upper limit of resource 0; the lower limit of resource 1"),
        ("2 2 0 1", "2 3 0 1", "tiny.prec, line 3: the count is 3"),
        ("0 0\n1 0\n2 2", "0 1 2\n1 0\n2 2", "form a loop"),
    ],
)
def test_faults_are_placed_and_explained(tmp_path, old, new, cause):
    assert cause in refusal(tmp_path, base=BASE, tiny_pcpsp=PCPSP.replace(old, new), tiny_prec=PREC.replace(old, new))


def test_a_missing_prec_file_is_named(tmp_path):
    assert "tiny.prec" in refusal(tmp_path, base=BASE, tiny_pcpsp=PCPSP)


def test_a_price_scenario_cannot_scale_it(tmp_path):
    keys = "[scenarios.high]\nprice_factor = 1.1"
    assert "price_factor" in refusal(tmp_path, keys, base=BASE, tiny_pcpsp=PCPSP, tiny_prec=PREC)


def test_newman1(shared):
    tables, outcome = attempt(shared / "cases/minelib.toml", deposits=["newman1_cpit"])
    assert not outcome.failed, outcome.message
    (row,), optimum, lp_bound = tables.rows("plans"), 24_176_865, 24_486_184
    assert 0.99 * optimum <= row["npv"] <= optimum + 1 <= row["npv_upper_bound"] <= 1.005 * lp_bound
