"""The pins are complete, and can be had as wheels on each system. Nothing is installed."""

import subprocess
import sys

import pytest
from running_support import ROOT

SYSTEMS = [
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
    "x86_64-manylinux_2_28",
]
PINS = (ROOT / "requirements.txt").read_text()
SKIPPED = "THE PINS WERE NOT CHECKED: no package index answers"


def resolve(requirements, *options, timeout=120):
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet", "--no-annotate"]
    command += ["--no-header", "--python", sys.executable, "--only-binary", ":all:", *options]
    try:
        return subprocess.run(
            command, input=requirements, capture_output=True, text=True, timeout=timeout
        )
    except subprocess.TimeoutExpired:
        pytest.skip(SKIPPED)


@pytest.fixture(scope="module", autouse=True)
def index_answers():
    if resolve("tqdm", "--no-deps", "--no-cache", timeout=20).returncode:
        pytest.skip(SKIPPED)


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
@pytest.mark.parametrize("system", SYSTEMS)
def test_the_pins_resolve_to_wheels(system, python):
    done = resolve(PINS, "--python-platform", system, "--python-version", python)
    if "Failed to fetch" in done.stderr:
        pytest.skip(SKIPPED)
    assert done.returncode == 0, done.stderr
    assert set() < set(done.stdout.split()) <= set(PINS.split())
