"""The currency that a header, a cell or the configuration names."""

import re

_DOLLARS = frozenset({"USD", "AUD", "CAD", "NZD", "CLP", "MXN", "COP", "ARS", "BRL", "NAD", "SGD", "HKD"})
CODES = _DOLLARS | {
    "EUR", "GBP", "ZAR", "PEN", "CNY", "JPY", "INR", "IDR", "RUB", "KZT", "MNT", "SEK", "NOK", "DKK", "CHF", "PLN",
    "TRY", "PHP", "PGK", "GHS", "TZS", "ZMW", "BWP", "XOF", "SAR", "MAD", "KRW",
}  # fmt: skip
IN_WORDS = {
    r"(?:AUSTRALIAN|AUSSIE|AUST?\.?) (?:DOLLARS?|CENTS|\$)": {"AUD"},
    r"(?:CANADIAN|CDN\.?) (?:DOLLARS?|CENTS|FUNDS|\$)|DOLLARS CANADIENS": {"CAD"},
    r"(?:NEW ZEALAND|NZ) DOLLARS?": {"NZD"},
    r"(?:UNITED STATES|AMERICAN) DOLLARS?": {"USD"},
    r"SOUTH AFRICAN RANDS?": {"ZAR"},
    r"STERLING|BRITISH POUNDS": {"GBP"},
    r"YUAN|RENMINBI": {"CNY"},
    r"REAIS|BRAZILIAN REALS?": {"BRL"},
    r"PESOS": {"CLP", "MXN", "COP", "ARS", "PHP"},
    r"SOLES": {"PEN"},
    r"RO?UBLES": {"RUB"},
    r"RUPEES": {"INR"},
    r"KRON[OE]R": {"SEK", "NOK", "DKK"},
}
_SIGNS = {
    **{rf"\b(?:{words})(?!\w)": codes for words, codes in IN_WORDS.items()},
    r"US ?\$|\$ ?US|\bU\.?S\.? ?(C\b|¢|CENT|DOLLAR)": {"USD"},
    r"\bAU?\$|\$AU?\b": {"AUD"},
    r"\b(C|CA|CDN)\$|\$(C|CA|CDN)\b": {"CAD"},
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
