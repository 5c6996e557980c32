"""A table of links, from any format, as the arguments of `Network`."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.ids import id_array, loose_id
from . import unused
from .access import ROAD_TYPE, open_links
from .cells import is_blank, number
from .columns import LINKS
from .conventions import Conventions, conventions
from .costs import LinkCosts
from .directions import directions, one_side
from .headers import SIDES, header_key
from .missing import together
from .reading import Part, Reading
from .shape import some_rows
from .table import Table
from .units import LENGTH_UNIT


def link_part(whole: Table, reading: Reading, given: Conventions | None = None) -> Part:
    """The links that are open to the mode: one for each row, and then the reverses."""
    if not whole.rows:
        raise InputError(f"{whole.source} has a header but no links; add a row for each link.")
    rules = conventions(whole, reading, given or Conventions())
    row_ids = _row_ids(whole)
    table = open_links(whole, reading, rules.use_groups, rules.mode_id)
    table = _with_lanes(table, reading, rules)
    if rules.writer == "osmnx" and rules.per_lane and "lanes" in table:
        table = _osm_lanes(table, reading)
    a, b = table.ids("from"), table.ids("to")
    forward, backward = directions(table, (a, b), reading, rules.writer)

    filled = {name for name in LINKS.sided if table.has(name) or reading.has_default(name)}
    costs = LinkCosts(reading, rules, filled)
    ab, ba = together(
        lambda: costs.read(one_side(table, "ab").where(forward)),
        lambda: costs.read(one_side(table, "ba").where(backward)),
    )
    links: Part = {name: np.concatenate([ab[name], ba[name]]) for name in ab if name in ba}
    links["tail"] = id_array([*a[forward].tolist(), *b[backward].tolist()])
    links["head"] = id_array([*b[forward].tolist(), *a[backward].tolist()])

    # Each row's first link keeps the row's place, and the second links follow them all.
    row = np.concatenate([np.flatnonzero(forward), np.flatnonzero(backward)])
    second = np.concatenate([np.zeros(forward.sum(), dtype=bool), forward[backward]])
    order = np.lexsort((row, second))
    links = {name: values[order] for name, values in links.items()}
    ids = [row_ids[position] for position in table.positions[row[order]]]
    links["link_id"] = _link_ids(ids, second[order], links, reading)
    if second.any():
        table.log.remarks.append(f"{second.sum():,} go both ways, and give '<id>:reverse' too.")

    closed = [
        *a[table.flags("no_through_from", blank=False)].tolist(),
        *b[table.flags("no_through_to", blank=False)].tolist(),
    ]
    reading.connectors = _named_connectors(table)[row[order]]
    _report_unused_columns(table, reading, rules)
    _check_twins(table.source, [*a.tolist(), *b.tolist()], reading)
    if "length" in links and "length" in rules.units:
        reading.notes[LENGTH_UNIT] = rules.units["length"].name
    reading.account("links", whole)
    return links | {"no_through": closed}


def _with_lanes(table: Table, reading: Reading, rules: Conventions) -> Table:
    """Without the links that have no lane for motor traffic, unless they take no time."""
    if not rules.per_lane or "lanes" not in table or table.has("link_capacity"):
        return table
    zero = table.zero
    none = zero("lanes") & ~(zero("length") | zero("free_flow_time") | zero("b") | zero("power"))
    if none.any():
        rows = some_rows([row for row, gone in zip(table.rows, none, strict=True) if gone])
        problem = f"{table.spelt('lanes')!r} is 0 in {rows}, so those links are left out."
        reading.doubt("lanes", f"{problem} Give them a lane to keep them.", table.source)
    return table.without(none, "for having no lane")


def _osm_lanes(table: Table, reading: Reading) -> Table:
    """OpenStreetMap counts the lanes of both directions, and osmnx lists those of merged ways."""

    def fewest(cell: Any) -> float:
        counts = map(number, re.findall(r"[\d.]+", str(cell)))
        return min((count for count in counts if count is not None), default=np.nan)

    directions_served = np.where(table.flags("oneway", blank=True), 1, 2)
    lanes = np.maximum(1.0, np.array(table.convert("lanes", fewest)) / directions_served).tolist()
    reading.note("capacity", "Lanes are the fewest along a link, and half a two-way street's.")
    return replace(table, columns=table.columns | {"lanes": lanes})


def _row_ids(table: Table) -> list[Any]:
    """The user's id of each row, or else its place in the table."""
    ids: list[Any] = list(range(1, len(table.rows) + 1))
    filled = [not is_blank(cell) for cell in table.columns.get("link_id", ())]
    if any(filled):
        own = iter(table.where(filled).ids("link_id").tolist())
        ids = [next(own) if f else f"row {r}" for f, r in zip(filled, table.rows, strict=True)]
        table.where([not f for f in filled]).count_blanks("link_id", "'row <number>'")
    return ids


def _link_ids(ids: list[Any], reverse: np.ndarray, links: Part, reading: Reading) -> np.ndarray:
    """One id a link: "7" and "7:reverse" for a street's two directions, "7:1", "7:2" for pieces."""
    rows: dict[Any, list[int]] = {}
    for i, name in enumerate(ids):
        rows.setdefault(name, []).append(i)
    names = list(ids)
    tail, head = links["tail"], links["head"]
    repeated = 0
    for name, places in rows.items():
        if len(places) == 1:
            continue
        if np.count_nonzero(~reverse[places]) > 1:
            repeated += 1
        pieces: list[int] = []
        waiting: dict[tuple[Any, Any], list[int]] = {}
        opposite = {}
        for i in places:
            if waiting.get((head[i], tail[i])):
                opposite[i] = waiting[head[i], tail[i]].pop(0)
            else:
                pieces.append(i)
                waiting.setdefault((tail[i], head[i]), []).append(i)
        for piece, i in enumerate(pieces if len(pieces) > 1 else (), 1):
            names[i] = f"{name}:{piece}"
        for i, forward in opposite.items():
            names[i] = f"{names[forward]}:reverse"
    counts = Counter(names)
    for i, name in enumerate(names):  # a made-up id gives way to one that the file has
        while name != ids[i] and counts[names[i]] > 1:
            counts[names[i]] -= 1
            names[i] += "'"
            counts[names[i]] += 1
    if repeated:
        reading.note(
            "link ids",
            f"{repeated:,} id(s) repeat: the opposite direction is named '<id>:reverse', and "
            "pieces '<id>:1', '<id>:2' and so on.",
        )
    return id_array(names)


def _named_connectors(table: Table) -> np.ndarray:
    """Which rows have a road type that calls them centroid connectors."""
    named = np.zeros(len(table.rows), dtype=bool)
    for header, cells in table.unread().items():
        if re.search(ROAD_TYPE, header.casefold()):
            named |= [re.search("connector|centroid", str(c), re.I) is not None for c in cells]
    return named


def _report_unused_columns(table: Table, reading: Reading, rules: Conventions) -> None:
    """Name the unread columns that could matter, given those that have been read."""

    def is_read(*names: str) -> bool:
        return any(table.spelt(name + side) in table.log.used for name in names for side in SIDES)

    moot = []
    if not is_read("free_speed") or reading.speed_unit:
        moot.append(unused.SPEEDS)
    weighted = reading.distance_weight or rules.distance_weight
    if not (is_read("free_speed") or weighted) or reading.length_unit:
        moot.append(unused.LENGTHS)
    if not is_read("lanes") and (table.has("lanes") or reading.capacity_per_lane is False):
        moot.append(unused.LANES)  # capacity is the whole link's, and has a check of its own
    if is_read("direction", "directed", "oneway"):
        moot.append(unused.SHAPE_FLAGS)
    for name in ("allowed_uses", "modes"):
        if is_read(name):  # the road type then matters only for the rows that list no uses
            table = _without_road_types(table, ~table.blank(name))
    if "flow" in map(header_key, table.header) and table.spelt("free_flow_time") != "time":
        # A table of results has each link's time under load beside its flow.
        table = replace(table, others={h: c for h, c in table.others.items() if h != "time"})
    unused.report_columns(table, reading.layout(), unused.LINK_TOPICS, reading, moot)


def _without_road_types(table: Table, rows: np.ndarray) -> Table:
    """The table with its road types blank in `rows`."""
    others = dict(table.others)
    for header, cells in table.others.items():
        if unused.topic_of(header, unused.LINK_TOPICS) is unused.ROAD_TYPES:
            blanked = np.fromiter(cells, dtype=object)
            blanked[table.positions[rows]] = ""
            others[header] = blanked.tolist()
    return replace(table, others=others)


def _check_twins(source: str, nodes: list[Any], reading: Reading) -> None:
    first: dict[str, Any] = {}
    for node in dict.fromkeys(nodes):
        if (twin := first.setdefault(loose_id(node), node)) != node:
            problem = f"{twin!r} and {node!r} are read as two nodes."
            reading.doubt("nodes", f"{problem} If they are one, spell them alike.", source)
            return
