"""Units of length, speed and time, however they are spelt."""

import re
from typing import Any, NamedTuple

from ..model.network import Network

# The subjects of `Network.notes` that hold a unit's name.
TIME_UNIT = "time unit"
LENGTH_UNIT = "length unit"


class Unit(NamedTuple):
    name: str
    size: float  # in metres, metres an hour, or minutes


_SIZES = {
    "length": {
        "mile mi miles": 1609.344,
        "km kilometer kilometers kilometre kilometres": 1000.0,
        "m meter meters metre metres": 1.0,
        "ft foot feet": 0.3048,
    },
    "speed": {
        "mph mih mileperhour milesperhour": 1609.344,
        "km/h kph kmh kmph kmhr kilometerperhour kilometersperhour kilometresperhour": 1000.0,
        "m/s ms mps meterpersecond meterspersecond metrespersecond": 3600.0,
    },
    "time": {
        "min mins minute minutes": 1.0,
        "s sec secs second seconds": 1 / 60,
        "h hr hrs hour hours": 60.0,
    },
}


def unit(kind: str, text: Any) -> Unit | None:
    """The unit of length, speed or time that `text` names."""
    key = re.sub(r"[\W_]", "", str(text).casefold())
    for spellings, size in _SIZES[kind].items():
        if key in spellings.split():
            return Unit(spellings.split()[0], size)
    return None


def unit_names(kind: str) -> str:
    return ", ".join(spellings.split()[0] for spellings in _SIZES[kind])


def unit_in_header(kind: str, header: str) -> Unit | None:
    """The unit in ``length (km)`` or ``speed_kph``."""
    found = re.search(r"[(\[](.*?)[)\]]|[ _]([^ _]+)$", header)
    return unit(kind, found[1] or found[2]) if found else None


def time_unit_of(network: Network) -> str | None:
    """The unit of a network's times: "s", "min" or "h", or None if its source did not say."""
    return network.notes.get(TIME_UNIT)


def length_unit_of(network: Network) -> str | None:
    """The unit of `Network.length`: "mile", "km", "m" or "ft", or None if it is not known."""
    return None if network.length is None else network.notes.get(LENGTH_UNIT)
