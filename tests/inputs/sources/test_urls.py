"""Files in a bucket or on a web server, and `{date}` in a path."""

import base64
import datetime as dt
import hashlib
import sys
import threading
import traceback
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import fsspec
import pytest

from orecut.errors import InputError
from orecut.inputs.loading import load_source
from orecut.inputs.minelib import read_instance
from orecut.inputs.side_files.loading import load_side_files
from orecut.inputs.sources.digests import InputHasher
from support.files import COMPUTE, deposit, write

NEW_YEAR = dt.date(2027, 1, 1)


def model(tonnes):
    return f"tonnes,cu\n{tonnes},2\n".encode()


def sha256(content):
    return hashlib.sha256(content).hexdigest()


@pytest.fixture
def web(monkeypatch):
    """A server that gives each of its `answers` once, and then the model."""
    pytest.importorskip("aiohttp")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = server.answers.pop(0) if server.answers else 200
            server.logins.append(self.headers["Authorization"])
            if answer != "drop":
                self.send_response(200 if answer == "cut" else answer)
                self.send_header("Content-Length", str(len(model(100))))
                self.end_headers()
                self.wfile.write(model(100)[: -4 if answer == "cut" else None])

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers, server.logins, server.host = [], [], f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("answers", [[503, 429], ["cut"], ["drop"]])
def test_a_passing_error_is_retried(web, load, answers):
    web.answers, url = list(answers), f"http://{web.host}/model.csv"
    assert load(url) == (100, 200, {url: sha256(model(100))})


@pytest.mark.parametrize(
    ("status", "tries", "advice"), [(404, 1, "no such"), (403, 1, "credentials"), (503, 3, "again")]
)
def test_a_lasting_error_is_reported_without_the_password(web, load, status, tries, advice):
    web.answers, password = [status] * 9, "s3cret"
    with pytest.raises(InputError, match=rf"^http://ann@{web.host}/m.csv: .*{advice}") as raised:
        load(f"http://ann:{password}@{web.host}/m.csv")
    assert web.logins == ["Basic " + base64.b64encode(f"ann:{password}".encode()).decode()] * tries
    assert password not in "".join(traceback.format_exception(raised.value))
    assert isinstance(raised.value.__cause__, OSError) == (status == 503)


def test_a_bucket(bucket, load, tmp_path, monkeypatch):
    store, cache = bucket.filesystem(), tmp_path / "cache"
    for day, tonnes in (("2026-11-20", 1), ("2026-12-20", 2), ("2027-01-02", 3)):
        store.pipe(f"{bucket.name}/model_{day}.csv", model(tonnes))
    pattern, december = f"{bucket.url}/model_{{date}}.csv", f"{bucket.url}/model_2026-12-20.csv"
    assert load(pattern, cache=cache) == (2, 4, {december: sha256(model(2))})
    assert load(pattern, as_of=dt.date(2026, 12, 1))[0] == 1
    with monkeypatch.context() as patch:
        patch.setattr(type(store), "_get_file", None)
        assert load(december, cache=cache)[0] == 2
    for kept in cache.glob("loads/*/rows.parquet"):
        kept.write_bytes(model(7))
    assert load(december, cache=cache)[0] == 2
    store.pipe(december, model(5))
    assert load(december, cache=cache)[0] == 5
    with pytest.raises(InputError, match="no such file") as raised:
        load(f"{bucket.url}/other.csv")
    assert raised.value.__cause__ is None


def test_a_missing_library_or_protocol_is_named(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "s3fs", None)
    monkeypatch.delitem(sys.modules["fsspec.registry"]._registry, "s3", raising=False)
    with pytest.raises(InputError, match=r"pip install 'orecut\[s3\]'"):
        load("s3://mine/model.csv")
    with pytest.raises(InputError, match="cannot read mssql://"):
        load("mssql://127.0.0.1/mine")


def test_every_kind_of_input_may_be_a_dated_url(tmp_path):
    store, root = fsspec.filesystem("memory"), f"memory://{tmp_path.name}"
    texts = {
        "price_deck": "date,cu\n2027,9500\n",
        "actuals": "date,depleted_tonnes\n2026,5\n",
        "opening": "tonnes,cu\n7,1\n",
        "m.cpit": "TYPE: CPIT\nNBLOCKS: 1\nNPERIODS: 1\nNRESOURCE_SIDE_CONSTRAINTS: 1\nDISCOUNT_RATE: 0\n"
        "OBJECTIVE_FUNCTION:\n0 8\nRESOURCE_CONSTRAINT_LIMITS:\n0 0 L 1\n"
        "RESOURCE_CONSTRAINT_COEFFICIENTS:\n0 0 1\nEOF\n",
        "m.prec": "0 0\n",
    }
    store.pipe({f"{root}/2026-12/{name}": text.encode() for name, text in texts.items()})
    paths = {name: f"{root}/{{date}}/{name}" for name in texts}
    side_keys = {key: paths[key] for key in ("price_deck", "actuals")} | {"stockpile": {"opening": paths["opening"]}}
    settings = deposit(paths["m.cpit"], {"kind": "minelib"}, **side_keys)
    side = load_side_files(settings, tmp_path, NEW_YEAR)
    assert (side.price_deck.prices, side.opening.reading.tonnes) == ({"cu": (9500,)}, 7)
    with load_source(settings, tmp_path, COMPUTE, None, NEW_YEAR) as loaded:
        assert read_instance(loaded.local_paths[settings.source.path]).value.tolist() == [[8]]
    expected = {f"{root}/2026-12/{name}": sha256(text.encode()) for name, text in texts.items()}
    assert side.files | loaded.files == InputHasher(NEW_YEAR, COMPUTE).digests([settings], tmp_path) == expected


def test_dates_in_local_names(tmp_path, load):
    for name, tonnes in (("m[1]_20261220", 1), ("m[1]_2027-01-01", 2), ("m[1]_2027-13-01", 3), ("m[1]_2027-02", 4)):
        write(tmp_path, model(tonnes), f"{name}.csv")
    days = [dt.date(2026, 12, 31), NEW_YEAR, dt.date(2027, 2, 1)]
    assert [load("m[1]_{date}.csv", as_of=day)[0] for day in days] == [1, 2, 4]
    assert load((tmp_path / "m[1]_2027-02.csv").as_uri())[0] == 4
    with pytest.raises(InputError, match=r"no file is dated on or before.*2026-01-01.*earliest is dated 2026-12-20"):
        load("m[1]_{date}.csv", as_of=dt.date(2026, 1, 1))
    write(tmp_path, model(5), "m[1]_20270101.csv")
    with pytest.raises(InputError, match=r"both .* are dated 2027-01-01"):
        load("m[1]_{date}.csv")
    assert InputHasher(NEW_YEAR, COMPUTE).digests([deposit("{date}.csv")], tmp_path) == {"{date}.csv": "unreadable"}


def test_a_dated_folder_counts_once_it_holds_the_file(tmp_path, load):
    for day in ("2026-11-01", "2026-12-01"):
        (tmp_path / day).mkdir()
    write(tmp_path, model(1), "2026-11-01/m_2026-11-01.csv")
    assert list(load("{date}/m_{date}.csv")[2]) == ["2026-11-01/m_2026-11-01.csv"]
