"""The road network and its travel demand."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import InitVar, dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import checks, limits
from ..display.html import card
from ..errors import InputError, NoRouteError
from ..limits import check_link_count, check_zone_count
from .graph import Graph, build_graph, reachable
from .ids import as_id, as_ids, count_ids, loose_id
from .interactions import as_interactions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Directed links with BPR travel times, and the trips that want to use them.

    Link arrays keep the input's order. Pairs are tidied: repeats are summed, empty and
    intrazonal pairs are set aside, and the rest are sorted by the order in which their nodes
    first appear among the links. All arrays are read-only.

    An id is a whole number of any size or else text: 17, 17.0 and "17" are the same node, and
    "007" is another than 7. Id arrays are int64 where that holds them, and objects otherwise.

    Parameters
    ----------
    tail, head : (links,) node ids
    free_flow_time, capacity, b, power : (links,)
        Travel time is ``free_flow_time * (1 + b * (flow / capacity) ** power) + fixed_cost``.
    origin, destination : (pairs,) node ids
    demand : (pairs,)
        Potential trips. Those made are ``demand * exp(-elasticity * expected cost)``.
    elasticity
        Per unit of time. Zero is fixed demand.
    fixed_cost : (links,)
        Cost that does not depend on flow, such as weighted toll and distance, in time units.
    no_through
        Nodes where routes may start and end but which they may not cross.
    link_id : (links,), optional
        The user's names for the links; 1, 2, ... by default.
    charge : (links,), optional
        The credit charges that came with the data.
    coordinates
        Node id to (x, y), for maps: of every node on a link, or of none.
    intrazonal_trips, dropped_trips
        Trips that are not assigned: those that stay in their zone, and those with no route.
    drop_unreachable
        Count trips with no route in `dropped_trips` instead of raising `NoRouteError`.
    other_nodes
        Nodes that exist even if they are on no link, as do those in `coordinates`. Their trips
        have no route, while trips of any other unknown zone are a mistake.
    length : (links,), optional
        In the data's own unit. No solver reads it; it is there for tariffs by distance.
    interactions : (links, links), dense or sparse, optional
        W: link a takes the time that it would at a flow of ``v[a] + (W @ v)[a]``.
    crs
        The coordinate system of `coordinates`, such as ``"EPSG:4326"``; empty if unknown.
    notes
        What the reader made of each column and row, and what it assumed: subject to sentence.
    """

    tail: np.ndarray
    head: np.ndarray
    free_flow_time: np.ndarray
    capacity: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    demand: np.ndarray
    b: Any = 0.15
    power: Any = 4.0
    elasticity: float = 0.0
    fixed_cost: Any = 0.0
    no_through: tuple[Hashable, ...] = ()
    link_id: Any = None
    charge: Any = None
    coordinates: Mapping[Hashable, tuple[float, float]] = field(default_factory=dict)
    name: str = "network"
    intrazonal_trips: float = 0.0
    dropped_trips: float = 0.0
    drop_unreachable: InitVar[bool] = False
    other_nodes: InitVar[Iterable[Hashable]] = ()
    length: Any = None
    interactions: Any = None
    crs: str = ""
    notes: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self, drop_unreachable: bool, other_nodes: Iterable[Hashable]) -> None:
        self._put(name=str(self.name))
        for name in ("elasticity", "intrazonal_trips", "dropped_trips"):
            self._put(**{name: checks.number(name, getattr(self, name))})
        if not isinstance(drop_unreachable, bool | np.bool_):
            raise InputError(f"drop_unreachable must be True or False; got {drop_unreachable!r}.")
        self._tidy_links()
        listed = self._tidy_nodes()
        self._tidy_pairs(drop_unreachable, {*listed, *other_nodes})
        self._freeze()

    def _put(self, **values: Any) -> None:
        self.__dict__.update(values)

    def _freeze(self) -> None:
        for value in self.__dict__.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def _tidy_links(self) -> None:
        size = count_ids("tail", self.tail)
        check_link_count(size)
        if size == 0:
            raise InputError("The network has no links.")
        tail, head = as_ids("tail", self.tail), as_ids("head", self.head, size)
        kind = np.result_type(tail, head)
        link_id = np.arange(1, size + 1) if self.link_id is None else self.link_id
        self._put(tail=tail.astype(kind), head=head.astype(kind))
        self._put(link_id=as_ids("link_id", link_id, size))
        for name in ("free_flow_time", "capacity", "b", "power", "fixed_cost"):
            self._put(**{name: checks.amounts(name, getattr(self, name), size)})
        for name in ("charge", "length"):
            if getattr(self, name) is not None:
                self._put(**{name: checks.amounts(name, getattr(self, name), size)})
        self._put(interactions=as_interactions(self.interactions, self.link_id))
        repeated = pd.unique(self.link_id[_index(self.link_id).duplicated()])
        if len(repeated):
            raise InputError(f"link_id repeats {_some(repeated)}; give each link its own id.")
        congests = (self.free_flow_time > 0) & (self.b > 0) & (self.power > 0)
        for i in np.flatnonzero(congests & (self.capacity == 0)):
            raise InputError(
                f"Link {self.link_id[i]} ({tail[i]} -> {head[i]}) has capacity 0, so its time is "
                "infinite. Give it a capacity, set its b to 0 if it never congests, or remove it."
            )

    def _tidy_nodes(self) -> Iterable[Hashable]:
        """Keep what is said of the nodes on links. Returns all nodes that have coordinates."""
        closed: Any = self.no_through
        closed = as_ids("no_through", list(closed) if isinstance(closed, set) else closed)
        try:
            places = {as_id(n): (float(x), float(y)) for n, (x, y) in self.coordinates.items()}
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(f"coordinates must map node ids to (x, y): {error}.") from None
        if not np.isfinite(list(places.values())).all():
            raise InputError("coordinates must be finite numbers.")
        nodes = self.nodes.tolist()
        missing = [node for node in nodes if node not in places]
        if places and missing:
            raise InputError(
                f"There are no coordinates for node {_some(missing)}. Give them for every node "
                "on a link, or for none."
            )
        self._put(
            no_through=tuple(self.nodes[_index(self.nodes).isin(closed)].tolist()),
            coordinates={node: places[node] for node in nodes if places},
        )
        return places

    def _tidy_pairs(self, drop_unreachable: bool, listed: set[Hashable]) -> None:
        size = count_ids("origin", self.origin)
        limits.check_size("The number of pairs", size, limits.MAX_ZONES**2, "Merge zones.")
        trips = checks.amounts("demand", self.demand, size)
        ends = [as_ids(n, getattr(self, n), size)[trips > 0] for n in ("origin", "destination")]
        trips = trips[trips > 0]
        zones = pd.unique(np.concatenate(ends))
        check_zone_count(len(zones))
        linkless = zones[~_index(zones).isin(self.nodes)].tolist()
        unknown = [zone for zone in linkless if zone not in listed]
        if unknown:
            raise InputError(_unknown_zones(unknown, self.nodes))

        index = pd.Index([*self.nodes.tolist(), *linkless], dtype=object)
        origin, destination = (index.get_indexer(ids) for ids in ends)
        inside = origin == destination
        if inside.all():
            raise InputError("The demand has no trips between two different nodes.")
        self._put(intrazonal_trips=self.intrazonal_trips + float(trips[inside].sum()))
        pairs, pair = np.unique((origin * len(index) + destination)[~inside], return_inverse=True)
        origin, destination = np.divmod(pairs, len(index))
        trips = np.bincount(pair, trips[~inside])

        tail, head = index.get_indexer(self.tail), index.get_indexer(self.head)
        keep = reachable(tail, head, self._through(index), origin, destination)
        if not keep.all() and not (drop_unreachable and keep.any()):
            lost = index[origin[~keep]], index[destination[~keep]], trips[~keep]
            raise NoRouteError(_no_route(*lost, bool(self.no_through), bool(keep.any())))
        self._put(
            origin=self.nodes[origin[keep]],
            destination=self.nodes[destination[keep]],
            demand=checks.amounts("demand", trips[keep]),
            dropped_trips=self.dropped_trips + float(trips[~keep].sum()),
        )

    def _through(self, nodes: pd.Index) -> np.ndarray:
        return ~nodes.isin(np.array(self.no_through, dtype=object))

    def __getstate__(self) -> dict[str, Any]:
        # Without the cached properties, so that equal networks give equal cache keys.
        return {f.name: getattr(self, f.name) for f in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._put(**state)
        self._freeze()

    def __repr__(self) -> str:
        return (
            f"Network({self.name!r}: {len(self.nodes):,} nodes, {self.n_links:,} links, "
            f"{self.n_pairs:,} pairs, {self.demand.sum():,.10g} trips)"
        )

    def _repr_html_(self) -> str:
        facts = {name: value for name, value in self.summary().items() if value}
        facts["elasticity"] = self.elasticity or "0 (fixed demand)"
        return card(f"Network {self.name}", facts)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the network; see `tcslib.plots.plot_network`."""
        from .plots import plot_network

        return plot_network(self, ax, **options)

    @property
    def n_links(self) -> int:
        return len(self.tail)

    @property
    def n_pairs(self) -> int:
        return len(self.demand)

    @cached_property
    def nodes(self) -> np.ndarray:
        """Ids of the nodes on links, in order of first appearance."""
        nodes = pd.unique(np.column_stack([self.tail, self.head]).ravel())
        nodes.flags.writeable = False
        return nodes

    @cached_property
    def graph(self) -> Graph:
        """The network as integer arrays; node i is ``nodes[i]``."""
        index = _index(self.nodes)
        tail, head, origin, destination = (
            index.get_indexer(ids) for ids in (self.tail, self.head, self.origin, self.destination)
        )
        return build_graph(tail, head, self._through(index), origin, destination)

    @property
    def links(self) -> pd.DataFrame:
        """One row a link, indexed by `link_id`, under the names that `read_tables` reads."""
        columns = {"from": self.tail, "to": self.head}
        for name in ("free_flow_time", "capacity", "b", "power", "fixed_cost", "charge"):
            if getattr(self, name) is not None:
                columns[name] = getattr(self, name)
        return pd.DataFrame(columns, index=_index(self.link_id).rename("link_id"))

    @property
    def od(self) -> pd.DataFrame:
        """One row a pair, indexed by origin and destination, with its potential demand."""
        pairs = pd.MultiIndex.from_arrays(
            [self.origin, self.destination], names=["origin", "destination"]
        )
        return pd.DataFrame({"demand": self.demand}, index=pairs)

    def summary(self) -> pd.Series:
        """What was read, to check against what was meant."""
        ends = pd.DataFrame({"tail": self.graph.tail, "head": self.graph.head})
        facts = {
            "nodes": len(self.nodes),
            "links": self.n_links,
            "parallel links": int(ends.duplicated().sum()),
            "links of zero time": int((self.free_flow_time == 0).sum()),
            "charged links": 0 if self.charge is None else int((self.charge > 0).sum()),
            "zones": len(np.union1d(self.graph.origin, self.graph.destination)),
            "nodes closed to through traffic": len(self.no_through),
            "nodes with coordinates": len(self.coordinates),
            "pairs": self.n_pairs,
            "trips": float(self.demand.sum()),
            "intrazonal trips, not assigned": self.intrazonal_trips,
            "trips with no route, dropped": self.dropped_trips,
            "elasticity": self.elasticity,
        }
        return pd.Series(facts, dtype=object, name=self.name)

    def per_link(self, name: str, values: Any) -> np.ndarray:
        """The argument `name` as one amount for each link, in the network's order."""
        return checks.amounts(name, values, self.n_links)

    def per_pair(self, name: str, values: Any) -> np.ndarray:
        """The argument `name` as one amount for each pair, in the order of `od`."""
        return checks.amounts(name, values, self.n_pairs)

    def link_mask(self, links: Any) -> np.ndarray:
        """True or False for each link, from link ids or from such a mask."""
        if isinstance(links, str) or not np.iterable(links):
            raise InputError(f"links must be a list of link ids; got {links!r}.")
        chosen = list(links)
        if chosen and all(isinstance(item, bool | np.bool_) for item in chosen):
            mask = checks.amounts("links", chosen, self.n_links) > 0
        else:
            ids, wanted = self.link_id.tolist(), set(chosen)
            if unknown := wanted - set(ids):
                raise InputError(
                    f"links has ids that the network lacks: {sorted(unknown, key=str)[:10]}. "
                    f"Use those in network.link_id, which start {ids[:3]}."
                )
            mask = np.array([link in wanted for link in ids])
        if not mask.any():
            raise InputError("links is empty. Give at least one link that may be charged.")
        return mask

    def effective_flows(self, flows: np.ndarray) -> np.ndarray:
        """The flow at which each link's time is taken: its own, plus its `interactions`."""
        return flows if self.interactions is None else flows + self.interactions @ flows

    def replace(self, **changes: Any) -> "Network":
        """A copy with some fields changed."""
        return replace(self, **changes)


def _index(ids: np.ndarray) -> pd.Index:
    # With the dtype fixed: pandas' own string arrays cannot be compared with very long integers.
    return pd.Index(ids, dtype=ids.dtype)


def _some(ids: Any) -> str:
    more = f" and {len(ids) - 5:,} more" if len(ids) > 5 else ""
    return ", ".join(repr(as_id(i)) for i in ids[:5]) + more


def _unknown_zones(zones: list[Hashable], nodes: np.ndarray) -> str:
    twins = [node for node in nodes.tolist() if loose_id(node) == loose_id(zones[0])]
    hint = f" It has {twins[0]!r}: letter case and leading zeros count." if twins else ""
    return (
        f"The demand has trips for zone {_some(zones)}, which the network lacks.{hint} Use the "
        f"links' node ids ({_some(nodes)}), add the links, or remove those trips."
    )


def _no_route(
    origin: pd.Index, destination: pd.Index, trips: np.ndarray, closed: bool, rest: bool
) -> str:
    largest = np.argsort(-trips, kind="stable")[:10]
    pairs = ", ".join(f"{origin[i]} -> {destination[i]} ({trips[i]:,.10g} trips)" for i in largest)
    return (
        f"No route for {len(trips):,} pair(s) with {trips.sum():,.10g} trips: {pairs}"
        + (", ..." if len(trips) > len(largest) else ".")
        + " Links are one-way"
        + (", and routes may not cross no_through nodes (FIRST THRU NODE)" if closed else "")
        + ". Add the missing links"
        + (", or pass drop_unreachable=True to leave these trips out." if rest else ".")
    )
