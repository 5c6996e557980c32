"""Demand in any of its forms: TNTP trips, OMX, a table of pairs or a square matrix."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..files import existing_file
from ..limits import check_zone_count
from ..model.ids import as_id, is_margin, loose_id
from .columns import DEMAND, LINKS, header_key
from .matrices import aem_demand, is_omx, matrix_part, omx_demand
from .reading import Part, Reading
from .sheets import Sheet, find_headers, find_table, only, open_sheets
from .table import Table, cell_id, is_blank, readings
from .tntp import is_tntp, tntp_demand


def read_demand(source: Any, reading: Reading) -> Part:
    """The pairs in a file, a DataFrame, or a mapping of (origin, destination) to trips."""
    if isinstance(source, Mapping | pd.Series):
        source = _pairs_frame(source)
    elif isinstance(source, pd.DataFrame):
        source = _labelled_pairs(source) if _axes_are_ends(source) else _index_as_column(source)
    elif isinstance(source, np.ndarray):
        raise InputError(
            "An array names no zones; pass pandas.DataFrame(array, index=zones, columns=zones)."
        )
    elif is_omx(path := existing_file(source)):
        return omx_demand(path, reading)
    elif path.suffix.lower() == ".aem":
        return aem_demand(path, reading)
    if reading.matrix is not None:
        raise InputError("matrix= chooses among those of an OMX or .aem file; this demand is none.")
    if not isinstance(source, pd.DataFrame) and is_tntp(path):
        return tntp_demand(path, reading)

    sheets = open_sheets(source, "demand", reading.encoding, reading.decimal)
    if of_links := find_headers(sheets, LINKS.fits):
        if of_links[0][0].delimited or len(of_links) == len(sheets):
            raise InputError(f"{sheets[0].source} holds links, not trips. Are the files swapped?")
        sheets = [sheet for sheet in sheets if all(sheet is not other for other, _ in of_links)]
    if not find_headers(sheets, DEMAND.fits):
        starts = [(sheet, _matrix_start(sheet.top())) for sheet in sheets]
        if found := [(sheet, start) for sheet, start in starts if start is not None]:
            return _matrix(*(found[0] if found[0][0].delimited else only(found)), reading)
    return _listed(find_table(sheets, DEMAND), reading)


def _listed(table: Table, reading: Reading) -> Part:
    """The pairs of a table with one row a pair."""
    pairs: Part = {name: table.ids(name) for name in ("origin", "destination")}
    pairs["demand"] = table.numbers("demand")
    listed = zip(pairs["origin"].tolist(), pairs["destination"].tolist(), strict=True)
    if repeats := len(table.rows) - len(set(listed)):
        table.log.remarks.append(f"{repeats:,} repeat a pair and are added to it.")
        kinds = [name for name, cells in table.others.items() if len(set(map(str, cells))) > 1]
        if kinds := [name for name in kinds if header_key(name) not in ("", "id", "unnamed0")]:
            problem = (
                f"Rows of one pair are added up, whatever their {', '.join(map(repr, kinds))}."
            )
            reading.doubt("demand", f"{problem} Keep one period and mode.", table.source)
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
    named = len(ends) == 2 and ends[0] != ends[1] and (all(ends) or ends[1] is not None)
    return named and not any(map(_end, frame.columns[:1] if ends[0] is None else ()))


def _labelled_pairs(matrix: pd.DataFrame) -> pd.DataFrame:
    """The filled cells of a matrix whose axes say what they are. It need not be square."""
    check_zone_count(max(matrix.shape) - 1)
    cells = matrix.unstack().dropna()
    return _pairs_frame(cells[cells != 0])


def _index_as_column(frame: pd.DataFrame) -> pd.DataFrame:
    """A matrix whose origins are its index, laid out as it would be in a file."""
    if DEMAND.fits([*frame.index.names, *frame.columns]) or frame.index.nlevels > 1:
        return frame
    if len(frame.columns) != len(frame) and isinstance(frame.index, pd.RangeIndex):
        return frame
    check_zone_count(len(frame) if len(frame.columns) == len(frame) else 0)
    turned = _end(frame.index.name) == "destination"
    return frame.rename_axis(index="destination" if turned else "origin \\ destination")


def _labels(cells: Sequence[Any]) -> set[str]:
    try:
        return {loose_id(as_id(c)) for c in cells if not is_blank(c) and not is_margin(c)}
    except InputError:
        return set()


def _matrix_start(top: list[Sequence[Any]]) -> int | None:
    """The first row that lists zones with which most of the rows below start."""
    for i, header in enumerate(top):
        across, down = _labels(header[1:]), _labels([cells[0] for cells in top[i + 1 :]])
        check_zone_count(len(across))
        if not is_blank(header[0]) and readings(header[0]):
            # With a number in the corner this may be a row of data, so all zones must agree.
            if down <= across and len(down) >= max(2, min(len(across), 40)):
                return i
        elif len(across & down) > max(1, len(down) / 2):
            return i
    return None


def _matrix(sheet: Sheet, start: int, reading: Reading) -> Part:
    header, rows = sheet.below(start)
    corner = str(header[0]).strip()
    first = rows[0][1]
    if {_end(corner), _end(first[0])} == {"origin", "destination"} and not _labels(first[1:]):
        corner, rows = first[0], rows[1:]  # the rows are named on a line of their own
    down = _end(re.split(r"[\\/|]", corner)[0])
    margins = sum(map(is_margin, [*header[1:], *(cells[0] for _, cells in rows)]))
    rows = [(label, cells) for label, cells in rows if not is_margin(cells[0])]

    def table(columns: dict[str, int]) -> Table:
        cells = {
            name: [row[j] if j < len(row) else "" for _, row in rows] for name, j in columns.items()
        }
        return Table(sheet.source, [label for label, _ in rows], dict(cells), **sheet.options)

    origins = table({"origin": 0}).ids("origin")
    zones = set(origins.tolist())

    for cell in (cell for cell in header[1:] if not is_blank(cell)):
        try:
            cell_id(cell)
        except InputError as error:
            raise InputError(f"{sheet.source}: a zone in the header {error}.") from None

    def holds_trips(j: int) -> bool:
        """Not so for totals, names and remarks."""
        if is_blank(header[j]) or is_margin(header[j]):
            return False
        filled = (row[j] for _, row in rows if j < len(row) and not is_blank(row[j]))
        return as_id(header[j]) in zones or any(map(readings, filled))

    across = list(filter(holds_trips, range(1, len(header))))
    destinations = np.array([as_id(header[j]) for j in across], dtype=object)
    _check_square(sheet.source, origins.tolist(), destinations.tolist())
    columns = {f"demand to {zone!r}": j for zone, j in zip(destinations, across, strict=True)}
    cells = table(columns)
    for i, (_, row) in enumerate(rows if sheet.delimited else ()):
        if len(row) <= across[-1]:
            cells.refuse(i, f"{len(row) - 1} values for {len(across)} zones; give one for each")
    trips = np.column_stack([cells.numbers(name, blank=0.0) for name in columns])
    skipped = [str(c) for j, c in enumerate(header) if j and j not in across and not is_blank(c)]
    blanks = sum(int(cells.blank(name).sum()) for name in columns)
    reading.note(
        "demand: matrix",
        f"{len(zones):,} zones; {blanks:,} blank cell(s) taken as 0; {margins} row(s) and "
        f"column(s) of totals skipped." + f" Columns ignored: {skipped}." * bool(skipped),
    )
    if down != "destination":
        return matrix_part(origins, destinations, trips)
    problem = f"The corner says {corner!r}, so rows are read as destinations, columns as origins."
    reading.doubt("demand", f"{problem} If rows are origins, clear the corner.", sheet.source)
    return matrix_part(destinations, origins, trips.T)


def _check_square(source: str, origins: list[Any], destinations: list[Any]) -> None:
    for zones, others, side in ((origins, destinations, "row"), (destinations, origins, "column")):
        index = pd.Index(zones, dtype=object)
        for zone in index[index.duplicated() | ~index.isin(others)]:
            raise InputError(
                f"{source}: zone {zone!r} has {zones.count(zone)} {side}(s) but "
                f"{others.count(zone)} the other way. A demand matrix has one row and one column "
                "for each zone, spelt alike; or list the pairs under origin, destination, demand."
            )
