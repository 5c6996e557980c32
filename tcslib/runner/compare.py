"""Compare a recomputed table with the committed one, cell by cell."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import pandas as pd

RELATIVE, ABSOLUTE = 1e-6, 1e-9
STANDARD_ERRORS = 4  # Of the difference between the two runs.
ERROR_RATIO = 5  # Two standard errors from eight replicates each differ by more once in 2,500.
TOLERANCES = (
    f"Numbers must agree within {RELATIVE:g} of their size plus {ABSOLUTE:g}; sampled ones within "
    f"{STANDARD_ERRORS} standard errors,\nand standard errors within a factor of {ERROR_RATIO}. "
    "Timings are left out. A notebook may state further tolerances."
)

Rules = Mapping[str, Any]  # By column name or glob: "skip", or {"abs": ..., "rel": ...}.
# Another processor rounds differently, which sends a few runs of the genetic algorithm another way.
STRAY = "stray genetic runs"  # A rule of this name has the share of them that may differ, as "rel".
_Row = dict[Any, Any]


class Comparison(NamedTuple):
    differences: list[str]
    not_checked: list[str]  # Rows that were kept from the committed table, for want of data.
    strays: Sequence[str] = ()  # Differences in as few genetic runs as `STRAY` allows.


def compare(committed: pd.DataFrame, new: pd.DataFrame, rules: Rules) -> Comparison:
    """Rows are matched by position, and columns by name."""
    found = Comparison([], [])
    stated = {column: _rule(column, rules) for column in (*committed, *new)}
    stated = {column: rule for column, rule in stated.items() if rule != "skip"}
    for column in list(stated):
        if column not in new or column not in committed:
            found.differences.append(f"column {column} is {'new' if column in new else 'missing'}")
            del stated[column]
    if len(new) != len(committed):
        found.differences.append(f"it has {len(new)} rows, and the committed one {len(committed)}")
        return found
    rows = zip(committed.to_dict("records"), new.to_dict("records"), strict=True)
    strays: list[list[str]] = []
    for number, (old_row, new_row) in enumerate(rows, 1):
        first, value = next(iter(old_row.items()))
        name = f"row {number} ({first} {_text(value)[:40]})"
        if _text(new_row.get("recomputed")) == "False":
            found.not_checked.append(name)
        elif cells := [f"{name}, {cell}" for cell in _cells(old_row, new_row, stated)]:
            if STRAY in rules and old_row.get("method") == "genetic":
                strays.append(cells)
            else:
                found.differences.extend(cells)
    if strays and len(strays) > rules[STRAY]["rel"] * (committed.method == "genetic").sum():
        return found._replace(differences=sum(strays, found.differences))
    return found._replace(strays=sum(strays, []))


def _rule(column: str, rules: Rules) -> Any:
    """The column's own rule, or else that of the first glob that matches."""
    if column == "recomputed" or "seconds" in column.lower():
        return "skip"
    globbed = (rule for glob, rule in rules.items() if fnmatchcase(column, glob))
    return rules.get(column, next(globbed, {}))


def _cells(old: _Row, new: _Row, stated: Rules) -> Iterator[str]:
    for column, rule in stated.items():
        a, b = old[column], new[column]
        if _text(a) == _text(b):
            continue
        both = f"{column}: committed {_text(a)}, recomputed {_text(b)}"
        # A column of mixed kinds is read as text, but an id such as 007 is no measurement.
        is_text = isinstance(a, str) and isinstance(b, str) and not (rule or "." in a and "." in b)
        if is_text or math.isnan(_number(a) + _number(b)):
            yield both
        elif abs(_number(a) - _number(b)) > (allowed := _tolerance(column, rule, old, new)):
            yield f"{both}, tolerance {allowed:.2g}"


def _tolerance(column: str, rule: Mapping[str, float], old: _Row, new: _Row) -> float:
    size = abs(_number(old[column]))
    allowed = [ABSOLUTE + RELATIVE * size, rule.get("abs", 0) + rule.get("rel", 0) * size]
    errors = [_number(row.get(f"{column}_se")) for row in (old, new)]
    allowed.append(STANDARD_ERRORS * math.hypot(*errors))
    if column.endswith("_se"):
        allowed.append((ERROR_RATIO - 1) * min(size, _number(new[column])))
        allowed.append(RELATIVE * abs(_number(old.get(column.removesuffix("_se")))))
    return max(value for value in allowed if not math.isnan(value))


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
