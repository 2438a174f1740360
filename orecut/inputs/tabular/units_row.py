"""Tells a row of units under the header from a first row of data that has no readable number."""

import re

from orecut.inputs.tabular.header_units import is_unit

_NOTHING = re.compile(r"[-–—_=:. ]*|#|n/?a|none|null|nan", re.IGNORECASE)
_NUMBER_OR_ERROR = re.compile(r"[-+−<>≤≥~≈$€£ ]*[.,]?\d|[#=?]|(tb[acd]|xx+|error|pending|unknown)\b", re.IGNORECASE)
_OTHER_UNIT = re.compile(
    r"[(\[].*[)\]]|(m|ft|yd|cm)\^?[23³]?|met(re|er)s?|feet|masl|m ?rl|bcm|deg(rees)?|units?|text|name|code|id|flag"
    r"|date|year|month|[ymd]{2,4}([-/. ][ymd]{1,4}){0,2}|[^\d/]{1,12}/[^\d/]{1,12}[23]?|[a-z]{0,3}[$€£]",
    re.IGNORECASE,
)


def kind_of_words(cells: list[str]) -> str | None:
    """Whether a row holds "units" or "descriptions", or None if it is data."""
    filled = [cell[:100] for cell in cells if not _NOTHING.fullmatch(cell)]
    units = [cell for cell in filled if is_unit(cell) or _OTHER_UNIT.fullmatch(cell)]
    others = [cell for cell in filled if cell not in units]
    if any(_NUMBER_OR_ERROR.match(cell) for cell in others) or any(cell.startswith("#") for cell in units):
        return None
    # 1000t is a unit among other units, and a tonnage beside a label.
    plain = [cell for cell in units if not cell[0].isdigit()]
    if not others or (plain and len(units) >= len(others)):
        return "units"
    if len(plain) < len(units) or len(set(others)) < len(others) or len(filled) < 2 or re.search(r"\d", cells[0]):
        return None
    return "descriptions"
