"""What a column and a table are made of, and the columns that every table shares."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "integer", "number", "boolean", "date"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    unit: str  # "currency", "mass_unit", "grade_unit" and "sale_unit" stand for the deposit's own
    meaning: str


@dataclass(frozen=True)
class Schema:
    name: str
    row: str  # what one row stands for
    columns: tuple[Column, ...]


def text(name: str, meaning: str) -> Column:
    return Column(name, "text", "", meaning)


def integer(name: str, meaning: str) -> Column:
    return Column(name, "integer", "", meaning)


def number(name: str, unit: str, meaning: str) -> Column:
    return Column(name, "number", unit, meaning)


def money(name: str, meaning: str) -> Column:
    return number(name, "currency", meaning)


def tonnes(name: str, meaning: str) -> Column:
    return number(name, "mass_unit", meaning)


def grade(name: str, meaning: str) -> Column:
    return number(name, "grade_unit", meaning)


RUN = (
    text("run_id", "The run that made this row."),
    Column("as_of", "date", "", "The date from which the plan runs, and at which it is valued."),
    text("deposit", "The deposit's name."),
)
SCENARIO = text("scenario", "The scenario's name; `base` is the deposit as configured.")
PERIOD = integer("period", "The period, counted from 1, the plan's first.")
AREA = text("area", "The area's name. Null where the deposit has no areas.")
PRODUCT = text("product", "The product's name.")
CURRENCY = text("currency", "The currency of all the deposit's money.")
MASS_UNIT = text("mass_unit", "The unit of all the deposit's tonnages.")
PRODUCT_GRADE_UNIT = text("grade_unit", "The unit of this product's grade.")


def table(name: str, row: str, *columns: Column, scenario: bool = True) -> Schema:
    return Schema(name, row, (*RUN, *([SCENARIO] if scenario else []), *columns))
