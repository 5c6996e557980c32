"""The user's node and link ids, in one spelling however they were saved."""

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError

_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,99})([.,]0+)?")
_SCIENTIFIC = re.compile(r"[0-9]([.,][0-9]+)?[eE]\+[0-9]{2}")


def as_id(value: Any) -> int | str:
    """The one spelling of an id. The error's message completes "the id ..."."""
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float | np.floating) and np.isfinite(value):
        if abs(float(value)) >= 2.0 ** (np.finfo(type(value)).nmant + 1):
            raise InputError(f"is {value}, a float that has lost digits; store long ids as text")
        return int(value) if value == int(value) else str(value)
    text = value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
    text = unicodedata.normalize("NFC", text).strip()
    if not text or pd.isna(value) is True:
        raise InputError("is empty; fill it in")
    if isinstance(value, float | np.floating):
        raise InputError("is infinite; give a whole number or a name")
    if match := _WHOLE.fullmatch(text):
        return int(match[1])
    if _SCIENTIFIC.fullmatch(text):
        number = Decimal(text.replace(",", "."))
        if int(number.as_tuple().exponent) > 0:
            raise InputError(f"is {text}, which has lost digits; save long ids as text")
        if number == int(number):
            return int(number)
    return text


def as_ids(name: str, values: Any, size: int | None = None) -> np.ndarray:
    """A new array of tidy ids: int64 if they all fit, else Python ints and strings."""
    length = count_ids(name, values)
    if size is not None and length != size:
        raise InputError(f"{name} must hold {size} ids; got {length}.")
    if isinstance(values, np.ndarray) and values.dtype.kind == "i":
        return np.array(values, dtype=np.int64)
    ids: list[int | str] = []
    try:
        for value in values:
            ids.append(as_id(value))
    except InputError as error:
        raise InputError(f"{name}[{len(ids)}] {error}.") from None
    return id_array(ids)


def loose_id(node: Hashable) -> str:
    """What ids share when they differ only as a typing slip or a spreadsheet makes them differ."""
    words = unicodedata.normalize("NFKC", str(node)).casefold().split()
    return "".join(words).rstrip(".").lstrip("0")


def id_array(ids: Sequence[int | str]) -> np.ndarray:
    """Ids that are already tidy, in the narrowest array that holds them exactly."""
    fits = all(isinstance(i, int) and -(2**63) <= i < 2**63 for i in ids)
    return np.array(ids, dtype=np.int64 if fits else object)


def count_ids(name: str, values: Any) -> int:
    """The length of the argument `name`, which must be a flat list."""
    flat = hasattr(values, "__len__") and getattr(values, "ndim", 1) == 1
    if not flat or isinstance(values, str | bytes | Mapping | set):
        raise InputError(f"{name} must be a flat list of ids; got {type(values).__name__}.")
    return len(values)


def id_index(ids: np.ndarray) -> pd.Index:
    """Ids as an index."""
    # With the dtype fixed: pandas' own string arrays cannot be compared with very long integers.
    return pd.Index(ids, dtype=ids.dtype)


def some_ids(ids: Any) -> str:
    """The first few, for a message."""
    more = f" and {len(ids) - 5:,} more" if len(ids) > 5 else ""
    return ", ".join(repr(as_id(i)) for i in ids[:5]) + more


def is_margin(label: Any) -> bool:
    """Whether a row or column holds sums; pandas names such margins "All"."""
    totals = ("total", "totals", "grand total", "sum", "all")
    return isinstance(label, str) and label.strip(" :").casefold() in totals
