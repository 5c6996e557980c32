"""An equilibrium loads the model and the solver alone, and everything else comes on first use."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import tcslib as tcs

ROOT = Path(__file__).parents[1]
TOY_EQUILIBRIUM = """
import sys
import tcslib as tcs
net = tcs.toy_network()
tcs.credit_equilibrium(net, tcs.Scheme(net.charge, 660), tcs.Perception(0.5)).economic_benefit
for name, module in list(sys.modules.items()):
    if name.split(".")[0] in ("tcslib", "matplotlib", "networkx", "pymoo", "joblib"):
        print(module.__file__)
"""


def run(code):
    return subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)


def lines_of_code(path):
    """Lines that are not blank, comments or docstrings."""
    source = path.read_text("utf-8")
    lines = source.splitlines()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            for number in range(node.lineno - 1, node.end_lineno):
                lines[number] = ""
    return sum(1 for line in lines if line.strip() and not line.strip().startswith("#"))


def test_a_toy_equilibrium_loads_the_core_alone():
    files = [Path(line) for line in run(TOY_EQUILIBRIUM).splitlines()]
    package = Path(tcs.__file__).parent
    folders = {file.relative_to(package).parts[0] for file in files if file.parent != package}
    assert folders == {"display", "kernels", "model", "solvers"}
    assert sum(map(lines_of_code, files)) <= 5000


def test_completion_lists_every_public_name_before_it_is_loaded():
    listed = run("import tcslib; print(*dir(tcslib))").split()
    assert {*tcs.__all__, "plots", "__version__"} <= set(listed)


def test_a_star_import_hides_no_module_of_pythons_own():
    names = {}
    exec("from tcslib import *", names)
    assert "design_scheme" in names and "io" not in names


def test_released_modules_are_reached_as_attributes():
    run("import tcslib as t; t.output.Output, t.study.assess.assess, t.result.Equilibrium")


def test_an_unknown_name_is_an_ordinary_error():
    with pytest.raises(AttributeError, match="no attribute 'solver'"):
        tcs.solver  # noqa: B018
    with pytest.raises(ModuleNotFoundError):
        import tcslib.study.runner.nothing  # noqa: F401
