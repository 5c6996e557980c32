"""What one cell holds: nothing, a number, an id, a code, or yes or no.

Every reader parses its cells here, whatever the format.
"""

import re
from typing import Any

import pandas as pd

from ..errors import InputError
from ..model.ids import as_id

_YES = {"1", "true", "t", "yes", "y"}
_NO = {"0", "false", "f", "no", "n"}
_NULLS = {"nan", "null", "none", "na", "n/a", "<na>"}
_SHEET_ERROR = re.compile(r"#(N/[AD]|NV|[A-ZÄÖÜ¡¿_]{3,}(/0)?[!?])|Err:\d{3}")


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or pd.isna(cell) is True


def is_null(cell: Any) -> bool:
    """Whether a cell holds nothing, or a database's word for nothing, such as NA."""
    return is_blank(cell) or (isinstance(cell, str) and cell.strip().casefold() in _NULLS)


def cell_id(cell: Any) -> int | str:
    """The id in a cell. The error's message completes "the id ..."."""
    if isinstance(cell, str) and _SHEET_ERROR.fullmatch(cell.strip()):
        raise InputError(f"is {cell}, a spreadsheet's error; mend the formula behind it")
    return as_id(cell)


def word(cell: Any) -> str:
    """A cell that holds a code, in one spelling: 1, 1.0 and "1" are "1"."""
    return "" if is_null(cell) else str(as_id(cell)).casefold().replace("\u2212", "-")


def yes_or_no(cell: Any) -> bool | None:
    """True for yes, y, true, t or 1; False for no, n, false, f or 0; else None."""
    text = word(cell)
    if text in _YES:
        return True
    return False if text in _NO else None
