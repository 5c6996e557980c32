"""Marginal-cost tolls counted in credits: the baseline against which a design is judged."""

from .. import checks
from ..model.scheme import Scheme
from ..solvers.market import WarmStart
from ..solvers.replicates import Method, solved
from ..solvers.result import Equilibrium
from ..solvers.times import external_costs
from .problem import DesignProblem
from .search import PRICE_ERROR, Search

# The recommendation meets the price in a few rounds. This only stops one that does not.
_MOST_ROUNDS = 20


def plain_tolls(problem: DesignProblem, seed: int = 0) -> Equilibrium:
    """The equilibrium under marginal-cost tolls, counted in credits.

    The tolls are counted so that the price is near p̃_max. K is what the system optimum uses, and
    the market's own price is recommended.

    Parameters
    ----------
    problem : DesignProblem
        Its K, cap, links and tariffs play no part.
    seed : int
        The draws are those that a design with this seed is reported from.

    Returns
    -------
    Equilibrium
        Pass it to `problem.gain_share` to compare it with a design.

    Examples
    --------
    Travellers who judge the price rightly are led to the system optimum.

    >>> import tcslib as tcs
    >>> problem = tcs.DesignProblem(tcs.toy_network(), tcs.Perception(beta=0))
    >>> round(problem.gain_share(tcs.plain_tolls(problem)), 3)
    1.0
    """
    checks.instance("problem", problem, DesignProblem)
    model = Search(problem, checks.whole("seed", seed)).report
    scheme = toll_scheme(problem)
    flows = problem.optimum.link_flows
    for _ in range(_MOST_ROUNDS):
        recommended = scheme.recommended_price
        result = solved(model, scheme, Method(price=recommended, warm=WarmStart(flows)))
        if result.price_gap <= PRICE_ERROR * model.tol * recommended or model.anchoring == 1:
            break
        # Recommend the price that travellers believed on average, which is what cleared the market.
        believed = model.anchoring * recommended + (1 - model.anchoring) * result.price
        scheme = scheme.replace(recommended_price=believed)
        flows = result.link_flows
    return result


def toll_scheme(problem: DesignProblem) -> Scheme:
    """Marginal-cost tolls at a price of p̃_max, with the credits that the system optimum uses."""
    flows = problem.optimum.link_flows
    charges = external_costs(problem.network, flows) / problem.max_price
    used = float((charges * flows).sum())
    return Scheme(charges, credits=used or 1.0, recommended_price=problem.max_price)
