"""Scrambling of Sobol points."""

import numpy as np

from .jit import jit

BITS = 30  # of an unscrambled point


@jit
def scramble(points: np.ndarray, coins: np.ndarray, jitter: np.ndarray) -> np.ndarray:
    """Owen's nested scrambling: each digit flips by a coin chosen by the digits before it."""
    levels = int(np.log2(coins.shape[1]) + 0.5)
    for row in range(points.shape[0]):
        for draw in range(points.shape[1]):
            digits = points[row, draw] >> (BITS - levels)
            cell = digits
            for level in range(levels):
                before = (1 << level) | (digits >> (levels - level))
                cell ^= np.int64(coins[row, before]) << (levels - 1 - level)
            jitter[row, draw] = min(max((cell + jitter[row, draw]) / 2**levels, 1e-15), 1 - 1e-15)
    return jitter
