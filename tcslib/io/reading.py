"""One reading of a network: what the user asked for, and the account of what was done."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from .columns import LINKS, Layout, header_key
from .table import Table, some_rows, warn
from .units import Unit, unit, unit_names

Part = dict[str, Any]  # some keyword arguments of Network


@dataclass
class Reading:
    """The options are those of `read_network`."""

    toll_weight: float = 0.0
    distance_weight: float = 0.0
    encoding: str | None = None
    decimal: str | None = None
    capacity_per_lane: bool | None = None
    length_unit: str | None = None
    speed_unit: str | None = None
    time_unit: str | None = None
    mode: str | None = None
    matrix: str | None = None
    through_centroids: bool | None = None
    columns: Mapping[str, str | None] | None = None
    defaults: Mapping[str, float] | None = None
    notes: dict[str, str] = field(default_factory=dict, init=False)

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
        for name, known in (
            ("columns", LINKS.required | LINKS.optional),
            ("defaults", LINKS.sided),
        ):
            if not isinstance(given := getattr(self, name) or {}, Mapping):
                raise InputError(f"{name} must be a dict; got {given!r}.")
            for key in given:
                checks.choice(f"A key of {name}", key, list(known))
        self.defaults = {
            name: checks.number(f"defaults[{name!r}]", value)
            for name, value in (self.defaults or {}).items()
        }

    def unit(self, kind: str) -> Unit | None:
        """The unit of length, speed or time that an argument gives."""
        return unit(kind, getattr(self, f"{kind}_unit"))

    def layout(self, links: Layout = LINKS) -> Layout:
        """The columns of links, with the user's own names and defaults."""
        return replace(links, chosen=self.columns or {}, filled=self.defaults or {})

    def note(self, subject: str, sentence: str) -> None:
        """Add to what `Network.summary` says of `subject`."""
        if sentence not in (said := self.notes.get(subject, "")):
            self.notes[subject] = f"{said} {sentence}".strip()

    def doubt(self, subject: str, sentence: str, source: str = "") -> None:
        """Warn, and keep the warning in the notes. Notes name no path, so that they travel."""
        if sentence not in self.notes.get(f"check {subject}", ""):
            warn(f"{source}: {sentence}" if source else sentence)
        self.note(f"check {subject}", sentence)

    def account(self, what: str, table: Table) -> None:
        """Say what became of each column and row of a table that has been read."""
        log = table.log
        names = [str(cell).strip() for cell in table.header if header_key(cell)]
        used = [
            repr(name) + f" as {log.used[name]}" * (name != log.used[name])
            for name in names
            if name in log.used
        ]
        self.note(f"{what}: rows", f"{len(table.rows):,} read.")
        for sentence in log.remarks:
            self.note(f"{what}: rows", sentence)
        self.note(f"{what}: columns used", ", ".join(used) + ".")
        if ignored := [repr(name) for name in names if name not in log.used]:
            self.note(f"{what}: columns ignored", ", ".join(ignored) + ".")
        for (name, value, doubtful), rows in log.blanks.items():
            sentence = f"{name!r} is blank in {some_rows(list(rows))}, and taken as {value}."
            self.note(f"{what}: defaults", sentence)
            if doubtful:
                warn(f"{table.source}: {sentence} If that is wrong, fill it in.")
