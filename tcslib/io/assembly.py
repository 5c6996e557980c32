"""The parts that the readers return, put together as a network."""

import os
import re
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.ids import is_margin
from ..model.network import Network
from .centroids import settle_centroids
from .plausible import check_trips
from .reading import Part, Reading
from .unused import report_sheets


def assemble(sources: list[Any], parts: Part, reading: Reading, any_unit: bool = False) -> Network:
    """Build the network, and check it as a whole.

    An error that spans the `sources` names those that are files. With `any_unit`, the format
    leaves the unit of time open.
    """
    parts = _without_margins(parts, reading)
    parts.pop("at_nodes", None)
    parts["no_through"] = [*parts["no_through"], *reading.no_through]
    if reading.elasticity is not None:
        parts["elasticity"] = reading.elasticity
    try:
        network = Network(**parts, drop_unreachable=reading.drop_unreachable)
        network = settle_centroids(network, reading)
    except InputError as error:
        files = ", ".join(str(s) for s in sources if isinstance(s, str | os.PathLike))
        raise type(error)(f"{error} (Reading {files}.)" if files else str(error)) from None
    check_trips(network, reading, any_unit)
    report_sheets(reading)
    reading.report_idle_arguments()
    if "notes" not in parts:
        network._put(notes=dict(reading.notes))
    return network


def _without_margins(parts: Part, reading: Reading) -> Part:
    """Rows to or from "All" or "Total" are sums of the others, unless a node is so named."""
    origins, destinations = parts["origin"].tolist(), parts["destination"].tolist()
    margins = set(filter(is_margin, {*origins, *destinations}))
    margins.difference_update(parts["tail"].tolist(), parts["head"].tolist())
    if not margins:
        return dict(parts)
    keep = np.array([margins.isdisjoint(pair) for pair in zip(origins, destinations, strict=True)])
    reading.note("demand: rows", f"{(~keep).sum():,} hold totals and are skipped.")
    return parts | {name: parts[name][keep] for name in ("origin", "destination", "demand")}


def crs_name(crs: Any) -> str:
    """A coordinate system as text; a bare number is an EPSG code."""
    text = str(crs or "").strip()
    code = re.fullmatch(r"(?:epsg:\s*)?(\d+)(?:\.0)?", text, re.IGNORECASE)
    return f"EPSG:{code[1]}" if code else text
