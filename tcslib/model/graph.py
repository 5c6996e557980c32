"""A network as the integer arrays that the compiled solvers read."""

from typing import Any, NamedTuple

import numpy as np


class Graph(NamedTuple):
    """Nodes, links, origins and pairs are numbered from zero. All arrays but one are int32."""

    tail: np.ndarray  # [link] node
    head: np.ndarray  # [link] node
    out_start: np.ndarray  # [node + 1] where each node's links start in `out_link`
    out_link: np.ndarray  # links, sorted by tail
    through: np.ndarray  # [node] bool: routes may pass through it
    origin: np.ndarray  # [origin] node
    pair_start: np.ndarray  # [origin + 1] the origin's first pair
    destination: np.ndarray  # [pair] node


def build_graph(
    tail: np.ndarray,
    head: np.ndarray,
    through: np.ndarray,
    origin: np.ndarray,
    destination: np.ndarray,
) -> Graph:
    """Index links by tail and pairs by origin. Pairs must come sorted by origin."""
    out_link = np.argsort(tail, kind="stable")
    out_start = np.searchsorted(tail[out_link], np.arange(len(through) + 1))
    origins, first = np.unique(origin, return_index=True)
    return Graph(
        tail.astype(np.int32),
        head.astype(np.int32),
        out_start.astype(np.int32),
        out_link.astype(np.int32),
        through.astype(np.bool_),
        origins.astype(np.int32),
        np.append(first, len(origin)).astype(np.int32),
        destination.astype(np.int32),
    )


def is_acyclic(graph: Graph) -> bool:
    """Whether no link lies on a cycle."""
    from scipy.sparse import csgraph, csr_array

    shape = (len(graph.through),) * 2
    matrix = csr_array((np.ones(len(graph.tail)), (graph.tail, graph.head)), shape)
    part = csgraph.connected_components(matrix, connection="strong")[1]
    return bool((part[graph.tail] != part[graph.head]).all())


def reachable(
    tail: np.ndarray,
    head: np.ndarray,
    through: np.ndarray,
    origin: np.ndarray,
    destination: np.ndarray,
) -> np.ndarray:
    """[pair] whether it has a route. Nodes are numbered, and pairs sorted by origin."""
    from scipy.sparse import csgraph, csr_array

    def adjacency(rows: np.ndarray, columns: np.ndarray, size: int) -> Any:
        ends = rows.astype(np.int32), columns.astype(np.int32)
        return csr_array((np.ones(len(rows)), ends), shape=(size, size))

    # Links leave a closed node from a copy that no link enters, so no route can cross it.
    size = len(through)
    start = np.arange(size) + size * ~through
    # Searching between strong components is cheap: most of a road network is a single one.
    _, part = csgraph.connected_components(
        adjacency(start[tail], head, 2 * size), connection="strong"
    )
    used, part = np.unique(part[np.append(np.arange(size), start)], return_inverse=True)
    enter, leave = part[:size], part[size:]
    parts = adjacency(leave[tail], enter[head], len(used))
    origins, first = np.unique(origin, return_index=True)
    found = []
    for node, ends in zip(origins, np.split(destination, first[1:]), strict=True):
        seen = np.zeros(len(used), dtype=bool)
        seen[csgraph.breadth_first_order(parts, leave[node], return_predecessors=False)] = True
        found.append(seen[enter[ends]])
    return np.concatenate(found)
