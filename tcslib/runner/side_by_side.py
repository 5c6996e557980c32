"""Run two notebooks at a time, each on a kernel of its own, and say how they are getting on."""

import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import NamedTuple

from ..display.progress import progress_wanted
from ..workflow.batch import usable_cores
from .execute import execute
from .order import Queued, must_wait
from .plan import shown

# A long notebook spreads its own jobs over all the cores, and a second one fills the gaps that it
# leaves. More would only multiply the worker processes, and their memory.
_MOST_AT_ONCE = 2
_SECONDS_BETWEEN_REDRAWS = 0.2
_SEPARATOR = " | "


class _Started(NamedTuple):
    """A notebook that is running."""

    queued: Queued
    time: float
    progress: Path  # The file in which its kernel keeps its latest progress.


def run_side_by_side(queue: list[Queued]) -> None:
    """Start each notebook as soon as there is room and those that it waits for have finished.

    At the first failure, or at Ctrl-C, the others are stopped before the error is raised.
    """
    at_once = min(_MOST_AT_ONCE, usable_cores())
    waiting = list(queue)
    running: dict[Future[None], _Started] = {}
    stop = threading.Event()
    status = _StatusLine()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(at_once) as threads:
        try:
            while waiting or running:
                while len(running) < at_once and (ready := _take_next(waiting, running.values())):
                    status.print_above(f"Running {ready.run.source.stem}")
                    progress = Path(scratch, f"progress_{len(waiting)}")
                    progress.touch()
                    future = threads.submit(execute, ready.run, stop=stop, progress=progress)
                    running[future] = _Started(ready, time.monotonic(), progress)

                finished, _ = wait(running, _SECONDS_BETWEEN_REDRAWS, return_when=FIRST_COMPLETED)
                for future in finished:
                    future.result()  # It raises the notebook's error, if there was one.
                    started = running.pop(future)
                    seconds = time.monotonic() - started.time
                    target = shown(started.queued.run.target)
                    status.print_above(f"  {seconds:.1f} s, saved as {target}")
                status.show(list(running.values()))
        finally:
            stop.set()
            status.show([])


def _take_next(waiting: list[Queued], running: Iterable[_Started]) -> Queued | None:
    """Remove from `waiting`, and return, the first notebook that has nothing left to wait for."""
    unfinished = [started.queued for started in running]
    for position, candidate in enumerate(waiting):
        if not any(must_wait(candidate, earlier) for earlier in unfinished):
            return waiting.pop(position)
        unfinished.append(candidate)
    return None


class _StatusLine:
    """The last line of a terminal, which the running notebooks share. A log gets no such line."""

    def __init__(self) -> None:
        self.wanted = sys.stderr.isatty() and progress_wanted()
        self.text = ""

    def show(self, running: list[_Started]) -> None:
        if not self.wanted:
            return
        width = shutil.get_terminal_size().columns - 1  # A full line would wrap.
        parts = []
        for started in running:
            latest = started.progress.read_text("utf-8", errors="replace")
            part = latest or started.queued.run.source.stem
            parts.append(part[: width // len(running) - len(_SEPARATOR)])
        text = _SEPARATOR.join(parts)
        if text != self.text:
            blank = " " * len(self.text)
            print(f"\r{blank}\r{text}", end="", file=sys.stderr, flush=True)
            self.text = text

    def print_above(self, message: str) -> None:
        self.show([])
        print(message, flush=True)
