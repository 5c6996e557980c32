"""How one link's traffic delays another's: oncoming traffic, or a priority junction."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .ids import as_ids


def as_interactions(matrix: Any, link_id: np.ndarray) -> Any:
    """`matrix` as a read-only sparse array [delayed link, delaying link], or None if empty.

    A DataFrame whose axes are labelled is aligned by link id, and may leave links out.
    """
    if matrix is None:
        return None
    from scipy import sparse

    shape = (len(link_id),) * 2
    try:
        given = matrix if sparse.issparse(matrix) else np.asarray(matrix, float)
        found = sparse.coo_array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"interactions must be a matrix of numbers: {error}.") from None
    if isinstance(matrix, pd.DataFrame) and not all(map(_unlabelled, matrix.axes)):
        rows, columns = (_positions(axis, link_id) for axis in matrix.axes)
        found = sparse.coo_array((found.data, (rows[found.row], columns[found.col])), shape)
    if found.shape != shape:
        raise InputError(
            f"interactions must have a row and a column for each link, {shape}; got {found.shape}."
        )
    bad = ~(np.isfinite(found.data) & (found.data >= 0))
    if bad.any():
        i = bad.argmax()
        raise InputError(
            f"interactions has {found.data[i]} for link {link_id[found.row[i]]} and link "
            f"{link_id[found.col[i]]}; give a finite number, zero or more."
        )
    weights = found.tocsr(copy=True)
    weights.eliminate_zeros()
    weights.data.flags.writeable = False
    return weights if weights.nnz else None


def _unlabelled(axis: pd.Index) -> bool:
    return axis.name is None and axis.equals(pd.RangeIndex(len(axis)))


def _positions(axis: pd.Index, link_id: np.ndarray) -> np.ndarray:
    labels = as_ids("The labels of interactions", axis.to_numpy())
    positions = pd.Index(link_id, dtype=object).get_indexer(labels.astype(object))
    if (positions < 0).any():
        label = labels[positions < 0][0]
        raise InputError(f"interactions has link {label}, which the network lacks. Use link_id.")
    return positions
