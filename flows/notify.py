"""Notifications through Apprise. No URL is stored, logged or printed, and no error here fails a run."""

import logging
import os
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from orecut.config.reading import read_toml
from orecut.config.schema.service import Event, Notify
from orecut.errors import OrecutError

URLS_VARIABLE = "ORECUT_NOTIFY_URLS"
# What `serve` read at its start, for a run whose configuration can no longer be read at all.
FALLBACK_VARIABLE = "ORECUT_NOTIFY_FALLBACK"
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_TYPES = {"failed": "failure", "held": "warning", "published": "success"}


def read_notify(config: Path) -> Notify:
    """Read `[notify]` alone, so that an error elsewhere in the file can be reported."""
    with suppress(OrecutError, ValueError):
        return Notify.model_validate(read_toml(config).get("notify", {}))
    with suppress(ValueError):
        return Notify.model_validate_json(os.environ.get(FALLBACK_VARIABLE, ""), strict=False)
    return Notify.model_validate({})


def _sources(settings: Notify) -> dict[str, str]:
    """Each URL, by the name that a message may use for it."""
    variable = os.environ.get(URLS_VARIABLE, "").split()
    return {
        f"{name} (value {number})": url
        for name, urls in (("notify.urls", settings.urls), (URLS_VARIABLE, variable))
        for number, url in enumerate(urls, 1)
    }


def _send(url: str, event: Event | None, title: str, body: str) -> str | None:
    """Return what is wrong, if anything. With no event, only check the URL."""
    import apprise

    logging.getLogger("apprise").disabled = True  # its log lines quote the URL
    if unset := [name for name in _VARIABLE.findall(url) if not os.environ.get(name)]:
        return f"the environment variable {unset[0]} is not set. Set it where orecut runs"
    client = apprise.Apprise()
    try:
        if not client.add(_VARIABLE.sub(lambda match: os.environ[match[1]], url)):
            return "it is not an Apprise URL. See Apprise's list of services"
        if event and not client.notify(body, title, apprise.NotifyType(_TYPES[event]), apprise.NotifyFormat.TEXT):
            return "the service refused it or could not be reached. Try the URL with the `apprise` command"
    except Exception as error:  # its text may quote the URL
        return f"Apprise raised {type(error).__name__}. Try the URL with the `apprise` command"
    return None


def check_urls(settings: Notify) -> list[str]:
    """Return a warning for each URL that cannot work, and send nothing."""
    errors = {name: _send(url, None, "", "") for name, url in _sources(settings).items()}
    return [f"Warning: no notification will reach {name}: {error}." for name, error in errors.items() if error]


def notify(settings: Notify, events: Collection[Event], portfolio: str, body: str) -> list[str]:
    """Send one message if any of `events`, most serious first, is wanted. Return a warning for each that failed."""
    if not any(event in settings.on for event in events):
        return []
    event = next(iter(events))
    errors = {name: _send(url, event, f"orecut {portfolio}: {event}", body) for name, url in _sources(settings).items()}
    return [f"Warning: no notification was sent to {name}: {error}." for name, error in errors.items() if error]
