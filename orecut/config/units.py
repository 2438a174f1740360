"""Units of mass, grade and product, each by its exact definition."""

from typing import Literal

MassUnit = Literal["t", "short_ton"]
GradeUnit = Literal["%", "g/t", "ppm", "ppb", "kg/t", "oz/t", "oz/short_ton", "ct/t", "cpht"]
ProductGradeUnit = Literal[GradeUnit, "currency/t", "currency/short_ton"]
SaleUnit = Literal["t", "kg", "g", "lb", "oz", "ct", "currency"]

GRAMS: dict[str, float] = {
    "t": 1e6,
    "short_ton": 907_184.74,
    "kg": 1e3,
    "g": 1.0,
    "lb": 453.59237,
    "oz": 31.1034768,
    "ct": 0.2,
    "currency": 1.0,  # a net smelter return is a product that is counted in money, one unit to the gram
}

MASS_FRACTION: dict[str, float] = {
    "%": 1e-2,
    "g/t": 1e-6,
    "ppm": 1e-6,
    "ppb": 1e-9,
    "kg/t": 1e-3,
    "oz/t": GRAMS["oz"] / GRAMS["t"],
    "oz/short_ton": GRAMS["oz"] / GRAMS["short_ton"],
    "ct/t": GRAMS["ct"] / GRAMS["t"],
    "cpht": GRAMS["ct"] / (100 * GRAMS["t"]),  # carats per hundred tonnes
    "currency/t": 1 / GRAMS["t"],
    "currency/short_ton": 1 / GRAMS["short_ton"],
}


def content(mass_unit: str, grade_unit: str, sale_unit: str) -> float:
    """Sale units of product in one mass unit of rock at a grade of 1."""
    return GRAMS[mass_unit] * MASS_FRACTION[grade_unit] / GRAMS[sale_unit]
