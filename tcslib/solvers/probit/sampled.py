"""The paper's two-stage Monte Carlo loading, on fixed draws."""

from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...kernels import trees
from ...kernels.columns import Loading
from ...kernels.lanes import LANES
from ...kernels.route_means import add_route_means
from ...kernels.threads import in_threads
from ...model import beliefs
from ...model.graph import is_acyclic
from ...model.network import Network
from ...model.perception import Travellers
from ...model.scheme import Scheme
from .draws import Seed, draws_of, errors
from .loading import Loader, RouteMeans

# Origins are loaded in at most this many groups, whatever the number of threads.
_GROUPS = 32
_ROUNDING = 3e-9  # of a sum over draws of float32 route costs


class _Split(NamedTuple):
    """The origins of one class, in groups: ``origins[bounds[g]:bounds[g + 1]]``."""

    origins: np.ndarray
    bounds: np.ndarray
    pair_group: np.ndarray


def _split(network: Network, demand: np.ndarray, most: int) -> _Split:
    starts = network.graph.pair_start
    origins = np.flatnonzero(demand[starts[:-1]])
    groups = min(len(origins), most)
    bounds = np.arange(groups + 1) * len(origins) // max(groups, 1)
    group = np.zeros(len(starts) - 1, np.int64)
    group[origins] = np.repeat(np.arange(groups), np.diff(bounds))
    return _Split(origins, bounds, np.repeat(group, np.diff(starts)))


_layouts: WeakKeyDictionary[Network, tuple[float, _Split]] = WeakKeyDictionary()


def _layout(network: Network) -> tuple[float, _Split]:
    """What every loader of a network shares: the cost floor, and all origins."""
    if network not in _layouts:
        floor = -np.inf if is_acyclic(network.graph) else 0.0
        everyone = _split(network, network.demand, _GROUPS)
        _layouts[network] = floor, everyone
    return _layouts[network]


class SampledLoader(Loader):
    """`draws` is a multiple of `LANES`. Where the shape of beliefs depends on their mean, it is
    fitted at the market price `shape_price`."""

    def __init__(
        self,
        network: Network,
        scheme: Scheme,
        travellers: Travellers,
        draws: int,
        seed: Seed,
        shape_price: float = 0.0,
    ) -> None:
        super().__init__(network, scheme, travellers)
        self._floor, everyone = _layout(network)
        if len(self.classes) == 1:
            self._splits, self._first = [everyone], [0, len(everyone.bounds) - 1]
            self.group_class = np.zeros(self._first[1], np.int64)
            self.pair_group = everyone.pair_group[None]
        else:
            most = max(_GROUPS // len(self.classes), 8)
            self._splits = [_split(network, demand, most) for demand in self.demand]
            sizes = [len(split.bounds) - 1 for split in self._splits]
            self._first = np.cumsum([0, *sizes]).tolist()
            self.group_class = np.repeat(np.arange(len(sizes)), sizes)
            groups = [split.pair_group + self._first[i] for i, split in enumerate(self._splits)]
            self.pair_group = np.minimum(groups, sum(sizes) - 1)
        self._shares = (self.demand.sum(axis=1) / self.demand.sum()).tolist()
        self._cost = trees.aligned(draws // LANES, network.n_links)
        self.work = len(network.graph.origin) * self._cost.size
        self._draws = draws_of(network, draws, seed)
        self.noise = []
        for row, kind in enumerate(self.classes):
            belief, shared = kind.perception, kind.perception.per == "traveller"
            if belief.distribution is None:
                self.noise.append(self._draws.normal(shared))
            else:
                mean = (self.anchor[row] + self.follow[row] * shape_price) * kind.value_of_time
                deviation = belief.deviation(scheme.recommended_price)
                quantile = beliefs.standard_quantile(belief.distribution, mean, deviation)
                self.noise.append(errors(self._draws.order, draws, seed, shared, quantile))

    @property
    def floored_below(self) -> float:
        """A perceived cost below this was negative, and has been raised."""
        return self._floor + self._draws.jitter_width

    def perceive(self, row: int, mean: np.ndarray) -> np.ndarray:
        """One class's link costs [block, link, lane], in an array that the next call reuses."""
        self._perceive(row, mean)
        return self._cost

    def _perceive(self, row: int, mean: np.ndarray) -> int:
        jitter = self._draws.jitter, self._draws.jitter_row
        return trees.perceive(
            mean, self.spread[row], self.noise[row], self._floor, *jitter, self._cost
        )

    def load(self, times: np.ndarray, price: float) -> Loading:
        self.count += 1
        network, groups, costs = self.network, self._first[-1], self.mean_costs(times, price)
        flows, floored = np.empty((groups, network.n_links)), np.empty((groups, network.n_links))
        felt = np.empty((groups, network.n_links * self.with_errors))
        loss, trips, raised = np.empty(groups), np.zeros(self.demand.shape), 0.0
        for row, split in enumerate(self._splits):
            mean, mine = costs[row], slice(self._first[row], self._first[row + 1])
            count = self._perceive(row, mean)
            raised += count * self._shares[row]
            task = partial(
                trees.load_groups, network.graph, self.demand[row], network.elasticity, mean,
                self._cost, self.noise[row], self._draws.jitter_width * (count > 0), split.origins,
                split.bounds, flows[mine], floored[mine], felt[mine], loss[mine], trips[row],
            )  # fmt: skip
            in_threads(task, len(split.bounds) - 1, len(split.origins) * self._cost.size / LANES)
        return Loading(flows, floored, felt, loss, trips, raised / self._cost.size, _ROUNDING)

    def route_means(
        self, costs: np.ndarray, share: np.ndarray, times: np.ndarray, allocation: np.ndarray
    ) -> RouteMeans:
        graph, means = self.network.graph, np.zeros((len(costs), 3, self.network.n_pairs))
        for row, mean in enumerate(costs):
            origins = np.flatnonzero(np.add.reduceat(share[row], graph.pair_start[:-1]))
            task = partial(
                add_route_means, graph, mean, self.perceive(row, mean), origins, times,
                self.scheme.charges, allocation, np.ascontiguousarray(share[row]), means[row],
            )  # fmt: skip
            in_threads(task, len(origins), len(origins) * self._cost.size / LANES)
        return RouteMeans(*means.swapaxes(0, 1))
