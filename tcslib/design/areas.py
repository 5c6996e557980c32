"""Weights for a tariff on an area: a cordon round it, or the links inside it."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..model.ids import as_ids, id_index
from ..model.network import Network


def cordon(
    network: Network,
    nodes: Iterable[Hashable] | None = None,
    *,
    polygon: Any = None,
    links: str = "entering",
) -> np.ndarray:
    """True or False for each link: a weight for `tariffs`, or a mask for `links`.

    Parameters
    ----------
    nodes, polygon
        The area, as node ids or as its corners (x, y) in the network's own coordinates. A shapely
        polygon will do too.
    links
        ``"entering"`` the area, ``"leaving"`` it, ``"crossing"`` its edge either way, or
        ``"inside"`` it.
    """
    checks.instance("network", network, Network)
    checks.choice("links", links, ["entering", "leaving", "crossing", "inside"])
    if (nodes is None) == (polygon is None):
        raise InputError("Give the area either as nodes or as a polygon.")
    within = _listed(network, nodes) if polygon is None else _enclosed(network, polygon)
    tail, head = within[network.graph.tail], within[network.graph.head]
    ways = {"entering": head & ~tail, "leaving": tail & ~head, "crossing": tail ^ head}
    chosen = ways.get(links, tail & head)
    if not chosen.any():
        raise InputError(
            f"The area holds {within.sum():,} of {len(within):,} nodes, and no link is {links} it. "
            "Check its nodes, or that the polygon has the network's coordinates, x first."
        )
    return chosen


def _listed(network: Network, nodes: Any) -> np.ndarray:
    if isinstance(nodes, str) or not np.iterable(nodes):
        raise InputError(f"nodes must be a list of node ids; got {nodes!r}.")
    ids = as_ids("nodes", list(nodes))
    places = id_index(network.nodes).get_indexer(ids)
    if (places < 0).any():
        raise InputError(
            f"nodes lists ids that the network lacks: {ids[places < 0][:10].tolist()}. Use its own "
            "node ids, or pass corners as polygon=."
        )
    return np.isin(np.arange(len(network.nodes)), places)


def _enclosed(network: Network, polygon: Any) -> np.ndarray:
    from matplotlib.path import Path

    if not network.coordinates:
        raise InputError("A polygon needs coordinates. Read the network with its nodes file.")
    rings = [polygon]
    if hasattr(polygon, "exterior"):
        rings = [ring.coords for ring in (polygon.exterior, *polygon.interiors)]
    places = np.array([network.coordinates[node] for node in network.nodes.tolist()])
    within = np.zeros(len(places), bool)
    for ring in rings:
        try:
            corners = np.array(ring, float)[:, :2]
        except (TypeError, ValueError, IndexError):
            corners = np.empty((0, 2))
        if len(corners) < 3 or corners.shape[1] < 2 or not np.isfinite(corners).all():
            raise InputError("polygon must be three or more corners, each two numbers (x, y).")
        within ^= Path(corners).contains_points(places)
    return within
