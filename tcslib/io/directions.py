"""Which ways a row of links goes, and which of its cells belong to each way."""

import re
from dataclasses import replace

import numpy as np

from .columns import LINKS
from .reading import Reading
from .table import YES_NO, Table, is_null, word

# As in AequilibraE and TransCAD: 1 is from a to b, -1 from b to a, and 0 both ways.
_CODES = {"1": 1, "ab": 1, "forward": 1, "-1": -1, "ba": -1, "backward": -1, "0": 0, "both": 0}
_ONEWAY = {text: int(flag) for text, flag in YES_NO.items()} | {"-1": -1, "reverse": -1}
_SHAPEFILE = {"f": 1, "t": -1, "b": 0}  # oneway in shapefiles of OpenStreetMap


def directions(
    table: Table, ends: tuple[np.ndarray, np.ndarray], reading: Reading, writer: str
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, whether it gives a link from a to b, and whether one from b to a."""
    said = {}
    for name in ("direction", "directed", "oneway"):
        if name in table and (codes := _codes(table, name, reading)) is not None:
            table.count_blanks(name, "one way", doubtful=name != "directed")
            said[name] = _without_twins(table, codes, ends, reading, writer, name)
    if not said:
        back = _is_used(table, "ba")
        return _is_used(table, "ab") | ~back, back
    first, codes = next(iter(said.items()))
    for name in (name for name in said if ((said[name] == 0) != (codes == 0)).any()):
        problem = f"{table.spelt(first)!r} and {table.spelt(name)!r} disagree; the first is used."
        reading.doubt("directions", f"{problem} Remove the one that is wrong.", table.source)
    return codes >= 0, codes <= 0


def _codes(table: Table, name: str, reading: Reading) -> np.ndarray | None:
    if name == "directed":
        return table.flags(name, blank=True).astype(int)
    words = table.convert(name, word)
    meaning = _CODES if name == "direction" else _SHAPEFILE if "b" in words else _ONEWAY
    if odd := [i for i, text in enumerate(words) if text and text not in meaning]:
        cell = table.columns[name][odd[0]]
        wanted = "1, 0 or -1" if name == "direction" else "yes, no or -1"
        if {"0", "-1", "no", "false"} & set(words):
            table.refuse(odd[0], f"{table.spelt(name)} is {cell!r}; give {wanted}")
        del table.log.used[table.spelt(name)]  # compass points, or codes of the user's own
        problem = f"{table.spelt(name)!r} is not used, since it holds {cell!r} and not {wanted}."
        reading.doubt("directions", f"{problem} Give each direction a row.", table.source)
        return None
    return np.array([meaning.get(text, 1) for text in words])


def _without_twins(
    table: Table,
    codes: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    reading: Reading,
    writer: str,
    name: str,
) -> np.ndarray:
    """`oneway` describes the street, whose other direction may have a row of its own."""
    if name != "oneway":
        return codes
    rows = list(zip(ends[0].tolist(), ends[1].tolist(), strict=True))
    two_way = {row for row, code in zip(rows, codes, strict=True) if code == 0}
    alone = np.array([(b, a) not in two_way for a, b in rows]) & (codes == 0)
    if twins := int((~alone & (codes == 0) & (ends[0] != ends[1])).sum()):
        table.log.remarks.append(f"{twins:,} of two-way streets have their opposite in the table.")
        if writer == "osmnx":  # which writes every direction that exists
            alone[:] = False
        elif alone.any():
            reading.doubt(
                "directions",
                f"Of the rows that {table.spelt(name)!r} calls two-way, {twins:,} have an opposite "
                f"row and are taken as one link each, while {alone.sum():,} are doubled. To "
                "double them all, name the column 'directed'.",
                table.source,
            )
    return np.where((codes == 0) & ~alone, 1, codes)


def _is_used(table: Table, side: str) -> np.ndarray:
    """With no column of directions, a side is unused where it is blank or 0."""
    for name in (
        "capacity",
        "link_capacity",
        "lane_capacity",
        "free_flow_time",
        "free_speed",
        "lanes",
    ):
        if f"{name}_ab" in table or f"{name}_ba" in table:
            return ~table.blank(f"{name}_{side}") & ~table.zero(f"{name}_{side}")
    return np.zeros(len(table.rows), dtype=bool)


def one_side(table: Table, side: str) -> Table:
    """The table as seen going "ab" or "ba": `capacity_ab` is its `capacity`, and so on."""
    columns, headers = dict(table.columns), dict(table.headers)
    for name in LINKS.sided:
        own, other = f"{name}_{side}", f"{name}_{side[::-1]}"
        if own in table.columns and (own in table or name not in table):
            columns[name], headers[name] = table.columns[own], table.headers[own]
            if name in table:  # which holds where the side says nothing
                pairs = zip(table.columns[own], table.columns[name], strict=True)
                columns[name] = [shared if is_null(cell) else cell for cell, shared in pairs]
                table.log.used[table.spelt(name)] = name
        elif other in table.columns and name not in table.columns:
            spelt = re.sub(rf"(?i){side[::-1]}$|^{side[::-1]}", side, table.spelt(other), count=1)
            columns[name], headers[name] = [""] * len(table.rows), [spelt]
    return replace(table, columns=columns, headers=headers)
