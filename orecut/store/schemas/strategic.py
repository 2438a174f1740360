"""The tables of a strategic schedule."""

from orecut.store.schemas.columns import PERIOD, Column, grade, integer, number, table, text, tonnes

_AREA = text("area", "The area's name. Null where the deposit has no areas.")
_PHASE = text("phase", "The phase, as the file has it. Null where the panels are whole benches.")
_BENCH = number("bench", "", "The panel's mean centroid elevation. Null where the source has no elevations.")
_PANEL = integer("panel", "The panel's number in `panels`, from 1. Null for opening stock.")
_MATERIAL = text("material", "The rock type. Null where the source has none.")

SCHEMAS = (
    table(
        "bench_schedule",
        "period and panel (one bench of one phase of one area) that is mined in it",
        PERIOD,
        _AREA,
        _PHASE,
        _BENCH,
        number("share", "fraction", "The share of the whole panel that is mined in the period."),
        tonnes("tonnes", "That rock, in situ."),
        tonnes("ore_tonnes", "The part of it, in situ, that is sent to a destination or the stockpile."),
        grade("grade", "The mean equivalent grade of that ore, in situ. Null with none."),
        _PANEL,
    ),
    table(
        "cutoffs",
        "period, area, material and destination (the stockpile too) that has feed from the pit",
        PERIOD,
        _AREA,
        _MATERIAL,
        text("destination", "The destination's name, or `stockpile`."),
        grade("cutoff", "The lowest equivalent grade, in situ, that is sent there."),
        tonnes("tonnes", "What it receives from the pit, with dilution and after ore loss."),
        grade("mean_grade", "The mean equivalent grade of those tonnes."),
    ),
    table(
        "constraints",
        "period and limit of a strategic schedule",
        PERIOD,
        text("constraint", "The limit's dotted key."),
        number("limit", "", "Its value over the time worked, in the key's own unit."),
        number("used", "", "What the plan uses. Of several phases, the one nearest the limit."),
        Column("binding", "boolean", "", "Whether the plan is at the limit."),
        number(
            "shadow_price",
            "currency/unit",
            "The gain in NPV from one more unit of room in this period, with the order of mining kept.",
        ),
    ),
    table(
        "material_feed",
        "period, material and destination that has feed",
        PERIOD,
        _MATERIAL,
        text("destination", "The destination's name."),
        tonnes("tonnes", "All its feed of this material."),
        tonnes("reclaimed_tonnes", "The part that comes from the stockpile."),
        tonnes("capacity_used", "The tonnes over their `throughput`."),
        grade("mean_grade", "The feed's mean equivalent grade."),
    ),
    table(
        "material_stock",
        "period and material that is in stock at the period's end",
        PERIOD,
        _MATERIAL,
        tonnes("tonnes", "The stock."),
        grade("mean_grade", "Its mean equivalent grade."),
    ),
    table(
        "panels",
        "panel of the base scenario, as it stands at the as-of date",
        _PANEL,
        _AREA,
        _PHASE,
        _BENCH,
        integer("level", "The bench, counted downward from 0 in its area."),
        number("share_left", "fraction", "The share of it that is still in the ground."),
        tonnes("tonnes", "That rock."),
        scenario=False,
    ),
    table(
        "parcels",
        "parcel (rock of one panel, material and grade) of the base scenario, and each of its variables",
        integer("parcel", "The parcel's number, from 1."),
        _PANEL,
        _MATERIAL,
        tonnes("tonnes", "Its rock. Repeated for each variable: filter on one before adding up."),
        Column("estimated", "boolean", "", "False for rock that is always dumped."),
        number("elevation", "", "Its mean centroid elevation."),
        number("spread", "fraction", "The most by which a grade in it differs from its mean."),
        text("variable", "A product, an element, or the key of a column such as `plant.cost_column`."),
        number("mean", "", "The variable's mean, in its own unit."),
        scenario=False,
    ),
    table(
        "pit_blocks",
        "block of the base plan; in an area of over 200,000 blocks, only those of two sections through its bottom",
        _AREA,
        _PHASE,
        number("x", "", "The block's centroid, or its grid index where the model has no centroids."),
        number("y", "", "As `x`."),
        number("z", "", "As `x`."),
        tonnes("tonnes", "The block's rock."),
        grade("grade", "Its equivalent grade. Null if it is always dumped."),
        integer("period", "The period by whose end half of what the plan takes from its panel is mined. Null if left."),
    ),
)
