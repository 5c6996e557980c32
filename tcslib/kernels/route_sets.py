"""The routes that the deterministic solver knows, and how it finds more (column generation).

Lists of lists are stored flat, as in a compressed sparse row matrix: list i is
``items[start[i]:start[i + 1]]``. Inner loops cast their indices to unsigned integers, which spares
numba a test for negative indices.
"""

from typing import NamedTuple

import numpy as np

from ..model.graph import Graph
from .demand import inverse_demand, respond
from .jit import inline, jit, lean
from .shortest import dijkstra

# A known route within this share of the least cost is the shortest, but for rounding.
_ROUNDING = 1e-14
# Trips change by factors, so they must start above zero. This is their least share of demand.
_LEAST_FIRST_TRIPS = 1e-13
# A pair with under this share of its potential trips has been all but priced out.
_NEXT_TO_NONE = 1e-3


class Routes(NamedTuple):
    """The routes of consecutive O-D pairs. A pair's busiest route, its *base*, comes first."""

    first: np.ndarray  # [pair + 1] the pair's first route
    start: np.ndarray  # [route + 1] where the route starts in `links`
    links: np.ndarray  # each route from its end back to its start
    flow: np.ndarray  # [route]


class Demand(NamedTuple):
    """The parameters of the demand function."""

    potential: np.ndarray  # [pair]
    elasticity: float


class Swaps(NamedTuple):
    """For every route but the bases, the links on which it and its base differ.

    Swap s has two lists of links: list 2s is the route's own, and list 2s + 1 is the base's own.
    """

    route: np.ndarray  # [swap]
    base: np.ndarray  # [swap]
    start: np.ndarray  # [2 × swap + 1]
    links: np.ndarray
    extra_charge: np.ndarray  # [swap] credits that the route takes beyond those of its base


def no_routes(pairs: int) -> Routes:
    """Where a solve starts: no pair has a route yet."""
    return Routes(
        first=np.zeros(pairs + 1, np.int64),
        start=np.zeros(1, np.int64),
        links=np.empty(0, np.int32),
        flow=np.empty(0),
    )


@jit
def renew_routes(
    graph: Graph, cost: np.ndarray, demand: Demand, old: Routes, first_origin: int, stop_origin: int
) -> tuple[Routes, float, float]:
    """Drop the routes that nobody uses, and add each pair's shortest if it is new.

    A new route starts empty, unless it is its pair's first: then it takes all the pair's trips.

    On the way, this measures how far the flows are from equilibrium. With f and c the flow and cost
    of a route, u the least cost of its pair, q the pair's trips and D the demand function,

        gap = Σ f·(c − u) + Σ q·|u − D⁻¹(q)|,    total = Σ q·u.

    The first sum is what travellers could save by changing route. The second is zero when the trips
    lie on the demand curve. The *relative gap* is gap / total.

    Parameters
    ----------
    graph, cost, demand
        The network, the links' costs [link] with any tolls, and the demand of all pairs.
    old
        The known routes, with `first` cut to the pairs of the origins in hand.
    first_origin, stop_origin
        The range of origins in hand.

    Returns
    -------
    routes, gap, total
        For the pairs of those origins.
    """
    nodes = len(graph.through)
    label = np.empty(nodes)
    last = np.empty(nodes, np.int32)
    order = np.empty(nodes, np.int32)

    pairs = len(old.first) - 1
    most_routes = old.first[-1] - old.first[0] + pairs
    first = np.zeros(pairs + 1, np.int64)
    start = np.zeros(most_routes + 1, np.int64)
    flow = np.empty(most_routes)
    links = np.empty(2 * (old.start[old.first[-1]] - old.start[old.first[0]]), np.int32)

    count = 0  # of the routes written
    gap = 0.0
    total = 0.0
    for origin in range(first_origin, stop_origin):
        source = graph.origin[origin]
        dijkstra(graph, cost, source, label, last, order)
        for pair in range(graph.pair_start[origin], graph.pair_start[origin + 1]):
            place = pair - graph.pair_start[first_origin]  # in `old.first` and `first`
            low = old.first[place]
            high = old.first[place + 1]
            least = label[graph.destination[pair]]
            needed = start[count] + old.start[high] - old.start[low] + nodes
            if needed > len(links):
                links = _enlarged(links, needed)

            # Keep the routes in use. The busiest changes places with the first.
            base = busiest(old.flow, low, high)
            trips = 0.0
            has_shortest = False
            for turn in range(low, high):
                route = turn
                if turn == low:
                    route = base
                elif turn == base:
                    route = low
                if old.flow[route] > 0 or route == base:
                    start[count + 1], route_cost = _copy(old, route, cost, links, start[count])
                    flow[count] = old.flow[route]
                    count += 1
                    has_shortest |= route_cost <= least * (1 + _ROUNDING)
                    gap += old.flow[route] * (route_cost - least)
                    trips += old.flow[route]

            potential = demand.potential[pair]
            if not has_shortest:
                destination = graph.destination[pair]
                start[count + 1] = _trace(graph, last, source, destination, links, start[count])
                flow[count] = 0.0
                if low == high:
                    wanted, _ = respond(potential, demand.elasticity, least)
                    flow[count] = max(wanted, _LEAST_FIRST_TRIPS * potential)
                count += 1
            first[place + 1] = count

            if demand.elasticity > 0 and trips > 0:
                gap += _demand_gap(potential, demand.elasticity, trips, least)
            total += trips * least
    return Routes(first, start[: count + 1], links[: start[count]], flow[:count]), gap, total


@inline
def _demand_gap(potential: float, elasticity: float, trips: float, least: float) -> float:
    """One pair's term q·|u − D⁻¹(q)| of the gap, where u is its `least` cost.

    A pair that makes next to no trips would not count, however many it should make. So it is
    weighed by those that it should make, if they are more.
    """
    weight = trips
    if trips < _NEXT_TO_NONE * potential:
        wanted, _ = respond(potential, elasticity, least)
        weight = max(trips, wanted)
    return weight * abs(least - inverse_demand(potential, elasticity, trips))


@inline
def busiest(flow: np.ndarray, low: int, high: int) -> int:
    """The route with the most `flow`, from `low` up to but not including `high`."""
    best = low
    for route in range(low, high):
        if flow[route] > flow[best]:
            best = route
    return best


@inline
def _copy(
    routes: Routes, route: int, cost: np.ndarray, links: np.ndarray, at: int
) -> tuple[int, float]:
    """Write a route into `links` from position `at`. Returns where it ends, and its cost."""
    route_cost = 0.0
    for i in range(np.uint64(routes.start[route]), np.uint64(routes.start[route + 1])):
        links[np.uint64(at)] = routes.links[i]
        route_cost += cost[np.uint32(routes.links[i])]
        at += 1
    return at, route_cost


@inline
def _trace(
    graph: Graph, last: np.ndarray, source: int, node: int, links: np.ndarray, at: int
) -> int:
    """Write the tree's route to `node` into `links` from position `at`. Returns where it ends."""
    while node != source:
        links[at] = last[node]
        node = graph.tail[last[node]]
        at += 1
    return at


@jit
def _enlarged(links: np.ndarray, needed: int) -> np.ndarray:
    """A copy with room for twice the `needed` entries."""
    larger = np.empty(2 * needed, np.int32)
    for i in range(len(links)):  # A loop compiles far sooner than a slice assignment.
        larger[i] = links[i]
    return larger


@jit
def find_swaps(routes: Routes, charges: np.ndarray) -> Swaps:
    """Compare every route with its base. Links that both use play no part in a shift of flow."""
    pairs = len(routes.first) - 1
    count = len(routes.flow) - pairs
    route_of = np.empty(count, np.int64)
    base_of = np.empty(count, np.int64)
    start = np.zeros(2 * count + 1, np.int64)
    links = np.empty(0, np.int32)
    extra_charge = np.zeros(count)

    shared_in = np.full(len(charges), -1)  # [link] the last list that had to leave the link out
    swap = 0
    size = 0
    for pair in range(pairs):
        base = routes.first[pair]
        for route in range(base + 1, routes.first[pair + 1]):
            route_of[swap] = route
            base_of[swap] = base
            if size + 2 * len(charges) > len(links):
                links = _enlarged(links, size + 2 * len(charges))
            for side in range(2):
                this_list = 2 * swap + side
                own = route if side == 0 else base
                other = base if side == 0 else route
                sign = 1.0 if side == 0 else -1.0
                for i in range(routes.start[other], routes.start[other + 1]):
                    shared_in[np.uint32(routes.links[i])] = this_list
                for i in range(routes.start[own], routes.start[own + 1]):
                    link = np.uint32(routes.links[i])
                    if shared_in[link] != this_list:
                        links[size] = link
                        size += 1
                        extra_charge[swap] += sign * charges[link]
                start[this_list + 1] = size
            swap += 1
    return Swaps(route_of, base_of, start, links[:size], extra_charge)


@lean
def add_flows(routes: Routes, link_flows: np.ndarray) -> None:
    """Add the routes' flows to `link_flows` [link]."""
    for route in range(len(routes.flow)):
        for i in range(np.uint64(routes.start[route]), np.uint64(routes.start[route + 1])):
            link_flows[np.uint32(routes.links[i])] += routes.flow[route]


@jit
def route_sums(routes: Routes, values: np.ndarray) -> np.ndarray:
    """The sum [route] of `values` [link] along every route."""
    sums = np.zeros(len(routes.flow))
    for route in range(len(sums)):
        for i in range(routes.start[route], routes.start[route + 1]):
            sums[route] += values[routes.links[i]]
    return sums
