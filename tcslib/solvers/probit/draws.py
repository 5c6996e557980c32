"""The random numbers of a sampled loading: an error for each link in each draw.

The paper draws errors independently. Here they are randomised quasi-Monte Carlo points, which
cover the distribution more evenly and so give a smaller sampling error for the same draws. Each
link gets one dimension of a Sobol sequence. That is scrambled (`kernels/scramble.py`) into uniform
numbers, and a quantile function turns those into errors of mean zero and variance one.

Arrays over draws are [block, link, lane], as `kernels/lanes.py` explains.
"""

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
# Draws are kept for reuse up to this many links × draws, which is 16 MB of errors.
_LARGEST_KEPT = 4_000_000
# The width of the jitter, as a share of the mean trip's time: about the least that a float32
# route cost still tells apart well.
_JITTER = 1e-4
# Jitter comes from a table with this many rows of lanes (64 kB), which stays in the cache.
_JITTER_ROWS = 512
_JITTER_STREAM = (0, 1)  # is appended to the seed, so that jitter is independent of the errors
_NOMINAL_TIME = 1e-3  # stands for a trip's time on a network where no link takes any

# A seed, then the number of an independent stream under that seed.
Seed = tuple[int, ...]


class Draws:
    """The random numbers of one seed on one network.

    Besides its error, every perceived cost gets a uniform *jitter* too small to matter to any
    choice but a tie. So tied routes share their travellers, at the floor too.

    Attributes
    ----------
    count, seed
        The number of draws, a multiple of `LANES`, and their seed.
    order
        The network's `link_order`.
    jitter_width
        The largest jitter, in units of time.
    jitter, jitter_row
        A table of jitters [row, lane], and the row [block, link] that each link gets.
    """

    def __init__(self, network: Network, count: int, seed: Seed) -> None:
        self.count = count
        self.seed = seed
        self.order = link_order(network)
        self._normal: dict[bool, np.ndarray] = {}

        typical_time = trip_time(network) or float(network.free_flow_time.max()) or _NOMINAL_TIME
        self.jitter_width = _JITTER * typical_time
        rng = np.random.default_rng((*seed, *_JITTER_STREAM))
        self.jitter = rng.random((_JITTER_ROWS, LANES), np.float32) * np.float32(self.jitter_width)
        self.jitter_row = np.empty((count // LANES, network.n_links), np.uint16)
        self.jitter_row[:, self.order] = rng.integers(0, _JITTER_ROWS, self.jitter_row.shape)

    def normal(self, shared: bool) -> np.ndarray:
        """Normal `standardised_errors`, which are made on first use and then kept."""
        from scipy.special import ndtri

        if shared not in self._normal:
            self._normal[shared] = standardised_errors(
                order=self.order, draws=self.count, seed=self.seed, shared=shared, quantile=ndtri
            )
        return self._normal[shared]


_kept_draws = lru_cache(maxsize=4)(Draws)  # A design alternates among a few sets.


def draws_of(network: Network, count: int, seed: Seed) -> Draws:
    """`Draws`, of which small sets are kept, as a design asks for one again and again."""
    if network.n_links * count <= _LARGEST_KEPT:
        return _kept_draws(network, count, seed)
    return Draws(network, count, seed)


def link_order(network: Network) -> np.ndarray:
    """The links sorted by what they are, so that their draws do not depend on the file's order."""
    ends = [ids.astype(str) if ids.dtype == object else ids for ids in (network.head, network.tail)]
    curve = [network.fixed_cost, network.power, network.b, network.capacity, network.free_flow_time]
    return np.lexsort(curve + ends)  # The last key, the tail, counts most.


def standardised_errors(
    order: np.ndarray,
    draws: int,
    seed: Seed,
    shared: bool,
    quantile: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Errors of mean zero and variance one, for every link in every draw.

    Parameters
    ----------
    order
        [link]: the links, in the order in which they are given Sobol dimensions.
    draws, seed
        The number of draws, a multiple of `LANES`, and their seed.
    shared
        Whether all links have the same error in a draw, as when each traveller has one belief.
    quantile
        The inverse of the errors' distribution function.

    Returns
    -------
    numpy.ndarray
        float32 [block, link, lane].
    """
    rng = np.random.default_rng(seed)
    blocks = draws // LANES
    cells = 1 << (draws - 1).bit_length()  # the least power of two that is no less than `draws`
    errors = np.empty((blocks, len(order), LANES), np.float32)
    batch_size = len(order) if shared else _DIMENSIONS
    for first in range(0, len(order), batch_size):
        links = order[first : first + batch_size]
        dimensions = 1 if shared else len(links)
        coins = rng.integers(0, 2, (dimensions, cells), np.uint8)
        offsets = rng.random((dimensions, draws))
        uniform = scramble(_sobol(dimensions, draws), coins, offsets)
        if first > 0:  # Otherwise these links would be correlated with those of the first batch.
            uniform = uniform[:, rng.permutation(draws)]
        by_link = quantile(uniform).reshape(dimensions, blocks, LANES)
        errors[:, links] = by_link.transpose(1, 0, 2)
    return errors


@lru_cache(maxsize=8)  # Every seed starts from the same points, in one or two sizes of batch.
def _sobol(dimensions: int, draws: int) -> np.ndarray:
    """Unscrambled Sobol points [dimension, draw], as integers of `BITS` binary digits."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, scramble=False, bits=BITS)
    points = sequence.random_base2((draws - 1).bit_length())[:draws]
    return np.ascontiguousarray((points.T * 2**BITS).astype(np.int64))
