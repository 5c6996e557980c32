"""How close each draw's routes are to a tie, which gives the loading's derivatives."""

from typing import NamedTuple

import numpy as np

from ..model.graph import Graph
from .jit import inline, jit, lean
from .lanes import LANES, lowest_bit
from .trees import aligned, grow, rank_nodes

# Two routes count as nearly tied within this many standard deviations of their difference ...
_BANDWIDTH = 0.15
# ... plus this share of the cost of the parts where they differ, for routes with no variance.
_LEAST_BANDWIDTH = 0.002


@jit
def _trees(
    graph: Graph,
    cost: np.ndarray,
    order: np.ndarray,
    rank: np.ndarray,
    count: int,
    last: np.ndarray,
) -> np.ndarray:
    """The least costs [node, lane] for one block of link costs. Fills `last` [lane, node]."""
    nodes, size, room = len(rank), -1, 4 * len(cost)
    label, stale = aligned(1, nodes)[0], np.zeros(nodes // 64 + 2, np.int64)
    while size < 0:
        log = np.empty((room, 2), np.uint32)
        size, room = grow(graph, cost, order, rank, count, label, stale, log), 2 * room
    for step in range(size):
        link, lanes = log[step, 0], np.int64(log[step, 1])
        while lanes:
            last[lowest_bit(lanes), graph.head[link]] = link
            lanes &= lanes - 1
    return label


class Rows(NamedTuple):
    """Sparse rows of links, being filled: the arrays of a `design.response.Response`."""

    filled: np.ndarray  # [1] rows so far, or -1 once there is no more room
    start: np.ndarray  # [row + 1]
    pair: np.ndarray  # [row], -1 for a cycle
    rate: np.ndarray  # [row]
    key: np.ndarray  # [row] a cycle's hash
    slot: np.ndarray  # a hash table of row numbers plus one
    link: np.ndarray  # [entry]
    values: np.ndarray  # [entry, (flow, mean, spread)]; a cycle's last two are times its rate


def no_rows(entries: int) -> Rows:
    """Room for `entries`, a power of two."""
    most = entries // 8
    return Rows(
        np.zeros(1, np.int64),
        np.zeros(most + 1, np.int64),
        np.empty(most, np.int64),
        np.empty(most),
        np.empty(most, np.int64),
        np.zeros(2 * most, np.int32),
        np.empty(entries, np.int32),
        np.empty((entries, 3)),
    )


@inline
def _new_row(rows: Rows, links: np.ndarray, pair: int) -> int:
    row = rows.filled[0]
    if row < 0 or row == len(rows.rate) or rows.start[row] + len(links) > len(rows.link):
        rows.filled[0] = -1
        return -1
    rows.filled[0], rows.pair[row], rows.rate[row] = row + 1, pair, 0.0
    rows.start[row + 1] = rows.start[row] + len(links)
    for i in range(len(links)):
        entry = rows.start[row] + i
        rows.link[entry], rows.values[entry, 1], rows.values[entry, 2] = links[i], 0.0, 0.0
    return row


@lean
def _add_tie(
    rows: Rows,
    cycle: np.ndarray,
    split: int,
    rate: float,
    cost: np.ndarray,
    noise: np.ndarray,
    floor: np.ndarray,
) -> None:
    """Add one draw's tie between ``cycle[:split]`` and the rest to that cycle's row."""
    key = np.int64(split)
    for link in cycle:
        key = (key ^ (key >> 29) ^ link) * 6364136223846793005 + 1442695040888963407
    place = (key >> 24) & (len(rows.slot) - 1)
    while rows.slot[place] and rows.key[rows.slot[place] - 1] != key:
        place = (place + 1) & (len(rows.slot) - 1)
    row = np.int64(rows.slot[place] - 1)
    if row < 0:
        row = _new_row(rows, cycle, -1)
        if row < 0:
            return
        rows.slot[place], rows.key[row] = row + 1, key
    rows.rate[row] += rate
    for i in range(len(cycle)):
        link, entry, sign = cycle[i], rows.start[row] + i, 1.0 if i < split else -1.0
        rows.values[entry, 0] = sign
        if cost[link] >= floor[link]:
            rows.values[entry, 1] += sign * rate
            rows.values[entry, 2] += sign * rate * noise[link]


@jit
def near_ties(
    graph: Graph,
    mean: np.ndarray,
    spread: np.ndarray,
    noise: np.ndarray,
    cost: np.ndarray,
    floor: np.ndarray,
    trips: np.ndarray,
    elastic: bool,
    origins: np.ndarray,
    blocks: int,
    rows: Rows,
) -> None:
    """Fill `rows` with the ways in which the flows from `origins` respond to link costs.

    When a link outside a tree is within h of entering it, all flow through its head is about to
    swap one side of a cycle for the other. Such events have density 1/(2h) at the tie, since
    each tie is met from both sides. If demand is `elastic`, each pair's routes are a row too.

    Each origin looks at `blocks` of the draws, in turn. A cost below `floor` [link] does not move.
    """
    nodes, links = len(graph.through), len(graph.tail)
    order, rank = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    lasts = np.empty((blocks, LANES, nodes), np.int32)
    passing, variance, seen = np.empty(nodes), np.empty(nodes), np.zeros(nodes, np.int64)
    cycle, use = np.empty(2 * max(nodes, links), np.int32), np.zeros((links, 3))
    share = 1 / (blocks * LANES)
    for o in origins:
        source, pairs = graph.origin[o], range(graph.pair_start[o], graph.pair_start[o + 1])
        count = rank_nodes(graph, mean, source, order, rank)
        for turn in range(blocks):
            block = (o * blocks + turn) % len(cost)
            label = _trees(graph, cost[block], order, rank, count, lasts[turn])
            for lane in range(LANES):
                last = lasts[turn, lane]
                passing[:], variance[:], seen[:] = 0.0, -1.0, -1
                variance[source] = 0.0
                for pair in pairs:
                    node = graph.destination[pair]
                    while node != source:
                        passing[node] += share * trips[pair]
                        node = graph.tail[last[node]]
                _find_ties(
                    graph, source, last, label[:, lane], cost[block, :, lane],
                    noise[block, :, lane], spread, floor, passing, rank, count, variance, seen,
                    cycle, rows,
                )  # fmt: skip
        for pair in pairs:
            if not elastic or trips[pair] == 0:
                continue
            size = 0
            for turn in range(blocks):
                block = (o * blocks + turn) % len(cost)
                for lane in range(LANES):
                    node = graph.destination[pair]
                    while node != source:
                        link = lasts[turn, lane, node]
                        cycle[size] = link
                        size += use[link, 0] == 0
                        use[link, 0] += share
                        if cost[block, link, lane] >= floor[link]:
                            use[link, 1] += share
                            use[link, 2] += share * noise[block, link, lane]
                        node = graph.tail[link]
            row = _new_row(rows, cycle[:size], pair)
            if row < 0:
                return
            for i in range(size):
                for part in range(3):
                    rows.values[rows.start[row] + i, part] = use[cycle[i], part]
                    use[cycle[i], part] = 0.0
        if rows.filled[0] < 0:
            return


@lean
def _find_ties(
    graph: Graph,
    source: int,
    last: np.ndarray,
    label: np.ndarray,
    cost: np.ndarray,
    noise: np.ndarray,
    spread: np.ndarray,
    floor: np.ndarray,
    passing: np.ndarray,
    rank: np.ndarray,
    count: int,
    variance: np.ndarray,
    seen: np.ndarray,
    cycle: np.ndarray,
    rows: Rows,
) -> None:
    """The near ties of one tree."""
    tails, heads = graph.tail, graph.head
    for link in range(len(tails)):
        tail, head = tails[link], heads[link]
        if passing[head] == 0 or rank[tail] == count or last[head] == link:
            continue
        offer = label[tail] + cost[link]
        slack = offer - label[head]
        # The two whole routes bound the cycle's variance, and rule most links out.
        bound = spread[link] ** 2
        for end in (tail, head):
            if variance[end] < 0:
                _fill_variance(tails, last, spread, end, variance, cycle)
            bound += variance[end]
        if slack > _BANDWIDTH * np.sqrt(bound) + _LEAST_BANDWIDTH * abs(offer):
            continue

        node = head
        seen[node] = link
        while node != source:
            node = tails[last[node]]
            seen[node] = link
        fork = tail
        while seen[fork] != link:
            fork = tails[last[fork]]
        width = _BANDWIDTH * np.sqrt(max(bound - 2 * variance[fork], 0.0))
        width += _LEAST_BANDWIDTH * abs(offer - label[fork])
        if fork == head or slack >= width:
            continue

        size = split = 0  # The sides go in a fixed order, so that both ways round are one row.
        for step in (min(link, last[head]), max(link, last[head])):
            split = size
            cycle[size] = step
            size += 1
            while tails[cycle[size - 1]] != fork:
                cycle[size] = last[tails[cycle[size - 1]]]
                size += 1
        _add_tie(rows, cycle[:size], split, passing[head] / (2 * width), cost, noise, floor)


@lean
def _fill_variance(
    tails: np.ndarray,
    last: np.ndarray,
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
        node = tails[last[node]]
    for i in range(size - 1, -1, -1):
        link = last[stack[i]]
        variance[stack[i]] = variance[tails[link]] + spread[link] ** 2
