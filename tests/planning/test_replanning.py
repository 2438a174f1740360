from datetime import date

import pytest

import orecut
from orecut.config.calendar import add_months
from support.portfolios import textbook

STARTED = "start = 2027-01-01\nactuals = 'actuals.csv'\nanalysis.capacity_values = false\n"
GIVEN = "optimiser = { method = 'given', cutoffs = [0.5] }\n"


def actuals(*rows, columns="depleted_tonnes"):
    return f"date,{columns}\n" + "".join(f"{row}\n" for row in rows)


def failed_checks(results):
    return results.checks[~results.checks.passed].set_index("check").detail.to_dict()


def test_a_year_on_the_value_has_grown_by_the_rate_less_the_cash_taken(tmp_path):
    results = orecut.solve(textbook(tmp_path, STARTED, actuals=actuals("2027-12-31,100")), as_of="2028-01-01")
    assert results.plans.npv[0] == pytest.approx(1258.15 * 1.15 - 250, abs=0.02)
    assert results.increments.tonnes.sum() == pytest.approx(900)
    assert failed_checks(results) == {}


def test_a_short_first_period_is_pro_rata(tmp_path):
    keys = STARTED + GIVEN + "economics.capital = [40, 8]\nproducts.gold.price_escalation = 0.1\n"
    path = textbook(tmp_path, keys, actuals=actuals("2027-09-30,75", "2027-10-01,999"))
    results = orecut.solve(path, as_of="2027-10-01")
    first, second = results.schedule.iloc[0], results.schedule.iloc[1]
    assert (first.period, first.period_start, first.period_end) == (1, date(2027, 10, 1), date(2027, 12, 31))
    assert [first.duration, first.depleted_tonnes, first.fixed_cost, first.capital] == pytest.approx([0.25, 25, 75, 10])
    assert first.discounted_cash_flow == pytest.approx((250 / 4 - 10) * 1.15**-0.25)
    assert second.discounted_cash_flow == pytest.approx((250 + 37.5 * 2.5 - 8) * 1.15**-1.25)


def test_lists_and_escalation_count_from_the_start(tmp_path):
    keys = STARTED + "mine.cost = [1, 2, 3, 4]\neconomics.cost_escalation = 0.1\n"
    keys += "optimiser = { method = 'given', cutoffs = [0.9, 0.8, 0.5, 0.4], close_early = false }\n"
    schedule = orecut.solve(textbook(tmp_path, keys, actuals=actuals("2028-12-31,200")), as_of="2029-01-01").schedule
    assert list(schedule.cutoff[:3]) == [0.5, 0.4, 0.4]
    assert schedule.mining_cost[0] == pytest.approx(100 * 3 * 1.1**2)


def test_a_later_start_is_discounted_to_the_as_of_date(tmp_path):
    results = orecut.solve(textbook(tmp_path, "start = 2029-01-01\n" + GIVEN), as_of="2027-01-01")
    assert results.plans.npv[0] == pytest.approx(250 * (1 - 1.15**-10) / 0.15 / 1.15**2)


@pytest.mark.parametrize(
    "dilution", ["", "dilution.rate = 0.1\n", "dilution = { rate = 0.1, applies_to = 'inventory' }\n"]
)
def test_monthly_runs_on_plan_keep_the_first_plans_cutoffs(tmp_path, dilution):
    columns, rows = "depleted_tonnes,dilution_tonnes", []
    first = orecut.solve(
        textbook(tmp_path, "analysis.capacity_values = false\n" + dilution), as_of="2027-01-01"
    ).schedule
    for month in range(1, 13):
        rows.append(f"2027-{month:02}-01,{first.depleted_tonnes[0] / 12},{first.dilution_tonnes[0] / 12}")
        path = textbook(tmp_path, STARTED + dilution, actuals=actuals(*rows, columns=columns))
        results = orecut.solve(path, as_of=add_months(date(2027, 1, 1), month))
        assert list(results.schedule.cutoff) == pytest.approx(list(first.cutoff[month // 12 :]), abs=0.03)
        assert failed_checks(results) == {}


@pytest.mark.parametrize(
    ("reported", "as_of", "left"),
    [("", "2027-07-01", 130), ("", "2030-01-01", 0), ("30", "2028-01-01", 120), ("150", "2028-01-01", 0)],
)
def test_development_is_sunk_as_reported_else_as_planned(tmp_path, reported, as_of, left):
    keys = STARTED + GIVEN + "development = { tonnes = 150, capacity = [40, 100], cost = 1 }\n"
    table = actuals(f"2027-06-30,0,{reported}", columns="depleted_tonnes,development_tonnes")
    path = textbook(tmp_path, keys, actuals=table if reported else actuals("2027-06-30,0"))
    assert orecut.solve(path, as_of=as_of).schedule.development_tonnes.sum() == pytest.approx(left)


def test_the_underground_mine_is_not_developed_twice(tmp_path):
    from importlib.resources import files

    text = (files("orecut.data") / "underground.toml").read_text(encoding="utf-8")
    (tmp_path / "gold_vein.csv").write_bytes((files("orecut.data") / "gold_vein.csv").read_bytes())
    (tmp_path / "vein.toml").write_text(text.replace('period = "month"', 'period = "month"\nstart = 2027-01-01'))
    results = orecut.solve(tmp_path / "vein.toml", as_of="2028-07-01")
    assert results.schedule.development_tonnes.sum() == 0
    assert results.plans.status[0] == "ok"


def test_actuals_beyond_the_inventory_are_refused(tmp_path):
    with pytest.raises(orecut.OrecutError, match=r"actuals\.csv: reports 1,100 t .* inventory of 1,000 t"):
        orecut.solve(textbook(tmp_path, STARTED, actuals=actuals("2027-12-31,1100")), as_of="2028-01-01")


def test_a_finished_mine_is_a_normal_outcome(tmp_path):
    results = orecut.solve(textbook(tmp_path, STARTED, actuals=actuals("2027-12-31,1000")), as_of="2028-01-01")
    assert (results.plans.status[0], results.plans.npv[0], len(results.schedule)) == ("exhausted", 0, 0)


@pytest.mark.parametrize(
    ("rows", "stale"),
    [
        (["2027-01-31,8", "2027-02-28,8", "2027-03-31,8"], False),
        (["2027-01-01,8", "2027-02-01,8", "2027-03-01,8"], False),
        (["2027-01-31,8", "2027-02-28,8"], True),
        (["2027-04-30,8"], True),
    ],
)
def test_stale_actuals_are_reported(tmp_path, rows, stale):
    results = orecut.solve(textbook(tmp_path, STARTED + GIVEN, actuals=actuals(*rows)), as_of="2027-04-01")
    assert ("actuals_not_stale" in failed_checks(results)) == stale


def test_a_mined_column_is_not_counted_twice(tmp_path):
    keys = STARTED + GIVEN + "source = { kind = 'block_model', path = 'model.csv' }\n"
    model = "id,tonnes,gold,mined\n1,100,0.9,1\n2,100,0.8,0\n3,100,0.7,0\n"
    results = orecut.solve(textbook(tmp_path, keys, model=model, actuals=actuals("2027-12-31,100")), as_of="2028-01-01")
    assert results.increments.tonnes.sum() == 200
    assert "one_record_of_depletion" in failed_checks(results)


DECK = "date,gold\n2027-01-01,30\n2027-06-01,40\n2029-01-01,26\n"


def test_a_period_takes_the_decks_price_on_its_first_day(tmp_path):
    keys = GIVEN + "start = 2027-01-01\nprice_deck = 'deck.csv'\nproducts.gold.price_escalation = 0.5\n"
    path = textbook(tmp_path, keys + "[scenarios.high]\nprice_factor = 2", deck=DECK)
    prices = orecut.solve(path, as_of="2027-01-01").production.groupby("scenario").price
    assert list(prices.get_group("base")[:4]) == [30, 40, 26, 26]
    assert list(prices.get_group("high")[:2]) == [60, 80]
    assert orecut.solve(path, as_of="2027-07-01").production.price[0] == 40


def test_a_late_deck_is_reported(tmp_path):
    keys = GIVEN + "price_deck = 'deck.csv'\n"
    results = orecut.solve(textbook(tmp_path, keys, deck=DECK), as_of="2026-01-01")
    assert list(results.production.price[:2]) == [25, 30]
    assert "begins on 2027-01-01" in failed_checks(results)["price_deck_starts_in_time"]
    with pytest.raises(orecut.OrecutError, match=r"deck\.csv: has no price for 'gold' on 2026-01-01"):
        orecut.solve(textbook(tmp_path, keys + "products.gold.price = false", deck=DECK), as_of="2026-01-01")


@pytest.mark.parametrize(
    "varying",
    ["sensitivity = { 'products.gold.price' = [20] }", "[scenarios.low]\nset = { 'products.gold.price' = 20 }"],
)
def test_varying_a_price_that_the_deck_overrides_is_refused(tmp_path, varying):
    with pytest.raises(orecut.OrecutError, match="Vary `price_factor` instead"):
        orecut.solve(textbook(tmp_path, GIVEN + "price_deck = 'deck.csv'\n" + varying, deck=DECK), as_of="2027-01-01")


MONTHLY = [f"2027-{month:02}-28,8" for month in range(1, 13)]


@pytest.mark.parametrize(
    ("keys", "rows", "columns", "warnings"),
    [
        ("", MONTHLY, "", []),
        ("", MONTHLY[:4] + MONTHLY[5:], "", ["actuals_without_gaps"]),
        ("", ["2027-06-28,48", *MONTHLY[8:]], "", []),
        ("", ["2026-12-28,8", *MONTHLY], "", ["actuals_after_start"]),
        ("", [*MONTHLY[1:], "2072-01-28,8"], "", ["actuals_not_far_ahead"]),
        ("", [*MONTHLY, "2028-12-31,96", "2029-12-31,96"], "", []),
        ("stockpile.rehandling_cost = 1", MONTHLY, "", ["stockpile_reported"]),
        ("development = { tonnes = 50, capacity = 100, cost = 2 }", ["2027-12-31,50,50"], ",development_tonnes", []),
        (
            "development = { tonnes = 50, capacity = 100, cost = 2 }",
            ["2027-12-31,50,0"],
            ",development_tonnes",
            ["development_reported"],
        ),
    ],
)
def test_actuals_that_leave_something_out_are_reported(tmp_path, keys, rows, columns, warnings):
    path = textbook(tmp_path, STARTED + GIVEN + keys, actuals=actuals(*rows, columns="depleted_tonnes" + columns))
    assert list(failed_checks(orecut.solve(path, as_of="2028-01-01"))) == warnings


def test_actuals_far_above_the_mine_s_capacity_are_reported(tmp_path):
    path = textbook(tmp_path, STARTED + GIVEN, actuals=actuals("2027-01-31,8", "2027-02-28,800"))
    found = failed_checks(orecut.solve(path, as_of="2027-03-01"))["actuals_within_capacity"]
    assert "800 t on 2027-02-28" in found and "2027-01-31" not in found


def test_a_yearly_rate_in_a_monthly_plan_is_reported(tmp_path):
    found = failed_checks(orecut.solve(textbook(tmp_path, GIVEN + "period = 'month'")))
    assert "435% a year. For 15% a year, write 0.01171, or" in found["rates_are_per_period"]
    assert not failed_checks(
        orecut.solve(textbook(tmp_path, GIVEN + "period = 'month'\neconomics.discount_rate = 0.01171"))
    )


@pytest.mark.parametrize(("as_of", "mined"), [("2027-01-01", 0), ("2029-01-01", 200)])
def test_capital_listed_after_the_mine_ends_is_reported(tmp_path, as_of, mined):
    def solved(capital):
        keys = f"{STARTED}{GIVEN}economics.capital = {capital}\n"
        return orecut.solve(textbook(tmp_path, keys, actuals=actuals(f"2028-12-31,{mined}")), as_of=as_of)

    # At 100 t a year, the 1,000 t last ten years.
    assert "capital_within_life" not in failed_checks(solved([0] * 9 + [5]))
    assert "lists 70 after year 10" in failed_checks(solved([0] * 9 + [5, 30, 40]))["capital_within_life"]
