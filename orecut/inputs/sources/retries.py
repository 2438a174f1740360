"""Tries again after an error that may pass, and keeps passwords out of what is reported."""

import re
import time
from collections.abc import Callable
from typing import TypeVar

from orecut.config.paths import target_of
from orecut.config.urls import hide_secrets
from orecut.errors import InputError

WAITS = (0.5, 2.0, 5.0)  # seconds before each further attempt
_Result = TypeVar("_Result")


def reason(error: BaseException, path: str) -> str:
    """A library's message on one line, without the SQL that a database quotes back."""
    message = re.split(r"\n+(?:LINE \d|Query was)", str(error))[0] or type(error).__name__
    return " ".join(hide_secrets(message, target_of(path)).split())[:300]


def with_retries(work: Callable[[], _Result], path: str, remedy_for: Callable[[Exception], str | None]) -> _Result:
    """`remedy_for` gives the remedy for an error that another attempt would only repeat, and None for any other."""
    for wait in (*WAITS, 0):
        try:
            return work()
        except InputError:
            raise
        except Exception as error:
            cause, remedy = reason(error, path), remedy_for(error)
        # Raised out here, so that no traceback holds the library's own message.
        if remedy:
            raise InputError(f"{path}: cannot be read ({cause}). {remedy}")
        time.sleep(wait)
    raise InputError(
        f"{path}: could not be read in {len(WAITS) + 1} attempts ({cause}). "
        "Check the address, the credentials and that it is available, and run again."
    ) from ConnectionError(cause)
