"""How long an equilibrium takes on each network, and a design on the paper's two."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import tcslib as tcs
from tcslib.study import study_network, table2_scheme

from .rows import report_figure
from .timing import THREADS, race, threads, timed

NETWORKS = ["toy", "SiouxFalls", "Anaheim", "Winnipeg", "Chicago-Sketch"]
DRAWS = 256


def user_equilibrium(name: str) -> None:
    """The network has its published demand, and no scheme."""
    network = tcs.toy_network() if name == "toy" else tcs.load_network(name)
    seconds, result = _least_time(partial(tcs.user_equilibrium, network, 1e-10))
    report_figure(f"User equilibrium, {name}, seconds", seconds, f"converged: {result.converged}")


def credit_equilibrium(name: str) -> None:
    """The settings are those of Table 2. The toy network has a closed form, and needs no draws."""
    if name == "toy":
        network = tcs.toy_network()
        scheme, draws = tcs.Scheme(network.charge, credits=660, recommended_price=1.0), None
    else:
        network = study_network(name)
        scheme, draws = table2_scheme(network), DRAWS
    solve = partial(tcs.credit_equilibrium, network, scheme, tcs.Perception(0.5), draws)
    seconds, result = _least_time(solve)
    detail = f"{network.n_links:,} links; {result.loadings} loadings; converged: {result.converged}"
    report_figure(f"Credit equilibrium, {name}, seconds", seconds, detail)


def zero_gap_designs() -> None:
    """The gradient method on the paper's two problems, with its K and its caps on charges."""
    perception = tcs.Perception(beta=0.5, anchoring=0.2557)
    problems = {
        "toy": tcs.DesignProblem(tcs.toy_network(), perception, credits=660, max_charge=10),
        "SiouxFalls": tcs.DesignProblem(study_network(), perception, credits=361_100, max_charge=5),
    }
    for name, problem in problems.items():
        seconds, design = _least_time(partial(tcs.design_scheme, problem, max_gap=0))
        report_figure(
            f"Zero-gap design, {name}, seconds", seconds, f"converged: {design.converged}"
        )


def _least_time(work: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds and the result of `work`. A short work is repeated, and its best time counts."""
    with threads(THREADS), warnings.catch_warnings(action="ignore", category=tcs.ModelWarning):
        seconds, result = timed(work)
        if seconds < 2:
            (seconds,) = race(work, seconds=1)
    return seconds, result
