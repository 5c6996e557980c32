"""Demand from binary matrices: Open Matrix (OMX), and AequilibraE's own .aem."""

import struct
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files import import_extra, read_bytes
from ..limits import check_zone_count
from ..model.ids import as_ids
from .missing import MissingArgument, together
from .reading import Part, Reading

_AEM_NAMES = 182  # the offset of the cores' names, after the matrix's name and description
_AEM_CORE_NAME = 50  # bytes
_AEM_INDEX_NAME = 20


def is_omx(path: Path) -> bool:
    """Whether a file is OMX, by its name or its HDF5 signature."""
    return path.suffix.lower() == ".omx" or read_bytes(path, 4) == b"\x89HDF"


def omx_demand(path: Path, reading: Reading, matrix: str | None, usual: str | None = None) -> Part:
    """The pairs of one matrix, with zones named by the file's mappings.

    Of several matrices, the one named `usual` is read unless `matrix` names another.
    """
    openmatrix = import_extra("openmatrix", "omx")
    try:
        with openmatrix.open_file(str(path)) as file:
            if not file.list_mappings():
                raise InputError(
                    f"{path} has no mapping, so its rows name no zones. Add one with "
                    "openmatrix: file.create_mapping('zone', ids)."
                )
            shape = tuple(map(int, file.shape()))  # which all matrices of a file share
            check_zone_count(max(shape), f"The number of zones in {path}")
            sizes = {name: len(file.map_entries(name)) for name in file.list_mappings()}
            name, lookups = together(
                lambda: _matrix(path, reading, file.list_matrices(), matrix, usual),
                lambda: _mappings(path, reading, sizes, shape),
            )
            origins, destinations = (
                as_ids(f"{path}: mapping {lookup}", file.map_entries(lookup)) for lookup in lookups
            )
            trips = np.asarray(file[name][:])
            marks = np.ravel(file[name].attrs.get("NA", [])).tolist()
            absent = np.zeros(shape, dtype=bool)
            for mark in (float(mark) for mark in marks if mark not in ("NA", b"NA")):
                absent |= np.isnan(trips) if np.isnan(mark) else trips == mark
            if trips.shape != shape:
                raise ValueError("the matrix has another shape than its file")
    except InputError:
        raise
    except (OSError, RuntimeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a readable OMX file; export it again.") from error
    named_by = " and ".join(map(repr, dict.fromkeys(lookups)))
    reading.note("demand: matrix", f"{name!r}, with the zones of mapping {named_by}.")
    return _pairs(path, origins, destinations, np.ma.array(trips, mask=absent), reading)


def _mappings(
    path: Path, reading: Reading, sizes: dict[str, int], shape: tuple[int, ...]
) -> list[str]:
    """The mappings that name the rows and the columns. Their sizes must be the matrix's."""
    reading.use("mapping")
    chosen = reading.mapping
    if chosen is not None and sizes.get(chosen) not in shape:
        _pick(path, "mapping", chosen, [name for name in sizes if sizes[name] in shape])
    lookups = []
    for size in shape:
        fitting = [name for name in sizes if sizes[name] == size]
        if not fitting:
            raise InputError(
                f"{path}: the matrix is {' x '.join(map(str, shape))}, but no mapping has {size} "
                f"zones: {sizes}. Give an id for each row and each column."
            )
        lookups.append(chosen if chosen in fitting else _pick(path, "mapping", None, fitting))
    return lookups


def aem_demand(path: Path, reading: Reading, matrix: str | None, usual: str | None = None) -> Part:
    """The pairs of one core of an AequilibraE matrix, chosen as in `omx_demand`."""
    data = read_bytes(path)
    try:
        packed, _, size, cores, indices, floats, width = struct.unpack_from("<xBQIBBBB", data)
        check_zone_count(size, f"The number of zones in {path}")
        start = _AEM_NAMES
        names = np.frombuffer(data, f"S{_AEM_CORE_NAME}", cores, start).astype(str).tolist()
        start += _AEM_CORE_NAME * cores
        lookups = np.frombuffer(data, f"S{_AEM_INDEX_NAME}", indices, start).astype(str).tolist()
        start += _AEM_INDEX_NAME * indices
        ids = np.frombuffer(data, "<u8", size * indices, start).reshape(size, indices)
        start += ids.nbytes
        kind = f"<{'f' if floats else 'i'}{width}"
        cells = np.frombuffer(data, kind, size * size * cores, start).reshape(size, size, cores)
        if packed or not lookups:
            raise ValueError("compressed, or without an index")
    except InputError:
        raise
    except (struct.error, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a readable .aem matrix; export it as OMX.") from error
    reading.use("mapping")
    if reading.mapping is None and len(lookups) > 1:
        problem = f"Of the indices {lookups}, the first names the zones; mapping= names another."
        reading.doubt("matrix", problem)
    name, lookup = together(
        lambda: _matrix(path, reading, names, matrix, usual),
        lambda: _pick(path, "mapping", reading.mapping or lookups[0], lookups),
    )
    trips = cells[:, :, names.index(name)]
    zones = as_ids(f"{path}: index", ids[:, lookups.index(lookup)])
    reading.note("demand: matrix", f"{name!r}.")
    return _pairs(path, zones, zones, np.ma.array(trips, mask=np.isnan(trips)), reading)


def _pairs(
    path: Path,
    origins: np.ndarray,
    destinations: np.ndarray,
    cells: np.ma.MaskedArray,
    reading: Reading,
) -> Part:
    """The pairs of a matrix whose masked cells are missing."""
    if any(len(set(zones.tolist())) < len(zones) for zones in (origins, destinations)):
        raise InputError(f"{path}: the mapping repeats a zone; give each row its own id.")
    if count := np.count_nonzero(cells.data[cells.mask]):
        reading.note("demand: defaults", f"{count:,} cell(s) marked as missing are taken as 0.")
    trips = cells.filled(0).astype(np.float64)
    bad = np.argwhere(~(np.isfinite(trips) & (trips >= 0)))
    if len(bad):
        i, j = bad[0]
        raise InputError(
            f"{path}: the demand from {origins[i]} to {destinations[j]} is {trips[i, j]}; "
            "give a finite number, zero or more."
        )
    return matrix_part(origins, destinations, trips)


def matrix_part(origins: np.ndarray, destinations: np.ndarray, trips: np.ndarray) -> Part:
    """The pairs of a matrix with origins down and destinations across."""
    i, j = np.nonzero(trips)
    return {"origin": origins[i], "destination": destinations[j], "demand": trips[i, j]}


def _matrix(
    path: Path, reading: Reading, names: list[str], wanted: str | None, usual: str | None
) -> str:
    if wanted is None and usual is not None and usual in names and len(names) > 1:
        reading.doubt(
            "matrix", f"Of the matrices {names}, only {usual!r} is read; matrix= names another."
        )
        return usual
    return _pick(path, "matrix", wanted, names)


def _pick(path: Path, argument: str, wanted: str | None, names: list[str]) -> str:
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is None or wanted not in names:
        request = f"Pass {argument}= one of those in {path}: {names}; got {wanted!r}."
        raise MissingArgument({argument: request})
    return wanted
