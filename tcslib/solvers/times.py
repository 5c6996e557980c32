"""A network's travel times, in the form that the kernels read."""

import numpy as np

from ..kernels.costs import Curves
from ..model.network import Network


def curves(network: Network, marginal: bool = False) -> Curves:
    """The network's travel times or, for the system optimum, its marginal social costs."""
    delay = network.free_flow_time * network.b
    congests = (delay > 0) & (network.power > 0)
    return Curves(
        network.free_flow_time + network.fixed_cost + np.where(congests, 0.0, delay),
        np.where(congests, delay * (1 + marginal * network.power), 0.0),
        np.where(congests, 1 / np.where(congests, network.capacity, 1.0), 0.0),
        np.where(congests, network.power, 1.0),
    )
