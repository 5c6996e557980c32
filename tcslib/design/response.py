"""Derivatives of one loading."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels import near_ties as walks
from ..kernels.jit import spread
from ..kernels.two_routes import choose
from ..solvers.probit.closed_form import ClosedFormLoader
from ..solvers.probit.loading import Loader
from ..solvers.probit.sampled import SampledLoader


class Response(NamedTuple):
    """Derivatives of link flows [link, link] and of trips [pair, link] in perceived costs."""

    flow_by_mean: np.ndarray
    flow_by_spread: np.ndarray
    trips_by_mean: np.ndarray
    trips_by_spread: np.ndarray


def response_of(loader: Loader, state: tuple[np.ndarray, float]) -> Response:
    """How the first class's loading at `state` moves with each link's perceived cost."""
    if isinstance(loader, ClosedFormLoader):
        return _closed_form(loader, state)
    assert isinstance(loader, SampledLoader)
    return _sampled(loader, state)


def _sampled(loader: SampledLoader, state: tuple[np.ndarray, float]) -> Response:
    network, mean = loader.network, loader.mean_costs(*state)[0]
    trips = loader.load(*state).trips[0]
    links, pairs = network.n_links, network.n_pairs
    switches, use = np.zeros((2, links, links, 2)), np.zeros((pairs, links, 3))
    task = partial(
        walks.near_ties, network.graph, mean, loader.spread[0], loader.noise[0],
        loader.perceive(0, mean), 0.0 if loader.floors else -np.inf, trips, switches, use,
    )  # fmt: skip
    spread(task, len(switches), len(network.graph.origin) * loader.noise[0].size)
    loader.count += 1
    by_mean, by_spread = np.moveaxis(switches.sum(axis=0), -1, 0)
    slope = np.where(trips < network.demand, -network.elasticity * trips, 0.0)[:, None]
    share = use[..., 0].T.copy()
    trips_by_mean, trips_by_spread = slope * use[..., 1], slope * use[..., 2]
    return Response(
        by_mean + share @ trips_by_mean,
        by_spread + share @ trips_by_spread,
        trips_by_mean,
        trips_by_spread,
    )


def _closed_form(loader: ClosedFormLoader, state: tuple[np.ndarray, float]) -> Response:
    network, mean, spread = loader.network, loader.mean_costs(*state)[0], loader.spread[0]
    trips = loader.load(*state).trips[0][:, None]
    # A trace of spread keeps the derivatives finite for tied routes with no variance.
    blurred = np.maximum(spread, 1e-4 * mean + 1e-12)
    share, _, deviation, lead = choose(loader.routes, mean, blurred)[:, :, None]
    deviation = np.maximum(deviation, 1e-100)
    density = np.exp(-0.5 * lead**2) / math.sqrt(2 * math.pi)
    swap = loader.routes[:, 0] - loader.routes[:, 1]
    use = loader.routes[:, 1] + share * swap
    deviation_by_spread = swap**2 * spread / deviation
    slope = np.where(trips < network.demand[:, None], -network.elasticity * trips, 0.0)
    trips_by_mean, trips_by_spread = slope * use, -slope * density * deviation_by_spread
    rate = (trips * density / deviation * swap).T
    return Response(
        use.T @ trips_by_mean - rate @ swap,
        use.T @ trips_by_spread - rate @ (lead * deviation_by_spread),
        trips_by_mean,
        trips_by_spread,
    )
