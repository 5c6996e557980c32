"""A network's travel times, in the form that the kernels read."""

from weakref import WeakKeyDictionary

import numpy as np

from ..kernels.costs import Curves, times_and_slopes
from ..kernels.shortest import all_or_nothing
from ..model.network import Network

_kept: WeakKeyDictionary[Network, Curves] = WeakKeyDictionary()
_trip_times: WeakKeyDictionary[Network, float] = WeakKeyDictionary()


def curves(network: Network) -> Curves:
    """Each link's time as a function of its effective flow."""
    if network not in _kept:
        delay = network.free_flow_time * network.b
        congests = (delay > 0) & (network.power > 0)
        _kept[network] = Curves(
            network.free_flow_time + network.fixed_cost + np.where(congests, 0.0, delay),
            np.where(congests, delay, 0.0),
            np.where(congests, 1 / np.where(congests, network.capacity, 1.0), 0.0),
            np.where(congests, network.power, 1.0),
            np.zeros(network.n_links),
        )
    return _kept[network]


def link_times(network: Network, flows: np.ndarray) -> np.ndarray:
    return times_and_slopes(curves(network), network.effective_flows(flows))[0]


def trip_time(network: Network) -> float:
    """The mean trip's free-flow time."""
    if network not in _trip_times:
        _, trips, least = all_or_nothing(network.graph, curves(network).base, network.demand, 0.0)
        _trip_times[network] = float((trips * least).sum() / trips.sum())
    return _trip_times[network]


def external_costs(network: Network, flows: np.ndarray) -> np.ndarray:
    """The delay that one more vehicle on each link causes others, there and elsewhere."""
    flows = np.maximum(flows, 0)
    delay = flows * times_and_slopes(curves(network), network.effective_flows(flows))[1]
    return delay if network.interactions is None else delay + network.interactions.T @ delay


class Diagonalisation:
    """Link costs with the other links' flows frozen, so that each depends on its own alone.

    The costs are travel times or, for the system optimum, `marginal` social costs.
    """

    def __init__(self, network: Network, marginal: bool = False) -> None:
        self._network, self._marginal = network, marginal
        plain = curves(network)
        self._curves = plain._replace(delay=plain.delay * (1 + plain.power)) if marginal else plain
        self._frozen: np.ndarray | None = None
        self._change, self._step = np.zeros(network.n_links), 1.0

    def at(self, flows: np.ndarray) -> Curves:
        """Curves that are exact at `flows`."""
        network = self._network
        if network.interactions is None:
            return self._curves
        frozen = self._curves._replace(background=network.interactions @ flows)
        if not self._marginal:
            return frozen
        exact = link_times(network, flows) + external_costs(network, flows)
        return frozen._replace(base=frozen.base + exact - times_and_slopes(frozen, flows)[0])

    def towards(self, flows: np.ndarray) -> Curves:
        """The curves for the next iteration: those at `flows`, or short of them after a swing."""
        if self._network.interactions is None or self._frozen is None:
            self._frozen = flows.copy()
        else:
            change, before = flows - self._frozen, self._change
            swings = (change * before).sum() < -0.7 * (before * before).sum()
            self._step = max(self._step / 2, 0.05) if swings else min(1.1 * self._step, 1.0)
            self._frozen, self._change = self._frozen + self._step * change, change
        return self.at(self._frozen)
