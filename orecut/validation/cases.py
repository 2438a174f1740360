"""The validation page: the bundled cases are planned, and set beside what their papers print."""

import csv
import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from orecut import data as bundled
from orecut.checks.rules import validate_directly
from orecut.config.changes import validate, with_keys
from orecut.config.loading import load_portfolio
from orecut.config.schema.portfolio import BASE, Variant
from orecut.engines.blocks.destinations import Margins, expected_loss, loss_matrix
from orecut.errors import PlanError
from orecut.model.arrays import Floats
from orecut.planning.steps import plan_deposit
from orecut.report.terminal.console import figure
from orecut.store.tables import Tables
from orecut.validation.page import Figure, Page

_DATA = Path(bundled.__file__).parent
_ANY_DAY = dt.date(2027, 1, 1)  # no case has a `start`, so its values are the same on every date


@dataclass(frozen=True)
class _Result:
    tables: Tables

    @property
    def plan(self) -> dict[str, Any]:
        return self.tables.rows("plans")[0]

    def __getitem__(self, name: str) -> Floats:
        """A column, as `table.column`, or of `schedule`."""
        table, _, column = name.rpartition(".")
        return self.tables.columns(table or "schedule")[column]


def _solve(case: str, name: str, **changes: Any) -> _Result:
    (job,) = load_portfolio(_DATA / f"{case}.toml").jobs(_ANY_DAY, [name])
    keys = job.deposit.model_dump(exclude_unset=True)
    deposit, errors = validate(with_keys(keys, {"analysis": {"capacity_values": False}, **changes}))
    if deposit is None:
        raise PlanError(f"The bundled case {case} has been changed: {errors[0].cause} Install orecut again.")
    outcome = plan_deposit(replace(job, variants={BASE: Variant(deposit)}), validate_directly)
    if outcome.failed:
        raise PlanError(f"The bundled case {case} could not be planned: {name}: {outcome.message}")
    return _Result(outcome.tables)


def _printed(name: str) -> list[dict[str, str]]:
    with (_DATA / f"{name}_published.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _by_year(page: Page, name: str, *columns: tuple[str, str, Floats, int, float]) -> None:
    """Each column is a heading, the printed table's column, our values, their decimals and the tolerance."""
    rows = []
    for at, printed in enumerate(_printed(name)):
        row = [printed["year"]]
        for heading, key, ours, decimals, within in columns:
            value = ours[at] if at < len(ours) else np.nan
            row += page.pair(f"{name}: {heading} in year {at + 1}", float(printed[key]), value, decimals, within)
        rows.append(row)
    page.table(["Year", *(text for heading, *_ in columns for text in (f"{heading}, printed", "orecut"))], rows)


def _textbook(page: Page) -> None:
    page.paper(
        "Lane's method, dilution and rehabilitation",
        "P. Amedzrovi and G. Agyei (2022), *Optimisation of Cut-Off Grade Considering Dilution and Waste "
        "Rehabilitation Costs*, <https://doi.org/10.37933/nipes.e/4.2.2022.25>. Its deposit and its table 5 are from "
        "Hustrulid, Kuchta and Martin, *Open Pit Mine Planning and Design*.",
        "textbook",
    )
    plain, diluted = _solve("textbook", "plain"), _solve("textbook", "paper_dilution")
    held = _solve("textbook", "paper_dilution", optimiser={"method": "given", "cutoffs": [0.5]})
    kept = _solve("textbook", "inventory_dilution")
    undiscounted = _solve("textbook", "plain", **{"economics.discount_rate": 0})  # delay costs nothing, as at V = 0
    at = np.argmin(abs(undiscounted["value_curves.cutoff"] - 0.4))
    curves = {stage: 1000 * undiscounted[f"value_curves.v_{stage}"][at] for stage in ("mine", "plant", "refinery")}
    metal = [float(each["increments.tonnes"] @ each["increments.mean_grade"]) for each in (diluted, kept)]
    page.figures(
        *(
            Figure(f"v_{stage} at V = 0 and 0.4 g/t (table 4)", printed, curves[stage], 0, 0.5)
            for stage, printed in (("mine", 3200), ("plant", 2600), ("refinery", 3050))
        ),
        Figure("`plain`: profit in year 1", 250, plain["cash_flow"][0], 2, 0.05),
        Figure("`plain`: NPV", 1255, plain.plan["npv"], 1, reason="Note 1."),
        Figure(
            "`paper_dilution`: profit in year 1 at 0.5 g/t",
            160.65,
            held["cash_flow"][0],
            2,
            reason=f"The paper rounds {held['production.quantity'][0]:.2f} g of gold up to 36.9.",
        ),
        Figure("`paper_dilution`: NPV", 840.8, diluted.plan["npv"], 1, reason="Notes 1 and 2."),
        Figure("Gold after dilution, g (table 3)", metal[0], metal[1], 1, reason="Note 3."),
        Figure("`inventory_dilution`: NPV", 840.8, kept.plan["npv"], 1, reason="Notes 3 and 4."),
    )
    waste_only = _solve("textbook", "paper_dilution_waste_only").plan["npv"]
    for note in (
        "1. The paper's NPV is the first year's profit as an annuity, as if the cut-off never fell: 250 for 10 years "
        "is 1,254.7, and 160.65 for 11 years is 840.8. orecut discounts the schedule, in which later cut-offs are "
        "lower. The paper's headline figures, 8,395 and 6,007, are sums of its NPV column, and are not present values.",
        f"2. Held at 0.5 g/t, orecut gives {held.plan['npv']:.1f}. The paper's last part-year also pays a whole "
        "year's fixed cost, and so shows a loss; orecut charges the time worked.",
        "3. Barren diluent adds tonnes and no gold, but the paper's diluted table gains gold. `paper_dilution` uses "
        "that table as printed. `inventory_dilution` dilutes the deposit and keeps its metal.",
        "4. The paper's equation 3 drops a term of its equation 2, and so charges rehabilitation on ore as well as "
        "waste. `paper_dilution` does the same; `inventory_dilution` follows equation 2. On the paper's table, "
        f"equation 2 gives {waste_only:.1f} (`paper_dilution_waste_only`).",
    ):
        page.paragraph(note)
    page.paragraph("The cut-offs of `plain`, in g/t, are held to ± 0.025 of table 5:")
    _by_year(page, "textbook", ("Cut-off", "cutoff", plain["cutoff"], 3, 0.025))


def _copper(page: Page) -> None:
    page.paper(
        "Grid search, and rock left in place",
        "Cetin (2018), *Assessment of costs in cut-off grades optimization by using grid search method*, "
        "Gospodarka Surowcami Mineralnymi – Mineral Resources Management 34(2), 67–80.",
        "copper",
    )
    page.paragraph(
        "The printed profits follow from `period_end` discounting and a fixed cost of 2,500,000 a year, which the "
        "paper does not list. They include neither the rehabilitation cost nor the saving on rock left in place that "
        "it describes. The last two rows add both."
    )
    given, grid = _solve("copper", "published_policy"), _solve("copper", "as_printed")
    in_situ, described = _solve("copper", "published_policy_in_situ"), _solve("copper", "optimised_in_situ")
    npv, both = 2_059_078_086, "Rehabilitation is paid, and rock left in place is not mined."
    page.figures(
        Figure("`published_policy`: NPV", npv, given.plan["npv"], 0, 10),
        Figure("`published_policy`: copper in year 1, t", 102_575, given["production.quantity"][0], 0, 1),
        Figure("`published_policy`: feed in year 14, t", 3_028_856, given["processed_tonnes"][-1], 0, 2),
        Figure("`published_policy_in_situ`: excavated, t", 146_415_534, in_situ["excavated_tonnes"].sum(), 0, 2),
        Figure("`as_printed`: years", 14, len(grid["cutoff"]), 0, 0),
        Figure("`as_printed`: NPV, millions", npv / 1e6, grid.plan["npv"] / 1e6, 1, 0.2),
        Figure("`published_policy_in_situ`: NPV, millions", npv / 1e6, in_situ.plan["npv"] / 1e6, 1, reason=both),
        Figure("`optimised_in_situ`: NPV, millions", npv / 1e6, described.plan["npv"] / 1e6, 1, reason=both),
    )
    page.paragraph(
        "Tables 3 and 4 follow. The cut-offs, in % copper, are those that `as_printed` finds, held to ± 0.03. The "
        "other columns follow the printed cut-offs, and are held to ± 2 t and ± 20 in profit."
    )
    _by_year(
        page,
        "copper",
        ("Cut-off", "cutoff", grid["cutoff"], 3, 0.03),
        ("Depleted", "depleted_tonnes", given["depleted_tonnes"], 0, 2),
        ("Excavated", "excavated_tonnes", in_situ["excavated_tonnes"], 0, 2),
        ("Profit", "profit", given["cash_flow"], 0, 20),
    )


def _price(page: Page) -> None:
    page.paper(
        "One cut-off for the whole life, as price changes",
        "A. A. Khodayari and A. Jafarnejad (2012), *The effect of price changes on optimum cut-off grade of different "
        "open-pit mines*, <http://jme.shahroodut.ac.ir/article_75_0.html>.",
        "price",
    )
    page.paragraph(
        "The paper optimises on regression curves fitted to its grade bins, and orecut on the bins themselves. That "
        "is the reason for every difference here. Cut-offs (%) are held to ± 0.05, and values to 1% or 3,000, "
        "whichever is larger."
    )
    printed = _printed("price")
    for objective, column, title, trends in (
        ("cash", "total_cash_flow", "Greatest cash flow (table 4)", ("falls", "falls")),
        ("npv", "npv", "Greatest NPV (table 5)", ("rises", "falls")),
    ):
        halves, findings = [], []
        for mine, trend in enumerate(trends, 1):
            name = f"mine_{mine}_{objective}"
            result, rows = _solve("price", name), [row for row in printed if row["deposit"] == name]
            cutoffs, values = result["sensitivity.first_cutoff"], result[f"sensitivity.{column}"]
            halves.append([_price_cells(page, row, *ours) for row, *ours in zip(rows, cutoffs, values, strict=True)])
            found = "rises" if cutoffs[-1] > cutoffs[0] else "falls"
            findings.append(f"{found} in mine {mine} (printed: {trend})")
            if found != trend:
                page.missed.append(f"{name}: the cut-off {found} with price, and in the paper it {trend}")
        page.paragraph(f"### {title}")
        page.paragraph(f"As price rises, the cut-off {' and '.join(findings)}.")
        headings = [
            text for mine in (1, 2) for text in (f"Mine {mine} cut-off, printed", "orecut", "Value, printed", "orecut")
        ]
        prices = [figure(float(row["price"])) for row in rows]
        page.table(["Price", *headings], ([price, *one, *two] for price, one, two in zip(prices, *halves, strict=True)))


def _price_cells(page: Page, printed: dict[str, str], cutoff: float, value: float) -> list[str]:
    where, expected = f"{printed['deposit']} at {printed['price']}", float(printed["value"])
    return [
        *page.pair(f"{where}: the cut-off", float(printed["cutoff"]), cutoff, 2, 0.05),
        *page.pair(f"{where}: the value", expected, round(value, -1), 0, max(0.01 * abs(expected), 3000)),
    ]


def _underground(page: Page) -> None:
    page.paper(
        "An underground vein",
        "S. U. Sibarani, F. A. Rosyid, A. P. Wibowo, L. E. Widodo and M. N. Heriawan, *Analisis penentuan kadar batas "
        "optimal (optimum cut-off grade) dengan metode Lane: studi kasus penambangan emas bawah tanah*, table 5.",
        "underground",
    )
    vein = _solve("underground", "vein")
    held = _solve("underground", "vein", optimiser={"method": "given", "cutoffs": [4.597]})
    above = held["processed_tonnes"].sum()
    grade = np.nansum(held["production.head_grade"] * held["processed_tonnes"]) / above
    ounces = vein["increments.tonnes"] @ vein["increments.mean_grade"] / 31.1034768
    first = np.flatnonzero(vein["processed_tonnes"])[0]
    development = first + vein["development_tonnes"][first] / vein["development_tonnes"][0]
    cutoff = "Every tonne pays: the poorest rock is 3 g/t, so any cut-off up to that gives this plan."
    page.figures(
        Figure("Development, months", 17.59, development, 2, 0.005),
        Figure("Life, months", 27.9, vein.plan["life_periods"], 2, 0.005),
        Figure("Feed, t", 99_824, vein["processed_tonnes"].sum(), 0, 1),
        Figure("Cut-off in month 19, g/t", 4.597, vein["cutoff"][18], 2, reason=cutoff),
        Figure("Gold recovered, oz", 17_805, vein["production.quantity"].sum(), reason="See below."),
        Figure(
            "NPV", 312_400, round(vein.plan["npv"], -2), reason=f"See below. The status is `{vein.plan['status']}`."
        ),
    )
    page.paragraph(
        f"Above the paper's cut-off lie {above:,.0f} t at {grade:.3f} g/t. The paper processes the whole deposit at "
        f"about that grade, and so recovers more gold than the {ounces:,.0f} oz that the deposit holds. Its positive "
        f"NPV rests on that gold. With only the rock above its cut-off, NPV is {round(held.plan['npv'], -2):,.0f}."
    )


def _limestone(page: Page) -> None:
    page.paper(
        "The loss from sending a block to the wrong place",
        "The limestone paper: a study of block sequencing in a limestone quarry by binary integer programming, which "
        'minimises a "projected financial cost". Its title and authors are not known.',
        "limestone",
    )
    recovery, cost = np.array([0, 0.58, 0.70, 0.945]), np.array([0.6, 1.85, 2.2, 3.0])
    margins, grades = Margins((7.8 - 0.4) * recovery[:, None] / 100, cost), np.array([[27.0], [39], [44], [49]])
    weights = np.array([0.30, 0.25, 0.15, 0.12])
    expected, reversed_ = expected_loss(margins, np.array([weights, weights[::-1]]), grades)
    ours = np.column_stack([loss_matrix(margins, grades), expected])
    printed = [
        [0, 0.424, 0.679, 1.027, 0.331],
        [0.091, 0, 0.041, 0.174, 0.054],
        [0.201, 0.004, 0, 0.088, 0.072],
        [0.502, 0.082, 0.002, 0, 0.171],
    ]
    rows = []
    for sent, (theirs, mine) in enumerate(zip(printed, ours, strict=True), 1):
        cells = []
        for truth, (one, other) in enumerate(zip(theirs, mine, strict=True), 1):
            if sent == 4 and truth in (1, 2, 5):
                cells.append(f"{one:.3f} / {other:.3f} †")
            else:
                cells.append(" / ".join(page.pair(f"Limestone loss {sent}, {truth}", one, other, 3, 0.001)))
        rows.append([f"Class {sent}", *cells])
    page.paragraph("The loss per tonne of table 3, as printed / orecut, held to ± 0.001:")
    page.table(["Sent to", *(f"Truly class {each}" for each in range(1, 5)), "Expected loss"], rows)
    page.paragraph(
        "† The first two losses in the paper's last row do not follow from its equation 1 and table 1, as the other "
        "fourteen do, and its expected loss inherits them."
    )
    page.paragraph(
        f"Class {expected.argmin() + 1} has the least expected loss, as printed. The paper's weights (0.30, 0.25, 0.15 "
        "and 0.12 on classes 1 to 4) sum to 0.82, and its table 2 lists them in the opposite order, for which class "
        f"{reversed_.argmin() + 1} wins. The paper's block model is not published, so `limestone` applies its classes "
        "and prices to a synthetic quarry, and there is no printed schedule to compare."
    )


def validation_page() -> Page:
    page = Page()
    page.paragraph("# Validation against published cases")
    page.paragraph(
        "Five papers' printed results are shown beside orecut's. Each case is bundled, and runs by name. Where a "
        "figure should agree, it is held to a stated tolerance; where it differs, the reason is given. orecut "
        "follows the papers' models, and not their errors."
    )
    page.paragraph(
        "`orecut validate docs/validation.md` writes this page, and exits with status 1 if any figure misses its "
        "tolerance. Edit `orecut/validation/cases.py`, not the page."
    )
    for paper in (_textbook, _copper, _price, _underground, _limestone):
        paper(page)
    return page
