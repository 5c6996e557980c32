"""Derivatives of one loading, as sparse matrices."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..kernels.demand import demand_slope
from ..kernels.lanes import LANES
from ..kernels.near_ties import Rows, near_ties, no_rows
from ..kernels.threads import in_threads
from ..kernels.two_routes import choose
from ..solvers.probit.closed_form import ClosedFormLoader
from ..solvers.probit.loading import Loader
from ..solvers.probit.sampled import SampledLoader

# In origins × links × draws: the most that a design looks at, and the least worth two threads.
MOST_WORK, _TWO_PARTS = 60_000_000, 1_000_000


class Response(NamedTuple):
    """The ways in which travellers can respond. Each is a row: they swap one side of a cycle for
    the other, or a pair makes more or fewer trips.

    When the mean and the spread of a class's link costs move by dm and ds, each of its rows moves
    ``-rate * (by_mean @ dm + by_spread @ ds)`` travellers on to the links of `flows`.
    """

    flows: Any  # sparse [row, link], as are the next two
    by_mean: Any
    by_spread: Any
    rate: np.ndarray  # [row]
    pair: np.ndarray  # [row], -1 for a cycle

    @property
    def own_rates(self) -> np.ndarray:
        """[link] how fast each link's flow falls with its own cost, before times respond."""
        weights = scale_rows(self.flows, self.rate).data * self.flows.data
        return np.bincount(self.flows.indices, weights, self.flows.shape[1])

    def dense(self, by_cost: Any) -> np.ndarray:
        """[link, link] the fall of each flow with each link's mean or spread."""
        return (self.flows.T @ scale_rows(by_cost, self.rate)).toarray()


def scale_rows(matrix: Any, factors: np.ndarray) -> Any:
    scaled = matrix.copy()
    scaled.data *= np.repeat(factors, np.diff(scaled.indptr))
    return scaled


def responses(
    loader: Loader, times: np.ndarray, price: float, trips: np.ndarray, most_work: float
) -> list[Response]:
    """One for each class, at an equilibrium with these `times`, `price` and `trips`."""
    slopes = np.zeros_like(trips)
    if loader.network.elasticity > 0:
        responsive = (trips > 0) & (trips < loader.demand)
        potential = loader.demand[responsive]
        slopes[responsive] = demand_slope(potential, loader.network.elasticity, trips[responsive])
    given = enumerate(zip(loader.mean_costs(times, price), trips, slopes, strict=True))
    if isinstance(loader, ClosedFormLoader):
        return [_closed_form(loader, kind, *rest) for kind, rest in given]
    assert isinstance(loader, SampledLoader)
    return [_sampled(loader, most_work, kind, *rest) for kind, rest in given]


def _sampled(
    loader: SampledLoader,
    most_work: float,
    kind: int,
    mean: np.ndarray,
    trips: np.ndarray,
    slope: np.ndarray,
) -> Response:
    from scipy.sparse import csr_array

    network, cost, deviation = loader.network, loader.perceive(kind, mean), loader.spread[kind]
    origins = np.flatnonzero(np.add.reduceat(trips, network.graph.pair_start[:-1]))
    per_block = max(len(origins), 1) * network.n_links * LANES
    blocks = int(np.clip(most_work / per_block, 1, len(cost)))
    floor = np.where(deviation > 0, loader.floored_below, -np.inf)
    parts = 2 if per_block * blocks > _TWO_PARTS else 1
    found: dict[int, Rows] = {}

    def task(first: int, stop: int) -> None:
        for part in range(first, stop):
            room = 1 << (1024 + per_block * blocks // 16).bit_length()
            while part not in found or found[part].filled[0] < 0:
                found[part], room = no_rows(room), 4 * room
                near_ties(
                    network.graph, mean, deviation, loader.noise[kind], cost, floor, trips,
                    network.elasticity > 0, origins[part::parts].copy(), blocks, found[part],
                )  # fmt: skip

    in_threads(task, parts, per_block * blocks)
    sizes, pair, rate, link, values = (
        np.concatenate(arrays)
        for arrays in zip(*(_filled(found[part]) for part in range(parts)), strict=True)
    )
    values[:, 1:] /= np.repeat(np.where(pair < 0, np.maximum(rate, 1e-300), 1.0), sizes)[:, None]
    start = np.append(0, np.cumsum(sizes)).astype(np.int32)
    shape = len(rate), network.n_links
    flows, by_mean, by_spread = (csr_array((x.copy(), link, start), shape) for x in values.T)
    return Response(flows, by_mean, by_spread, np.where(pair < 0, rate, slope[pair]), pair)


def _filled(rows: Rows) -> tuple[np.ndarray, ...]:
    count = rows.filled[0]
    entries, sizes = rows.start[count], np.diff(rows.start[: count + 1])
    return sizes, rows.pair[:count], rows.rate[:count], rows.link[:entries], rows.values[:entries]


def _closed_form(
    loader: ClosedFormLoader, kind: int, mean: np.ndarray, trips: np.ndarray, slope: np.ndarray
) -> Response:
    from scipy.sparse import csr_array

    # A trace of spread keeps the derivatives finite for tied routes with no variance.
    blurred = np.maximum(loader.spread[kind], 1e-4 * mean + 1e-12 * mean.max())
    share, _, deviation, lead = choose(loader.routes, mean, blurred)[:, :, None]
    deviation = np.maximum(deviation, 1e-100)
    density = np.exp(-0.5 * lead**2) / math.sqrt(2 * math.pi)
    swap = loader.routes[:, 0] - loader.routes[:, 1]
    deviation_by_spread = swap**2 * loader.spread[kind] / deviation
    flows = csr_array(np.vstack([swap, loader.routes[:, 1] + share * swap]))
    by_spread = np.vstack([lead * deviation_by_spread, -density * deviation_by_spread])
    rate = np.append(trips * (density / deviation)[:, 0] * swap.any(axis=1), slope)
    pair = np.append(np.full(len(trips), -1), np.arange(len(trips)))
    return Response(flows, flows, csr_array(by_spread), rate, pair)
