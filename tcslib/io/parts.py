"""Links, demand and nodes as the arguments of `Network`, whatever file they came from."""

import os
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.ids import id_array, loose_id
from ..model.network import Network
from .table import Table

Part = dict[str, Any]  # some keyword arguments of Network


def link_part(table: Table, **known: np.ndarray) -> Part:
    """The links of a table. `known` holds the arrays that the caller has worked out itself."""
    if not table.rows:
        raise InputError(f"{table.source} has a header but no links; add a row for each link.")
    links = dict(known)
    for name, column in (("tail", "from"), ("head", "to"), ("link_id", "link_id")):
        if column in table:
            links[name] = table.ids(column)
    for name in ("free_flow_time", "capacity", "b", "power", "fixed_cost", "charge"):
        if name in table and name not in links:
            links[name] = table.numbers(name)
    _warn_of_twins(table.source, [*links["tail"].tolist(), *links["head"].tolist()])
    two_way = ~table.flags("directed", blank=True)
    return _both_ways(links, two_way) if two_way.any() else links


def _warn_of_twins(source: str, nodes: list[Hashable]) -> None:
    first: dict[str, Hashable] = {}
    for node in dict.fromkeys(nodes):
        if (twin := first.setdefault(loose_id(node), node)) != node:
            warnings.warn(
                f"{source}: {twin!r} and {node!r} are read as two nodes. If they are one, spell "
                "them alike.",
                stacklevel=2,
            )
            return


def _both_ways(links: Part, two_way: np.ndarray) -> Part:
    """Add the reverse of each two-way link after all the links, named "<id>:reverse"."""
    ids = links.get("link_id", np.arange(1, len(two_way) + 1))
    reverse = links | {"tail": links["head"], "head": links["tail"]}
    both = {name: np.concatenate([links[name], reverse[name][two_way]]) for name in links}
    return both | {"link_id": id_array([*ids.tolist(), *(f"{i}:reverse" for i in ids[two_way])])}


def demand_part(table: Table) -> Part:
    """The pairs of a table with one row a pair."""
    ends = {name: table.ids(name) for name in ("origin", "destination")}
    return ends | {"demand": table.numbers("demand")}


def matrix_part(origins: np.ndarray, destinations: np.ndarray, trips: np.ndarray) -> Part:
    """The pairs of a matrix with origins down and destinations across."""
    i, j = np.nonzero(trips)
    return {"origin": origins[i], "destination": destinations[j], "demand": trips[i, j]}


def node_part(table: Table, node: str = "node", x: str = "x", y: str = "y") -> Part:
    """The coordinates in a table with one row a node."""
    if not table.rows:
        raise InputError(f"{table.source} lists no nodes; add a row for each, or leave it out.")
    xs, ys = (table.numbers(name, signed=True).tolist() for name in (x, y))
    places: dict[Hashable, tuple[float, float]] = {}
    for i, name in enumerate(table.ids(node).tolist()):
        if places.setdefault(name, (xs[i], ys[i])) != (xs[i], ys[i]):
            table.refuse(i, f"node {name!r} is already somewhere else; keep one row for it")
    return {"coordinates": places}


def assemble(sources: list[Any], arguments: Part) -> Network:
    """Build the network. An error that spans the sources names those that are files."""
    try:
        return Network(**arguments)
    except InputError as error:
        files = ", ".join(str(s) for s in sources if isinstance(s, str | os.PathLike))
        raise type(error)(f"{error} (Reading {files}.)" if files else str(error)) from None
