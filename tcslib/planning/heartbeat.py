"""Signs of life for a command whose messages go to a pipe or a file, where no bar can be drawn."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..display.progress import progress_to, progress_wanted

# Often enough that nobody takes the command for hung, and seldom enough to leave a log readable.
_SECONDS_BETWEEN = 10.0


class _LatestBar:
    """A file for progress bars that keeps the last one drawn, and passes whole lines on."""

    text = ""

    def write(self, text: str) -> None:
        if text.endswith("\n"):
            sys.stderr.write(text)
        elif text:
            self.text = text.strip()


@contextmanager
def heartbeat() -> Iterator[None]:
    """Within, a line is printed now and then, unless progress is off or goes to a terminal.

    A thread prints it, so it also comes during compiling and during one long step.
    """
    if sys.stderr.isatty() or not progress_wanted():
        yield
        return
    bar = _LatestBar()
    finished = threading.Event()
    start = time.monotonic()

    def beat() -> None:
        while not finished.wait(_SECONDS_BETWEEN):
            line = f"Still working, after {time.monotonic() - start:.0f} s. {bar.text}"
            print(line.strip(), file=sys.stderr, flush=True)

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        with progress_to(bar):
            yield
    finally:
        finished.set()
        thread.join()
