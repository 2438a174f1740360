"""Notifications, sent by the real Apprise to a listener on loopback."""

import re

import pytest

from orecut.config.loading import load_portfolio
from orecut.config.schema.service import Notify
from orecut.errors import ConfigError
from orecut.flows.notify import check_urls, notify
from orecut.flows.summary import artifact_key
from support.service import command, write_portfolio


@pytest.fixture(autouse=True)
def _no_urls_of_the_user(monkeypatch):
    monkeypatch.delenv("ORECUT_NOTIFY_URLS", raising=False)


def test_urls_come_from_the_file_and_the_environment(listener, monkeypatch):
    monkeypatch.setenv("TOKEN", "abc")
    monkeypatch.setenv("ORECUT_NOTIFY_URLS", f"{listener.url}/two {listener.url}/three")
    assert notify(Notify(urls=listener.url + "/${TOKEN}"), ["published"], "group", "<b>north</b>") == []
    assert [message["path"] for message in listener.received] == ["/abc", "/two", "/three"]
    assert (listener.received[0]["type"], listener.received[0]["message"]) == ("success", "<b>north</b>")


@pytest.mark.parametrize(
    ("events", "titles"), [(["published"], []), (["held", "published"], ["held"]), (["failed", "held"], ["failed"])]
)
def test_only_the_wanted_events_are_sent_and_one_run_is_one_message(listener, events, titles):
    notify(Notify(urls=listener.url, on=["held"]), events, "group", "text")
    assert [message["title"] for message in listener.received] == [f"orecut group: {title}" for title in titles]


def test_a_url_that_fails_is_named_by_its_place_and_stops_no_other(listener, caplog, monkeypatch):
    monkeypatch.delenv("UNSET", raising=False)
    settings = Notify(urls=["nonsense://hunter2", "${UNSET}", f"{listener.url}/down/hunter2", listener.url])
    assert len(check_urls(settings)) == 2 and not listener.received
    warnings = notify(settings, ["failed"], "group", "text")
    assert [re.search(r"value (\d)", warning)[1] for warning in warnings] == ["1", "2", "3"] and "UNSET" in warnings[1]
    assert len(listener.received) == 2 and "hunter2" not in str(warnings) + caplog.text + repr(settings)


@pytest.mark.parametrize(
    "text", ['[[notify]]\nurls = "hunter2"', '[notify]\nurls = { a = "hunter2" }', '[notify]\non = ["hunter2"]']
)
def test_an_error_in_the_table_does_not_quote_it(tmp_path, text):
    with pytest.raises(ConfigError, match="notify") as raised:
        load_portfolio(write_portfolio(tmp_path, text))
    assert "hunter2" not in str(raised.value)


def test_a_run_with_a_bad_configuration_still_notifies(tmp_path, listener):
    config = write_portfolio(tmp_path, f'pit = 1\n[notify]\nurls = ["{listener.url}"]\n')
    assert command("run", config, "--out", tmp_path / "out").returncode == 2
    (message,) = listener.received
    assert message["title"] == "orecut group: failed" and "deposits.south.pit" in message["message"]


def test_no_two_portfolios_share_an_artifact_key():
    names = [
        "north-pit",
        "North Pit",
        "north_pit",
        "north--pit",
        "north-pit-",
        "北",
        "南",
        "x" * 300 + "A",
        "x" * 300 + "B",
    ]
    names.append(artifact_key("North Pit").removeprefix("orecut-"))
    keys = [artifact_key(name) for name in names]
    assert len(set(keys)) == len(names) and keys[0] == "orecut-north-pit"
    assert all(re.fullmatch(r"[a-z0-9-]+", key) for key in keys)
