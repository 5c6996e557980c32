import os
import shutil
import subprocess
import sys

import pytest

from tcslib.display.progress import progress_bar

SLOW_WORK = """
import time
from tcslib.display.progress import progress_bar, progress_shown
for label, wanted in ("Shown", True), ("Hidden", False):
    with progress_shown(wanted), progress_bar(label, unit="step") as bar:
        time.sleep(0.15)
        bar.update()
"""


def test_progress_shows_on_a_terminal_of_unknown_size_unless_turned_off():
    ours, theirs = pytest.importorskip("pty").openpty()
    env = {name: value for name, value in os.environ.items() if name != "TCSLIB_PROGRESS"}
    subprocess.run([sys.executable, "-c", SLOW_WORK], stderr=theirs, env=env, check=True)
    os.set_blocking(ours, False)
    text = os.read(ours, 10_000).decode()
    os.close(ours), os.close(theirs)
    assert "Shown: step 1" in text and "Hidden" not in text


def test_a_bar_that_shows_nothing_does_not_ask_for_the_terminals_size(monkeypatch, capsys):
    monkeypatch.delenv("TCSLIB_PROGRESS", raising=False)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "get_terminal_size", None)
        with progress_bar("Piped") as bar:
            bar.update()
    assert capsys.readouterr().err == ""
