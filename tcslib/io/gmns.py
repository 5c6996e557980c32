"""Folders in the General Modeling Network Specification (GMNS)."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from .access import uses
from .assembly import crs_name
from .columns import BARE_NODES, GMNS_CONFIG, GMNS_GROUPS, LINKS, writer
from .conventions import Conventions
from .demand import read_demand
from .headers import Layout
from .links import link_part
from .missing import MissingArgument, together
from .nodes import with_nodes
from .reading import Part, Reading
from .sheets import find_headers, find_table, open_sheets
from .table import Table
from .units import unit, unit_names
from .unused import report_settings


def is_gmns(header: Sequence[Any]) -> bool:
    """Whether a header is that of GMNS links."""
    return writer(header).startswith(("GMNS", "osm2gmns"))


def gmns_file(folder: Path, name: str) -> Path:
    """A file of the folder, in whatever letter case it was saved. It may not exist."""
    return next((f for f in sorted(folder.glob("*")) if f.name.lower() == name), folder / name)


def gmns_folder(folder: Path) -> Path:
    """The folder with link.csv. The standard's examples keep it in one named GMNS."""
    inner = gmns_file(folder, "gmns")
    return inner if inner.is_dir() and not gmns_file(folder, "link.csv").exists() else folder


def gmns_demand(folder: Path) -> Path | None:
    """The demand that comes with a folder. It may lie above a folder named GMNS."""
    places = [folder]
    if folder.resolve().name.lower() == "gmns":
        places.append(folder.resolve().parent)
    files = (gmns_file(place, "demand.csv") for place in places)
    return next((file for file in files if file.exists()), None)


def gmns_parts(folder: Path, demand: Any, reading: Reading) -> Part:
    """The links and nodes of a folder, and `demand` at its nodes."""

    def pairs() -> Part:
        if demand is None:
            request = f"There is no file {folder / 'demand.csv'}; give the demand as well."
            raise MissingArgument({"demand": request})
        return read_demand(demand, reading)

    def links() -> Part:
        return gmns_links(_table(folder, "link", LINKS, reading), folder, reading)

    trips, roads = together(pairs, links)
    nodes = _table(folder, "node", BARE_NODES, reading)
    return with_nodes(roads | trips, nodes, reading, "GMNS")


def gmns_links(links: Table, folder: Path, reading: Reading) -> Part:
    """A table of links, read with the units, use groups and coordinate system of its folder."""
    rules = Conventions("GMNS")
    crs = ""
    if config := _config(folder, reading):
        for kind, column in (("length", "long_length"), ("speed", "speed")):
            if column in config and not reading.unit(kind):
                cell = config.columns[column][0]
                if not (found := unit(kind, cell)):
                    problem = f"{config.spelt(column)} is {cell!r}"
                    config.refuse(0, f"{problem}; give one of {unit_names(kind)}")
                rules.units[kind] = found
        crs = crs_name(config.cells("crs")[0]) if "crs" in config else ""
        others = {header: cells[0] for header, cells in config.others.items()}
        report_settings(config.source, others, reading)
    if gmns_file(folder, "use_group.csv").exists():
        groups = _table(folder, "use_group", GMNS_GROUPS, reading)
        rows = zip(groups.convert("use_group", uses), groups.convert("uses", uses), strict=True)
        rules.use_groups = {name: members for names, members in rows for name in names}
    return link_part(links, reading, rules) | {"crs": crs}


def _config(folder: Path, reading: Reading) -> Table | None:
    """The one row of config.csv, if the folder has that file."""
    file = gmns_file(folder, "config.csv")
    if not file.exists() or reading.ignores(file.name):
        return None
    sheets = open_sheets(file, "config", reading)
    found = find_headers(sheets, lambda header: bool(GMNS_CONFIG.match(header)))
    if not found:
        problem = f"{file.name} is not read, since it has no column long_length, speed or crs."
        reading.doubt("files", f"{problem} To dismiss it, pass ignore={[file.name]}.", str(folder))
        return None
    sheet, start = found[0]
    header, rows = sheet.below(start)
    if len(rows) != 1:
        raise InputError(f"{sheet.source} must have one row of units under its header.")
    return Table.from_rows(sheet.source, header, rows, GMNS_CONFIG, sheet.dialect)


def _table(folder: Path, name: str, layout: Layout, reading: Reading) -> Table:
    sheets = open_sheets(gmns_file(folder, f"{name}.csv"), f"{name}s", reading)
    return find_table(sheets, reading.layout(layout))
