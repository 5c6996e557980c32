"""Whether a market pins its price down.

It does not where the credits used are all that were issued, and stay so when the price changes.
That happens if travellers ignore the price, or if demand is fixed and nobody is near to changing
route.
"""

from ..solvers import market
from ..solvers.credits import least_credits
from ..solvers.model import choose_model
from ..solvers.result import Equilibrium
from ..solvers.size import MEDIUM, size

# The prices that are tried, as shares of the one found.
_LOWER = 0.95
_HIGHER = 1.05
# A larger network has so many travellers near changing route that few draws find some.
_FEW_DRAWS = 64
# Sampled route costs are float32, so sums of credits agree to this share at best.
_ROUNDING = 1e-7


def any_price_clears(result: Equilibrium, seed: int) -> bool:
    """Whether a range of prices clears the market of `result`, which was solved with `seed`."""
    network = result.network
    scheme = result.scheme
    assert scheme is not None and result.perception is not None
    if result.credits_used < (1 - max(result.tol, _ROUNDING)) * scheme.credits:
        return False  # A slack market clears at zero alone.

    draws = result.draws
    if draws and size(network) > MEDIUM:
        draws = min(draws, _FEW_DRAWS)
    model = choose_model(network, result.perception, draws, seed=(seed, 0), tol=result.tol)
    if model.anchoring == 1:
        return True
    if network.elasticity > 0:  # A higher price always deters some trips.
        return False
    avoidable = scheme.credits - least_credits(network, scheme)
    if avoidable <= _ROUNDING * scheme.credits:
        return True
    if result.price == 0:
        return False

    def used_at(share: float) -> float:
        warm = market.WarmStart(result.link_flows)
        solution = market.solve_at_price(model, scheme, share * result.price, warm)
        return float((solution.flows @ scheme.charges).sum())

    used = used_at(1.0)
    unchanged = result.tol * avoidable
    return any(abs(used_at(share) - used) <= unchanged for share in (_LOWER, _HIGHER))
