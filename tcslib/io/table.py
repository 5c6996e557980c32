"""Cells turned into ids and numbers, with errors that name the file, row and column."""

import math
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..errors import InputError
from ..model.ids import as_id, id_array
from .columns import Layout, is_total

Row = tuple[Any, Sequence[Any]]  # the number or label that the user sees, and the cells


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group} '’\xa0\u202f\u2009]\d{{3}})+"
    return re.compile(rf"([+-]?(?:{whole}))(?:[{decimal}](\d*))?([eE][+-]?\d+)?", re.ASCII)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_ID_COLUMNS = {"from", "to", "origin", "destination", "node", "link_id"}
_ID_COLUMNS |= {"from_node_id", "to_node_id", "node_id", "zone_id"}
_YES_NO = {"1": True, "true": True, "t": True, "yes": True, "y": True}
_YES_NO |= {"0": False, "false": False, "f": False, "no": False, "n": False}


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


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
    return any(map(is_total, cells)) and any(i >= len(cells) or is_blank(cells[i]) for i in ends)


def _is_units_row(cells: Sequence[Any], ends: list[int]) -> bool:
    no_ids = all(i >= len(cells) or is_blank(cells[i]) for i in ends)
    return no_ids and all(is_blank(cell) or not readings(cell) for cell in cells)


@dataclass
class Table:
    """Named columns of raw cells."""

    source: str
    rows: Sequence[Any]
    columns: dict[str, Sequence[Any]]
    decimal: str | None = None  # the decimal mark, if the user or the format fixes it
    usual_decimal: str | None = "."  # what to assume of 1.200 if no other cell tells
    guessed_encoding: bool = False

    @classmethod
    def from_rows(
        cls, source: str, header: Sequence[Any], rows: list[Row], layout: Layout, **options: Any
    ) -> "Table":
        """Pick the columns of `layout` from `rows`."""
        if not layout.fits(header):
            raise layout.complaint(source, header)
        for cell, name in layout.near_misses(header):
            warnings.warn(f"{source}: column {cell!r} is not read. Is it {name}?", stacklevel=2)
        found = layout.match(header)
        ends = [found[name][0] for name in layout.required if name in _ID_COLUMNS]
        if rows and ends and _is_sum_row(rows[-1][1], ends):
            rows = rows[:-1]
        if rows and ends and _is_units_row(rows[0][1], ends):
            rows = rows[1:]
        columns: dict[str, Sequence[Any]] = {}
        for name, (i, *others) in found.items():
            if others:
                raise InputError(
                    f"{source}: columns {header[i]!r} and {header[others[0]]!r} could both be "
                    f"{name}. Name only one of them {name}."
                )
            cells = [row[i] if i < len(row) else "" for _, row in rows]
            if name in layout.required or not all(map(is_blank, cells)):
                columns[name] = cells
        return cls(source, [label for label, _ in rows], columns, **options)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def where(self, keep: Sequence[bool]) -> "Table":
        """Some of the rows."""
        columns = {name: list(compress(cells, keep)) for name, cells in self.columns.items()}
        return replace(self, rows=list(compress(self.rows, keep)), columns=dict(columns))

    def refuse(self, position: int, problem: str) -> NoReturn:
        """Raise an error about one row."""
        raise InputError(f"{self.source}, row {self.rows[position]}: {problem}.") from None

    def ids(self, name: str) -> np.ndarray:
        """A column of ids."""
        ids = self._convert(name, as_id)
        if self.guessed_encoding and (odd := [i for i in ids if not str(i).isascii()]):
            self.guessed_encoding = False
            warnings.warn(
                f"{self.source} is not UTF-8 and was read as Windows-1252, which gives the id "
                f"{odd[0]!r}. If that is wrong, pass encoding= or save the file as UTF-8.",
                stacklevel=2,
            )
        return id_array(ids)

    def numbers(self, name: str, blank: float | None = None, signed: bool = False) -> np.ndarray:
        """A column of finite numbers. Empty cells, or an absent column, are `blank` if given."""

        def convert(cell: Any) -> float:
            if is_blank(cell):
                if blank is None:
                    raise InputError("is empty; fill in a number")
                return blank
            value = self._number(cell)
            if value < 0 and not signed:
                raise InputError(f"is {cell}; give zero or more")
            return value + 0.0  # -0.0 becomes 0.0

        return np.array(self._convert(name, convert), dtype=np.float64)

    def flags(self, name: str, blank: bool) -> np.ndarray:
        """A column of yes and no. Empty cells, or an absent column, are `blank`."""

        def convert(cell: Any) -> bool:
            flag = blank if is_blank(cell) else _YES_NO.get(str(as_id(cell)).casefold())
            if flag is None:
                raise InputError(f"is {cell!r}; give 1 or TRUE, 0 or FALSE")
            return flag

        return np.array(self._convert(name, convert), dtype=bool)

    def _convert(self, name: str, convert: Callable[[Any], Any]) -> list[Any]:
        values: list[Any] = []
        known: dict[str, Any] = {}
        try:
            for cell in self.columns.get(name, [""] * len(self.rows)):
                if isinstance(cell, str) and cell not in known:
                    known[cell] = convert(cell)
                values.append(known[cell] if isinstance(cell, str) else convert(cell))
        except InputError as error:
            self.refuse(len(values), f"{name} {error}")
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
        marks = self._marks_in_use
        if len(marks) == 1:
            return found[next(iter(marks))]
        if not marks and self.usual_decimal and self.usual_decimal in cell:
            return found[self.usual_decimal]
        raise InputError(
            f"is {cell!r}, which may mean {found['.']:g} or {found[',']:g}; pass decimal='.' or "
            "decimal=',', or save the numbers without thousands separators"
        )

    @cached_property
    def _marks_in_use(self) -> set[str]:
        """The decimal marks of the cells that can be read in only one way."""
        columns = [column for name, column in self.columns.items() if name not in _ID_COLUMNS]
        cells = {cell for column in columns for cell in column if isinstance(cell, str)}
        return {mark for found in map(readings, cells) if len(found) == 1 for mark in found}
