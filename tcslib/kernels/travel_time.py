"""The travel-time function (48).

Every solver, derivative and optimiser takes travel times from this file. To change the function,
rewrite `delay_and_slope`, as docs/layout.md shows. `tcslib.solvers.formulas` refuses to solve if
the new one is not what its docstring asks for.
"""

from typing import NamedTuple

import numpy as np

from .jit import formula, inline, jit


@formula
def delay_and_slope(ratio: float, scale: float, power: float) -> tuple[float, float]:
    """The time that congestion adds to a link, and its derivative in `ratio`.

    This is the function of the Bureau of Public Roads (BPR): scale × ratio ** power. Any other
    must be zero on an empty road, must never fall, and must be proportional to `scale`.

    Parameters
    ----------
    ratio
        Flow over capacity, zero or more.
    scale
        The link's free-flow time, times its parameter b.
    power
        The link's parameter of that name, which says how sharply delay rises.
    """
    if power == 4.0:  # The usual case, for which multiplying is several times as fast.
        lower_power = ratio * ratio * ratio
    elif power == 1.0:
        lower_power = 1.0
    else:  # A power below one has an infinite slope at zero flow, so stay just above zero.
        lower_power = max(ratio, 1e-14) ** (power - 1.0)
    secant = lower_power * scale
    return secant * ratio, secant * power


# The rest of this file applies that formula to a network's links. It needs no change.


class Curves(NamedTuple):
    """Each link's travel time as a function of its flow. All arrays are [link]."""

    base: np.ndarray  # the time on an empty road, with any fixed cost
    scale: np.ndarray  # zero for a link that never congests
    per_capacity: np.ndarray  # 1 / capacity
    power: np.ndarray
    background: np.ndarray  # what other links' flows count for on this one


@inline
def time_and_slope(curves: Curves, link: int, flow: float) -> tuple[float, float]:
    """One link's travel time, and its derivative in flow."""
    per_capacity = curves.per_capacity[link]
    ratio = max(flow + curves.background[link], 0.0) * per_capacity
    delay, slope = delay_and_slope(ratio, curves.scale[link], curves.power[link])
    return curves.base[link] + delay, slope * per_capacity


@jit
def times_and_slopes(curves: Curves, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`time_and_slope` of every link. `flow` and both results are [link]."""
    time = np.empty(len(curves.base))
    slope = np.empty(len(curves.base))
    for link in range(len(time)):
        time[link], slope[link] = time_and_slope(curves, link, flow[link])
    return time, slope
