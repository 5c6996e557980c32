"""The columns of the restricted master problem: past loadings, group by group."""

from typing import NamedTuple

import numpy as np

from .jit import inline, jit, lean, reordered
from .lanes import dot_by_eights

_MOST_IDLE = 4  # A column that has had no weight for this many loadings may be replaced.
_UNRESOLVED = 60  # times the rounding: a change of cost that may be all rounding
_LOCALITY, _OLD = 0.25, 10  # its weight, and the loadings over which it comes into force
_INHERITED = -1  # the source of a column from another scheme's solve


class Loading(NamedTuple):
    """Travellers' best response to given times and price, by group of pairs."""

    flows: np.ndarray  # [group, link]
    floored: np.ndarray  # [group, link] the flow in draws whose cost was floored
    errors: np.ndarray  # [group, link] the other flow × its standardised error; or no links
    loss: np.ndarray  # [group] surplus lost against free travel, at perceived costs
    trips: np.ndarray  # [class, pair]
    floored_share: float
    rounding: float  # the relative error in `loss`


class Columns(NamedTuple):
    """Each is one group's part of a `Loading`. Arrays are [group, slot], but where noted."""

    flows: np.ndarray  # [group, slot, link]
    floored: np.ndarray  # [group, slot, link]
    errors: np.ndarray  # [group, slot, link]
    trips: np.ndarray  # [slot, class, pair]
    credits: np.ndarray  # used
    loss: np.ndarray  # at its own times and price
    regret: np.ndarray  # what its travellers would save by choosing afresh, at the latest ones
    weight: np.ndarray
    source: np.ndarray  # the loading that it came from
    idle: np.ndarray  # loadings since it last had weight
    size: np.ndarray  # [group] slots in use
    follow: np.ndarray  # [group] what a credit costs it, over the price
    group_class: np.ndarray  # [group]
    pair_group: np.ndarray  # [class, pair]


def no_columns(
    first: Loading, slots: int, follow: np.ndarray, group_class: np.ndarray, pair_group: np.ndarray
) -> Columns:
    """Room for loadings like `first`. `follow` is by class."""
    groups, links = first.flows.shape
    flows, floored = np.empty((2, groups, slots, links))
    errors, trips = (
        np.empty((groups, slots, first.errors.shape[1])),
        np.empty((slots, *pair_group.shape)),
    )
    credits, loss, regret, weight = np.zeros((4, groups, slots))
    source, idle = np.zeros((2, groups, slots), np.int64)
    return Columns(
        flows, floored, errors, trips, credits, loss, regret, weight, source, idle,
        np.zeros(groups, np.int64), follow[group_class], group_class, pair_group,
    )  # fmt: skip


@inline
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = dot_by_eights(a, b)
    for i in range(np.uint64(len(a) & ~7), np.uint64(len(a))):
        total += a[i] * b[i]
    return total


@jit
def sum_rows(rows: np.ndarray) -> np.ndarray:
    total = np.zeros(rows.shape[1])
    for row in range(len(rows)):
        for i in range(len(total)):
            total[i] += rows[row, i]
    return total


@inline
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@jit
def add_columns(columns: Columns, loading: Loading, charges: np.ndarray, source: int) -> None:
    """Give every group its part of the latest loading. A group's first gets all the weight."""
    weight, idle, slots = columns.weight, columns.idle, np.empty(len(columns.size), np.int64)
    for group in range(len(slots)):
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
        slots[group], columns.source[group, slot] = slot, source
        columns.regret[group, slot], idle[group, slot] = 0.0, 0
    _store(columns, loading, charges, slots)


@lean
def _store(columns: Columns, loading: Loading, charges: np.ndarray, slots: np.ndarray) -> None:
    for group in range(len(slots)):
        slot = slots[group]
        _copy(loading.flows[group], columns.flows[group, slot])
        _copy(loading.floored[group], columns.floored[group, slot])
        _copy(loading.errors[group], columns.errors[group, slot])
        columns.credits[group, slot] = dot(loading.flows[group], charges)
        columns.loss[group, slot] = loading.loss[group]
    for row in range(len(loading.trips)):
        for pair in range(loading.trips.shape[1]):
            columns.trips[slots[columns.pair_group[row, pair]], row, pair] = loading.trips[
                row, pair
            ]


@lean
def inherit_columns(
    columns: Columns,
    loading: Loading,
    charges: np.ndarray,
    old: Columns,
    old_loss: np.ndarray,
    mean_change: np.ndarray,
    spread_change: np.ndarray,
) -> None:
    """Start from the mixture that solved another scheme on the same draws.

    A column's cost is linear in the mean and the spread of each link's. `old` was priced against
    a loading with `old_loss`; the changes [class, link] lead from there to the first `loading`.
    """
    for group in range(len(old.size)):
        mean, spread = mean_change[old.group_class[group]], spread_change[old.group_class[group]]
        for slot in range(old.size[group]):
            if old.weight[group, slot] == 0:
                continue
            kept, flows, floored = (
                columns.size[group],
                old.flows[group, slot],
                old.floored[group, slot],
            )
            loss, locality = old_loss[group] + old.regret[group, slot], 0.0
            for link in range(len(charges)):
                loss += (flows[link] - floored[link]) * mean[link]
                change = abs(mean[link]) + 2 * abs(spread[link])
                locality += abs(floored[link] - loading.floored[group, link]) * change
            loss += dot(old.errors[group, slot], spread)
            columns.loss[group, kept] = max(loss, loading.loss[group]) + _LOCALITY * locality
            _copy(flows, columns.flows[group, kept])
            _copy(floored, columns.floored[group, kept])
            _copy(old.errors[group, slot], columns.errors[group, kept])
            columns.credits[group, kept] = dot(flows, charges)
            columns.weight[group, kept] = old.weight[group, slot]
            columns.source[group, kept] = _INHERITED
            columns.size[group] += 1
    for row in range(len(loading.trips)):
        for pair in range(loading.trips.shape[1]):
            group, kept = old.pair_group[row, pair], 0
            for slot in range(old.size[group]):
                if old.weight[group, slot] > 0:
                    columns.trips[kept, row, pair] = old.trips[slot, row, pair]
                    kept += 1


@reordered
def _regret_sums(
    columns: Columns,
    loading: Loading,
    charges: np.ndarray,
    now: np.ndarray,
    then: np.ndarray,
    dearer: float,
    group: int,
    slot: int,
) -> tuple[float, float, float, float]:
    flows, floored = loading.flows, loading.floored
    rise = product = most = locality = 0.0
    for link in range(len(charges)):
        change = now[link] - then[link] + dearer * charges[link]
        flow, low = columns.flows[group, slot, link], columns.floored[group, slot, link]
        rise += (flow - 0.5 * (low + floored[group, link])) * change
        product += (flow - flows[group, link]) * change
        most += abs((flow - flows[group, link]) * change)
        locality += abs((low - floored[group, link]) * change)
    return rise, product, most, locality


@lean
def price_columns(
    columns: Columns, loading: Loading, charges: np.ndarray, times: np.ndarray, prices: np.ndarray
) -> float:
    """Set every column's regret against the latest loading; return the mixture's, the gap.

    `times` [loading, link] and `prices` [loading] end with the latest. A column's cost is linear
    in them, which gives its regret but for rounding and for the floor, where a link feels no
    change. Within those doubts we take the trapezium rule: half of Σ change in flow × in cost.

    Regret says nothing of who takes a floored link. So a column also pays for any change in the
    floored flow, the *locality measure* of bundle methods: in the gap at once, and in the master
    problem as it ages. It is free only if it is still what travellers would do.
    """
    gap, latest = 0.0, len(prices) - 1
    loss = loading.loss
    for group in range(len(loss)):
        for slot in range(columns.size[group]):
            source = max(columns.source[group, slot], 0)
            dearer = columns.follow[group] * (prices[latest] - prices[source])
            rise, product, most, locality = _regret_sums(
                columns, loading, charges, times[latest], times[source], dearer, group, slot
            )
            linear = columns.loss[group, slot] - loss[group] + rise
            doubt = loading.rounding * abs(loss[group])
            if columns.source[group, slot] == _INHERITED:  # It was never the best at these costs.
                regret, locality = abs(linear) + doubt, _LOCALITY * locality
            else:
                doubt = np.inf if most < _UNRESOLVED * doubt else doubt + 0.5 * locality
                regret = min(abs(min(max(0.5 * product, linear - doubt), linear + doubt)), most)
                locality = min(_LOCALITY * locality, most)
            age = min((latest - source - 2) / _OLD, 1.0)
            columns.regret[group, slot] = max(regret, age * locality)
            gap += columns.weight[group, slot] * max(regret, locality)
    return gap


@jit
def mixed_flows(columns: Columns) -> np.ndarray:
    """[class, link]"""
    flows = np.zeros((len(columns.pair_group), columns.flows.shape[2]))
    for group in range(len(columns.size)):
        row = columns.group_class[group]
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
            total, paid = total + used, paid + used * prices[max(columns.source[group, slot], 0)]
    return paid / max(total, 1e-300)


@jit
def mixed_trips(columns: Columns, loadings: int) -> tuple[np.ndarray, np.ndarray]:
    """The loadings that have weight, and their trips in the mixture [loading, class, pair]."""
    place, used, count = np.full(loadings, -1), np.empty(loadings, np.int64), 0
    for group in range(len(columns.size)):
        for slot in range(columns.size[group]):
            source = max(columns.source[group, slot], 0)
            if columns.weight[group, slot] > 0 and place[source] < 0:
                place[source], used[count] = count, source
                count += 1
    classes, pairs = columns.pair_group.shape
    trips, weight, sources = np.zeros((count, classes, pairs)), columns.weight, columns.source
    for row in range(classes):
        for pair in range(pairs):
            group = columns.pair_group[row, pair]
            for slot in range(columns.size[group]):
                if weight[group, slot] > 0:
                    part = weight[group, slot] * columns.trips[slot, row, pair]
                    trips[place[max(sources[group, slot], 0)], row, pair] += part
    return used[:count], trips
