"""Fill numba's cache, so that the processes that run the tests need not each compile.

Compiling is too slow to do twice, so this also checks that code which has just been compiled gives
the same bits as that code loaded from the cache. That can fail only when there is something to
compile: in continuous integration, after an edit to a kernel, and in ``pytest -m slow``.
"""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import tcslib as tcs
from tcslib.runner.compiling import use_the_solvers


def flows_under_random_schemes(network):
    perception = tcs.Perception(0.1, 0.25)
    flows = []
    for charges in np.random.default_rng(0).uniform(0, 5, (10, network.n_links)):
        scheme = tcs.Scheme(charges * (charges > 2), 60_000, 2)
        result = tcs.credit_equilibrium(network, scheme, perception, 128, tol=3e-4)
        flows.append(result.link_flows.tolist())
    return flows


def compare_fresh_code_with_cached():
    try:
        network = tcs.load_network("SiouxFalls").replace(elasticity=0.01)
    except tcs.DataUnavailableError:
        print("Sioux Falls is not in TCSLIB_DATA, so fresh and cached code were not compared.")
        return
    fresh = flows_under_random_schemes(network)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as another_process:
        cached = another_process.submit(flows_under_random_schemes, network).result()
    if fresh != cached:
        sys.exit("Fresh and cached code differ. To see it again: ./reproduce.sh test -m slow")


if __name__ == "__main__":
    os.environ["TCSLIB_OFFLINE"] = "1"
    compare_fresh_code_with_cached()
    use_the_solvers(draws=None)
    use_the_solvers(draws=32)
