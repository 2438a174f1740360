"""The unit of a price as publishers write it, such as `USc/lb`, `($/troy oz)` or `US dollars per metric ton`."""

import re
import unicodedata
from dataclasses import dataclass

from orecut.config.units import GRAMS
from orecut.inputs.tabular.currencies import CODES

# A metric tonne unit is 1% of a tonne. A bare ton may be short or metric, so it is not here.
_MASSES = {
    r"(troy|tr|t|fine)?\.? ?(oz|ounces?)(\.? ?(troy|t))?": GRAMS["oz"],
    r"lbs?|pounds?": GRAMS["lb"],
    r"kgs?|kilo(gram(me)?)?s?": GRAMS["kg"],
    r"g|gram(me)?s?": GRAMS["g"],
    r"st|short[ _]?tons?": GRAMS["short_ton"],
    r"(dry )?metric[ _]?ton(ne)?s?|tonnes?|d?mt|t": GRAMS["t"],
    r"cts?|carats?": GRAMS["ct"],
    r"mtu": GRAMS["t"] / 100,
}
_CENTS = r"(?:u\.?s\.? ?)?(?:cents?|cts?|c|¢)|(?-i:USd)"
_THOUSAND = r"k|['’]?000s?|thousands?"
_MONEY = (
    rf"(?P<before>(?:{_THOUSAND}) ?)?(?:(?P<cents>{_CENTS})|(?:us ?|[a-z]{{1,3}})?[$€£¥](?: ?us|[ac]\b)?"
    rf"|{'|'.join(sorted(CODES))}|(?:u\.?s\.? ?)?dollars?|euros?|rands?|r)(?P<after> ?(?:{_THOUSAND}))?"
)
_PER = re.compile(
    rf"(?:(?<![^\W_]){_MONEY}(?: ?/ ?|_per_|_| per )|(?:^|(?<=[(\[]))/ ?|\bper )"
    rf"(?P<mass>(?:{'|'.join(_MASSES)})(?![^\W_])|[^\W_]+)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class PriceUnit:
    text: str
    money: float  # in whole currency
    mass: str  # "" if only the money is stated

    def factor(self, sale_unit: str) -> float | None:
        """What a price is multiplied by to be per sale unit, or None if the mass is unknown."""
        if not self.mass:
            return self.money
        found = (grams for pattern, grams in _MASSES.items() if re.fullmatch(pattern, self.mass, re.IGNORECASE))
        return self.money * (GRAMS[sale_unit] / grams) if (grams := next(found, None)) else None


def _money(found: re.Match[str]) -> float:
    return (0.01 if found["cents"] else 1.0) * (1000 if found["before"] or found["after"] else 1)


def find_price_unit(text: str) -> PriceUnit | None:
    """Money per mass, anywhere in the text."""
    found = _PER.search(unicodedata.normalize("NFKC", text[:300]))
    return PriceUnit(found[0], _money(found), found["mass"]) if found else None


def price_unit(text: str) -> PriceUnit | None:
    """Of a text that is only a unit, which may then be only the money or only the mass."""
    text = text.strip("()[] ")
    if unit := find_price_unit(text):
        return unit
    if found := re.fullmatch(_MONEY, text, re.IGNORECASE):
        return PriceUnit(text, _money(found), "")
    return PriceUnit(text, 1.0, text) if re.fullmatch("|".join([*_MASSES, "tons?"]), text, re.IGNORECASE) else None
