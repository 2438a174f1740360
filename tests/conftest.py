import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["support.servers"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data, which its licences keep out of this repository."""
    folder = Path(os.environ.get("ORECUT_PUBLIC_DATA", "")).absolute()
    if "ORECUT_PUBLIC_DATA" not in os.environ or not (folder / "data").is_dir():
        pytest.skip("ORECUT_PUBLIC_DATA does not name a folder of public data (see CONTRIBUTING.md)")
    return folder
