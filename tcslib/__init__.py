"""Traffic equilibrium and scheme design under tradable credits."""

from importlib import import_module
from types import ModuleType

from . import _released, design, extensions, io, model, solvers
from ._version import __version__ as __version__
from .batch import run_all
from .design import *  # noqa: F403
from .errors import (
    ConvergenceWarning,
    DataUnavailableError,
    InfeasibleMarketError,
    InputError,
    InputWarning,
    ModelWarning,
    NoRouteError,
    SizeError,
    TcsError,
)
from .extensions import *  # noqa: F403
from .io import *  # noqa: F403
from .model import *  # noqa: F403
from .output import Output, as_list
from .solvers import *  # noqa: F403
from .storage import load, save
from .study.assess import Assessment, assess

__all__ = [
    "Assessment",
    "ConvergenceWarning",
    "DataUnavailableError",
    "InfeasibleMarketError",
    "InputError",
    "InputWarning",
    "ModelWarning",
    "NoRouteError",
    "Output",
    "SizeError",
    "TcsError",
    "as_list",
    "assess",
    "load",
    "run_all",
    "save",
]
__all__ += design.__all__
__all__ += extensions.__all__
__all__ += io.__all__
__all__ += model.__all__
__all__ += solvers.__all__

_released.add_aliases()


def __getattr__(name: str) -> ModuleType:
    # On first use, because matplotlib takes longer to import than a small solve does to run.
    if name == "plots":
        return import_module(".plots", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
