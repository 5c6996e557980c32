"""Adding columns to the master problem, and pricing them."""

import numpy as np

from .jit import jit, reordered
from .master import Columns

_BEND_MARGIN = 1.5


@jit
def add_columns(
    columns: Columns, flows: np.ndarray, floored: np.ndarray, loss: np.ndarray, source: int
) -> None:
    weight, idle = columns.weight, columns.idle
    for group in range(len(loss)):
        size, slot = columns.size[group], 0
        for old in range(size):
            idle[group, old] = 0 if weight[group, old] > 0 else idle[group, old] + 1
            staler = idle[group, old] - idle[group, slot]
            if staler > 0 or (staler == 0 and weight[group, old] < weight[group, slot]):
                slot = old
        if size < weight.shape[1] and idle[group, slot] < 6:
            slot = size
            columns.size[group] += 1
        # When every slot has weight, the new column takes over that of the lightest.
        if size == 0:
            weight[group, slot] = 1.0
        for link in range(floored.shape[1]):
            columns.flows[group, slot, link] = flows[group, link]
            columns.floored[group, slot, link] = floored[group, link]
        columns.flows[group, slot, -1] = flows[group, -1]
        columns.loss[group, slot], columns.source[group, slot] = loss[group], source
        idle[group, slot] = 0


@reordered
def price_columns(
    columns: Columns,
    states: np.ndarray,
    state: np.ndarray,
    least: np.ndarray,
    mean: np.ndarray,
    spread: np.ndarray,
    follow: np.ndarray,
    group_class: np.ndarray,
    charges: np.ndarray,
) -> float:
    """Set every column's offset for states near `state`, and return the gap there."""
    flows, slopes, links = columns.flows, columns.slopes, len(charges)
    # How fast the floored share falls as the mean rises: a normal's hazard rate, with a margin.
    hazard = np.empty(mean.shape)
    for row in range(len(mean)):
        for link in range(links):
            scale = max(spread[row, link], 1e-30)
            hazard[row, link] = _BEND_MARGIN * (mean[row, link] / scale + 0.8) / scale
    gap = 0.0
    for group, row in enumerate(group_class):
        for slot in range(columns.size[group]):
            own = states[columns.source[group, slot]]
            price_change = follow[row] * (state[-1] - own[-1])
            rise = level = priced = 0.0
            for link in range(links):
                change = state[link] - own[link] + price_change * charges[link]
                flow, floored = flows[group, slot, link], columns.floored[group, slot, link]
                lifted = min(hazard[row, link] * change, 1.0)
                slope = max(flow - floored * (1 - lifted), 0.0)
                bent = lifted / hazard[row, link]  # the part of the change over which it bends
                rise += slope * change - 0.5 * (slope - flow + floored) * bent
                slopes[group, slot, link] = slope
                level += slope * state[link]
                priced += slope * charges[link]
            slopes[group, slot, -1] = priced * follow[row]
            level += slopes[group, slot, -1] * state[-1]
            saving = max(columns.loss[group, slot] - least[group] + rise, 0.0)
            columns.offset[group, slot] = least[group] + saving - level
            gap += columns.weight[group, slot] * saving
    return gap
