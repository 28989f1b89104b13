"""Threads that run ahead of a search, and never change its answer."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

from qlnc_cirq._limits import check_integer
from qlnc_cirq._search.clock import Clock

Answer = TypeVar("Answer")
_USUAL_MOST_WORKERS = 4  # more would mostly run attempts that an earlier one makes needless
_MOST_WORKERS = 256  # far above any use; it only catches a slip


def worker_count(workers: object) -> int:
    """The user's `workers`, checked. None stands for the cores that this process may use."""
    if workers is not None:
        return check_integer("workers", workers, 1, _MOST_WORKERS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _USUAL_MOST_WORKERS)


@contextmanager
def answers_in_order(
    jobs: Iterable[Callable[[Clock], Answer]], workers: int, clock: Clock
) -> Iterator[Iterator[Answer]]:
    """Each job's answer in turn, while later jobs run ahead. Leaving the block stops those.

    A job must watch the clock that it is given, and change nothing that another reads. The
    threads end with the block, so a process may fork at any time outside it.
    """
    if workers == 1:
        yield (job(clock) for job in jobs)
        return
    shared, waiting = clock.share(1), iter(jobs)
    running: deque[Future[Answer]] = deque()

    def answers() -> Iterator[Answer]:
        while True:
            room = 2 * workers - len(running)  # so that no thread idles behind a slow job
            running.extend(pool.submit(job, shared) for job in islice(waiting, room))
            if not running:
                return
            yield running.popleft().result()

    with ThreadPoolExecutor(workers) as pool:
        try:
            yield answers()
        finally:
            shared.stop()
            pool.shutdown(cancel_futures=True)
