"""Marginal-cost tolls counted in credits: the baseline against which a design is judged."""

from .. import checks
from ..model.scheme import Scheme
from ..solvers.replicates import solved
from ..solvers.result import Equilibrium
from ..solvers.times import external_costs
from .problem import DesignProblem
from .search import Search

# The recommendation meets the price in a few rounds. This only stops one that does not.
_MOST_ROUNDS = 20


def plain_tolls(problem: DesignProblem, seed: int = 0) -> Equilibrium:
    """The equilibrium under marginal-cost tolls, counted in credits.

    The tolls are counted so that the price is near p̃_max. K is what the system optimum uses, or a
    little more if that would leave nobody a choice. The market's own price is recommended.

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
    search = Search(problem, checks.whole("seed", seed))
    scheme = toll_scheme(problem)
    scheme = scheme.replace(credits=max(scheme.credits, search.pinning_credits(scheme)))
    for _ in range(_MOST_ROUNDS):
        result = solved(search.report, scheme)
        if search.clear_gap(result) <= 0 or search.price_ignored:
            break
        # Recommend the price that travellers believed on average, which is what cleared the market.
        believed = search.believed_price(scheme.recommended_price, result.price)
        scheme = scheme.replace(recommended_price=believed)
    return result


def toll_scheme(problem: DesignProblem) -> Scheme:
    """Marginal-cost tolls at a price of p̃_max, with the credits that the system optimum uses."""
    flows = problem.optimum.link_flows
    charges = external_costs(problem.network, flows) / problem.max_price
    used = float((charges * flows).sum())
    return Scheme(charges, credits=used or 1.0, recommended_price=problem.max_price)
