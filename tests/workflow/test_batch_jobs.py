"""Batches: order, threads, saved results, interruption and Dask."""

import json
import os
import shutil
import signal
import subprocess
import sys
import warnings
from types import SimpleNamespace

import joblib
import numba
import numpy as np
import pytest
from running_support import environment, foreground, press_ctrl_c, wait_until
from scipy.stats import norm
from threadpoolctl import threadpool_info

import tcslib as tcs
from tcslib.batch import run_all
from tcslib.workflow import batch
from tcslib.workflow import cache as cache_module

# Jobs 0 to 2 finish at once, and the others wait for a file named "go".
STUDY = """
import sys, time
from pathlib import Path
import numpy as np, scipy.stats
from tcslib.batch import run_all

def job(seed, belief=scipy.stats.norm(0, 1)):
    with open("started", "a") as log:
        print(seed, file=log)
    while seed > 2 and not Path("go").exists():
        time.sleep(0.05)
    return float(belief.ppf(np.random.default_rng(seed).random()))

print(run_all(job, [{"seed": seed} for seed in range(6)], cache=sys.argv[1]))
"""


@pytest.fixture(autouse=True)
def reuse_saved_results(monkeypatch):
    monkeypatch.delenv("TCSLIB_FRESH", raising=False)


def stamped(x, scale=2):
    """A result, with a token that is new whenever it is computed."""
    return x * scale, os.urandom(8)


def saved(cache):
    return sorted(cache.rglob("output.pkl"))


def test_results_are_in_order_and_bit_equal_for_any_worker_count():
    def job(seed):
        a = np.random.default_rng(seed).random((300, 300))
        return (a @ a).tobytes()

    jobs = [{"seed": seed} for seed in range(5)]
    serial = [run_all(job, [one])[0] for one in jobs]
    assert run_all(job, jobs, workers=1) == run_all(job, jobs, workers=2) == serial
    assert run_all(job, []) == []


@pytest.mark.parametrize(("jobs", "workers"), [(1, None), (4, None), (4, 1), (4, 64)])
def test_workers_and_threads_share_the_cores(jobs, workers):
    def job():
        blas = {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
        nested = run_all(lambda: numba.get_num_threads(), [{}])[0]
        return numba.get_num_threads(), nested, blas <= {1}

    before = numba.get_num_threads()
    cores = min(joblib.cpu_count(), before)
    share = cores // min(jobs, workers or cores, cores)
    assert run_all(job, [{}] * jobs, workers=workers) == [(share, share, True)] * jobs
    assert numba.get_num_threads() == before


def test_an_error_in_a_job_reaches_the_caller():
    def job():
        raise tcs.InfeasibleMarketError("too few credits", 2.0, 1.0)

    with pytest.raises(tcs.InfeasibleMarketError, match="too few credits"):
        run_all(job, [{}, {}])
    with pytest.raises(tcs.InputError, match="stamped"):
        run_all(stamped, [{"x": 1, "scael": 2}])


def test_warnings_reach_the_caller_also_from_saved_results(tmp_path):
    def job(x):
        warnings.warn(f"stopped at {x}", tcs.ConvergenceWarning, stacklevel=1)

    for _ in range(2):
        with pytest.warns(tcs.ConvergenceWarning) as caught:
            run_all(job, [{"x": 1}, {"x": 2}], cache=tmp_path)
        assert [str(w.message) for w in caught] == ["stopped at 1", "stopped at 2"]


def test_a_solver_in_another_process_warns_at_the_callers_line(toy):
    job = {"network": toy, "max_iterations": 1}
    with pytest.warns(tcs.ConvergenceWarning) as caught:
        run_all(tcs.user_equilibrium, [job, job])
    assert {w.filename for w in caught} == {__file__}


class HasherWithNoHook:
    def __init__(self, algorithm):
        self.hash = joblib.hash


@pytest.mark.parametrize("changed", [None, HasherWithNoHook])
def test_a_change_inside_joblib_costs_only_a_recomputation(tmp_path, monkeypatch, changed):
    monkeypatch.setitem(sys.modules, "joblib.hashing", SimpleNamespace(NumpyHasher=changed))
    for scale in (2, 3):
        monkeypatch.setattr(stamped, "__code__", eval(f"lambda x, scale: x * {scale}").__code__)
        assert run_all(stamped, [{"x": 1}], cache=tmp_path) == [scale]


def test_only_equal_inputs_and_solver_reuse_a_result(tmp_path, monkeypatch):
    def run(**job):
        return run_all(stamped, [job], cache=tmp_path)[0][1]

    first = run(x=np.arange(3.0))
    assert run(x=np.arange(3.0)) == run(x=np.arange(3.0), scale=2) == first
    assert run(x=np.arange(3.0) + 1e-12) != first
    with monkeypatch.context() as patch:
        patch.setattr(stamped, "__defaults__", (3,))
        assert run(x=np.arange(3.0)) != first
    monkeypatch.setattr(cache_module, "solver_version", lambda: "another")
    assert run(x=np.arange(3.0)) != first


def test_a_notebook_function_is_keyed_by_its_code_helpers_and_globals(tmp_path):
    def run(draws=1, helper="draws", body="helper()"):
        cell = {"__name__": "__main__", "draws": draws}
        source = f"def helper(): return {helper}\ndef job(): return [{body} for _ in 'x']"
        exec(compile(source, "<cell>", "exec"), cell)
        return run_all(cell["job"], [{}], cache=tmp_path)[0][0]

    assert [run(), run(draws=2), run(helper="draws + 2"), run(body="helper() + 3")] == [1, 2, 3, 4]
    assert run() == 1 and len(saved(tmp_path)) == 4


def test_a_file_is_keyed_by_its_content(tmp_path):
    path = tmp_path / "links.csv"
    for text in "ab":
        path.write_text(text)
        assert run_all(lambda p: p.read_text(), [{"p": path}], cache=tmp_path) == [text]


def test_the_solver_version_follows_solvers_and_not_plots(tmp_path, monkeypatch):
    shutil.copy(cache_module.__file__, tmp_path)
    monkeypatch.setattr(cache_module, "_PACKAGE", tmp_path)
    version = cache_module.solver_version.__wrapped__
    first = version()
    others = ["io/csv.py", "display/maps.py", "runner/check.py", "planning/page.py"]
    others += ["workflow/parameters.py", "study/prose.py", "study/verdicts/a.py"]
    others += ["study/figures/a.py"]
    for name in (*others, "kernels/costs.py"):
        assert version() == first
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("x = 1")
    assert version() != first


def test_a_job_defined_outside_the_solvers_is_keyed_by_its_own_part(tmp_path, monkeypatch):
    monkeypatch.setattr(cache_module, "solver_version", lambda: "fixed")
    monkeypatch.setattr(cache_module, "_PACKAGE", tmp_path)
    monkeypatch.setattr(cache_module, "_part_version", cache_module._part_version.__wrapped__)
    part, module = tmp_path / "study" / "verdicts", {}
    part.mkdir(parents=True)
    exec(compile("def job(): return helper()", part / "jobs.py", "exec"), module)
    first = cache_module.job_key(module["job"], {})
    (tmp_path / "study" / "prose.py").write_text("x = 1")
    assert cache_module.job_key(module["job"], {}) == first
    (part / "helpers.py").write_text("x = 1")
    assert cache_module.job_key(module["job"], {}) != first


def test_the_cache_hides_only_its_own_files_from_git(tmp_path):
    (tmp_path / "notes.txt").touch()
    run_all(stamped, [{"x": 1}], cache=tmp_path)
    env = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    script = "git init --quiet && git ls-files --others --exclude-standard"
    assert subprocess.check_output(script, shell=True, cwd=tmp_path, env=env) == b"notes.txt\n"


def test_solving_and_batches_leave_the_start_method_to_the_user():
    code = """
import multiprocessing, tcslib as tcs
def is_unset(after):
    assert multiprocessing.get_start_method(allow_none=True) is None, after
net = tcs.toy_network()
tcs.user_equilibrium(net)
tcs.credit_equilibrium(net, tcs.Scheme(net.charge, 660), tcs.Perception(0.5), draws=16384)
is_unset("solving")
for workers in 1, 2:
    assert tcs.run_all(lambda: 1, [{}, {}], workers=workers, progress="Jobs") == [1, 1]
    is_unset(f"{workers} workers")
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("damage", ["truncated", "empty", "changed"])
def test_a_damaged_result_is_recomputed(tmp_path, damage, caplog):
    [(_, token)] = run_all(stamped, [{"x": 1}], cache=tmp_path)
    [path] = saved(tmp_path)
    data = path.read_bytes()
    damaged = {"truncated": data[:-20], "empty": b"", "changed": data.replace(token, b"8 bytes!")}
    path.write_bytes(damaged[damage])
    [again] = run_all(stamped, [{"x": 1}], cache=tmp_path)
    assert again[0] == 2 and again[1] not in (token, b"8 bytes!")
    assert run_all(stamped, [{"x": 1}], cache=tmp_path) == [again]
    assert not caplog.records


def test_fresh_overwrites_what_is_saved(tmp_path, monkeypatch):
    first = run_all(stamped, [{"x": 1}], cache=tmp_path)
    monkeypatch.setenv("TCSLIB_FRESH", "1")
    second = run_all(stamped, [{"x": 1}], cache=tmp_path)
    monkeypatch.delenv("TCSLIB_FRESH")
    assert run_all(stamped, [{"x": 1}], cache=tmp_path) == second != first


def test_a_fresh_run_of_the_study_reuses_only_what_it_computed_itself(tmp_path, monkeypatch):
    def in_run(name):
        monkeypatch.setenv("TCSLIB_RUN_ID", name)
        return run_all(stamped, [{"x": 1}], cache=tmp_path)

    monkeypatch.setenv("TCSLIB_FRESH", "1")
    assert in_run("first") == in_run("first") != in_run("second")


def test_a_study_killed_half_way_resumes_with_the_same_results(tmp_path):
    with foreground([sys.executable, "-c", STUDY, "cache"], cwd=tmp_path) as study:
        wait_until(lambda: len(saved(tmp_path / "cache")) == 3)
        os.killpg(study.pid, signal.SIGKILL)
    (tmp_path / "started").unlink()
    (tmp_path / "go").touch()
    command = [sys.executable, "-c", STUDY, "cache"]
    resumed = subprocess.check_output(command, cwd=tmp_path, env=environment(NUMBA_NUM_THREADS="1"))
    assert (tmp_path / "started").read_text().split() == ["3", "4", "5"]
    unbroken = [norm.ppf(np.random.default_rng(seed).random()) for seed in range(6)]
    assert json.loads(resumed) == unbroken


def test_ctrl_c_leaves_no_workers(tmp_path):
    with foreground([sys.executable, "-c", STUDY, "cache"], cwd=tmp_path) as study:
        wait_until(lambda: len(saved(tmp_path / "cache")) == 3)
        press_ctrl_c(study)
        assert study.returncode != 0


def test_dask_gives_the_serial_results_though_a_worker_is_killed(tmp_path, monkeypatch):
    from distributed import LocalCluster

    killed = tmp_path / "killed"

    def job(seed):
        if seed == 3 and not killed.exists():
            killed.mkdir()
            os.kill(os.getpid(), signal.SIGKILL)
        if seed == 0:
            warnings.warn("stopped early", tcs.ConvergenceWarning, stacklevel=1)
        a = np.random.default_rng(seed).random((100, 100))
        return (a @ a).tobytes()

    jobs = [{"seed": seed} for seed in range(8)]
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **options) as cluster:
        address = cluster.scheduler_address
        with pytest.warns(tcs.ConvergenceWarning):
            spread = run_all(job, jobs, scheduler=address, cache=tmp_path / "cache")
        monkeypatch.setattr(batch, "solver_version", lambda: "another")
        with pytest.raises(tcs.TcsError, match="another version"):
            run_all(job, jobs, scheduler=address)
    assert killed.exists() and len(saved(tmp_path / "cache")) == 8
    with pytest.warns(tcs.ConvergenceWarning):
        assert spread == run_all(job, jobs, workers=1, scheduler="")


def test_a_malformed_scheduler_address_is_a_named_error():
    with pytest.raises(tcs.InputError, match="tcp://host:port"):
        run_all(stamped, [{"x": 1}], scheduler="tpc://127.0.0.1:0")


def test_importing_batch_and_output_loads_no_heavy_library():
    code = "import sys, tcslib.batch, tcslib.output; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"joblib", "tqdm", "matplotlib", "distributed"} & set(loaded)
