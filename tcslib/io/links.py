"""A table of links, from any format, as the arguments of `Network`."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.ids import id_array, loose_id
from .access import open_links
from .columns import LINKS, UNMODELLED, header_key
from .conventions import Conventions, conventions, has_column
from .costs import is_something, link_costs
from .directions import directions, one_side
from .reading import Part, Reading
from .table import Table, is_blank, readings, some_rows

_ENDS = ("from", "to")


def link_part(table: Table, reading: Reading, given: Conventions | None = None) -> Part:
    """The links that are open to the mode: one for each row, and then the reverses."""
    if not table.rows:
        raise InputError(f"{table.source} has a header but no links; add a row for each link.")
    whole, rules = table, conventions(table, reading, given or Conventions())
    ids = _row_ids(table)
    table = replace(table, columns=table.columns | {"row": range(len(table.rows))})
    table = _with_lanes(open_links(table, reading, rules.use_groups, rules.mode_id), reading, rules)
    if rules.writer == "osmnx" and rules.per_lane and "lanes" in table:
        table = _osm_lanes(table, reading)
    ends = table.ids("from"), table.ids("to")
    ways = directions(table, ends, reading, rules.writer)
    sides = [one_side(table, side).where(way) for side, way in zip(("ab", "ba"), ways, strict=True)]
    ab, ba = (link_costs(side, reading, rules, table) for side in sides)

    rows = np.array(table.columns["row"])
    two_way = np.append(np.zeros(ways[0].sum(), bool), ways[0][ways[1]])
    row = np.concatenate([rows[way] for way in ways])
    order = np.lexsort((row, two_way))
    links = {name: np.concatenate([ab[name], ba[name]])[order] for name in ab if name in ba}
    for name, (a, b) in (("tail", ends), ("head", ends[::-1])):
        links[name] = id_array([*a[ways[0]].tolist(), *b[ways[1]].tolist()])[order]
    names = [ids[i] for i in row[order]]
    links["link_id"] = _link_ids(names, two_way[order], links, reading)
    if two_way.any():
        table.log.remarks.append(f"{two_way.sum():,} go both ways, and give '<id>:reverse' too.")

    closed = [
        end[table.flags(f"no_through_{n}", False)] for n, end in zip(_ENDS, ends, strict=True)
    ]
    _check_other_columns(whole, reading)
    _check_twins(table.source, [*ends[0].tolist(), *ends[1].tolist()], reading)
    if "length" in links and "length" in rules.units:
        reading.notes["length unit"] = rules.units["length"].name
    reading.account("links", whole)
    return links | {"no_through": [*closed[0].tolist(), *closed[1].tolist()]}


def _with_lanes(table: Table, reading: Reading, rules: Conventions) -> Table:
    """Without the links that have no lane for motor traffic, unless they take no time."""
    if not rules.per_lane or "lanes" not in table or has_column(table, "link_capacity"):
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
    counts = table.convert("lanes", lambda cell: re.findall(r"[\d.]+", str(cell)))
    lanes = [
        max(1.0, min(map(float, found)) / (1 if one_way else 2)) if found else ""
        for found, one_way in zip(counts, table.flags("oneway", True), strict=True)
    ]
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
    names, tail, head, repeated = list(ids), links["tail"], links["head"], 0
    for name, places in rows.items():
        if len(places) == 1:
            continue
        repeated += int((~reverse[places]).sum() > 1)
        pieces: list[int] = []
        waiting: dict[tuple[Any, Any], list[int]] = {}
        opposite = {}
        for i in places:
            if waiting.get((head[i], tail[i])):
                opposite[i] = waiting[head[i], tail[i]].pop(0)
            else:
                pieces.append(i)
                waiting.setdefault((tail[i], head[i]), []).append(i)
        for number, i in enumerate(pieces if len(pieces) > 1 else (), 1):
            names[i] = f"{name}:{number}"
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


def _check_other_columns(table: Table, reading: Reading) -> None:
    """Name the unused columns that would change the answer."""
    for header, cells in table.others.items():
        key = header_key(header)
        if UNMODELLED.fullmatch(key) and any(map(is_something, cells)):
            problem = f"{header!r} is not used, though it may change routes."
            reading.doubt(
                "columns", f"{problem} Work it into the links or remove it.", table.source
            )
        for name in {"b", "power"} - {*(reading.columns or ())}:
            synonym = name in table and any(key in rank for rank in LINKS.spellings(name))
            if synonym and list(map(readings, cells)) != list(map(readings, table.columns[name])):
                reading.doubt(
                    "columns",
                    f"{table.spelt(name)!r} is read as the BPR {name}, and {header!r}, which "
                    f"differs, is not. columns={{{name!r}: ...}} names the right one.",
                    table.source,
                )


def _check_twins(source: str, nodes: list[Any], reading: Reading) -> None:
    first: dict[str, Any] = {}
    for node in dict.fromkeys(nodes):
        if (twin := first.setdefault(loose_id(node), node)) != node:
            problem = f"{twin!r} and {node!r} are read as two nodes."
            reading.doubt("nodes", f"{problem} If they are one, spell them alike.", source)
            return
