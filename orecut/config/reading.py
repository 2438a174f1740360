"""The configuration file's bytes as TOML."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from orecut.config.encoding import decode_western, wide_encoding
from orecut.config.limits import MAX_CONFIG_BYTES
from orecut.config.paths import protected_inputs
from orecut.errors import ConfigError

_WINDOWS_PATH = re.compile(
    r'\b((?:path|price_deck|actuals|opening|spill_directory|precedence|expectations)\s*=\s*)"([^"\n]*\\[^"\n]*)"'
)
_PASTED = re.compile(
    r"(?P<kept>#.*|\"\"\"[\s\S]*?\"\"\"|'''[\s\S]*?'''|\"(?:[^\"\\\n“”]|\\.)*+\"|'[^'\n\u2018’]*+'"
    r"|\"[^\"\n=]*+\"(?=\s*+[,\]}#.=]|[^\S\n]*+$))"
    r"|(?P<double>[“”„«\"][^“”„«»\"\n]*+[“”»\"])|(?P<single>[\u2018’'][^\u2018’'\n]*+[\u2018’'])"
    r"|(?P<space>[\xa0\u2000-\u200a\u202f\u205f\u3000])|(?P<dash>[\u2010-\u2014−])|[\u200b-\u200f\u2060\ufeff\xad]",
    re.MULTILINE,
)
_AROUND_PASTED = re.compile(r"^(>[> \xa0]*|```\w* *$)", re.MULTILINE)  # a reply's quoting, and a chat's code fence


def _decode(data: bytes) -> str:
    if encoding := wide_encoding(data):
        return data.decode(encoding)
    # Western text has an accent here and there. A run of such bytes is another script, and would come out garbled.
    for number, line in enumerate(data.decode(errors="surrogateescape").splitlines(), 1):
        if any(re.search(r"[\udc80-\udcff]", run) for run in re.findall(r"[^\0-\x7f]{3,}", line.partition("#")[0])):
            raise ValueError(f"line {number} is in an encoding that cannot be detected")
    return decode_western(data.removeprefix(codecs.BOM_UTF8))


def _forward_slashes(match: re.Match[str]) -> str:
    """TOML would read "data\\new.csv" as holding a line break; a \\u escape is left to mean what it says."""
    path = re.sub(r"^\\\\(?=[^\\]+\\[^\\])", "//", match[2])  # a network share, as Windows shows it
    return match[1] + '"' + re.sub(r"\\\\|\\(?!u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|$)", "/", path) + '"'


def _retyped(text: str) -> str:
    """Outside strings, what a mail or a word processor put in place of spaces, quotation marks and minus signs."""

    def plain(found: re.Match[str]) -> str:
        if found["kept"]:
            return found["kept"]
        if quoted := found["double"] or found["single"]:
            mark = '"' if found["double"] else "'"
            return mark + quoted[1:-1] + mark
        return " " if found["space"] else "-" if found["dash"] else ""

    return _PASTED.sub(plain, _AROUND_PASTED.sub("", text))


def _parse(text: str) -> dict[str, Any]:
    """A file that is valid as it stands is never changed."""
    try:
        return tomllib.loads(_WINDOWS_PATH.sub(_forward_slashes, text))
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_WINDOWS_PATH.sub(_forward_slashes, _retyped(text)))


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise ConfigError(
            f"{path}: cannot read the configuration ({error.strerror}). Check the path, or see `orecut init`."
        ) from None
    if len(data) > MAX_CONFIG_BYTES:
        raise ConfigError(f"{path}: is over the limit of {MAX_CONFIG_BYTES:,} bytes. Give the TOML configuration.")
    try:
        text = re.sub(r"\r+\n?", "\n", _decode(data)).rstrip("\x1a")
        raw = _parse(text)
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path}: is not valid TOML: {error}. Fix that line, and save the file as UTF-8.") from None
    return protected_inputs(raw)
