"""How an equilibrium moves with the scheme, by the implicit function theorem."""

from typing import NamedTuple

import numpy as np

from .. import checks
from ..errors import InputError
from ..kernels.costs import times_and_slopes
from ..kernels.lanes import LANES
from ..limits import MAX_GRADIENT_LINKS, MAX_PAIR_LINKS, check_size
from ..model.network import Network
from ..model.perception import Perception, Travellers
from ..solvers.probit.decomposition import MixedRoutes
from ..solvers.probit.sampled import SampledLoader
from ..solvers.result import Equilibrium
from ..solvers.times import curves
from .response import response_of


class Sensitivities(NamedTuple):
    """Derivatives in each link's charge and, last, in the recommended price."""

    economic_benefit: np.ndarray  # [link + 1]
    price: np.ndarray  # [link + 1]
    link_flows: np.ndarray  # [link, link + 1]


class Local(NamedTuple):
    """Derivatives in the chosen charges, p̃ and p, with the price p held free of the market."""

    benefit: np.ndarray
    credits: np.ndarray
    flows: np.ndarray  # [link, variable]
    # Gauss-Newton: benefit is concave in flows and trips, which are taken as linear.
    curvature: np.ndarray


def check_differentiable(network: Network, perception: Travellers | None) -> Perception:
    """Refuse what `linearise` cannot do."""
    cure = 'Design with method="genetic".'
    if not isinstance(perception, Perception):
        raise InputError(f"Sensitivities need a scheme and one Perception, not classes. {cure}")
    check_size("For sensitivities, the number of links", network.n_links, MAX_GRADIENT_LINKS, cure)
    size = network.n_links * network.n_pairs
    check_size("For sensitivities, links × pairs", size, MAX_PAIR_LINKS, cure)
    return perception


def linearise(result: Equilibrium, charged: np.ndarray) -> Local:
    """Costs two loadings, and dense algebra in the number of links."""
    network, scheme = result.network, result.scheme
    belief = check_differentiable(network, result.perception)
    assert scheme is not None
    shape, flow, trips = curves(network), result.link_flows, result.trips
    time, slope = times_and_slopes(shape, flow)
    routes = result._solution.routes
    if isinstance(routes, MixedRoutes):
        loader = routes.make_loader()
    else:
        loader = SampledLoader(network, scheme, belief, result.draws or LANES, (0,))
    response = response_of(loader, (time, result.price))

    charges, recommended, theta = scheme.charges, scheme.recommended_price, belief.anchoring
    deviation = (belief.beta * recommended) ** 0.5 * (belief.about == "price")
    believed = theta * recommended + (1 - theta) * result.price

    def direct(by_mean: np.ndarray, by_spread: np.ndarray) -> np.ndarray:
        along_mean, along_spread = by_mean @ charges, by_spread @ charges
        return np.column_stack(
            [
                believed * by_mean[:, charged] + deviation * by_spread[:, charged],
                theta * along_mean + deviation / max(2 * recommended, 1e-300) * along_spread,
                (1 - theta) * along_mean,
            ]
        )

    flows = np.linalg.solve(
        np.eye(network.n_links) - response.flow_by_mean * slope,
        direct(response.flow_by_mean, response.flow_by_spread),
    )
    benefit = -(time + flow * slope) @ flows
    curvature = flows.T @ (((shape.power + 1) * slope)[:, None] * flows)
    if network.elasticity > 0:
        made = direct(response.trips_by_mean, response.trips_by_spread)
        made += (response.trips_by_mean * slope) @ flows
        trips = np.maximum(trips, 1e-100)
        benefit -= np.log(trips / network.demand) / network.elasticity @ made
        curvature += made.T @ (made / (network.elasticity * trips[:, None]))
    credits = charges @ flows
    credits[:-2] += flow[charged]
    return Local(benefit, credits, flows, curvature)


def sensitivities(result: Equilibrium) -> Sensitivities:
    """Derivatives of a credit equilibrium, with the price moving to keep the market clear.

    They are exact in closed form and estimated from the result's draws otherwise. At a price of
    zero they are those of a market that stays slack.
    """
    checks.instance("result", result, Equilibrium)
    local = linearise(result, np.arange(result.network.n_links))
    binds = result.price > 0 and local.credits[-1] < 0
    price = -local.credits[:-1] / local.credits[-1] if binds else np.zeros(len(local.credits) - 1)
    return Sensitivities(
        local.benefit[:-1] + local.benefit[-1] * price,
        price,
        local.flows[:, :-1] + np.outer(local.flows[:, -1], price),
    )
