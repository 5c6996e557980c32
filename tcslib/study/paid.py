"""The reading of the paper with no fitted parameter: routes on p̃, trips on what is paid.

Routes follow Proposition 1 to the letter. A pair's trips respond to the mean of t + p·κ over the
routes taken, so the market price p clears the market through the number of trips alone.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..cautions import warn
from ..errors import ConvergenceWarning, InputError
from ..kernels.demand import trips_made, user_benefit
from ..model.network import Network
from ..model.perception import Perception
from ..model.scheme import Scheme
from ..solvers.equilibrium import equilibrium_at_price


class PaidEquilibrium(NamedTuple):
    """Its fields mean what they do in `Equilibrium`."""

    price: float
    economic_benefit: float
    link_flows: np.ndarray
    total_demand: float
    credits_used: float
    floored_share: float
    converged: bool


def paid_equilibrium(
    network: Network,
    scheme: Scheme,
    beta: float,
    draws: int | None = None,
    seed: int = 0,
    price: float | None = None,
    max_iterations: int = 60,
) -> PaidEquilibrium:
    """Assign the trips, let trips and price answer the costs found, and repeat.

    With a `price`, the market is held at it and need not clear.
    """
    if not network.elasticity:
        raise InputError("This reading prices credits through lost trips. Give an elasticity.")
    trips, step, residual = network.demand, 1.0, np.inf
    for _ in range(max_iterations):
        fixed = network.replace(demand=trips, elasticity=0.0)
        routes = equilibrium_at_price(fixed, scheme, Perception(beta, 1.0), 0.0, draws, seed)
        means = routes.od
        time, credits = means.time.to_numpy(), means.credits_used.to_numpy()
        paid = _clearing_price(network, time, credits, scheme.credits) if price is None else price
        change = _trips(network, time + paid * credits) - trips
        before, residual = residual, abs(change).sum() / trips.sum()
        if converged := bool(residual <= routes.tol and routes.converged):
            break
        step *= 0.6 if residual > 0.7 * before else 1.0
        trips = trips + step * change
    else:
        message = f"The trips did not settle in {max_iterations} iterations. Raise max_iterations."
        warn(message, ConvergenceWarning)
    worth = user_benefit(network.demand, network.elasticity, routes.class_trips).sum()
    return PaidEquilibrium(
        paid,
        float(worth - routes.total_travel_time),
        routes.link_flows,
        routes.total_demand,
        routes.credits_used,
        routes.floored_share,
        converged,
    )


def _trips(network: Network, cost: np.ndarray) -> np.ndarray:
    return trips_made(network.demand, network.elasticity, cost)


def _clearing_price(
    network: Network, time: np.ndarray, credits: np.ndarray, issued: float
) -> float:
    def excess(price: float) -> float:
        return float(_trips(network, time + price * credits) @ credits - issued)

    high = 1.0
    while excess(high) > 0:
        high *= 2
    return float(brentq(excess, 0, high)) if excess(0) > 0 else 0.0
