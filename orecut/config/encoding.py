"""Detects a text's encoding, for the configuration and for every table."""

import codecs


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zeros between the letters."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "UTF-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "UTF-16"
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > max(len(head[:400]) / 4, 10 * min(even, odd)):
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return None


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("orecut_windows", _as_windows)


def decode_western(data: bytes) -> str:
    """UTF-8, and Windows-1252 for each byte that is not: a file edited on two systems holds both."""
    return data.decode(errors="orecut_windows")
