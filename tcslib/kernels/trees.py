"""Shortest-route trees from one origin, for `LANES` draws of the link costs at once.

The method is label correcting (Sheffi 1985, chapter 5). A node's *label* is the cost of the best
route to it so far. To *scan* a node is to *relax* each link that leaves it:

    label[head] = min(label[head], label[tail] + cost[link]).

A node whose label falls must be scanned again. When none is left, the labels are the least costs.
Negative costs are allowed, provided that no cycle is negative.

Two things differ from the textbook, so that a block of draws can share the work.

- Nodes are scanned in order of their distance at the *mean* costs. That is nearly the right order
  for every draw, so a node is scanned only about twice.
- No predecessors are kept. Each fall of a label is written in a *log*, as the link and the lanes
  in which it fell. A node's predecessor in a draw is the last link into it that has that lane.

`lanes.py` explains blocks, lanes and masks. In the inner loops here and in the files that use
these trees, indices are cast to ``np.uint32``. That changes no value, and spares numba its test
for a negative index.
"""

from typing import NamedTuple

import numpy as np

from ..model.graph import Graph
from .jit import inline, jit
from .lanes import fill_row, lowest_bit, prefetch_row, relax, zero_rows
from .shortest import dijkstra

# An entry of a log: a link, and the mask of the lanes in which it lowered its head's label.
STEP = np.dtype([("link", np.uint32), ("lanes", np.uint32)])
# A log starts with this many entries for each link: room to scan every node a few times.
LOG_PER_LINK = 4
LOG_FULL = -1

_WORD = 64  # bits in one element of `Trees.pending`
# After each word of nodes, look back this many words for a node to scan again. A label that is
# corrected early is not carried through the rest of the network twice.
_LOOK_BACK = 3
# Beyond this many links, a block of costs (1 MB) outgrows a core's own cache.
_LINKS_IN_CACHE = 8000


class Trees(NamedTuple):
    """One origin's trees in one block of draws. A thread reuses these arrays for every origin.

    The *ranked* nodes are those that a route from the origin may leave. That excludes nodes that
    cannot be reached, and zones closed to through traffic.
    """

    n_ranked: np.ndarray  # [1] their number
    order: np.ndarray  # [rank] the ranked nodes, by mean distance; the origin is the first
    rank: np.ndarray  # [node] its place in `order`, or `n_ranked` if it has none
    label: np.ndarray  # float32 [node, lane]
    pending: np.ndarray  # [word] a bit for each rank, set while that node needs a scan


@jit
def new_trees(graph: Graph) -> Trees:
    """Room for the trees of any origin."""
    nodes = len(graph.through)
    return Trees(
        n_ranked=np.zeros(1, np.int64),
        order=np.empty(nodes, np.int32),
        rank=np.empty(nodes, np.int32),
        label=zero_rows(nodes),
        pending=np.zeros(nodes // _WORD + 1, np.int64),
    )


@jit
def rank_nodes(graph: Graph, mean: np.ndarray, source: int, trees: Trees) -> None:
    """Start on the origin at node `source`: rank the nodes by distance at `mean` [link] costs."""
    distance = np.empty(len(trees.rank))
    last_link = trees.rank  # Dijkstra's predecessors are not wanted, and are overwritten below.
    n_ranked = dijkstra(graph, mean, source, distance, last_link, trees.order)
    trees.n_ranked[0] = n_ranked
    trees.rank[:] = n_ranked
    for rank in range(n_ranked):
        trees.rank[trees.order[rank]] = rank


@inline
def grow(graph: Graph, cost: np.ndarray, trees: Trees, log: np.ndarray) -> int:
    """Fill ``trees.label`` with the least costs from the origin that `rank_nodes` last ranked.

    Parameters
    ----------
    graph, trees
        The network, and the origin's ranks.
    cost
        float32 [link, lane]: one block of link costs.
    log
        [entry] of `STEP`, which is filled from the start.

    Returns
    -------
    int
        The number of entries written, or `LOG_FULL`: call again with a longer log.
    """
    n_ranked = trees.n_ranked[0]
    n_words = (n_ranked + _WORD - 1) // _WORD
    pending = trees.pending

    for row in range(len(trees.label)):
        fill_row(trees.label, row, np.inf)
    fill_row(trees.label, trees.order[0], 0.0)
    # Every ranked node needs a first scan: set all bits, and clear those beyond the last rank.
    for word in range(n_words):
        pending[word] = -1
    pending[n_ranked // _WORD] &= (1 << (n_ranked % _WORD)) - 1

    logged = 0
    word = 0
    farthest_word = 0
    while word < n_words:
        if logged + len(cost) >= len(log):  # One word's nodes log each link at most once.
            return LOG_FULL
        if word > farthest_word and len(cost) > _LINKS_IN_CACHE:
            farthest_word = word
            _prefetch_word(graph, cost, trees, word + 1)
        to_scan = pending[word]
        while to_scan:
            bit = lowest_bit(to_scan)
            to_scan &= to_scan - 1
            pending[word] &= ~(1 << bit)
            node = np.uint32(trees.order[np.uint32(word * _WORD + bit)])
            for slot in range(
                np.uint32(graph.out_start[node]), np.uint32(graph.out_start[node + 1])
            ):
                link = np.uint32(graph.out_link[slot])
                head = np.uint32(graph.head[link])
                head_rank = np.uint32(trees.rank[head])
                lanes = relax(trees.label, cost, tail=node, head=head, link=link)
                # Whether a label falls is too random for the processor to predict, so there is
                # no ``if``. The entry is always written, and is kept only if a label fell.
                entry = log[np.uint32(logged)]
                entry.link = link
                entry.lanes = lanes
                logged += 1 if lanes else 0
                scan_again = (lanes != 0) & (head_rank < n_ranked)
                pending[head_rank // _WORD] |= np.int64(scan_again) << (head_rank % _WORD)
        word = _next_word(pending, word, n_words)
    return logged


@inline
def _next_word(pending: np.ndarray, current: int, n_words: int) -> int:
    """The next word with a node to scan, or `n_words` if there is none.

    The search starts a little before the `current` word, and then again from the origin.
    """
    for start in (max(current - _LOOK_BACK, 0), 0):
        for word in range(start, n_words):
            if pending[word]:
                return word
    return n_words


@inline
def _prefetch_word(graph: Graph, cost: np.ndarray, trees: Trees, word: int) -> None:
    """Ask the processor for the costs and labels that the nodes of `word` will soon need."""
    for rank in range(word * _WORD, min((word + 1) * _WORD, trees.n_ranked[0])):
        node = np.uint32(trees.order[rank])
        for slot in range(np.uint32(graph.out_start[node]), np.uint32(graph.out_start[node + 1])):
            link = np.uint32(graph.out_link[slot])
            prefetch_row(cost, link)
            prefetch_row(trees.label, graph.head[link])
