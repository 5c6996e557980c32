"""A genetic design on Sioux Falls at the paper's settings, against the first release."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from .timing import report

RELEASE = "37c1d85"
ROOT = Path(__file__).parents[1]
# Each line of input is one design, whose processor time is printed.
_WORKER = """
import sys, time, warnings, tcslib as tcs
from tcslib.study import study_network
warnings.simplefilter("ignore")
net = study_network()
for line in sys.stdin:
    beta, weight, generations = map(float, line.split())
    problem = tcs.DesignProblem(net, tcs.Perception(beta, 0.2557), 361_100, 5)
    start = time.process_time()
    design = tcs.design_scheme(problem, weight, "genetic", generations=int(generations))
    print(time.process_time() - start, design.loadings / design.evaluations, flush=True)
"""


def _worker(folder: str | Path) -> subprocess.Popen[str]:
    one = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(folder)}
    pipe, command = subprocess.PIPE, [sys.executable, "-c", _WORKER]
    return subprocess.Popen(
        command, cwd=folder, env=os.environ | one, stdin=pipe, stdout=pipe, text=True
    )


def _design(worker: subprocess.Popen[str], *settings: float) -> list[float]:
    assert worker.stdin and worker.stdout
    print(*settings, file=worker.stdin, flush=True)
    return [float(word) for word in worker.stdout.readline().split()]


def against_release() -> None:
    source = subprocess.run(["git", "archive", RELEASE, "tcslib"], cwd=ROOT, capture_output=True)
    if source.returncode:
        print(f"| Genetic design | | | not run | this copy lacks the commit {RELEASE} |")
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(source.stdout)) as archive:
            archive.extractall(folder, filter="data")
        with _worker(folder) as old, _worker(ROOT) as new:
            for worker in (old, new):
                _design(worker, 0.1, 0.5, 2)  # Compiles.
            for beta, weight in ((0.1, 0.5), (1, 0.5), (0.1, 0), (1, 0)):
                before, now = (_design(worker, beta, weight, 100) for worker in (old, new))
                report(
                    f"Genetic design against {RELEASE}, Sioux Falls, β = {beta}, λ = {weight}",
                    before[0] / now[0],
                    1.5,
                    f"{now[0]:.1f} s against {before[0]:.1f} s; "
                    f"{now[1]:.1f} loadings a scheme against {before[1]:.1f}",
                )
