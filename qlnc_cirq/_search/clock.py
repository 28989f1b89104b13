"""The wall-clock limit on a search.

Every method stops on a count of its own work, so that a seed always gives the same answer. The
clock only cuts a search short, by raising `OutOfTime`.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from qlnc_cirq._limits import SECONDS_SPENT_READING


class OutOfTime(Exception):
    """The time limit has passed."""


class Clock:
    def __init__(self, seconds: float, whole: "Clock | None" = None) -> None:
        self._whole = whole  # the clock of which this one is a share
        self.seconds = seconds
        self.reserve = 0.0  # kept back for the work that follows the search
        self._spent_before = SECONDS_SPENT_READING.get() if whole is None else 0.0
        self._start = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return self.seconds - self._spent_before - self.reserve - self.elapsed

    @property
    def limit(self) -> float:
        """The seconds that the user allowed for the whole job, from which work is budgeted."""
        return self.seconds if self._whole is None else self._whole.limit

    def share(self, fraction: float) -> "Clock":
        """A clock for a part of the time that is left."""
        return Clock(fraction * self.remaining, self)

    def stop(self) -> None:
        """Ends the work that watches this clock, from any thread."""
        self.seconds = -math.inf

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leaves out work that is done once for an install, such as compiling."""
        start = time.monotonic()
        with nullcontext() if self._whole is None else self._whole.paused():
            yield
        self._start += time.monotonic() - start

    def check(self) -> None:
        if self.remaining <= 0:
            raise OutOfTime
