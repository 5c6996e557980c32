"""The probit loading of pairs that have at most two routes, in closed form (Clark, 1961)."""

import math

import numpy as np

from .demand import respond
from .jit import jit


@jit
def choose(routes: np.ndarray, mean: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """[4, pair]: the first route's share, the expected least cost, the standard deviation of
    the routes' difference, and their mean difference in those deviations."""
    out = np.empty((4, len(routes)))
    for pair in range(len(routes)):
        first = second = variance = 0.0
        for link in range(len(mean)):
            first += routes[pair, 0, link] * mean[link]
            second += routes[pair, 1, link] * mean[link]
            variance += ((routes[pair, 0, link] - routes[pair, 1, link]) * spread[link]) ** 2
        deviation = math.sqrt(variance)
        lead = min(max((second - first) / max(deviation, 1e-300), -40.0), 40.0)
        share = 0.5 * math.erfc(-lead / math.sqrt(2))
        density = math.exp(-0.5 * lead**2) / math.sqrt(2 * math.pi)
        expected = share * first + (1 - share) * second - deviation * density
        out[0, pair], out[1, pair], out[2, pair], out[3, pair] = share, expected, deviation, lead
    return out


@jit
def load_pairs(
    routes: np.ndarray,
    mean: np.ndarray,
    spread: np.ndarray,
    demand: np.ndarray,
    elasticity: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    classes, pairs = demand.shape
    flows = np.empty((classes * pairs, mean.shape[1]))
    loss, trips = np.empty(classes * pairs), np.empty((classes, pairs))
    for row in range(classes):
        choice = choose(routes, mean[row], spread[row])
        for pair in range(pairs):
            group, share = row * pairs + pair, choice[0, pair]
            trips[row, pair], loss[group] = respond(demand[row, pair], elasticity, choice[1, pair])
            for link in range(mean.shape[1]):
                used = share * routes[pair, 0, link] + (1 - share) * routes[pair, 1, link]
                flows[group, link] = trips[row, pair] * used
    return flows, loss, trips
