"""The public readers."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from .. import checks
from ..errors import InputError
from ..model.ids import as_ids
from ..model.network import Network
from .columns import GMNS_LINKS, LINKS, NODES
from .demand import read_demand
from .files import FilePath, as_path, existing_file
from .gmns import gmns_file, gmns_parts
from .omx import is_omx, omx_demand
from .parts import Part, assemble, link_part, node_part
from .sheets import Source, find_headers, find_table, open_sheets
from .tntp import is_tntp, tntp_demand, tntp_links, tntp_nodes


def read_network(
    network_path: Source,
    demand_path: Source | None = None,
    nodes_path: Source | None = None,
    *,
    elasticity: float = 0.0,
    toll_weight: float = 0.0,
    distance_weight: float = 0.0,
    no_through: Sequence[Hashable] = (),
    drop_unreachable: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """Read a network and its demand, each in whichever format it has.

    Parameters
    ----------
    network_path
        A TNTP network, a table of links (CSV, Excel or DataFrame), or a GMNS folder.
    demand_path
        TNTP trips, a table of pairs, a square matrix, or an OMX file. Optional for a GMNS folder
        with a demand.csv, and for a workbook with a sheet of demand.
    nodes_path
        Coordinates for maps: a TNTP node file or a table of ``node, x, y``.
    elasticity
        Of demand, per unit of time. Zero is fixed demand.
    toll_weight, distance_weight
        Time per unit of toll and of length, for TNTP networks.
    no_through
        Nodes where routes may start and end but which they may not cross.
    drop_unreachable
        Leave out trips that have no route, and count them in `Network.dropped_trips`.
    encoding
        The code page of text files that do not mark their own, such as ``"cp1250"``.
    decimal
        ``"."`` or ``","``, for tables whose numbers leave it open.
    """
    if decimal is not None:
        checks.choice("decimal", decimal, [".", ","])
    weights = {"toll_weight": toll_weight, "distance_weight": distance_weight}
    weighted = [name for name, value in weights.items() if checks.number(name, value)]
    path = None if isinstance(network_path, pd.DataFrame) else as_path(network_path)
    if path and path.name.lower() == "link.csv" and _is_gmns(path, encoding):
        path = path.parent
    tntp = path is not None and not path.is_dir() and is_tntp(existing_file(path))
    if weighted and not tntp:
        raise InputError(f"{weighted[0]} is for TNTP networks; give a fixed_cost column instead.")
    if demand_path is None:
        if path is None or not (path.is_dir() or path.suffix.lower() in (".xlsx", ".xlsm")):
            raise InputError("The network file holds no trips; give the demand as well.")
        demand_path = gmns_file(path, "demand.csv") if path.is_dir() else path

    if path and path.is_dir():
        parts = gmns_parts(path, read_demand(demand_path, encoding, decimal), encoding, decimal)
    else:
        if path and tntp:
            parts = tntp_links(path, encoding, toll_weight, distance_weight)
        else:
            parts = _table_links(network_path, demand_path, encoding, decimal)
        parts |= read_demand(demand_path, encoding, decimal)
    if nodes_path is not None:
        parts |= _nodes(nodes_path, encoding, decimal)
    closed = as_ids("no_through", no_through).tolist()
    nodes = {*parts["tail"].tolist(), *parts["head"].tolist()}
    for node in (node for node in closed if node not in nodes):
        raise InputError(f"no_through has {node!r}, which is on no link; use the links' node ids.")
    parts["no_through"] = [*parts.get("no_through", ()), *closed]
    parts["name"] = path.resolve().stem if path else "network"
    parts |= {"elasticity": elasticity, "drop_unreachable": drop_unreachable}
    return assemble([network_path, demand_path, nodes_path], parts)


def read_tntp(
    net_path: FilePath,
    trips_path: FilePath,
    elasticity: float = 0.0,
    toll_weight: float = 0.0,
    distance_weight: float = 0.0,
    *,
    nodes: Source | None = None,
    drop_unreachable: bool = False,
    encoding: str | None = None,
) -> Network:
    """Read a TNTP network and its trips. The arguments are those of `read_network`."""
    net, trips = existing_file(net_path), existing_file(trips_path)
    parts = tntp_links(net, encoding, toll_weight, distance_weight) | tntp_demand(trips, encoding)
    if nodes is not None:
        parts |= _nodes(nodes, encoding, None)
    parts |= {"elasticity": elasticity, "drop_unreachable": drop_unreachable, "name": net.stem}
    return assemble([net, trips, nodes], parts)


def read_tables(
    links: Source,
    demand: Source,
    elasticity: float = 0.0,
    *,
    nodes: Source | None = None,
    no_through: Sequence[Hashable] = (),
    drop_unreachable: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """Read CSV files, Excel workbooks or DataFrames.

    `links` has the columns ``from, to, free_flow_time, capacity`` and optionally ``b, power,
    charge``. `demand` has ``origin, destination, demand``, or is a square matrix or an OMX file.
    `nodes` has ``node, x, y``. The other arguments are those of `read_network`.
    """
    return read_network(
        links,
        demand,
        nodes,
        elasticity=elasticity,
        no_through=no_through,
        drop_unreachable=drop_unreachable,
        encoding=encoding,
        decimal=decimal,
    )


def read_gmns(
    folder: FilePath,
    demand: Source | None = None,
    elasticity: float = 0.0,
    *,
    no_through: Sequence[Hashable] = (),
    drop_unreachable: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """Read a GMNS folder, with times in minutes. `demand` defaults to its demand.csv.

    The other arguments are those of `read_network`.
    """
    if not as_path(folder).is_dir():
        raise InputError(f"{as_path(folder).absolute()} is not a folder; give that of link.csv.")
    return read_network(
        folder,
        demand,
        elasticity=elasticity,
        no_through=no_through,
        drop_unreachable=drop_unreachable,
        encoding=encoding,
        decimal=decimal,
    )


def read_omx(path: FilePath, matrix: str | None = None, mapping: str | None = None) -> pd.DataFrame:
    """One matrix of an OMX file as ``origin, destination, demand``, to pass on as demand.

    Zones are named by a mapping, never by position. `matrix` and `mapping` choose when the file
    has several.
    """
    return pd.DataFrame(omx_demand(existing_file(path), matrix, mapping))


def _is_gmns(link_file: FilePath, encoding: str | None) -> bool:
    file = existing_file(link_file)
    return gmns_file(file.parent, "node.csv").exists() and bool(
        find_headers(open_sheets(file, "links", encoding, None, links=True), GMNS_LINKS.fits)
    )


def _table_links(links: Any, demand: Any, encoding: str | None, decimal: str | None) -> Part:
    if not isinstance(links, pd.DataFrame) and is_omx(existing_file(links)):
        raise InputError(f"{links} holds trips, not links. Are the two files swapped?")
    sheets = open_sheets(links, "links", encoding, decimal, links=True)
    if not find_headers(sheets, LINKS.fits) and _holds_links(demand, encoding):
        raise InputError(
            f"{sheets[0].source} holds no links, but what was given as demand does. "
            "The two are swapped: give the links first."
        )
    return link_part(find_table(sheets, LINKS))


def _holds_links(source: Any, encoding: str | None) -> bool:
    try:
        return bool(find_headers(open_sheets(source, "demand", encoding, None), LINKS.fits))
    except InputError:
        return False


def _nodes(source: Source, encoding: str | None, decimal: str | None) -> Part:
    if not isinstance(source, pd.DataFrame) and is_tntp(path := existing_file(source)):
        return tntp_nodes(path, encoding)
    return node_part(find_table(open_sheets(source, "nodes", encoding, decimal), NODES))
