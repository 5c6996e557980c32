"""One iteration of simplicial decomposition: judge a fresh loading, and say where to load next."""

from typing import NamedTuple

import numpy as np

from .columns import Columns, Loading, add_columns, dot, mean_price, price_columns, sum_rows
from .costs import time_per_credit
from .jit import jit
from .master import solve_master
from .multiplier import Market, first_multiplier, market_residual, response
from .travel_time import Curves, time_and_slope

_MASTER_SHARE = 0.05  # The master problem is solved to this share of the gap.
_MOST_SECANT = 0.85


class Progress(NamedTuple):
    """What a loading shows about the flows and price that it was made at."""

    flow_residual: float
    market_residual: float
    excess: float
    scale: float  # of the gap
    secant: float  # how far to trust the secant method for the next price
    unit: float  # a price at which charges weigh about as much as time
    goal: float  # the residual that the master problem aims at


@jit
def judge(
    columns: Columns,
    loading: Loading,
    flows: np.ndarray,
    times: np.ndarray,
    prices: np.ndarray,
    curves: Curves,
    charges: np.ndarray,
    spread: np.ndarray,
    market: Market,
    before: Progress,
) -> tuple[float, ...]:
    """The fields of `Progress`, for a loading made at `flows` and the last `times` and `prices`.

    Where the loading is smooth it must give `flows` back. At a tie it cannot, as it sends
    everyone one way. Then the mixture's travellers must have next to nothing to gain, and a line
    search towards the loading must hardly move the flows.
    """
    time, price, total = times[len(prices) - 1], prices[-1], sum_rows(loading.flows)
    apart = curvature = 0.0
    for link in range(len(total)):
        apart += (total[link] - flows[link]) ** 2
        curvature += time_and_slope(curves, link, flows[link])[1] * (total[link] - flows[link]) ** 2
    distance = np.sqrt(apart / max(dot(total, total), 1e-300))
    excess, loaded_excess = (
        dot(flows, charges) - market.credits,
        dot(total, charges) - market.credits,
    )
    scale = max(dot(total, time), dot(total, spread), 0.01 * abs(loading.loss.sum()), 1e-300)
    scale /= market.stiffness if price > 0 else 1.0
    unit = before.unit
    if len(prices) == 1:
        unit = time_per_credit(total, np.maximum(time, spread), charges)
        unit /= columns.follow.max() if columns.follow.max() > 0 else 1.0
    if columns.size[0] == 0:
        unsettled = market_residual(market, price, loaded_excess)
        return max(distance, 1.0), unsettled, loaded_excess, scale, 0.0, unit, 1.0

    gap = price_columns(columns, loading, charges, times, prices)
    penalty = first_multiplier(market, price, unit, 0.0).penalty if price > 0 else 0.0
    step = gap / max(curvature + penalty * (loaded_excess - excess) ** 2, gap, 1e-300)
    smooth = max(distance, market_residual(market, price, loaded_excess))
    residual = min(smooth, max(np.sqrt(gap / scale), step * distance))
    goal = min(before.goal, residual, np.sqrt(gap / scale))
    secant = gap / (gap + curvature) if gap > curvature and goal < 0.7 * before.goal else 0.0
    unsettled = market_residual(market, price, excess)
    return residual, unsettled, excess, scale, min(secant, _MOST_SECANT), unit, goal


@jit
def advance(
    columns: Columns,
    loading: Loading,
    flows: np.ndarray,
    times: np.ndarray,
    prices: np.ndarray,
    curves: Curves,
    charges: np.ndarray,
    market: Market,
    progress: Progress,
    tol: float,
    step: float,
) -> float:
    """Add the judged loading's columns, and solve the master problem. Moves `flows` a `step` of
    the way to its mixture, and returns the price that has moved likewise."""
    latest, goal = len(prices) - 1, max(progress.goal, 0.5 * tol)
    add_columns(columns, loading, charges, latest)
    multiplier = first_multiplier(market, prices[latest], progress.unit, 0.0)
    mixture, price = solve_master(
        columns, curves, times[latest], market.credits, multiplier,
        _MASTER_SHARE * goal**2 * progress.scale, 0.2 * goal * response(market),
    )  # fmt: skip
    if multiplier.low < price < multiplier.high:
        # With little congestion the master's price merely bisects those of its columns, while
        # their mean is the secant method's. That is used only while it makes progress.
        reach = abs(price - prices[latest])
        price += min(max(progress.secant * (mean_price(columns, prices) - price), -reach), reach)
    for link in range(len(flows)):
        flows[link] = step * mixture[link] + (1 - step) * flows[link]
    return prices[latest] + step * (price - prices[latest])
