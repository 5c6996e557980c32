"""What every solver hands back."""

from typing import NamedTuple, Protocol

import numpy as np

from .probit.loading import RouteMeans

# The price moves about ten times as fast as credit use, so excess credits count tenfold.
_EXCESS_WEIGHT = 10.0


class Routes(Protocol):
    """The routes in use, kept so that means along them can be worked out on request."""

    def means(self, times: np.ndarray, allocation: np.ndarray) -> RouteMeans: ...


class Step(NamedTuple):
    """One row of a solver's history."""

    loadings: int
    price: float
    excess_credits: float
    residual: float


class Solution(NamedTuple):
    flows: np.ndarray  # [class, link]
    trips: np.ndarray  # [class, pair]
    price: float
    history: list[Step]
    routes: Routes
    floored_share: float = 0.0


def market_residual(price: float, excess: float, credits: float) -> float:
    """How far (5) and (6) are from holding."""
    return _EXCESS_WEIGHT * (abs(excess) if price > 0 else max(excess, 0.0)) / credits


def allowed_excess(residual: float, credits: float) -> float:
    """The excess credits at which `market_residual` is `residual`."""
    return residual * credits / _EXCESS_WEIGHT
