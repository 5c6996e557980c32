"""Links as GeoJSON, in the network's own coordinates."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from ..model.network import Network

_DEGREES = re.compile(r"(.*:)?(4326|CRS:?84)|WGS ?84", re.IGNORECASE)


def _in_degrees(network: Network) -> bool:
    reach = np.abs(np.array(list(network.coordinates.values()))).max(axis=0)
    return bool(_DEGREES.fullmatch(network.crs.strip())) and bool((reach <= [180, 90]).all())


def coordinate_system(network: Network) -> str:
    """The system of the network's coordinates, in a sentence."""
    if _in_degrees(network):
        return "Coordinates are longitude and latitude in WGS 84 (EPSG:4326)."
    if network.crs and not _DEGREES.fullmatch(network.crs.strip()):
        return f"Coordinates are the network's own, in {network.crs}, and not in WGS 84."
    return (
        "The coordinate system is unknown, so the coordinates are not marked as degrees. "
        'Give it with --crs, or with network.replace(crs="EPSG:…").'
    )


def link_features(network: Network, table: pd.DataFrame) -> str:
    """A straight line for each link, with its row of `table`.

    A file with no ``crs`` member is in degrees (RFC 7946), so any other names its system, as the
    2008 specification did and GDAL reads.
    """
    content: dict[str, Any] = {
        "type": "FeatureCollection",
        "description": coordinate_system(network),
    }
    if not _in_degrees(network):
        name = network.crs.strip()
        if code := re.fullmatch(r"(?:EPSG:+)?(\d+)", name, re.IGNORECASE):
            name = f"urn:ogc:def:crs:EPSG::{code[1]}"
        if not name or _DEGREES.fullmatch(name):
            name = 'LOCAL_CS["unknown",UNIT["unknown",1]]'
        content["crs"] = {"type": "name", "properties": {"name": name}}
    rows, places = table.reset_index().to_dict("records"), network.coordinates
    content["features"] = [
        {
            "type": "Feature",
            "geometry": {
                "type": "LineString",
                "coordinates": [places[row["from"]], places[row["to"]]],
            },
            "properties": row,
        }
        for row in rows
    ]
    return json.dumps(content, ensure_ascii=False) + "\n"
