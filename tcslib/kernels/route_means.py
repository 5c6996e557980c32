"""Time and credits along the routes that a loading chose."""

import numpy as np

from ..model.graph import Graph
from .jit import jit
from .lanes import LANES, lowest_bit
from .trees import find_routes, workspace


@jit
def add_route_means(
    graph: Graph,
    mean: np.ndarray,
    cost: np.ndarray,
    origins: np.ndarray,
    times: np.ndarray,
    charges: np.ndarray,
    allocation: np.ndarray,
    share: np.ndarray,
    means: np.ndarray,
    first: int,
    stop: int,
) -> None:
    """Add `share` [pair] of the mean time, charge and credits bought to `means` [3, pair]."""
    work, log, routes = workspace(graph, len(cost))
    time, charge = np.empty((2, len(graph.through), LANES))
    for o in origins[first:stop]:
        source, start = graph.origin[o], graph.pair_start[o]
        ends = graph.destination[start : graph.pair_start[o + 1]]
        log, routes = find_routes(graph, mean, cost, source, ends, work, log, routes)
        time[source], charge[source] = 0.0, 0.0
        for block in range(len(cost)):
            for step in range(work.first[block + 1] - 1, work.first[block] - 1, -1):
                link, lanes = routes[step, 0], np.int64(routes[step, 1])
                tail, head = np.uint32(graph.tail[link]), np.uint32(graph.head[link])
                while lanes:
                    lane = lowest_bit(lanes) & (LANES - 1)
                    time[head, lane] = time[tail, lane] + times[link]
                    charge[head, lane] = charge[tail, lane] + charges[link]
                    lanes &= lanes - 1
            for i in range(len(ends)):
                end, spent, used, bought = np.uint32(ends[i]), 0.0, 0.0, 0.0
                for lane in range(LANES):
                    spent += time[end, lane]
                    used += charge[end, lane]
                    bought += max(charge[end, lane] - allocation[start + i], 0.0)
                weight = share[start + i] / (len(cost) * LANES)
                means[0, start + i] += weight * spent
                means[1, start + i] += weight * used
                means[2, start + i] += weight * bought
