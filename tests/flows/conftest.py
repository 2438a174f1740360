"""One real Prefect server for all tests of the flow: the persistent one that `orecut serve` starts."""

import multiprocessing
import shutil
from concurrent.futures import ProcessPoolExecutor

import pytest

from support import service
from support.served import Served


@pytest.fixture(scope="session")
def _listener():
    with service.listener() as listener:
        yield listener


@pytest.fixture
def listener(_listener):
    _listener.received.clear()
    return _listener


@pytest.fixture(scope="session")
def _served(tmp_path_factory, _listener):
    served = Served(tmp_path_factory.mktemp("served"), f"{_listener.url}/served")
    yield served
    served.stop()


@pytest.fixture
def served(_served):
    return _served.start()


@pytest.fixture(scope="session")
def _warm(_served):
    """One process for many runs, as each new one spends longer importing than planning."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), service.adopt, (_served.client,)) as pool:

        def call(function, *arguments):
            _served.start()
            return pool.submit(function, *arguments).result(600)

        yield call


@pytest.fixture
def warm(_warm):
    return _warm


@pytest.fixture
def orecut(warm):
    return lambda *arguments: warm(service.command, *arguments)


@pytest.fixture(scope="session")
def january(_warm, tmp_path_factory):
    folder = tmp_path_factory.mktemp("january")
    config = service.write_portfolio(folder / "inputs")
    done = _warm(service.command, "run", config, "--out", folder / "out", "--as-of", "2027-01-01")
    assert done.returncode == 0, done.stderr
    return folder / "out"


@pytest.fixture
def config(tmp_path):
    return service.write_portfolio(tmp_path / "inputs", "[compute]\nworkers = 1\n")


@pytest.fixture
def out(january, tmp_path):
    """A folder with January's run in it."""
    return shutil.copytree(january, tmp_path / "out", symlinks=True)
