"""The user's time limit on a search."""

import math
import time


class Clock:
    def __init__(self, seconds: float | None = None) -> None:
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds
        self.ran_out = False

    def expired(self) -> bool:
        """Ask only where there is work left to skip: a yes is reported with the plan."""
        self.ran_out = self.ran_out or time.monotonic() > self._deadline
        return self.ran_out
