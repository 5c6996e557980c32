"""Standardised perception errors: scrambled Sobol points through a quantile function."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ...kernels.lanes import LANES
from ...kernels.scramble import BITS, scramble

# Later Sobol dimensions are poor at a few hundred points, and scipy has only 21,201. Larger
# networks reuse these, each time in an independent random order of draws.
_DIMENSIONS = 1024
_LARGEST_KEPT = 4_000_000

# A seed, then the number of an independent stream under that seed.
Seed = tuple[int, ...]


@lru_cache(maxsize=8)
def _sobol(dimensions: int, draws: int) -> np.ndarray:
    """Unscrambled points as integers, [dimension, draw]."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, scramble=False, bits=BITS).random_base2((draws - 1).bit_length())
    return np.ascontiguousarray((points[:draws].T * 2**BITS).astype(np.int64))


def errors(
    links: int, draws: int, seed: Seed, shared: bool, quantile: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """float32 [block, link, lane]. With `shared`, all links have the same error in a draw."""
    rng = np.random.default_rng(seed)
    out = np.empty((draws // LANES, links, LANES), np.float32)
    width = links if shared else _DIMENSIONS
    for first in range(0, links, width):
        rows = 1 if shared else min(width, links - first)
        coins = rng.integers(0, 2, (rows, 1 << (draws - 1).bit_length()), np.uint8)
        points = scramble(_sobol(rows, draws), coins, rng.random((rows, draws)))
        if first:
            points = points[:, rng.permutation(draws)]
        values = quantile(points).reshape(rows, -1, LANES)
        out[:, first : first + width] = values.transpose(1, 0, 2)
    return out


@lru_cache(maxsize=4)
def _kept_normal_errors(links: int, draws: int, seed: Seed, shared: bool) -> np.ndarray:
    from scipy.special import ndtri

    return errors(links, draws, seed, shared, ndtri)


def normal_errors(links: int, draws: int, seed: Seed, shared: bool) -> np.ndarray:
    """Standard normal `errors`. Small sets are kept, as a design asks for one again and again."""
    make = _kept_normal_errors
    return (make if links * draws <= _LARGEST_KEPT else make.__wrapped__)(
        links, draws, seed, shared
    )
