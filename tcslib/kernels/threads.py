"""Sharing compiled work among threads, with the same result on any number of them."""

import multiprocessing
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

import numba

# Below about this many link visits, waking a second thread costs more than it saves.
_WORTH_A_THREAD = 50_000
# Above this many, threads take one index at a time, so that none is left with the slow ones.
_WORTH_BALANCING = 100 * _WORTH_A_THREAD


@contextmanager
def start_method_left_open() -> Iterator[None]:
    """numba and joblib fix multiprocessing's start method on first use. That is the user's."""
    unset = multiprocessing.get_start_method(allow_none=True) is None
    try:
        yield
    finally:
        if unset:
            multiprocessing.set_start_method(None, force=True)


def thread_count() -> int:
    """How many threads may be used: numba's setting, which ``NUMBA_NUM_THREADS`` bounds."""
    with start_method_left_open():
        return numba.get_num_threads()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process id, because threads do not survive a fork."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "tcslib")  # type: ignore[attr-defined]


def in_threads(task: Callable[[int, int], None], count: int, work: float) -> None:
    """Call ``task(first, stop)`` on ranges that together cover ``range(count)``.

    Each index must write only its own output, so that the split cannot change the result.
    `work` is a rough number of link visits in all.
    """
    threads = 1 if work < _WORTH_A_THREAD else min(thread_count(), count)
    if threads <= 1:
        task(0, count)
        return
    pieces = count if work > _WORTH_BALANCING else threads
    waiting = iter([(count * i // pieces, count * (i + 1) // pieces) for i in range(pieces)])

    def work_until_none_is_waiting() -> None:
        for first, stop in waiting:
            task(first, stop)

    others = [_pool(os.getpid()).submit(work_until_none_is_waiting) for _ in range(threads - 1)]
    try:
        work_until_none_is_waiting()
    finally:
        for _ in waiting:  # After Ctrl-C, leave the other threads nothing to start.
            pass
    for other in others:
        other.result()
