"""Owen's nested scrambling, which makes Sobol points random and keeps them evenly spread.

Write a point of [0, 1) in binary. Its first digit is flipped or not by the toss of a coin. Its
second is flipped by one of two other coins, chosen by the first digit; its third by one of four,
chosen by the first two; and so on. Each scrambled point is uniform, so means are unbiased, and
2**m points still fall one in each of 2**m equal cells.

Source: Owen (1995), "Randomly permuted (t, m, s)-nets and (t, s)-sequences".
"""

import numpy as np

from .jit import jit

BITS = 30  # binary digits of an unscrambled point, which is scipy's default
_MARGIN = 1e-15  # Points stay this far from 0 and 1, where a quantile function may be infinite.


@jit
def scramble(points: np.ndarray, coins: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Scramble the first m digits of each point, which say what cell it is in.

    Parameters
    ----------
    points
        [dimension, draw]: Sobol points times 2**BITS, as integers.
    coins
        [dimension, 2**m] of 0 or 1. The coin for a digit is at the number that is written, in
        binary, as a 1 followed by the digits before it.
    offsets
        [dimension, draw], uniform on [0, 1): each point's place within its cell. No two points
        share a cell, so this is the same as scrambling all later digits.

    Returns
    -------
    numpy.ndarray
        [dimension, draw]: the scrambled points, written over `offsets`.
    """
    n_digits = int(np.log2(coins.shape[1]) + 0.5)
    for dimension in range(points.shape[0]):
        for draw in range(points.shape[1]):
            digits = points[dimension, draw] >> (BITS - n_digits)
            cell = digits
            for place in range(n_digits):
                digits_before = digits >> (n_digits - place)
                flip = np.int64(coins[dimension, (1 << place) | digits_before])
                cell ^= flip << (n_digits - 1 - place)
            point = (cell + offsets[dimension, draw]) / 2**n_digits
            offsets[dimension, draw] = min(max(point, _MARGIN), 1 - _MARGIN)
    return offsets
