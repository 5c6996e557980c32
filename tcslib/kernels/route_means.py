"""The mean time and credits along the routes that a sampled loading chose.

A loading keeps only link flows. The credits that travellers buy are max(charge − allocation, 0)
for each *route*, which link flows cannot give. So the routes are found again, on the same draws.
"""

from typing import NamedTuple

import numpy as np

from ..model.graph import Graph
from .drawn_routes import find_routes, new_routes
from .jit import inline, jit
from .lanes import LANES, lowest_bit
from .perceived import PerceivedCosts
from .trees import LOG_PER_LINK, new_trees, rank_nodes


class RouteMeans(NamedTuple):
    """Means over an O-D pair's trips. Each is [class, pair], or [pair] for one class."""

    time: np.ndarray  # the route's travel time
    charge: np.ndarray  # the credits that the route is charged
    bought: np.ndarray  # the credits beyond the traveller's allocation


class Accounts(NamedTuple):
    """What is counted along a route."""

    times: np.ndarray  # [link]
    charges: np.ndarray  # [link]
    allocation: np.ndarray  # [pair] the credits that each traveller is given


@jit
def add_route_means(
    first: int,
    stop: int,
    graph: Graph,
    costs: PerceivedCosts,
    origins: np.ndarray,
    accounts: Accounts,
    share: np.ndarray,
    out: RouteMeans,
) -> None:
    """Add `share` [pair] of the means over all draws to `out`, for ``origins[first:stop]``."""
    blocks, links, _ = costs.cost.shape
    trees = new_trees(graph)
    routes = new_routes(graph, blocks, LOG_PER_LINK * links)
    time = np.empty((len(graph.through), LANES))  # from the origin to each node, in each draw
    charge = np.empty((len(graph.through), LANES))
    for origin in origins[first:stop]:
        source = graph.origin[origin]
        first_pair = graph.pair_start[origin]
        destinations = graph.destination[first_pair : graph.pair_start[origin + 1]]
        rank_nodes(graph, costs.mean, source, trees)
        while not find_routes(graph, costs.cost, destinations, trees, routes):
            routes = new_routes(graph, blocks, 2 * len(routes.log))

        time[source] = 0.0
        charge[source] = 0.0
        for block in range(blocks):
            steps = routes.steps[routes.block_start[block] : routes.block_start[block + 1]]
            _sum_along_routes(graph, steps, accounts, time, charge)
            for pair in range(first_pair, first_pair + len(destinations)):
                node = np.uint32(graph.destination[pair])
                time_sum = 0.0
                charge_sum = 0.0
                bought_sum = 0.0
                for lane in range(LANES):
                    time_sum += time[node, lane]
                    charge_sum += charge[node, lane]
                    bought_sum += max(charge[node, lane] - accounts.allocation[pair], 0.0)
                weight = share[pair] / (blocks * LANES)
                out.time[pair] += weight * time_sum
                out.charge[pair] += weight * charge_sum
                out.bought[pair] += weight * bought_sum


@inline
def _sum_along_routes(
    graph: Graph, steps: np.ndarray, accounts: Accounts, time: np.ndarray, charge: np.ndarray
) -> None:
    """Fill `time` and `charge` [node, lane] along one block's routes, outwards from the origin."""
    for step in range(len(steps) - 1, -1, -1):
        link = steps[step].link
        lanes = np.int64(steps[step].lanes)
        tail = np.uint32(graph.tail[link])
        head = np.uint32(graph.head[link])
        while lanes:
            lane = np.uint32(lowest_bit(lanes))
            lanes &= lanes - 1
            time[head, lane] = time[tail, lane] + accounts.times[link]
            charge[head, lane] = charge[tail, lane] + accounts.charges[link]
