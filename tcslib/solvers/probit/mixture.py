"""The best mixture of past loadings: simplicial decomposition, group by group.

With fixed draws, every loading of a group is a feasible way for it to travel, and so is every
mixture. What one costs at another state is linear in the state. So the equilibrium among the
mixtures is a small problem, and a new loading shows how much travellers could still save: the
duality gap. Nothing here needs the loading to be continuous.

Costs floored at zero bend that linear cost upwards. `_price_columns` adds the expected bend with
a margin; it is of second order, and vanishes as the states draw together.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...kernels.columns import add_columns, price_columns
from ...kernels.costs import Curves
from ...kernels.master import Columns, Market, balance, group_flows
from .loading import Loader, Loading

# Loadings kept for each group; the number falls on large networks, to bound memory.
_MOST_COLUMNS, _FEWEST_COLUMNS, _MOST_NUMBERS = 24, 12, 12_000_000


class _Past(NamedTuple):
    """The small parts of a `Loading`."""

    state: np.ndarray
    loss: np.ndarray
    trips: np.ndarray


class Mixture:
    """Keeps columns for every group, and the weights that mix them."""

    def __init__(self, loader: Loader, curves: Curves, market: Market) -> None:
        self._loader, self._curves, self._market = loader, curves, market
        self._states = np.empty((16, loader.network.n_links + 1))
        self._waiting: list[Loading] = []
        self.past: list[_Past] = []

    @cached_property
    def _columns(self) -> Columns:
        groups, width = len(self._loader.group_class), self._states.shape[1]
        slots = min(max(_MOST_NUMBERS // (groups * width), _FEWEST_COLUMNS), _MOST_COLUMNS)
        flows, slopes = np.empty((2, groups, slots, width))
        floored, size = np.empty((groups, slots, width - 1)), np.zeros(groups, np.int64)
        loss, offset, weight = np.zeros((3, groups, slots))
        source, idle = np.zeros((2, groups, slots), np.int64)
        return Columns(flows, floored, slopes, loss, offset, weight, source, idle, size)

    def add(self, loading: Loading) -> None:
        """Offer a loading to every group; `gap` takes it in. The first gets all the weight."""
        self._waiting = [*self._waiting[1 - _FEWEST_COLUMNS :], loading]

    def gap(self) -> float:
        """What travellers in the mixture would save by switching to the latest loading."""
        for loading in self._waiting:
            if len(self.past) == len(self._states):
                self._states = np.concatenate([self._states, self._states])
            self._states[len(self.past)] = loading.state
            add_columns(self._columns, loading.flows, loading.floored, loading.loss, len(self.past))
            self.past.append(_Past(loading.state, loading.loss, loading.trips))
        self._waiting = []
        loader, latest = self._loader, self.past[-1]
        return price_columns(
            self._columns, self._states, latest.state, latest.loss, loader.mean_costs(latest.state),
            loader.spread, loader.follow, loader.group_class, loader.scheme.charges,
        )  # fmt: skip

    def balance(self, price: float, gap: float, excess: float) -> tuple[np.ndarray, float]:
        """Reweigh until the mixture's own gap and excess are this small; give flows and price.

        Call `gap` first: it prices the columns.
        """
        return balance(self._columns, self._curves, self._market, price, gap, excess)

    def weights(self) -> np.ndarray:
        """[loading, group]"""
        columns = self._columns
        weights = np.zeros((len(self.past), len(columns.size)))
        group, slot = np.nonzero(columns.weight)
        weights[columns.source[group, slot], group] = columns.weight[group, slot]
        return weights

    def flows(self) -> np.ndarray:
        """[group, link + 1]"""
        return group_flows(self._columns)
