"""A project's finances: the table `finances`, and the financial columns of the plan's own tables."""

from orecut.store.schemas.columns import integer, money, number, table, text, tonnes

PLANS = (
    number("discount_rate", "per period", "The discount rate that was applied."),
    money("initial_capital", "Paid at time 0, and included in every NPV. Zero in a plan dated after `start`."),
    money("working_capital", "Paid at time 0, likewise."),
    money("npv_after_tax", "The same plan's NPV after tax. Null with no `tax`."),
    number("irr", "per year", "Internal rate of return before tax. Null if there is none, or several."),
    text("irr_note", "Why `irr` is null, or what its reader should know."),
    number("irr_after_tax", "per year", "Internal rate of return after tax."),
    text("irr_after_tax_note", "Why `irr_after_tax` is null, or what its reader should know."),
    number(
        "payback_periods",
        "periods",
        "From the as-of date until cumulative cash, undiscounted and before tax, is no longer negative. Null if never.",
    ),
    number("cash_cost", "currency/sale_unit", "Operating costs and royalty, less by-products, per primary unit sold."),
    number(
        "all_in_sustaining_cost", "currency/sale_unit", "Cash cost plus sustaining capital, rehabilitation and closure."
    ),
)
SCHEDULE = (
    money("treatment_cost", "The smelter's charge on concentrate."),
    money("freight_cost", "On concentrate."),
    money("sustaining_capital", "For the time worked, and on tonnes processed and excavated."),
    money("working_capital", "Negative in the last period, when it is returned."),
    number("cutoff_nsr", "currency/mass_unit", "The net smelter return of a tonne at `cutoff`, after royalty."),
    number("break_even_cutoff_nsr", "currency/mass_unit", "The same at `break_even_cutoff`."),
)
PRODUCTION = (tonnes("concentrate_tonnes", "Dry concentrate. Null with no `concentrate_grade`."),)

SCHEMAS = (
    table(
        "finances",
        "period, and one for time 0",
        integer("period", "The period, counted from 1. Row 0 is time 0, the as-of date."),
        number("start_time", "periods", "From the as-of date to the period's start."),
        number("end_time", "periods", "From the as-of date to the end of the time worked."),
        number("cash_time", "periods", "From the as-of date to when the cash is counted."),
        money("cash_flow", "Before tax. At time 0, the initial and working capital."),
        money("cumulative_cash_flow", "Undiscounted and before tax."),
        number("discount_factor", "", "The value at the as-of date of 1 at `cash_time`."),
        money("capital_spent", "Initial, listed and sustaining capital."),
        money("operating_profit", "Cash flow before capital and working capital. This and the rest need `tax`."),
        money("earlier_depreciation", "The part of `depreciation` on capital spent before the as-of date."),
        money("depreciation", "Straight-line. The last period writes off what is left."),
        money("losses_carried", "Tax losses carried forward from the period's end."),
        money("tax", "On operating profit less depreciation and losses brought forward."),
        money("cash_flow_after_tax", "Cash flow less tax."),
    ),
)
