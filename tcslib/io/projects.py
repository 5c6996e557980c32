"""AequilibraE projects, read from their SQLite database without importing the package."""

import sqlite3
import struct
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import InputError
from ..files import check_bytes, existing_file
from ..limits import check_link_count
from .cells import number
from .columns import BARE_NODES
from .conventions import Conventions
from .demand import read_demand
from .links import link_part
from .matrices import aem_demand, omx_demand
from .missing import MissingArgument, together
from .nodes import with_nodes
from .reading import Part, Reading
from .shape import Row
from .table import Dialect, Table
from .unused import report_settings

_DATABASE = "project_database.sqlite"
_MATRICES = (".omx", ".aem")
_POINT_OFFSET = 43  # of x and y in a SpatiaLite point, whose second byte gives the byte order


def is_project(path: Path) -> bool:
    """Whether a path is a project's folder, its database, or a zip of the folder."""
    return (path / _DATABASE).is_file() or path.suffix.lower() in (".zip", ".sqlite")


def project_parts(path: Path, demand: Any, reading: Reading) -> Part:
    """The links of one mode, the nodes, and `demand` or else one of the project's matrices."""
    with _unpacked(path) as file:
        try:
            address = f"{file.resolve().as_uri()}?mode=ro"
            with closing(sqlite3.connect(address, uri=True)) as database:
                mode = _mode(database, str(path), reading)

                def trips() -> Part:
                    if demand is not None:
                        return read_demand(demand, reading)
                    folder = file.parent / "matrices"
                    return _matrix(path, folder, _records(database), mode["mode_name"], reading)

                links, pairs = together(lambda: _links(database, str(path), mode, reading), trips)
                nodes = _nodes(database, str(path), reading)
        except (sqlite3.Error, struct.error) as error:
            raise InputError(f"{path} is not a readable AequilibraE project: {error}.") from None
    return with_nodes(links | pairs | {"at_nodes": True}, nodes, reading, "AequilibraE")


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    """The database, with the folder of matrices beside it."""
    if path.suffix.lower() != ".zip" or path.is_dir():
        yield existing_file(path / _DATABASE if path.is_dir() else path)
        return
    with tempfile.TemporaryDirectory() as folder:
        try:
            with zipfile.ZipFile(existing_file(path)) as archive:
                names = {PurePosixPath(name): name for name in archive.namelist()}
                databases = [name for name in names if name.name == _DATABASE]
                # A project's scenarios have databases of their own, in folders below it.
                found = [
                    name
                    for name in databases
                    if not any(other.parent in name.parent.parents for other in databases)
                ]
                if len(found) != 1:
                    raise InputError(
                        f"{path} has {len(found)} files named {_DATABASE}, so it is not one "
                        "AequilibraE project. Unpack it and give the network's own file or folder."
                    )
                matrices = [n for n in names if n.parent == found[0].parent / "matrices"]
                wanted = [names[name] for name in (*found, *matrices)]
                check_bytes(path, sum(archive.getinfo(name).file_size for name in wanted))
                files = [Path(archive.extract(name, folder)) for name in wanted]
        except (zipfile.BadZipFile, OSError, RuntimeError) as error:
            raise InputError(f"{path} is not a readable zip file: {error}.") from None
        yield files[0]


def _mode(database: sqlite3.Connection, source: str, reading: Reading) -> dict[str, Any]:
    """The row of the table of modes that the user names, or else the car's."""
    cursor = database.execute("SELECT * FROM modes")
    fields = [column[0] for column in cursor.description]
    modes = [dict(zip(fields, row, strict=True)) for row in cursor]
    names = {mode["mode_id"]: mode["mode_name"] for mode in modes}
    wanted = reading.mode or ("c" if "c" in names else "car")
    mode = next((mode for mode in modes if wanted in (mode["mode_id"], mode["mode_name"])), None)
    if mode is None:
        raise InputError(f"Pass mode= one of those in {source}: {names}; got {wanted!r}.")
    if number(mode.get("pce")) not in (None, 0, 1):
        report_settings(f"{source}, modes", {"pce": mode["pce"]}, reading)
    return mode


def _links(
    database: sqlite3.Connection, source: str, mode: dict[str, Any], reading: Reading
) -> Part:
    check_link_count(database.execute("SELECT count(*) FROM links").fetchone()[0])
    header, rows = _rows(database, "links")
    table = Table.from_rows(f"{source}, links", header, rows, reading.layout(), Dialect())
    parts = link_part(table, reading, Conventions("AequilibraE", mode_id=mode["mode_id"]))
    query = "SELECT srid FROM geometry_columns WHERE f_table_name = 'nodes' AND srid > 0"
    for (srid,) in database.execute(query):
        parts["crs"] = f"EPSG:{srid}"
    return parts


def _nodes(database: sqlite3.Connection, source: str, reading: Reading) -> Table:
    header, rows = _rows(database, "nodes")
    points = database.execute("SELECT geometry FROM nodes ORDER BY node_id")
    rows = [(row, [*cells, *_point(p)]) for (row, cells), (p,) in zip(rows, points, strict=True)]
    layout = reading.layout(BARE_NODES)
    return Table.from_rows(f"{source}, nodes", [*header, "x", "y"], rows, layout, Dialect())


def _rows(database: sqlite3.Connection, table: str) -> tuple[list[str], list[Row]]:
    """A table without its geometry; a row is known by its id."""
    key = f"{table[:-1]}_id"
    cursor = database.execute(f"SELECT * FROM {table} ORDER BY {key}")
    names = [column[0] for column in cursor.description]
    keep = [i for i, name in enumerate(names) if name.lower() not in ("geometry", "x", "y")]
    label = names.index(key) if key in names else 0
    return [names[i] for i in keep], [(row[label], [row[i] for i in keep]) for row in cursor]


def _point(blob: bytes | None) -> tuple[Any, ...]:
    if not blob:
        return None, None
    return struct.unpack_from("<2d" if blob[1] else ">2d", blob, _POINT_OFFSET)


def _records(database: sqlite3.Connection) -> dict[str, str]:
    """The project's name of each matrix file."""
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'matrices'").fetchone():
        return {}
    return dict(database.execute("SELECT file_name, name FROM matrices"))


def _matrix(path: Path, folder: Path, records: dict[str, str], mode: str, reading: Reading) -> Part:
    """`matrix` is a record's or a file's name, and may end in "/core"."""
    files = sorted((f for f in folder.glob("*") if f.suffix.lower() in _MATRICES), reverse=True)
    if not files:
        request = f"{path} has no matrix of trips; give the demand as well."
        raise MissingArgument({"demand": request})
    name, _, core = str(reading.matrix or "").partition("/")
    fits = [f for f in files if (name or "demand") in (records.get(f.name), f.name, f.stem)]
    if not name and not fits:
        fits = [f for f in files if "skim" not in f"{f.name} {records.get(f.name)}".lower()]
    names = [records.get(f.name, f.name) for f in files]
    if len({f.stem for f in fits}) != 1:
        request = f"Pass matrix= one of those in {path}: {names}; got {reading.matrix!r}."
        raise MissingArgument({"matrix": request})
    reading.note("demand: matrix", f"Of {names}, from {fits[0].name}:")
    read = aem_demand if fits[0].suffix.lower() == ".aem" else omx_demand
    try:
        return read(existing_file(fits[0]), reading, core or None, usual=mode)
    except InputError as error:
        message = str(error).replace(str(folder.parent), str(path))  # not the unpacked copy
        if not isinstance(error, MissingArgument):
            raise type(error)(message) from None
        if "matrix" in error.requests:
            message += f" Name a core as '{fits[0].name}/core'."
        raise MissingArgument({"matrix": message}) from None
