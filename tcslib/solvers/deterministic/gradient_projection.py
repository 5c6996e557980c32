"""Deterministic equilibrium by route-based gradient projection."""

from typing import NamedTuple

import numpy as np

from ...kernels import paths
from ...kernels.costs import time_per_credit
from ...kernels.multiplier import Market, first_multiplier, market_residual, response
from ...kernels.threads import in_threads
from ...kernels.travel_time import times_and_slopes
from ...model.network import Network
from ..diagonalisation import Diagonalisation
from ..probit.loading import RouteMeans
from ..solution import Iteration, Solution, counted
from ..times import curves

# Known routes are equilibrated to this share of the gap before new ones are sought.
_INNER_SHARE = 0.03


class Tolls(NamedTuple):
    """A credit costs ``anchor + follow * price``."""

    charges: np.ndarray
    anchor: float = 0.0
    follow: float = 1.0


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


def _generate(
    network: Network, cost: np.ndarray, old: paths.Paths
) -> tuple[paths.Paths, float, float]:
    """`paths.generate_routes` for all origins, in the same pieces on any number of threads."""
    graph, origins = network.graph, len(network.graph.origin)
    work = origins * network.n_links
    pieces = 1 if work < 100_000 else min(origins, 8)
    done: dict[int, tuple[paths.Paths, float, float]] = {}

    def task(first: int, stop: int) -> None:
        for piece in range(first, stop):
            low, high = origins * piece // pieces, origins * (piece + 1) // pieces
            mine = old._replace(first=old.first[graph.pair_start[low] : graph.pair_start[high] + 1])
            done[piece] = paths.generate_routes(
                graph, cost, network.demand, network.elasticity, low, high, mine
            )

    in_threads(task, pieces, work)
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
    network: Network,
    costs: Diagonalisation,
    tolls: Tolls,
    market: Market,
    tol: float,
    max_iterations: int,
    start_price: float = 0.0,
) -> Solution:
    """Alternate between finding shortest routes and equilibrating among the routes found.

    The residual is the relative gap: what travellers could save, over their least total cost.
    """
    price = start_price
    charges, toll, base = tolls.charges, tolls.anchor + tolls.follow * price, curves(network).base
    routes, *_ = _generate(network, base + toll * charges, paths.no_paths(network.n_pairs))
    history: list[Iteration] = []
    goal = _INNER_SHARE
    large = network.n_links * len(network.graph.origin) > 2_000_000
    for _ in counted(max_iterations, "Equilibrium" if large else None, "iteration"):
        flow = np.zeros(network.n_links)
        paths.add_flows(routes, flow)
        time = times_and_slopes(costs.at(flow), flow)[0]
        routes, saving, total = _generate(network, np.maximum(time, 0) + toll * charges, routes)
        excess = float((flow * charges).sum()) - market.credits
        price = (toll - tolls.anchor) / tolls.follow if market.clears else price
        residual = max(saving / max(total, 1e-300), market_residual(market, price, excess))
        history.append(Iteration(len(history) + 2, price, excess, residual))
        if residual <= tol or len(history) >= max_iterations:
            break
        # The goal never loosens, or routes could be dropped and found again for ever.
        goal = max(min(_INNER_SHARE * residual, 0.8 * goal), 0.3 * tol)
        frozen = costs.towards(flow)
        toll = paths.equilibrate(
            frozen, paths.Traffic(flow, *times_and_slopes(frozen, flow)), routes,
            paths.find_swaps(routes, charges), network.demand, network.elasticity, charges,
            first_multiplier(market, toll, time_per_credit(flow, base, charges), tolls.anchor),
            excess, goal * total, goal * response(market),
        )  # fmt: skip
    trips = np.add.reduceat(routes.flow, routes.first[:-1])
    flow = _shared_among_twins(network, charges, flow)
    return Solution(flow[None], trips[None], price, history, PathRoutes(routes, charges))


def _shared_among_twins(network: Network, charges: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Identical parallel links share their flow equally; if they never congest, any split would
    be an equilibrium."""
    graph = network.graph
    ends = graph.tail.astype(np.int64) * len(graph.through) + graph.head
    if network.interactions is not None or len(np.unique(ends)) == len(ends):
        return flow
    keys = np.column_stack([ends, charges, *curves(network)])
    kind = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    return (np.bincount(kind, flow) / np.bincount(kind))[kind]
