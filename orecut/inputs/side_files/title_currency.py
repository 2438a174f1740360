"""The currency that a price deck's title or notes give its prices in."""

import re
from collections.abc import Iterator

from orecut.inputs.side_files.price_columns import names_metal, names_other_metal
from orecut.inputs.tabular.currencies import CODES, IN_WORDS

_CODE = "|".join(sorted(CODES))
# A code in lower case, or a name such as Rand, may be an ordinary word unless it follows `in`.
_CURRENCY = (
    rf"(?<![^\W_])(?:(?-i:{_CODE})|RMB|(?:US ?|AU?|CA?|CDN|NZ|R)\$|\$(?:US|AU?|CA?|CDN)|[€£¥]"
    rf"|U\.?S\.? ?(?:dollars?|cents?|c(?=/))|{'|'.join(IN_WORDS)}|euros|(?:(?<=in )|(?<=: ))(?:{_CODE}|euro|rands?))"
    r"(?![^\W\d_])"
)
_RATE = re.compile(
    rf"(?:{_CURRENCY})[\d. ]*(?:[/:=]|per)[\d. ]*(?:{_CURRENCY})|\b(?:from|not|to the|against the) (?:{_CURRENCY})",
    re.IGNORECASE,
)
_OTHER_SUBJECT = re.compile(r"\b(costs?|capex|opex|capital|exchange rates?|fx|forex|share|market cap|sources?)\b", re.I)
_PRICES = re.compile(r"\b(prices?|all|figures|amounts|values)\b", re.IGNORECASE)
_CONVERTED = re.compile(r"\b(converted|translated) (in)?to $", re.IGNORECASE)


def _statements(sentence: str, product: str) -> Iterator[tuple[str, bool]]:
    """Each currency that is about this product's price, and whether the price was converted to it."""
    parts = re.split(f"({_CURRENCY})", _RATE.sub(" ", sentence), flags=re.IGNORECASE)
    for before, currency, after in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
        subject = before if re.search(r"\w", before) else re.split(r",| and ", after)[0]
        if names_other_metal(subject, product) and not names_metal(subject, product):
            continue
        other, prices = (list(words.finditer(subject)) for words in (_OTHER_SUBJECT, _PRICES))
        if not other or (prices and not re.search(r"\b(all|share) (cost|price)s?\b", subject, re.IGNORECASE)):
            yield currency, bool(_CONVERTED.search(before))


def title_currencies(titles: list[str], product: str) -> list[str]:
    """As they are written. Exchange rates, costs and other metals' prices do not count."""
    sentences = (each for line in titles for each in re.split(r";|(?<!\b[A-Z])\. ", line))
    found = [each for sentence in sentences for each in _statements(sentence, product)]
    return list(dict.fromkeys([text for text, converted in found if converted] or [text for text, _ in found]))
