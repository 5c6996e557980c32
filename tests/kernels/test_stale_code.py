"""An edit to a kernel reaches the compiled code of its callers."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import tcslib

# The outer caller knows of demand.py only through the inner one.
CALLERS = {
    "inner": "from .demand import respond\n@jit\ndef inner(): return respond(8.0, 0.0, 1.0)[0]",
    "outer": "from .inner import inner\n@jit\ndef outer(): return inner()",
}
HALVE_DEMAND = """
whole = respond
@inline
def respond(demand, elasticity, cost):
    return whole(demand / 2, elasticity, cost)
"""
RUN = "from tcslib.kernels.outer import outer; print(outer(), len(outer.stats.cache_hits))"


def test_an_edit_to_costs_takes_effect_on_the_next_run(tmp_path):
    package = tmp_path / "tcslib"
    shutil.copytree(Path(tcslib.__file__).parent, package, ignore=shutil.ignore_patterns("*.nb?"))
    (package / "__init__.py").write_text("")  # The kernels alone are quick to import.
    for name, code in CALLERS.items():
        (package / "kernels" / f"{name}.py").write_text(f"from .jit import jit\n{code}\n")

    def trips_and_cache_hits():
        env = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", RUN], cwd=tmp_path, env=env).split()

    assert trips_and_cache_hits() == [b"8.0", b"0"]
    assert trips_and_cache_hits() == [b"8.0", b"1"]
    with open(package / "kernels" / "demand.py", "a") as file:
        file.write(HALVE_DEMAND)
    assert trips_and_cache_hits() == [b"4.0", b"0"]
