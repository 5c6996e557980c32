"""Sampling: the link costs that one class of travellers perceives, in every draw.

This is steps (ii) and (vii) of the paper's loading. `lanes.py` explains blocks and lanes.
"""

from typing import NamedTuple

import numpy as np

from .jit import jit
from .lanes import LANES


class PerceivedCosts(NamedTuple):
    """One class's link costs in every draw, and what they were made from."""

    cost: np.ndarray  # float32 [block, link, lane]
    mean: np.ndarray  # [link]
    spread: np.ndarray  # [link] the standard deviation
    noise: np.ndarray  # float32 [block, link, lane] errors of mean zero and variance one
    n_floored: int  # how many of the costs were raised to the floor
    floored_below: float  # a cost below this is at the floor, but for its jitter


@jit
def perceive(
    mean: np.ndarray,
    spread: np.ndarray,
    noise: np.ndarray,
    floor: float,
    jitter: np.ndarray,
    jitter_row: np.ndarray,
    cost: np.ndarray,
) -> int:
    """Fill `cost` with max(mean + spread × noise, floor) + jitter.

    Parameters
    ----------
    mean, spread, noise, cost
        As in `PerceivedCosts`.
    floor
        The least cost: zero, or minus infinity where negative costs are allowed.
    jitter
        float32 [row, lane]: a table of tiny random costs, which break ties.
    jitter_row
        [block, link]: the row of that table which each link gets in each block.

    Returns
    -------
    int
        How many costs were raised to the floor.
    """
    n_floored = 0
    least = np.float32(floor)
    for block in range(cost.shape[0]):
        for link in range(cost.shape[1]):
            link_mean = np.float32(mean[link])
            link_spread = np.float32(spread[link])
            row = jitter_row[block, link]
            floored_lanes = 0
            for lane in range(LANES):
                drawn = link_mean + link_spread * noise[block, link, lane]
                floored_lanes += 1 if drawn < least else 0
                cost[block, link, lane] = (drawn if drawn > least else least) + jitter[row, lane]
            n_floored += floored_lanes
    return n_floored
