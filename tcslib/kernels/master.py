"""The restricted master problem: the equilibrium among mixtures of given columns.

Gauss-Seidel sweeps shift weight within one group at a time, and now and then a Newton step moves
all weights at once. Costs are measured from the times and price of the latest loading, at which
each column's cost is its regret.
"""

from typing import NamedTuple

import numpy as np

from .columns import Columns, dot, mixed_flows, sum_rows
from .jit import inline, jit, lean, reordered
from .multiplier import Multiplier, is_clear, newton_shift, price_at, updated
from .travel_time import Curves, time_and_slope

_MOST_SWEEPS, _FULL_SWEEPS = 100, 40
_QUICK_SWEEPS = 14  # After these, every sweep has a Newton step and the multiplier waits for it.
_SWEEPS_PER_NEWTON_STEP = 7


class _Links(NamedTuple):
    """The mixture's traffic."""

    flow: np.ndarray
    rise: np.ndarray  # of the time, over `latest_time`
    slope: np.ndarray
    latest_time: np.ndarray
    latest_price: float
    costs: np.ndarray  # [group, slot] of the columns, filled as they are needed


@jit
def solve_master(
    columns: Columns,
    curves: Curves,
    times: np.ndarray,
    credits: float,
    multiplier: Multiplier,
    enough_gap: float,
    enough_excess: float,
) -> tuple[np.ndarray, float]:
    """Change the weights in place, and return the mixture's flows and price.

    The columns must have been priced at `times` and at the value of `multiplier`.
    """
    flow = sum_rows(mixed_flows(columns))
    costs = np.zeros(columns.weight.shape)
    links = _Links(flow, np.empty(len(flow)), np.empty(len(flow)), times, multiplier.value, costs)
    excess = dot(columns.weight.ravel(), columns.credits.ravel()) - credits
    for sweep in range(1, _MOST_SWEEPS + 1):
        before = excess
        quick = sweep < _QUICK_SWEEPS
        if sweep % _SWEEPS_PER_NEWTON_STEP == 0 or not quick:
            excess = _line_search(columns, curves, links, multiplier, excess)
        # Classes that heed the price unequally can undo each other's shifts; shorter ones settle.
        relaxation = min(_FULL_SWEEPS / sweep, 1.0)
        gap, excess = _sweep(columns, curves, links, multiplier, excess, relaxation)
        price = price_at(multiplier, excess)
        if gap <= 4 * enough_gap:
            gap = _gap(columns, curves, links, price)
            if gap <= enough_gap and is_clear(multiplier, excess, enough_excess):
                break
        multiplier = updated(multiplier, excess, before, gap if gap > enough_gap else 0.0, quick)
    return flow, price


@inline
def _refresh(curves: Curves, links: _Links) -> None:
    for link in range(len(links.flow)):
        time, links.slope[link] = time_and_slope(curves, link, links.flow[link])
        links.rise[link] = time - links.latest_time[link]


@inline
def _cost(columns: Columns, links: _Links, price: float, group: int, slot: int) -> float:
    cost = dot(columns.flows[group, slot], links.rise)
    dearer = columns.follow[group] * (price - links.latest_price)
    return cost + columns.regret[group, slot] + dearer * columns.credits[group, slot]


@lean
def _gap(columns: Columns, curves: Curves, links: _Links, price: float) -> float:
    """Fill `links.costs` with each column's cost above its group's cheapest; return their mean."""
    _refresh(curves, links)
    costs, gap = links.costs, 0.0
    for group in range(len(costs)):
        least = np.inf
        for slot in range(columns.size[group]):
            costs[group, slot] = _cost(columns, links, price, group, slot)
            least = min(least, costs[group, slot])
        for slot in range(columns.size[group]):
            costs[group, slot] -= least
            gap += columns.weight[group, slot] * costs[group, slot]
    return gap


@reordered
def _swap_sums(onto: np.ndarray, off: np.ndarray, links: _Links) -> tuple[float, float, float]:
    dearer = curvature = distance = 0.0
    for link in range(len(onto)):
        swap = onto[link] - off[link]
        dearer += swap * links.rise[link]
        curvature += links.slope[link] * swap * swap
        distance += abs(swap)
    return dearer, curvature, distance


@lean
def _sweep(
    columns: Columns,
    curves: Curves,
    links: _Links,
    multiplier: Multiplier,
    excess: float,
    relaxation: float,
) -> tuple[float, float]:
    """Shift weight to each group's cheapest column. Returns the gap met, and the excess."""
    flows, weight, follow = columns.flows, columns.weight, columns.follow
    flow, rise, slope = links.flow, links.rise, links.slope
    costs, volume, gap, moved = links.costs[0], 0.0, 0.0, 0.0
    for link in range(len(flow)):
        volume += flow[link]
    _refresh(curves, links)
    for group in range(len(weight)):
        size, best, price = columns.size[group], 0, price_at(multiplier, excess)
        for slot in range(size):
            costs[slot] = _cost(columns, links, price, group, slot)
            if costs[slot] < costs[best]:
                best = slot
        for slot in range(size):
            if slot == best or weight[group, slot] == 0:
                continue
            gap += weight[group, slot] * (costs[slot] - costs[best])
            dearer, curvature, distance = _swap_sums(flows[group, best], flows[group, slot], links)
            extra = columns.credits[group, best] - columns.credits[group, slot]
            saving = columns.regret[group, slot] - columns.regret[group, best] - dearer
            saving += follow[group] * extra * links.latest_price
            step = newton_shift(multiplier, excess, saving, curvature, extra, follow[group])
            step = min(max(relaxation * step, -weight[group, best]), weight[group, slot])
            weight[group, slot] -= step
            weight[group, best] += step
            for link in range(len(flow)):
                change = step * (flows[group, best, link] - flows[group, slot, link])
                flow[link] += change
                rise[link] += slope[link] * change
            excess += step * extra
            moved += abs(step) * distance
            if moved > 0.01 * volume:
                _refresh(curves, links)
                moved = 0.0
    return gap, excess


@jit
def _line_search(
    columns: Columns, curves: Curves, links: _Links, multiplier: Multiplier, excess: float
) -> float:
    """Take Newton's step, and halve it while it overshoots. Returns the excess."""
    weight, flow = columns.weight.ravel(), links.flow
    start, start_flow, price = weight.copy(), flow.copy(), price_at(multiplier, excess)
    _gap(columns, curves, links, price)
    penalty = multiplier.penalty if multiplier.low < price < multiplier.high else 0.0
    _newton_step(columns, links, penalty)
    moved = np.empty(len(weight))
    for i in range(len(weight)):
        moved[i] = weight[i] - start[i]
    fall, extra = -dot(moved, links.costs.ravel()), dot(moved, columns.credits.ravel())
    for _ in range(10):
        _gap(columns, curves, links, price_at(multiplier, excess + extra))
        rise = dot(moved, links.costs.ravel())
        if not rise > 0.5 * fall > 0:
            break
        keep = max(fall / (rise + fall), 0.3)
        for i in range(len(weight)):
            weight[i] = start[i] + keep * (weight[i] - start[i])
        for link in range(len(flow)):
            flow[link] = start_flow[link] + keep * (flow[link] - start_flow[link])
        extra *= keep
    return excess + extra


@jit
def _newton_step(columns: Columns, links: _Links, penalty: float) -> None:
    """One step in all positive weights at once, for valleys that single shifts zigzag in.

    Each weight moves against its group's heaviest. One that reaches zero is fixed there, and
    the rest go on.
    """
    weight, flow, costs = columns.weight, links.flow, links.costs
    free = np.empty((weight.size, 3), np.int64)
    size = 0
    for group in range(len(weight)):
        base = 0
        for slot in range(columns.size[group]):
            base = slot if weight[group, slot] > weight[group, base] else base
        for slot in range(columns.size[group]):
            if slot != base and weight[group, slot] > 0:
                free[size, 0], free[size, 1], free[size, 2] = group, slot, base
                size += 1
    swaps, tilt = np.empty((size, len(flow))), np.empty(len(flow))
    matrix, extra, felt, saving = (
        np.empty((size, size)),
        np.empty(size),
        np.empty(size),
        np.empty(size),
    )
    for k in range(size):
        group, slot, base = free[k, 0], free[k, 1], free[k, 2]
        for i in range(len(flow)):
            swaps[k, i] = columns.flows[group, slot, i] - columns.flows[group, base, i]
        for i in range(len(flow)):
            tilt[i] = swaps[k, i] * links.slope[i]
        extra[k] = columns.credits[group, slot] - columns.credits[group, base]
        felt[k] = penalty * columns.follow[group] * extra[k]
        saving[k] = costs[group, base] - costs[group, slot]
        for other in range(k + 1):
            entry = dot(tilt, swaps[other])
            matrix[k, other] = entry + felt[k] * extra[other]
            matrix[other, k] = entry + felt[other] * extra[k]
        # The second term bounds the step along directions that change no time.
        matrix[k, k] += 1e-9 * matrix[k, k] + 1e-6 * abs(saving[k]) + 1e-200

    if not _invert(matrix):
        return
    step, drained = np.empty(size), np.empty(len(weight))
    for k in range(size):
        step[k] = dot(matrix[k], saving)
    for _ in range(size):
        length, blocking = 1.0, -1
        drained[:] = 0.0
        for k in range(size):
            group, slot = free[k, 0], free[k, 1]
            drained[group] += step[k]
            if weight[group, slot] < -length * step[k]:
                length, blocking = -weight[group, slot] / step[k], k
        for k in range(size):
            group, base = free[k, 0], free[k, 2]
            if weight[group, base] < length * drained[group]:
                length, blocking = weight[group, base] / drained[group], -1
        for k in range(size):
            group, slot, base = free[k, 0], free[k, 1], free[k, 2]
            change = -weight[group, slot] if k == blocking else length * step[k]
            weight[group, slot] = max(weight[group, slot] + change, 0.0)
            weight[group, base] -= change
            step[k] *= 1 - length
            for i in range(len(flow)):
                flow[i] += change * swaps[k, i]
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


@jit
def _invert(matrix: np.ndarray) -> bool:
    """Gauss-Jordan in place, or False if the matrix is not positive definite enough for it."""
    row = np.empty(len(matrix))
    for pivot in range(len(matrix)):
        if not matrix[pivot, pivot] > 0:
            return False
        scale, matrix[pivot, pivot] = 1 / matrix[pivot, pivot], 1.0
        for other in range(len(matrix)):
            row[other] = matrix[pivot, other] * scale
        for k in range(len(matrix)):
            share, matrix[k, pivot] = matrix[k, pivot], 0.0
            for other in range(len(matrix)):
                matrix[k, other] -= share * row[other]
        for other in range(len(matrix)):
            matrix[pivot, other] = row[other]
    return True
