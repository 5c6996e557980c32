"""Folders in the General Modeling Network Specification (GMNS)."""

from pathlib import Path

from ..errors import InputError
from .access import uses
from .assembly import crs_name
from .columns import BARE_NODES, GMNS_CONFIG, GMNS_GROUPS, Layout
from .conventions import Conventions
from .links import link_part
from .nodes import with_nodes
from .reading import Part, Reading
from .sheets import find_headers, find_table, open_sheets
from .table import Table
from .units import unit, unit_names

# Tables that restrict turns, or change links along their length or by time of day.
_UNMODELLED = ("movement.csv", "segment.csv", "link_tod.csv", "segment_tod.csv")


def gmns_file(folder: Path, name: str) -> Path:
    """A file of the folder, in whatever letter case it was saved. It may not exist."""
    return next((f for f in sorted(folder.glob("*")) if f.name.lower() == name), folder / name)


def gmns_folder(folder: Path) -> Path:
    """The folder with link.csv. The standard's examples keep it in one named GMNS."""
    inner = gmns_file(folder, "gmns")
    return inner if inner.is_dir() and not gmns_file(folder, "link.csv").exists() else folder


def gmns_demand(folder: Path) -> Path:
    """The demand that comes with a folder."""
    for place in (folder, folder.resolve().parent)[: 1 + (folder.resolve().name.lower() == "gmns")]:
        if (file := gmns_file(place, "demand.csv")).exists():
            return file
    raise InputError(f"There is no file {folder / 'demand.csv'}; give the demand as well.")


def _table(folder: Path, name: str, layout: Layout, reading: Reading) -> Table:
    file = gmns_file(folder, name)
    sheets = open_sheets(file, name, reading.encoding, reading.decimal, name == "link.csv")
    return find_table(sheets, layout)


def gmns_links(links: Table, folder: Path, reading: Reading) -> Part:
    """A table of links, read with the units, use groups and coordinate system of its folder."""
    rules, crs = Conventions("GMNS"), ""
    if (file := gmns_file(folder, "config.csv")).exists():
        sheets = open_sheets(file, "config", reading.encoding, None)
        for sheet, start in find_headers(sheets, lambda header: bool(GMNS_CONFIG.match(header))):
            config = Table.from_rows(sheet.source, *sheet.below(start), GMNS_CONFIG)
            if len(config.rows) != 1:
                raise InputError(f"{config.source} must have one row of units under its header.")
            for kind, column in (("length", "long_length"), ("speed", "speed")):
                if column in config and not reading.unit(kind):
                    if not (found := unit(kind, cell := config.columns[column][0])):
                        problem = f"{config.spelt(column)} is {cell!r}"
                        config.refuse(0, f"{problem}; give one of {unit_names(kind)}")
                    rules.units[kind] = found
            crs = crs_name(config.columns["crs"][0]) if "crs" in config else ""
    if gmns_file(folder, "use_group.csv").exists():
        groups = _table(folder, "use_group.csv", GMNS_GROUPS, reading)
        rows = zip(groups.convert("use_group", uses), groups.convert("uses", uses), strict=True)
        rules.use_groups = {name: members for names, members in rows for name in names}
    if unread := [name for name in _UNMODELLED if gmns_file(folder, name).exists()]:
        problem = f"{', '.join(unread)} not read: every turn is open, and a link is as in its row."
        reading.doubt("files", problem, str(folder))
    return link_part(links, reading, rules) | {"crs": crs}


def gmns_parts(folder: Path, demand: Part, reading: Reading) -> Part:
    """The links and nodes of a folder, and `demand` at its nodes."""
    links = gmns_links(_table(folder, "link.csv", reading.layout(), reading), folder, reading)
    nodes = _table(folder, "node.csv", BARE_NODES, reading)
    return with_nodes(links | demand, nodes, reading, "GMNS")
