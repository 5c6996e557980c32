"""Cells turned into ids and numbers, with errors that name the file, row and column."""

import math
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..errors import InputError, InputWarning
from ..model.ids import as_id, id_array, is_margin
from .columns import Layout

Row = tuple[Any, Sequence[Any]]  # the number or label that the user sees, and the cells


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group} '’\xa0\u202f\u2009]\d{{3}})+"
    return re.compile(rf"([+-]?(?:{whole}))(?:[{decimal}](\d*))?([eE][+-]?\d+)?", re.ASCII)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_ID_COLUMNS = {"from", "to", "origin", "destination", "node", "link_id", "zone_id"}
YES_NO = {"1": True, "true": True, "t": True, "yes": True, "y": True}
YES_NO |= {"0": False, "false": False, "f": False, "no": False, "n": False}
_NULLS = {"nan", "null", "none", "na", "n/a", "<na>"}
_SHEET_ERROR = re.compile(r"#(N/[AD]|NV|[A-ZÄÖÜ¡¿_]{3,}(/0)?[!?])|Err:\d{3}")


class Formula(str):
    """The text of a spreadsheet formula whose value was never computed."""


def warn(message: str) -> None:
    """An `InputWarning` that points at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("tcslib."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def some_rows(rows: Sequence[Any]) -> str:
    """How many rows, and the first few."""
    listed = ", ".join(map(str, rows[:5])) + ", ..." * (len(rows) > 5)
    return f"1 row (row {listed})" if len(rows) == 1 else f"{len(rows):,} rows (rows {listed})"


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    return not cell.strip() if isinstance(cell, str) else cell is None or pd.isna(cell) is True


def is_null(cell: Any) -> bool:
    """Whether an optional cell holds nothing, or a database's word for nothing."""
    return is_blank(cell) or (isinstance(cell, str) and cell.strip().casefold() in _NULLS)


def cell_id(cell: Any) -> int | str:
    """The id in a cell. The error's message completes "the id ..."."""
    if isinstance(cell, str) and _SHEET_ERROR.fullmatch(cell.strip()):
        raise InputError(f"is {cell}, a spreadsheet's error; mend the formula behind it")
    return as_id(cell)


def word(cell: Any) -> str:
    """A cell that holds a code, in one spelling: 1, 1.0 and "1" are "1"."""
    return "" if is_null(cell) else str(as_id(cell)).casefold().replace("\u2212", "-")


def readings(cell: Any) -> dict[str, float]:
    """The number in a cell, under each decimal mark that makes it one."""
    text = str(cell).strip().replace("\u2212", "-")
    if not isinstance(cell, str) or text.isascii() and text.isdigit():
        try:
            return dict.fromkeys(_NUMBERS, float(text))
        except ValueError:
            return {}
    found = {}
    for mark, pattern in _NUMBERS.items():
        if (match := pattern.fullmatch(text)) and (match[1].strip("+-") or match[2]):
            whole = re.sub(r"[^\d+-]", "", match[1])
            found[mark] = float(f"{whole}.{match[2] or 0}{match[3] or ''}")
    return found


def _is_sum_row(cells: Sequence[Any], ends: list[int]) -> bool:
    return any(map(is_margin, cells)) and any(i >= len(cells) or is_blank(cells[i]) for i in ends)


def _is_units_row(cells: Sequence[Any], ends: list[int]) -> bool:
    no_ids = all(i >= len(cells) or is_blank(cells[i]) for i in ends)
    return no_ids and all(is_blank(cell) or not readings(cell) for cell in cells)


@dataclass
class Log:
    """What has been made of a table. Its parts write to the same log."""

    cells: list[Sequence[Any]] = field(default_factory=list)  # all columns that may hold numbers
    used: dict[str, str] = field(default_factory=dict)  # header -> name
    blanks: dict[tuple[str, str, bool], dict[Any, None]] = field(default_factory=dict)  # -> rows
    remarks: list[str] = field(default_factory=list)  # on rows

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks of the cells that can be read in only one way."""
        cells = {cell for column in self.cells for cell in column if isinstance(cell, str)}
        return {mark for found in map(readings, cells) if len(found) == 1 for mark in found}


@dataclass
class Table:
    """Named columns of raw cells."""

    source: str
    rows: Sequence[Any]
    columns: dict[str, Sequence[Any]]
    decimal: str | None = None  # the decimal mark, if the user or the format fixes it
    usual_decimal: str | None = "."  # what to assume of 1.200 if no other cell tells
    guessed_encoding: bool = False
    header: Sequence[Any] = ()
    headers: dict[str, list[str]] = field(default_factory=dict)  # that may be each column
    others: dict[str, Sequence[Any]] = field(default_factory=dict)  # filled, but of no known name
    log: Log = field(default_factory=Log)

    def __post_init__(self) -> None:
        if not self.log.cells:
            self.log.cells = [c for name, c in self.columns.items() if name not in _ID_COLUMNS]

    @classmethod
    def from_rows(
        cls, source: str, header: Sequence[Any], rows: list[Row], layout: Layout, **options: Any
    ) -> "Table":
        """Pick the columns of `layout` from `rows`."""
        if not layout.fits(header):
            raise layout.complaint(source, header)
        for cell, name in layout.near_misses(header):
            warn(f"{source}: column {cell!r} is not read. Is it {name}?")
        found, log = layout.match(header), Log()
        for name, chosen in layout.chosen.items():
            if chosen is not None and not {name, f"{name}_ab", f"{name}_ba"} & set(found):
                raise InputError(f"{source} has no column {chosen!r}, which columns= names.")
        ends = [found[name][0] for name in layout.required if name in _ID_COLUMNS]
        at = found.get("link_id", [len(header)])[0]
        if len(rows) > 1 and any(map(is_margin, rows[-1][1][at : at + 1])):
            rows = [
                *rows[:-1],
                (rows[-1][0], [""] * len(header) + ["Total"]),
            ]  # even if it sums the node ids too
        for place, kind, test in ((-1, "totals", _is_sum_row), (0, "units", _is_units_row)):
            if rows and ends and test(rows[place][1], ends):
                log.remarks.append(f"Row {rows[place][0]} holds {kind} and is skipped.")
                rows = rows[:-1] if place else rows[1:]
        cells = [[row[i] if i < len(row) else "" for _, row in rows] for i in range(len(header))]
        names = [str(cell).strip() for cell in header]
        # A column with nothing in it gives way to a synonym that has something.
        filled = {i for i, column in enumerate(cells) if not all(map(is_blank, column))}
        empty = set(range(len(header))) - filled - set(ends)
        second = layout.match(["" if i in empty else cell for i, cell in enumerate(header)])
        found |= {name: at for name, at in second.items() if empty >= {*found.get(name, ())}}
        known = {i for places in found.values() for i in places}
        return cls(
            source,
            [label for label, _ in rows],
            {name: cells[places[0]] for name, places in found.items()},
            header=header,
            headers={name: [names[i] for i in places] for name, places in found.items()},
            others={names[i]: cells[i] for i in sorted(filled - known)},
            log=log,
            **options,
        )

    def __contains__(self, name: str) -> bool:
        """Whether the column is there and has something in it."""
        return not all(map(is_null, self.columns.get(name, ())))

    def spelt(self, name: str) -> str:
        """A column's name as the file spells it."""
        return self.headers.get(name, [name])[0]

    def where(self, keep: Any) -> "Table":
        """Some of the rows."""
        columns = {name: list(compress(cells, keep)) for name, cells in self.columns.items()}
        return replace(self, rows=list(compress(self.rows, keep)), columns=dict(columns))

    def without(self, drop: Any, why: str) -> "Table":
        """The other rows; the log counts those that are left out."""
        if not any(drop):
            return self
        self.log.remarks.append(f"Left out {why}: {some_rows(list(compress(self.rows, drop)))}.")
        return self.where([not dropped for dropped in drop])

    def blank(self, name: str) -> np.ndarray:
        """Which rows have nothing in a column."""
        cells = self.columns.get(name, [""] * len(self.rows))
        return np.array([is_null(cell) for cell in cells], dtype=bool)

    def zero(self, name: str) -> np.ndarray:
        """Which rows have 0 in a column, whatever the other rows hold."""
        cells = self.columns.get(name, [""] * len(self.rows))
        return np.array([0 in readings(cell).values() for cell in cells], dtype=bool)

    def count_blanks(self, name: str, value: Any, doubtful: bool = True) -> None:
        """Log that the blank cells of a column are taken as `value`."""
        if name in self.columns and (rows := list(compress(self.rows, self.blank(name)))):
            key = self.spelt(name), str(value), doubtful
            self.log.blanks.setdefault(key, {}).update(dict.fromkeys(rows))

    def refuse(self, position: int, problem: str) -> NoReturn:
        """Raise an error about one row."""
        raise InputError(f"{self.source}, row {self.rows[position]}: {problem}.") from None

    def ids(self, name: str) -> np.ndarray:
        """A column of ids."""
        ids = self.convert(name, cell_id)
        if self.guessed_encoding and (odd := [i for i in ids if not str(i).isascii()]):
            self.guessed_encoding = False
            warn(
                f"{self.source} is not UTF-8 and was read as Windows-1252, which gives the id "
                f"{odd[0]!r}. If that is wrong, pass encoding= or save the file as UTF-8."
            )
        return id_array(ids)

    def numbers(self, name: str, blank: float | None = None, signed: bool = False) -> np.ndarray:
        """A column of finite numbers. Empty cells, or an absent column, are `blank` if given."""

        def convert(cell: Any) -> float:
            if is_blank(cell) or (blank is not None and is_null(cell)):
                if blank is None:
                    raise InputError("is empty; fill in a number")
                return blank
            value = self._number(cell)
            if value < 0 and not signed:
                raise InputError(f"is {cell}; give zero or more")
            return value + 0.0  # -0.0 becomes 0.0

        return np.array(self.convert(name, convert), dtype=np.float64)

    def flags(self, name: str, blank: bool) -> np.ndarray:
        """A column of yes and no. Empty cells, or an absent column, are `blank`."""

        def convert(cell: Any) -> bool:
            flag = blank if is_null(cell) else YES_NO.get(word(cell))
            if flag is None:
                raise InputError(f"is {cell!r}; give 1 or TRUE, 0 or FALSE")
            return flag

        return np.array(self.convert(name, convert), dtype=bool)

    def convert(self, name: str, convert: Callable[[Any], Any]) -> list[Any]:
        """Each cell of a column through `convert`, whose errors complete "the column ..."."""
        if len(rivals := self.headers.get(name, [])) > 1:
            raise InputError(
                f"{self.source}: columns {rivals[0]!r} and {rivals[1]!r} could both be "
                f"{name}. Name only one of them {name}."
            )
        values: list[Any] = []
        known: dict[str, Any] = {}
        try:
            for cell in self.columns.get(name, [""] * len(self.rows)):
                if isinstance(cell, Formula):
                    raise InputError(
                        f"is {str(cell)[:50]!r}, a formula with no stored value; open the workbook "
                        "in a spreadsheet program, recalculate and save it"
                    )
                if isinstance(cell, str) and cell not in known:
                    known[cell] = convert(cell)
                values.append(known[cell] if isinstance(cell, str) else convert(cell))
        except InputError as error:
            self.refuse(len(values), f"{self.spelt(name)} {error}")
        if name in self.columns:
            self.log.used[self.spelt(name)] = name
        return values

    def _number(self, cell: Any) -> float:
        found = readings(cell)
        values = set(found.values())
        if self.decimal:
            values = {found[self.decimal]} if self.decimal in found else set()
        if not values or not all(map(math.isfinite, values)):
            mark = f" with {self.decimal!r} as its decimal mark" if found and not values else ""
            raise InputError(f"is {str(cell)[:50]!r}; give a finite number{mark}")
        if len(values) == 1:
            return values.pop()
        marks = self.log.decimal_marks
        if len(marks) == 1:
            return found[next(iter(marks))]
        if not marks and self.usual_decimal and self.usual_decimal in cell:
            return found[self.usual_decimal]
        raise InputError(
            f"is {cell!r}, which may mean {found['.']:g} or {found[',']:g}; pass decimal='.' or "
            "decimal=',', or save the numbers without thousands separators"
        )
