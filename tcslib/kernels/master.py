"""The equilibrium among mixtures of given loadings: the master problem of `mixture`.

The price is a multiplier, found by the method of multipliers: to the weights, it is one more
link, whose flow is the credits used and whose cost rises with their excess.
"""

from typing import NamedTuple

import numpy as np

from .costs import Curves, time_and_slope
from .jit import inline, jit, reordered

_MOST_SWEEPS = 100
_SWEEPS_PER_JOINT_STEP = 5
# An excess of 1% raises the price by this many percent of its scale.
_PULL = 10.0


class Market(NamedTuple):
    credits: float
    unit: float  # a price at which charges weigh about as much as travel time
    clears: bool  # if not, the price stays where it starts


class Columns(NamedTuple):
    """One group's part of one loading, in slots [group, slot]."""

    flows: np.ndarray  # [group, slot, link + 1]
    floored: np.ndarray  # [group, slot, link]
    slopes: np.ndarray  # [group, slot, link + 1] derivative of its cost at the latest state
    loss: np.ndarray  # its cost at its own state
    offset: np.ndarray  # its cost near the latest state is offset + slopes · state
    weight: np.ndarray
    source: np.ndarray  # which loading it came from
    idle: np.ndarray  # loadings since it last had weight
    size: np.ndarray  # [group] slots in use


class _Point(NamedTuple):
    """The mixture's flows, its state, and the state's slope in the flows; each [link + 1]."""

    total: np.ndarray
    state: np.ndarray
    stiffness: np.ndarray


class _Price(NamedTuple):
    """The price is ``multiplier + pull * (credits used - credits)``, from 0 to `highest`."""

    multiplier: float
    pull: float
    credits: float
    highest: float


@jit
def group_flows(columns: Columns) -> np.ndarray:
    flows = np.zeros((len(columns.size), columns.flows.shape[2]))
    for group in range(len(flows)):
        for slot in range(columns.size[group]):
            weight = columns.weight[group, slot]
            for i in range(flows.shape[1]):
                flows[group, i] += weight * columns.flows[group, slot, i]
    return flows


@jit
def balance(
    columns: Columns,
    curves: Curves,
    market: Market,
    price: float,
    enough_gap: float,
    enough_excess: float,
) -> tuple[np.ndarray, float]:
    """Change the weights in place; return the mixture's flows and price."""
    total = group_flows(columns).sum(axis=0)
    point = _Point(total, np.empty(len(total)), np.empty(len(total)))
    pull = _PULL * max(market.unit, price) / market.credits if market.clears else 0.0
    # If no mixture meets the cap, the price would rise for ever.
    highest = 2 * price + market.unit
    for sweep in range(1, _MOST_SWEEPS + 1):
        rule = _Price(price, pull, market.credits, highest)
        if sweep % _SWEEPS_PER_JOINT_STEP == 0:
            _checked_joint_step(columns, curves, point, rule)
        gap = _sweep(columns, curves, point, rule)
        offered = _clip(rule, _offer(rule, point))
        if gap <= 4 * enough_gap and abs(offered - price) <= pull * enough_excess:
            costs = _costs(columns, curves, point, offered)
            gap = (columns.weight * costs).sum()
            for group in range(len(costs)):
                gap -= costs[group, : columns.size[group]].min()
            if gap <= enough_gap:
                break
        # Moving the multiplier after every sweep is quick, but can cycle.
        if sweep < _MOST_SWEEPS // 5 or sweep % _SWEEPS_PER_JOINT_STEP == 0:
            price = offered
    return total, offered


@reordered
def _costs(columns: Columns, curves: Curves, point: _Point, price: float) -> np.ndarray:
    """[group, slot]"""
    _refresh(curves, point)
    point.state[-1] = price
    costs = np.zeros(columns.weight.shape)
    for group in range(len(costs)):
        for slot in range(columns.size[group]):
            cost = columns.offset[group, slot]
            for i in range(len(point.state)):
                cost += columns.slopes[group, slot, i] * point.state[i]
            costs[group, slot] = cost
    return costs


@jit
def _checked_joint_step(columns: Columns, curves: Curves, point: _Point, rule: _Price) -> None:
    """Where a bound on the price or a steep link makes the step overshoot, go part way back."""
    weights, total = columns.weight.copy(), point.total.copy()
    before = _costs(columns, curves, point, _clip(rule, _offer(rule, point)))
    _joint_step(columns, point, rule)
    after = _costs(columns, curves, point, _clip(rule, _offer(rule, point)))
    fall = rise = 0.0
    for group in range(len(weights)):
        for slot in range(columns.size[group]):
            moved = columns.weight[group, slot] - weights[group, slot]
            fall -= moved * (before[group, slot] - before[group, 0])
            rise += moved * (after[group, slot] - after[group, 0])
    if rise > 0.5 * fall > 0:
        back = rise / (rise + fall)
        for group in range(len(weights)):
            for slot in range(columns.size[group]):
                columns.weight[group, slot] += back * (
                    weights[group, slot] - columns.weight[group, slot]
                )
        for i in range(len(total)):
            point.total[i] += back * (total[i] - point.total[i])


@inline
def _offer(rule: _Price, point: _Point) -> float:
    return rule.multiplier + rule.pull * (point.total[-1] - rule.credits)


@inline
def _clip(rule: _Price, price: float) -> float:
    return min(max(price, 0.0), rule.highest)


@inline
def _refresh(curves: Curves, point: _Point) -> None:
    for link in range(len(point.total) - 1):
        point.state[link], point.stiffness[link] = time_and_slope(curves, link, point.total[link])


@reordered
def _sweep(columns: Columns, curves: Curves, point: _Point, rule: _Price) -> float:
    """Newton shifts of weight to each group's cheapest column. Returns the gap that was met."""
    flows, slopes, offset, weight = columns.flows, columns.slopes, columns.offset, columns.weight
    total, state, stiffness = point
    links, costs = len(total) - 1, np.empty(weight.shape[1])
    volume, gap, moved = total[:links].sum(), 0.0, 0.0
    _refresh(curves, point)
    for group in range(len(weight)):
        size, best = columns.size[group], 0
        state[links] = _clip(rule, _offer(rule, point))
        for slot in range(size):
            cost = offset[group, slot]
            for i in range(links + 1):
                cost += slopes[group, slot, i] * state[i]
            costs[slot] = cost
            if cost < costs[best]:
                best = slot
        for slot in range(size):
            if slot == best or weight[group, slot] == 0:
                continue
            gap += weight[group, slot] * (costs[slot] - costs[best])
            saving = offset[group, slot] - offset[group, best]
            curvature = unbent = distance = 0.0
            for i in range(links):
                swap = flows[group, best, i] - flows[group, slot, i]
                tilt = slopes[group, best, i] - slopes[group, slot, i]
                saving -= tilt * state[i]
                curvature += stiffness[i] * swap * tilt
                unbent += stiffness[i] * swap * swap
                distance += abs(swap)
            curvature = max(curvature, unbent, 1e-200)

            # The price follows the step, unless that takes it past one of its bounds.
            swap = flows[group, best, links] - flows[group, slot, links]
            tilt = slopes[group, best, links] - slopes[group, slot, links]
            offer = _offer(rule, point)
            step = (saving - tilt * offer) / (curvature + rule.pull * abs(swap * tilt))
            after = offer + rule.pull * swap * step
            if after != _clip(rule, after):
                step = (saving - tilt * _clip(rule, after)) / curvature

            step = min(max(step, -weight[group, best]), weight[group, slot])
            weight[group, slot] -= step
            weight[group, best] += step
            for i in range(links):
                change = step * (flows[group, best, i] - flows[group, slot, i])
                total[i] += change
                state[i] += stiffness[i] * change
            total[links] += step * swap
            moved += abs(step) * distance
            if moved > 0.01 * volume:
                _refresh(curves, point)
                moved = 0.0
    return gap


@reordered
def _joint_step(columns: Columns, point: _Point, rule: _Price) -> None:
    """One Newton step in all positive weights at once, for valleys that single shifts zigzag in.

    Each weight moves against its group's heaviest. One that reaches zero is fixed there, and
    the rest go on. `point` must be up to date.
    """
    weight, (total, state, stiffness) = columns.weight, point
    stiffness[-1] = rule.pull if state[-1] == _offer(rule, point) else 0.0
    free = np.empty((weight.size, 3), np.int64)
    size = 0
    for group in range(len(weight)):
        base = np.argmax(weight[group])
        for slot in range(columns.size[group]):
            if slot != base and weight[group, slot] > 0:
                free[size, 0], free[size, 1], free[size, 2] = group, slot, base
                size += 1
    swaps, tilt = np.empty((size, len(total))), np.empty(len(total))
    for k in range(size):
        group, slot, base = free[k]
        for i in range(len(total)):
            swaps[k, i] = columns.flows[group, slot, i] - columns.flows[group, base, i]
    matrix, saving = np.empty((size, size)), np.empty(size)
    for k in range(size):
        group, slot, base = free[k]
        lead = columns.offset[group, base] - columns.offset[group, slot]
        for i in range(len(total)):
            tilt[i] = columns.slopes[group, slot, i] - columns.slopes[group, base, i]
        for i in range(len(total)):  # Apart from the loops that write: see `reordered`.
            lead -= tilt[i] * state[i]
        for i in range(len(total)):
            tilt[i] *= stiffness[i]
        saving[k] = lead
        for other in range(size):
            entry = 0.0
            for i in range(len(total)):
                entry += tilt[i] * swaps[other, i]
            matrix[k, other] = entry
        matrix[k, k] = abs(matrix[k, k]) * (1 + 1e-7) + 1e-100

    if not _invert(matrix):
        return
    step = np.zeros(size)
    for k in range(size):
        for other in range(size):
            step[k] += matrix[k, other] * saving[other]
    for _ in range(size):
        length, blocking, drained = 1.0, -1, np.zeros(len(weight))
        for k in range(size):
            group, slot, base = free[k]
            drained[group] += step[k]
            if weight[group, slot] < -length * step[k]:
                length, blocking = -weight[group, slot] / step[k], k
        for k in range(size):
            group, slot, base = free[k]
            if weight[group, base] < length * drained[group]:
                length, blocking = weight[group, base] / drained[group], -1
        for k in range(size):
            group, slot, base = free[k]
            change = -weight[group, slot] if k == blocking else length * step[k]
            weight[group, slot] = max(weight[group, slot] + change, 0.0)
            weight[group, base] -= change
            step[k] *= 1 - length
            for i in range(len(total)):
                total[i] += change * swaps[k, i]
        if blocking < 0 or not matrix[blocking, blocking] > 0:
            break
        for k in range(size):  # Take the blocking weight out of the inverse and of the step.
            if k != blocking:
                share = matrix[k, blocking] / matrix[blocking, blocking]
                step[k] -= share * step[blocking]
                for other in range(size):
                    matrix[k, other] -= share * matrix[blocking, other]
        step[blocking] = 0.0
        matrix[blocking, :] = 0.0
    for k in range(size):
        weight[free[k, 0], free[k, 2]] = max(weight[free[k, 0], free[k, 2]], 0.0)


@reordered
def _invert(matrix: np.ndarray) -> bool:
    """Gauss-Jordan in place, or False if the matrix is not positive definite enough for it."""
    for pivot in range(len(matrix)):
        if not matrix[pivot, pivot] > 0:
            return False
        scale, matrix[pivot, pivot] = 1 / matrix[pivot, pivot], 1.0
        row = matrix[pivot] * scale
        for k in range(len(matrix)):
            share, matrix[k, pivot] = matrix[k, pivot], 0.0
            for other in range(len(matrix)):
                matrix[k, other] -= share * row[other]
        for other in range(len(matrix)):
            matrix[pivot, other] = row[other]
    return True
