"""Compiled steps of the deterministic solver: route sets, and Newton shifts between routes."""

from typing import NamedTuple

import numpy as np

from ..model.graph import Graph
from .demand import demand_slope, inverse_demand, respond
from .jit import inline, jit, lean
from .multiplier import Multiplier, is_clear, newton_shift, price_at, updated
from .shortest import dijkstra
from .travel_time import Curves, time_and_slope

# Pairs share links, so one pair's Newton step falls short of the joint one.
_OVER_RELAXATION = 1.4
_MOST_SWEEPS = 60
_CHEAP_WORK = 100_000  # Small networks get more sweeps, up to this many link visits.


class Paths(NamedTuple):
    """The routes of consecutive pairs. A pair's busiest route, its base, comes first."""

    first: np.ndarray  # [pair + 1] the pair's first route
    start: np.ndarray  # [route + 1] where the route starts in `links`
    links: np.ndarray  # each route from its end back to its start
    flow: np.ndarray  # [route]


class Swaps(NamedTuple):
    """For every route but the bases, the links on which it and its base differ."""

    routes: np.ndarray  # [swap, 2] the route and its base
    start: np.ndarray  # [2 * swap + 1] the route's own links, then the base's
    links: np.ndarray
    extra_charge: np.ndarray  # [swap] of the route over its base


class Traffic(NamedTuple):
    """Arrays by link, kept in step as flow moves."""

    flow: np.ndarray
    time: np.ndarray
    slope: np.ndarray


def no_paths(pairs: int) -> Paths:
    return Paths(
        np.zeros(pairs + 1, np.int64), np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0)
    )


@jit
def _room(links: np.ndarray, needed: int) -> np.ndarray:
    if needed <= len(links):
        return links
    larger = np.empty(2 * needed, np.int32)
    for i in range(len(links)):
        larger[i] = links[i]
    return larger


@jit
def generate_routes(
    graph: Graph,
    cost: np.ndarray,
    demand: np.ndarray,
    elasticity: float,
    first_origin: int,
    stop_origin: int,
    old: Paths,
) -> tuple[Paths, float, float]:
    """Drop empty routes and add each pair's shortest, for a range of origins.

    Also returns the cost that travellers could save, and the cost of all trips at their least.
    """
    nodes, tails, pairs = len(graph.through), graph.tail, len(old.first) - 1
    label, last, order = np.empty(nodes), np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    old_first, old_start, old_links, old_flow = old
    most = old_first[-1] - old_first[0] + pairs
    first, start, flow = np.zeros(pairs + 1, np.int64), np.zeros(most + 1, np.int64), np.empty(most)
    links = np.empty(2 * (old_start[old_first[-1]] - old_start[old_first[0]]), np.int32)
    count = size = 0
    saving = total = 0.0
    for o in range(first_origin, stop_origin):
        source = graph.origin[o]
        dijkstra(graph, cost, source, label, last, order)
        for pair in range(graph.pair_start[o], graph.pair_start[o + 1]):
            own = pair - graph.pair_start[first_origin]
            low, high, node = old_first[own], old_first[own + 1], graph.destination[pair]
            needed = size + old_start[high] - old_start[low] + nodes
            if needed > len(links):
                links = _room(links, needed)
            base, least, trips, known = low, label[node], 0.0, False
            for route in range(low, high):
                if old_flow[route] > old_flow[base]:
                    base = route
            for turn in range(low, high):
                route = base if turn == low else low if turn == base else turn
                if old_flow[route] > 0 or route == base:
                    length = 0.0
                    for i in range(np.uint64(old_start[route]), np.uint64(old_start[route + 1])):
                        links[np.uint64(size)] = old_links[i]
                        length += cost[np.uint32(old_links[i])]
                        size += 1
                    known |= length <= least * (1 + 1e-14)
                    saving += old_flow[route] * (length - least)
                    trips += old_flow[route]
                    flow[count] = old_flow[route]
                    count += 1
                    start[count] = size
            if not known:
                while node != source:
                    links[size] = last[node]
                    node = tails[last[node]]
                    size += 1
                flow[count] = (
                    0.0
                    if high > low
                    else max(respond(demand[pair], elasticity, least)[0], 1e-13 * demand[pair])
                )
                count += 1
                start[count] = size
            if elasticity > 0 and trips > 0:
                saving += trips * abs(least - inverse_demand(demand[pair], elasticity, trips))
            total += trips * least
            first[own + 1] = count
    return Paths(first, start[: count + 1], links[:size], flow[:count]), saving, total


@jit
def find_swaps(paths: Paths, charges: np.ndarray) -> Swaps:
    first, start, links, _ = paths
    count = len(paths.flow) - len(first) + 1
    routes, extra = np.empty((count, 2), np.int64), np.zeros(count)
    bounds, differ = np.zeros(2 * count + 1, np.int64), np.empty(0, np.int32)
    mark = np.full(len(charges), -1)
    swap = size = 0
    for pair in range(len(first) - 1):
        base = first[pair]
        for route in range(base + 1, first[pair + 1]):
            routes[swap, 0], routes[swap, 1] = route, base
            if size + 2 * len(charges) > len(differ):
                differ = _room(differ, size + 2 * len(charges))
            for side in range(2):
                mine, other = routes[swap, side], routes[swap, 1 - side]
                for i in range(start[other], start[other + 1]):
                    mark[np.uint32(links[i])] = 2 * swap + side
                for i in range(start[mine], start[mine + 1]):
                    link = np.uint32(links[i])
                    if mark[link] != 2 * swap + side:
                        differ[size] = link
                        size += 1
                        extra[swap] += (1 - 2 * side) * charges[link]
                bounds[2 * swap + side + 1] = size
            swap += 1
    return Swaps(routes, bounds, differ[:size], extra)


@lean
def add_flows(paths: Paths, flow: np.ndarray) -> None:
    """Add the routes' flows to `flow` [link]."""
    for route in range(len(paths.flow)):
        for i in range(np.uint64(paths.start[route]), np.uint64(paths.start[route + 1])):
            flow[np.uint32(paths.links[i])] += paths.flow[route]


@inline
def _look(traffic: Traffic, links: np.ndarray, low: int, high: int) -> tuple[float, float]:
    time = slope = 0.0
    for i in range(np.uint64(low), np.uint64(high)):
        link = np.uint32(links[i])
        time += traffic.time[link]
        slope += traffic.slope[link]
    return time, slope


@inline
def _move(
    curves: Curves, traffic: Traffic, links: np.ndarray, low: int, high: int, step: float
) -> None:
    for i in range(np.uint64(low), np.uint64(high)):
        link = np.uint32(links[i])
        traffic.flow[link] += step
        if abs(step) < 0.003 * traffic.flow[link]:
            traffic.time[link] += step * traffic.slope[link]
        else:
            traffic.time[link], traffic.slope[link] = time_and_slope(
                curves, link, traffic.flow[link]
            )


@lean
def shift_routes(
    curves: Curves, traffic: Traffic, paths: Paths, swaps: Swaps, toll: Multiplier, excess: float
) -> tuple[float, float]:
    """Shift flow once between every route and its base. Returns the gap met, and the excess."""
    saving, flow, links = 0.0, paths.flow, swaps.links
    for swap in range(len(swaps.routes)):
        route, base = np.uint64(swaps.routes[swap, 0]), np.uint64(swaps.routes[swap, 1])
        low, middle, high = (
            swaps.start[2 * swap],
            swaps.start[2 * swap + 1],
            swaps.start[2 * swap + 2],
        )
        time, slope = _look(traffic, links, low, middle)
        base_time, base_slope = _look(traffic, links, middle, high)
        extra = swaps.extra_charge[swap]
        lead = base_time - time - price_at(toll, excess) * extra
        room = flow[base] if lead > 0 else flow[route]
        if room > 0 and lead != 0:
            saving += abs(lead) * room
            slope = (slope + base_slope) / _OVER_RELAXATION
            step = newton_shift(toll, excess, base_time - time, slope, extra, 1.0)
            step = np.copysign(min(abs(step), room), lead)
            flow[route] += step
            flow[base] -= step
            excess += step * extra
            _move(curves, traffic, links, low, middle, step)
            _move(curves, traffic, links, middle, high, -step)
    return saving, excess


@lean
def shift_trips(
    curves: Curves,
    traffic: Traffic,
    paths: Paths,
    demand: np.ndarray,
    elasticity: float,
    charges: np.ndarray,
    toll: Multiplier,
    excess: float,
) -> tuple[float, float]:
    """Move every pair's trips towards the demand curve, on its busiest route."""
    saving, flow, links = 0.0, paths.flow, paths.links
    for pair in range(len(demand)):
        trips, route = 0.0, paths.first[pair]
        for other in range(paths.first[pair], paths.first[pair + 1]):
            trips += flow[other]
            if flow[other] > flow[route]:
                route = other
        low, high = paths.start[route], paths.start[route + 1]
        time, slope = _look(traffic, links, low, high)
        charge = 0.0
        for i in range(np.uint64(low), np.uint64(high)):
            charge += charges[np.uint32(links[i])]
        lead = inverse_demand(demand[pair], elasticity, trips) - time
        saving += abs(lead - price_at(toll, excess) * charge) * trips
        # Newton's step in the logarithm of trips keeps them positive.
        slope += 1 / demand_slope(demand[pair], elasticity, trips)
        change = newton_shift(toll, excess, lead, slope, charge, 1.0) / trips
        step = max(trips * np.expm1(min(change, 1.0)), -0.9 * flow[route])
        if trips + step > 1e-100 * demand[pair]:
            flow[route] += step
            excess += step * charge
            _move(curves, traffic, links, low, high, step)
    return saving, excess


@jit
def route_sums(paths: Paths, values: np.ndarray) -> np.ndarray:
    """The sum of `values` [link] along every route."""
    sums = np.zeros(len(paths.flow))
    for route in range(len(sums)):
        for i in range(paths.start[route], paths.start[route + 1]):
            sums[route] += values[paths.links[i]]
    return sums


@jit
def equilibrate(
    curves: Curves,
    traffic: Traffic,
    paths: Paths,
    swaps: Swaps,
    demand: np.ndarray,
    elasticity: float,
    charges: np.ndarray,
    toll: Multiplier,
    excess: float,
    enough_saving: float,
    enough_excess: float,
) -> float:
    """The equilibrium among the known routes. Returns its toll, in time per credit."""
    unmet = 0.0
    for sweep in range(max(_MOST_SWEEPS, _CHEAP_WORK // len(paths.links))):
        if sweep % 8 == 0:
            for link in range(len(charges)):
                time, slope = time_and_slope(curves, link, traffic.flow[link])
                traffic.time[link], traffic.slope[link] = time, slope
        before = excess
        saving, excess = shift_routes(curves, traffic, paths, swaps, toll, excess)
        if elasticity > 0 and (sweep % 2 == 0 or unmet > saving):
            unmet, excess = shift_trips(
                curves, traffic, paths, demand, elasticity, charges, toll, excess
            )
        gap, found = (
            saving + unmet if saving + unmet > enough_saving else 0.0,
            price_at(toll, excess),
        )
        if gap == 0 and is_clear(toll, excess, enough_excess):
            break
        toll = updated(toll, excess, before, gap, True)
    return found
