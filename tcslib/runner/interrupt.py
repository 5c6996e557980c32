"""Making sure that Ctrl-C stops a command.

Python turns Ctrl-C into `KeyboardInterrupt`, which unwinds the program and tidies up on the way.
That fails in three ways. The exception waits for compiled code to return. It is swallowed if it
comes in a callback or a finaliser, of which a compiler has many. And a package that is being
imported may turn it into another error. So a thread also hears of the signal, and ends the process
if the ordinary way has not ended the work within a moment.
"""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

INTERRUPTED = 128 + signal.SIGINT  # the shells' exit status for it
# Long enough to unwind and tidy up, and short enough that nobody presses the keys again.
_GRACE_SECONDS = 0.5
_FINISHED = b"\0"  # No signal has this number.


@contextmanager
def stopped_by_ctrl_c() -> Iterator[list[str]]:
    """After Ctrl-C, the work within soon raises `KeyboardInterrupt`, or else the process ends.

    Add to the list the folders that are written to, so that no half-written file is left in them.
    """
    folders: list[str] = []
    if threading.current_thread() is not threading.main_thread():  # Signals are not ours to hear.
        yield folders
        return
    interrupted = threading.Event()
    finished = threading.Event()
    heard, told = socket.socketpair()
    told.setblocking(False)

    def watch() -> None:
        while (number := heard.recv(1)) != _FINISHED:
            if number[0] == signal.SIGINT:
                interrupted.set()
                if not finished.wait(_GRACE_SECONDS):
                    leave_at_once(folders)

    def report_unless_interrupt(swallowed: Any) -> None:
        if not isinstance(swallowed.exc_value, KeyboardInterrupt):
            usual_report(swallowed)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    usual_wakeup = signal.set_wakeup_fd(told.fileno())  # Python writes each signal's number to it.
    usual_report = sys.unraisablehook
    sys.unraisablehook = report_unless_interrupt
    try:
        yield folders
    finally:
        finished.set()
        sys.unraisablehook = usual_report
        signal.set_wakeup_fd(usual_wakeup)
        told.send(_FINISHED)
        watcher.join()
        heard.close()
        told.close()
        if interrupted.is_set():  # Whatever the exception was turned into, and even if it was lost.
            raise KeyboardInterrupt


def say_interrupted() -> None:
    print("\ntcslib: interrupted.", file=sys.stderr, flush=True)


def leave_at_once(folders: Sequence[str] = ()) -> NoReturn:
    """End the process without waiting for any thread, but leave `folders` tidy."""
    with suppress(OSError):  # The same Ctrl-C may have stopped the reader of our messages.
        say_interrupted()
    with suppress(OSError):
        for folder in folders:
            for partial in Path(folder).expanduser().glob(".*.partial"):  # of `write_atomically`
                partial.unlink(missing_ok=True)
    os._exit(INTERRUPTED)
