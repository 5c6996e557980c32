"""What a column means, in every format: its name here, and the names that other tools give it."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

from ..errors import InputError

SIDES = ("", "_ab", "_ba")  # a column holds for both directions, from a to b, or from b to a


@dataclass(frozen=True)
class Layout:
    """Each column's name, and its synonyms as `header_key` spells them.

    A column's own name wins over its synonyms, and those before a bar over those after it.
    """

    required: dict[str, str]
    optional: dict[str, str]
    instead: dict[str, list[set[str]]] = field(default_factory=dict)  # of a required column
    sided: Collection[str] = ()  # may come as a pair, like capacity_ab and capacity_ba
    chosen: Mapping[str, str | None] = field(default_factory=dict)  # headers that the user names
    filled: Collection[str] = ()  # the user gives a default, so the file need not have them

    def spellings(self, name: str) -> list[list[str]]:
        """The keys that mean `name`, best first."""
        if name in self.chosen:
            return [] if self.chosen[name] is None else [[header_key(self.chosen[name])]]
        synonyms = (self.required | self.optional)[name]
        return [[header_key(name)], *(rank.split() for rank in synonyms.split("|"))]

    def match(self, header: Sequence[Any]) -> dict[str, list[int]]:
        """Where each column may be."""
        keys = [header_key(cell) for cell in header]
        taken = {header_key(cell) for cell in self.chosen.values() if cell is not None}
        if "from" in self.required and not taken & {"a", "b"}:
            _settle_a_and_b(keys)
        places: dict[str, list[int]] = {}
        for i, key in enumerate(keys):
            places.setdefault(key, []).append(i)
        found: dict[str, list[int]] = {}
        for name in self.required | self.optional:
            for rank in self.spellings(name):
                rank = rank if name in self.chosen else [key for key in rank if key not in taken]
                hits = {
                    name + side: sorted(
                        {i for key in _on_side(rank, side[1:]) for i in places.get(key, ())}
                    )
                    for side in (SIDES if name in self.sided else SIDES[:1])
                }
                if any(hits.values()):
                    found |= {name: hit for name, hit in hits.items() if hit}
                    break
        return found

    def missing(self, header: Sequence[Any]) -> list[str]:
        """The required columns that `header` lacks."""
        found = {re.sub("_(ab|ba)$", "", name) for name in self.match(header)} | {*self.filled}
        return [
            name
            for name in self.required
            if not any(names <= found for names in [{name}, *self.instead.get(name, ())])
        ]

    def fits(self, header: Sequence[Any]) -> bool:
        """Whether `header` has every required column."""
        return not self.missing(header)

    def complaint(self, source: str, header: Sequence[Any]) -> InputError:
        """The error for a header that does not fit."""
        seen = ", ".join(map(str, header[:15]))[:300]
        cure = ", or give a square matrix with zone ids above and to its left" * (self is DEMAND)
        if self.instead:
            cure = ", or name yours with columns=, or give one value for all with defaults="
        return InputError(
            f"{source} has no column {', '.join(self.missing(header))}; the closest to a header "
            f"is: {seen}. Name the columns {', '.join(self.required)}{cure}."
        )

    def near_misses(self, header: Sequence[Any]) -> Iterator[tuple[Any, str]]:
        """Unused headers that look like a misspelling of an absent optional column."""
        found = self.match(header)
        used = {i for places in found.values() for i in places}
        # "nodes" is no misspelling of "modes".
        absent = [name for name in self.optional if name not in {*found, *self.chosen, "modes"}]
        for i, cell in enumerate(header):
            for name in get_close_matches(header_key(cell), absent, n=1, cutoff=0.8):
                if i not in used and f"{name}_ab" not in found:
                    yield cell, name


def _on_side(keys: list[str], side: str) -> list[str]:
    return [both for key in keys for both in (key + side, side + key)]


def _settle_a_and_b(keys: list[str]) -> None:
    """A and B are a link's ends in Cube, and elsewhere the BPR coefficient and exponent."""
    for names, synonyms in ((("from", "to"), f"from {_FROM}"), (("b", "power"), f"power {_POWER}")):
        if {"a", "b"} <= set(keys) and not set(keys) & {*synonyms.split()}:
            a, b = keys.index("a"), keys.index("b")
            keys[a], keys[b] = names


def header_key(cell: Any) -> str:
    """A header without its case, spaces, punctuation and bracketed unit."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", str(cell).casefold())


def _with_units(names: str, units: str) -> str:
    return " ".join(name + unit for name in names.split() for unit in ["", *units.split()])


_FROM = (
    "fromnode fromnodeid fromid fromnodeno fnode tail tailnode init initnode anode nodea "
    "startnode | u | source start i origin"
)
_TO = (
    "tonode tonodeid toid tonodeno tnode head headnode term termnode bnode nodeb "
    "endnode | v | target end j destination"
)
_TIME = (
    "fft fftt fftime freeflow freeflowtraveltime freetime t0 vdffftt vdffftt1 freeflowtimemin "
    "freeflowtimeminutes | time traveltime timemin traveltimemin"
)
_POWER = "beta bprbeta bprpower vdfbeta vdfbeta1"
_BPR = {"b": "alpha bpralpha bprb vdfalpha vdfalpha1 | a bpra", "power": _POWER}
_SPEEDS = "kph kmh kmph mph"
_AMOUNTS = _BPR | {
    "link_capacity": "vdfcap vdfcap1 totalcapacity capacitytotal",
    "lane_capacity": "capacityperlane capperlane lanecap capacityvphpl",
    "lanes": "numlanes nlanes numberoflanes nolanes lanecount permlanes",
    "length": _with_units("length", "m km mi mile miles ft feet meters metres")
    + " | "
    + _with_units("distance dist len linklength", "m km mi ft"),
    "free_speed": " | ".join(
        _with_units(names, _SPEEDS)
        for names in ("freespeed freeflowspeed ffspeed ffs", "speed", "speedlimit maxspeed")
    ),
    "charge": "charges credit credits creditcharge kappa",
    "fixed_cost": "",
    "toll": "tolls vdftoll vdftoll1",
}
LINKS = Layout(
    {"from": _FROM, "to": _TO, "free_flow_time": _TIME, "capacity": "cap capacityvph capacityvehh"},
    _AMOUNTS
    | {
        "link_id": "link linkno edgeid | id",
        "direction": "dir",
        "directed": "",
        "oneway": "isoneway",
        "allowed_uses": "alloweduse",
        "modes": "",
        "no_through_from": "",
        "no_through_to": "",
    },
    instead={
        "free_flow_time": [{"length", "free_speed"}],
        "capacity": [{"link_capacity"}, {"lane_capacity"}],
    },
    sided=("free_flow_time", "capacity", *_AMOUNTS),
)
TNTP_LINKS = replace(LINKS, required=LINKS.required | _BPR, instead={})
# Columns that change routes in the tools that write them, and have no place in this model.
UNMODELLED = re.compile(
    r"(vdf)?(preload|penalty|turnpenalty|delay)(ab|ba|\d)?|vdf(fftt|cap)[2-9]|access|closed|banned"
)

DEMAND = Layout(
    {
        "origin": "orig org ozoneid ozone originzone originzoneid origzone originid origid "
        "originnode originnodeid onode onodeid otaz origtaz origintaz tazo zoneo fromzone "
        "fromzoneid fromtaz fromnode fromnodeid fromid startzone origins | o from source | i row",
        "destination": "dest dst dzoneid dzone destinationzone destinationzoneid destzone "
        "destinationid destid destinationnode destinationnodeid dnode dnodeid dtaz desttaz "
        "destinationtaz tazd zoned tozone tozoneid totaz tonode tonodeid toid endzone "
        "destinations | d to target | j col column",
        "demand": "trips trip volume vol flow flows count vehicles veh od oddemand odflow odtrips "
        "numtrips ntrips tripcount totaltrips value | total matrix amount quantity weight",
    },
    {},
)
_NODE = {"node": "nodeid nodeno | id n osmid | name"}
_PLACE = {
    "x": "xcoord xcoordinate | lon lng long longitude | easting",
    "y": "ycoord ycoordinate | lat latitude | northing",
}
_ZONING = {"zone_id": "", "node_type": "", "is_centroid": "centroid"}
NODES = Layout(_NODE | _PLACE, _ZONING)
BARE_NODES = Layout(_NODE, _PLACE | _ZONING)  # of a folder, which may have no coordinates
GMNS_CONFIG = Layout({}, {"long_length": "", "speed": "", "crs": ""})
GMNS_GROUPS = Layout({"use_group": "", "uses": ""}, {})


def writer(header: Sequence[Any]) -> str:
    """The tool or standard whose conventions a table of links follows, if its header tells."""
    keys = set(map(header_key, header))
    if {"osmwayid", "fromnodeid"} <= keys:
        return "osm2gmns 1" if {"directed", "facilitytype"} <= keys else "osm2gmns 0"
    if "osmid" in keys and keys & {"reversed", "speedkph", "key", "oneway"} and "anode" not in keys:
        return "osmnx"
    if {"anode", "bnode", "direction"} <= keys and keys & {"modes", "capacityab"}:
        return "AequilibraE"
    return "GMNS" if {"fromnodeid", "tonodeid"} <= keys else ""
