"""Ctrl-C stops the command, whatever it is doing."""

import signal
import subprocess
import sys

import pytest

# The command, with its work replaced by one that presses Ctrl-C and then would never end.
PROGRAM = """
import hashlib, os, signal, sys, threading, time, types
from pathlib import Path
from tcslib.runner.command import main

def press():
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(60)

def compiled_code(given):
    Path(".1.partial").write_text("half")
    threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)

def finaliser(given):
    type("Doomed", (), dict(__del__=lambda self: press()))()
    time.sleep(60)

def failed_import(given):
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None

def other_threads(given):
    threading.Thread(target=time.sleep, args=[60]).start()
    press()

signal.signal(signal.SIGINT, signal.default_int_handler)
stand_in = types.SimpleNamespace(
    parse=lambda _: types.SimpleNamespace(output="."), run=globals()[sys.argv[1]]
)
sys.modules["tcslib.planning.arguments"] = sys.modules["tcslib.planning.command"] = stand_in
os.chdir(sys.argv[2])
sys.argv[1:] = ["assess"]
sys.exit(main())
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
@pytest.mark.parametrize("work", ["compiled_code", "finaliser", "failed_import", "other_threads"])
def test_ctrl_c_ends_the_command_quietly_and_leaves_no_partial_file(work, tmp_path):
    command = [sys.executable, "-c", PROGRAM, work, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=45)
    assert (done.returncode, done.stderr.strip()) == (130, "tcslib: interrupted.")
    assert not list(tmp_path.iterdir())
