"""Link travel times (48), the demand function (49) and economic benefit (50)."""

from typing import NamedTuple

import numpy as np

from .jit import inline, jit


class Curves(NamedTuple):
    """Travel time by link: ``base + delay * ((flow + background) * per_capacity) ** power``."""

    base: np.ndarray
    delay: np.ndarray
    per_capacity: np.ndarray
    power: np.ndarray
    background: np.ndarray  # what other links' flows count for on this one


@inline
def time_and_slope(curves: Curves, link: int, flow: float) -> tuple[float, float]:
    """One link's travel time and its derivative in flow."""
    load = max(flow + curves.background[link], 0.0) * curves.per_capacity[link]
    power = curves.power[link]
    if power == 4.0:
        rise = load * load * load
    elif power == 1.0:
        rise = 1.0
    else:
        # A power below one has an infinite slope at zero flow.
        rise = max(load, 1e-14) ** (power - 1.0)
    rise *= curves.delay[link]
    return curves.base[link] + rise * load, rise * power * curves.per_capacity[link]


@jit
def times_and_slopes(curves: Curves, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`time_and_slope` of every link."""
    time, slope = np.empty(len(curves.base)), np.empty(len(curves.base))
    for link in range(len(time)):
        time[link], slope[link] = time_and_slope(curves, link, flow[link])
    return time, slope


@jit
def time_per_credit(flow: np.ndarray, time: np.ndarray, charges: np.ndarray) -> float:
    """The scale of prices: the one at which charges best match travel times where traffic is."""
    least = 0.01 * flow.mean()
    floor = 0.01 * time.mean()
    matched = square = 0.0
    for link in range(len(charges)):
        matched += (flow[link] + least) * charges[link] * (time[link] + floor)
        square += (flow[link] + least) * charges[link] ** 2
    return matched / square if matched > 0 and square > 0 else 1.0


@inline
def respond(demand: float, elasticity: float, cost: float) -> tuple[float, float]:
    """Trips made at an expected `cost`, and the surplus they lose against free travel.

    The loss is the integral of trips over cost, so its derivative is the number of trips.
    Trips never exceed `demand`, as (3) requires, even where the expected cost is negative.
    """
    if elasticity == 0.0 or cost <= 0.0:
        return demand, demand * cost
    forgone = -np.expm1(-elasticity * cost)
    return demand * (1.0 - forgone), demand * forgone / elasticity


def user_benefit(demand: np.ndarray, elasticity: float, trips: np.ndarray) -> np.ndarray:
    """Area under the inverse demand curve, by pair. Fixed demand has no finite one: zero."""
    if elasticity == 0:
        return np.zeros_like(trips)
    return trips * (1 - np.log(np.maximum(trips / demand, 1e-300))) / elasticity


@jit
def mean_costs(
    times: np.ndarray, price: float, anchor: np.ndarray, follow: np.ndarray, charges: np.ndarray
) -> np.ndarray:
    """[class, link] the mean perceived cost."""
    mean = np.empty((len(anchor), len(charges)))
    for row in range(len(anchor)):
        for link in range(len(charges)):
            cost = times[link] + (anchor[row] + follow[row] * price) * charges[link]
            mean[row, link] = cost if cost < 1e30 else 1e30  # Route costs must fit in float32.
    return mean
