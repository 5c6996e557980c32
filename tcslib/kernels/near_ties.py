"""How close each draw's routes are to a tie, which gives the loading's derivatives."""

import numpy as np

from ..model.graph import Graph
from .jit import jit
from .lanes import LANES, lowest_bit
from .trees import aligned, grow, rank_nodes

# Two routes count as nearly tied within this many standard deviations of their difference ...
_BANDWIDTH = 0.15
# ... plus this share of the cost of the parts where they differ, for routes with no variance.
_LEAST_BANDWIDTH = 0.002


@jit
def _trees(
    graph: Graph, cost: np.ndarray, order: np.ndarray, rank: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The least cost and the last link, [node, lane], for one block of costs."""
    nodes, size, room = len(rank), -1, 4 * len(cost)
    label, stale = aligned(1, nodes)[0], np.zeros(nodes // 64 + 2, np.int64)
    while size < 0:
        log = np.empty((room, 2), np.uint32)
        size, room = grow(graph, cost, order, rank, count, label, stale, log), 2 * room
    last = np.empty((nodes, LANES), np.int32)
    for step in range(size):
        link, lanes = log[step, 0], np.int64(log[step, 1])
        while lanes:
            last[graph.head[link], lowest_bit(lanes)] = link
            lanes &= lanes - 1
    return label, last


@jit
def near_ties(
    graph: Graph,
    mean: np.ndarray,
    spread: np.ndarray,
    noise: np.ndarray,
    cost: np.ndarray,
    floor: float,
    trips: np.ndarray,
    switches: np.ndarray,
    use: np.ndarray,
    first: int,
    stop: int,
) -> None:
    """Estimate how flows change route as the mean and the spread of each link's cost move.

    When a link outside a tree is within h of entering it, all flow through its head is about to
    swap one side of a cycle for the other. Such events have density 1/(2h) at the tie, since
    each tie is met from both sides. They add to ``switches[part, link, moved link, (mean,
    spread)]``, where origins are dealt out among the parts.

    ``use[pair, link]`` gets the share of draws that use the link, and the derivatives of the
    pair's expected cost in the link's mean and spread.
    """
    nodes, tails, heads = len(graph.through), graph.tail, graph.head
    order, rank = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    weight = 1 / (len(cost) * LANES)
    passing, variance, seen = np.empty(nodes), np.empty(nodes), np.zeros(nodes, np.int64)
    cycle, sign = np.empty(2 * nodes, np.int32), np.empty(2 * nodes)
    stamp = 0
    for o in range(len(graph.origin)):
        part, source = o % len(switches), graph.origin[o]
        if not first <= part < stop:
            continue
        count = rank_nodes(graph, mean, source, order, rank)
        for block in range(len(cost)):
            label, last = _trees(graph, cost[block], order, rank, count)
            for lane in range(LANES):
                passing[:] = 0.0
                for pair in range(graph.pair_start[o], graph.pair_start[o + 1]):
                    node = graph.destination[pair]
                    while node != source:
                        passing[node] += trips[pair]
                        link = last[node, lane]
                        use[pair, link, 0] += weight
                        if cost[block, link, lane] > floor or spread[link] == 0:
                            use[pair, link, 1] += weight
                            use[pair, link, 2] += weight * noise[block, link, lane]
                        node = tails[link]

                variance[:] = -1.0
                variance[source] = 0.0
                for link in range(len(tails)):
                    tail, head = tails[link], heads[link]
                    if passing[head] == 0 or rank[tail] == count or last[head, lane] == link:
                        continue
                    offer = label[tail, lane] + cost[block, link, lane]
                    slack = offer - label[head, lane]
                    # The two whole routes bound the cycle's variance, and rule most links out.
                    bound = spread[link] ** 2
                    for end in (tail, head):
                        if variance[end] < 0:
                            _fill_variance(tails, last, lane, spread, end, variance, cycle)
                        bound += variance[end]
                    if slack > _BANDWIDTH * np.sqrt(bound) + _LEAST_BANDWIDTH * abs(offer):
                        continue

                    stamp += 1
                    node = head
                    seen[node] = stamp
                    while node != source:
                        node = tails[last[node, lane]]
                        seen[node] = stamp
                    cycle[0], sign[0], size, fork = link, 1.0, 1, tail
                    while seen[fork] != stamp:
                        cycle[size], sign[size] = last[fork, lane], 1.0
                        fork = tails[cycle[size]]
                        size += 1
                    node = head
                    while node != fork:
                        cycle[size], sign[size] = last[node, lane], -1.0
                        node = tails[cycle[size]]
                        size += 1
                    width = _BANDWIDTH * np.sqrt(max(bound - 2 * variance[fork], 0.0))
                    width += _LEAST_BANDWIDTH * abs(offer - label[fork, lane])
                    if fork == head or slack >= width:
                        continue

                    rate = passing[head] * weight / (2 * width)
                    for j in range(size):
                        moved = cycle[j]
                        if cost[block, moved, lane] > floor or spread[moved] == 0:
                            error = noise[block, moved, lane]
                            for i in range(size):
                                change = rate * sign[i] * sign[j]
                                switches[part, cycle[i], moved, 0] -= change
                                switches[part, cycle[i], moved, 1] -= change * error


@jit
def _fill_variance(
    tails: np.ndarray,
    last: np.ndarray,
    lane: int,
    spread: np.ndarray,
    node: int,
    variance: np.ndarray,
    stack: np.ndarray,
) -> None:
    """Fill in the variance of the route to `node` and to the nodes before it."""
    size = 0
    while variance[node] < 0:
        stack[size] = node
        size += 1
        node = tails[last[node, lane]]
    for i in range(size - 1, -1, -1):
        link = last[stack[i], lane]
        variance[stack[i]] = variance[tails[link]] + spread[link] ** 2
