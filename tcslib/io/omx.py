"""Demand from an Open Matrix (OMX) file."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from ..limits import check_zone_count
from ..model.ids import as_ids
from .files import import_extra, read_bytes
from .parts import Part, matrix_part


def is_omx(path: Path) -> bool:
    """Whether a file is OMX, by its name or its HDF5 signature."""
    return path.suffix.lower() == ".omx" or read_bytes(path, 4) == b"\x89HDF"


def omx_demand(path: Path, matrix: str | None = None, mapping: str | None = None) -> Part:
    """The pairs of one matrix, with zones named by one of the file's mappings."""
    openmatrix = import_extra("openmatrix", "omx")
    try:
        with openmatrix.open_file(str(path)) as file:
            if not file.list_mappings():
                raise InputError(
                    f"{path} has no mapping, so its rows name no zones. Add one with "
                    "openmatrix: file.create_mapping('zone', ids)."
                )
            data = file[_pick(path, "matrix", matrix, file.list_matrices())]
            lookup = _pick(path, "mapping", mapping, file.list_mappings())
            check_zone_count(int(max(data.shape)), f"The number of zones in {path}")
            size = len(file.map_entries(lookup))
            if tuple(data.shape) != (size, size):
                raise InputError(
                    f"{path}: the matrix is {' x '.join(map(str, data.shape))} but mapping "
                    f"{lookup!r} has {size} zones. Give a square matrix and an id for each row."
                )
            zones = as_ids(f"{path}: mapping {lookup}", file.map_entries(lookup))
            trips = np.asarray(data[:], dtype=np.float64)
    except InputError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not a readable OMX file; export it again.") from error
    if len(set(zones.tolist())) < size:
        raise InputError(f"{path}: mapping {lookup!r} repeats a zone; give each row its own id.")
    for i, j in np.argwhere(~(np.isfinite(trips) & (trips >= 0)))[:1]:
        raise InputError(
            f"{path}: the demand from {zones[i]} to {zones[j]} is {trips[i, j]}; "
            "give a finite number, zero or more."
        )
    return matrix_part(zones, zones, trips)


def _pick(path: Path, argument: str, wanted: str | None, names: list[str]) -> str:
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is None or wanted not in names:
        raise InputError(f"Pass {argument}= one of those in {path}: {names}; got {wanted!r}.")
    return wanted
