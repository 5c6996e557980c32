"""The columns of the restricted master problem: past loadings, group by group."""

from typing import NamedTuple

import numpy as np

from .jit import jit, lean, reordered

_MOST_IDLE = 4  # A column that has had no weight for this many loadings may be replaced.
_UNRESOLVED = 60  # times the rounding: a change of cost that may be all rounding
_LOCALITY, _OLD = 0.25, 10  # its weight, and the loadings over which it comes into force


class Columns(NamedTuple):
    """Arrays are [group, slot], but where noted."""

    flows: np.ndarray  # [group, slot, link]
    floored: np.ndarray  # [group, slot, link] the flow in draws whose cost was floored
    credits: np.ndarray  # used
    loss: np.ndarray  # its travellers' cost, at its own times and price
    regret: np.ndarray  # what they would save by choosing afresh, at the latest times and price
    weight: np.ndarray
    source: np.ndarray  # the loading that it came from
    idle: np.ndarray  # loadings since it last had weight
    size: np.ndarray  # [group] slots in use
    follow: np.ndarray  # [group] what a credit costs it, over the price


@jit
def no_columns(follow: np.ndarray, slots: int, links: int) -> Columns:
    shape, wide = (len(follow), slots), (len(follow), slots, links)
    return Columns(
        np.empty(wide), np.empty(wide), np.zeros(shape), np.zeros(shape), np.zeros(shape),
        np.zeros(shape), np.zeros(shape, np.int64), np.zeros(shape, np.int64),
        np.zeros(len(follow), np.int64), follow,
    )  # fmt: skip


@reordered
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@lean
def add_columns(
    columns: Columns,
    flows: np.ndarray,
    floored: np.ndarray,
    loss: np.ndarray,
    charges: np.ndarray,
    source: int,
) -> None:
    """Give every group its part of the latest loading. The first gets all the weight."""
    weight, idle = columns.weight, columns.idle
    for group in range(len(loss)):
        size, slot = columns.size[group], 0
        for old in range(size):
            idle[group, old] = 0 if weight[group, old] > 0 else idle[group, old] + 1
            staler = idle[group, old] - idle[group, slot]
            if staler > 0 or (staler == 0 and weight[group, old] < weight[group, slot]):
                slot = old
        if size < weight.shape[1] and idle[group, slot] < _MOST_IDLE:
            slot = size
            columns.size[group] += 1
        # When every slot has weight, the new column takes over that of the lightest.
        if size == 0:
            weight[group, slot] = 1.0
        for link in range(len(charges)):
            columns.flows[group, slot, link] = flows[group, link]
        for link in range(len(charges)):
            columns.floored[group, slot, link] = floored[group, link]
        columns.credits[group, slot] = dot(flows[group], charges)
        columns.loss[group, slot], columns.source[group, slot] = loss[group], source
        columns.regret[group, slot], idle[group, slot] = 0.0, 0


@reordered
def price_columns(
    columns: Columns,
    flows: np.ndarray,
    floored: np.ndarray,
    loss: np.ndarray,
    charges: np.ndarray,
    times: np.ndarray,
    prices: np.ndarray,
    rounding: float,
) -> float:
    """Set every column's regret against the latest loading; return the mixture's, the gap.

    `times` [loading, link] and `prices` [loading] end with the latest. A column's cost is linear
    in them, which gives its regret but for `rounding` and for the floor, where a link feels no
    change. Within those doubts we take the trapezium rule: half of Σ change in flow × in cost.

    Regret says nothing of who takes a floored link. So a column also pays for any change in the
    floored flow, the *locality measure* of bundle methods: in the gap at once, and in the master
    problem as it ages. It is free only if it is still what travellers would do.
    """
    gap, latest = 0.0, len(prices) - 1
    for group in range(len(loss)):
        for slot in range(columns.size[group]):
            source = columns.source[group, slot]
            dearer = columns.follow[group] * (prices[latest] - prices[source])
            rise = product = most = locality = 0.0
            for link in range(len(charges)):
                change = times[latest, link] - times[source, link] + dearer * charges[link]
                flow, low = columns.flows[group, slot, link], columns.floored[group, slot, link]
                rise += (flow - 0.5 * (low + floored[group, link])) * change
                product += (flow - flows[group, link]) * change
                most += abs((flow - flows[group, link]) * change)
                locality += abs((low - floored[group, link]) * change)
            linear = columns.loss[group, slot] - loss[group] + rise
            doubt = rounding * abs(loss[group])
            doubt = np.inf if most < _UNRESOLVED * doubt else doubt + 0.5 * locality
            regret = min(abs(min(max(0.5 * product, linear - doubt), linear + doubt)), most)
            locality = min(_LOCALITY * locality, most)
            age = min((latest - source - 2) / _OLD, 1.0)
            columns.regret[group, slot] = max(regret, age * locality)
            gap += columns.weight[group, slot] * max(regret, locality)
    return gap


@jit
def mixed_flows(columns: Columns, group_class: np.ndarray, classes: int) -> np.ndarray:
    """[class, link]"""
    flows = np.zeros((classes, columns.flows.shape[2]))
    for group in range(len(columns.size)):
        row = group_class[group]
        for slot in range(columns.size[group]):
            weight = columns.weight[group, slot]
            if weight > 0:
                for link in range(flows.shape[1]):
                    flows[row, link] += weight * columns.flows[group, slot, link]
    return flows


@jit
def mean_price(columns: Columns, prices: np.ndarray) -> float:
    """The mean price of the loadings in the mixture, weighed by the credits that they use."""
    total = paid = 0.0
    for group in range(len(columns.size)):
        for slot in range(columns.size[group]):
            used = columns.weight[group, slot] * columns.credits[group, slot]
            total, paid = total + used, paid + used * prices[columns.source[group, slot]]
    return paid / max(total, 1e-300)


@jit
def loading_weights(columns: Columns, loadings: int) -> np.ndarray:
    """[loading, group]"""
    weights = np.zeros((loadings, len(columns.size)))
    for group in range(len(columns.size)):
        for slot in range(columns.size[group]):
            weights[columns.source[group, slot], group] += columns.weight[group, slot]
    return weights
