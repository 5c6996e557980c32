"""The times, capacities and costs of links, from whichever columns a table has."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from . import plausible
from .columns import header_key
from .conventions import Conventions, has_column
from .reading import Part, Reading
from .table import Table, is_null, readings
from .units import Unit, unit_names

_DEFAULTS = {"b": 0.15, "power": 4.0, "fixed_cost": 0.0, "charge": 0.0, "lanes": 1.0}


def _column(table: Table, name: str, reading: Reading) -> np.ndarray:
    """Numbers, with blanks at the user's default or else at ours, if the column has one."""
    own = (reading.defaults or {}).get(name)
    default = _DEFAULTS.get(name) if own is None else own
    if default is None:
        if (blank := table.blank(name)).any():
            more = f", as in {blank.sum() - 1:,} more rows" * bool(blank.sum() > 1)
            cure = f"fill in a number, or pass defaults={{{name!r}: ...}}"
            table.refuse(int(blank.argmax()), f"{table.spelt(name)} is empty{more}; {cure}")
    elif name in table or own is not None:
        table.count_blanks(name, f"{default:g}", doubtful=own is None)
    if default is not None and table.rows and name not in table.columns and name != "fixed_cost":
        reading.note("links: defaults", f"There is no {name}, so it is {default:g}.")
    return table.numbers(name, default)


def link_costs(table: Table, reading: Reading, rules: Conventions, both: Table) -> Part:
    """The numbers of the links in one direction. `both` holds the rows of either direction."""

    def known(name: str) -> bool:
        return has_column(both, name) or name in (reading.defaults or {})

    links = {name: _column(table, name, reading) for name in ("b", "power", "fixed_cost")}
    if known("charge"):
        links["charge"] = _column(table, "charge", reading)
    links["free_flow_time"] = _times(table, reading, rules, known("length") and known("free_speed"))
    links["capacity"] = _capacities(table, reading, rules, known)
    if known("length"):
        try:
            links["length"] = table.numbers("length", (reading.defaults or {}).get("length", 0.0))
            table.count_blanks("length", (reading.defaults or {}).get("length", 0), doubtful=False)
        except InputError:  # no solver needs lengths, so they do not stop the reading
            if reading.distance_weight or rules.distance_weight:
                raise
            reading.note("links: defaults", "Lengths are not kept: some cannot be read.")
    for name, argument in (("toll", "toll_weight"), ("length", "distance_weight")):
        weight = getattr(reading, argument) or getattr(rules, argument)
        if weight and not (known(name) or name in table.columns):
            raise InputError(f"{table.source} has no {name} column, so {argument} must be 0.")
        if weight:
            default = (reading.defaults or {}).get(name, 0.0)
            table.count_blanks(name, f"{default:g}", doubtful=name == "length" and not default)
            links["fixed_cost"] += weight * table.numbers(name, default)
            reading.note("fixed cost", f"Includes {weight:g} per unit of {name}.")
        elif name == "toll" and (tolled := sum(map(is_something, table.columns.get(name, ())))):
            reading.doubt(
                "tolls",
                f"{table.spelt(name)!r} is not used, though {tolled:,} link(s) have one. Pass "
                "toll_weight=, the time per unit of toll, or columns={'toll': None} to ignore it.",
                table.source,
            )
    if table.rows:
        plausible.check_times(table, links, reading, rules.units, rules.writer)
    return links


def _times(table: Table, reading: Reading, rules: Conventions, measured: bool) -> np.ndarray:
    """The stated times; where there are none, length over speed in minutes."""
    name, units = "free_flow_time", dict(rules.units)
    derived = table.blank(name) & measured & (name not in (reading.defaults or {}))
    if rules.writer == "GMNS" and measured and {"length", "speed"} <= set(units):
        loose = header_key(table.spelt(name)) in ("time", "traveltime")  # may be under load
        derived |= loose and name not in (reading.columns or {})
    times = np.zeros(len(table.rows))
    if not derived.all():
        times[~derived] = _column(table.where(~derived), name, reading)
        if stated := reading.unit("time"):
            times *= stated.size
        if "time" in units:
            reading.notes["time unit"] = "min" if stated else units["time"].name
    if not derived.any():
        return times

    table = table.where(derived)
    columns = f"{table.spelt('length')!r} and {table.spelt('free_speed')!r}"
    if rules.writer in ("AequilibraE", "osmnx") and "speed" not in units:
        units["speed"] = Unit("km/h", 1000.0)
        problem = "Speeds are taken as km/h, as they come from OpenStreetMap."
        reading.doubt("speed unit", f"{problem} Pass speed_unit= to settle it.", table.source)
    if not {"length", "speed"} <= set(units):
        where = f", row {table.rows[0]}: {table.spelt(name)} is empty, and it" * (not derived.all())
        raise InputError(
            f"{table.source}{where} has no config.csv with long_length and speed, so the units of "
            f"{columns} are unknown. Pass length_unit= ({unit_names('length')}) and speed_unit= "
            f"({unit_names('speed')}), or give each link a free_flow_time."
        )
    length = _column(table, "length", reading) * units["length"].size
    speed = _column(table, "free_speed", reading) * units["speed"].size
    for i in np.flatnonzero((speed == 0) & (length > 0)):
        table.refuse(int(i), f"{table.spelt('free_speed')} is 0; give a speed or remove the link")
    times[derived] = 60 * length / np.where(length > 0, speed, 1.0)
    if not derived.all():
        table.count_blanks(name, "length over speed, in minutes")
    reading.notes["time unit"] = "min"
    reading.note("times", f"From {columns}, in {units['length'].name} and {units['speed'].name}.")
    return times


def _capacities(
    table: Table, reading: Reading, rules: Conventions, known: Callable[[str], bool]
) -> np.ndarray:
    """Of all lanes together. A column that says that it is the whole link's comes first."""
    capacity = np.zeros(len(table.rows))
    name = "lane_capacity" if known("lane_capacity") and not known("capacity") else "capacity"
    settled = reading.capacity_per_lane is not None and known("capacity")
    rest = np.ones(len(table.rows), dtype=bool)
    if known("link_capacity") and not settled and "capacity" not in (reading.columns or {}):
        rest = table.blank("link_capacity") & known(name)
        capacity[~rest] = _column(table.where(~rest), "link_capacity", reading)
    if not rest.any():
        return capacity
    table = table.where(rest)
    capacity[rest] = stated = _column(table, name, reading)
    why = "its name says so" if name == "lane_capacity" else rules.per_lane
    if why:
        lanes = _column(table, "lanes", reading)
        capacity[rest] *= lanes
        reading.note("capacity", f"{table.spelt(name)!r} is per lane: {why}.")
    else:
        cells = table.columns.get("lanes", [""] * len(stated))
        lanes = np.array([next(iter(readings(cell).values()), 1.0) for cell in cells])
        reading.note("capacity", f"{table.spelt(name)!r} is that of all lanes together.")
    if reading.capacity_per_lane is None and name == "capacity":
        total = rules.writer in ("osm2gmns 1", "AequilibraE", "osmnx") or known("lane_capacity")
        plausible.check_capacity(table, stated, np.nan_to_num(lanes, nan=1.0), why, total, reading)
    return capacity


def is_something(cell: Any) -> bool:
    nothing = is_null(cell) or str(cell).strip().casefold() in ("no", "false")
    return not nothing and 0 not in readings(cell).values()
