"""The parts that the readers return, put together as a network."""

import os
import re
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.ids import is_margin
from ..model.network import Network
from .plausible import check_trips
from .reading import Part, Reading


def assemble(sources: list[Any], parts: Part, reading: Reading, any_unit: bool = False) -> Network:
    """Build the network. An error that spans the sources names those that are files."""
    parts = _without_margins(parts, reading)
    parts.pop("at_nodes", None)
    try:
        network = Network(**parts)
    except InputError as error:
        files = ", ".join(str(s) for s in sources if isinstance(s, str | os.PathLike))
        raise type(error)(f"{error} (Reading {files}.)" if files else str(error)) from None
    check_trips(network, reading, any_unit)
    if "notes" not in parts:
        network._put(notes=dict(reading.notes))
    return network


def _without_margins(parts: Part, reading: Reading) -> Part:
    """Rows to or from "All" or "Total" are sums of the others, unless a node is so named."""
    ends = parts["origin"].tolist(), parts["destination"].tolist()
    margins = set(filter(is_margin, {*ends[0], *ends[1]}))
    if not (margins := margins and margins - {*parts["tail"].tolist(), *parts["head"].tolist()}):
        return parts
    keep = np.array([margins.isdisjoint(pair) for pair in zip(*ends, strict=True)])
    reading.note("demand: rows", f"{(~keep).sum():,} hold totals and are skipped.")
    return parts | {name: parts[name][keep] for name in ("origin", "destination", "demand")}


def crs_name(crs: Any) -> str:
    """A coordinate system as text; a bare number is an EPSG code."""
    code = re.fullmatch(
        r"(?:epsg:\s*)?(\d+)(?:\.0)?", text := str(crs or "").strip(), re.IGNORECASE
    )
    return f"EPSG:{code[1]}" if code else text
