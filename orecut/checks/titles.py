"""Units and multiples that a file states in a title, note or comment, and that its columns are not read in."""

import re
from collections.abc import Iterator

from orecut.checks.rock import FileRules, mass
from orecut.checks.rules import Rule
from orecut.config.units import GRAMS
from orecut.inputs.block_model.columns import GradeVariable
from orecut.inputs.distributions.waste import BY_VOLUME, waste_to_ore
from orecut.inputs.reading import Reading
from orecut.inputs.tabular.header_units import grade_units
from orecut.inputs.tabular.metals import names_of
from orecut.inputs.tabular.table import Table

_TONNES = r"(?:(?:dry|wet|metric|short) )*(?:tonnes?|tons?|tonnages?|mass(?:es)?|toneladas|tonnen|dmt|t)"
_MULTIPLES = {
    1e3: (
        r"thousands?|miles|milliers|tausend|tsd\.?|(?:[x×*] ?1|1?['’]?)[,. ]?000(?![,. ]?\d)['’]?s?|10\^?[3³]",
        r"k ?(?:t|dmt|ton(?:ne)?s?)|kilo ?ton(?:ne)?s?",
    ),
    1e6: (
        r"millions?|millones|mio\.?|(?:[x×*] ?)?1,?000,?000|10\^?[6⁶]",
        r"(?-i:M) ?(?:t|dmt|ton(?:ne)?s?)|mega ?ton(?:ne)?s?",
    ),
    1e9: (r"billions?|10\^?[9⁹]", r"(?-i:[BG]) ?t"),
}
_IN_WORDS = {1e3: "thousands", 1e6: "millions", 1e9: "billions"}
_VERB = r"(?:(?:are|is) )?(?:(?:given|stated|shown|reported|expressed) )?"
_EVERYTHING = r"(?:^\W*|[(\[;,.] ?|\b(?:figures|values|numbers|quantities|units?) ?)"
_END = r"(?= ?(?:$|[)\];,.]|and\b|except\b|unless\b))"
# An amount such as "8 million tonnes" is a figure, and says nothing of the columns.
_AMOUNT = re.compile(
    r"(?<![x×'’\d,.^])(?!0+\b|0+s|10\^)\d[\d.,]* ?(?:thousand|million|[km] ?t|tonnes?|tons?|t)\b", re.I
)
_BY = re.compile(r" (?:(?:are|must be|to be) )?(?:multiplied |divided )?by (?=1,?000)", re.IGNORECASE)
_ROUNDING = re.compile(r"\b(?:rounded|nearest)\b[^.;]*|= ?\d[\d,]*$", re.IGNORECASE)
_GRADE_UNIT = (
    r"(%|per ?cent|pp[mb]|opt|gpt|cpht|(?:k?g|oz|ct) ?/ ?(?:tonne|ton|st|t)|(?:grams|ounces) per (?:short )?ton(?:ne)?)"
    r"(?![\w/])"
)
_SHORT_TONS = re.compile(r"(?<!per )(?<!/)(?<!from )\b(?:short|US)[- ]tons\b", re.I)
_SHORT_TON = GRAMS["short_ton"] / GRAMS["t"]
_STRIP_RATIO = re.compile(
    r"(?:\bstrip(?:ping)?[- ]ratio|\bwaste[- ]?(?:to|:|/)[- ]?ore(?: ratio)?|\bW[:/]O\b|(?-i:\bS\.?R\b))[^\d.;]{0,40}"
    r"(\d*[.,]?\d+(?: ?(?::|to) ?\d*[.,]?\d+)?)",
    re.IGNORECASE,
)
_WASTE_MASS = r"\d[\d.,]* ?(?:million |thousand )?(?:[km]?t|tonnes|tons|m?bcm)\b"
_WASTE_AMOUNT = re.compile(
    rf"{_WASTE_MASS} (?:of )?(?:waste|overburden)\b"
    rf"|\b(?:waste|overburden)(?: rock| tonnes)?(?: ?[:=]| is| of)? {_WASTE_MASS}",
    re.IGNORECASE,
)
_MOST_NOTES = 20
_FEET = re.compile(r"\b(?:in|units? ?[:=]) ?(?:cubic )?(?:feet|ft)\b|\((?:feet|ft)\)", re.I)


def stated_multiple(text: str) -> float | None:
    """What a line of text says that tonnes are to be multiplied by."""
    text = _AMOUNT.sub("N", _ROUNDING.sub("", _BY.sub(" x", text)))
    for size, (word, symbol) in reversed(_MULTIPLES.items()):
        patterns = (
            rf"\b{_TONNES}\b[ :=,(\[]*{_VERB}(?:in |en |as |/ ?)?(?:{word}|{symbol})(?!\w)(?! of (?!{_TONNES}\b))",
            rf"(?<![\w,.])(?:{word}) ?(?:of |de )?{_TONNES}\b(?! ?(?:/|per\b|a year))",
            rf"{_EVERYTHING}[:=]? ?{_VERB}(?:in )?(?:{word}){_END}",
            rf"(?:^|\b(?:in|as|en) |[(\[:=] ?|[,-] )(?:{symbol}){_END}",
        )
        if any(re.search(pattern, text, re.IGNORECASE) for pattern in patterns):
            return size
    return None


def _stated_grade_unit(text: str, name: str, only_product: bool) -> str | None:
    words = [re.escape(each) for each in names_of(name)] + ["grades?" if only_product else "all grades"]
    pattern = rf"\b(?:{'|'.join(words)})(?: grades?| values)?(?: {_VERB}in | ?[(\[:=] ?| ){_GRADE_UNIT}"
    found = re.search(pattern, text, re.IGNORECASE)
    return found[1] if found else None


def _notes_in_rows(table: Table) -> Iterator[str]:
    """The first cells of a column of notes, or of units. Several units may be geological ones, such as Kt or 1000."""
    header = table.header
    for names, most in ((("note", "notes", "comment", "comments", "remarks"), _MOST_NOTES), (("unit", "units"), 1)):
        for at in header.matching(names):
            cells = dict.fromkeys(cell[:300] for cell in header.cells(at) if cell)
            yield from (cell for cell in cells if len(cells) <= most and not cell.isdigit())


def _tonnes_causes(texts: list[str], reading: Reading, factor: float, named: bool, own: bool) -> list[str]:
    """A multiple and short tons make one factor. A factor that is set stands, unless it allows for only one of them."""
    tonnes, unit = reading.tonnes or 0.0, reading.mass_unit
    scaling, multiple = next(((text, size) for text in texts if (size := stated_multiple(text))), ("", 1.0))
    short = next((text for text in texts if unit == "t" and _SHORT_TONS.search(text)), "")
    if factor != 1 and not named:
        scaling, multiple = "", factor
    if named and not (scaling and short and any(abs(factor / each - 1) < 0.01 for each in (multiple, _SHORT_TON))):
        return []
    if not (scaling or short):
        return []
    right = multiple * (_SHORT_TON if short else 1)
    units = _IN_WORDS[multiple] + " of " * bool(short) if scaling else ""
    remedy = f"set source.tonnes_factor = {right:.11g}; if not, set it to {1 if named else factor:.11g}"
    if short and not scaling:
        remedy = f'set mass_unit = "short_ton", or source.tonnes_factor = {right:.11g}'
    quoted = " with ".join(repr(text[:100]) for text in dict.fromkeys(filter(None, (scaling, short))))
    return [
        f"the text {quoted} says that tonnes are in {units}{'short tons' * bool(short)}, which would give "
        f"{mass(tonnes * right / factor, unit)}, but they are read as {mass(tonnes, unit)}. If that is so, "
        f"{remedy if own else 'write the unit in the header'}."
    ]


def stated_waste(table: Table, reading: Reading) -> Iterator[Rule]:
    """For a table that holds only ore: a strip ratio or tonnes of waste that a title or note gives."""
    ore, unit = reading.tonnes or 0.0, reading.mass_unit
    for text in (*table.header.title, *_notes_in_rows(table)):
        ratio, amount = _STRIP_RATIO.search(text), _WASTE_AMOUNT.search(text)
        if ratio and (times := waste_to_ore(ratio[1])) > 0 and not BY_VOLUME.search(text):
            size = f"{mass(ore * times, unit)} of waste"
        elif amount or (ratio and BY_VOLUME.search(text)):
            size = "waste"
        else:
            continue
        cause = (
            f"the text {text[:100]!r} gives {size}, but only the {mass(ore, unit)} in the rows is mined and paid for. "
            "Add a row for the waste at a grade of 0, or a column of tonnes of waste per tonne of ore, named in "
            "source.columns.strip_ratio."
        )
        yield FileRules(table.header.path)("stated_waste_mined", 1, cause, "")
        return


def title_rules(
    table: Table, reading: Reading, grades: list[GradeVariable], factor: float, named: bool
) -> Iterator[Rule]:
    """`factor` is that of tonnes, and `named` whether the configuration gives it, rather than the header."""
    header, warning, tonnes = table.header, FileRules(table.header.path), reading.tonnes or 0.0
    if not (texts := [*header.title, *_notes_in_rows(table)]):
        return
    planned, scaled = mass(tonnes, reading.mass_unit), named or factor != 1
    causes = _tonnes_causes(texts, reading, factor, named, header.key == "source") if "tonnes" in table.columns else []
    for text in texts:
        says = f"the text {text[:100]!r} says that"
        if "tonnes" not in table.columns and not scaled and _FEET.search(text):
            causes.append(
                f"{says} lengths are in feet, but they are read as metres, which gives {planned}: 35 times too much. "
                "For sizes in feet and a density in t/m³, set source.tonnes_factor = 0.0283168; if not, set it to 1."
            )
        for each in grades:
            key = next((key for key in (each.column, "grade_from", "cutoff") if key in table.columns), None)
            unit = _stated_grade_unit(text, each.name, len(grades) == 1)
            agreeing = grade_units(unit) if unit and key and not header.unit(table.columns[key].index) else None
            if agreeing and each.grade_unit not in agreeing:
                causes.append(
                    f"{says} {each.name} is in {unit}, but it is read in {each.grade_unit} for all {planned}. Set "
                    f'{each.key}.grade_unit = "{agreeing[0]}", or write the unit in the column\'s header.'
                )
    cause = " Also, ".join(causes[:3])
    yield warning("title_units_used", len(causes), cause, "The title and notes state no other unit.", tonnes=tonnes)


def actuals_title_rules(titles: list[str], reading: Reading, mass_unit: str) -> Iterator[Rule]:
    for text in list(filter(stated_multiple, titles))[:1]:
        tonnes = reading.tonnes or 0.0
        cause = (
            f"the text {text[:100]!r} would give {mass(tonnes * (stated_multiple(text) or 1), mass_unit)} depleted, "
            f"but {mass(tonnes, mass_unit)} is read. Write the unit in the header, such as 'depleted_tonnes (kt)'."
        )
        yield FileRules(reading.path)("actuals_title_units_used", 1, cause, "")
