"""The Monte Carlo kernel: shortest-route trees and their flows, `LANES` draws at a time.

Both stages of the paper's loading use the same trees: (43) averages their costs, (44) turns the
average into trips, and (45) loads the trips on them.
"""

from typing import NamedTuple

import numpy as np

from ..model.graph import Graph
from .demand import respond
from .jit import inline, jit, lean
from .lanes import LANES, SUMS, add_row, fill_row, lowest_bit, pass_back, prefetch_row, relax
from .shortest import dijkstra

_LINKS_IN_CACHE = 8000  # Beyond this, a block of costs outgrows a core's own cache.
_INFINITY = 0x7F800000  # as float32 bits


@jit
def aligned(blocks: int, rows: int) -> np.ndarray:
    """Zeroed float32 [block, row, lane] whose rows do not straddle cache lines."""
    size = blocks * rows * LANES
    raw = np.zeros(size + 16, np.float32)
    skip = (-np.int64(raw.ctypes.data) % 64) // 4
    return raw[skip : skip + size].reshape(blocks, rows, LANES)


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
    """Fill ``cost[block, link, lane]`` with perceived costs; count those raised to `floor`.

    Each then gets ``jitter[jitter_row[block, link], lane]``, a trace that breaks ties at random.
    """
    floored, low = 0, np.float32(floor)
    for block in range(cost.shape[0]):
        for link in range(cost.shape[1]):
            centre, scale, count = np.float32(mean[link]), np.float32(spread[link]), np.int32(0)
            row = jitter_row[block, link]
            for lane in range(LANES):
                value = centre + scale * noise[block, link, lane]
                count += value < low
                cost[block, link, lane] = (value if value > low else low) + jitter[row, lane]
            floored += int(count)
    return floored


@jit
def rank_nodes(
    graph: Graph, mean: np.ndarray, source: int, order: np.ndarray, rank: np.ndarray
) -> int:
    """Order the nodes that routes may leave by mean distance, and return their number.

    All other nodes share the rank after the last, which no sweep visits.
    """
    count = dijkstra(graph, mean, source, np.empty(len(rank)), rank, order)
    rank[:] = count
    for position in range(count):
        rank[order[position]] = position
    return count


@inline
def grow(
    graph: Graph,
    cost: np.ndarray,
    order: np.ndarray,
    rank: np.ndarray,
    count: int,
    label: np.ndarray,
    stale: np.ndarray,
    log: np.ndarray,
) -> int:
    """Fill `label` [node, lane] with one origin's least costs, for one block of link costs.

    Every improvement goes into `log` as a link and a bit mask of lanes. Returns their number,
    or -1 if `log` is too short.

    `stale` has a bit for each rank, set while that node's links need another look. Mean
    distance nearly orders every draw's tree, so a node is looked at about twice.
    """
    out_start, out_link, heads = graph.out_start, graph.out_link, graph.head
    for row in range(len(rank)):
        fill_row(label, row, _INFINITY)
    fill_row(label, order[0], 0)
    words = (count + 63) >> 6
    for word in range(words):
        stale[word] = -1
    stale[count >> 6] &= (1 << (count & 63)) - 1
    word = size = fetched = 0
    while word < words:
        if size + len(heads) >= len(log):
            return -1
        if word > fetched and len(heads) > _LINKS_IN_CACHE:
            fetched = word
            for position in range((word + 1) << 6, min((word + 2) << 6, count)):
                ahead = np.uint32(order[position])
                for slot in range(np.uint32(out_start[ahead]), np.uint32(out_start[ahead + 1])):
                    prefetch_row(cost, out_link[slot])
                    prefetch_row(label, heads[np.uint32(out_link[slot])])
        batch = stale[word]
        while batch:
            bit = lowest_bit(batch)
            batch &= batch - 1
            stale[word] &= ~(1 << bit)
            node = np.uint32(order[np.uint32((word << 6) + bit)])
            for slot in range(np.uint32(out_start[node]), np.uint32(out_start[node + 1])):
                link = np.uint32(out_link[slot])
                head = np.uint32(heads[link])
                place = np.uint32(rank[head])
                lanes = relax(label, cost, node, head, link)
                log[np.uint32(size), 0], log[np.uint32(size), 1] = link, lanes
                size += lanes != 0
                stale[place >> 6] |= np.int64((lanes != 0) & (place < count)) << (place & 63)
        word = _next_word(stale, word, words)
    return size


@inline
def _next_word(stale: np.ndarray, word: int, words: int) -> int:
    """The next word with a bit set, or `words`. It looks a little way back first, because a
    correction made early is not carried through the rest of the network twice."""
    for start in (max(word - 3, 0), 0):
        for word in range(start, words):
            if stale[word]:
                return word
    return words


@inline
def _trace(
    graph: Graph, ends: np.ndarray, log: np.ndarray, waiting: np.ndarray, routes: np.ndarray
) -> int:
    """Copy to `routes`, latest first, the improvements that lie on routes to `ends`.

    Read backwards, a log meets each node's last improvement first, and before the one that it
    built on. So one pass follows all routes home, and no tie or zero-cost cycle can make a loop.
    `waiting` [node] has the lanes whose routes have been followed that far.
    """
    for node in ends:
        waiting[np.uint32(node)] = 0xFFFFFFFF
    size = 0
    for i in range(len(log) - 1, -1, -1):
        link = log[np.uint32(i), 0]
        tail, head = np.uint32(graph.tail[link]), np.uint32(graph.head[link])
        lanes = log[np.uint32(i), 1] & waiting[head]
        waiting[head] ^= lanes
        waiting[tail] |= lanes
        routes[np.uint32(size), 0], routes[np.uint32(size), 1] = link, lanes
        size += lanes != 0
    return size


class Work(NamedTuple):
    """One thread's scratch arrays."""

    order: np.ndarray
    rank: np.ndarray
    stale: np.ndarray
    waiting: np.ndarray
    label: np.ndarray  # [node, lane]
    flow: np.ndarray  # [node, lane]
    least: np.ndarray  # [destination, SUMS]
    loads: np.ndarray  # [destination] trips in float32
    bits: np.ndarray  # the same memory, as int32
    first: np.ndarray  # [block + 1] where each block's routes start


@jit
def workspace(graph: Graph, blocks: int) -> tuple[Work, np.ndarray, np.ndarray]:
    """Scratch arrays, with a log and a list of routes that `find_routes` may lengthen."""
    links, nodes = len(graph.tail), len(graph.through)
    loads = np.empty(nodes, np.float32)
    work = Work(
        np.empty(nodes, np.int32),
        np.empty(nodes, np.int32),
        np.zeros(nodes // 64 + 2, np.int64),
        np.zeros(nodes, np.uint32),
        aligned(1, nodes)[0],
        aligned(1, nodes)[0],
        np.empty((nodes, SUMS)),
        loads,
        loads.view(np.int32),
        np.zeros(blocks + 1, np.int64),
    )
    log, routes = (
        np.empty((4 * links, 2), np.uint32),
        np.empty(((blocks + 3) * links, 2), np.uint32),
    )
    return work, log, routes


@jit
def find_routes(
    graph: Graph,
    mean: np.ndarray,
    cost: np.ndarray,
    source: int,
    ends: np.ndarray,
    work: Work,
    log: np.ndarray,
    routes: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The first stage for one origin. Returns `log` and `routes`, filled as `_trace` does."""
    count = rank_nodes(graph, mean, source, work.order, work.rank)
    while not _grow_all(graph, cost, ends, count, work, log, routes):
        log = np.empty((2 * len(log), 2), np.uint32)
        routes = np.empty((2 * len(routes), 2), np.uint32)
    return log, routes


@lean
def _grow_all(
    graph: Graph,
    cost: np.ndarray,
    ends: np.ndarray,
    count: int,
    work: Work,
    log: np.ndarray,
    routes: np.ndarray,
) -> bool:
    """Grow and trace every block's trees. False if the logs are too short."""
    for i in range(len(ends)):
        for part in range(SUMS):
            work.least[i, part] = 0.0
    for block in range(len(cost)):
        size = grow(graph, cost[block], work.order, work.rank, count, work.label, work.stale, log)
        first = work.first[block]
        if size < 0 or first + size >= len(routes):
            return False
        work.first[block + 1] = first + _trace(
            graph, ends, log[:size], work.waiting, routes[first:]
        )
        work.waiting[work.order[0]] = 0
        for i in range(len(ends)):
            add_row(work.label, ends[i], work.least, i)
    return True


@lean
def _load_routes(
    graph: Graph,
    cost: np.ndarray,
    ends: np.ndarray,
    work: Work,
    routes: np.ndarray,
    sums: np.ndarray,
    floored: np.ndarray,
    noise: np.ndarray,
    errors: np.ndarray,
    width_bits: int,
) -> None:
    """The second stage: carry the trips back from `ends` to the origin."""
    flow = work.flow
    for block in range(len(cost)):
        for i in range(len(ends)):
            fill_row(flow, ends[i], work.bits[i])
        for step in range(np.uint32(work.first[block]), np.uint32(work.first[block + 1])):
            link, lanes = routes[step, 0], routes[step, 1]
            tail, head = graph.tail[link], graph.head[link]
            pass_back(
                flow, cost[block], sums, floored, noise[block], errors, tail, head, link, lanes,
                width_bits, len(errors),
            )  # fmt: skip
        fill_row(flow, work.order[0], 0)


@jit
def load_groups(
    graph: Graph,
    demand: np.ndarray,
    elasticity: float,
    mean: np.ndarray,
    cost: np.ndarray,
    noise: np.ndarray,
    width: float,
    origins: np.ndarray,
    bounds: np.ndarray,
    flows: np.ndarray,
    floored_flows: np.ndarray,
    error_flows: np.ndarray,
    loss: np.ndarray,
    trips: np.ndarray,
    first: int,
    stop: int,
) -> None:
    """Load groups `first` to `stop`; group g is ``origins[bounds[g]:bounds[g + 1]]``.

    Writes the arrays of a `Loading`, with `trips` by pair alone.
    A cost below `width`, that of the jitter, counts as floored; zero says that none is.
    """
    draws, links = len(cost) * LANES, cost.shape[1]
    work, log, routes = workspace(graph, len(cost))
    width_bits = np.full(1, width, np.float32).view(np.int32)[0]
    sums, floored = np.empty((links, SUMS)), np.empty((links, SUMS))
    errors = np.empty((error_flows.shape[1], SUMS))
    sums[:], floored[:], errors[:] = 0.0, 0.0, 0.0
    for group in range(first, stop):
        loss[group] = 0.0
        for o in origins[bounds[group] : bounds[group + 1]]:
            start = graph.pair_start[o]
            ends = graph.destination[start : graph.pair_start[o + 1]]
            log, routes = find_routes(graph, mean, cost, graph.origin[o], ends, work, log, routes)
            for i in range(len(ends)):
                expected = _total(work.least, i) / draws
                trips[start + i], lost = respond(demand[start + i], elasticity, expected)
                work.loads[i] = trips[start + i]
                loss[group] += lost
            _load_routes(graph, cost, ends, work, routes, sums, floored, noise, errors, width_bits)
        _drain(sums, 1 / draws, flows[group])
        _drain(floored, 1 / draws, floored_flows[group])
        _drain(errors, 1 / draws, error_flows[group])


@inline
def _drain(sums: np.ndarray, scale: float, totals: np.ndarray) -> None:
    for row in range(len(totals)):
        totals[row] = scale * _total(sums, row)
        for part in range(SUMS):
            sums[row, part] = 0.0


@inline
def _total(sums: np.ndarray, row: int) -> float:
    total = 0.0
    for part in range(SUMS):
        total += sums[row, part]
    return total
