"""Folders in the General Modeling Network Specification (GMNS)."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.ids import id_array
from .columns import GMNS_CONFIG, GMNS_LINKS, GMNS_NODES, Layout, header_key
from .parts import Part, link_part, node_part
from .sheets import find_table, open_sheets
from .table import Table, is_blank

_METRES = {
    "mi mile miles": 1609.344,
    "km kilometer kilometers kilometre kilometres": 1000.0,
    "m meter meters metre metres": 1.0,
    "ft foot feet": 0.3048,
}
_METRES_PER_HOUR = {
    "mph mih mileperhour milesperhour": 1609.344,
    "kph kmh kmph kmhr kilometerperhour kilometersperhour kilometresperhour": 1000.0,
    "ms mps meterpersecond meterspersecond metrespersecond": 3600.0,
}
_NOT_CARS = {"walk", "pedestrian", "bike", "bicycle", "bus", "rail", "transit"}


def gmns_file(folder: Path, name: str) -> Path:
    """A file of the folder, in whatever letter case it was saved. It may not exist."""
    return next((f for f in sorted(folder.glob("*")) if f.name.lower() == name), folder / name)


def gmns_parts(folder: Path, demand: Part, encoding: str | None, decimal: str | None) -> Part:
    """The links and nodes of a folder, and `demand` moved from zones to their nodes."""

    def table(name: str, layout: Layout) -> Table:
        sheets = open_sheets(gmns_file(folder, name), name, encoding, decimal, name == "link.csv")
        return find_table(sheets, layout)

    links, nodes = _open_to_cars(table("link.csv", GMNS_LINKS)), table("node.csv", GMNS_NODES)
    if "free_flow_time" in links:
        minutes = links.numbers("free_flow_time")
    elif gmns_file(folder, "config.csv").exists():
        minutes = _minutes(links, table("config.csv", GMNS_CONFIG))
    else:
        raise InputError(
            f"{folder} has no config.csv, so the units of length and free_speed are unknown. Add "
            "one with the lines 'long_length,speed' and, for example, 'mile,mph' or 'km,kph'."
        )
    lanes = links.numbers("lanes") if "lanes" in links else 1.0
    tail, head = links.ids("from_node_id"), links.ids("to_node_id")
    capacity = links.numbers("capacity") * lanes
    parts = link_part(links, tail=tail, head=head, free_flow_time=minutes, capacity=capacity)
    parts["other_nodes"] = nodes.ids("node_id").tolist()
    if "x_coord" in nodes and "y_coord" in nodes:
        parts |= node_part(nodes, "node_id", "x_coord", "y_coord")
    return parts | (_at_nodes(demand, nodes) if "zone_id" in nodes else demand)


def _open_to_cars(links: Table) -> Table:
    if "allowed_uses" not in links:
        return links
    uses = [set(re.findall(r"\w+", cell.casefold())) for cell in links.columns["allowed_uses"]]
    return links.where([not use or not use <= _NOT_CARS for use in uses])


def _minutes(links: Table, config: Table) -> np.ndarray:
    if "length" not in links or "free_speed" not in links:
        raise InputError(f"{links.source} needs length and free_speed, or else free_flow_time.")
    length = links.numbers("length") * _unit(config, "long_length", _METRES)
    speed = links.numbers("free_speed") * _unit(config, "speed", _METRES_PER_HOUR)
    for i in np.flatnonzero((speed == 0) & (length > 0)):
        links.refuse(int(i), "free_speed is 0; give a speed or remove the link")
    return 60 * length / np.where(length > 0, speed, 1.0)


def _unit(config: Table, column: str, units: dict[str, float]) -> float:
    if len(config.rows) != 1:
        raise InputError(f"{config.source} must have one row of units under its header.")
    cell = config.columns[column][0]
    for spellings, size in units.items():
        if header_key(cell) in spellings.split():
            return size
    known = ", ".join(spellings.split()[0] for spellings in units)
    config.refuse(0, f"{column} is {cell!r}; give one of {known}")


def _at_nodes(demand: Part, nodes: Table) -> Part:
    zoned = nodes.where([not is_blank(cell) for cell in nodes.columns["zone_id"]])
    kinds = zoned.columns.get("node_type", [""] * len(zoned.rows))
    members: dict[Any, dict[Any, bool]] = {}  # zone -> node -> whether it is a centroid
    for zone, node, kind in zip(
        zoned.ids("zone_id").tolist(), zoned.ids("node_id").tolist(), kinds, strict=True
    ):
        members.setdefault(zone, {})[node] = header_key(kind) == "centroid"

    def node_of(zone: Any) -> Any:
        inside = members.get(zone, {})
        best = [n for n in inside if inside[n]] or [n for n in inside if n == zone] or list(inside)
        if len(best) != 1:
            raise InputError(
                f"{nodes.source} has {len(best)} nodes for zone {zone!r}, which has trips. Give "
                "one node that zone_id, or mark one of its nodes with node_type 'centroid'."
            )
        return best[0]

    used = demand["demand"] > 0
    moved = {"demand": demand["demand"][used]}
    for end in ("origin", "destination"):
        zones = demand[end][used].tolist()
        place = {zone: node_of(zone) for zone in dict.fromkeys(zones)}
        moved[end] = id_array([place[zone] for zone in zones])
    return moved
