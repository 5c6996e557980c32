"""The times, capacities and costs of links, from whichever columns a table has."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from . import plausible
from .cells import number
from .columns import LINKS
from .conventions import Conventions
from .missing import MissingArgument, together
from .reading import Part, Reading
from .table import Table
from .units import TIME_UNIT, Unit, unit, unit_names

_DEFAULTS = {"b": 0.15, "power": 4.0, "fixed_cost": 0.0, "charge": 0.0, "lanes": 1.0}
_MINUTE = Unit("min", 1.0)
_LOOSE = 2  # the rank of "time" and "travel_time", which may be times under load


@dataclass
class LinkCosts:
    """Reads the numbers of one table of links, a direction at a time.

    Attributes
    ----------
    filled
        The columns that have something in them, in either direction, or a default of the user's.
    """

    reading: Reading
    rules: Conventions
    filled: set[str]

    def read(self, table: Table) -> Part:
        """The arrays of `Network` for the links of one direction."""
        links = {name: self._column(table, name) for name in ("b", "power", "fixed_cost")}
        if "charge" in self.filled:
            links["charge"] = self._column(table, "charge")
        links["free_flow_time"], links["capacity"] = together(
            lambda: self._times(table), lambda: self._capacities(table)
        )
        if links["fixed_cost"].any():
            self._check_unit_of_fixed_cost(table)
        if "length" in self.filled:
            links |= self._lengths(table)
        links["fixed_cost"] += self._weighted(table, "toll", "toll_weight")
        links["fixed_cost"] += self._weighted(table, "length", "distance_weight")
        if table.rows:
            plausible.check_times(table, links, self.reading, self.rules)
        return links

    def _column(self, table: Table, name: str) -> np.ndarray:
        """Numbers, with blanks at the user's default or else at ours, if the column has one."""
        own = self.reading.default(name, table)
        default = _DEFAULTS.get(name) if own is None else own
        if default is None:
            _require(table, name)
            return table.numbers(name)
        if name in table or own is not None:
            table.count_blanks(name, f"{default:g}", doubtful=own is None)
        if table.rows and name not in table.columns and name != "fixed_cost":
            self.reading.note("links: defaults", f"There is no {name}, so it is {default:g}.")
        return table.numbers(name, default)

    def _lengths(self, table: Table) -> Part:
        """No solver needs lengths, so one that cannot be read does not stop the reading."""
        default = self.reading.default("length", table) or 0
        try:
            lengths = table.numbers("length", default)
        except InputError as error:
            if self.reading.distance_weight or self.rules.distance_weight:
                raise
            problem = str(error).removeprefix(table.source).lstrip(",: ")
            self.reading.doubt("lengths", f"Lengths are not kept: {problem}", table.source)
            return {}
        table.count_blanks("length", default, doubtful=False)
        self.reading.use("length_unit")
        if "length" in self.rules.units:
            table.record("length", lengths * self.rules.units["length"].size)
        return {"length": lengths}

    def _weighted(self, table: Table, name: str, argument: str) -> np.ndarray | float:
        """Toll or length in units of time, by the user's weight or else the file's."""
        weight = getattr(self.reading, argument) or getattr(self.rules, argument)
        if not weight:
            return 0.0
        if name not in self.filled and name not in table.columns:
            raise InputError(f"{table.source} has no {name} column, so {argument} must be 0.")
        default = self.reading.default(name, table) or 0.0
        table.count_blanks(name, f"{default:g}", doubtful=name == "length" and not default)
        amounts = table.numbers(name, default)
        if amounts.any():
            self.reading.use(argument)
        self.reading.note("fixed cost", f"Includes {weight:g} per unit of {name}.")
        return weight * amounts

    def _check_unit_of_fixed_cost(self, table: Table) -> None:
        own = unit("time", table.units.get("fixed_cost")) or self.reading.unit("time")
        common = self.reading.notes.get(TIME_UNIT)
        if own and common and own.name != common:
            problem = f"{table.spelt('fixed_cost')!r} is added as it stands to times in {common}."
            cure = f"If it is in {own.name}, convert it."
            self.reading.doubt("fixed cost", f"{problem} {cure}", table.source)

    def _times(self, table: Table) -> np.ndarray:
        """The stated times; where there are none, length over speed."""
        name = "free_flow_time"
        reading, units = self.reading, self.rules.units
        measured = {"length", "free_speed"} <= self.filled
        stated = name in self.filled
        derived = table.blank(name) & measured & (not reading.has_default(name))
        if self.rules.writer == "GMNS" and measured and {"length", "speed"} <= set(units):
            meaning = LINKS.meaning(table.spelt(name))
            if meaning and meaning.rank >= _LOOSE and not reading.chose(name):
                stated = False
                derived[:] = True

        # Stated times keep their unit, unless time_unit= is given. Derived ones follow them.
        common = units.get("time") if stated and not reading.time_unit else _MINUTE
        times = np.zeros(len(table.rows))
        if not derived.all():
            times[~derived] = self._column(table.where(~derived), name)
            reading.use("time_unit")
            if given := reading.unit("time"):
                times *= given.size
        if derived.any():
            common = common or _MINUTE
            times[derived] = self._derived_minutes(table.where(derived)) / common.size
            if not derived.all():
                words = "minutes" if common == _MINUTE else common.name
                table.where(derived).count_blanks(name, f"length over speed, in {words}")
        if common and table.rows:
            reading.notes[TIME_UNIT] = common.name
            table.record(name, times * common.size)
        return times

    def _derived_minutes(self, table: Table) -> np.ndarray:
        units, length, speed = together(
            lambda: self._units_of_length_and_speed(table),
            lambda: self._column(table, "length"),
            lambda: self._column(table, "free_speed"),
        )
        length = length * units["length"].size
        speed = speed * units["speed"].size
        table.record("free_speed", speed)
        stopped = (speed == 0) & (length > 0)
        if stopped.any():
            problem = f"{table.spelt('free_speed')} is 0; give a speed or remove the link"
            table.refuse(int(stopped.argmax()), problem)
        self.reading.use("speed_unit")
        columns = f"{table.spelt('length')!r} and {table.spelt('free_speed')!r}"
        names = f"{units['length'].name} and {units['speed'].name}"
        self.reading.note("times", f"From {columns}, in {names}.")
        return 60 * length / np.where(length > 0, speed, 1.0)

    def _units_of_length_and_speed(self, table: Table) -> dict[str, Unit]:
        reading, units = self.reading, dict(self.rules.units)
        if self.rules.writer in ("AequilibraE", "osmnx") and "speed" not in units:
            units["speed"] = Unit("km/h", 1000.0)
            problem = "Speeds are taken as km/h, as they come from OpenStreetMap."
            reading.doubt("speed unit", f"{problem} Pass speed_unit= to settle it.", table.source)
        unknown = {}
        for kind, name in (("length", "length"), ("speed", "free_speed")):
            header, text = table.spelt(name), table.units.get(name)
            if kind not in units:
                unknown[repr(header)] = f"{kind}_unit= ({unit_names(kind)})"
            elif text and not unit(kind, text) and not reading.unit(kind):
                problem = f"{header!r} is taken in {units[kind].name}: {text!r} is no known unit."
                reading.doubt("units", f"{problem} Pass {kind}_unit= to settle it.", table.source)
        if not unknown:
            return units
        where = f"{table.source} has no column free_flow_time"
        if "free_flow_time" in self.filled:
            where = f"{table.source}, row {table.rows[0]}: {table.spelt('free_flow_time')} is empty"
        why = ", and no config.csv" if self.rules.writer == "GMNS" else ", and no header"
        request = (
            f"{where}{why} gives the unit of {' and '.join(unknown)}, from which times follow. "
            f"Pass {' and '.join(unknown.values())}, or name a column of times in columns=."
        )
        raise MissingArgument({"units": request})

    def _capacities(self, table: Table) -> np.ndarray:
        """Of all lanes together. A column that says that it is the whole link's comes first."""
        reading = self.reading
        only_per_lane = "lane_capacity" in self.filled and "capacity" not in self.filled
        name = "lane_capacity" if only_per_lane else "capacity"
        settled = reading.capacity_per_lane is not None and "capacity" in self.filled
        whole = np.zeros(len(table.rows), dtype=bool)
        capacity = np.zeros(len(table.rows))
        if "link_capacity" in self.filled and not settled and not reading.chose("capacity"):
            whole = ~table.blank("link_capacity") | (name not in self.filled)
            capacity[whole] = self._column(table.where(whole), "link_capacity")
        if not whole.all():
            capacity[~whole] = self._capacities_by_lanes(table.where(~whole), name)
        lanes = _lanes_as_stated(table)
        table.record("capacity", capacity)
        table.record("capacity", capacity / np.maximum(lanes, 1))
        return capacity

    def _capacities_by_lanes(self, table: Table, name: str) -> np.ndarray:
        """The column `name`, times the lanes if it is per lane."""
        reading = self.reading
        stated = self._column(table, name)
        header = repr(table.spelt(name))
        why = "its name says so" if name == "lane_capacity" else self.rules.per_lane
        if why:
            lanes = self._column(table, "lanes")
            reading.note("capacity", f"{header} is per lane: {why}.")
        else:
            lanes = _lanes_as_stated(table)
            reading.note("capacity", f"{header} is that of all lanes together.")
        if name == "capacity" and "lanes" in self.filled:
            reading.use("capacity_per_lane")
        if name == "capacity" and reading.capacity_per_lane is None:
            writes_totals = self.rules.writer in ("osm2gmns 1", "AequilibraE", "osmnx")
            total = writes_totals or "lane_capacity" in self.filled
            plausible.check_capacity(table, stated, lanes, reading, per_lane=why, total=total)
        return stated * lanes if why else stated


def _lanes_as_stated(table: Table) -> np.ndarray:
    """The lanes, for checks only: 1 where a cell holds no number."""
    lanes = np.array([number(cell) for cell in table.cells("lanes")], dtype=float)
    return np.nan_to_num(lanes, nan=1.0)


def _require(table: Table, name: str) -> None:
    """Ask for a default if a column that has none is absent or has blank cells."""
    blank = table.blank(name)
    if not blank.any():
        return
    default = f"defaults={{{name!r}: ...}}"
    if name in table.columns:
        more = f", as in {blank.sum() - 1:,} more rows" if blank.sum() > 1 else ""
        request = (
            f"{table.source}, row {table.rows[int(blank.argmax())]}: {table.spelt(name)} is "
            f"empty{more}; fill in a number, or pass {default}."
        )
    else:
        others = " Or give a length and a free_speed." if name == "free_flow_time" else ""
        request = (
            f"{table.source} has no column {name} among {', '.join(table.header)[:300]}. Name "
            f"yours with columns={{{name!r}: ...}}, or give all links one with {default}.{others}"
        )
    raise MissingArgument({name: request})
