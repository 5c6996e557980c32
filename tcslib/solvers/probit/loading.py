"""Stochastic loading: where travellers go at given travel times and a given credit price.

The solvers see a *state*: the travel time of every link, then the price. Flows have the same
layout: the flow on every link, then the credits used.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...kernels.costs import mean_costs
from ...model.network import Network
from ...model.perception import Travellers, split_demand
from ...model.scheme import Scheme


class Loading(NamedTuple):
    """Travellers' best response to one state, by group of pairs."""

    state: np.ndarray
    flows: np.ndarray  # [group, link + 1]
    floored: np.ndarray  # [group, link] the flow in draws whose cost was raised to zero
    loss: np.ndarray  # [group] surplus lost against free travel, at perceived costs
    trips: np.ndarray  # [class, pair]
    floored_share: float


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
    # The smallest residual that a duality gap can show, given rounding in the loading.
    resolution: float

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

    def mean_costs(self, state: np.ndarray) -> np.ndarray:
        """[class, link]"""
        return mean_costs(state, self.anchor, self.follow, self.scheme.charges)

    @abstractmethod
    def load(self, state: np.ndarray) -> Loading:
        """One loading. Adds one to `count`."""

    @abstractmethod
    def route_means(
        self, state: np.ndarray, times: np.ndarray, allocation: np.ndarray
    ) -> RouteMeans:
        """Means along the routes chosen at `state`, with link `times` and `allocation` [pair]."""
