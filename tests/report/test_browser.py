"""The page in a real browser. Expected figures are read from the Parquet files, or calculated by hand."""

import re
from itertools import pairwise

import pytest

from support.report_runs import column, stored

FIELDS = "{name, x, y, z, base, meta, x0, dx, y0, dy}"
TRACES = f"plot => plot.data.map(({FIELDS}) => ({FIELDS}))"
MARKS = ".trace .point path, .trace path.js-line, .trace path.point, .hm image"


@pytest.fixture(scope="module")
def page(mixed, open_report):
    with open_report(mixed.folder / "report.html") as opened:
        yield opened


@pytest.fixture(scope="module")
def pit_page(pits, open_report):
    with open_report(pits.folder / "report.html") as opened:
        yield opened


def article(page, deposit):
    return page.locator("article").filter(has=page.get_by_role("heading", name=deposit, exact=True, level=2))


def traces(place, chart, nth=0):
    return place.locator(f'[data-chart="{chart}"] .plot').nth(nth).evaluate(TRACES)


def series(place, chart, axis="y", nth=0):
    return {trace["name"]: trace[axis] for trace in traces(place, chart, nth)}


def close(values, divisor=1):
    return [None if value is None else pytest.approx(value / divisor, rel=1e-5, abs=1e-9) for value in values]


def undrawn(page):
    return page.locator("figure").evaluate_all(
        "(figures, marks) => figures.filter(each => !each.querySelector(marks)).map(each => each.dataset.chart)", MARKS
    )


def test_every_chart_is_drawn(page, pit_page):
    kinds = set()
    for each in (page, pit_page):
        assert undrawn(each) == []
        kinds |= set(each.locator("figure").evaluate_all("figures => figures.map(each => each.dataset.chart)"))
    expected = """portfolio_cash_flow portfolio_npv portfolio_bridge portfolio_scenarios cutoff cash_flow tonnes
    bottleneck product stockpile bridge grade_tonnage value_curves scenario_cutoff scenario_cash_flow
    scenario_excavated scenario_processed scenario_product tornado sensitivity price_risk pit_by_pit plan_shell
    plan_grade section_shell section_grade plan_period plan_destination section_period section_destination
    feed_grade risk_feed_tonnes risk_feed_grade risk_cash_flow risk_npv cumulative_cash"""
    assert kinds == set(expected.split())


def test_the_plan_is_the_parquet(page, mixed):
    pit = article(page, "pit")

    def schedule(name):
        return close(column(mixed, "schedule", name, "pit"))

    cutoffs, tonnes, cash = series(pit, "cutoff"), series(pit, "tonnes"), series(pit, "cash_flow")
    assert cutoffs["Cut-off"] == schedule("cutoff")
    assert cutoffs["Break-even"] == schedule("break_even_cutoff")
    assert cutoffs["Head grade"] == close(column(mixed, "production", "head_grade", "pit"))
    assert tonnes["To plant"] == schedule("processed_tonnes")
    assert tonnes["To waste"] == schedule("waste_tonnes")
    assert tonnes["Mine capacity"] == schedule("mine_capacity")
    assert tonnes["Plant capacity"] == schedule("plant_capacity")
    assert cash["Cash flow"] == schedule("cash_flow")
    assert cash["Remaining NPV"] == schedule("remaining_npv")
    assert series(pit, "product")["Recovered and sold"] == close(column(mixed, "production", "quantity", "pit"))
    assert series(pit, "cutoff", "x")["Cut-off"][:2] == ["2027", "2028"]
    marked = {each["meta"]: each["y"] for each in traces(pit, "bottleneck") if each["name"] == "Bottleneck"}
    assert [use == pytest.approx(100) for use in marked["Plant"]] == [
        "plant" in stages for stages in column(mixed, "schedule", "bottleneck", "pit")
    ]
    fed = series(article(page, "heap"), "tonnes")
    assert fed["Stockpile to plant"] == close(column(mixed, "schedule", "reclaimed_tonnes", "heap"))
    stock = series(article(page, "heap"), "stockpile")
    assert stock["Held"] == close(column(mixed, "schedule", "stockpile_tonnes", "heap"))
    assert stock["Grade held"] == close(column(mixed, "stockpile", "mean_grade", "heap"))


def test_hovering_gives_each_stages_use(page):
    """37.5 g of a capacity of 40 is 93.75%, which may round either way."""
    plot = article(page, "pit").locator('[data-chart="bottleneck"] .plot')
    plot.evaluate("plot => Plotly.Fx.hover(plot, {xval: 1})")
    plot.locator(".hoverlayer text").first.wait_for()
    shown = set(plot.locator(".hoverlayer text").all_text_contents())
    assert shown in [{"2028", "Mine: 100%", "Plant: 100%", f"gold refining: {use}%"} for use in (93.7, 93.8)]


def test_grade_tonnage_curve_by_hand(page):
    """1,000 t spread evenly from 0 to 1 g/t."""
    tonnes, grades = traces(article(page, "poor"), "grade_tonnage")
    assert tonnes["y"] == close([1000 * (1 - cutoff) for cutoff in tonnes["x"]])
    assert grades["x"][-1] == 1
    assert grades["y"][:-1] == close([(1 + cutoff) / 2 for cutoff in grades["x"][:-1]])
    assert grades["y"][-1] is None


def test_lanes_curves_are_the_parquet(page, mixed):
    pit = article(page, "pit")
    rows = {f"{row['cutoff']:.6g}": row for row in stored(mixed, "value_curves", deposit="pit")}
    drawn = {trace["name"]: trace for trace in traces(pit, "value_curves")}
    for stage in ("mine", "plant", "refinery"):
        trace = drawn[f"{stage.capitalize()} limits"]
        assert trace["y"] == close([rows[f"{cutoff:.6g}"][f"v_{stage}"] for cutoff in trace["x"]])
    chosen = pit.locator('[data-chart="value_curves"] .plot').evaluate("plot => plot.layout.shapes[0].x0")
    assert [chosen] == close(column(mixed, "schedule", "cutoff", "pit")[:1])


def test_what_ifs_are_the_parquet(page, mixed):
    pit, (npv,) = article(page, "pit"), column(mixed, "plans", "npv", "pit")
    low = column(mixed, "schedule", "cash_flow", "pit", "low")
    assert series(pit, "scenario_cash_flow")["low"][: len(low)] == close(low)
    at_22, at_30 = column(mixed, "sensitivity", "npv", "pit", parameter="products.gold.price")
    assert series(pit, "sensitivity", "x")["NPV"] == [22, 26, 30]
    assert series(pit, "sensitivity")["NPV"] == close([at_22, npv, at_30])
    assert [changes[0] for changes in series(pit, "tornado", "x").values()] == close([at_22 - npv, at_30 - npv])
    (before,) = set(column(mixed, "value_bridge", "previous_npv", "pit"))
    bridge = series(pit, "bridge", "x")
    assert bridge["Change"] == close([0, *filter(None, column(mixed, "value_bridge", "npv_change", "pit")), 0])
    assert bridge["NPV"][-1:] == close([npv - before])
    assert {f"USD {before:,.0f}", f"USD {npv:,.0f}", "Plan of 1 Jan 2027"} <= set(
        pit.locator('[data-chart="bridge"] text').all_text_contents()
    )
    risk = series(pit, "price_risk", "x")
    for name, key in (("P10", "npv_p10"), ("P50", "npv_p50"), ("P90", "npv_p90")):
        assert risk[name] == close(column(mixed, "price_risk", key, "pit"))
    assert "upper limit" in pit.locator('[data-chart="price_risk"] .ytick').last.text_content()


def test_monthly_scenarios_are_shown_year_by_year(page, mixed):
    drawn = series(article(page, "vein"), "scenario_cash_flow")
    assert drawn["base"] == close(column(mixed, "calendar_years", "cash_flow", "vein"))


def test_currencies_are_never_added(page, mixed):
    for currency in ("USD", "AUD"):
        group = page.locator(f'[data-currency="{currency}"]')
        npv = sum(row["npv"] or 0 for row in stored(mixed, "plans", scenario="base", currency=currency))
        assert group.locator(".headlines .value").first.inner_text() == f"{currency} {npv:,.0f}"
        years = {}
        for row in stored(mixed, "calendar_years", scenario="base", currency=currency):
            years[str(row["year"])] = years.get(str(row["year"]), 0) + row["cash_flow"]
        total = traces(group, "portfolio_cash_flow")[-1]
        assert total["y"] == close([years[year] for year in total["x"]])
        assert len(total["x"]) == len(years)


def test_notices_are_on_the_first_page(page):
    found = {
        (item.get_attribute("class"), name): item.inner_text()
        for item in page.locator("#portfolio > .notices li").all()
        for name in item.locator("a").all_text_contents()
    }
    assert {("failed", "broken"), ("stale", "broken"), ("uneconomic", "poor"), ("exhausted", "spent")} <= set(found)
    assert "broken.csv" in found["failed", "broken"]
    assert "1 Jan 2027" in found["stale", "broken"]


def test_a_chart_with_nothing_to_show_is_left_out(page):
    assert article(page, "broken").locator("figure").count() == 0
    assert article(page, "pit").locator('[data-chart="stockpile"]').count() == 0
    assert article(page, "heap").locator('[data-chart="tornado"], [data-chart="price_risk"]').count() == 0
    assert article(page, "spent").locator("figure").count() == 0


def test_axes_carry_units(page):
    titles = article(page, "vein").locator(".g-ytitle").all_text_contents()
    assert {"Grade (g/t gold)", "Rock (short tons)", "Cash flow (AUD)", "Gain in value (AUD/short ton)"} <= set(titles)


def test_no_button_uploads_a_chart(page):
    buttons = page.locator(".modebar-btn").evaluate_all("all => [...new Set(all.map(each => each.dataset.title))]")
    assert len(buttons) == 2
    assert not re.search("cloud|share", " ".join(buttons), re.IGNORECASE)


def cells(place, chart):
    (view,) = traces(place, chart)
    return {
        (view["x0"] + across * view["dx"], view["y0"] + up * view["dy"]): value
        for up, row in enumerate(view["z"])
        for across, value in enumerate(row)
        if value
    }


def test_views_are_slices_of_the_blocks(pit_page, pits):
    scheduled, blocks = article(pit_page, "scheduled"), stored(pits, "blocks", deposit="scheduled")
    plan = scheduled.locator('[data-chart="plan_period"]')
    assert cells(scheduled, "plan_period") == {(b["x"], b["y"]): b["period"] for b in blocks if b["z"] == 325}
    plan.locator("input").press("ArrowLeft")
    assert plan.locator("output").inner_text() == "At z = 315"
    names = scheduled.locator('[data-chart="plan_destination"] .plot').evaluate(
        "plot => plot.data[0].colorbar.ticktext"
    )
    sent = {place: names[kind - 1] for place, kind in cells(scheduled, "plan_destination").items()}
    assert sent == {(b["x"], b["y"]): b["destination"] for b in blocks if b["z"] == 315}
    section = scheduled.locator('[data-chart="section_period"]')
    section.locator("select").select_option(label="Along y")
    x = float(section.locator("output").inner_text().removeprefix("At x = ").replace(",", ""))
    assert cells(scheduled, "section_period") == {(b["y"], b["z"]): b["period"] for b in blocks if b["x"] == x} != {}


def test_shells_and_risk_are_the_parquet(pit_page, pits):
    shells, scheduled = article(pit_page, "shells"), article(pit_page, "scheduled")
    assert series(shells, "pit_by_pit")["Ore"] == close(column(pits, "pit_by_pit", "ore_tonnes", "shells"), 1e3)
    for label, key in (("To mill", "tonnes"), ("mill capacity", "capacity")):
        expected = column(pits, "destinations", key, "scheduled", destination="mill")
        assert series(scheduled, "tonnes")[label] == close(expected, 1e3)
    for name in ("P10", "P90"):
        expected = column(pits, "block_risk", f"feed_grade_{name.lower()}", "scheduled")
        assert series(scheduled, "risk_feed_grade")[name] == close(expected)
    # A gram of gold earns 60 × 0.5, and 1% of copper in a tonne earns 60 × 0.9.
    cu, au = (column(pits, "production", "head_grade", "shells", product=product) for product in ("cu", "au"))
    assert series(shells, "cutoff")["Head grade"] == close([c + a * 30 / 54 for c, a in zip(cu, au, strict=True)])


def test_a_strategic_schedule_is_the_parquet(strategic, open_report):
    count = len(stored(strategic, "schedule"))

    def tonnes(table, name="tonnes", **wanted):
        rows = stored(strategic, table, **wanted)
        return [sum(row[name] for row in rows if row["period"] == period) for period in range(1, count + 1)]

    with open_report(strategic.folder / "report.html") as page:
        assert undrawn(page) == []
        mined = series(page, "movement")
        assert mined["main phase 2"] == close(tonnes("bench_schedule", area="main", phase="2"), 1e3)
        assert "<i>north phase 1" in page.locator('[data-chart="movement"] .legendtext').all_text_contents()
        fed, wanted = series(page, "feed"), {"destination": "mill", "material": "fresh"}
        total = [pit + stock for pit, stock in zip(fed["fresh"], fed["fresh from stock"], strict=True)]
        assert total == close(tonnes("material_feed", **wanted), 1e3)
        sent = {row["period"]: row["cutoff"] for row in stored(strategic, "cutoffs", area="main", **wanted)}
        assert series(page, "route_cutoffs")["main to mill"] == close(map(sent.get, range(1, count + 1)))
        assert series(page, "stock")["fresh"] == close(tonnes("material_stock", material="fresh"), 1e3)
        # Phase 1 is mined out, from the crest at 340 m to the floor at 300 m.
        bars = next(each for each in traces(page, "benches", 1) if each["name"] == "main phase 1")
        worked = [(base + height, base) for base, height in zip(bars["base"], bars["y"], strict=True) if height]
        assert (worked[0][0], worked[-1][1]) == pytest.approx((340, 300), abs=1e-2)
        assert all(one[1] == pytest.approx(other[0], abs=1e-2) for one, other in pairwise(worked))
        blocks = stored(strategic, "pit_blocks", area="main", y=15)
        assert cells(page, "section_period") == {(b["x"], b["z"]): b["period"] for b in blocks if b["period"]} != {}
        names = page.locator('[data-chart="limits"] .plot').evaluate("plot => plot.layout.yaxis.ticktext")
        worth = traces(page, "limits")[1]["z"][names.index("mill capacity")]
        binding = column(strategic, "constraints", "binding", "complex", constraint="destinations.mill.capacity")
        assert [cell is not None for cell in worth] == binding and any(binding)


def test_names_stay_text(hostile, hostile_names, open_report):
    with open_report(hostile.folder / "report.html", width=390) as page:
        assert undrawn(page) == []
        assert page.locator("article h2:not(.group)").all_text_contents() == hostile_names
        assert page.locator("img").count() == 0
        assert set(hostile_names) - {"<b>x</b> %{y} &lt;"} <= set(
            page.locator("#portfolio .legendtext").all_text_contents()
        )
        assert "<b>x</b> %{y} &lt;" in page.locator(".deposit .legendtext").all_text_contents()
        assert f"Cash flow ({hostile_names[0]})" in page.locator(".g-ytitle").all_text_contents()
        assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_narrow_page_marks_cut_tables_and_keeps_labels_whole(mixed, open_report):
    with open_report(mixed.folder / "report.html", width=390) as page:
        page.locator('[data-table="deposits"] .scroll.cut').first.wait_for()
        page.set_viewport_size({"width": 1280, "height": 900})
        page.locator('[data-table="deposits"] .scroll.cut').first.wait_for(state="detached")
        lines = (
            "label => { const all = new Range(); all.selectNodeContents(label); return all.getClientRects().length }"
        )
        assert page.locator("#portfolio .uneconomic b").first.evaluate(lines) == 1


def test_printing_draws_what_was_never_scrolled_to(pits, open_report):
    never_idle = "window.requestIdleCallback = () => {}"
    with open_report(pits.folder / "report.html", width=390, drawn=False, first=never_idle) as page:
        assert len(undrawn(page)) > 20
        page.evaluate("""() => addEventListener("beforeprint", () => {
            window.printed = {
                closed: document.querySelectorAll("details:not([open])").length,
                misfits: [...document.querySelectorAll(".plot")].filter(
                    plot => Math.abs(plot.layout?.width - plot.clientWidth) > 1 || !plot.layout).length,
            };
        })""")
        assert page.pdf().startswith(b"%PDF")
        assert page.evaluate("printed") == {"closed": 0, "misfits": 0}
        assert undrawn(page) == []
        assert page.locator("details:not([open])").count() > 0
