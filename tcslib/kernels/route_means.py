"""Time and credits along the routes that a loading chose."""

import numpy as np

from ..model.graph import Graph
from .jit import jit
from .lanes import LANES
from .near_ties import _trees
from .trees import rank_nodes


@jit
def route_means(
    graph: Graph,
    mean: np.ndarray,
    cost: np.ndarray,
    origins: np.ndarray,
    times: np.ndarray,
    charges: np.ndarray,
    allocation: np.ndarray,
    means: np.ndarray,
    row: int,
    first: int,
    stop: int,
) -> None:
    """Add to ``means[:, row, pair]`` the mean time, charge and credits bought over the draws."""
    order, rank = np.empty(len(graph.through), np.int32), np.empty(len(graph.through), np.int32)
    weight, tails = 1 / (len(cost) * LANES), graph.tail
    for o in origins[first:stop]:
        source = graph.origin[o]
        count = rank_nodes(graph, mean, source, order, rank)
        for block in range(len(cost)):
            _, last = _trees(graph, cost[block], order, rank, count)
            for pair in range(graph.pair_start[o], graph.pair_start[o + 1]):
                for lane in range(LANES):
                    node, time, charge = graph.destination[pair], 0.0, 0.0
                    while node != source:
                        link = last[node, lane]
                        time += times[link]
                        charge += charges[link]
                        node = tails[link]
                    means[0, row, pair] += weight * time
                    means[1, row, pair] += weight * charge
                    means[2, row, pair] += weight * max(charge - allocation[pair], 0.0)
