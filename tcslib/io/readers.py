"""The public readers."""

from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..files import FilePath, as_path, existing_file
from ..model.ids import as_ids
from ..model.network import Network
from .assembly import assemble
from .columns import LINKS, NODES, writer
from .demand import read_demand
from .gmns import gmns_demand, gmns_file, gmns_folder, gmns_links, gmns_parts
from .graphs import graph_parts, read_graphml
from .links import link_part
from .matrices import is_omx, omx_demand
from .nodes import with_nodes
from .projects import is_project, project_parts
from .reading import Part, Reading
from .sheets import Source, find_headers, find_table, open_sheets
from .table import Table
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
    capacity_per_lane: bool | None = None,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    time_unit: str | None = None,
    mode: str | None = None,
    matrix: str | None = None,
    through_centroids: bool | None = None,
    columns: Mapping[str, str | None] | None = None,
    defaults: Mapping[str, float] | None = None,
) -> Network:
    """Read a network and its demand, each in whichever format it has.

    `Network.summary` says what became of each column and row, and an `InputWarning` names what
    is doubtful.

    Parameters
    ----------
    network_path
        A TNTP network, a table of links (CSV, Excel or DataFrame), a GraphML file, a GMNS
        folder, or an AequilibraE project (folder or zip).
    demand_path
        TNTP trips, a table of pairs, a square matrix, or an OMX or .aem file. Optional for a
        folder, project or workbook that holds its demand.
    nodes_path
        Coordinates for maps: a TNTP node file or a table of ``node, x, y``.
    elasticity
        Of demand, per unit of time. Zero is fixed demand.
    toll_weight, distance_weight
        Time per unit of toll and of length, added to `fixed_cost`.
    no_through
        Nodes where routes may start and end but which they may not cross.
    drop_unreachable
        Leave out trips that have no route, and count them in `Network.dropped_trips`.
    encoding
        The code page of text files that do not mark their own, such as ``"cp1250"``.
    decimal
        ``"."`` or ``","``, for tables whose numbers leave it open.
    capacity_per_lane
        Whether ``capacity`` is to be multiplied by ``lanes``. By default the file decides.
    length_unit, speed_unit
        Override the file's: "mile", "km", "m" or "ft"; "mph", "km/h" or "m/s".
    time_unit
        Of the file's times, "s", "min" or "h". If it is given, they are converted to minutes.
    mode
        The use or AequilibraE mode whose links are kept; by default the car.
    matrix
        Which matrix of an OMX file; or of a project, as ``"name"`` or ``"name/core"``.
    through_centroids
        Whether routes may cross the nodes that are marked as centroids. By default they may,
        except in an AequilibraE project that has other nodes too.
    columns
        The links' own header for a column, as in ``{"capacity": "cap_am"}``; None ignores it.
    defaults
        Values for the links' blank cells and absent columns, as in ``{"capacity": 900}``.
    """
    reading = Reading(
        toll_weight, distance_weight, encoding, decimal, capacity_per_lane, length_unit,
        speed_unit, time_unit, mode, matrix, through_centroids, columns, defaults,
    )  # fmt: skip
    path = None if isinstance(network_path, pd.DataFrame) else as_path(network_path)
    if path and path.name.lower() == "link.csv" and _is_gmns(path, reading):
        path = path.parent
    tntp = False
    if path and is_project(path):
        parts = project_parts(path, demand_path, reading)
    elif path and path.is_dir():
        folder = gmns_folder(path)
        demand_path = gmns_demand(folder) if demand_path is None else demand_path
        parts = gmns_parts(folder, read_demand(demand_path, reading), reading)
    elif path and path.suffix.lower() == ".graphml":
        parts = graph_parts(read_graphml(existing_file(path)), demand_path, reading)
    else:
        tntp = path is not None and is_tntp(existing_file(path))
        if demand_path is None:
            if path is None or path.suffix.lower() not in (".xlsx", ".xlsm"):
                raise InputError("The network file holds no trips; give the demand as well.")
            demand_path = path
        if path and tntp:
            parts = tntp_links(path, reading)
        else:
            parts = _table_links(network_path if path is None else path, demand_path, reading)
        parts |= read_demand(demand_path, reading)
    if nodes_path is not None:
        zoned = "zones" in reading.notes  # by the folder's own nodes
        parts |= {"crs": "", "at_nodes": zoned or parts.get("at_nodes")}
        parts = with_nodes(parts, _nodes(nodes_path, reading), reading)
    closed = as_ids("no_through", list(no_through) if isinstance(no_through, set) else no_through)
    parts["no_through"] = [*parts["no_through"], *closed.tolist()]
    parts["name"] = path.resolve().stem if path else "network"
    parts |= {"elasticity": elasticity, "drop_unreachable": drop_unreachable}
    return assemble([network_path, demand_path, nodes_path], parts, reading, any_unit=tntp)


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
    no_through: Sequence[Hashable] = (),
    **options: Any,
) -> Network:
    """Read a TNTP network and its trips. The arguments are those of `read_network`."""
    net, trips = existing_file(net_path), existing_file(trips_path)
    reading = Reading(toll_weight, distance_weight, encoding, **options)
    parts = tntp_links(net, reading) | tntp_demand(trips, reading)
    if nodes is not None:
        parts = with_nodes(parts, _nodes(nodes, reading), reading)
    parts["no_through"] += as_ids("no_through", no_through).tolist()
    parts |= {"elasticity": elasticity, "drop_unreachable": drop_unreachable, "name": net.stem}
    return assemble([net, trips, nodes], parts, reading, any_unit=True)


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
    **options: Any,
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
        **options,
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
    **options: Any,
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
        **options,
    )


def read_aequilibrae(
    project: FilePath, demand: Source | None = None, elasticity: float = 0.0, **options: Any
) -> Network:
    """Read an AequilibraE project, a folder or a zip. `demand` defaults to its matrix of trips.

    The `options` are those of `read_network`, such as `mode`, `matrix` and `columns`.
    """
    if not is_project(path := as_path(project)):
        raise InputError(f"{path.absolute()} has no project_database.sqlite; give its folder.")
    return read_network(path, demand, elasticity=elasticity, **options)


def read_omx(path: FilePath, matrix: str | None = None, mapping: str | None = None) -> pd.DataFrame:
    """One matrix of an OMX file as ``origin, destination, demand``, to pass on as demand.

    Zones are named by a mapping, never by position. `matrix` and `mapping` choose when the file
    has several.
    """
    return pd.DataFrame(omx_demand(existing_file(path), Reading(matrix=matrix), mapping))


def _is_gmns(link_file: Path, reading: Reading) -> bool:
    sheets = open_sheets(link_file, "links", reading.encoding, None, links=True)
    return gmns_file(link_file.parent, "node.csv").exists() and bool(
        find_headers(sheets, lambda header: writer(header).startswith(("GMNS", "osm2gmns")))
    )


def _table_links(links: Any, demand: Any, reading: Reading) -> Part:
    if isinstance(links, Path) and is_omx(existing_file(links)):
        raise InputError(f"{links} holds trips, not links. Are the two files swapped?")
    sheets = open_sheets(links, "links", reading.encoding, reading.decimal, links=True)
    if not find_headers(sheets, reading.layout().fits) and _holds_links(demand, reading.encoding):
        raise InputError(
            f"{sheets[0].source} holds no links, but what was given as demand does. "
            "The two are swapped: give the links first."
        )
    table = find_table(sheets, reading.layout())
    if isinstance(links, Path) and writer(table.header).startswith(("GMNS", "osm2gmns")):
        return gmns_links(table, links.parent, reading)
    if isinstance(links, pd.DataFrame) and links.attrs.get("has_interactions"):
        problem = "These links come from a network with interactions, which a table does not hold."
        reading.doubt("interactions", f"{problem} Add them with replace(interactions=...).")
    return link_part(table, reading)


def _holds_links(source: Any, encoding: str | None) -> bool:
    try:
        return bool(find_headers(open_sheets(source, "demand", encoding, None), LINKS.fits))
    except InputError:
        return False


def _nodes(source: Source, reading: Reading) -> Table:
    if not isinstance(source, pd.DataFrame) and is_tntp(path := existing_file(source)):
        return tntp_nodes(path, reading.encoding)
    return find_table(open_sheets(source, "nodes", reading.encoding, reading.decimal), NODES)
