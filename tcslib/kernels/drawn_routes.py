"""The shortest routes from one origin to its destinations, in every draw.

Routes are not listed one by one. A block's routes are the entries of its log (see `trees.py`)
that lie on a route to some destination, in reverse order. Each such *step* is a link, and the
mask of the lanes whose tree has that link. Read forwards, the steps lead from the destinations
back to the origin, and every step out of a node comes before the step into it.
"""

from typing import NamedTuple

import numpy as np

from ..model.graph import Graph
from .jit import inline, jit, lean
from .lanes import ALL_LANES, SUMS, add_to_sums, read_row
from .trees import LOG_FULL, LOG_PER_LINK, STEP, Trees, grow


class DrawnRoutes(NamedTuple):
    """One origin's routes in all draws. A thread reuses these arrays for every origin."""

    steps: np.ndarray  # [step] of `STEP`, block after block
    block_start: np.ndarray  # [block + 1] each block's first step
    cost_sums: np.ndarray  # [destination, SUMS] the least cost, summed over draws
    log: np.ndarray  # scratch: [entry] of `STEP`, one block's log
    reached: np.ndarray  # scratch: [node] the lanes whose routes are traced back to this node


@jit
def new_routes(graph: Graph, blocks: int, log_size: int) -> DrawnRoutes:
    """Room for a log of `log_size` entries, and for routes in proportion."""
    nodes = len(graph.through)
    # A block's routes take about one step for each link. The last block needs room for a log.
    steps_per_block = log_size // LOG_PER_LINK
    return DrawnRoutes(
        steps=np.empty((blocks - 1) * steps_per_block + log_size, STEP),
        block_start=np.zeros(blocks + 1, np.int64),
        cost_sums=np.empty((nodes, SUMS)),
        log=np.empty(log_size, STEP),
        reached=np.zeros(nodes, np.uint32),
    )


@lean
def find_routes(
    graph: Graph, cost: np.ndarray, destinations: np.ndarray, trees: Trees, routes: DrawnRoutes
) -> bool:
    """Fill `routes`, from the origin that `rank_nodes` last ranked in `trees`.

    `cost` is [block, link, lane], and `destinations` lists nodes. Returns False if `routes` has
    too little room: call again with a larger one.
    """
    for place in range(len(destinations)):
        for part in range(SUMS):
            routes.cost_sums[place, part] = 0.0
    for block in range(len(cost)):
        logged = grow(graph, cost[block], trees, routes.log)
        start = routes.block_start[block]
        if logged == LOG_FULL or start + logged >= len(routes.steps):
            return False
        for place in range(len(destinations)):
            node = np.uint32(destinations[place])
            add_to_sums(routes.cost_sums, place, read_row(trees.label, node))
            routes.reached[node] = ALL_LANES
        n_steps = _trace_back(graph, routes.log[:logged], routes.reached, routes.steps[start:])
        routes.block_start[block + 1] = start + n_steps
        routes.reached[trees.order[0]] = 0  # All routes end at the origin. Clear it for the next.
    return True


@inline
def _trace_back(graph: Graph, log: np.ndarray, reached: np.ndarray, steps: np.ndarray) -> int:
    """Follow routes from the `reached` nodes to the origin. Fill `steps`, and return their number.

    Read backwards, a log gives each node's final predecessor first, and gives it before the
    predecessor of that link's tail. So one pass follows all routes home, and no tie or cycle of
    zero cost can make a loop.
    """
    n_steps = 0
    for position in range(len(log) - 1, -1, -1):
        entry = log[np.uint32(position)]
        link = entry.link
        tail = np.uint32(graph.tail[link])
        head = np.uint32(graph.head[link])
        lanes = entry.lanes & reached[head]
        reached[head] ^= lanes  # These lanes leave the head ...
        reached[tail] |= lanes  # ... and arrive at the tail.
        step = steps[np.uint32(n_steps)]
        step.link = link
        step.lanes = lanes
        n_steps += 1 if lanes else 0  # As in `grow`: always written, and kept only if it is used.
    return n_steps
