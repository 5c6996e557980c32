"""What a table of links leaves unsaid: its units, and whether capacity is per lane."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .columns import writer
from .reading import Reading
from .table import Table
from .units import Unit, unit, unit_in_header

_PER_LANE = re.compile(r"(per|/) ?(lane|ln)|[vp]c?phpl", re.IGNORECASE)
_WRITERS_UNITS = {
    "osm2gmns 0": {"length": "m", "speed": "km/h"},
    "osm2gmns 1": {"length": "m", "speed": "km/h"},
    "osmnx": {"length": "m"},
    "AequilibraE": {"length": "m"},
}


@dataclass
class Conventions:
    """What a format, or the files around a table of links, say of it."""

    writer: str = ""
    per_lane: str = ""  # why capacity is per lane
    units: dict[str, Unit] = field(default_factory=dict)  # of length, speed and time
    toll_weight: float = 0.0
    distance_weight: float = 0.0
    use_groups: Mapping[str, set[str]] = field(default_factory=dict)
    mode_id: str | None = None


def has_column(table: Table, name: str) -> bool:
    return any(name + side in table for side in ("", "_ab", "_ba"))


def _spelt(table: Table, name: str) -> str:
    return table.spelt(name if name in table.columns else f"{name}_ab")


def conventions(table: Table, reading: Reading, given: Conventions) -> Conventions:
    """Arguments win over the headers, those over the files around, and those over the writer."""
    made_by = writer(table.header)
    if given.writer and not made_by.startswith("osm2gmns"):
        made_by = given.writer
    units = {}
    for kind, name in (("length", "length"), ("speed", "free_speed"), ("time", "free_flow_time")):
        found = (
            reading.unit(kind)
            or unit_in_header(kind, _spelt(table, name))
            or given.units.get(kind)
            or unit(kind, _WRITERS_UNITS.get(made_by, {}).get(kind))
        )
        if found:
            units[kind] = found
    per_lane = given.per_lane
    if _PER_LANE.search(header := _spelt(table, "capacity")):
        per_lane = f"the header says {header!r}"
    elif made_by in ("GMNS", "osm2gmns 0") and not has_column(table, "lane_capacity"):
        per_lane = "GMNS defines it so"
    if reading.capacity_per_lane is not None:
        per_lane = "capacity_per_lane=True" if reading.capacity_per_lane else ""
    return replace(given, writer=made_by, units=units, per_lane=per_lane)
