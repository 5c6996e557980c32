"""Compare a recomputed table with the saved one, cell by cell."""

import math
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import pandas as pd

RELATIVE = 1e-6
ABSOLUTE = 1e-9
STANDARD_ERRORS = 4  # Of the saved figure: a new run's own error never widens its tolerance.
ERROR_RATIO = 5  # Two standard errors from eight replicates each differ by more once in 2,500.

Rules = Mapping[str, Any]  # By column name or glob: "skip", or {"abs": ..., "rel": ...}.
_Row = Mapping[Any, Any]


class Comparison(NamedTuple):
    """What was found of one table."""

    differences: list[str]
    not_checked: list[str]  # Rows whose data are absent.

    def report(self, name: str) -> str:
        """A line for the table, and one for each finding."""
        lines = [f"  {name} {'DIFFERS' if self.differences else 'agrees'}", *self.differences]
        lines += [f"{row} is not checked, for want of its data" for row in self.not_checked]
        return "\n    ".join(lines)


def compare(saved: pd.DataFrame, new: pd.DataFrame, rules: Rules, rerun: bool = True) -> Comparison:
    """Rows are matched by position, and columns by name.

    In a `rerun`, a column ``x`` may move within its committed standard error, ``x_se``. A table
    that was only derived again has nothing sampled anew.
    """
    kind = "committed" if rerun else "saved"
    found = Comparison([], [])
    found.differences.extend(f"column {column} is missing" for column in saved if column not in new)
    found.differences.extend(f"column {column} is new" for column in new if column not in saved)
    if len(new) != len(saved):
        found.differences.append(f"it has {len(new)} rows, and the {kind} one {len(saved)}")
        return found

    stated = {column: _rule(str(column), rules) for column in saved if column in new}
    stated = {column: rule for column, rule in stated.items() if rule != "skip"}
    rows = zip(saved.to_dict("records"), new.to_dict("records"), strict=True)
    for number, (old_row, new_row) in enumerate(rows, 1):
        name = row_name(number, old_row)
        if _text(new_row.get("recomputed")) == "False":
            found.not_checked.append(name)
            continue
        for column, rule in stated.items():
            old_cell = old_row[column]
            tolerance = rule.get("abs", 0) + rule.get("rel", 0) * _size(old_cell)
            if rerun:
                tolerance = max(tolerance, _sampling_tolerance(str(column), old_row, new_row))
            cells = difference(str(column), old_cell, new_row[column], tolerance, kind)
            found.differences.extend(f"{name}, {cell}" for cell in cells)
    return found


def difference(
    column: str, saved: Any, new: Any, tolerance: float, kind: str = "saved"
) -> list[str]:
    """A sentence if two cells differ by more than `tolerance` and rounding, and otherwise none."""
    if _text(saved) == _text(new):
        return []
    both = f"{column}: {kind} {_text(saved)}, recomputed {_text(new)}"
    # A column of mixed kinds is read as text, but an id such as 007 is no measurement.
    is_text = isinstance(saved, str) and isinstance(new, str)
    if is_text and not (tolerance or ("." in saved and "." in new)):
        return [both]
    distance = abs(_number(saved) - _number(new))
    if math.isnan(distance):
        return [both]
    allowed = max(ABSOLUTE + RELATIVE * _size(saved), tolerance)
    return [f"{both}, tolerance {allowed:.2g}"] if distance > allowed else []


def row_name(number: int, row: _Row) -> str:
    """The row's number, from 1, and its first cell."""
    column, value = next(iter(row.items()))
    return f"row {number} ({column} {_text(value)[:40]})"


def _rule(column: str, rules: Rules) -> Any:
    """The column's own rule, or else that of the first glob that matches."""
    if column.endswith("converged"):  # No rule can excuse it.
        return {}
    if column == "recomputed" or "seconds" in column.lower():
        return "skip"
    globbed = (rule for glob, rule in rules.items() if fnmatchcase(column, glob))
    return rules.get(column, next(globbed, {}))


def _sampling_tolerance(column: str, saved: _Row, new: _Row) -> float:
    if column.endswith("_se"):
        smaller = min(_size(saved[column]), _size(new[column]))
        figure = _size(saved.get(column.removesuffix("_se")))
        return max((ERROR_RATIO - 1) * smaller, RELATIVE * figure)
    return STANDARD_ERRORS * _size(saved.get(f"{column}_se"))


def _size(value: Any) -> float:
    """The magnitude of a finite number, and zero for anything else."""
    number = _number(value)
    return 0.0 if math.isnan(number) else abs(number)


def _number(value: Any) -> float:
    """`value` if it is a finite number, and otherwise NaN."""
    try:
        number = float(str(value))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _text(value: Any) -> str:
    if pd.isna(value):
        return "blank"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
