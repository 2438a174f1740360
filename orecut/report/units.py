"""Numbers and dates formatted for reading: in thousands or millions, with their unit."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orecut.config.calendar import MONTHS
from orecut.report.terminal.console import decimals_for

MISSING = "–"
_MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_SYMBOLS = {"t": ("kt", "Mt", "Gt"), "oz": ("koz", "Moz", "billion oz"), "lb": ("thousand lb", "Mlb", "billion lb")}
_WORDS = ("thousand", "million", "billion")


def unit_label(unit: str) -> str:
    return unit.replace("short_ton", "short ton")


def format_number(value: float, decimals: int, signed: bool = False) -> str:
    if not math.isfinite(value):
        return MISSING
    value = round(value, decimals) + 0.0
    return f"{value:{'+' if signed and value else ''},.{decimals}f}".replace("-", "−")


def format_exact(value: float) -> str:
    """A setting, with every digit that was typed."""
    return f"{value:,.12g}".replace("-", "−")


def percent(share: float, decimals: int = 0, signed: bool = False) -> str:
    return format_number(100 * share, decimals, signed) + "%" if math.isfinite(share) else MISSING


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass(frozen=True)
class Scale:
    """How one column, or one axis, is written."""

    divisor: float
    unit: str
    decimals: int

    def text(self, value: float, signed: bool = False) -> str:
        return format_number(value / self.divisor, self.decimals, signed)

    def texts(self, values: ArrayLike, signed: bool = False) -> list[str]:
        return [self.text(value, signed) for value in np.asarray(values, dtype=float).tolist()]


def _sizes(columns: Sequence[ArrayLike]) -> NDArray[np.float64]:
    sizes = np.abs(np.concatenate([np.ravel(np.asarray(column, dtype=float)) for column in columns]))
    return np.asarray(sizes[np.isfinite(sizes)])


def _largest(columns: Sequence[ArrayLike]) -> float:
    return float(_sizes(columns).max(initial=0))


def _thousands(largest: float) -> int:
    # Billions start late, as mines are discussed in millions.
    return sum(largest >= limit for limit in (1e4, 1e6, 1e11))


def unscaled(unit: str, *columns: ArrayLike, digits: int = 3) -> Scale:
    return Scale(1, unit_label(unit), decimals_for([_largest(columns)], digits))


def money_scale(currency: str, *columns: ArrayLike) -> Scale:
    """Three significant figures for the largest amount, and two for a typical one."""
    sizes, power = _sizes(columns), _thousands(_largest(columns))
    sizes = sizes[sizes > 1e-4 * sizes.max(initial=0)] / 1e3**power
    decimals = max(decimals_for([sizes.max()], 3), decimals_for([np.median(sizes)], 2)) if len(sizes) else 0
    return Scale(1e3**power, f"{currency} {_WORDS[power - 1]}" if power else currency, decimals)


def mass_scale(unit: str, *columns: ArrayLike) -> Scale:
    largest = _largest(columns)
    power = _thousands(largest)
    name = "short tons" if unit == "short_ton" else unit
    names = (name, *_SYMBOLS.get(unit, [f"{word} {name}" for word in _WORDS]))
    return Scale(1e3**power, names[power], decimals_for([largest / 1e3**power], 4))


def rounded(value: float, digits: int = 2) -> float:
    """To so many significant figures."""
    return float(f"{value:.{digits}g}")


def significant(value: float, digits: int = 3) -> str:
    """To so many significant figures, or to a whole number if that has more."""
    return format_number(value, min(decimals_for([rounded(value, digits)], digits), 4))


def money(value: float, currency: str, signed: bool = False, digits: int = 3) -> str:
    """One amount to three significant figures, such as −USD 12.3 million. Inputs seldom support more."""
    if not math.isfinite(value):
        return MISSING
    size = rounded(abs(value), digits)
    power = _thousands(size) if size >= 1e6 else 0
    # Four whole digits stay, as in 1,059 million.
    text = significant((abs(value) if 1e3 <= size / 1e3**power < 1e4 and digits > 2 else size) / 1e3**power, digits)
    if not text.strip("0."):
        return f"{currency} 0"
    sign = "−" if value < 0 else "+" if signed else ""
    return f"{sign}{currency} {text}{f' {_WORDS[power - 1]}' if power else ''}"


def approximate_money(value: float, currency: str) -> str:
    return money(value, currency, digits=2)


def grade(value: float, unit: str) -> str:
    if not math.isfinite(value):
        return MISSING
    return f"{unscaled(unit, value).text(value)}{'' if unit.startswith('%') else ' '}{unit_label(unit)}"


def month(date: dt.date) -> str:
    return f"{_MONTH_NAMES[date.month - 1]} {date.year}"


def day(date: dt.date | str) -> str:
    date = dt.date.fromisoformat(date) if isinstance(date, str) else date
    return f"{date.day} {month(date)}"


def period_names(starts: Sequence[dt.date], ends: Sequence[dt.date], unit: str) -> list[str]:
    """2027, Q1 2027 or Jan 2027 where periods follow the calendar, and otherwise the date on which each starts."""
    months = MONTHS[unit]

    def slot(date: dt.date) -> int:
        return (date.year * 12 + date.month - 1) // months

    if all(slot(start) == slot(end) for start, end in zip(starts, ends, strict=True)):
        if unit == "year":
            names = [str(start.year) for start in starts]
        else:
            names = [month(each) if months == 1 else f"Q{(each.month + 2) // 3} {each.year}" for each in starts]
    else:
        names = [month(start) for start in starts]
    return names if len(set(names)) == len(names) else [day(start) for start in starts]
