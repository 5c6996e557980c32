"""Deterministic equilibrium by route-based gradient projection."""

from typing import NamedTuple

import numpy as np

from ...kernels import paths
from ...kernels.costs import Curves, time_per_credit, times_and_slopes
from ...kernels.jit import spread
from ...model.network import Network
from ..probit.loading import RouteMeans
from ..solution import Solution, Step, allowed_excess, market_residual

# Known routes are equilibrated to this share of the gap before new ones are sought.
_INNER_SHARE = 0.03
# An excess of 1% raises the toll by this many percent of the travel time per credit.
_PULL = 10.0


class Tolls(NamedTuple):
    """A credit costs ``anchor + follow * price``. Unless it `clears`, the price is fixed."""

    charges: np.ndarray
    anchor: float = 0.0
    follow: float = 1.0
    price: float = 0.0
    credits: float = 0.0
    clears: bool = False


class PathRoutes(NamedTuple):
    paths: paths.Paths
    charges: np.ndarray

    def means(self, times: np.ndarray, allocation: np.ndarray) -> RouteMeans:
        first, flow = self.paths.first, self.paths.flow
        time, charge = (paths.route_sums(self.paths, x) for x in (times, self.charges))
        bought = np.maximum(charge - np.repeat(allocation, np.diff(first)), 0)
        trips = np.add.reduceat(flow, first[:-1])
        sums = (np.add.reduceat(flow * x, first[:-1]) for x in (time, charge, bought))
        return RouteMeans(*((total / trips)[None, :] for total in sums))


def _renew(
    network: Network, cost: np.ndarray, old: paths.Paths
) -> tuple[paths.Paths, float, float]:
    """`paths.renew` for all origins, in pieces that do not depend on the number of threads."""
    graph, origins = network.graph, len(network.graph.origin)
    work = origins * network.n_links
    pieces = 1 if work < 100_000 else min(origins, 8)
    done: dict[int, tuple[paths.Paths, float, float]] = {}

    def task(first: int, stop: int) -> None:
        for piece in range(first, stop):
            low, high = origins * piece // pieces, origins * (piece + 1) // pieces
            mine = old._replace(first=old.first[graph.pair_start[low] : graph.pair_start[high] + 1])
            done[piece] = paths.renew(
                graph, cost, network.demand, network.elasticity, low, high, mine
            )

    spread(task, pieces, work)
    parts, savings, totals = zip(*(done[piece] for piece in range(pieces)), strict=True)
    return _join(parts), sum(savings), sum(totals)


def _join(parts: tuple[paths.Paths, ...]) -> paths.Paths:
    if len(parts) == 1:
        return parts[0]
    first, start, links, flow = zip(*parts, strict=True)

    def chain(bounds: tuple[np.ndarray, ...]) -> np.ndarray:
        return np.cumsum(np.concatenate([[0], *(np.diff(piece) for piece in bounds)]))

    return paths.Paths(chain(first), chain(start), np.concatenate(links), np.concatenate(flow))


def solve(
    network: Network, curves: Curves, tolls: Tolls, tol: float, max_iterations: int
) -> Solution:
    """Alternate between finding shortest routes and equilibrating among the routes found.

    The residual is the relative gap: what travellers could save, over their least total cost.
    """
    charges, credits, toll = tolls.charges, tolls.credits, tolls.anchor + tolls.follow * tolls.price
    routes, *_ = _renew(network, curves.base + toll * charges, paths.no_paths(network.n_pairs))
    history: list[Step] = []
    while True:
        flow = np.zeros(network.n_links)
        paths.add_flows(routes, flow)
        traffic = paths.Traffic(flow, *times_and_slopes(curves, flow))
        routes, saving, total = _renew(network, traffic.time + toll * charges, routes)
        residual = max(saving, 0.0) / max(total, 1e-300)
        market = np.array([toll, 0.0, 0.0, toll, toll])
        used = float((flow * charges).sum())
        price, excess = tolls.price, used - credits
        if tolls.clears:
            price = (toll - tolls.anchor) / tolls.follow
            residual = max(residual, market_residual(price, excess, credits))
            unit = max(time_per_credit(flow, curves.base, charges), toll)
            market[1:] = _PULL * unit / credits, excess, tolls.anchor, 2 * toll + unit
        history.append(Step(len(history) + 2, price, excess, residual))
        if residual <= tol or len(history) >= max_iterations:
            trips = np.add.reduceat(routes.flow, routes.first[:-1])
            return Solution(flow[None], trips[None], price, history, PathRoutes(routes, charges))
        goal = max(_INNER_SHARE * min(residual, 1.0), 0.3 * tol)
        paths.settle(
            curves, traffic, routes, paths.find_swaps(routes, charges), network.demand,
            network.elasticity, charges, market, goal * total, allowed_excess(goal, credits),
        )  # fmt: skip
        toll = float(market[0])
