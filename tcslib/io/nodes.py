"""A table of nodes: where they lie, and at which of them a zone's trips start and end."""

from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.ids import id_array, some_ids
from . import unused
from .cells import word
from .columns import BARE_NODES
from .headers import header_key
from .reading import Part, Reading
from .table import Table

_NO_ZONE = ("", "0", "-1")  # as tools write that a node has no zone_id
_STRAY_SHARE = 0.05  # of the zones, whose centroid may lie in the next zone


def coordinates(table: Table) -> dict[Hashable, tuple[float, float]]:
    """Node id to (x, y)."""
    if not table.rows:
        raise InputError(f"{table.source} lists no nodes; add a row for each, or leave it out.")
    xs, ys = (table.numbers(name, signed=True).tolist() for name in "xy")
    places: dict[Hashable, tuple[float, float]] = {}
    for i, name in enumerate(table.ids("node").tolist()):
        if places.setdefault(name, (xs[i], ys[i])) != (xs[i], ys[i]):
            table.refuse(i, f"node {name!r} is already somewhere else; keep one row for it")
    return places


def with_nodes(parts: Part, table: Table, reading: Reading, writer: str = "") -> Part:
    """`parts` with what a table says of their nodes. `writer` is the format of its folder."""
    nodes = table.ids("node").tolist()
    linked = {*parts["tail"].tolist(), *parts["head"].tolist()}
    parts = parts | {"other_nodes": [*parts.get("other_nodes", ()), *nodes]}
    if not writer:
        parts["coordinates"] = coordinates(table)
    elif "x" in table and "y" in table:
        places = coordinates(table.where(~(table.blank("x") | table.blank("y"))))
        if missing := sorted(linked - set(places), key=str):
            problem = f"Node {some_ids(missing)} has no coordinates, so none are kept."
            reading.doubt("coordinates", f"{problem} Give them to draw maps.", table.source)
        else:
            parts["coordinates"] = places
    if unlinked := len(set(nodes) - linked):
        table.log.remarks.append(f"{unlinked:,} are on no link and are left out.")

    centroids = mark_centroids(table, linked, reading)
    if centroids:
        through = reading.through_centroids
        if through is None:  # AequilibraE closes them, which leaves no route if all nodes are
            through = writer != "AequilibraE" or linked <= centroids
        rule = "may cross" if through else "may not cross"
        reading.note("centroids", f"Routes {rule} the {len(centroids):,}; see through_centroids=.")
        if not through:
            parts["no_through"] = [*parts["no_through"], *centroids]
    if "zone_id" in table and not parts.get("at_nodes"):
        parts |= _at_nodes(parts, table, centroids, reading, zones_first=bool(writer))
    unused.report_columns(table, BARE_NODES, unused.NODE_TOPICS, reading)
    reading.account("nodes", table)
    return parts


def mark_centroids(table: Table, linked: set[Hashable], reading: Reading) -> set[Hashable]:
    """The nodes that a table calls centroids, which `reading` keeps.

    Failing those, `reading` keeps the nodes with a `zone_id`, if each is alone in its zone and
    some of the `linked` nodes have none.
    """
    nodes = table.ids("node").tolist()
    kinds = table.convert("node_type", header_key) if "node_type" in table else [""] * len(nodes)
    marks = zip(nodes, kinds, table.flags("is_centroid", blank=False), strict=True)
    centroids = {node for node, kind, flag in marks if flag or kind == "centroid"}
    reading.centroids |= centroids
    if not centroids:
        zones = zip(nodes, map(word, table.cells("zone_id")), strict=True)
        zone_of = {node: zone for node, zone in zones if zone not in _NO_ZONE}
        alone = max(Counter(zone_of.values()).values(), default=0) == 1
        if alone and not linked <= zone_of.keys():
            reading.centroids |= zone_of.keys()
    return centroids


def _at_nodes(
    demand: Part, table: Table, centroids: set[Any], reading: Reading, zones_first: bool
) -> Part:
    """The demand moved from zones to their nodes, unless its ids are those of nodes."""
    zoned = table.where(~table.blank("zone_id"))
    members: dict[Any, list[Any]] = {}
    for zone, node in zip(zoned.ids("zone_id").tolist(), zoned.ids("node").tolist(), strict=True):
        members.setdefault(zone, []).append(node)

    def nodes_of(zone: Any) -> list[Any]:
        inside = list(dict.fromkeys(members.get(zone, ())))
        inside = [node for node in inside if node in centroids] or inside
        return [zone] if zone in inside else inside

    used = demand["demand"] > 0
    origins, destinations = (demand[end][used].tolist() for end in ("origin", "destination"))
    place = {zone: nodes_of(zone) for zone in dict.fromkeys(origins + destinations)}
    column = repr(table.spelt("zone_id"))
    all_nodes = set(place) <= set(table.ids("node").tolist())
    strays = set(place) - set(members)
    moved = [zone for zone, at in place.items() if len(at) == 1 and at != [zone]]
    matters = len(moved) > _STRAY_SHARE * len(place)
    odd_rows = sum(not strays.isdisjoint(pair) for pair in zip(origins, destinations, strict=True))
    # One row that names no zone is a slip in that row, and does not make nodes of the other ids.
    slip = matters and odd_rows == 1 and len(origins) > 1
    if all_nodes and (not zones_first or (strays and not slip)):
        reading.note("zones", f"The demand names nodes; {column} only says where a node lies.")
        if matters:
            problem = f"The demand's ids are taken as nodes, though {column} has {some_ids(moved)}"
            cure = "at other nodes. Name its columns o_node_id and d_node_id to confirm it."
            reading.doubt("zones", f"{problem} {cure}", table.source)
        return {}
    lost = [z for z, at in place.items() if len(at) != 1 and not (at and at[0] in centroids)]
    if lost:
        zone = min(lost, key=lambda zone: len(place[zone]))
        raise InputError(
            f"{table.source} has {len(place[zone])} nodes for zone {zone!r}, which has trips. Give "
            f"one node that {table.spelt('zone_id')}, or mark its centroids with node_type "
            "'centroid'. If the demand names nodes, name its columns o_node_id and d_node_id."
        )
    reading.note("zones", f"A zone's trips use its node or centroid, by {column}.")
    if shared := [zone for zone, at in place.items() if len(at) > 1]:
        problem = f"Zone {some_ids(shared)} has several centroids, which share its trips equally."
        reading.doubt("zones", f"{problem} For other shares, list trips by node.", table.source)
    rows = [
        (a, a if o == d else b, trips / len(place[o]) / len(place[d]))
        for o, d, trips in zip(origins, destinations, demand["demand"][used], strict=True)
        for a in place[o]
        for b in place[d]
    ]
    return {
        "origin": id_array([row[0] for row in rows]),
        "destination": id_array([row[1] for row in rows]),
        "demand": np.array([row[2] for row in rows]),
    }
