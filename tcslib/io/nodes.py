"""A table of nodes: where they lie, and at which of them a zone's trips start and end."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.ids import id_array, some_ids
from .columns import header_key
from .reading import Part, Reading
from .table import Table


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
    nodes, linked = table.ids("node").tolist(), {*parts["tail"].tolist(), *parts["head"].tolist()}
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

    kinds = table.convert("node_type", header_key) if "node_type" in table else [""] * len(nodes)
    marks = zip(nodes, kinds, table.flags("is_centroid", False), strict=True)
    centroids = {node for node, kind, flag in marks if flag or kind == "centroid"}
    if centroids:
        through = reading.through_centroids
        if through is None:  # AequilibraE closes them, which leaves no route if all nodes are
            through = writer != "AequilibraE" or linked <= centroids
        rule = "may cross" if through else "may not cross"
        reading.note("centroids", f"Routes {rule} the {len(centroids):,}; see through_centroids=.")
        parts["no_through"] = [*parts["no_through"], *(() if through else centroids)]
    if "zone_id" in table and not parts.get("at_nodes"):
        parts |= _at_nodes(parts, table, centroids, reading, bool(writer))
    reading.account("nodes", table)
    return parts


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
    lost = [z for z, at in place.items() if len(at) != 1 and not (at and at[0] in centroids)]
    column = repr(table.spelt("zone_id"))
    if set(place) <= set(table.ids("node").tolist()) and (
        not zones_first or not set(place) <= set(members)
    ):
        reading.note("zones", f"The demand names nodes; {column} only says where a node lies.")
        moved = [zone for zone, at in place.items() if len(at) == 1 and at != [zone]]
        if len(moved) > len(place) / 20:  # a centroid may stray into the next zone
            problem = f"The demand's ids are taken as nodes, though {column} has {some_ids(moved)}"
            cure = "at other nodes. Name its columns o_node_id and d_node_id to confirm it."
            reading.doubt("zones", f"{problem} {cure}", table.source)
        return {}
    for zone in sorted(lost, key=lambda zone: len(place[zone])):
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
