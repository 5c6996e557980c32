"""The file ``NAME.schemes.json``, which holds the scheme behind each row of the table ``NAME.csv``.

A table in memory carries its schemes in a column of `SchemeRecord`, named ``scheme``. A row with
several has a column for each: ``no_gap_scheme`` is behind the columns that begin ``no_gap_``.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..errors import InputError
from ..files import read_text

FORMAT = "tcslib schemes"
VERSION = 1
SUFFIX = ".schemes.json"

# The columns that follow from a scheme's equilibrium. Each may have a standard error, in ``_se``.
FIGURES = (
    "recommended_price",
    "price",
    "price_gap",
    "economic_benefit",
    "traded_credits",
    "traded_value",
    "gain_share",
    "objective",
    "optimal_benefit",
    "floored_share",
    "floored",
)


@dataclass(frozen=True, repr=False)
class SchemeRecord:
    """A scheme, with all that is needed to solve it again, in JSON's own types."""

    network: dict[str, Any]  # Its name, and never its data.
    perception: dict[str, Any]
    credits: float
    recommended_price: float
    charges: list[float]  # [link]
    charges_per_length: list[float] | None  # [link], times the link's length and added to `charges`
    draws: int | None
    seed: int
    tol: float
    # The search. A scheme that was given, and not designed for this problem, has no method.
    method: str | None
    weight: float | None
    max_gap: float | None
    max_charge: float | None
    max_price: float
    # What was found.
    converged: bool
    price: float
    objective: float
    standard_error: dict[str, float]

    def __hash__(self) -> int:
        return hash(json.dumps([self.credits, self.recommended_price, self.charges]))

    def __repr__(self) -> str:
        return f"<scheme on {self.network['name']}>"


class SavedRow(NamedTuple):
    """What the file holds of one row."""

    labels: dict[str, Any]  # The row's cells that are not figures, which say which row it is.
    schemes: dict[str, SchemeRecord]  # By the name of their column.


def scheme_columns(table: pd.DataFrame) -> list[Any]:
    """The labels of the columns that hold schemes."""
    return [
        label
        for label, values in table.items()
        if any(isinstance(value, SchemeRecord) for value in values)
    ]


def figure_columns(scheme_column: str) -> dict[str, str]:
    """For each figure of the schemes in `scheme_column`, the name of its column."""
    prefix = scheme_column.removesuffix("scheme")
    return {figure: prefix + figure for figure in FIGURES}


def result_columns(scheme_columns: Iterable[str]) -> set[str]:
    """The names of all the figures of some columns of schemes, and of their standard errors."""
    names = {name for column in scheme_columns for name in figure_columns(column).values()}
    return names | {f"{name}_se" for name in names}


def as_text(table: pd.DataFrame) -> str:
    """The file for `table`. Each field has a line of its own, so that a diff shows what changed."""
    columns = scheme_columns(table)
    not_labels = result_columns(columns) | set(columns)
    rows = []
    for number, cells in enumerate(table.to_dict("records"), 1):
        labels = {
            name: None if pd.isna(value) else value
            for name, value in cells.items()
            if name not in not_labels
        }
        lines = [_field("row", number), _field("labels", labels)]
        for column in columns:
            if isinstance(cells[column], SchemeRecord):
                fields = [_field(key, value) for key, value in asdict(cells[column]).items()]
                lines.append(f"{json.dumps(column)}: {_block(fields, '{}')}")
        rows.append(_block(lines, "{}"))
    top = [_field("format", FORMAT), _field("version", VERSION), f'"rows": {_block(rows, "[]")}']
    return _block(top, "{}") + "\n"


def read_rows(path: Path) -> list[SavedRow]:
    """The rows that `as_text` wrote. Raises `InputError` for any other file."""
    text = read_text(path).content
    try:
        content = json.loads(text)
        if content["format"] != FORMAT:
            raise ValueError(f"its format is {content['format']!r}")
        if content["version"] == VERSION:
            return [_saved_row(row) for row in content["rows"]]
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged ({reason}). Run its notebook again.") from None
    raise InputError(
        f"{path} is in version {content['version']!r} of the format, and this tcslib reads version "
        f"{VERSION}. Upgrade tcslib."
    )


def _saved_row(row: dict[str, Any]) -> SavedRow:
    columns = [key for key in row if key not in ("row", "labels")]
    schemes = {column: SchemeRecord(**row[column]) for column in columns}
    return SavedRow(dict(row["labels"]), schemes)


def _field(key: str, value: Any) -> str:
    return f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False, default=str)}"


def _block(items: list[str], brackets: str) -> str:
    """`items` between two brackets, one below the other and indented."""
    inside = ",\n".join(items).replace("\n", "\n ")
    return f"{brackets[0]}\n {inside}\n{brackets[1]}"
