"""A progress bar for terminals and notebooks."""

import os
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

# The command that runs a notebook sets this variable, and shows what it finds in the file.
PROGRESS_FILE = "TCSLIB_PROGRESS_FILE"

_shown: ContextVar[bool] = ContextVar("progress", default=True)
_file: ContextVar[Any] = ContextVar("progress file", default=None)


class _NotebookLine:
    """A file for tqdm that redraws one line of a cell's output. Unlike a widget, it leaves
    nothing to go dead in a saved notebook."""

    encoding = "utf-8"
    handle: Any = None  # Made at the first text, so that a bar that never shows leaves nothing.

    def write(self, text: str) -> None:
        from IPython.display import display

        line = {"text/plain": text.strip()}
        if self.handle:
            self.handle.update(line, raw=True)
        elif text.strip():
            self.handle = display(line, raw=True, display_id=True)


class _LineOnDisk:
    """A file for tqdm that keeps only the latest line, for another process to show."""

    def __init__(self, path: str) -> None:
        self.path = Path(path)

    def write(self, text: str) -> None:
        with suppress(OSError):  # Progress is never worth a failure.
            self.path.write_text(text.strip(), "utf-8")


def progress_wanted() -> bool:
    """False within ``progress_shown(False)``, and with ``TCSLIB_PROGRESS=off``."""
    return _shown.get() and os.environ.get("TCSLIB_PROGRESS") != "off"


def _destination() -> Any:
    """The file that progress is written to. None if it is off, or would clutter a log."""
    if not progress_wanted():
        return None
    if _file.get() is not None:
        return _file.get()
    if path := os.environ.get(PROGRESS_FILE):
        return _LineOnDisk(path)
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookLine()
    return sys.stderr if _is_terminal(sys.stderr) else None


def _is_terminal(file: Any) -> bool:
    return hasattr(file, "isatty") and file.isatty()


@contextmanager
def progress_to(file: Any) -> Iterator[None]:
    """Within, progress is written to `file`, which needs only a ``write`` method."""
    before = _file.set(file)
    try:
        yield
    finally:
        _file.reset(before)


@contextmanager
def progress_shown(wanted: bool) -> Iterator[None]:
    """Unless it is `wanted`, no progress is shown within."""
    before = _shown.set(bool(wanted) and _shown.get())
    try:
        yield
    finally:
        _shown.reset(before)


@cache
def _tqdm() -> Any:
    """tqdm without its lock between processes, which would fix multiprocessing's start method."""
    from tqdm import tqdm

    class Bar(tqdm):
        """A class of our own, so that the user's bars keep their lock."""

    Bar.set_lock(threading.RLock())
    return Bar


@contextmanager
def progress_bar(
    label: str | None, total: int | None = None, done: int = 0, unit: str = "job", delay: float = 0
) -> Iterator[Any]:
    """A tqdm bar that appears after `delay` seconds. There is none without a `label`."""
    file = _destination() if label else None
    options: dict[str, Any] = {"file": file, "disable": file is None}
    if _is_terminal(file):
        # tqdm itself shows nothing on a terminal that reports no size, as some containers' do.
        size = shutil.get_terminal_size()
        options |= {"ncols": (size.columns or 80) - 1, "nrows": size.lines or 24}
    else:  # There is one line, and no cursor to move to another.
        options |= {"ncols": 90, "nrows": 24, "position": 0}
    if total is None:
        options["bar_format"] = "{desc}: {unit} {n} [{elapsed}{postfix}]"
    elif isinstance(file, _LineOnDisk):  # It will share its line with another notebook's.
        options["bar_format"] = "{desc}: {n}/{total} [{elapsed}]"
    with _tqdm()(
        desc=label, total=total, initial=done, unit=unit, delay=delay, leave=False, **options
    ) as bar:
        yield bar


@cache
def say_compiling() -> None:
    """Explain the wait, once."""
    file = _destination()
    if file is not None:
        file.write("tcslib is compiling its solvers. This takes about a minute, once.\n")
