"""What can be said of a credit market before it is solved: can it clear, and how easily?"""

from ..errors import InfeasibleMarketError
from ..kernels.multiplier import ORDINARY_RESPONSE
from ..model.network import Network
from ..model.scheme import Scheme
from .times import least_total_cost, trip_time

# Demand alone makes a market ordinary if η × the mean trip's time is this share of the ordinary
# response, or more. A market that is a few times stiffer than assumed is still cleared well.
_ELASTIC_ENOUGH = 0.2


def least_credits(network: Network, scheme: Scheme) -> float:
    """The credits that all potential trips need on their least-charged routes."""
    return least_total_cost(network, scheme.charges)


def stiffness(network: Network, scheme: Scheme, finest: float) -> float:
    """How many times less than in an ordinary market the credits used respond to the price.

    A price saves credits in two ways. It deters trips, by about η × the mean trip's time for a
    relative change of one. It also moves trips to less charged routes, which can save only the
    credits beyond the least needed. Where both are small, a tiny excess goes with a large error in
    the price, and the market must be cleared that much more finely.

    `finest` is the smallest response that the solver can measure.
    """
    by_trips = network.elasticity * trip_time(network)
    if by_trips > _ELASTIC_ENOUGH * ORDINARY_RESPONSE:
        return 1.0
    by_routes = abs(1 - least_credits(network, scheme) / scheme.credits)
    response = by_routes + (1 / _ELASTIC_ENOUGH) * by_trips  # Scaled to meet the case above.
    return max(ORDINARY_RESPONSE / max(response, finest), 1.0)


def marginal_share(network: Network, scheme: Scheme) -> float:
    """Roughly the least share of travellers that the credits allow off the least-charged routes.

    It is the spare credits, over what it would cost to send everybody over the dearest link. Where
    it is small, the price is set by the far tail of beliefs.
    """
    needed = 0.0 if network.elasticity > 0 else least_credits(network, scheme)
    for_everybody = max(network.demand.sum() * scheme.charges.max(), scheme.credits)
    return max(float((scheme.credits - needed) / for_everybody), 1e-12)


def too_few_credits(why: str, needed: float, issued: float, cure: str) -> InfeasibleMarketError:
    """The error for a market that cannot clear. `why` is a sentence that leads up to `needed`."""
    return InfeasibleMarketError(
        f"No price clears the market. {why} {needed:,.9g} credits, and {issued:,.9g} were issued. "
        f"Issue more credits, {cure}.",
        needed,
        issued,
    )
