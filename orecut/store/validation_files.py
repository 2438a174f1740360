"""A run's validation results, as `validation/<deposit>/<name>.json`."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from orecut.store.files import sync, write_file

_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def _file_name(name: str) -> str:
    """Safe on every file system. A name that has to change gets a hash, so that no two share a file."""
    safe = re.sub(r"[^a-z0-9_-]+", "_", name.lower())[:40]
    if safe == name and not _RESERVED_ON_WINDOWS.fullmatch(name):
        return name
    return f"{safe}+{hashlib.sha256(name.encode(errors='backslashreplace')).hexdigest()[:8]}"


def write_validation(folder: Path, deposit: str, results: dict[str, Any]) -> dict[str, str]:
    """Write one deposit's results into a run's folder. Gives each file's path within it, and its sha256."""
    digests = {}
    for name, result in results.items():
        path = folder / "validation" / _file_name(deposit) / f"{_file_name(name.removesuffix('.json'))}.json"
        # NaN and infinity are not JSON, and become null.
        value = json.loads(json.dumps(result, default=str), parse_constant=lambda constant: None)
        content = json.dumps(value, indent=1).encode()
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(path, content)
        sync(path.parent)
        sync(path.parent.parent)
        digests[path.relative_to(folder).as_posix()] = hashlib.sha256(content).hexdigest()
    return digests
