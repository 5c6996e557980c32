"""Demand from binary matrices: Open Matrix (OMX), and AequilibraE's own .aem."""

import struct
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files import import_extra, read_bytes
from ..limits import check_zone_count
from ..model.ids import as_ids
from .reading import Part, Reading

_AEM_NAMES = 182  # the offset of the cores' names, after the matrix's name and description


def is_omx(path: Path) -> bool:
    """Whether a file is OMX, by its name or its HDF5 signature."""
    return path.suffix.lower() == ".omx" or read_bytes(path, 4) == b"\x89HDF"


def omx_demand(
    path: Path, reading: Reading, mapping: str | None = None, usual: str | None = None
) -> Part:
    """The pairs of one matrix, with zones named by one of the file's mappings.

    Of several matrices, the one named `usual` is read unless the user names another.
    """
    openmatrix = import_extra("openmatrix", "omx")
    try:
        with openmatrix.open_file(str(path)) as file:
            if not file.list_mappings():
                raise InputError(
                    f"{path} has no mapping, so its rows name no zones. Add one with "
                    "openmatrix: file.create_mapping('zone', ids)."
                )
            name = _matrix(path, reading, usual, file.list_matrices())
            data = file[name]
            lookup = _pick(path, "mapping", mapping, file.list_mappings())
            check_zone_count(int(max(data.shape)), f"The number of zones in {path}")
            size = len(file.map_entries(lookup))
            if tuple(data.shape) != (size, size):
                raise InputError(
                    f"{path}: the matrix is {' x '.join(map(str, data.shape))} but mapping "
                    f"{lookup!r} has {size} zones. Give a square matrix and an id for each row."
                )
            zones = as_ids(f"{path}: mapping {lookup}", file.map_entries(lookup))
            trips = np.asarray(data[:])
            marks = np.ravel(data.attrs.get("NA", [])).tolist()
            absent = np.zeros(trips.shape, dtype=bool)
            for mark in (float(mark) for mark in marks if mark not in ("NA", b"NA")):
                absent |= np.isnan(trips) if np.isnan(mark) else trips == mark
    except InputError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not a readable OMX file; export it again.") from error
    reading.note("demand: matrix", f"{name!r}, with the zones of mapping {lookup!r}.")
    return _pairs(path, zones, trips, absent, reading)


def aem_demand(path: Path, reading: Reading, usual: str | None = None) -> Part:
    """The pairs of one core of an AequilibraE matrix, with the zones of its first index."""
    data = read_bytes(path)
    try:
        packed, _, size, cores, indices, floats, width = struct.unpack_from("<xBQIBBBB", data)
        check_zone_count(size, f"The number of zones in {path}")
        names = [name.decode() for name in np.frombuffer(data, "S50", cores, _AEM_NAMES)]
        start = _AEM_NAMES + 50 * cores + 20 * indices
        zones = np.frombuffer(data, "<u8", size * indices, start)[::indices]
        kind = f"<{'f' if floats else 'i'}{width}"
        cells = np.frombuffer(data, kind, size * size * cores, start + 8 * size * indices)
        if packed:
            raise ValueError("compressed")
    except InputError:
        raise
    except (struct.error, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a readable .aem matrix; export it as OMX.") from error
    name = _matrix(path, reading, usual, names)
    trips = cells.reshape(size, size, cores)[:, :, names.index(name)]
    reading.note("demand: matrix", f"{name!r}.")
    return _pairs(path, as_ids(f"{path}: index", zones), trips, np.isnan(trips), reading)


def _pairs(
    path: Path, zones: np.ndarray, trips: np.ndarray, absent: np.ndarray, reading: Reading
) -> Part:
    if len(set(zones.tolist())) < len(zones):
        raise InputError(f"{path}: the mapping repeats a zone; give each row its own id.")
    if count := np.count_nonzero(trips[absent]):
        reading.note("demand: defaults", f"{count:,} cell(s) marked as missing are taken as 0.")
    trips = np.where(absent, 0.0, trips.astype(np.float64))
    for i, j in np.argwhere(~(np.isfinite(trips) & (trips >= 0)))[:1]:
        raise InputError(
            f"{path}: the demand from {zones[i]} to {zones[j]} is {trips[i, j]}; "
            "give a finite number, zero or more."
        )
    return matrix_part(zones, zones, trips)


def matrix_part(origins: np.ndarray, destinations: np.ndarray, trips: np.ndarray) -> Part:
    """The pairs of a matrix with origins down and destinations across."""
    i, j = np.nonzero(trips)
    return {"origin": origins[i], "destination": destinations[j], "demand": trips[i, j]}


def _matrix(path: Path, reading: Reading, usual: str | None, names: list[str]) -> str:
    if reading.matrix is None and usual in names and len(names) > 1:
        reading.doubt(
            "matrix", f"Of the matrices {names}, only {usual!r} is read; matrix= names another."
        )
        return usual
    return _pick(path, "matrix", reading.matrix, names)


def _pick(path: Path, argument: str, wanted: str | None, names: list[str]) -> str:
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is None or wanted not in names:
        raise InputError(f"Pass {argument}= one of those in {path}: {names}; got {wanted!r}.")
    return wanted
