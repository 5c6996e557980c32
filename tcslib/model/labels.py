"""Labels win over position: pandas objects and mappings, lined up by link id or by pair."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..cautions import warn
from ..errors import InputError, InputWarning
from .ids import as_ids, id_index, is_margin, some_ids

_ENDS = ["origin", "destination"]


def link_labels(name: str, values: Any) -> tuple[Any, np.ndarray | None]:
    """The plain values of an argument, and the link ids that label them, if any do.

    An index without a name that counts from 0 holds pandas' row numbers, and labels nothing.
    """
    if isinstance(values, Mapping):
        values = pd.Series(list(values.values()), pd.Index(list(values), object, name="link_id"))
    if isinstance(values, pd.DataFrame) and "link_id" in values.columns:
        values = values.set_index("link_id")
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if not isinstance(values, pd.Series):
        return values, None
    index = values.index
    if index.nlevels > 1:
        if "link_id" not in index.names:
            return values.to_numpy(), None
        index = index.get_level_values("link_id")
    if index.name is None and index.dtype.kind in "iu" and 0 in index:
        if not index.is_monotonic_increasing:
            warn(
                f"{name} is taken by position, since its index looks like row numbers. If it "
                "holds link ids, name it with .rename_axis('link_id'); if not, pass .to_numpy().",
                InputWarning,
            )
        return values.to_numpy(), None
    return values.to_numpy(), unique_ids(f"The index of {name}", index.to_numpy())


def unique_ids(name: str, values: Any, size: int | None = None) -> np.ndarray:
    """Tidy link ids, of which none repeats."""
    ids = as_ids(name, values, size)
    if len(repeated := pd.unique(ids[id_index(ids).duplicated()])):
        raise InputError(f"{name} repeats {some_ids(repeated)}; give each link its own id.")
    return ids


def link_positions(name: str, labels: np.ndarray, link_id: np.ndarray) -> np.ndarray:
    """Where each of `labels` is in `link_id`."""
    positions = pd.Index(link_id, dtype=object).get_indexer(pd.Index(labels, dtype=object))
    if (positions < 0).any():
        raise InputError(
            f"{name} has ids that the network lacks: {labels[positions < 0][:10].tolist()}. Use "
            f"those in network.link_id, which are {some_ids(link_id)}; arrays go by position."
        )
    return positions


def by_link(name: str, values: Any, link_id: np.ndarray, missing: Any = None) -> Any:
    """`values` in the order of `link_id` if they are labelled, and otherwise as they are.

    A link that the labels leave out gets `missing`, or is an error if that is None.
    """
    values, labels = link_labels(name, values)
    if labels is None:
        return values
    positions = link_positions(name, labels, link_id)
    if missing is None and len(labels) < len(link_id):
        absent = some_ids(np.delete(link_id, positions))
        raise InputError(f"{name} has no value for link {absent}; give one for every link.")
    ordered = np.full(len(link_id), missing, dtype=object)
    ordered[positions] = values
    return ordered


def pair_labels(values: Any) -> pd.Series | None:
    """`values` indexed by origin and then destination, or None if no pairs label them."""
    if isinstance(values, Mapping):
        values = pd.Series(list(values.values()), pd.Index(list(values)))
    if isinstance(values, pd.DataFrame):
        if set(_ENDS) <= set(values.columns):
            values = values.set_index(_ENDS)
        if values.index.nlevels == 2 and values.shape[1] == 1:
            values = values.iloc[:, 0]
        elif sorted(_names(values.index) + _names(values.columns)) == sorted(_ENDS):
            rows, columns = ([not is_margin(z) for z in axis] for axis in values.axes)
            values = values.loc[rows, columns].fillna(0).unstack()
    if not isinstance(values, pd.Series) or values.index.nlevels != 2:
        return None
    names = _names(values.index)
    return values.swaplevel() if names[0] == _ENDS[1] or names[1] == _ENDS[0] else values


def _names(axis: pd.Index) -> list[str]:
    return [str(name).strip().casefold() for name in axis.names]


def pair_ends(name: str, labelled: pd.Series) -> list[np.ndarray]:
    """The origins and the destinations of what `pair_labels` returned."""
    return [
        as_ids(f"The {end}s of {name}", labelled.index.get_level_values(level).to_numpy())
        for level, end in enumerate(_ENDS)
    ]


def by_pair(name: str, values: Any, origin: np.ndarray, destination: np.ndarray) -> Any:
    """`values` in the order of the pairs if they are labelled; a pair left out gets zero."""
    if (labelled := pair_labels(values)) is None:
        return values
    pairs = zip(origin.tolist(), destination.tolist(), strict=True)
    position = {pair: i for i, pair in enumerate(pairs)}
    ordered = np.zeros(len(position), dtype=object)
    seen = set()
    starts, stops = pair_ends(name, labelled)
    for start, stop, value in zip(starts.tolist(), stops.tolist(), labelled, strict=True):
        pair = start, stop
        if pair in seen:
            raise InputError(f"{name} repeats the pair {pair}; give each pair one value.")
        seen.add(pair)
        if pair in position:
            ordered[position[pair]] = value
        elif value != 0:
            raise InputError(f"{name} has the pair {pair}, which network.od lacks; remove it.")
    return ordered
