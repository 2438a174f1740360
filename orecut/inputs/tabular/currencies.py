"""The currency that a header, a cell or the configuration names."""

import re

_DOLLARS = frozenset({"USD", "AUD", "CAD", "NZD", "CLP", "MXN", "COP", "ARS", "BRL", "NAD", "SGD", "HKD"})
CODES = _DOLLARS | {
    "EUR", "GBP", "ZAR", "PEN", "CNY", "JPY", "INR", "IDR", "RUB", "KZT", "MNT", "SEK", "NOK", "DKK", "CHF", "PLN",
    "TRY", "PHP", "PGK", "GHS", "TZS", "ZMW", "BWP", "XOF", "SAR", "MAD", "KRW",
}  # fmt: skip
_SIGNS = {
    r"US ?\$|\$ ?US|\bU\.?S\.? ?(C\b|¢|CENT|DOLLAR)": {"USD"},
    r"\bAU?\$|\$AU?\b|AUSTRALIAN DOLLAR": {"AUD"},
    r"\b(C|CA|CDN)\$|\$(C|CA|CDN)\b|CANADIAN DOLLAR": {"CAD"},
    r"NZ\$": {"NZD"},
    r"\bR\$": {"BRL"},
    r"€|\bEUROS?\b": {"EUR"},
    r"£": {"GBP"},
    r"\bRMB\b": {"CNY"},
    r"¥": {"CNY", "JPY"},
    r"\bRANDS?\b|^R/": {"ZAR"},
    r"\$": _DOLLARS,
}


def currencies(text: str) -> set[str]:
    """Those that the text could mean: none if it names none, and several for a bare $."""
    text = text.upper()
    named = set(re.findall(r"[A-Z]+", text)) & CODES
    return named or next((set(codes) for sign, codes in _SIGNS.items() if re.search(sign, text)), set())
