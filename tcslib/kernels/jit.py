"""How tcslib compiles, and how it spreads compiled work over threads."""

import ast
import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from ..display.progress import say_compiling

_ROOT = Path(__file__).parents[2]


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """A digest of one source file, and the files of this package that it imports."""
    source, names = file.read_bytes(), []
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom):
            start = file.parents[node.level - 1] if node.level else _ROOT
            module = start.joinpath(*(node.module or "").split("."))
            names += [module, *(module / alias.name for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [_ROOT.joinpath(*alias.name.split(".")) for alias in node.names]
    files = [name.with_suffix(".py") for name in names]
    return hashlib.sha256(source).digest(), [path for path in files if path.is_file()]


@cache
def _stamp(file: Path) -> list[bytes]:
    """Digests of `file` and of all that it imports, directly or not."""
    files = [file]
    for known in files:
        files += [path for path in dict.fromkeys(_read(known)[1]) if path not in files]
    return [_read(path)[0] for path in files]


class _Cache(FunctionCache):
    """numba discards cached code when the function's own file changes. But that code includes
    the helpers that it calls, so here a change to any imported file discards it too."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _stamp(Path(inspect.getfile(function)))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = super().load_overload(sig, target_context)
        if found is None:
            say_compiling()
        return found


def jit(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile without the GIL, and keep the code on disk if any folder is writable."""
    compiled: Any = numba.njit(function, nogil=True, error_model="numpy", **options)
    with suppress(RuntimeError, OSError):
        compiled._cache = _Cache(function)
    return compiled


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jit` for a small helper of an inner loop."""
    return jit(function, forceinline=True, _nrt=False)


def lean(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jit` for a function that allocates nothing, and so need not count references."""
    return jit(function, _nrt=False)


def reordered(function: Callable[..., Any]) -> Callable[..., Any]:
    """`lean` that may reorder sums, so that dot products use vector instructions.

    Keep it to a loop that only sums. Anything more may be reordered in one way when freshly
    compiled and in another from the cache, and a seed would no longer repeat to the bit.
    """
    # Inlined, or callers would get one optimised copy after compiling and another from the cache.
    return jit(function, fastmath={"reassoc", "nsz", "contract"}, forceinline=True, _nrt=False)


def formula(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that stays plain Python, for arrays, and that compiled code can call too."""
    return register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function)
