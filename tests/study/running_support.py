"""Start processes as a shell would, and watch them end."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[2]


def environment(**changes):
    """This process's environment, with its Python as the active one."""
    return os.environ | {"PYTHON": sys.executable, "TCSLIB_OFFLINE": "1"} | changes


def wait_until(condition):
    """The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def foreground(command, **options):
    """A process in a group of its own that Ctrl-C can reach. Nothing of it outlives the block."""
    process = subprocess.Popen(
        command,
        env=environment(),
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    )
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.communicate()


def press_ctrl_c(process):
    """Interrupt the group, and wait until the process and all it started have ended."""
    family = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    try:
        process.wait(120)
        wait_until(lambda: all(map(is_gone, family)))
    finally:
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
