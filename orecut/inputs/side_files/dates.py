"""Dates as people and spreadsheets write them."""

import datetime as dt
import re
import unicodedata

from orecut.config.calendar import EARLIEST, LATEST, add_months
from orecut.inputs.tabular.table import Table

# English, and how German, French, Spanish and Portuguese months begin.
_MONTHS = ("jan|ene", "feb|fev", "mar|mrz", "apr|avr|abr", "may|mai", "jun|juin", "jul|juil", "aug|aou|ago", "sep|set",
           "oct|okt|out", "nov", "dec|dez|dic")  # fmt: skip
_TIME = re.compile(r"[t ]+\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|utc|[-+]\d\d(:?\d\d)?)?$")
LONG_TERM_WORDS = (
    r"l[-./ ]?t\.?[pf]?|l[-./]?r|l[-./ ]term|long(?:er)?[-_ ]?(?:term|run|range)e?|thereafter|terminal"
    r"|(?:in )?perpetuity|largo plazo|longo prazo|langfristig"
)
_LONG_TERM = re.compile(
    r"(?:\(?(?:real|nominal|constant|flat|our|consensus|analysts?|forecast|price|us\$|usd|20\d\d[ef]?)\)?[-_ $+]+)*"
    rf"\(?(?:{LONG_TERM_WORDS}|beyond|onwards?|(?:post|after|>)[- ]?20\d\d)(?![^\W_]).*",
    re.IGNORECASE,
)
# Forecasts mark a period as actual, estimated or forecast, the last as open, and any with a footnote.
_STATUS = re.compile(
    r"(?<=\d) ?(\(?(a|e|f|p|b|act|est|fcst|actual|estimate|forecast"
    r"|(and |& )?(on(wards?)?|beyond|after|later))\.?\)?|\*+|\+|[¹²³]|\(\d\))$"
    r"|^cy ?(?=\d{4})",
    re.IGNORECASE,
)
_FROM_YEAR = re.compile(r"((?:post|after|beyond|>)[- ]?)?\b(20\d\d)(?!\d)", re.IGNORECASE)
_SPAN = re.compile(r"(\d{4}) ?(?:-|–|to) ?(\d{4}|1[3-9]|[2-9]\d)")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_FINANCIAL_YEAR = re.compile(r"fy ?\d\d|20\d\d[-–/](20)?(1[3-9]|[2-9]\d)[a-z]?$", re.IGNORECASE)
_FIRST_PRICE = dt.date(1200, 1, 1)
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_Parts = tuple[int, int, int]


def _year(text: str) -> int:
    return int(text) if len(text) == 4 else int(text) + (2000 if int(text) < 80 else 1900)


def _month(word: str) -> int:
    return next((at for at, names in enumerate(_MONTHS, 1) if re.match(names, word)), 0)


def _part_of_year(text: str) -> _Parts | None:
    """The year, first month and number of months of a quarter or a half."""
    found = re.fullmatch(r"(?P<part>[qh][1-4]|[1-4][qh])\W*(?:cy)?(?P<year>\d{4}|\d\d)", text)
    if not (found := found or re.fullmatch(r"(?P<year>\d{4})\W*(?P<part>[qh][1-4])", text)):
        return None
    months = 3 if "q" in found["part"] else 6
    return _year(found["year"]), months * (int(found["part"].strip("qh")) - 1) + 1, months


def _without_status(text: str) -> str:
    text = re.sub(r"(?i)^(\d\d[aef])$", r"20\1", text[:60].strip())
    return re.sub(r"(?i)^cy ?(\d\d)$", r"20\1", _STATUS.sub("", text))


def _years_spanned(text: str) -> int:
    """3 for 2028-2030 or 2028-30. 0 for any other text, and for 2028-29, which is a financial year."""
    if not (found := _SPAN.fullmatch(text)):
        return 0
    years = int(found[1][: 4 - len(found[2])] + found[2]) - int(found[1]) + 1
    return years if years > (2 if len(found[2]) == 2 else 0) else 0


def _first_period(text: str) -> str:
    """A forecast's heading, as a plain date."""
    text = _without_status(text)
    return text[:4] if _years_spanned(text) else text


def _one_reading(text: str) -> _Parts | None:
    if found := re.fullmatch(r"(\d{4})(?:\.0+|[-/.](\d\d?)(?:[-/.](\d\d?))?)?|(\d{4})(\d\d)(\d\d)?", text):
        year, month, day = found.groups()[:3] if found[1] else found.groups()[3:]
        # A spreadsheet turns October, 2027.10, into 2027.1.
        return None if re.fullmatch(r"\d{4}\.1", text) else (int(year), int(month or 1), int(day or 1))
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return (_EXCEL_EPOCH + dt.timedelta(int(text[:5]))).timetuple()[:3]
    if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return int(found[2]), int(found[1]), 1
    if found := re.fullmatch(r"(\d{4})\W?m(\d\d?)", text):
        return int(found[1]), int(found[2]), 1
    if part := _part_of_year(text):
        return part[0], part[1], 1
    for pattern in (
        r"(?:(?P<day>\d\d?)(?:st|nd|rd|th)?\W*)?(?P<month>[a-z]{3,9})\W*(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9})\W*(?P<day>\d\d?)(?:st|nd|rd|th)?\W+(?P<year>\d{4})",
        r"(?P<year>\d{4})\W*(?P<month>[a-z]{3,9})(?:\W*(?P<day>\d\d?))?",
    ):
        if found := re.fullmatch(pattern, text):
            return _year(found["year"]), _month(found["month"]), int(found["day"] or 1)
    return None


def _valid(parts: _Parts | None, earliest: dt.date) -> dt.date | None:
    try:
        day = dt.date(*parts) if parts else None
    except ValueError:
        return None
    return day if day and earliest <= day <= LATEST else None


def _readings(text: str, earliest: dt.date = EARLIEST) -> dict[str, dt.date | None]:
    """The date with the day first, and with the month first."""
    text = unicodedata.normalize("NFKD", text[:60]).casefold().strip()
    text = _TIME.sub("", "".join(each for each in text if not unicodedata.combining(each)))
    text = _WEEKDAY.sub("", text) if text.isascii() else ""
    if found := re.fullmatch(r"(\d\d?)[-/.] ?(\d\d?)(?:[-/.] ?(\d{4})|[/.](\d\d))", text):
        first, second, year = int(found[1]), int(found[2]), _year(found[3] or found[4])
        return {
            "day_first": _valid((year, second, first), earliest),
            "month_first": _valid((year, first, second), earliest),
        }
    return dict.fromkeys(("day_first", "month_first"), _valid(_one_reading(text), earliest))


def is_date(text: str) -> bool:
    return any(_readings(text).values())


def is_long_term(text: str) -> bool:
    """Such as `LT`, `LTP`, `Real LT` and `Post-2030`. `2030 onwards` is a date."""
    return bool(_LONG_TERM.fullmatch(text[:100])) and not is_date(_first_period(text))


def is_forecast(text: str) -> bool:
    """Whether a date is written as only forecasts write one, such as `1Q27E` or `LT`."""
    return is_long_term(text) or (bool(months_covered(text)) and _without_status(text) != text.strip())


def is_period(text: str) -> bool:
    """A date as a forecast may write it. Financial years count, so that the error can name them."""
    return bool(is_long_term(text) or _FINANCIAL_YEAR.match(text)) or is_date(_first_period(text))


def months_covered(text: str) -> int:
    """12 for a year, 6 for a half, 3 for a quarter, and 0 for a month or a day."""
    text = _without_status(text).casefold()
    years = 1 if re.fullmatch(r"\d{4}(\.0+)?", text) else _years_spanned(text)
    return 12 * years or (_part_of_year(text) or (0, 0, 0))[2]


def _in_order(days: list[dt.date]) -> bool:
    return days in (sorted(days), sorted(days, reverse=True))


def _with_centuries(texts: list[str], days: list[dt.date]) -> list[dt.date]:
    """A history's 68 is 1968 where that puts the rows in order."""
    earlier = [
        add_months(day, -1200) if day.year >= 2050 and not re.search(r"\d{4}", text) else day
        for text, day in zip(texts, days, strict=True)
    ]
    return earlier if _in_order(earlier) and not _in_order(days) else days


def _with_long_term(texts: list[str], days: list[dt.date]) -> list[dt.date]:
    """`days` are those of the other texts. The long term begins in the year after the last that they cover.

    It may name a later one, as in `LT (2031+)`.
    """
    others = (_without_status(text) for text in texts if not is_long_term(text))
    year = max(day.year + (_years_spanned(text) or 1) for text, day in zip(others, days, strict=True))
    dated = iter(days)

    def first_day(text: str) -> dt.date:
        return dt.date(max([year, *(int(named) + bool(after) for after, named in _FROM_YEAR.findall(text))]), 1, 1)

    return [first_day(text) if is_long_term(text) else next(dated) for text in texts]


def read_dates(table: Table, lines: list[int], texts: list[str], order: str | None, forecasts: bool) -> list[dt.date]:
    """With `forecasts`, also `2027E` and `Long term`, and dates before 1900."""
    dated = [at for at, text in enumerate(texts) if not (forecasts and is_long_term(text))]
    if 0 < len(dated) < len(texts):
        return _with_long_term(
            texts, read_dates(table, [lines[at] for at in dated], [texts[at] for at in dated], order, True)
        )
    readings = [_readings(_first_period(text), _FIRST_PRICE) if forecasts else _readings(text) for text in texts]
    column, key = f"column {table.name_of('date') or 'date'!r}", f"{table.header.key}.date_order"

    def places(rows: list[int]) -> str:
        return table.places(len(rows), [lines[at] for at in rows], [repr(texts[at][:40]) for at in rows])

    orders = [order] if order else ["day_first", "month_first"]
    unread = {each: [at for at, reading in enumerate(readings) if reading[each] is None] for each in orders}
    possible = [each for each in orders if not unread[each]]
    if not possible:
        remedy = f"Write dates like 2027-01-31{f', or check {key}' if order else ''}."
        if any(map(_FINANCIAL_YEAR.match, texts)):
            remedy = "A financial year may begin in any month: write its first day, like 2027-07-01."
        raise table.header.error(f"{column} is not a date in {places(min(unread.values(), key=len))}. {remedy}")
    ambiguous = [at for at, reading in enumerate(readings) if len({reading[each] for each in possible}) > 1]
    # In a date with points, the day comes first.
    if any("." not in texts[at][:6] for at in ambiguous):
        raise table.header.error(
            f"{column} could have the day or the month first in {places(ambiguous)}. "
            f'Set {key} to "day_first" or "month_first", or write dates like 2027-01-31.'
        )
    return _with_centuries(texts, [day for reading in readings if (day := reading[possible[0]])])
