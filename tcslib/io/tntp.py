"""The TNTP format of Transportation Networks for Research."""

import re
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..files import read_bytes, read_text
from ..limits import check_link_count, check_zone_count
from .columns import NODES, TNTP_LINKS
from .conventions import Conventions
from .links import link_part
from .reading import Part, Reading
from .table import Row, Table, readings
from .units import unit

_STANDARD_HEADER = ("from", "to", "capacity", "length", "time", "b", "power", "speed", "toll")
_TAG = re.compile(r"<([^<>]*)>([^~]*)")
_ORIGIN = re.compile(r"origin\b\s*([^\s:;]*)", re.IGNORECASE)
_ENTRY = re.compile(r"([^\s:;]+)\s*:\s*([^\s:;]+)")
_COMMA = re.compile(r",(?=\s|$|[^\s:;,]+\s*:)")  # between entries, not inside a number
_PHRASE = re.compile(r"free flow( travel)? time|\w+ node\b|speed limit|link type", re.IGNORECASE)


class _File(NamedTuple):
    path: Path
    tags: dict[str, str]
    comments: list[str]  # those above the first line of data
    lines: list[tuple[int, str]]

    def number(self, tag: str) -> float | None:
        if tag not in self.tags:
            return None
        for value in readings(self.tags[tag]).values():
            if 0 <= value < np.inf:
                return value
        raise InputError(f"{self.path}: <{tag}> is {self.tags[tag]!r}; give a number, 0 or more.")


def is_tntp(path: Path) -> bool:
    """Whether a file is TNTP, by its name or its metadata."""
    start = read_bytes(path, 4096).replace(b"\0", b"").upper()  # zeros, for UTF-16
    return path.suffix.lower() == ".tntp" or b"<NUMBER OF " in start


def _parse(path: Path, encoding: str | None) -> _File:
    file = _File(path, {}, [], [])
    for number, match in enumerate(re.finditer(r".*\n?", read_text(path, encoding).content), 1):
        line = match[0].strip()
        if tag := _TAG.match(line):
            name = " ".join(tag[1].upper().split())
            if not file.tags:
                file.lines.clear()  # a title above the metadata
            file.tags[name] = line[tag.end(1) + 1 :] if "HEADER" in name else tag[2].strip()
            if name == "NUMBER OF LINKS":
                check_link_count(int(file.number(name) or 0), f"<{name}> in {path}")
            if name == "NUMBER OF ZONES":
                check_zone_count(int(file.number(name) or 0), f"<{name}> in {path}")
        elif line.startswith(("~", "#")):
            if not file.lines:
                file.comments.append(line[1:])
        elif data := line.partition("~")[0].strip("; \t"):
            file.lines.append((number, data))
    return file


def _header(line: str) -> list[str]:
    line = _PHRASE.sub(lambda words: words[0].replace(" ", "_"), line.strip("; \t"))
    line = re.sub(r"\(.*?\)", "", line)
    return re.split(r"\s*\t\s*", line.strip()) if "\t" in line else line.split()


def _is_header(line: str) -> bool:
    return len(TNTP_LINKS.missing(_header(line))) <= 2


def tntp_links(path: Path, reading: Reading) -> Part:
    """The links of a network file, read by its header or else in the standard order."""
    file = _parse(path, reading.encoding)
    lines = file.lines
    if "TOTAL OD FLOW" in file.tags or (lines and _ORIGIN.match(lines[0][1])):
        raise InputError(f"{path} holds trips, not links. Are the two files swapped?")
    check_link_count(len(lines), f"The number of links in {path}")
    headers = [line for line in file.comments if _is_header(line)]
    if lines and _is_header(lines[0][1]):
        headers.append(lines.pop(0)[1])
    stated = file.number("NUMBER OF LINKS")
    if stated is not None and stated != len(lines):
        raise InputError(
            f"{path} has {len(lines):,} rows of links but <NUMBER OF LINKS> is {stated:,.0f}. "
            "If the file was cut short, get it again; if it was edited, correct that line."
        )
    rows: list[Row] = [(number, line.split()) for number, line in lines]
    header = _header(headers[-1]) if headers else _STANDARD_HEADER
    table = Table.from_rows(
        str(path), header, rows, reading.layout(TNTP_LINKS), decimal=reading.decimal
    )
    for i, (_, cells) in enumerate(rows):
        if len(cells) != len(rows[0][1]):
            table.refuse(
                i,
                f"{len(cells)} fields, but row {rows[0][0]} has {len(rows[0][1])}; "
                "give every link all its fields",
            )
    said = " ".join([file.tags.get("ORIGINAL HEADER", ""), *headers[-1:]])
    per_lane = re.search(r"capacity\s*\(?[^\t()]{0,8}(per |/)(lane|ln)", said, re.IGNORECASE)
    conventions = Conventions(
        "TNTP",
        per_lane=f"the original header says {per_lane[0] + ')' * ('(' in per_lane[0])!r}"
        if per_lane
        else "",
        units={
            kind: found
            for kind, column in (("length", "length"), ("time", "(?:time|fftt)"))
            for text in re.findall(rf"{column}\s*\((.*?)\)", said, re.IGNORECASE)
            if (found := unit(kind, text))
        },
        toll_weight=file.number("TOLL FACTOR") or 0.0,
        distance_weight=file.number("DISTANCE FACTOR") or 0.0,
    )
    links = link_part(table, reading, conventions)
    first = file.number("FIRST THRU NODE") or 1
    nodes = {*links["tail"].tolist(), *links["head"].tolist()}
    links["no_through"] += [node for node in nodes if isinstance(node, int) and 0 < node < first]
    links["other_nodes"] = range(1, int(file.number("NUMBER OF ZONES") or 0) + 1)
    return links


def tntp_demand(path: Path, reading: Reading) -> Part:
    """The pairs of a trips file, checked against its stated total."""
    file = _parse(path, reading.encoding)
    if "NUMBER OF LINKS" in file.tags:
        raise InputError(f"{path} holds links, not trips. Are the two files swapped?")
    rows: list[int] = []
    origins: list[str] = []
    destinations: list[str] = []
    trips: list[str] = []
    origin = ""
    for number, line in file.lines:
        line = _COMMA.sub(";", line) if "," in line else line
        if start := _ORIGIN.match(line):
            origin, line = start[1], line[start.end() :]
        entries = _ENTRY.findall(line)
        if not origin or _ENTRY.sub("", line).replace(";", "").strip(": \t"):
            raise InputError(
                f"{path}, row {number}: cannot read {line[:60]!r}. Write 'Origin 1' and then "
                "entries like '2 : 100.0;'. Was the file cut short?"
            )
        rows += [number] * len(entries)
        origins += [origin] * len(entries)
        destinations += [entry[0] for entry in entries]
        trips += [entry[1] for entry in entries]
    columns = {"origin": origins, "destination": destinations, "demand": trips}
    table = Table(str(path), rows, dict(columns), reading.decimal or _decimal_mark(file))
    demand = {name: table.ids(name) for name in ("origin", "destination")}
    demand["demand"] = table.numbers("demand")
    reading.note("demand: rows", f"{len(rows):,} entries read.")
    _check_total(file, demand["demand"].sum())
    return demand


def _decimal_mark(file: _File) -> str | None:
    """A point, if the stated total has one and entries like 1,200 would leave it open."""
    marks = readings(file.tags.get("TOTAL OD FLOW", ""))
    grouped = (re.search(r":\s*\d{1,3},\d{3}\b", line) for _, line in file.lines if "," in line)
    return "." if set(marks) == {"."} and any(grouped) else None


def _check_total(file: _File, total: float) -> None:
    if file.number("TOTAL OD FLOW") is None:
        return
    text = file.tags["TOTAL OD FLOW"]
    for mark, stated in readings(text).items():
        # The stated total is rounded to its last digit, and may have been summed in float32.
        digits = Decimal(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
        if abs(total - stated) <= 0.5 * 10.0 ** int(digits.as_tuple().exponent) + 1e-6 * stated:
            return
    raise InputError(
        f"{file.path} has {total:,.10g} trips but <TOTAL OD FLOW> is {text}. If the file was cut "
        "short, get it again; if it was edited, correct or remove that line."
    )


def tntp_nodes(path: Path, encoding: str | None) -> Table:
    """The table in a node file."""
    rows: list[Row] = [(number, line.split()) for number, line in _parse(path, encoding).lines]
    header = rows.pop(0)[1] if rows and not readings(rows[0][1][0]) else list(NODES.required)
    return Table.from_rows(str(path), header, rows, NODES)
