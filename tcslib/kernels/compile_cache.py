"""Compiled code on disk, kept so that a fault in it costs a recompile and nothing else.

numba's own ``cache=True`` is not enough. It looks only at a function's own file, though the machine
code includes every helper that the function calls. It also runs whatever bytes it finds, and lets
an error in saving them end the program.

Here each function has one file for each set of argument types. The file starts with a checksum of
the code that follows and of all the compiled sources. A file that is stale, damaged or half written
fails that one test, so the function is compiled again and the file is replaced.

numba has no public way to do this. Every use of its internals is guarded: if one of them changes,
the kernels are compiled in each run.
"""

import hashlib
import pickle
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps

from ..display.progress import say_compiling

_KERNELS = Path(__file__).parent
# Compiled code may take functions, constants and records from these files only.
_SOURCES = [*sorted(_KERNELS.rglob("[a-zA-Z_]*.py")), _KERNELS.parent / "model" / "graph.py"]


def _times_of_last_edit() -> list[int]:
    return [path.stat().st_mtime_ns for path in _SOURCES]


_TIMES_AT_IMPORT = _times_of_last_edit()
_SOURCE_DIGEST = hashlib.sha256(b"\0".join(path.read_bytes() for path in _SOURCES)).digest()


def keep_on_disk(compiled: Any, function: Callable[..., Any]) -> None:
    """Let `compiled`, which is numba's version of `function`, save and load its machine code."""
    # The digest knows nothing of other files, or of the variables that a closure has captured.
    covered = Path(function.__code__.co_filename) in _SOURCES and not function.__closure__
    with suppress(Exception):
        if covered and isinstance(compiled._cache, NullCache):
            compiled._cache = _DiskCache(function)


class _DiskCache(NullCache):
    """numba calls `load_overload` before it compiles a function, and `save_overload` after.

    Whatever else it may call falls to `NullCache`, which does nothing.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__()
        self.function = function

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            return self._load(*arguments, **options)
        say_compiling()
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            self._save(*arguments, **options)

    def _load(self, argument_types: Any, context: Any) -> Any:
        context.refresh()
        packer = CompileResultCacheImpl(self.function)
        path = _path(packer, argument_types, context)
        checksum, _, code = path.read_bytes().partition(b"\n")
        if checksum != _checksum(path, code):
            raise ValueError(f"{path} is stale or damaged.")
        return packer.rebuild(context, pickle.loads(code))

    def _save(self, argument_types: Any, result: Any) -> None:
        from ..files import write_atomically

        packer = CompileResultCacheImpl(self.function)
        if not packer.check_cachable(result):
            return
        path = _path(packer, argument_types, result.target_context)
        code = dumps(packer.reduce(result))
        if path.is_dir():
            shutil.rmtree(path)
        write_atomically(path, _checksum(path, code) + b"\n" + code)


def _path(packer: Any, argument_types: Any, context: Any) -> Path:
    """The file for one function, on these types, this processor and these libraries.

    numba chooses the folder: ``NUMBA_CACHE_DIR``, ``__pycache__`` or the user's cache folder,
    whichever is the first that can be written.
    """
    if _times_of_last_edit() != _TIMES_AT_IMPORT:
        raise RuntimeError("A kernel was edited, so the digest may not be of the code that runs.")
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    processor = context.codegen().magic_tuple()
    key = repr(([_describe(kind) for kind in argument_types], processor, versions))
    name = f"{packer.filename_base}.{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"
    return Path(packer.locator.get_cache_path()) / name


def _describe(kind: Any) -> Any:
    """A numba type's name. A record adds its fields, which machine code finds by position."""
    if isinstance(kind, numba.types.BaseTuple):
        items = [_describe(item) for item in kind]  # type: ignore[attr-defined]
        return str(kind), getattr(kind, "fields", ()), items
    return str(kind)


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(_SOURCE_DIGEST + path.name.encode() + code).hexdigest().encode()
