"""The unit of a price as publishers write it, such as `USc/lb`, `($/troy oz)` or `US dollars per metric ton`."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from orecut.config.units import GRAMS
from orecut.inputs.tabular.currencies import CODES

# A metric tonne unit is 1% of a tonne. A bare ton may be short or metric, so it is not here.
_MASSES = {
    r"(troy|tr|t|fine)?\.? ?(oz|ounces?|onzas?)(\.? ?(troy|t))?|(fein)?unze": GRAMS["oz"],
    r"lbs?|pounds?|libras?": GRAMS["lb"],
    r"kgs?|kilo(gram(me)?)?s?": GRAMS["kg"],
    r"g|gram(me)?s?": GRAMS["g"],
    r"st|short[ _]?tons?": GRAMS["short_ton"],
    r"(dry )?metric[ _]?ton(ne)?s?|tonnes?|toneladas?|d?mt|tm|t": GRAMS["t"],
    r"cts?|carats?": GRAMS["ct"],
    r"mtu": GRAMS["t"] / 100,
}
_MASS = rf"(?:10{{1,3}} ?)?(?:{'|'.join(_MASSES)})"
_CENTS = r"(?:u\.?s\.? ?)?(?:cents?|centavos|cts?|c|¢)(?:\.? ?(?:de )?(?:us\$|usd|d[oó]lar))?|(?-i:USd)"
_THOUSAND = r"k|['’]?000s?|thousands?"
_MONEY = (
    rf"(?P<before>(?:{_THOUSAND}) ?)?(?:(?P<cents>{_CENTS})|(?:us ?|[a-z]{{1,3}})?[$€£¥](?: ?us|[ac]\b)?"
    rf"|{'|'.join(sorted(CODES))}|(?:u\.?s\.? ?|australian |canadian )?(?:dollars?|d[oó]lares)|euros?|rands?|r)"
    rf"(?P<after> ?(?:{_THOUSAND}))?"
)
_END = r"(?![^\W_])"
_PER = re.compile(
    rf"(?:(?<![^\W_])(?P<money>{_MONEY})(?: ?/ ?|_per_|_| p[eo]r | an? )|(?:^|(?<=[(\[]))/ ?|\bper )"
    rf"(?P<mass>{_MASS}{_END}|[^\W_]+)",
    re.IGNORECASE,
)
# One letter alone, as in (c), is no currency.
_MONEY_ALONE = re.compile(
    rf"(?:\bin (?:nominal |real |constant |\d{{4}} )*(?!\w\b(?!\$))|[ _](?=(?:us ?)?cents$|usc$)){_MONEY}{_END}",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class PriceUnit:
    text: str
    money: float | None  # in whole currency; None if only the mass is stated
    mass: str  # "" if only the money is stated

    def factor(self, sale_unit: str) -> float | None:
        """What a price is multiplied by to be per sale unit, or None if the mass is unknown."""
        if not self.mass:
            return self.money
        count, mass = re.findall(r"(10{1,3})? ?(.*)", self.mass)[0]
        grams = next((size for pattern, size in _MASSES.items() if re.fullmatch(pattern, mass, re.IGNORECASE)), None)
        return (self.money or 1.0) * (GRAMS[sale_unit] / (grams * float(count or 1))) if grams else None


def _money(found: re.Match[str]) -> float:
    return (0.01 if found["cents"] else 1.0) * (1000 if found["before"] or found["after"] else 1)


def find_price_unit(text: str) -> PriceUnit | None:
    """Money per mass anywhere in the text, or else a phrase such as `in US cents`."""
    text = re.sub(r"(?<=[a-z])(USD)[Pp]er", r" \1 per ", unicodedata.normalize("NFKC", text[:300]))
    if found := _PER.search(text):
        return PriceUnit(found[0], _money(found) if found["money"] else None, found["mass"])
    found = _MONEY_ALONE.search(text)
    return PriceUnit(found[0].strip().removeprefix("in "), _money(found), "") if found else None


def price_unit(text: str) -> PriceUnit | None:
    """Of a text that is only a unit, which may then be only the money or only the mass."""
    text = text.strip("()[] ")
    if found := re.fullmatch(_MONEY, text, re.IGNORECASE):
        return PriceUnit(text, _money(found), "")
    return PriceUnit(text, None, text) if re.fullmatch(f"{_MASS}|tons?", text, re.IGNORECASE) else find_price_unit(text)


def combined(units: Iterable[PriceUnit | None]) -> PriceUnit | None:
    """The first that states a mass. If it states no money, that of the first that does."""
    stated = [unit for unit in units if unit]
    mass = next((unit for unit in stated if unit.mass), None)
    money = next((unit for unit in stated if not unit.mass), None)
    if mass and money and mass.money is None:
        return PriceUnit(f"{money.text}/{mass.mass}", money.money, mass.mass)
    return mass or money
