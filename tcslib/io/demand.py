"""Demand in any of its forms: TNTP trips, OMX, a table of pairs or a square matrix."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..limits import check_zone_count
from ..model.ids import as_id, loose_id
from .columns import DEMAND, LINKS, is_total
from .files import existing_file
from .omx import is_omx, omx_demand
from .parts import Part, demand_part, matrix_part
from .sheets import Sheet, find_headers, find_table, only, open_sheets
from .table import Table, is_blank, readings
from .tntp import is_tntp, tntp_demand


def read_demand(source: Any, encoding: str | None = None, decimal: str | None = None) -> Part:
    """The pairs in a file, a DataFrame, or a mapping of (origin, destination) to trips."""
    if isinstance(source, Mapping | pd.Series):
        source = _pairs_frame(source)
    elif isinstance(source, pd.DataFrame):
        source = _index_as_column(source)
    elif isinstance(source, np.ndarray):
        raise InputError(
            "An array names no zones; pass pandas.DataFrame(array, index=zones, columns=zones)."
        )
    elif is_omx(path := existing_file(source)):
        return omx_demand(path)
    elif is_tntp(path):
        return tntp_demand(path, encoding)

    sheets = open_sheets(source, "demand", encoding, decimal)
    if of_links := find_headers(sheets, LINKS.fits):
        if of_links[0][0].delimited or len(of_links) == len(sheets):
            raise InputError(f"{sheets[0].source} holds links, not trips. Are the files swapped?")
        sheets = [sheet for sheet in sheets if all(sheet is not other for other, _ in of_links)]
    if not find_headers(sheets, DEMAND.fits):
        starts = [(sheet, _matrix_start(sheet.top())) for sheet in sheets]
        if found := [(sheet, start) for sheet, start in starts if start is not None]:
            return _matrix(*(found[0] if found[0][0].delimited else only(found)))
    return demand_part(find_table(sheets, DEMAND))


def _pairs_frame(pairs: Any) -> pd.DataFrame:
    if not all(isinstance(pair, tuple) and len(pair) == 2 for pair, _ in pairs.items()):
        raise InputError("A mapping or Series of demand needs (origin, destination) as its keys.")
    rows = [(*pair, trips) for pair, trips in pairs.items()]
    return pd.DataFrame(rows, columns=list(DEMAND.required), dtype=object)


def _index_as_column(frame: pd.DataFrame) -> pd.DataFrame:
    """A matrix whose origins are its index, laid out as it would be in a file."""
    if DEMAND.fits([*frame.index.names, *frame.columns]) or frame.index.nlevels > 1:
        return frame
    if len(frame.columns) != len(frame) and isinstance(frame.index, pd.RangeIndex):
        return frame
    check_zone_count(len(frame) if len(frame.columns) == len(frame) else 0)
    return frame.rename_axis(index="origin \\ destination")


def _labels(cells: Sequence[Any]) -> set[str]:
    try:
        return {loose_id(as_id(cell)) for cell in cells if not is_blank(cell)}
    except InputError:
        return set()


def _matrix_start(top: list[Sequence[Any]]) -> int | None:
    """The first row that lists zones with which most of the rows below start."""
    for i, header in enumerate(top):
        if not is_blank(header[0]) and readings(header[0]):
            continue  # a number in the corner: this row is data, whatever follows
        across, down = _labels(header[1:]), _labels([cells[0] for cells in top[i + 1 :]])
        check_zone_count(len(across))
        if len(across & down) > max(1, len(down) / 2):
            return i
    return None


def _matrix(sheet: Sheet, start: int) -> Part:
    header, rows = sheet.below(start)
    rows = [(label, cells) for label, cells in rows if not is_total(cells[0])]

    def table(columns: dict[str, int]) -> Table:
        cells = {
            name: [row[j] if j < len(row) else "" for _, row in rows] for name, j in columns.items()
        }
        return Table(sheet.source, [label for label, _ in rows], dict(cells), **sheet.options)

    origins = table({"origin": 0}).ids("origin")
    zones = set(origins.tolist())

    def holds_trips(j: int) -> bool:
        """Not so for totals, names and remarks."""
        if is_blank(header[j]) or is_total(header[j]):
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
    return matrix_part(origins, destinations, trips)


def _check_square(source: str, origins: list[Any], destinations: list[Any]) -> None:
    for zones, others, side in ((origins, destinations, "row"), (destinations, origins, "column")):
        index = pd.Index(zones, dtype=object)
        for zone in index[index.duplicated() | ~index.isin(others)]:
            raise InputError(
                f"{source}: zone {zone!r} has {zones.count(zone)} {side}(s) but "
                f"{others.count(zone)} the other way. A demand matrix has one row and one column "
                "for each zone, spelt alike; or list the pairs under origin, destination, demand."
            )
