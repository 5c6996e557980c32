"""Links as GeoJSON, in the network's own coordinates.

A file with no ``crs`` member is in degrees (RFC 7946), so any other names its system, as the 2008
specification did and GDAL reads. GDAL also falls back on degrees if it cannot parse that name. So a
system that is described only in words is written as a local one, of unknown place on Earth.
"""

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..model.network import Network

_DEGREES = re.compile(r"(.*:)?(4326|CRS:?84)|WGS ?84", re.IGNORECASE)
_CODE = re.compile(r"(?:(EPSG|ESRI)[: ]*)?(\d+)", re.IGNORECASE)
# A URN, an address in the OGC's register, a PROJ string, or well-known text.
_DEFINITION = re.compile(r"urn:ogc:def:crs:|https?://www\.opengis\.net/|\+proj=|[A-Z_]+CR?S\[")
_LOCAL = 'LOCAL_CS["unknown",UNIT["unknown",1]]'


def coordinate_system(network: Network) -> str:
    """The system of the network's coordinates, in a sentence."""
    if _in_degrees(network):
        return "Coordinates are longitude and latitude in WGS 84 (EPSG:4326)."
    if _readable_name(network) is not None:
        return f"Coordinates are the network's own, in {network.crs}, and not in WGS 84."
    problem = "The coordinate system is unknown"
    if network.crs:
        problem = f"The coordinate system {network.crs!r} is not a code that fits the coordinates"
    return (
        f"{problem}, so mapping software cannot place the links on the Earth. "
        'Give its code, as in network.replace(crs="EPSG:32633").'
    )


def link_features(
    network: Network, table: pd.DataFrame, wording: Callable[[str], str] = str
) -> str:
    """A straight line for each link, with its row of `table`. `wording` rewrites the advice."""
    content: dict[str, Any] = {
        "type": "FeatureCollection",
        "description": wording(coordinate_system(network)),
    }
    if not _in_degrees(network):
        name = _readable_name(network) or _LOCAL
        content["crs"] = {"type": "name", "properties": {"name": name}}
    places = network.coordinates
    content["features"] = [
        {
            "type": "Feature",
            "geometry": {
                "type": "LineString",
                "coordinates": [places[row["from"]], places[row["to"]]],
            },
            "properties": row,
        }
        for row in table.reset_index().to_dict("records")
    ]
    return json.dumps(content, ensure_ascii=False) + "\n"


def _in_degrees(network: Network) -> bool:
    """Whether the coordinates are said to be longitude and latitude, and could be."""
    if not _DEGREES.fullmatch(network.crs.strip()):
        return False
    places = np.array(list(network.coordinates.values()))
    return bool((abs(places) <= [180, 90]).all())


def _readable_name(network: Network) -> str | None:
    """A system other than WGS 84, in a form that GDAL parses. None if it has no such form."""
    name = network.crs.strip()
    if _DEGREES.fullmatch(name):
        return None
    code = _CODE.fullmatch(name)
    if code:
        authority = (code[1] or "EPSG").upper()
        return f"urn:ogc:def:crs:{authority}::{code[2]}"
    return name if _DEFINITION.match(name) else None
