import datetime as dt
import threading

from orecut.flows.request import read_request
from orecut.inputs.sources.digests import InputHasher
from orecut.tasks.assets import asset_key
from support.service import write_portfolio


def test_an_input_that_hangs_while_it_is_hashed_holds_up_no_other_deposit(tmp_path, monkeypatch):
    released = threading.Event()

    def digests(_hasher, deposits, _folder):
        path = next(iter(deposits)).source.path
        return {path: "digest"} if path == "south.csv" or released.wait() else {}

    monkeypatch.setattr(InputHasher, "digests", digests)
    config = write_portfolio(tmp_path, "[compute]\ndeposit_timeout_seconds = 1\n")
    expected = read_request(config, tmp_path / "out", dt.date(2027, 1, 1), None).expected()
    released.set()
    assert expected.inputs == {"south.csv": "digest"}


def test_prefect_takes_the_asset_key_of_any_input(tmp_path):
    from prefect.assets import Asset

    places = [
        tmp_path / "a b's [1] 100%.csv",
        tmp_path / "北.csv",
        tmp_path / ("x" * 600),
        "postgresql://db/mine#blocks",
    ]
    assert len({Asset(key=asset_key(place)).key for place in places}) == len(places)
