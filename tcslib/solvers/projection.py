"""The paper's dual gradient projection, (42) to (47)."""

from collections.abc import Callable

import numpy as np

from ..kernels.multiplier import Market, market_residual
from .solution import Solution, Step

# α_n = a/n. With this multiple of travel time per credit, over K, a × the slope of credit demand
# is above one on the benchmark networks, which steps of 1/n need to converge quickly.
_STEP = 10.0


def solve(
    at_price: Callable[[float, np.ndarray | None], Solution],
    free_flow_time: np.ndarray,
    market: Market,
    follow: float,
    price: float,
    step: float | None,
    tol: float,
    max_iterations: int,
) -> Solution:
    """Step 1 is ``at_price(price, previous flows)``: the flows' fixed point at one price.

    The stop rule is (46) with ε in proportion to α_n. With a fixed ε, the shrinking step would
    trip it whether or not the market had cleared.
    """
    history: list[Step] = []
    flows, loadings, credits = None, 0, market.credits
    while True:
        solution = at_price(price, flows)
        inner, flows = solution.history[-1], solution.flows.sum(axis=0)
        loadings += inner.loadings
        unsettled = market_residual(market, price, inner.excess_credits)
        history.append(Step(loadings, price, inner.excess_credits, max(inner.residual, unsettled)))
        if unsettled <= tol or len(history) >= max_iterations:
            return solution._replace(history=history)
        if step is None:
            used = inner.excess_credits + credits
            step = _STEP * (flows * free_flow_time).sum() / max(used, 1e-300) / follow / credits
        price = max(0.0, price + step / len(history) * inner.excess_credits)
