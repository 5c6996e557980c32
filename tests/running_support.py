"""Start processes as a shell would, and watch them end."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import nbformat
import psutil
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

ROOT = Path(__file__).resolve().parents[1]
DEFAULTS = 'output_dir = "../figures"\ndraws = 64\nbetas = [0.5]\nlinks_path = ""\n'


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


def write_notebook(path, *cells, defaults=DEFAULTS, quick=None, check=None, **order):
    metadata = {"quick": quick or {}, "check": check or {}} | order
    notebook = new_notebook(metadata={"tcslib": metadata})
    notebook.cells = [
        new_markdown_cell("# A question"),
        new_code_cell(defaults, metadata={"tags": ["parameters"]}),
        *map(new_code_cell, cells),
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)
    return path


def make_checkout(folder):
    """A checkout with no notebooks, and a space in its path."""
    root = folder / "my study"
    (root / "notebooks" / "extensions").mkdir(parents=True)
    shutil.copy(ROOT / "reproduce.sh", root)
    (root / "requirements.txt").write_text("numpy==2.0.0\n")
    (root / "tcslib").symlink_to(ROOT / "tcslib")
    return root


def reproduce(checkout, *arguments, stderr=subprocess.PIPE, **variables):
    """Run the script from the folder above the checkout."""
    return subprocess.run(
        [checkout / "reproduce.sh", *arguments],
        cwd=checkout.parent,
        env=environment(**variables),
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
    )


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }
