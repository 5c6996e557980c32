"""A network's travel times, and the marginal costs that follow from them."""

from weakref import WeakKeyDictionary

import numpy as np

from ..kernels.shortest import all_or_nothing
from ..kernels.travel_time import Curves, times_and_slopes
from ..model.network import Network
from .formulas import check_delay, check_demand

# A network is immutable, so these are worked out once for each.
_curves: WeakKeyDictionary[Network, Curves] = WeakKeyDictionary()
_trip_times: WeakKeyDictionary[Network, float] = WeakKeyDictionary()


def curves(network: Network) -> Curves:
    """Each link's time as a function of its flow, in the form that the kernels read."""
    if network not in _curves:
        _curves[network] = _checked_curves(network)
    return _curves[network]


def _checked_curves(network: Network) -> Curves:
    """Every solver starts here, so this is where edited formulas are checked."""
    scale = network.free_flow_time * network.b
    congests = (scale > 0) & (network.power > 0)
    if congests.any():
        check_delay(float(network.power[congests].min()))
        check_delay(float(network.power[congests].max()))
    if network.elasticity > 0:
        check_demand(network.elasticity)

    # At a power of zero, the delay is there whatever the flow.
    constant_delay = np.where(congests, 0.0, scale)
    return Curves(
        base=network.free_flow_time + network.fixed_cost + constant_delay,
        scale=np.where(congests, scale, 0.0),
        per_capacity=np.divide(1, network.capacity, out=np.zeros(len(scale)), where=congests),
        power=np.where(congests, network.power, 1.0),
        background=np.zeros(network.n_links),
    )


def link_times(network: Network, flows: np.ndarray) -> np.ndarray:
    """The travel times [link] at `flows` [link], with any interactions between links."""
    times, _ = times_and_slopes(curves(network), network.effective_flows(flows))
    return times


def free_flow_flows(network: Network) -> np.ndarray:
    """The flows [link] if all potential trips take the routes that are shortest when empty."""
    flows, _, _ = all_or_nothing(
        network.graph, curves(network).base, network.demand, elasticity=0.0
    )
    return flows


def trip_time(network: Network) -> float:
    """The mean trip's free-flow time. It sets the scale of a network whose unit is unknown."""
    if network not in _trip_times:
        empty_times = curves(network).base
        _, trips, least = all_or_nothing(network.graph, empty_times, network.demand, elasticity=0.0)
        _trip_times[network] = float((trips * least).sum() / trips.sum())
    return _trip_times[network]


def external_costs(network: Network, flows: np.ndarray) -> np.ndarray:
    """v·t′(v) [link]: the delay that one more vehicle causes others, on other links too."""
    flows = np.maximum(flows, 0)
    _, slopes = times_and_slopes(curves(network), network.effective_flows(flows))
    delay = flows * slopes
    if network.interactions is None:
        return delay
    return delay + network.interactions.T @ delay


def marginal_steepness(network: Network) -> np.ndarray:
    """[link] how many times as steep the marginal cost t + v·t′ is as the travel time t.

    It is exact for the BPR function, and a guess for any other. It only sizes Newton steps, so a
    poor guess costs iterations and changes no answer.
    """
    return 1 + curves(network).power


def beckmann_objective(network: Network, flows: np.ndarray) -> float:
    """Σ ∫ t(w) dw over the links, each from zero to its flow (Beckmann et al., 1956)."""
    from scipy.integrate import quad

    def integrand(share: float) -> float:  # With w = share × flow, one integral does every link.
        return float((flows * link_times(network, share * flows)).sum())

    return quad(integrand, 0, 1, epsabs=0, epsrel=1e-13, limit=200, full_output=True)[0]
