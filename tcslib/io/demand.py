"""Demand in any of its forms: TNTP trips, OMX, a table of pairs or a matrix."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..files import existing_file
from ..limits import check_zone_count
from ..model.ids import as_id, is_margin, loose_id
from . import unused
from .cells import cell_id, is_blank, is_null, readings, word
from .columns import DEMAND, LINKS
from .headers import header_key
from .matrices import aem_demand, is_omx, matrix_part, omx_demand
from .reading import Part, Reading
from .shape import cell_at
from .sheets import Sheet, find_headers, find_table, only, open_sheets
from .table import Table
from .tntp import is_tntp, tntp_demand

_CORNERS = ("", "zone", "zones", "zoneid", "taz", "od", "unnamed0")  # besides "origin" and the like
_ROWS_COMPARED = 40  # the search for a header sees only the top of a sheet


def read_demand(source: Any, reading: Reading) -> Part:
    """The pairs in a file, a DataFrame, or a mapping of (origin, destination) to trips."""
    layout = reading.layout(DEMAND)
    if isinstance(source, Mapping | pd.Series):
        source = _pairs_frame(source)
    elif isinstance(source, pd.DataFrame):
        if _axes_are_ends(source):
            source = _labelled_pairs(source)
        elif not layout.fits([*source.index.names, *source.columns]):
            source = _index_as_column(source)
    elif isinstance(source, np.ndarray):
        raise InputError(
            "An array names no zones; pass pandas.DataFrame(array, index=zones, columns=zones)."
        )
    elif is_omx(path := existing_file(source)):
        return omx_demand(path, reading, reading.matrix)
    elif path.suffix.lower() == ".aem":
        return aem_demand(path, reading, reading.matrix)
    if reading.matrix is not None:
        raise InputError("matrix= chooses among those of an OMX or .aem file; this demand is none.")
    if not isinstance(source, pd.DataFrame) and is_tntp(path):
        return tntp_demand(path, reading)

    sheets = open_sheets(source, "demand", reading)
    if of_links := find_headers(sheets, LINKS.fits):
        if of_links[0][0].delimited or len(of_links) == len(sheets):
            raise InputError(f"{sheets[0].source} holds links, not trips. Are the files swapped?")
        sheets = [sheet for sheet in sheets if all(sheet is not other for other, _ in of_links)]
    if not find_headers(sheets, layout.fits):
        for is_header in (_lists_the_rows, _has_a_corner):
            if found := _find_matrices(sheets, is_header):
                sheet, start = found[0] if found[0][0].delimited else only(found)
                return _matrix(sheet, start, reading)
    return _listed(find_table(sheets, layout), reading)


def _listed(table: Table, reading: Reading) -> Part:
    """The pairs of a table with one row a pair."""
    pairs: Part = {name: table.ids(name) for name in ("origin", "destination")}
    pairs["demand"] = table.numbers("demand")
    topics: tuple[unused.Topic, ...] = unused.DEMAND_TOPICS
    listed = zip(pairs["origin"].tolist(), pairs["destination"].tolist(), strict=True)
    if repeats := len(table.rows) - len(set(listed)):
        table.log.remarks.append(f"{repeats:,} repeat a pair and are added to it.")
        topics = (*topics, unused.KINDS_OF_TRIPS)
    unused.report_columns(table, DEMAND, topics, reading)
    reading.account("demand", table)
    return pairs | {"at_nodes": "node" in header_key(table.spelt("origin"))}


def _end(label: Any) -> str | None:
    """Whether a label says origin or destination."""
    return next((end for end in DEMAND.match([label]) if end != "demand"), None)


def _pairs_frame(pairs: Any) -> pd.DataFrame:
    if not all(isinstance(pair, tuple) and len(pair) == 2 for pair, _ in pairs.items()):
        raise InputError("A mapping or Series of demand needs (origin, destination) as its keys.")
    ends = ["origin", "destination"]
    if isinstance(pairs, pd.Series) and pairs.index.nlevels == 2:
        first, second = map(_end, pairs.index.names)
        if first == "destination" or second == "origin":
            ends.reverse()
    rows = [(*pair, trips) for pair, trips in pairs.items()]
    return pd.DataFrame(rows, columns=[*ends, "demand"], dtype=object)


def _axes_are_ends(frame: pd.DataFrame) -> bool:
    ends = [_end(axis.name) for axis in frame.axes if axis.nlevels == 1]
    if len(ends) != 2 or ends[1] is None or ends[0] == ends[1]:
        return False
    return ends[0] is not None or not any(map(_end, frame.columns[:1]))


def _labelled_pairs(matrix: pd.DataFrame) -> pd.DataFrame:
    """The filled cells of a matrix whose axes say what they are. It need not be square."""
    check_zone_count(max(matrix.shape) - 1)
    cells = matrix.unstack().dropna()
    return _pairs_frame(cells[cells != 0])


def _index_as_column(frame: pd.DataFrame) -> pd.DataFrame:
    """A matrix whose origins are its index, laid out as it would be in a file."""
    if frame.index.nlevels > 1:
        return frame
    if len(frame.columns) != len(frame) and isinstance(frame.index, pd.RangeIndex):
        return frame
    check_zone_count(len(frame.columns))
    turned = _end(frame.index.name) == "destination"
    return frame.rename_axis(index="destination" if turned else "origin \\ destination")


def _labels(cells: Sequence[Any]) -> set[str]:
    try:
        return {loose_id(as_id(c)) for c in cells if not is_blank(c) and not is_margin(c)}
    except InputError:
        return set()


def _find_matrices(
    sheets: list[Sheet], is_header: Callable[[Sequence[Any], list[Sequence[Any]]], bool]
) -> list[tuple[Sheet, int]]:
    """Each sheet with a row that `is_header` of the rows below it, and that row's position."""
    found = []
    for sheet in sheets:
        top = sheet.top()
        starts = (i for i, header in enumerate(top) if is_header(header, top[i + 1 :]))
        if (start := next(starts, None)) is not None:
            found.append((sheet, start))
    return found


def _lists_the_rows(header: Sequence[Any], below: list[Sequence[Any]]) -> bool:
    """Whether a row lists the zones with which most of the rows below start."""
    across = _labels(header[1:])
    down = _labels([cells[0] for cells in below])
    check_zone_count(len(across))
    if not is_blank(header[0]) and readings(header[0]):
        # With a number in the corner this may be a row of data, so all zones must agree.
        return down <= across and len(down) >= max(2, min(len(across), _ROWS_COMPARED))
    return len(across & down) > max(1, len(down) / 2)


def _has_a_corner(header: Sequence[Any], below: list[Sequence[Any]]) -> bool:
    """Whether a row starts like a matrix's and stands over numbers, whatever its zones are."""
    zones = _labels(header[1:])
    has_trips = any(readings(cell) for cells in below for cell in cells[1:] if not is_null(cell))
    heads_a_list = len(DEMAND.match(header)) > 1
    if not zones or not has_trips or heads_a_list or readings(word(header[0])):
        return False
    if header_key(header[0]) in _CORNERS or _end_in_corner(header[0]):
        return True
    # Any other label may be a title's, so the row must number every column.
    return all(map(readings, header[1:])) and len(header) == max(map(len, below))


def _end_in_corner(corner: Any) -> str | None:
    """What a corner such as "origin / destination" says of the rows."""
    return _end(re.split(r"[\\/|]", str(corner))[0])


def _matrix(sheet: Sheet, start: int, reading: Reading) -> Part:
    """The pairs of a matrix, whose rows and columns need not be the same zones."""
    header, rows = sheet.below(start)
    corner = str(header[0]).strip()
    first = rows[0][1]
    if {_end(corner), _end(first[0])} == {"origin", "destination"} and not _labels(first[1:]):
        corner = first[0]  # the rows are named on a line of their own
        rows = rows[1:]
    margins = sum(map(is_margin, [*header[1:], *(cells[0] for _, cells in rows)]))
    rows = [(label, cells) for label, cells in rows if not is_margin(cells[0])]

    def table(places: dict[str, int]) -> Table:
        columns = {name: [cell_at(row, j) for _, row in rows] for name, j in places.items()}
        return Table.from_columns(sheet.source, [row[0] for row in rows], columns, sheet.dialect)

    origins = table({"origin": 0}).ids("origin")
    zones = set(origins.tolist())

    def holds_trips(j: int) -> bool:
        """Not so for totals, names and remarks."""
        if is_blank(header[j]) or is_margin(header[j]) or reading.ignores(str(header[j]).strip()):
            return False
        try:
            zone = cell_id(header[j])
        except InputError as error:
            raise InputError(f"{sheet.source}: a zone in the header {error}.") from None
        filled = (row[j] for _, row in rows if not is_blank(cell_at(row, j)))
        return zone in zones or isinstance(zone, int) or any(map(readings, filled))

    across = list(filter(holds_trips, range(1, len(header))))
    destinations = np.array([as_id(header[j]) for j in across], dtype=object)
    _check_zones(sheet.source, origins.tolist(), "rows")
    _check_zones(sheet.source, destinations.tolist(), "columns")
    columns = {f"demand to {zone!r}": j for zone, j in zip(destinations, across, strict=True)}
    cells = table(columns)
    for i, (_, row) in enumerate(rows):
        if sheet.delimited and len(row) <= across[-1]:
            cells.refuse(i, f"{len(row) - 1} values for {len(across)} zones; give one for each")
    trips = np.column_stack([cells.numbers(name, blank=0.0) for name in columns])

    size = f"{len(zones):,} zones"
    if zones != set(destinations):
        size = f"{len(zones):,} zones down and {len(across):,} across"
    blanks = sum(int(cells.blank(name).sum()) for name in columns)
    reading.note(
        "demand: matrix",
        f"{size}; {blanks:,} blank cell(s) taken as 0; {margins} row(s) and column(s) of totals "
        "skipped.",
    )
    skipped = [header[j] for j in sorted({*range(1, len(header))} - {*across})]
    if skipped := [str(cell) for cell in skipped if not is_blank(cell)]:
        reading.note("demand: matrix", f"Columns ignored: {skipped}.")
    if _end_in_corner(corner) != "destination":
        return matrix_part(origins, destinations, trips)
    problem = f"The corner says {corner!r}, so rows are read as destinations, columns as origins."
    reading.doubt("demand", f"{problem} If rows are origins, clear the corner.", sheet.source)
    return matrix_part(destinations, origins, trips.T)


def _check_zones(source: str, zones: list[Any], side: str) -> None:
    """A matrix has some rows and some columns, and at most one of each for a zone."""
    if not zones:
        raise InputError(f"{source} has no {side} of trips; give each zone one.")
    zone, count = Counter(zones).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{source}: zone {zone!r} has {count} {side}. A demand matrix has at most one for "
            "each zone; or list the pairs under origin, destination, demand."
        )
