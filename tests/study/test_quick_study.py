"""The real notebooks, at their quick settings."""

import subprocess

import pytest
from running_support import ROOT, environment


def committed_results():
    files = [*(ROOT / "notebooks").rglob("*"), *(ROOT / "figures").rglob("*")]
    return {path: path.stat().st_mtime_ns for path in files if path.is_file()}


@pytest.mark.parametrize("part", ["", "extensions", "robustness"], ids=lambda part: part or "study")
def test_quick_runs_every_notebook_and_leaves_committed_results_alone(part, tmp_path):
    names = [path.name for path in (ROOT / "notebooks" / part).glob("*.ipynb")]
    executed = [ROOT / "results" / "quick" / part / name for name in names]
    for path in executed:
        path.unlink(missing_ok=True)
    before = committed_results()
    command = [ROOT / "reproduce.sh", "--quick", *part.split()]
    subprocess.run(command, cwd=tmp_path, env=environment(), check=True)
    assert executed and all(path.exists() for path in executed)
    assert committed_results() == before
    assert not list(tmp_path.iterdir())
