"""The exact probit loading for networks whose pairs have at most two routes (Clark, 1961)."""

from weakref import WeakKeyDictionary

import numpy as np

from ...kernels.columns import Loading
from ...kernels.two_routes import choose, load_pairs
from ...model.graph import Graph
from ...model.network import Network
from ...model.perception import Travellers
from ...model.scheme import Scheme
from .loading import Loader, RouteMeans

# Routes are held as dense pairs × links arrays.
_LARGEST = 1_000_000

_routes: WeakKeyDictionary[Network, np.ndarray | None] = WeakKeyDictionary()


def two_routes(network: Network) -> np.ndarray | None:
    """Link incidence [pair, 2, link] (a lone route stands twice), or None if there is no such."""
    if network not in _routes:
        small = network.n_links * network.n_pairs <= _LARGEST
        _routes[network] = _find_routes(network.graph) if small else None
    return _routes[network]


def _find_routes(graph: Graph) -> np.ndarray | None:
    leaving = [links.tolist() for links in np.split(graph.out_link, graph.out_start[1:-1])]
    head, through = graph.head.tolist(), graph.through.tolist()

    def search(source: int, target: int, closed: list[int], banned: set[int]) -> list[int] | None:
        route: dict[int, list[int]] = {node: [] for node in (source, *closed)}
        queue = [source]
        for node in queue:
            for link in leaving[node]:
                if link not in banned and head[link] not in route:
                    route[head[link]] = [*route[node], link]
                    if head[link] == target:
                        return route[target]
                    if through[head[link]]:
                        queue.append(head[link])
        return None

    incidence = np.zeros((len(graph.destination), 2, len(head)))
    sources = np.repeat(graph.origin, np.diff(graph.pair_start)).tolist()
    for pair, (source, target) in enumerate(zip(sources, graph.destination.tolist(), strict=True)):
        found = [search(source, target, [], set()) or []]
        for route in found:  # Any other route leaves a known one somewhere.
            nodes = [source, *(head[link] for link in route)]
            for i in range(len(route)):
                known = {other[i] for other in found if other[:i] == route[:i]}
                if rest := search(nodes[i], target, nodes[:i], known):
                    found.append(route[:i] + rest)
                if len(found) > 2:
                    return None
        incidence[pair, 0, found[0]] = incidence[pair, 1, found[-1]] = 1
    return incidence


class ClosedFormLoader(Loader):
    """Each pair of each class is a group. Perceived costs may be negative."""

    def __init__(self, network: Network, scheme: Scheme, travellers: Travellers) -> None:
        super().__init__(network, scheme, travellers)
        routes = two_routes(network)
        assert routes is not None
        self.routes = routes
        self.pair_group = np.arange(self.demand.size).reshape(self.demand.shape)
        self.group_class = np.arange(self.demand.size) // network.n_pairs
        self._nothing_floored = np.zeros((self.demand.size, network.n_links))

    def load(self, times: np.ndarray, price: float) -> Loading:
        self.count += 1
        mean, elasticity = self.mean_costs(times, price), self.network.elasticity
        flows, loss, trips = load_pairs(self.routes, mean, self.spread, self.demand, elasticity)
        return Loading(
            flows, self._nothing_floored, np.empty((len(loss), 0)), loss, trips, 0.0, 1e-15
        )

    def route_means(
        self, costs: np.ndarray, share: np.ndarray, times: np.ndarray, allocation: np.ndarray
    ) -> RouteMeans:
        classes = zip(costs, self.spread, strict=True)
        first = np.array([choose(self.routes, mean, spread)[0] for mean, spread in classes])
        charge = self.routes @ self.scheme.charges
        by_route = self.routes @ times, charge, np.maximum(charge - allocation[:, None], 0)
        return RouteMeans(*(share * (first * x[:, 0] + (1 - first) * x[:, 1]) for x in by_route))
