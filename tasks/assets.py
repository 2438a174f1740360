"""Prefect's asset keys for input files and published tables."""

import hashlib
from pathlib import Path
from urllib.parse import quote

_LONGEST_KEY = 512


def asset_key(location: Path | str) -> str:
    """The URI of an absolute path, or a URL. Prefect forbids `%`, so an escaped character is written as `~20`."""
    uri = f"file:///{location.as_posix().lstrip('/')}" if isinstance(location, Path) else location
    scheme, _, rest = uri.partition("://")
    key = f"{''.join(filter(str.isalnum, scheme)).lower()}://{quote(rest, '/:@', errors='replace').replace('%', '~')}"
    if len(key) > _LONGEST_KEY:
        key = key[: _LONGEST_KEY - 16] + hashlib.sha256(key.encode()).hexdigest()[:16]
    return key
