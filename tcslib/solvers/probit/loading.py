"""Stochastic loading: where travellers go at given travel times and a given credit price."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...kernels.columns import Loading
from ...kernels.costs import mean_costs
from ...model.network import Network
from ...model.perception import Travellers, split_demand
from ...model.scheme import Scheme


class RouteMeans(NamedTuple):
    """Means over a pair's trips, each [class, pair]."""

    time: np.ndarray
    charge: np.ndarray
    bought: np.ndarray  # credits beyond the allocation


class Loader(ABC):
    """Loads one scheme on one network.

    Class c sees link costs with mean ``time + (anchor[c] + follow[c] * price) * charges`` and
    standard deviation ``spread[c]``. Subclasses split the pairs of each class into groups and
    set `group_class` [group] and `pair_group` [class, pair].
    """

    group_class: np.ndarray
    pair_group: np.ndarray
    work = 0  # origins × links × draws
    with_errors = False  # whether to fill `Loading.errors`, for solves that start from this one

    def __init__(self, network: Network, scheme: Scheme, travellers: Travellers) -> None:
        self.network, self.scheme, self.travellers = network, scheme, travellers
        self.classes, self.demand = split_demand(network, travellers)
        self.value_of_time = np.array([kind.value_of_time for kind in self.classes], float)
        anchoring = np.array([kind.perception.anchoring for kind in self.classes])
        self.anchor = anchoring * scheme.recommended_price / self.value_of_time
        self.follow = (1 - anchoring) / self.value_of_time
        self.spread = np.empty((len(self.classes), network.n_links))
        for row, kind in enumerate(self.classes):
            belief = kind.perception
            if belief.about == "time":
                self.spread[row] = belief.deviation(network.free_flow_time)
            else:
                deviation = belief.deviation(scheme.recommended_price) / kind.value_of_time
                self.spread[row] = deviation * scheme.charges
        self.count = 0

    def mean_costs(self, times: np.ndarray, price: float) -> np.ndarray:
        """[class, link]"""
        return mean_costs(times, price, self.anchor, self.follow, self.scheme.charges)

    def floored_traffic(self, loading: Loading) -> float:
        """The share of the flow that meets the floor, with links weighed by their errors."""
        if not loading.floored_share:
            return 0.0
        spread = self.spread[self.group_class]
        return float((loading.floored * spread).sum() / max((loading.flows * spread).sum(), 1e-300))

    @abstractmethod
    def load(self, times: np.ndarray, price: float) -> Loading:
        """One loading. Adds one to `count`."""

    @abstractmethod
    def route_means(
        self, costs: np.ndarray, share: np.ndarray, times: np.ndarray, allocation: np.ndarray
    ) -> RouteMeans:
        """A `share` [class, pair] of the means along the routes chosen at these mean `costs`,
        with link `times` and `allocation` [pair]."""
