"""The decorators that compile a kernel with numba.

With ``NUMBA_DISABLE_JIT=1`` in the environment they leave each function as plain Python, which a
debugger can step through.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.extending import register_jitable

# Both of these rest on numba's internals, and only save time. So tcslib goes on without them.
try:
    from .compile_cache import keep_on_disk
except Exception:

    def keep_on_disk(compiled: Any, function: Callable[..., Any]) -> None:
        """Keep nothing, so that each run compiles for itself."""


_NO_REFERENCE_COUNTS: dict[str, Any] = {}
with suppress(Exception):
    from numba.core.cpu import CPUTargetOptions

    if hasattr(CPUTargetOptions, "_nrt"):
        _NO_REFERENCE_COUNTS = {"_nrt": False}


def jit(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile `function` at its first call, and keep the code on disk for later runs.

    The code releases Python's global lock, so that threads can share work. It divides as numpy
    does: by zero gives infinity, and no error. `options` go to `numba.njit`.
    """
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
    keep_on_disk(compiled, function)
    return compiled


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jit` for a small helper of an inner loop."""
    return jit(function, forceinline=True, **_NO_REFERENCE_COUNTS)


def lean(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jit` for a function that allocates nothing, and so need not count references."""
    return jit(function, **_NO_REFERENCE_COUNTS)


def reordered(function: Callable[..., Any]) -> Callable[..., Any]:
    """`lean` that may reorder sums, so that dot products use vector instructions.

    Keep it to a loop that only sums. Anything more may be reordered in one way when freshly
    compiled and in another from the cache, and a seed would no longer repeat to the bit.
    """
    # Inlined, or callers would get one optimised copy after compiling and another from the cache.
    freedoms = {"reassoc", "nsz", "contract"}
    return jit(function, fastmath=freedoms, forceinline=True, **_NO_REFERENCE_COUNTS)


def formula(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that stays plain Python, for arrays, and that compiled code can call too.

    It has no machine code of its own on disk: it is compiled into each kernel that calls it.
    """
    return register_jitable(error_model="numpy", forceinline=True, **_NO_REFERENCE_COUNTS)(function)
