"""Sums and copies of vectors, for compiled code.

numpy's own would take longer to compile, and its dot product sums in an order that depends on the
linear-algebra library. Here the order is fixed, so that a seed repeats to the bit.
"""

import numba
import numpy as np

from . import lanes
from .jit import inline, jit

# The smallest divisor, so that 0 / 0 comes out as zero.
TINY = 1e-300


def _plain_dot_by_eights(a: np.ndarray, b: np.ndarray) -> float:
    """What `lanes.dot_by_eights` computes, for stepping through under NUMBA_DISABLE_JIT=1."""
    whole_eights = len(a) - len(a) % 8
    return a[:whole_eights] @ b[:whole_eights]


_COMPILING = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
_dot_by_eights = lanes.dot_by_eights if _COMPILING else _plain_dot_by_eights


@inline
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Σ a·b of two contiguous vectors: eight terms at a time, and then the rest."""
    total = _dot_by_eights(a, b)
    whole_eights = len(a) - len(a) % 8
    # An unsigned index spares numba its test for one that counts from the end.
    for i in range(np.uint64(whole_eights), np.uint64(len(a))):
        total += a[i] * b[i]
    return total


@jit
def sum_rows(rows: np.ndarray) -> np.ndarray:
    """``rows.sum(axis=0)`` of a matrix."""
    total = np.zeros(rows.shape[1])
    for row in range(len(rows)):
        for i in range(len(total)):
            total[i] += rows[row, i]
    return total


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Fill the vector `target` from `source`. An empty `target` takes nothing."""
    for i in range(len(target)):
        target[i] = source[i]
