"""The merit function, by which the gradient method compares points whose markets may not clear.

It is the Lagrangian plus an ℓ1 penalty on the market's imbalance, in gain shares::

    penalty × |p̃ − p| − gain share + multiplier × excess + weight × imbalance

Less is better. See Nocedal and Wright, Numerical Optimization (2006), section 15.4.
"""

import numpy as np

from ..solvers.result import Equilibrium
from .search import Search
from .step import Goal, Point

# The weight on the imbalance: a share of the multiplier, since that is only an estimate, and a
# constant in gain shares, since it may be zero.
_IMBALANCE_SHARE = 0.3
_IMBALANCE_CONSTANT = 0.1
# An equilibrium whose residual is over this many times `tol` is too rough to compare.
_TOO_ROUGH = 10


def merit(
    search: Search, goal: Goal, point: Point, result: Equilibrium, multiplier: float = 0.0
) -> float:
    """The merit of `point`, whose equilibrium at its own price is `result`."""
    if result.residual > _TOO_ROUGH * result.tol:
        return np.inf
    for_market = market_term(point, search.excess(point, result), multiplier)
    return goal.penalty * point.gap - search.problem.gain_share(result) + for_market


def market_term(point: Point, excess: float, multiplier: float) -> float:
    """The market's part of the merit. Credits to spare are an imbalance only at a price above 0."""
    imbalance = abs(excess) if point.price > 0 else max(excess, 0.0)
    weight = _IMBALANCE_SHARE * abs(multiplier) + _IMBALANCE_CONSTANT
    return multiplier * excess + weight * imbalance
