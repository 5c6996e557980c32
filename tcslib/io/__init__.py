"""Networks from files, tables, graphs and the benchmark collection."""

from ..model.toy import toy_network
from .benchmarks import load_network
from .graphs import from_networkx, to_networkx
from .readers import read_aequilibrae, read_gmns, read_network, read_omx, read_tables, read_tntp

__all__ = [
    "from_networkx",
    "load_network",
    "read_aequilibrae",
    "read_gmns",
    "read_network",
    "read_omx",
    "read_tables",
    "read_tntp",
    "to_networkx",
    "toy_network",
]
