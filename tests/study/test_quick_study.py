"""The real notebooks: their committed results, and a run at their quick settings."""

import subprocess

import pytest
from running_support import ROOT, environment

from tcslib.runner.verify import Verifier
from tcslib.study.derived import DERIVED_TABLES, DESIGN_TABLES


def committed_results():
    files = [*(ROOT / "notebooks").rglob("*"), *(ROOT / "figures").rglob("*")]
    return {path: path.stat().st_mtime_ns for path in files if path.is_file()}


def test_the_committed_results_verify_and_are_left_alone(tmp_path):
    before = committed_results()
    command = [ROOT / "reproduce.sh", "verify"]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    for name in (*DESIGN_TABLES, *DERIVED_TABLES):
        assert f" {name}.csv agrees" in done.stdout
    assert committed_results() == before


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

    # The parts run at the same time, so each verifies only the tables that it wrote.
    figures = ROOT / "results" / "quick" / "figures"
    tables = [name for name in (*DESIGN_TABLES, *DERIVED_TABLES) if name.rpartition("/")[0] == part]
    found = Verifier().tables(figures, tables, ROOT / "figures" / "robustness", standard_errors=0)
    assert {name: x.differences for name, x in found.items()} == {name: [] for name in tables}
    assert not list(tmp_path.iterdir())
