"""Warnings about figures that can be read but not believed, with their likely cause."""

import numpy as np

from ..model.network import Network
from .conventions import Conventions
from .headers import header_key
from .reading import Part, Reading
from .routes import least_times
from .table import Table
from .units import TIME_UNIT

_LANE = 250, 2_600  # vehicles an hour
PLACEHOLDER_CAPACITY = 9_999  # from here on, a capacity may be a row of nines and no measurement
_UNLIMITED = 40_000  # a capacity that stands for "never full", as on connectors
_SPEED = 3, 200  # km/h
_LINK_MINUTES = 0.02, 45  # of the median link
_TRIP_MINUTES = 300
_LOAD = 2  # traffic over capacity, on average over the whole network
_ORIGINS = 16  # that are sampled for the length of a trip


def check_capacity(
    table: Table,
    stated: np.ndarray,
    lanes: np.ndarray,
    reading: Reading,
    *,
    per_lane: str,
    total: bool,
) -> None:
    """`per_lane` says why `stated` is taken so; `total`, that its writer means the whole link."""
    name = repr(table.spelt("capacity"))
    several = (lanes > 1) & (stated > 0) & (stated < PLACEHOLDER_CAPACITY)
    if per_lane and "lanes" not in table:
        if not per_lane.startswith("GMNS"):
            problem = f"{name} is per lane, since {per_lane}, but there is no column of lanes."
            reading.doubt("capacity", f"{problem} Each link gets one.", table.source)
        return
    high = several & (stated > _LANE[1])
    low = several & (stated < _LANE[0] * lanes)
    if per_lane and high.any():
        problem = f"{name} is taken per lane, but {stated[high][0]:,g} an hour is too much for one."
        cure = "If it is the whole link's, pass capacity_per_lane=False; True confirms it."
    elif per_lane.startswith("the original header") and (lanes > 1).any():
        problem = f"{name} is multiplied by {table.spelt('lanes')!r}, since {per_lane}."
        cure = "Pass capacity_per_lane=True to confirm it, or False to take it as it stands."
    elif not per_lane and (low.sum() > several.sum() / 2 if total else several.any()):
        problem = f"{name} is taken as the whole link's, and {table.spelt('lanes')!r} is not used."
        cure = "If it is per lane, pass capacity_per_lane=True; False confirms it."
    else:
        return
    reading.doubt("capacity", f"{problem} {cure}", table.source)


def check_times(table: Table, links: Part, reading: Reading, rules: Conventions) -> None:
    """Compare times with lengths, and both with those of real roads."""
    if "check units" in reading.notes:
        return
    units = rules.units
    time = links["free_flow_time"]
    name = repr(table.spelt("free_flow_time"))
    stated = table.spelt("free_flow_time") in table.log.used
    of_osmnx = rules.writer == "osmnx" and header_key(name) == "traveltime"
    if stated and of_osmnx and "time" not in units:
        reading.notes.setdefault(TIME_UNIT, "s")
        problem = f"osmnx writes {name} in seconds, so prices and elasticity are per second."
        reading.doubt("units", f"{problem} Pass time_unit='s' for minutes.", table.source)
        return
    if not (moving := (time > 0) & (links.get("length", 0 * time) > 0)).any():
        return
    if stated and "time" in units and not reading.time_unit:
        time = time * units["time"].size
    minutes = float(np.median(time[moving]))
    if "length" not in units:
        return
    length = float(np.median(links["length"][moving]))
    unit = units["length"].name
    speed = float(np.median(links["length"][moving] / time[moving])) * units["length"].size * 0.06
    shorter = {"mile": "ft", "km": "m"}.get(unit)
    facts = f"The median link is {length:,.4g} {unit} long and takes {minutes:,.4g} minutes"
    if (
        shorter
        and not reading.length_unit
        and length > 20
        and (speed > _SPEED[1] if stated else minutes > _LINK_MINUTES[1])
    ):
        likely = "feet as miles" if shorter == "ft" else "metres as kilometres"
        cure = (
            f"The likely cause is {likely}: pass length_unit={shorter!r}, or {unit!r} to confirm."
        )
    elif not stated and minutes < _LINK_MINUTES[0] and not (shorter or reading.length_unit):
        cure = "Lengths may be in miles or kilometres: pass length_unit=."
    elif _SPEED[0] <= speed <= _SPEED[1] or (reading.time_unit if stated else reading.speed_unit):
        return
    elif stated:
        likely = "s" if speed < _SPEED[0] else "h"
        words = {"s": "seconds", "h": "hours"}[likely]
        facts += f", at {speed:,.3g} km/h"
        cure = f"{name} may be in {words}: pass time_unit={likely!r}, or 'min' to confirm."
    else:
        facts += f", at {speed:,.3g} km/h"
        cure = f"{table.spelt('free_speed')!r} may be in another unit: pass speed_unit=."
    reading.doubt("units", f"{facts}. {cure}", table.source)


def check_trips(network: Network, reading: Reading, any_unit: bool) -> None:
    """Warn of trips that take very long, or that the roads cannot hold.

    With `any_unit`, the format leaves the unit of time open and only congestion is judged.
    """
    if len(set(reading.periods.values())) > 1:
        reading.doubt(
            "periods",
            f"By their headers, capacity is per {reading.periods['capacity']} and demand is per "
            f"{reading.periods['demand']}. Give both for the same period.",
        )
    time = _mean_trip(network)
    minutes = reading.notes.get(TIME_UNIT, "min") == "min" and not any_unit
    settled = reading.time_unit or reading.length_unit or "check units" in reading.notes
    if minutes and time > _TRIP_MINUTES and not settled:
        reading.doubt(
            "units",
            f"The mean trip takes about {time:,.0f} on empty roads, too long for minutes. If times "
            "are in seconds, pass time_unit='s'; if lengths are in feet or metres, length_unit=.",
        )
    # Some files fold the capacity into b, so take the flow at which a link is 15% slower.
    congests = (network.b > 0) & (network.power > 0) & (network.capacity < _UNLIMITED)
    with np.errstate(over="ignore"):
        scale = np.maximum(1, (0.15 / network.b[congests]) ** (1 / network.power[congests]))
    room = (network.capacity[congests] * scale * network.free_flow_time[congests]).sum()
    if room > 0 and (load := _mean_trip(network, congests) * network.demand.sum() / room) > _LOAD:
        reading.doubt(
            "congestion",
            f"The trips would fill the whole network to {load:,.1f} times its capacity. The "
            "likely cause is daily demand on hourly capacity, or capacity per lane: give both "
            "for the same period, as with network.replace(demand=network.demand / 10).",
        )


def _mean_trip(network: Network, counted: np.ndarray | bool = True) -> float:
    """The least free-flow time that a trip spends on the `counted` links, over some origins."""
    total = trips = 0.0
    for pairs, times in least_times(network, network.free_flow_time * counted, _ORIGINS):
        total += network.demand[pairs] @ times
        trips += network.demand[pairs].sum()
    return total / trips
