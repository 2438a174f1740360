"""Units that a header states, checked against those of the configuration."""

import re
from typing import get_args

from orecut.config.units import GradeUnit
from orecut.inputs.tabular.header import Header, split_unit

MONEY = r"[a-z]{0,3}[$€£¥]|usd|aud|cad|eur|gbp|zar"
_GRADES = {
    r"(wt\.?|mass)?(%|pct|percent|perc|pc)[a-z]{0,4}\d?": ("%",),
    r"g[/_p]?t(onne)?[a-z]{0,2}|grams?(/|per)(t|tonne)": ("g/t", "ppm"),
    r"(ppm|mg/kg)[a-z]{0,2}": ("ppm", "g/t"),
    r"kg[/_]?t(onne)?": ("kg/t",),
    r"oz[/_]?t": ("oz/t", "oz/short_ton"),
    r"oz/tonne|ouncespertonne": ("oz/t",),
    r"oz[/_]?(st|ton|short_?ton)|opt|ouncesper(short)?ton": ("oz/short_ton",),
    r"(ppb|mg/t|[uμ]g/kg)[a-z]{0,2}": ("ppb",),
    r"(cts?|carats?)[/_]t(onne)?|cpt|caratspertonne": ("ct/t",),
    r"cpht|(cts?|carats?)/(100|h)t|caratsper(100|hundred)tonnes": ("cpht",),
    rf"({MONEY})[/_]t": ("currency/t", "currency/short_ton"),
    rf"({MONEY})[/_]tonne": ("currency/t",),
    rf"({MONEY})[/_](st|ton)": ("currency/short_ton",),
    r"lbs?/(s?t|ton)|(cts?|g)/m3": (),
}
_AMOUNT = re.compile(r"([km]|'?000)?(t|tonnes?|tons?|kg|g|lbs?|oz|ounces|pounds|cts?|carats)")
SALE_UNITS = {
    "t": "t|tonnes?|mt", "kg": "kg", "g": "g|grams?", "lb": "lbs?|pounds?", "oz": "t?oz|ozt|troyoz|ounces?",
    "ct": "cts?|carats?", "currency": MONEY,
}  # fmt: skip
_TON = r"(?:dry|metric|short)*(?:[dw]?[ms]?t|tonnes?|tons?|dry|metric|short)(?:dry|metric|short)?"
_MULTIPLES = {
    1.0: "",
    1e3: r"k|kilo|(x|in)?['’]?1?[,.]?000['’]?s?|(in)?thousands?(of)?|x?10\^?3",
    1e6: r"mm?|mega|(in)?(millions?|mio\.?|mill?\.?|mln)(of)?|x?10\^?6|x?1,?000,?000",
    1e9: r"bn?|g(?=t)|(in)?billions?(of)?|x?10\^?9",
}
CELL_SUFFIX = {
    "%": "%", "g/t": "g/t|ppm", "ppm": "g/t|ppm", "kg/t": "kg/t", "oz/t": "oz/t", "oz/short_ton": "oz/st|opt",
    "ppb": "ppb", "ct/t": "ct/t|cpt", "cpht": "cpht", "currency/t": MONEY, "currency/short_ton": MONEY,
}  # fmt: skip


def _plain(unit: str) -> str:
    return re.sub(r"\s", "", unit).casefold()


def is_amount(unit: str) -> bool:
    """Contained metal, as in `Cu (kt)`, which reports print beside the grade."""
    return bool(_AMOUNT.fullmatch(_plain(unit)))


def grade_units(unit: str) -> tuple[str, ...] | None:
    """The values of `grade_unit` that agree with a header's unit, or None if that says nothing about grade."""
    # The metal may be named beside the unit, as in `Au g/t`.
    for text in (unit, *unit.split()):
        for pattern, units in _GRADES.items():
            if re.fullmatch(pattern, _plain(text)):
                return units
    return () if is_amount(unit) else None


def _multiple(unit: str) -> float | None:
    """How many tons of some kind a unit of mass is."""
    text = re.sub(r"[\s_]|,(?!\d)", "", unit).casefold()
    found = (size for size, prefix in _MULTIPLES.items() if re.fullmatch(f"(?:{prefix})(?:{_TON})?", text))
    # A capital M is mega, where `mst` or `mt` alone would be a kind of ton.
    return 1e6 if re.fullmatch(r"M ?s?t", unit) else next(found, None)


def is_unit(text: str) -> bool:
    return any(re.fullmatch(pattern, _plain(text)) for pattern in _GRADES) or is_amount(text) or bool(_multiple(text))


def in_short_tons(header: Header, column: int) -> bool:
    unit = _plain(header.unit(column) or header.names[column])
    return bool(re.search(r"^(k|m|mm|.*000s?)?[dw]?st$|short|^us(tons?)?$", unit))


def in_percent(header: Header, column: int) -> bool:
    return grade_units(header.unit(column)) == ("%",)


def _warn_of_unit(header: Header, column: int, taken: str, remedy: str) -> None:
    # A bare number is that of a realisation or a footnote.
    if re.search(r"[^\W\d_]|‰", unit := header.unit(column)) and unit.casefold() not in ("na", "n/a", "none"):
        name = header.names[column]
        cause = f"column {name!r} is read as {taken}, since {unit!r} is not a unit that orecut knows."
        header.warn(f"unit_known[{name}]", f"{cause} {remedy}")


def unit_of_grade(header: Header, column: int) -> str:
    """A column of grades may be headed with nothing but its unit, such as `cpht`."""
    name = header.names[column]
    return header.unit(column) or (name if name.casefold() in get_args(GradeUnit) else "")


def require_grade_unit(header: Header, column: int, grade_unit: str, key: str) -> None:
    agreeing = grade_units(unit_of_grade(header, column))
    if agreeing is None:
        _warn_of_unit(header, column, grade_unit, f"Check {key}, and write that unit in the header.")
    elif grade_unit not in agreeing:
        remedy = f'Set it to "{agreeing[0]}"' if agreeing else f"Give grades in {', '.join(get_args(GradeUnit))}"
        raise header.error(
            f'column {header.names[column]!r} is in {unit_of_grade(header, column)}, but {key} is "{grade_unit}". '
            f"{remedy}, or fix the header."
        )


def require_sale_unit(header: Header, column: int, sale_unit: str, product: str) -> None:
    """For a quantity of product."""
    unit = _plain(header.unit(column)).rpartition("/")[2].rpartition("_")[2]
    stated = is_amount(unit) or any(re.fullmatch(pattern, unit) for pattern in SALE_UNITS.values())
    millions = header.unit(column) == "Mt"
    if millions or (stated and not re.fullmatch(SALE_UNITS[sale_unit], unit)):
        raise header.error(
            f"column {header.names[column]!r} is in {header.unit(column)}, but products.{product}.sale_unit is "
            f'"{sale_unit}". Convert the column to that unit, or fix the header.'
        )


def tonnes_multiple(header: Header, column: int, mass_unit: str, remedy: str) -> float:
    """What a header such as `Tonnes (kt)` says that its numbers are to be multiplied by."""
    multiple, shown_in = _stated_multiple(header, column, mass_unit, remedy), header.shown_in.get(column, 1.0)
    if 1 in (multiple, shown_in):
        return multiple
    name = header.names[column]
    if multiple != shown_in:
        raise header.error(
            f"column {name!r} is formatted to show its numbers divided by {shown_in:,.0f}, which is not the multiple "
            f"in its header. {remedy}"
        )
    header.notes.append(f"Column {name!r} holds whole tonnes, which its format shows divided by {shown_in:,.0f}.")
    return 1.0


def _stated_multiple(header: Header, column: int, mass_unit: str, remedy: str) -> float:
    name = header.names[column]
    written = header.unit(column) or name.strip()
    unit = _plain(written)
    multiple, short = _multiple(written), in_short_tons(header, column)
    if short and mass_unit != "short_ton":
        raise header.error(f'column {name!r} is in short tons. Set mass_unit = "short_ton".')
    if re.fullmatch(r"m(t|tons?)", unit) and not re.fullmatch(r"M ?(t|[Tt]ons?)", written):
        raise header.error(f"in column {name!r}, {written!r} may mean metric tonnes or millions. {remedy}")
    if not header.unit(column):
        return multiple if multiple and len(unit) > 1 else 1.0
    if multiple is None:
        if re.search(r"000|10\^|[mb]illion|thousand|%|long|^([km]?(g|lbs?|oz|m3|bcm)|lt)$", unit):
            raise header.error(f"column {name!r} is in {written}, not in tonnes. {remedy}")
        _warn_of_unit(header, column, "tonnes" if mass_unit == "t" else "short tons", f"If it is not: {remedy.lower()}")
    # Under `Tons`, American reports write t and kt for short tons.
    symbol = unit.endswith("t") and not re.search(r"tons?$", split_unit(name)[0])
    if multiple and mass_unit == "short_ton" and not short and (symbol or re.search("metric|tonne|[dw]mt", unit)):
        raise header.error(
            f'column {name!r} is in metric tonnes, but mass_unit is "short_ton". Set it to "t", or fix the header.'
        )
    if re.search(r"w[ms]?t$", unit):
        cause = f"column {name!r} is in wet tonnes, but grades apply to dry ones."
        header.warn(f"unit_known[{name}]", f"{cause} Take the moisture out, and fix the header.")
    return multiple or 1.0


def imperial(header: Header, column: int) -> bool:
    return bool(re.search(r"\b(ft|feet|yd|lb)", header.unit(column).casefold()))
