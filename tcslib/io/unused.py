"""Nothing that could change the answer is dropped in silence.

A column that no step has read is judged by the words of its header, which tell its topic, and
then by its values. Settings and files are judged by their names alike. No list of synonyms is
ever complete, so these patterns are broad, and it is the values that keep warnings rare.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..files import as_path, read_bytes
from .access import ROAD_TYPE, is_for_others
from .cells import is_null, is_something, number, word, yes_or_no
from .headers import Layout, header_key, header_words, unit_text, without_side
from .reading import Reading
from .table import Table
from .units import unit

# A column repeats another if it differs by no more than rounding does.
_RELATIVE_ROUNDING = 0.01
_ABSOLUTE_ROUNDING = 0.005
_MEASURE = re.compile(r"\s*([\d.,]+)\s*([a-z/]+)\s*", re.IGNORECASE)  # such as "30 mph"


class Topic(NamedTuple):
    """Something that an unused column may speak of.

    Attributes
    ----------
    what
        Completes "it may hold ...".
    words
        A pattern for the header's words, in lower case with spaces between.
    tells
        Whether a cell could change the answer.
    cure
        How to use the column, whose header stands for ``{header}``.
    column
        The column that it could be read as. If the user has named that one, it stays quiet.
    repeats
        Quantities that are in use. A cell that equals one of them in its row tells nothing.
    kind
        The kind of its unit, if the unit has a size.
    if_varied
        It matters only if its rows differ.
    """

    what: str
    words: str
    tells: Callable[[Any], bool]
    cure: str
    column: str = ""
    repeats: tuple[str, ...] = ()
    kind: str = ""
    if_varied: bool = False


def _none_of(harmless: str) -> Callable[[Any], bool]:
    return lambda cell: word(cell) not in ("", *harmless.split())


def _is_amount(cell: Any) -> bool:
    return bool(_amount(cell, "", ""))


def _use_as(column: str) -> str:
    return f"To use it, pass columns={{{column!r}: {{header}}}}."


_QUIET = (
    r"(?<!vdf )(?<!period )(?<!mode )\b(id|ids|name|names|label|index|key|ref)$"
    r"|geom|wkt|\bshape\b|osmid|width"
    r"|\b(date|stamp|timestamp|created|updated|bike|ped|parking|sidewalk)\b"
)
_AN_HOUR = r"1|(1 ?|per |\w+ ?/ ?)?(h|hr|hour|hourly)|60 ?min|vph"
_BPR_ONLY = "Every link gets the BPR function of b and power."
_INTO_FIXED_COST = "To use it, add it to a column fixed_cost, in units of time."
_CLOSE = "To use it, leave the closed links out, or list each link's modes under allowed_uses."
_BOTH_WAYS = "To use it, write 1, 0 (both ways) or -1 in a column 'direction'."

FUNCTION = Topic(
    "a delay function other than BPR",
    r"\b(function|func|curve)\b(?! (class|cl))|conic|akcelik"
    r"|^(vdf|bpr) ?(type|form|code|id|no|name)?$",
    tells=_none_of("0 bpr"),
    cure=_BPR_ONLY,
)
PERIODS = Topic(
    "several periods",
    r"period|scenario|\b(tod|time day|time of day)$|^(hour|day|year)$",
    tells=_none_of(""),
    cure="Keep the rows and figures of one period.",
    if_varied=True,
)
PERIOD_LENGTHS = Topic(
    "a period other than an hour",
    r"^(num |number of |period )?hours$|^(cap|capacity|demand) (period|hours|units?)$"
    r"|^period length$",
    tells=lambda cell: not re.fullmatch(_AN_HOUR, word(cell)),
    cure="Give capacity and demand for the same period.",
)
TIMES = Topic(
    "travel times",
    r"time|fft|duration|free ?flow$|\b(tt|t 0|minutes|mins)\b",
    tells=is_something,
    cure=_use_as("free_flow_time"),
    column="free_flow_time",
    repeats=("free_flow_time",),
    kind="time",
)
SPEEDS = Topic(
    "other speeds",
    r"^(?!.*(crit|cutoff)).*(speed|\b(spd|ffs|mph|kph|kmh)\b)",
    tells=_is_amount,
    cure=f"If it shows the unit of those in use, pass speed_unit=. {_use_as('free_speed')}",
    column="free_speed",
    repeats=("free_speed",),
    kind="speed",
)
LENGTHS = Topic(
    "other lengths",
    r"length|distance|\b(len|dist)\b",
    tells=_is_amount,
    cure=f"If it shows the unit of those in use, pass length_unit=. {_use_as('length')}",
    column="length",
    repeats=("length",),
    kind="length",
)
TOLLS = Topic(
    "tolls",
    r"toll|\b(fares?|fees?|price|tariff)\b",
    tells=is_something,
    cure="To use it, pass toll_weight=, the time per unit of toll. "
    "If need be, name it as toll in columns=.",
    repeats=("toll",),
)
COSTS = TOLLS._replace(what="costs", words="cost", repeats=("toll", "fixed_cost", "free_flow_time"))
DELAYS = Topic("delays", r"delay|penalt|\bwait", tells=is_something, cure=_INTO_FIXED_COST)
LANES = Topic(
    "numbers of lanes",
    r"^(?!.*cap).*lanes\b|^lane( num| count)?$",
    tells=lambda cell: (number(cell) or 0) > 1,
    cure="To use it, pass capacity_per_lane=True with columns={'lanes': {header}}.",
    column="lanes",
    repeats=("lanes",),
)
SHAPE_FLAGS = Topic(
    "two-way links",  # in GMNS, 1 and -1 only say which way the geometry is drawn
    r"^dir ?flag$",
    tells=_none_of("1 -1"),
    cure=_BOTH_WAYS,
)
ROAD_TYPES = Topic(
    "ways that are not for cars",
    ROAD_TYPE,
    tells=is_for_others,
    cure="To leave those out, pass columns={'allowed_uses': {header}}.",
)
# A header has the first topic that its words match.
LINK_TOPICS = (
    FUNCTION,
    PERIOD_LENGTHS,
    PERIODS,
    Topic(
        "factors on capacity or demand",
        r"factor|multiplier|reduction|\b(phf|plf|pce)\b",
        tells=_none_of("0 1"),
        cure="To use it, work it into the figures that it scales.",
    ),
    DELAYS,
    TIMES,
    SPEEDS,
    LENGTHS,
    TOLLS,
    COSTS,
    Topic(
        "credit charges",
        r"charge|credit|kappa",
        tells=is_something,
        cure=_use_as("charge"),
        column="charge",
        repeats=("charge",),
    ),
    LANES,
    Topic(
        "capacities",
        r"^(?!.*\b(over|ratio)\b).*(capac|cap\b|\bcap(am|pm|hr|e|class)?\b)",
        tells=_is_amount,
        cure=_use_as("capacity"),
        column="capacity",
        repeats=("capacity", "link_capacity", "lane_capacity"),
    ),
    Topic(
        "parameters of the delay function",
        r"vdf|bpr|alpha|beta|gamma|power|exponent|^[ab]$",
        tells=_is_amount,
        cure="To use it, name it as b or power in columns=.",
        repeats=("b", "power"),
    ),
    Topic(
        "traffic that is already on the link",
        r"pre ?load|background|(base|fixed) (vol|flow)",
        tells=is_something,
        cure="No such traffic is modelled.",
    ),
    SHAPE_FLAGS,
    Topic(
        "two-way links",
        r"(two|both|2) ?(way|dir)|bi ?dir|undirected|reversible",
        tells=is_something,
        cure=_BOTH_WAYS,
    ),
    Topic(
        "directions",
        r"direct|one ?way|\bdir\b",
        tells=_none_of("1 ab forward yes y true t"),
        cure=_BOTH_WAYS,
    ),
    Topic(
        "closed links",
        r"closed|closure|banned|blocked|prohibit|restrict|disabled|\bonly$|^(is )?hov$",
        tells=is_something,
        cure=_CLOSE,
    ),
    Topic(
        "links that are closed to cars",
        r"\b(modes?|uses|access|allow|allowed|tsys ?set|t sys set)\b"
        r"|^(is )?(cars?|auto|drive|drivable|motor ?(vehicle|car)|open|active|enabled|status)$",
        tells=_none_of(
            "1 yes y true t all any car auto c open active existing permissive designated"
        ),
        cure=_CLOSE,
    ),
    ROAD_TYPES,
)
DEMAND_TOPICS = (
    PERIOD_LENGTHS,
    PERIODS,
    Topic(
        "several modes or classes of trips",
        r"\b(mode|class|purpose|type|segment)\b",
        tells=_none_of(""),
        cure="All rows are added up as trips by car: keep those that are.",
        if_varied=True,
    ),
    Topic(
        "factors on the trips",
        r"factor|multiplier|weight|expansion|occupancy|\b(pce|pcu)$",
        tells=_none_of("1"),
        cure="To use it, work it into the trips.",
    ),
    Topic(
        "elasticities",
        r"elastic",
        tells=is_something,
        cure="All pairs have the one that elasticity= gives.",
    ),
    Topic(
        "other trips",
        r"^(?!.*(time|cost|dist|length)).*(demand|trip|volume|flow|veh|truck"
        r"|\b(vol|count|total|cars?|autos?|bus|hgv|lgv|hov|sov|am|pm|md|peak)\b)",
        tells=_is_amount,
        cure=f"{_use_as('demand')} To use several, add them up.",
        column="demand",
        repeats=("demand",),
    ),
)
KINDS_OF_TRIPS = Topic(
    "what sets apart the rows of one pair",  # for any header, but only where pairs repeat
    r"^(?!unnamed).",
    tells=_none_of(""),
    cure="Rows of one pair are added up. Keep one period and mode.",
    if_varied=True,
)
NODE_TOPICS = (
    Topic(
        "costs or limits at nodes",
        r"delay|penalt|toll|cost|capac",
        tells=is_something,
        cure="Only links have costs: work it into those that enter the node.",
    ),
    Topic(
        "which nodes routes may cross",
        r"through|thru|centroid|^is (zone|taz)$",
        tells=lambda cell: yes_or_no(cell) is not None,
        cure="To use it, name the closed nodes in no_through=.",
        if_varied=True,
    ),
)

_SETTING = (
    r"time|cost|toll|fare|direct|capac|period|demand|vdf|bpr|delay|function|alpha|beta|power"
    r"|\bmodes?\b|factor|multiplier|scale|weight|\bunits?\b|elastic|thru|through|\b(vot|pce)\b"
)
_SETTINGS_FILE = (
    r"setting|param|movement|segment|toll|timing|vdf|period|capac|\b(tod|turns?)\b"
    r"|(link|mode|agent|demand) ?types?\b"
)
_RESULTS_FILE = r"performance|output|result|summary|\blog\b"


def report_columns(
    table: Table,
    layout: Layout,
    topics: Sequence[Topic],
    reading: Reading,
    moot: Sequence[Topic] = (),
) -> None:
    """Warn, once, of the unread columns of `table` that could change the answer.

    The topics in `moot` cannot change it, given what has been read.
    """
    headers: dict[Topic, list[str]] = {}
    examples: dict[Topic, str] = {}
    misspelt = {}
    for header, cells in table.unread().items():
        topic = topic_of(header, topics)
        if topic is None:
            if name := _misspelling(header, table, layout):
                misspelt[header] = name
        elif topic not in moot and not reading.chose(topic.column):
            position = _telling_row(table, header, cells, topic)
            if position is not None:
                headers.setdefault(topic, []).append(header)
                example = f"{str(cells[position])[:30]!r} in row {table.rows[position]}"
                examples.setdefault(topic, example)

    sentences = []
    for topic, (first, *others) in headers.items():
        sentences.append(f"{first!r} is not used, though it may hold {topic.what}")
        sentences.append(f"({examples[topic]}).")
        if others:
            sentences.append(f"The same goes for {', '.join(map(repr, others))}.")
        both_sides = re.sub(r"(?i)^(ab|ba)[ _]|[ _](ab|ba)$", "", first)
        sentences.append(topic.cure.replace("{header}", repr(both_sides)))
    for header, name in misspelt.items():
        sentences.append(f"Column {header!r} is not read. Is it {name}?")
    if sentences:
        names = [*chain.from_iterable(headers.values()), *misspelt]
        reading.doubt("columns", " ".join([*sentences, _dismissal(names)]), table.source)


def topic_of(header: str, topics: Sequence[Topic]) -> Topic | None:
    """The first of `topics` that a header's words speak of, or else its unit.

    Names, ids and geometry have none.
    """
    words = " ".join(header_words(header))
    if re.search(_QUIET, words):
        return None
    by_words = (topic for topic in topics if re.search(topic.words, words))
    by_unit = (topic for topic in topics if unit(topic.kind, unit_text(topic.kind, header)))
    return next(chain(by_words, by_unit), None)


def _telling_row(table: Table, header: str, cells: Sequence[Any], topic: Topic) -> int | None:
    """The position of the first row whose cell could change the answer."""
    texts = list(map(str, cells))
    distinct = dict(zip(texts, cells, strict=True))
    if topic.if_varied and len(set(map(word, distinct.values()))) < 2:
        return None
    tells = {text: not is_null(cell) and topic.tells(cell) for text, cell in distinct.items()}
    if not any(tells.values()):
        return None

    in_header = unit_text(topic.kind, header)
    amounts = {text: _amount(cell, topic.kind, in_header) for text, cell in distinct.items()}
    own = np.full(len(table.log.rows), np.nan)
    own[table.positions] = np.array([amounts[text] for text in texts], dtype=float)
    repeated = np.zeros(len(own), dtype=bool)
    for name in topic.repeats:
        for positions, values in table.log.values.get(name, ()):
            repeated[positions] |= np.isclose(
                own[positions], values, rtol=_RELATIVE_ROUNDING, atol=_ABSOLUTE_ROUNDING
            )
    telling = np.array([tells[text] for text in texts]) & ~repeated[table.positions]
    return int(telling.argmax()) if telling.any() else None


def _amount(cell: Any, kind: str, in_header: str) -> float | None:
    """A cell's number, times the size of the unit that the cell or else its header gives."""
    measure = _MEASURE.fullmatch(str(cell))
    value = number(measure[1] if measure else cell)
    found = unit(kind, measure[2] if measure else in_header)
    return value * found.size if value and found else value


def _misspelling(header: str, table: Table, layout: Layout) -> str | None:
    """The absent optional column that an unknown header nearly spells."""
    if header not in table.others:
        return None
    present = {*map(without_side, table.columns), *layout.chosen}
    absent = layout.optional.keys() - present - {"modes"}  # "nodes" is no slip for "modes"
    return next(iter(get_close_matches(header_key(header), absent, n=1, cutoff=0.8)), None)


def report_settings(source: str, settings: Mapping[str, Any], reading: Reading) -> None:
    """Warn of unread tags or settings whose names speak of the model and that are not neutral."""
    telling = {}
    for name, value in settings.items():
        words = " ".join(header_words(name))
        speaks = re.search(_SETTING, words) and not re.search(_QUIET, words)
        scales = re.search("multiplier|scale|pce|(demand|time|capacity) factor", words)
        harmless = word(value) in ("bpr", "1" if scales else "0") or is_null(value)
        if not reading.ignores(name) and speaks and not harmless:
            telling[name] = str(value)[:30]
    if telling:
        listed = ", ".join(f"{name!r} ({value})" for name, value in telling.items())
        problem = f"These settings are not used, though they may change the answer: {listed}."
        cure = "Work them into the links or the trips, or give them as arguments."
        reading.doubt("settings", f"{problem} {cure} {_dismissal(list(telling))}", source)


def report_files(folder: Path, read: Iterable[Any], reading: Reading, other_demand: bool) -> None:
    """Warn of a folder's tables and settings that are not among those `read`.

    Files of trips count with `other_demand`, which holds unless the user has chosen the demand.
    """
    pattern = f"{_SETTINGS_FILE}|demand|trips" if other_demand else _SETTINGS_FILE
    opened = {as_path(path).resolve() for path in read if isinstance(path, str | os.PathLike)}
    names = []
    for file in sorted(folder.glob("*")):
        words = " ".join(header_words(file.stem))
        if reading.ignores(file.name) or file.resolve() in opened or not file.is_file():
            continue
        if not re.search(pattern, words) or re.search(_RESULTS_FILE, words):
            continue
        suffix = file.suffix.lower()
        has_rows = suffix == ".csv" and len(read_bytes(file, 2**16).strip().splitlines()) > 1
        if has_rows or suffix in (".yml", ".yaml", ".toml", ".ini", ".omx"):
            names.append(file.name)
    if names:
        problem = (
            f"{', '.join(names)} not read: every turn is open, a link is as in its row, and the "
            "trips are those of one file. Work into those files what should count."
        )
        reading.doubt("files", f"{problem} {_dismissal(names)}", str(folder))


def report_sheets(reading: Reading) -> None:
    """Warn of a workbook's unread sheets, whose titles are judged as the names of files are."""
    for source, title in reading.sheets.items():
        speaks = re.search(_SETTINGS_FILE, " ".join(header_words(title)))
        if speaks and not reading.has_read(source) and not reading.ignores(title):
            problem = f"The sheet {title!r} is not read. Work what should count into the others."
            reading.doubt("sheets", f"{problem} {_dismissal([title])}", source)


def _dismissal(names: list[str]) -> str:
    return f"To dismiss this, pass ignore={names!r}."
