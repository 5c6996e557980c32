"""How tcslib compiles, and how it spreads compiled work over threads."""

import ast
import hashlib
import inspect
import multiprocessing
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

from ..display.progress import say_compiling

_ROOT = Path(__file__).parents[2]
# Below about this many link visits, waking a second thread costs more than it saves.
_WORTH_A_THREAD = 50_000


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


@contextmanager
def start_method_left_open() -> Iterator[None]:
    """numba and joblib fix multiprocessing's start method on first use. That is the user's."""
    unset = multiprocessing.get_start_method(allow_none=True) is None
    try:
        yield
    finally:
        if unset:
            multiprocessing.set_start_method(None, force=True)


def thread_count() -> int:
    with start_method_left_open():
        return numba.get_num_threads()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    # Keyed by process id, because threads do not survive a fork.
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "tcslib")  # type: ignore[attr-defined]


def spread(task: Callable[[int, int], None], count: int, work: float) -> None:
    """Call ``task(first, stop)`` on ranges that cover ``range(count)``, on numba's thread count.

    Each index must write only its own output, so that the split cannot change the result.
    `work` is a rough number of link visits in all.
    """
    threads = 1 if work < _WORTH_A_THREAD else min(thread_count(), count)
    if threads <= 1:
        task(0, count)
        return
    pieces = count if work > 100 * _WORTH_A_THREAD else threads
    ranges = iter([(count * i // pieces, count * (i + 1) // pieces) for i in range(pieces)])

    def drain() -> None:
        for first, stop in ranges:
            task(first, stop)

    others = [_pool(os.getpid()).submit(drain) for _ in range(threads - 1)]
    try:
        drain()
    finally:
        for _ in ranges:  # After Ctrl-C, leave the other threads nothing to start.
            pass
    for other in others:
        other.result()
