import datetime as dt

import pytest

from orecut.inputs.loading import load_source
from orecut.inputs.sources import retries
from orecut.inputs.sources.digests import InputHasher
from support.files import COMPUTE, deposit


@pytest.fixture(autouse=True)
def _no_waits(monkeypatch):
    monkeypatch.setattr(retries, "WAITS", (0, 0))


@pytest.fixture
def load(tmp_path):
    """A source's tonnes, copper and inputs. What is hashed before a run must be what the load then records."""

    def load(path, source=None, as_of=dt.date(2027, 1, 1), cache=None, **keys):
        settings = deposit(path, source, **keys)
        with load_source(settings, tmp_path, COMPUTE, cache, as_of) as loaded:
            loaded.table.require_valid()
            assert InputHasher(as_of, COMPUTE, cache).digests([settings], tmp_path) == loaded.files
            return loaded.reading.tonnes, loaded.reading.metal["cu"], loaded.files

    return load
