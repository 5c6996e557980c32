"""Random small design problems, for `design_audit`.

Most networks give each O-D pair at most two routes. Their equilibria have a closed form, so they
are quick to solve and have no sampling error.
"""

from typing import NamedTuple

import numpy as np

import tcslib as tcs

Ends = list[tuple[int, int]]


class Case(NamedTuple):
    """A design problem and its aim: `max_gap` if there is one, and otherwise `weight`."""

    problem: tcs.DesignProblem
    max_gap: float | None = None
    weight: float = 0.0

    def design(self) -> tcs.Design:
        """The design that a user would get, with every other setting at its default."""
        return tcs.design_scheme(self.problem, self.weight, max_gap=self.max_gap, progress=False)


class Layout(NamedTuple):
    """The nodes at the ends of a network's links, and of its O-D pairs."""

    links: Ends
    pairs: Ends


def _two_roads(rng: np.random.Generator) -> Layout:
    return Layout(links=[(0, 1), (0, 1)], pairs=[(0, 1)])


def _dead_ends(rng: np.random.Generator) -> Layout:
    """Zone 2 has one way to two parallel roads. Nobody takes the way back to it."""
    links = [(0, 1), (0, 1), (2, 0), (0, 2)]
    pairs = [(0, 1), (2, 1)]
    if rng.random() < 0.5:  # Zone 3 lies beyond them, and has one way in.
        links.append((1, 3))
        pairs.append((0, 3))
    return Layout(links, pairs)


def _shared_road(rng: np.random.Generator) -> Layout:
    """Each pair has a road of its own, or can share link 0-1, as on the paper's toy network."""
    pairs = [(2, 3), (4, 5), (6, 7)][: rng.integers(2, 4)]
    links = [(0, 1)]
    for origin, destination in pairs:
        links += [(origin, destination), (origin, 0), (1, destination)]
    return Layout(links, pairs)


def _ring(rng: np.random.Generator) -> Layout:
    """A two-way ring road, on which a trip can go either way round."""
    nodes = int(rng.integers(3, 6))
    roads = [(node, (node + 1) % nodes) for node in range(nodes)]
    return Layout(_both_ways(roads), _random_pairs(rng, nodes, count=int(rng.integers(2, 5))))


def _many_roads(rng: np.random.Generator) -> Layout:
    return Layout(links=[(0, 1)] * int(rng.integers(3, 5)), pairs=[(0, 1)])


def _braess(rng: np.random.Generator) -> Layout:
    return Layout(links=[(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], pairs=[(0, 3), (1, 3)])


def _town(rng: np.random.Generator) -> Layout:
    """A two-way grid of two rows and three columns, with a dead end."""
    roads = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5), (5, 6)]
    return Layout(_both_ways(roads), _random_pairs(rng, nodes=7, count=6))


def _both_ways(roads: Ends) -> Ends:
    return roads + [(head, tail) for tail, head in roads]


def _random_pairs(rng: np.random.Generator, nodes: int, count: int) -> Ends:
    every_pair = [(i, j) for i in range(nodes) for j in range(nodes) if i != j]
    return [every_pair[k] for k in rng.choice(len(every_pair), count, replace=False)]


# Each layout, and its share of the cases. The last three need draws.
_LAYOUTS = {
    _two_roads: 0.2,
    _dead_ends: 0.2,
    _shared_road: 0.2,
    _ring: 0.25,
    _many_roads: 0.05,
    _braess: 0.05,
    _town: 0.05,
}


def random_case(seed: int) -> Case:
    """The same `seed` always gives the same case."""
    rng = np.random.default_rng(seed)
    # A minute and an ordinary credit, in the case's own units.
    minute = rng.choice([1, 1, 60, 1 / 60])
    credit = rng.choice([1, 1, 100, 0.01])
    price = minute / credit

    network = _network(rng, minute)
    trips = network.demand.sum()
    max_charge = None
    if rng.random() < 0.5:
        max_charge = credit * rng.choice([1, 3, 10])
    chargeable = np.ones(network.n_links, bool)
    if rng.random() < 0.3:
        chargeable = rng.random(network.n_links) < 0.5
        chargeable[rng.integers(network.n_links)] = True
    credits = None
    if rng.random() < 0.5:
        # From scarce to more than could be used if every chargeable link were at the cap.
        links_per_trip = max(tcs.free_flow_credits(network, 1.0 * chargeable) / trips, 0.5)
        plenty = trips * links_per_trip * (max_charge or 5 * credit)
        credits = plenty * rng.choice([0.05, 0.15, 0.3, 0.6, 1.5])

    problem = tcs.DesignProblem(
        network,
        _travellers(rng, price),
        credits=credits,
        max_charge=max_charge,
        max_price=price * rng.choice([10, 10, 2]),
        links=None if chargeable.all() else chargeable,
        tariffs=_tariffs(rng, network, chargeable) if rng.random() < 0.55 else None,
    )
    if rng.random() < 0.7:
        return Case(problem, max_gap=price * rng.choice([0, 0, 0, 0.2, 2]))
    return Case(problem, weight=rng.choice([0, 0.2, 0.5, 0.9]))


def _network(rng: np.random.Generator, minute: float) -> tcs.Network:
    make_layout = list(_LAYOUTS)[rng.choice(len(_LAYOUTS), p=list(_LAYOUTS.values()))]
    layout = make_layout(rng)
    tail, head = np.transpose(layout.links)
    origin, destination = np.transpose(layout.pairs)
    minutes = rng.uniform(3, 12, len(tail))
    if make_layout is _shared_road:  # Or nobody would go round by the shared road.
        minutes[1::3] += 12
    # From roads that are barely full, where one route takes all, to ones that are overloaded.
    trips = rng.uniform(800, 2400) / len(origin) ** 0.5
    return tcs.Network(
        tail=tail,
        head=head,
        free_flow_time=minutes * minute,
        capacity=rng.uniform(500, 1200, len(tail)),
        origin=origin,
        destination=destination,
        demand=trips * rng.uniform(0.6, 1.4, len(origin)),
        power=rng.choice([4, 4, 4, 2]),
        elasticity=rng.choice([0, 0, 0, 0.01, 0.05]) / minute,
        name=make_layout.__name__.strip("_").replace("_", " "),
    )


def _travellers(rng: np.random.Generator, price: float) -> list[tcs.TravellerClass]:
    """One class or two, whose values of time may differ."""
    if rng.random() < 0.75:
        return [tcs.TravellerClass(_perception(rng, price))]
    share = rng.uniform(0.2, 0.8)
    low_value, high_value = (1.0, 1.0) if rng.random() < 0.4 else (0.6, 2.0)
    return [
        tcs.TravellerClass(_perception(rng, price), share, value_of_time=low_value),
        tcs.TravellerClass(_perception(rng, price), 1 - share, value_of_time=high_value),
    ]


def _perception(rng: np.random.Generator, price: float) -> tcs.Perception:
    anchoring = rng.choice([0, 0, 0, 0.25, 0.25, 0.6, 0.9, 1])
    if rng.random() < 0.5:
        beta = rng.choice([0, 0.01, 0.04, 0.04, 0.25])
        return tcs.Perception(beta, anchoring, variance="relative")
    return tcs.Perception(price * rng.choice([0, 0.02, 0.1, 0.5, 1]), anchoring)


def _tariffs(
    rng: np.random.Generator, network: tcs.Network, chargeable: np.ndarray
) -> dict[str, np.ndarray]:
    """One tariff or two, each of which charges something that the other cannot."""
    link = rng.choice(np.flatnonzero(chargeable))
    choices = {
        "cordon": tcs.cordon(network, nodes=[network.head[link]]),
        "toll road": np.arange(network.n_links) == link,
        "distance": rng.uniform(1, 8, network.n_links),
    }
    names = rng.choice(list(choices), size=rng.choice([1, 1, 2]), replace=False).tolist()
    weights = np.column_stack([choices[name][chargeable] for name in names]).astype(float)
    if np.linalg.matrix_rank(weights) < len(names):
        names = names[:1]
    return {name: choices[name].astype(float) for name in names}
