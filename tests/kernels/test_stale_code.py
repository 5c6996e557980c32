"""Whatever happens to the compiled code on disk costs a recompile, and never a wrong result.

Each test works on a copy of the package, with a few tiny kernels added to it.
"""

import ast
import json
import shutil
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pytest

import tcslib

PACKAGE = Path(tcslib.__file__).parent

INNER = """
from .demand import inverse_demand
from .jit import jit

@jit
def inner(trips):
    return inverse_demand(8.0, 1.0, trips)
"""
# It knows of the formula in demand.py only through the inner kernel.
OUTER = """
from .inner import inner
from .jit import jit

@jit
def outer(trips):
    return inner(trips) + 1
"""
LINEAR_DEMAND = """
@formula
def inverse_demand(potential, elasticity, trips):
    return (2 * potential - trips) / elasticity
"""
CALL_OUTER = """
from tcslib.kernels.outer import outer
print(outer(8.0), "loaded" if outer.stats.cache_hits else "compiled")
"""
FIRST_OF_RECORD = """
from .jit import lean

@lean
def first(record):
    return record.first
"""

# Kernel number n adds n. They are many so that one process can meet every kind of damage.
COUNT = 8
ADDERS = "from .jit import lean\n" + "".join(
    f"@lean\ndef add_{n}(x):\n    return x + {n}\n" for n in range(COUNT)
)
CALL_ADDERS = f"""
from tcslib.kernels import adders
kernels = [getattr(adders, f"add_{{n}}") for n in range({COUNT})]
assert [kernel(10) for kernel in kernels] == list(range(10, 10 + {COUNT}))
print(sum(len(kernel.stats.cache_hits) for kernel in kernels), "loaded")
"""


# Starting numba takes seconds. So one process starts it, and then forks for each program.
LAUNCHER = """
import io, json, os, sys, traceback
import numba
numba.njit(lambda x: x + 1)(1)
for line in sys.stdin:
    folder, program, variables, processes = json.loads(line)
    for _ in range(processes):
        if os.fork() == 0:
            os.chdir(folder)
            os.environ.update(variables)
            numba.config.reload_config()
            sys.path.insert(0, folder)
            sys.stdout = sys.stderr = printed = io.StringIO()
            try:
                exec(program, {})
            except Exception:
                traceback.print_exc()
            os.write(1, json.dumps(printed.getvalue().strip()).encode() + b"\\n")
            os._exit(0)
    for _ in range(processes):
        if os.wait()[1]:
            os.write(1, b'"crashed"\\n')
"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks, and edits ELF code")


class Copy:
    """A copy of the package in `folder`, and programs that run on it."""

    def __init__(self, folder, launcher):
        self.folder = folder
        self.launcher = launcher
        self.package = folder / "tcslib"
        self.cache = folder / "cache"
        shutil.copytree(PACKAGE, self.package, ignore=shutil.ignore_patterns("__pycache__"))
        kernels = {"inner": INNER, "outer": OUTER, "adders": ADDERS, "records": FIRST_OF_RECORD}
        for name, source in kernels.items():
            (self.package / "kernels" / f"{name}.py").write_text(source)

    def append(self, name, text):
        with open(self.package / name, "a", encoding="utf-8") as file:
            file.write(text)

    def run_at_once(self, program, processes, **variables):
        """All that each process prints, warnings and errors included."""
        variables["NUMBA_CACHE_DIR"] = str(self.cache)
        order = [str(self.folder), program, variables, processes]
        print(json.dumps(order), file=self.launcher.stdin, flush=True)
        return [json.loads(self.launcher.stdout.readline()) for _ in range(processes)]

    def run(self, program, **variables):
        return self.run_at_once(program, processes=1, **variables)[0]


@pytest.fixture(scope="module")
def launcher():
    command = [sys.executable, "-B", "-c", LAUNCHER]
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True) as process:
        yield process


@pytest.fixture
def copy(tmp_path, launcher):
    return Copy(tmp_path, launcher)


def test_an_edit_to_a_formula_reaches_every_caller_and_other_edits_cost_nothing(copy):
    assert copy.run(CALL_OUTER) == "1.0 compiled"
    copy.append("display/progress.py", "# An edit.\n")
    assert copy.run(CALL_OUTER) == "1.0 loaded"
    copy.append("kernels/demand.py", LINEAR_DEMAND)
    assert copy.run(CALL_OUTER) == "9.0 compiled"


def test_an_edit_while_a_program_runs_is_neither_missed_nor_kept(copy):
    assert copy.run(CALL_OUTER) == "1.0 compiled"
    edit_import_and_undo = f"""
import pathlib, tcslib.kernels.jit
file = pathlib.Path("tcslib/kernels/demand.py")
original = file.read_bytes()
file.write_bytes(original + {LINEAR_DEMAND!r}.encode())
import tcslib.kernels.outer
file.write_bytes(original)
"""
    assert copy.run(edit_import_and_undo + CALL_OUTER) == "9.0 compiled"
    assert copy.run(CALL_OUTER) == "1.0 loaded"


def test_a_record_whose_fields_change_places_is_read_rightly(copy):
    program = """
from collections import namedtuple
from tcslib.kernels.records import first
print(first(namedtuple("Record", {!r})(first=1, second=2)))
"""
    assert copy.run(program.format("first second")) == "1"
    assert copy.run(program.format("second first")) == "1"


def test_a_cache_that_two_processes_wrote_heals_from_every_kind_of_damage(copy):
    assert all(text.endswith(" loaded") for text in copy.run_at_once(CALL_ADDERS, processes=2))
    files = sorted(path for path in copy.cache.rglob("*") if path.is_file())
    assert len(files) == COUNT
    whole, empty, truncated, garbage, flipped, swapped, folder, missing = files

    empty.write_bytes(b"")
    truncated.write_bytes(truncated.read_bytes()[:-100])
    garbage.write_bytes(b"\x80garbage\n" * 500)
    content = bytearray(flipped.read_bytes())
    machine_code = content.index(b"\x7fELF") + 64  # Just past the object's header.
    content[machine_code : machine_code + 16] = b"\xff" * 16
    flipped.write_bytes(content)
    shutil.copy(whole, swapped)
    folder.unlink()
    (folder / "inside").mkdir(parents=True)
    missing.unlink()

    assert copy.run(CALL_ADDERS) == "1 loaded"
    assert copy.run(CALL_ADDERS) == f"{COUNT} loaded"


def test_a_full_disk_is_left_as_it_was(copy):
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512))"
    assert copy.run(quota + CALL_OUTER) == "1.0 compiled"
    assert not any(path.is_file() for path in copy.cache.rglob("*"))


def test_no_folder_need_be_writable(copy):
    # No folder can be made below a file. Unlike permissions, that stops root too.
    copy.cache.touch()
    (copy.package / "kernels" / "__pycache__").touch()
    blocked = {"HOME": str(copy.cache), "XDG_CACHE_HOME": str(copy.cache)}
    assert copy.run(CALL_OUTER, **blocked) == "1.0 compiled"


CHANGES_TO_NUMBA = {
    "a class and an option are renamed": """
from numba.core import caching, cpu
del caching.CompileResultCacheImpl
del next(kind for kind in cpu.CPUTargetOptions.__mro__ if "_nrt" in vars(kind))._nrt
""",
    "a method is renamed": """
from numba.core import caching
del caching.CompileResultCacheImpl.reduce
""",
    "the hooks are renamed or take other arguments": """
import inspect, textwrap
from numba.core import caching, dispatcher
source = textwrap.dedent(inspect.getsource(dispatcher.Dispatcher.compile))
source = source.replace("load_overload(", "load_overload(0, ").replace("save_overload", "keep")
exec(source, vars(dispatcher))
dispatcher.Dispatcher.compile = vars(dispatcher).pop("compile")
caching.NullCache.keep = caching.NullCache.load_overload = lambda *arguments: None
""",
}


@pytest.mark.parametrize("change", CHANGES_TO_NUMBA)
def test_a_change_inside_numba_costs_only_a_recompile(copy, change):
    assert copy.run(CHANGES_TO_NUMBA[change] + CALL_OUTER) == "1.0 compiled"


def test_kernels_are_plain_python_when_numba_is_switched_off(copy):
    program = "from tcslib.kernels.outer import outer; print(outer(8.0), type(outer).__name__)"
    assert copy.run(program, NUMBA_DISABLE_JIT="1") == "1.0 function"


def test_kernels_import_nothing_that_the_digest_leaves_out():
    outside = {
        node.module
        for path in (PACKAGE / "kernels").glob("*.py")
        if path.name != "compile_cache.py"
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.level > 1
    }
    assert outside <= {"model.graph"}
