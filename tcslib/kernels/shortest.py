"""Shortest routes for one set of link costs, in float64."""

import numpy as np

from ..model.graph import Graph
from .demand import respond
from .jit import inline, jit


@jit
def dijkstra(
    graph: Graph,
    cost: np.ndarray,
    source: int,
    label: np.ndarray,
    last: np.ndarray,
    order: np.ndarray,
) -> int:
    """The tree of shortest routes from `source`, by Dijkstra's (1959) method with a binary heap.

    A node whose label falls is put on the heap again, and its older entry is skipped when it comes
    up. A node that routes may not cross gets its label, but never goes on the heap.

    Parameters
    ----------
    graph, cost, source
        The network, the links' costs [link], which are zero or more, and the node to start from.
    label
        Gets the least cost of reaching each node [node], or infinity.
    last
        Gets the last link of that route [node].
    order
        Gets the reachable nodes that routes may leave, nearest first.

    Returns
    -------
    int
        How many nodes `order` lists.
    """
    # The heap starts at index 1, so that entry i has the children 2i and 2i + 1.
    keys = np.empty(len(cost) + 2)
    nodes = np.empty(len(cost) + 2, np.int32)
    label[:] = np.inf
    label[source] = 0.0
    last[source] = -1
    size = _push(keys, nodes, 0, 0.0, source)
    settled = 0
    while size > 0:
        key = keys[1]
        node = nodes[1]
        size = _drop_least(keys, nodes, size)
        if key > label[node]:
            continue
        order[settled] = node
        settled += 1
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_link[slot]
            head = graph.head[link]
            offer = key + cost[link]
            if offer < label[head]:
                label[head] = offer
                last[head] = link
                if graph.through[head]:
                    size = _push(keys, nodes, size, offer, head)
    return settled


@inline
def _push(keys: np.ndarray, nodes: np.ndarray, size: int, key: float, node: int) -> int:
    """Add an entry to a heap of `size` entries, and return the new size."""
    hole = size + 1
    while hole > 1 and keys[hole >> 1] > key:  # hole >> 1 is the parent
        keys[hole] = keys[hole >> 1]
        nodes[hole] = nodes[hole >> 1]
        hole >>= 1
    keys[hole] = key
    nodes[hole] = node
    return size + 1


@inline
def _drop_least(keys: np.ndarray, nodes: np.ndarray, size: int) -> int:
    """Remove the heap's first entry by sinking its last one from the top. Returns the new size."""
    key = keys[size]
    node = nodes[size]
    keys[size] = np.inf  # So that a missing right child is never the lesser one.
    size -= 1
    hole = 1
    while 2 * hole <= size:
        left = 2 * hole
        # The lesser child. It is a toss-up, so an ``if`` here would slow the search by a tenth.
        child = left + int(keys[left + 1] < keys[left])
        if keys[child] >= key:
            break
        keys[hole] = keys[child]
        nodes[hole] = nodes[child]
        hole = child
    keys[hole] = key
    nodes[hole] = node
    return size


@jit
def all_or_nothing(
    graph: Graph, cost: np.ndarray, demand: np.ndarray, elasticity: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Send all trips of each O-D pair along its shortest route, at fixed link costs.

    `cost` is [link], and `demand` is the potential trips [pair]. Returns the flows [link], the
    trips made [pair] and the least costs [pair].
    """
    label = np.empty(len(graph.through))
    last = np.empty(len(graph.through), np.int32)
    order = np.empty(len(graph.through), np.int32)
    flow = np.zeros(len(cost))
    trips = np.empty(len(demand))
    least = np.empty(len(demand))
    for origin, source in enumerate(graph.origin):
        dijkstra(graph, cost, source, label, last, order)
        for pair in range(graph.pair_start[origin], graph.pair_start[origin + 1]):
            node = graph.destination[pair]
            least[pair] = label[node]
            trips[pair], _ = respond(demand[pair], elasticity, label[node])
            while node != source:
                flow[last[node]] += trips[pair]
                node = graph.tail[last[node]]
    return flow, trips, least
