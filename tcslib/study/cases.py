"""The paper's cases, as the notebooks share them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..design import Design, DesignProblem, design_scheme
from ..errors import ConvergenceWarning, ModelWarning
from ..io import load_network
from ..model.network import Network
from ..model.perception import Perception
from ..model.scheme import Scheme
from ..solvers.equilibrium import free_flow_credits

TOY_CREDITS = 660
SIOUX_FALLS_CREDITS = 361_100
SIOUX_FALLS_CAP = 5.0  # The paper's cap on a link's charge.
FITTED_ANCHORING = 0.2557
# A scheme above this gain share and below this gap has reached the optimum with zero gap.
OPTIMAL_SHARE = 0.995
CLOSED_GAP = 0.001

# The toy network, and the two readings of Sioux Falls: ten credits each, or one.
TOY, TENTH, PUBLISHED = "toy", "Sioux Falls × 0.1", "Sioux Falls as published"
PAID = "no fitted parameter"


def reading_name(anchoring: float | None) -> str:
    """Where the price comes from. None is the reading of `tcslib.study.paid`."""
    return PAID if anchoring is None else f"θ = {anchoring:g}"


@contextmanager
def reported_in_tables() -> Iterator[None]:
    """Silence the warnings whose cause a table records, as `converged` and `floored_share`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def study_network(name: str = "SiouxFalls") -> Network:
    """A benchmark network as the study uses it, with the demand function (49) at η = 0.01.

    Sioux Falls has a tenth of its published demand and capacity: the same congestion, and about
    the number of travellers that the paper's 361,100 credits at 10 each imply.

    Parameters
    ----------
    name : str
        Any name that `tcslib.load_network` knows.

    Returns
    -------
    Network
    """
    return load_network(name, elasticity=0.01, scale=0.1 if name == "SiouxFalls" else 1.0)


def table2_scheme(network: Network) -> Scheme:
    """The scheme on which the study times the solvers. The paper's Table 2 does not state its own.

    Parameters
    ----------
    network : Network
        The roads and the demand.

    Returns
    -------
    Scheme
        Charges equal to free-flow times, 85% of the credits that free-flow routes would use, and a
        recommended price of 1.
    """
    charges = network.free_flow_time
    return Scheme(charges, 0.85 * free_flow_credits(network, charges), 1.0)


def random_scheme(network: Network, index: int, seed: int = 0) -> Scheme:
    """A random scheme with κ ≤ 5 and p̃ ≤ 10, chosen to be awkward for a solver.

    A third are sparse and a third have many tiny or capped charges. Half have a p̃ drawn on a
    log scale from 1e-4. Credits range from very scarce to more than can be used.

    Parameters
    ----------
    network : Network
        The roads and the demand.
    index : int
        Which scheme of the series, from 0.
    seed : int
        Which series.

    Returns
    -------
    Scheme
    """
    rng = np.random.default_rng([seed, index])
    charges = rng.uniform(0, 5, network.n_links)
    if index % 3 == 0:
        charges *= rng.random(network.n_links) < rng.uniform(0.0, 0.5)
    elif index % 3 == 1:
        charges = np.minimum(rng.exponential(rng.choice([0.03, 0.3, 3, 30]), network.n_links), 5)
    credits = rng.uniform(0.3, 1.3) * free_flow_credits(network, charges) or 1.0
    return Scheme(charges, credits, 10 ** rng.uniform(-4, 1) if index % 2 else rng.uniform(0, 10))


def design_row(design: Design) -> dict[str, Any]:
    """One design as a row of a table.

    Parameters
    ----------
    design : Design
        Its problem must have one `Perception`, and not classes of travellers.

    Returns
    -------
    dict
        Its settings and results, named as in `Design` and `Equilibrium`. Keys that end in ``_se``
        are standard errors, and ``optimal_benefit`` is the economic benefit at the system optimum.
    """
    problem, result = design.problem, design.equilibrium
    assert isinstance(problem.perception, Perception)
    row: dict[str, Any] = {
        "method": design.method,
        "beta": problem.perception.beta,
        "anchoring": problem.perception.anchoring,
        "weight": design.weight,
        "max_gap": design.max_gap,
        "seed": design.seed,
        "recommended_price": design.scheme.recommended_price,
    }
    for name in ("price", "price_gap", "economic_benefit", "traded_credits", "traded_value"):
        row |= {name: getattr(result, name), f"{name}_se": result.standard_error[name]}
    return row | {
        "gain_share": design.gain_share,
        "gain_share_se": float(result.error_of(problem.gain_share)),
        "objective": design.objective,
        "objective_se": float(result.error_of(lambda e: problem.objective(e, design.weight or 0))),
        "optimal_benefit": problem.benchmarks.system_optimum,
        "floored_share": result.floored_share,
        "loadings": design.loadings,
        "converged": design.converged,
    }


def design_and_row(problem: DesignProblem, **options: Any) -> tuple[Scheme, dict[str, Any]]:
    """`design_scheme` as a job for `run_all`, so that the worker also finds the standard errors.

    Parameters
    ----------
    problem : DesignProblem
        What to design.
    **options
        Passed to `tcslib.design_scheme`.

    Returns
    -------
    scheme : Scheme
        The scheme that was found.
    row : dict
        Its `design_row`.
    """
    design = design_scheme(problem, **options)
    return design.scheme, design_row(design)
