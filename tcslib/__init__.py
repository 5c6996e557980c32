"""Traffic equilibrium and scheme design under tradable credits.

The public names are listed in ``__init__.pyi``. Each is imported when it is first used, so a
program that solves an equilibrium loads the model and the solver, and nothing else. This is
Scientific Python's SPEC 1, which keeps completion and type checking working.
"""

import lazy_loader as _lazy_loader

from . import _released
from ._version import __version__ as __version__

_load, _, _names = _lazy_loader.attach_stub(__name__, __file__)

# Modules are left out, or ``from tcslib import *`` would hide Python's own ``io``.
_MODULES = ("design", "errors", "extensions", "io", "limits", "model", "plots", "solvers", "study")
__all__ = [name for name in _names if name not in (*_MODULES, "__version__")]

_released.keep_old_paths()


def __getattr__(name: str) -> object:
    if name in _names:
        return _load(name)
    return _released.submodule(__name__, name)


def __dir__() -> list[str]:
    return list(_names)
