"""The wall-clock limit on a search.

Every method stops on a count of its own work, so that a seed always gives the same answer. The
clock only cuts a search short, by raising `OutOfTime`.
"""

import time


class OutOfTime(Exception):
    """The time limit has passed."""


class Clock:
    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.reserve = 0.0  # kept back for the work that follows the search
        self._start = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return self.seconds - self.reserve - self.elapsed

    def check(self) -> None:
        if self.remaining <= 0:
            raise OutOfTime
