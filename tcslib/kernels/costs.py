"""What a link costs a traveller who also pays for credits."""

import numpy as np

from .jit import jit

# Empty links, and links of no time, count as having this share of the mean flow or time.
_TRACE = 0.01
# Route costs are summed in float32, which overflows above 3e38.
_HIGHEST_COST = 1e30


@jit
def mean_costs(
    times: np.ndarray, price: float, anchor: np.ndarray, follow: np.ndarray, charges: np.ndarray
) -> np.ndarray:
    """The mean perceived cost [class, link]: t + (θ·p̃ + (1 − θ)·p)·κ.

    `times` and `charges` are [link]. `anchor` is θ·p̃ and `follow` is 1 − θ. Both are [class], and
    are divided by the class's value of time.
    """
    mean = np.empty((len(anchor), len(charges)))
    for kind in range(len(anchor)):
        believed_price = anchor[kind] + follow[kind] * price
        for link in range(len(charges)):
            cost = times[link] + believed_price * charges[link]
            mean[kind, link] = cost if cost < _HIGHEST_COST else _HIGHEST_COST
    return mean


@jit
def time_per_credit(flow: np.ndarray, time: np.ndarray, charges: np.ndarray) -> float:
    """The scale of prices: the price at which charges weigh about as much as travel time.

    It is the least-squares fit of price × charge to time, Σ v·κ·t / Σ v·κ², with the links weighed
    by their flow v. All three arrays are [link].
    """
    least_flow = _TRACE * flow.mean()
    least_time = _TRACE * time.mean()
    charge_by_time = 0.0
    charge_squared = 0.0
    for link in range(len(charges)):
        weight = flow[link] + least_flow
        charge_by_time += weight * charges[link] * (time[link] + least_time)
        charge_squared += weight * charges[link] ** 2
    if charge_by_time > 0 and charge_squared > 0:
        return charge_by_time / charge_squared
    return 1.0
