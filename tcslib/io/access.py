"""Which links are open to the traffic that is assigned: ordinary cars, unless a mode is named."""

import re
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from .reading import Reading
from .table import Table, is_null

_CARS = {"car", "cars", "sov", "auto", "automobile", "drive", "passenger", "pc", "a", "c", "p"}
_MOTOR = {"auto", "motor_vehicle", "vehicle", "vehicles"}
_ALL = {"all", "any"}
_OTHERS = re.compile(
    r"walk(ing)?|ped(estrian)?s?|foot|bi(ke|cycle)s?|bus(es)?|rail(way)?|train|tram|subway|ferry|"
    r"transit|pt|trucks?|hgv|freight|hov\d?\+?|taxi|motorcycles?|emergency|aeroway|shoulder|"
    r"parking|none|[wbt]"
)


def uses(cell: Any) -> set[str]:
    """The names in a list of uses."""
    return set() if is_null(cell) else set(re.findall(r"[\w+-]+", str(cell).casefold()))


def open_links(
    table: Table, reading: Reading, groups: Mapping[str, set[str]], mode_id: str | None
) -> Table:
    """The rows whose `allowed_uses` or `modes` admit the mode. A blank cell admits all."""
    name = next((name for name in ("allowed_uses", "modes") if name in table), None)
    if name is None:
        return table
    mode = str(reading.mode or "car")
    own = _CARS if mode.casefold() == "car" else {mode.casefold()}
    if mode.casefold() in ("truck", "bus") or mode.casefold().startswith("hov"):
        own = own | _MOTOR | ({"car"} if mode.casefold().startswith("hov") else set())
    wanted = own | _ALL | (_MOTOR if own is _CARS else set())
    defined = set(groups).union(*groups.values())
    unknown: set[str] = set()

    def admits(cell: Any) -> bool:
        names = uses(cell)
        words = any(len(n) > 1 and (n in wanted | _CARS or _OTHERS.fullmatch(n)) for n in names)
        if name == "modes" and names and (mode_id or not words):  # a letter for each mode
            return (mode_id or ("c" if mode == "car" else mode)) in str(cell)
        while more := set().union(*(groups.get(n, ()) for n in names)) - names:
            names |= more
        # A group that the file defines means its members, whatever its name means elsewhere.
        if not names or mode.casefold() in names or (names - set(groups)) & wanted:
            return True
        odd = {n for n in names - defined - _CARS - _MOTOR if not _OTHERS.fullmatch(n)}
        unknown.update(odd)
        return bool(odd)

    closed = [not admitted for admitted in table.convert(name, admits)]
    column = repr(table.spelt(name))
    if unknown:
        problem = f"{column} has {sorted(unknown)[:10]}, which no use group defines."
        reading.doubt("uses", f"{problem} Those links are taken as open to {mode}.", table.source)
    if all(closed):
        problem = f"{column} opens no link to {mode!r}: it has {table.columns[name][0]!r}."
        cure = f"Pass mode=, or columns={{{name!r}: None}} to ignore it."
        raise InputError(f"{table.source}: {problem} {cure}")
    return table.without(closed, f"because {column} closes them to {mode}")
