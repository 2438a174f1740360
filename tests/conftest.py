import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["support.servers"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Files that share a slow start (servers, published runs, compiled code) run in one process, as does each other file.
GROUPS = {
    "servers": ("flows/", "store/targets/", "inputs/sources/"),
    "report": ("report/",),
    "compiled": ("audit/test_random_deposits.py", "engines/cutoff/test_stockpile.py"),
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        file = item.path.relative_to(Path(__file__).parent).as_posix()
        item.add_marker(pytest.mark.xdist_group(next((name for name in GROUPS if file.startswith(GROUPS[name])), file)))


@pytest.fixture(scope="session")
def shared():
    """The folder of public data, which its licences keep out of this repository."""
    folder = Path(os.environ.get("ORECUT_PUBLIC_DATA", "")).absolute()
    if "ORECUT_PUBLIC_DATA" not in os.environ or not (folder / "data").is_dir():
        pytest.skip("ORECUT_PUBLIC_DATA does not name a folder of public data (see CONTRIBUTING.md)")
    return folder
