"""Module paths that released programs and pickles may name, and where their code is."""

import sys
from importlib import import_module

_MOVED = {
    "cache": "study.cache",
    "dynamics": "extensions.dynamics",
    "equilibrium": "solvers.equilibrium",
    "equity": "extensions.equity",
    "graph": "model.graph",
    "ids": "model.ids",
    "network": "model.network",
    "progress": "display.progress",
    "result": "solvers.result",
    "scheme": "model",
}


def add_aliases() -> None:
    for old, new in _MOVED.items():
        module = sys.modules[f"tcslib.{old}"] = import_module(f"tcslib.{new}")
        setattr(sys.modules["tcslib"], old, module)
