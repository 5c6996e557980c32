"""What every solver hands back."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..display.progress import progress_bar
from .probit.loading import RouteMeans


class Routes(Protocol):
    """The routes in use, kept so that means along them can be worked out on request."""

    def means(self, times: np.ndarray, allocation: np.ndarray) -> RouteMeans: ...


class Iteration(NamedTuple):
    """One row of a solver's history."""

    loadings: int
    price: float
    excess_credits: float
    residual: float


class Solution(NamedTuple):
    flows: np.ndarray  # [class, link]
    trips: np.ndarray  # [class, pair]
    price: float
    history: list[Iteration]
    routes: Routes
    floored_share: float = 0.0  # of the drawn link costs
    floored_traffic: float = 0.0  # the share of the flow on uncertain links that meets the floor
    mixture: Any = None  # for a probit solve of another scheme to inherit


def counted(most: int, label: str | None, unit: str) -> Iterator[int]:
    """``range(most)``. With a `label`, the count is shown once it has taken a few seconds."""
    if not label:
        yield from range(most)
        return
    with progress_bar(label, unit=unit, delay=3) as bar:
        for n in range(most):
            yield n
            bar.update()
