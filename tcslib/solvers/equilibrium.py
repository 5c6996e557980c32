"""The equilibrium solvers."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import checks
from ..errors import ConvergenceWarning, InputError
from ..kernels.costs import times_and_slopes, user_benefit
from ..kernels.shortest import all_or_nothing
from ..model.network import Network
from ..model.perception import Travellers
from ..model.scheme import Scheme, aligned
from . import market
from .deterministic import gradient_projection as deterministic
from .market import Model
from .result import Equilibrium
from .solution import Solution
from .times import curves


def user_equilibrium(
    network: Network, tol: float = 1e-10, max_iterations: int = 500
) -> Equilibrium:
    """Wardrop's equilibrium with no scheme, to a relative gap of `tol`."""
    return _no_scheme(network, False, tol, max_iterations)


def system_optimum(network: Network, tol: float = 1e-10, max_iterations: int = 500) -> Equilibrium:
    """The flows and trips that maximise economic benefit, to a relative gap of `tol`."""
    return _no_scheme(network, True, tol, max_iterations)


def credit_equilibrium(
    network: Network,
    scheme: Scheme,
    perception: Travellers,
    draws: int | None = None,
    seed: int = 0,
    tol: float | None = None,
    *,
    method: str = "fast",
    start_price: float | None = None,
    step: float | None = None,
    max_iterations: int = 500,
) -> Equilibrium:
    """The flows, trips and credit price at which route choice and the market both settle.

    Parameters
    ----------
    perception
        A `Perception`, or a list of `TravellerClass`.
    draws
        Monte Carlo draws, rounded up to a multiple of 32. If not given, a network whose pairs
        have at most two routes is solved in closed form and any other with 1,024 draws.
        With β = 0 nothing is drawn.
    seed
        The same seed gives the same result, on any number of threads.
    tol
        The residual to reach: by default 1e-3 when sampled, 1e-7 in closed form, and a relative
        gap of 1e-10 when β = 0.
    method
        ``"fast"``, or ``"paper"`` for the dual gradient projection (42)-(47).
    start_price
        By default 0, or the paper's 5 for its method.
    step
        The a of the paper's step sizes α_n = a/n. By default it is scaled to the network.

    Raises
    ------
    InfeasibleMarketError
        If no price can clear the market.
    """
    model, scheme = _model(network, scheme, perception, draws, seed, tol, max_iterations)
    paper = checks.choice("method", method, ["fast", "paper"]) == "paper"
    price = 5.0 * paper if start_price is None else checks.number("start_price", start_price)
    if paper:
        step = None if step is None else checks.number("step", step, above=True)
        return run(partial(market.solve_by_projection, price=price, step=step), model, scheme)
    if step is not None:
        raise InputError('step belongs to the paper\'s algorithm. Pass method="paper" with it.')
    return run(partial(market.solve, price=price), model, scheme)


def equilibrium_at_price(
    network: Network,
    scheme: Scheme,
    perception: Travellers,
    price: float,
    draws: int | None = None,
    seed: int = 0,
    tol: float | None = None,
    *,
    max_iterations: int = 500,
) -> Equilibrium:
    """Like `credit_equilibrium`, but at a given `price`, whether or not that clears the market.

    Its `credits_used` is the demand for credits at that price.
    """
    model, scheme = _model(network, scheme, perception, draws, seed, tol, max_iterations)
    solver = partial(market.solve, price=checks.number("price", price), clears=False)
    return run(solver, model, scheme)


def all_or_nothing_benefit(network: Network) -> float:
    """EB_min of (55): the economic benefit when all plan their trips for empty roads."""
    checks.instance("network", network, Network)
    shape = curves(network)
    flow, trips, _ = all_or_nothing(network.graph, shape.base, network.demand, network.elasticity)
    time = (flow * times_and_slopes(shape, flow)[0]).sum()
    return float(user_benefit(network.demand, network.elasticity, trips).sum() - time)


def free_flow_credits(network: Network, charges: np.ndarray) -> float:
    """The credits that all potential trips would use on their free-flow shortest routes."""
    checks.instance("network", network, Network)
    flow, *_ = all_or_nothing(network.graph, curves(network).base, network.demand, 0.0)
    return float((flow * network.per_link("charges", charges)).sum())


def marginal_cost_tolls(network: Network) -> np.ndarray:
    """The delay that one more vehicle causes others on each link, at the system optimum."""
    flow = system_optimum(network).link_flows
    return np.maximum(flow, 0) * times_and_slopes(curves(network), flow)[1]


def run(
    solver: Callable[[Model, Scheme], Solution], model: Model, scheme: Scheme, stream: int = 0
) -> Equilibrium:
    """Solve on one stream of the model's seed, and warn if that does not converge."""
    solution = solver(model._replace(seed=(model.seed[0], stream)), scheme)
    if model.anchoring == 1:  # A market that only just clears may not on other draws.
        solver = partial(market.solve, price=solution.price, clears=False)
    again = partial(run, solver, model, scheme) if model.kind == "sampled" else None
    return _checked(wrap(model, scheme, solution, again))


def wrap(
    model: Model,
    scheme: Scheme,
    solution: Solution,
    replicate: Callable[[int], Equilibrium] | None = None,
) -> Equilibrium:
    """A solver's output as a result."""
    how = model.kind, model.draws, model.tol
    return Equilibrium(model.network, scheme, model.travellers, *how, solution, replicate)


def _model(
    network: Network,
    scheme: Scheme,
    perception: Travellers,
    draws: int | None,
    seed: int,
    tol: float | None,
    max_iterations: int,
) -> tuple[Model, Scheme]:
    seeds = (checks.whole("seed", seed),)
    model = market.choose_model(network, perception, draws, seeds, tol, max_iterations)
    return model, aligned(scheme, network)


def _no_scheme(network: Network, marginal: bool, tol: float, max_iterations: int) -> Equilibrium:
    checks.instance("network", network, Network)
    tol = checks.number("tol", tol, above=True)
    free = deterministic.Tolls(checks.amounts("charges", 0.0, network.n_links))
    most = checks.whole("max_iterations", max_iterations, 1)
    solution = deterministic.solve(network, curves(network, marginal), free, tol, most)
    return _checked(Equilibrium(network, None, None, "deterministic", None, tol, solution))


def _checked(result: Equilibrium) -> Equilibrium:
    if not result.converged:
        warnings.warn(
            f"The solver did not converge: its residual is {result.residual:.2g} after "
            f"{result.iterations} iterations, and tol is {result.tol:g}. Raise max_iterations or "
            "tol; a sampled result cannot resolve less than about 1e-4.",
            ConvergenceWarning,
            stacklevel=4,
        )
    return result
