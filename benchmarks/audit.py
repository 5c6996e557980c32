"""Random small equilibria, each judged by numpy and scipy alone.

The networks have cycles, parallel and identical links, and times in seconds to days. Demand is
fixed or elastic, markets run from barely feasible to slack, and errors from none to ones that
floor most costs. Nothing here calls tcslib but to state a case and to solve it.
"""

import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import optimize, special

import tcslib as tcs

from .rows import report

FRESH_DRAWS = 8000


class Case(NamedTuple):
    network: tcs.Network
    scheme: tcs.Scheme
    classes: list[tcs.TravellerClass]
    draws: int | None


def routes_by_pair(net: tcs.Network) -> list[np.ndarray]:
    """Every simple route of every pair, as link incidence [route, link]."""
    graph = nx.MultiDiGraph()
    graph.add_edges_from(zip(net.tail, net.head, range(net.n_links), strict=True))
    found = []
    for origin, destination in zip(net.origin, net.destination, strict=True):
        rows = [
            np.bincount([link for *_, link in route], minlength=net.n_links)
            for route in nx.all_simple_edge_paths(graph, origin, destination)
            if not any(tail in net.no_through for tail, *_ in route[1:])
        ]
        found.append(np.array(rows, float))
    return found


def times(net: tcs.Network, flow: np.ndarray) -> np.ndarray:
    load = flow if net.interactions is None else flow + net.interactions.toarray() @ flow
    return net.free_flow_time * (1 + net.b * (load / net.capacity) ** net.power) + net.fixed_cost


def _toll_roads(rng: np.random.Generator) -> Case:
    """Parallel roads with a way back, on which the floor decides much and the market binds."""
    roads = rng.integers(3, 6)
    time, charges = rng.integers(1, 16, roads + 1), rng.integers(3, 8, roads) + 0.0
    charges += rng.choice([0, 0, 0.2]) * rng.random(roads)
    capacity = rng.choice([1000, 2000, 4000], roads + 1)
    net = tcs.Network(
        [0] * roads + [1], [1] * roads + [0], time, capacity, [0], [1], [2000.0],
        power=rng.choice([1, 4]), elasticity=rng.choice([0, 0, 0, 0.01]),
    )  # fmt: skip
    credits = 2000 * (charges.min() + rng.uniform(0.01, 1) * (charges.mean() - charges.min()))
    belief = tcs.Perception(rng.choice([0.5, 1, 2, 5]), rng.choice([0, 0, 0.25]))
    return Case(net, tcs.Scheme([*charges, 0], credits), [tcs.TravellerClass(belief)], None)


def random_case(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    if seed % 3 == 2:
        return _toll_roads(rng)
    if seed % 2:  # Parallel toll roads, mostly with a way back.
        ends: list[Any] = [(0, 1)] * rng.integers(2, 6) + [(1, 0)] * (rng.random() < 0.8)
        pairs: list[Any] = [(0, 1)]
    else:  # A ring or a chain, with short cuts.
        nodes, ring = rng.integers(3, 6), rng.random() < 0.8
        ends = [(i, (i + 1) % nodes) for i in range(nodes - (not ring))]
        extra = [tuple(rng.choice(nodes, 2, replace=False)) for _ in range(rng.integers(2, 10))]
        extra = extra if ring else [tuple(sorted(pair)) for pair in extra]
        ends, pairs = ends + extra, list(dict.fromkeys([*extra[:3], (0, nodes - 1)]))
    size, minute = len(ends), rng.choice([60, 1, 1, 1 / 60, 1 / 1440])
    time, charges = rng.integers(1, 25, size) * minute, rng.integers(1, 8, size) * 1.0
    capacity, b = rng.choice([1000, 2000, 4000], size), rng.choice([0.15] * 7 + [0, 1], size)
    charges *= rng.random(size) < rng.choice([1, 1, 0.5])
    charges[0] = charges[0] or 1
    if seed % 10 == 1:
        for column in (time, charges, capacity, b):
            column[1] = column[0]
    credit = rng.choice([1, 1, 100, 0.01])
    demand = rng.uniform(500, 4000, len(pairs))
    (tail, head), (origin, destination) = np.array(ends).T, np.array(pairs).T
    net = tcs.Network(
        tail, head, time, capacity, origin, destination, demand, b=b,
        power=rng.choice([1, 4, 4]), elasticity=rng.choice([0, 0, 0.01, 0.1, 1e-4]) / minute,
    )  # fmt: skip
    charges, unit = charges * credit, minute / credit
    route_charges = [routes @ charges for routes in routes_by_pair(net)]
    least, most = (net.demand @ [f(c) for c in route_charges] for f in (np.min, np.max))
    credits = least + (most - least) * rng.choice([1e-3, 0.02, 0.1, 0.3, 0.5, 1.1])
    credits *= rng.choice([0.3, 0.8, 1]) if net.elasticity * minute > 1e-3 else 1
    recommended = rng.choice([0.01, 0.3, 1, 1, 5]) * unit
    count = rng.choice([1, 1, 1, 2, 3])
    classes = []
    for share in rng.dirichlet(np.full(count, 3)):
        beta = rng.choice([0, 1e-3, 0.1, 0.5, 2, 2, 10]) * unit
        anchoring = rng.choice([0, 0, 0, 0.25, 0.25, 0.9, 1], p=[0.16] * 6 + [0.04])
        worth = rng.choice([0.5, 1, 3]) if count > 1 else 1
        classes.append(tcs.TravellerClass(tcs.Perception(beta, anchoring), min(share, 1), worth))
    draws = [None, None, 256, 4096][rng.integers(4)]
    return Case(net, tcs.Scheme(charges, credits or credit, recommended), classes, draws)


def _loading(
    case: Case, time: np.ndarray, price: float, floors: bool, draws: int
) -> tuple[np.ndarray, np.ndarray]:
    """Flows [class × pair, link] and trips on fresh draws. Ties fall at random."""
    net, scheme, rng = case.network, case.scheme, np.random.default_rng(1)
    errors, trace = (
        rng.normal(size=(draws, net.n_links)),
        rng.random((draws, net.n_links)),
    )
    flows, trips, pairs = [], [], routes_by_pair(net)
    for kind in case.classes:
        beta, theta = kind.perception.beta, kind.perception.anchoring
        believed = theta * scheme.recommended_price + (1 - theta) * price
        believed = believed + (beta * scheme.recommended_price) ** 0.5 * errors
        cost = time + believed * scheme.charges / kind.value_of_time
        cost = (np.maximum(cost, 0) if floors else cost) + 1e-7 * time.mean() * trace
        for demand, routes in zip(net.demand, pairs, strict=True):
            by_route = cost @ routes.T
            least = max(by_route.min(axis=1).mean(), 0)
            trips.append(kind.share * demand * np.exp(-net.elasticity * least))
            shares = np.bincount(by_route.argmin(axis=1), minlength=len(routes)) / draws
            flows.append(trips[-1] * shares @ routes)
    return np.array(flows), np.array(trips)


def _has_cycle(net: tcs.Network) -> bool:
    return not nx.is_directed_acyclic_graph(nx.DiGraph(zip(net.tail, net.head, strict=True)))


def fault(case: Case, result: tcs.Equilibrium, draws: int = FRESH_DRAWS) -> str:
    """What keeps `result` from being an equilibrium, or nothing."""
    net, scheme, flow, price = case.network, case.scheme, result.link_flows, result.price
    time, excess = times(net, flow), flow @ scheme.charges / scheme.credits - 1
    if not (np.isfinite(flow).all() and 0 <= price < np.inf):
        return "not finite"
    if excess > result.tol or (price > 0 and excess < -result.tol):
        return f"the market is out by {excess:.2g}"
    if result.method == "deterministic":
        theta = case.classes[0].perception.anchoring
        cost = time + (theta * scheme.recommended_price + (1 - theta) * price) * scheme.charges
        least = np.array([(routes @ cost).min() for routes in routes_by_pair(net)])
        gap = flow @ cost / (result.trips @ least) - 1
        unmet = abs(result.trips - net.demand * np.exp(-net.elasticity * least)).max()
        return "" if abs(gap) < 1e-8 and unmet < 1e-6 * net.demand.max() else f"gap {gap:.2g}"

    # A share from n draws has a standard error of at most 0.5/√n. Allow four, and `tol`.
    floors = result.method == "sampled" and _has_cycle(net)
    allowed = 2 * (1 / draws + 1 / (result.draws or np.inf)) ** 0.5 + result.tol
    # Where routes tie, any mixture of the loadings at costs within 0.3% is an equilibrium.
    rng, columns = np.random.default_rng(0), []
    for attempt in range(60):
        nudge = 1 + 0.003 * rng.uniform(-1, 1, net.n_links + 1) * (attempt > 0)
        flows, trips = _loading(case, time * nudge[1:], price * nudge[0], floors, draws)
        columns.append(np.hstack([flows, np.diag(trips), 100 * trips.sum() * np.eye(len(trips))]))
        wanted = np.r_[flow, result.class_trips.ravel(), np.full(len(trips), 100 * trips.sum())]
        matrix = np.vstack(columns).T
        miss = abs(matrix @ optimize.nnls(matrix, wanted, maxiter=10_000)[0] - wanted).max()
        if miss <= allowed * trips.sum():
            return ""
    if draws == FRESH_DRAWS:  # Steep demand magnifies the judge's own error, so it looks closer.
        return fault(case, result, 25 * draws)
    return f"flows are out by {miss / trips.sum():.2g} of the trips"


def could_clear(case: Case) -> bool:
    """Whether a price is sure to exist, which it is with credits to spare if all heed it."""
    net, scheme = case.network, case.scheme
    needed = 0.0
    for kind in case.classes:
        deaf = kind.perception.anchoring == 1
        for demand, routes in zip(net.demand, routes_by_pair(net), strict=True):
            charge = routes @ scheme.charges
            needed += (
                kind.share
                * demand
                * (charge.max() if deaf else charge.min() * (not net.elasticity))
            )
    return needed < scheme.credits * (1 - 1e-9)


def outcome(seed: int) -> str:
    """``"right"``, ``"refused"``, ``"unconverged"``, or what is wrong with the answer."""
    case = random_case(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            result = tcs.credit_equilibrium(*case, seed=seed)
        except tcs.InfeasibleMarketError:
            return "a market that can clear was refused" if could_clear(case) else "refused"
    return fault(case, result) or "right" if result.converged else "unconverged"


def price_miss(seed: int) -> float:
    """With barely enough credits on parallel roads, how far the price is from the exact one, over
    the larger of 1% and three standard errors."""
    rng = np.random.default_rng(seed)
    roads, beta = rng.integers(2, 6), rng.choice([0.1, 0.5, 2])
    charges = rng.permutation(np.arange(2, 9))[:roads] * rng.choice([1, 0.2])
    capacity = rng.choice([1000, 2000, 4000], roads + 1)
    net = tcs.Network(
        [0] * roads + [1],
        [1] * roads + [2],
        rng.integers(3, 25, roads + 1),
        capacity,
        [0],
        [2],
        [2000.0],
    )
    charges = np.append(charges, rng.choice([0, 10]))  # The last link is a bridge for all.
    credits = 2000 * (charges[:-1].min() + charges[-1]) * (1 + 10 ** rng.uniform(-5, -2))
    draws = [None, 1024, 8192][rng.integers(3)]
    result = tcs.credit_equilibrium(net, tcs.Scheme(charges, credits), tcs.Perception(beta), draws)

    z, spread = np.linspace(-12, 12, 601), beta**0.5 * charges[:-1]
    weight = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()

    def flows(price: float) -> np.ndarray:
        def loaded(flow: np.ndarray) -> np.ndarray:
            mean = (times(net, np.append(abs(flow), 2000)) + price * charges)[:-1]
            seen = mean[:, None] + spread[:, None] * z
            beats = special.ndtr((mean[:, None, None] - seen) / spread[:, None, None])
            beats[range(roads), range(roads)] = 1
            return 2000 * beats.prod(axis=0) @ weight

        return loaded(
            optimize.fsolve(lambda v: loaded(v) - v, result.link_flows[:-1], full_output=True)[0]
        )

    def excess(price: float) -> float:
        return np.append(flows(price), 2000) @ charges - credits

    exact = optimize.brentq(excess, 0, 3 * result.price + 50, rtol=1e-5) if excess(0) > 0 else 0.0
    error = max(3 * result.standard_error["price"], 0.01 * exact, 1e-9)
    return abs(result.price - exact) / error if result.converged else np.inf


def _each(function: Callable[[int], Any], count: int) -> list[Any]:
    """`function` of every seed below `count`, on all cores."""
    jobs = [{"seeds": range(first, count, 20)} for first in range(20)]
    return sum(tcs.run_all(lambda seeds: list(map(function, seeds)), jobs, progress="Cases"), [])


def audit(cases: int = 5000, prices: int = 300) -> None:
    counts = Counter(_each(outcome, cases))
    right, refused, short = (counts.pop(key, 0) for key in ("right", "refused", "unconverged"))
    detail = f"{right:,} right; {refused} refused, where no price need exist"
    report(f"Wrong answers in {cases:,} random equilibria", counts.total(), 0, detail, at_most=True)
    report("Unconverged answers among them", short, 0, "at default settings", at_most=True)
    misses = np.array(_each(price_miss, prices))
    label = f"Prices of {prices} near the least feasible K that miss by 1% and 3 standard errors"
    detail = f"the worst by {misses.max():.2g} times that; chance alone allows 2%"
    report(label, (misses > 1).sum(), 0.02 * prices, detail, at_most=True)
