"""To and from networkx graphs."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..limits import check_link_count
from ..model.ids import as_ids
from ..model.network import Network
from .columns import LINKS
from .demand import read_demand
from .parts import assemble, link_part
from .table import Row, Table

if TYPE_CHECKING:
    import networkx as nx

_GRAPH_FIELDS = ("name", "elasticity", "no_through", "intrazonal_trips", "dropped_trips")


def to_networkx(network: Network) -> "nx.MultiDiGraph":
    """A graph that `from_networkx` turns back into the same network.

    Edges are keyed by link id and carry the columns of `Network.links` and `link_index`, their
    place in the link arrays. Nodes carry `pos`, and ``graph.graph["demand"]`` maps pairs to trips.
    """
    import networkx as nx

    checks.instance("network", network, Network)
    graph = nx.MultiDiGraph(**{name: getattr(network, name) for name in _GRAPH_FIELDS})
    pairs = zip(network.origin.tolist(), network.destination.tolist(), strict=True)
    graph.graph["demand"] = dict(zip(pairs, network.demand.tolist(), strict=True))
    for index, link in enumerate(network.links.reset_index().to_dict("records")):
        graph.add_edge(link.pop("from"), link.pop("to"), link["link_id"], **link, link_index=index)
    nx.set_node_attributes(graph, network.coordinates, "pos")
    return graph


def from_networkx(
    graph: "nx.Graph",
    demand: Any = None,
    elasticity: float | None = None,
    *,
    drop_unreachable: bool = False,
) -> Network:
    """A network from a graph whose edges have the attributes of a table of links.

    Parameters
    ----------
    graph
        An undirected edge is a link each way. If every node has `pos`, or `x` and `y`, those are
        the coordinates.
    demand
        A mapping of (origin, destination) to trips, or any demand that `read_network` takes.
    elasticity
        Like `demand`, it defaults to what ``graph.graph`` holds under that name; else to zero.
    drop_unreachable
        Leave out trips that have no route, and count them in `Network.dropped_trips`.
    """
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"graph must be a networkx graph; got {type(graph).__name__}.")
    check_link_count(graph.number_of_edges())
    nodes = as_ids("graph.nodes", list(graph)).tolist()
    if len(set(nodes)) < len(nodes):
        raise InputError("Two nodes of the graph have the same id, like 1 and '1'; rename one.")
    parts = {name: graph.graph[name] for name in _GRAPH_FIELDS if name in graph.graph}
    if demand is not None:
        parts |= {"intrazonal_trips": 0.0, "dropped_trips": 0.0}
    elif (demand := graph.graph.get("demand")) is None:
        raise InputError("The graph holds no demand; pass demand={(origin, destination): trips}.")
    if elasticity is not None:
        parts["elasticity"] = elasticity
    parts |= link_part(_edge_table(graph)) | read_demand(demand)
    places = {n: data.get("pos", (data.get("x"), data.get("y"))) for n, data in graph.nodes.items()}
    if not any(None in np.ravel(places[node]) for node in graph if graph.degree(node)):
        parts["coordinates"] = {node: places[node] for node in graph if graph.degree(node)}
    return assemble([demand], parts | {"other_nodes": nodes, "drop_unreachable": drop_unreachable})


def _edge_table(graph: "nx.Graph") -> Table:
    edges = sorted(graph.edges(data=True), key=lambda edge: edge[2].get("link_index", np.inf))
    if not edges:
        raise InputError("The graph has no edges; add one for each link.")
    own = ("from", "to", "directed")
    names = list(dict.fromkeys(name for *_, data in edges for name in data if name not in own))
    rows: list[Row] = [
        (f"{u} -> {v}", [u, v, graph.is_directed(), *map(data.get, names)]) for u, v, data in edges
    ]
    return Table.from_rows("The graph's edge list", [*own, *names], rows, LINKS)
