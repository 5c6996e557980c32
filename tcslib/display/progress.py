"""A progress bar for terminals and notebooks."""

import os
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

_shown: ContextVar[bool] = ContextVar("progress", default=True)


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


def _options() -> dict[str, Any]:
    """Where progress goes, as arguments of tqdm. ``TCSLIB_PROGRESS=off`` turns it off."""
    wish, ipython = os.environ.get("TCSLIB_PROGRESS"), sys.modules.get("IPython")
    if wish == "off" or not _shown.get():
        return {"disable": True}
    if wish == "terminal":
        return {"disable": None, "file": sys.__stderr__}
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return {"disable": None, "file": _NotebookLine(), "ncols": 90}
    return {"disable": None, "file": sys.stderr}  # Shown on a terminal, not in a log file.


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

    return type("Bar", (tqdm,), {"_lock": threading.RLock()})


@contextmanager
def progress_bar(
    label: str | None, total: int | None = None, done: int = 0, unit: str = "job", delay: float = 0
) -> Iterator[Any]:
    """A tqdm bar that appears after `delay` seconds. There is none without a `label`."""
    tqdm = _tqdm()
    options: dict[str, Any] = _options() if label else {"disable": True}
    # tqdm itself shows nothing on a terminal that reports no size, as some containers' do.
    size = shutil.get_terminal_size()
    options = {"ncols": (size.columns or 80) - 1, "nrows": size.lines or 24} | options
    if total is None:
        options["bar_format"] = "{desc}: {unit} {n} [{elapsed}{postfix}]"
    with tqdm(
        desc=label, total=total, initial=done, unit=unit, delay=delay, leave=False, **options
    ) as bar:
        yield bar


@cache
def say_compiling() -> None:
    """Explain the wait, once."""
    file = _options().get("file")
    if file and getattr(file, "isatty", lambda: True)():
        file.write("tcslib is compiling its solvers. This takes about a minute, once.\n")
