"""One reading of a network: what the user asked for, and the account of what was done."""

import re
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..cautions import warn
from ..errors import InputError, InputWarning
from ..files import Text, read_text
from ..model.ids import as_ids
from .columns import DEMAND, LINKS
from .headers import Layout, header_key, header_text, without_side
from .shape import some_rows
from .table import Table
from .units import Unit, period, unit, unit_names

Part = dict[str, Any]  # some keyword arguments of Network

# Why an argument has changed nothing, if no step has called `Reading.use` for it.
_WHY_IDLE = {
    "toll_weight": "no link has a toll",
    "distance_weight": "no link has a length",
    "encoding": "no text file leaves its encoding open",
    "decimal": "no number was read from text",
    "capacity_per_lane": "the links have no column of lanes to multiply a column 'capacity' by",
    "length_unit": "the links have no lengths",
    "speed_unit": "no time is derived from a speed",
    "time_unit": "no stated time is read, and derived times are in minutes",
    "mode": "the links have no column allowed_uses or modes",
    "mapping": "the demand is no OMX or .aem file",
    "through_centroids": "no node is marked as a centroid or looks like one; no_through= closes "
    "the nodes that you name",
    "columns": "no such column is used",
    "defaults": "no blank cell or absent column needs it",
    "ignore": "no column, tag or file is spelt so",
}
_MULTIPLE = re.compile(r"(?<![\d:])(1[ ,.]?000|000|100)s?\b|thousand|million", re.IGNORECASE)


@dataclass(kw_only=True)
class Reading:
    """The arguments of `read_network` that say how to read, and what the reading finds.

    Attributes
    ----------
    notes
        Subject to sentences, for `Network.notes`.
    centroids
        The nodes that the source marks as centroids.
    connectors
        [link] whether the source calls it a centroid connector, if it has road types.
    periods
        "hour" or "day" for "capacity" and "demand", where their headers say.
    sheets
        The titles of the worksheets that were opened, by their `Table.source`.
    """

    elasticity: float | None = None
    toll_weight: float = 0.0
    distance_weight: float = 0.0
    no_through: Collection[Hashable] = ()
    drop_unreachable: bool = False
    encoding: str | None = None
    decimal: str | None = None
    capacity_per_lane: bool | None = None
    length_unit: str | None = None
    speed_unit: str | None = None
    time_unit: str | None = None
    mode: str | None = None
    matrix: str | None = None
    mapping: str | None = None
    through_centroids: bool | None = None
    columns: Mapping[str, str | None] | None = None
    defaults: Mapping[str, float] | None = None
    ignore: Collection[str] = ()

    notes: dict[str, str] = field(default_factory=dict, init=False)
    centroids: set[Hashable] = field(default_factory=set, init=False)
    connectors: np.ndarray | None = field(default=None, init=False)
    periods: dict[str, str] = field(default_factory=dict, init=False)
    sheets: dict[str, str] = field(default_factory=dict, init=False)
    _used: set[tuple[str, str | None]] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        for name in ("toll_weight", "distance_weight"):
            checks.number(name, getattr(self, name))
        if self.decimal is not None:
            checks.choice("decimal", self.decimal, [".", ","])
        for name in ("capacity_per_lane", "through_centroids"):
            if not isinstance(value := getattr(self, name), bool | np.bool_ | None):
                raise InputError(f"{name} must be True, False or None; got {value!r}.")
        for kind in ("length", "speed", "time"):
            if (text := getattr(self, f"{kind}_unit")) is not None and not unit(kind, text):
                raise InputError(f"{kind}_unit must be one of {unit_names(kind)}; got {text!r}.")
        _check_keys("columns", self.columns, LINKS.required | LINKS.optional | DEMAND.required)
        _check_keys("defaults", self.defaults, LINKS.sided)
        self.defaults = {
            name: checks.number(f"defaults[{name!r}]", value)
            for name, value in (self.defaults or {}).items()
        }
        closed = list(self.no_through) if isinstance(self.no_through, set) else self.no_through
        self.no_through = as_ids("no_through", closed).tolist()
        ignored = [self.ignore] if isinstance(self.ignore, str) else self.ignore
        if not np.iterable(ignored):
            raise InputError(f"ignore must be a list of names; got {ignored!r}.")
        self.ignore = list(map(header_text, ignored))

    def unit(self, kind: str) -> Unit | None:
        """The unit of length, speed or time that an argument gives."""
        return unit(kind, getattr(self, f"{kind}_unit"))

    def layout(self, layout: Layout = LINKS) -> Layout:
        """`layout` with the user's own headers, defaults and dismissals."""
        names = layout.required | layout.optional
        chosen = {name: own for name, own in (self.columns or {}).items() if name in names}
        return replace(layout, chosen=chosen, filled=self.defaults or {}, ignored=self.ignore)

    def chose(self, name: str) -> bool:
        """Whether the user has named a header for a column, or has left the column out."""
        return name in (self.columns or {})

    def has_default(self, name: str) -> bool:
        """Whether the user gives a default for a column."""
        return name in (self.defaults or {})

    def default(self, name: str, table: Table) -> float | None:
        """The user's value for the blank cells of a column of `table`."""
        if self.has_default(name) and table.blank(name).any():
            self.use("defaults", name)
        return (self.defaults or {}).get(name)

    def ignores(self, name: str) -> bool:
        """Whether the user dismisses this column, tag or file."""
        self.use("ignore", name)
        return name in self.ignore

    def text(self, path: Path) -> Text:
        """A text file, decoded."""
        text = read_text(path, self.encoding)
        self.use("decimal")
        if not text.marked:
            self.use("encoding")
        return text

    def use(self, argument: str, entry: str | None = None) -> None:
        """Record that an argument, or one entry of it, has had its say."""
        self._used.add((argument, entry))

    def has_read(self, source: str) -> bool:
        """Whether a table with this `Table.source` has been read."""
        return ("sheet", source) in self._used

    def report_idle_arguments(self) -> None:
        """Warn, once, of all arguments that were given and have changed nothing."""
        sentences = []
        for name, why in _WHY_IDLE.items():
            value = getattr(self, name)
            idle: Any
            if isinstance(value, Mapping):
                idle = {key: value[key] for key in value if (name, key) not in self._used} or None
            elif isinstance(value, list):
                idle = [entry for entry in value if (name, entry) not in self._used] or None
            else:
                unset = value == getattr(Reading, name)
                idle = None if unset or (name, None) in self._used else value
            if idle is not None:
                sentences.append(f"{name}={idle!r} changes nothing, since {why}.")
        if sentences:
            self.doubt("arguments", " ".join(sentences))

    def note(self, subject: str, sentence: str) -> None:
        """Add to what `Network.summary` says of `subject`."""
        said = self.notes.get(subject, "")
        if sentence not in said:
            self.notes[subject] = f"{said} {sentence}".strip()

    def doubt(self, subject: str, sentence: str, source: str = "") -> None:
        """Warn, and keep the warning in the notes. Notes name no path, so that they travel."""
        if sentence not in self.notes.get(f"check {subject}", ""):
            warn(f"{source}: {sentence}" if source else sentence, InputWarning)
        self.note(f"check {subject}", sentence)

    def account(self, what: str, table: Table) -> None:
        """Say what became of each column and row of a table that has been read."""
        self._used.add(("sheet", table.source))
        log = table.log
        used, ignored = [], []
        for header in filter(header_key, table.header):
            if header not in log.used:
                ignored.append(repr(header))
            elif header == log.used[header]:
                used.append(repr(header))
            else:
                used.append(f"{header!r} as {log.used[header]}")
        self.note(f"{what}: rows", f"{len(table.rows):,} read.")
        for sentence in log.remarks:
            self.note(f"{what}: rows", sentence)
        self.note(f"{what}: columns used", ", ".join(used) + ".")
        if ignored:
            self.note(f"{what}: columns ignored", ", ".join(ignored) + ".")
        for default, rows in log.blanks.items():
            where = some_rows(list(rows))
            sentence = f"{default.header!r} is blank in {where}, and taken as {default.value}."
            self.note(f"{what}: defaults", sentence)
            if default.doubtful:
                warn(f"{table.source}: {sentence} If that is wrong, fill it in.", InputWarning)
        self._account_for_headers(table)

    def _account_for_headers(self, table: Table) -> None:
        """Record the arguments that the headers call for, and what their units say."""
        for header in table.header:
            self.use("ignore", header)
            meaning = LINKS.meaning(header)
            if meaning and (self.columns or {}).get(meaning.name, "") is None:
                self.use("columns", meaning.name)
        for column, text in table.units.items():
            header = table.spelt(column)
            name = without_side(column)
            if header not in table.log.used:
                continue
            self.use("columns", name)
            if found := period(text):
                self.periods["demand" if name == "demand" else "capacity"] = found
            if _MULTIPLE.search(text):
                problem = f"{header!r} is read as it stands, though its unit is a multiple."
                self.doubt("units", f"{problem} Multiply it out.", table.source)


def _check_keys(name: str, given: Any, known: Collection[str]) -> None:
    if not isinstance(given or {}, Mapping):
        raise InputError(f"{name} must be a dict; got {given!r}.")
    for key in given or {}:
        checks.choice(f"A key of {name}", key, list(known))
