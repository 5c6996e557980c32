"""The state of a gradient search, kept in a file so that a killed design can go on."""

import json
import time
from typing import Any, NamedTuple

import numpy as np

from .._version import __version__
from ..errors import InputError
from ..files import FilePath, as_path, write_atomically
from .search import Search
from .step import Point

_FORMAT, _VERSION = "tcslib checkpoint", 1
_SECONDS_BETWEEN = 2.0


class Run(NamedTuple):
    """Where the steps from one start have got to."""

    point: Point
    damping: float
    merit: float = np.inf
    steps: int = 0
    converged: bool = False


class Checkpoint:
    """Runs by name. A file that was written for another `question` is started afresh."""

    def __init__(self, path: FilePath | None, search: Search, question: Any) -> None:
        self.runs: dict[str, Run] = {}
        self._path, self._search = None if path is None else as_path(path), search
        self._written = -np.inf
        if not self._path:
            return
        from joblib import hash as digest

        self._key = digest([__version__, search.problem, question])
        if not self._path.exists():
            return
        try:
            saved = json.loads(self._path.read_bytes())
            ours = saved["format"] == _FORMAT
        except (OSError, ValueError, LookupError, TypeError):
            ours = False
        if not ours:
            raise InputError(f"{path} is not a checkpoint of tcslib. Remove it, or name another.")
        if (saved.get("version"), saved.get("key")) == (_VERSION, self._key):
            search.loadings, search.evaluations, search.rows = saved["accounts"]
            for name, (rates, recommended, price, *rest) in saved["runs"].items():
                self.runs[name] = Run(Point(np.array(rates), recommended, price), *rest)

    def keep(self, name: str, run: Run) -> None:
        self.runs[name], search = run, self._search
        if self._path and time.monotonic() - self._written >= _SECONDS_BETWEEN:
            runs = {
                key: [x.point.rates.tolist(), *x.point[1:], *x[1:]] for key, x in self.runs.items()
            }
            accounts = search.loadings, search.evaluations, search.rows
            head = {"format": _FORMAT, "version": _VERSION, "key": self._key}
            write_atomically(self._path, json.dumps(head | {"accounts": accounts, "runs": runs}))
            self._written = time.monotonic()
