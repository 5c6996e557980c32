"""Shortest routes for one set of link costs, in float64."""

import numpy as np

from ..model.graph import Graph
from .demand import respond
from .jit import jit


@jit
def dijkstra(
    graph: Graph,
    cost: np.ndarray,
    source: int,
    label: np.ndarray,
    last: np.ndarray,
    order: np.ndarray,
) -> int:
    """Fill, by node, the least cost and the last link; return how many nodes `order` lists.

    `order` gets the reachable nodes that routes may leave, nearest first.
    """
    keys = np.empty(len(cost) + 2)
    nodes = np.empty(len(cost) + 2, np.int32)
    out_start, out_link, heads, through = graph.out_start, graph.out_link, graph.head, graph.through
    label[:] = np.inf
    label[source], last[source] = 0.0, -1
    keys[1], nodes[1] = 0.0, source
    size, count = 1, 0
    while size:
        key, node = keys[1], nodes[1]
        moved, moved_node = keys[size], nodes[size]
        keys[size] = np.inf
        size -= 1
        hole = 1
        while 2 * hole <= size:
            child = 2 * hole + (keys[2 * hole + 1] < keys[2 * hole])
            if keys[child] >= moved:
                break
            keys[hole], nodes[hole] = keys[child], nodes[child]
            hole = child
        keys[hole], nodes[hole] = moved, moved_node
        if key > label[node]:
            continue
        order[count] = node
        count += 1
        for slot in range(out_start[node], out_start[node + 1]):
            link = out_link[slot]
            head, offer = heads[link], key + cost[link]
            if offer < label[head]:
                label[head], last[head] = offer, link
                if through[head]:
                    size += 1
                    hole = size
                    while hole > 1 and keys[hole >> 1] > offer:
                        keys[hole], nodes[hole] = keys[hole >> 1], nodes[hole >> 1]
                        hole >>= 1
                    keys[hole], nodes[hole] = offer, head
    return count


@jit
def all_or_nothing(
    graph: Graph, cost: np.ndarray, demand: np.ndarray, elasticity: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Link flows, and trips and least cost by pair, when everyone takes a shortest route."""
    n = len(graph.through)
    label, last, order = np.empty(n), np.empty(n, np.int32), np.empty(n, np.int32)
    flow, trips, least = np.zeros(len(cost)), np.empty(len(demand)), np.empty(len(demand))
    for o, source in enumerate(graph.origin):
        dijkstra(graph, cost, source, label, last, order)
        for pair in range(graph.pair_start[o], graph.pair_start[o + 1]):
            node = graph.destination[pair]
            least[pair] = label[node]
            trips[pair], _ = respond(demand[pair], elasticity, label[node])
            while node != source:
                flow[last[node]] += trips[pair]
                node = graph.tail[last[node]]
    return flow, trips, least
