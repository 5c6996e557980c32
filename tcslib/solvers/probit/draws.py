"""Standardised perception errors: scrambled Sobol points through a quantile function."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ...kernels.lanes import LANES
from ...kernels.scramble import BITS, scramble
from ...model.network import Network
from ..times import trip_time

# Later Sobol dimensions are poor at a few hundred points, and scipy has only 21,201. Larger
# networks reuse these, each time in an independent random order of draws.
_DIMENSIONS = 1024
_LARGEST_KEPT = 4_000_000
# Of the mean trip's time: about the least that a float32 route cost still tells apart well.
_JITTER, _JITTER_ROWS = 1e-4, 512

# A seed, then the number of an independent stream under that seed.
Seed = tuple[int, ...]


@lru_cache(maxsize=8)
def _sobol(dimensions: int, draws: int) -> np.ndarray:
    """Unscrambled points as integers, [dimension, draw]."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, scramble=False, bits=BITS).random_base2((draws - 1).bit_length())
    return np.ascontiguousarray((points[:draws].T * 2**BITS).astype(np.int64))


def link_order(network: Network) -> np.ndarray:
    """The links sorted by what they are, so that their draws do not depend on the file's order."""
    ends = [ids.astype(str) if ids.dtype == object else ids for ids in (network.head, network.tail)]
    curve = network.fixed_cost, network.power, network.b, network.capacity, network.free_flow_time
    return np.lexsort([*curve, *ends])


def errors(
    order: np.ndarray,
    draws: int,
    seed: Seed,
    shared: bool,
    quantile: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """float32 [block, link, lane]. With `shared`, all links have the same error in a draw."""
    rng, links = np.random.default_rng(seed), len(order)
    out = np.empty((draws // LANES, links, LANES), np.float32)
    width = links if shared else _DIMENSIONS
    for first in range(0, links, width):
        rows = 1 if shared else min(width, links - first)
        coins = rng.integers(0, 2, (rows, 1 << (draws - 1).bit_length()), np.uint8)
        points = scramble(_sobol(rows, draws), coins, rng.random((rows, draws)))
        if first:
            points = points[:, rng.permutation(draws)]
        values = quantile(points).reshape(rows, -1, LANES)
        out[:, order[first : first + width]] = values.transpose(1, 0, 2)
    return out


class Draws:
    """The random numbers of one seed on one network.

    Besides its error, every perceived cost gets a uniform *jitter* too small to matter to any
    choice but a tie. So tied routes share their travellers, at the floor too.
    """

    def __init__(self, network: Network, count: int, seed: Seed) -> None:
        self.order, self.count, self.seed = link_order(network), count, seed
        self._normal: dict[bool, np.ndarray] = {}
        scale = trip_time(network) or float(network.free_flow_time.max()) or 1e-3
        self.jitter_width = _JITTER * scale
        rng = np.random.default_rng((*seed, 0, 1))
        self.jitter = rng.random((_JITTER_ROWS, LANES), np.float32) * np.float32(self.jitter_width)
        self.jitter_row = np.empty((count // LANES, network.n_links), np.uint16)
        self.jitter_row[:, self.order] = rng.integers(0, _JITTER_ROWS, self.jitter_row.shape)

    def normal(self, shared: bool) -> np.ndarray:
        """Standard normal `errors`."""
        from scipy.special import ndtri

        if shared not in self._normal:
            self._normal[shared] = errors(self.order, self.count, self.seed, shared, ndtri)
        return self._normal[shared]


_kept_draws = lru_cache(maxsize=4)(Draws)


def draws_of(network: Network, count: int, seed: Seed) -> Draws:
    """Small sets are kept, as a design asks for one again and again."""
    return (_kept_draws if network.n_links * count <= _LARGEST_KEPT else Draws)(
        network, count, seed
    )
