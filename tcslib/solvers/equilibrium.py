"""The equilibrium solvers."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import checks
from ..errors import InfeasibleMarketError, InputError
from ..kernels.costs import time_per_credit, user_benefit
from ..kernels.lanes import LANES
from ..kernels.multiplier import Market
from ..kernels.shortest import all_or_nothing
from ..model.network import Network
from ..model.perception import Travellers
from ..model.scheme import Scheme, aligned
from . import market
from .cautions import checked, warn_of_model
from .credits import marginal_share
from .deterministic import gradient_projection as deterministic
from .market import Model
from .result import Equilibrium
from .solution import Solution
from .times import Diagonalisation, curves, external_costs, link_times

# In origins × links, a network whose replicates take a quarter of the draws; and in origins ×
# links × draws, a loading of a few milliseconds.
_LARGE, _QUICK = 100_000, 4_000_000
_MOST_DEFAULT_DRAWS = 65_536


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
        have at most two routes is solved in closed form and any other with 1,024 draws,
        or more on a small network whose credits are near the least feasible.
        With β = 0 nothing is drawn.
    seed
        The same seed gives the same result, on any number of threads.
    tol
        The residual to reach: by default 1e-3 when sampled, 1e-7 in closed form, and a relative
        gap of 1e-10 when β = 0.
    method
        ``"fast"``, or ``"paper"`` for the dual gradient projection (42)-(47).
    start_price
        By default 0. For the paper's method it is 5, times the power of ten nearest to the
        network's time per credit.
    step
        The a of the paper's step sizes α_n = a/n. By default it is scaled to the network.

    Raises
    ------
    InfeasibleMarketError
        If no price can clear the market.
    """
    model, scheme = _model(network, scheme, perception, draws, seed, tol, max_iterations)
    paper = checks.choice("method", method, ["fast", "paper"]) == "paper"
    if start_price is not None:
        price = checks.number("start_price", start_price)
    else:
        price = _paper_start(network, scheme) if paper else 0.0
    if draws is None and model.kind == "sampled":
        model = model._replace(draws=_enough_draws(network, scheme))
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
    empty = curves(network).base
    flow, trips, _ = all_or_nothing(network.graph, empty, network.demand, network.elasticity)
    time = (flow * link_times(network, flow)).sum()
    return float(user_benefit(network.demand, network.elasticity, trips).sum() - time)


def free_flow_credits(network: Network, charges: np.ndarray) -> float:
    """The credits that all potential trips would use on their free-flow shortest routes."""
    checks.instance("network", network, Network)
    flow, *_ = all_or_nothing(network.graph, curves(network).base, network.demand, 0.0)
    return float((flow * network.per_link("charges", charges)).sum())


def marginal_cost_tolls(network: Network) -> np.ndarray:
    """The delay that one more vehicle causes others on each link, at the system optimum."""
    return external_costs(network, system_optimum(network).link_flows)


def run(
    solver: Callable[[Model, Scheme], Solution], model: Model, scheme: Scheme, stream: int = 0
) -> Equilibrium:
    """Solve on one stream of the model's seed, and warn if that does not converge."""
    solution = solver(model._replace(seed=(model.seed[0], stream)), scheme)
    result = checked(with_replicates(solver, model, scheme, solution))
    return result if stream else warn_of_model(result, solution)


def with_replicates(
    solver: Callable[..., Solution], model: Model, scheme: Scheme, solution: Solution
) -> Equilibrium:
    """`solution` as a result that can repeat `solver` on other draws."""
    again = partial(_replicate, solver, model, scheme, solution.price)
    return wrap(model, scheme, solution, again if model.kind == "sampled" else None)


def _replicate(
    solver: Callable[..., Solution], model: Model, scheme: Scheme, price: float, stream: int
) -> Equilibrium:
    """The solve that ended at `price`, on other draws."""
    network, draws = model.network, model.draws or 0
    if network.n_links * len(network.graph.origin) > _LARGE and draws >= 4 * LANES:
        model = model._replace(draws=draws // (4 * LANES) * LANES)
    held = partial(market.solve, price=price, clears=False)
    if model.anchoring == 1:
        solver = held
    elif stream % 2 and getattr(solver, "keywords", {}).get("clears", True):
        # Half come from above, so that a price which `tol` hardly pins down shows as scatter.
        solver = partial(solver, price=2 * price)
    try:
        return run(solver, model, scheme, stream)
    except InfeasibleMarketError:  # A market that only just clears may not on other draws.
        return run(held, model, scheme, stream)


def _enough_draws(network: Network, scheme: Scheme) -> int:
    """The default, doubled until about 64 of them set the price, while that takes little time."""
    draws, work = market.DEFAULT_DRAWS, network.n_links * len(network.graph.origin)
    if work * draws < _QUICK:
        share = marginal_share(network, scheme)
        while draws * share < 64 and work * draws < _QUICK and draws < _MOST_DEFAULT_DRAWS:
            draws *= 2
    return draws


def _paper_start(network: Network, scheme: Scheme) -> float:
    """Steps of 1/n do not get far, so the paper's start must be in the network's own units."""
    empty = curves(network).base
    flow, *_ = all_or_nothing(network.graph, empty, network.demand, 0.0)
    return 5.0 * 10.0 ** round(np.log10(time_per_credit(flow, empty, scheme.charges)))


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
    solution = deterministic.solve(
        network, Diagonalisation(network, marginal), free, Market(0.0), tol, most
    )
    return warn_of_model(
        checked(Equilibrium(network, None, None, "deterministic", None, tol, solution)), solution
    )
