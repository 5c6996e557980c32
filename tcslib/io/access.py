"""Which links are open to the traffic that is assigned: ordinary cars, unless a mode is named."""

import re
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from .cells import is_null
from .reading import Reading
from .shape import some_rows
from .table import Table

ROAD_TYPE = "highway|railway|type|class|facility|category|kind"  # in a header
_CARS = {"car", "cars", "sov", "auto", "automobile", "drive", "passenger", "pc", "a", "c", "p"}
_MOTOR = {"auto", "motor_vehicle", "vehicle", "vehicles"}
_ALL = {"all", "any"}
_WAYS_OF_OTHERS = (
    r"walk(ing)?|ped(estrian)?s?|foot|bi(ke|cycle)s?|bus(es)?|(light_)?rail(way)?|train|tram|"
    r"subway|metro|ferry|funicular|transit|hov\d?\+?|aeroway|(foot|cycle|bike|bridle|bus|walk)"
    r"(way|path)|path|steps|sidewalk|crosswalk|platform|construction|proposed"
)
_OTHERS = re.compile(
    rf"{_WAYS_OF_OTHERS}|pt|trucks?|hgv|freight|taxi|motorcycles?|emergency|shoulder|parking|"
    r"none|[wbt]"
)
_USUAL_LETTERS = set("ctwb")  # AequilibraE's car, transit, walking and bicycle


def uses(cell: Any) -> set[str]:
    """The names in a list of uses."""
    return set() if is_null(cell) else set(re.findall(r"[\w+-]+", str(cell).casefold()))


def is_for_others(road_type: Any) -> bool:
    """Whether a road type, such as "footway", is one that cars may not use."""
    return any(re.fullmatch(_WAYS_OF_OTHERS, name) for name in uses(road_type))


def open_links(
    table: Table, reading: Reading, groups: Mapping[str, set[str]], mode_id: str | None
) -> Table:
    """The rows whose `allowed_uses` or `modes` admit the mode. A blank cell admits all.

    `groups` has the members of each group of uses, and `mode_id` is the mode's letter, if the
    source defines one.
    """
    name = next((name for name in ("allowed_uses", "modes") if name in table), None)
    if name is None:
        return table
    reading.use("mode")
    mode = str(reading.mode or "car")
    letter = mode_id or ("c" if mode == "car" else mode)
    wanted = _names_of(mode.casefold())
    known = set(groups).union(*groups.values(), _CARS, _MOTOR, wanted)

    def is_known(use: str) -> bool:
        return use in known or _OTHERS.fullmatch(use) is not None

    def has_word(cell: Any) -> bool:
        return any(len(use) > 1 and is_known(use) for use in uses(cell))

    filled = [str(cell) for cell in table.columns[name] if not is_null(cell)]
    worded = {cell for cell in set(filled) if has_word(cell)}
    mostly_words = 2 * sum(cell in worded for cell in filled) >= len(filled)

    def has_letters(cell: Any) -> bool:
        """Whether a cell has a letter for each mode, as "ctw" has."""
        if name != "modes" or is_null(cell):
            return False
        letters = re.findall(r"\w", str(cell))
        if mode_id or set(letters) <= _USUAL_LETTERS | {letter}:
            return True
        return not has_word(cell) and not mostly_words and len(set(letters)) == len(letters)

    # The user may name a column of road types, in which an unknown word is an ordinary road.
    of_road_types = re.search(ROAD_TYPE, table.spelt(name).casefold()) is not None
    unknown: dict[str, set[str]] = {}  # by cell

    def admits(cell: Any) -> bool:
        if has_letters(cell):
            return letter in str(cell)
        names = uses(cell)
        while more := set().union(*(groups.get(use, ()) for use in names)) - names:
            names |= more
        # A group that the file defines means its members, whatever its name means elsewhere.
        if not names or mode.casefold() in names or (names - set(groups)) & wanted:
            return True
        odd = {use for use in names if not is_known(use)}
        if of_road_types:
            return bool(odd) and not is_for_others(cell)
        if odd:
            unknown[str(cell)] = odd
        return bool(odd)

    closed = [not admitted for admitted in table.convert(name, admits)]
    column = repr(table.spelt(name))
    if unknown:
        cells = zip(table.rows, table.columns[name], strict=True)
        rows = some_rows([row for row, cell in cells if str(cell) in unknown])
        words = sorted(set().union(*unknown.values()))[:10]
        problem = f"{column} has {words} in {rows}, which no use group defines."
        reading.doubt("uses", f"{problem} Those links are taken as open to {mode}.", table.source)
    if all(closed):
        problem = f"{column} opens no link to {mode!r}: it has {table.columns[name][0]!r}."
        cure = f"Pass mode=, or ignore=[{column}] to dismiss it."
        raise InputError(f"{table.source}: {problem} {cure}")
    return table.without(closed, f"because {column} closes them to {mode}")


def _names_of(mode: str) -> set[str]:
    """The uses that admit a mode."""
    if mode == "car":
        return _CARS | _MOTOR | _ALL
    if mode.startswith("hov"):
        return {mode, "car"} | _MOTOR | _ALL
    if mode in ("truck", "bus"):
        return {mode} | _MOTOR | _ALL
    return {mode} | _ALL
