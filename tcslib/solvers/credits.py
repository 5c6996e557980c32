"""What can be said of a credit market before it is solved: can it clear, and how easily?"""

from ..errors import InfeasibleMarketError
from ..kernels.multiplier import ORDINARY_RESPONSE
from ..kernels.shortest import all_or_nothing
from ..model.network import Network
from ..model.scheme import Scheme
from .times import trip_time


def least_credits(network: Network, scheme: Scheme) -> float:
    """The credits that all potential trips need on their least-charged routes."""
    _, trips, least = all_or_nothing(network.graph, scheme.charges.copy(), network.demand, 0.0)
    return float((trips * least).sum())


def stiffness(network: Network, scheme: Scheme, finest: float) -> float:
    """`Market.stiffness`, for a solver that can tell apart a share `finest` of the credits.

    When demand hardly responds, the price acts only on the credits beyond the least needed.
    """
    elastic = network.elasticity * trip_time(network)
    if elastic > 0.2 * ORDINARY_RESPONSE:
        return 1.0
    beyond = abs(1 - least_credits(network, scheme) / scheme.credits)
    return max(ORDINARY_RESPONSE / max(beyond + 5 * elastic, finest), 1.0)


def marginal_share(network: Network, scheme: Scheme) -> float:
    """Roughly the least share of travellers that the credits allow off the least-charged routes.

    Where it is small, the price is set by the far tail of beliefs.
    """
    spare = scheme.credits - (0.0 if network.elasticity else least_credits(network, scheme))
    whole = max(network.demand.sum() * scheme.charges.max(), scheme.credits)
    return max(float(spare / whole), 1e-12)


def too_few_credits(why: str, needed: float, issued: float, cure: str) -> InfeasibleMarketError:
    return InfeasibleMarketError(
        f"No price clears the market. {why} {needed:,.9g} credits, and {issued:,.9g} were issued. "
        f"Issue more credits, {cure}.",
        needed,
        issued,
    )
