"""Checks that the travel-time and demand formulas, which a user may edit, are consistent.

A solver that was given a wrong derivative or a wrong inverse could converge to a wrong answer. So
each formula is compared with finite differences of the others before a network is first solved.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..errors import TcsError
from ..kernels import demand
from ..kernels.travel_time import delay_and_slope

_STEP = 1e-5  # of the argument, for central differences
_AGREEMENT = 1e-4  # relative; far above the error of those differences
# Flows over capacity at which delay is checked. They avoid 1, where a formula may have a kink.
_RATIOS = (0.31, 0.83, 1.27, 2.9)
# Beyond these powers the differences would be lost in rounding, or would overflow.
_LOWEST_POWER = 0.01
_HIGHEST_POWER = 50.0
# Shares of the potential trips at which demand is checked.
_SHARES = np.array([0.97, 0.71, 0.37, 0.11])
_POTENTIAL = 7.0


@lru_cache(maxsize=1024)
def check_delay(power: float) -> None:
    """Refuse a `delay_and_slope` that is not what its docstring asks for, at this `power`."""
    power = min(max(power, _LOWEST_POWER), _HIGHEST_POWER)

    def delays(ratios: np.ndarray, scale: float = 3.0) -> np.ndarray:
        return np.array([delay_and_slope(ratio, scale, power)[0] for ratio in ratios])

    ratios = np.array(_RATIOS)
    slopes = np.array([delay_and_slope(ratio, 3.0, power)[1] for ratio in ratios])
    if not abs(delays(np.zeros(1))[0]) <= 1e-9 * delays(ratios).max():
        fault = "its delay is not zero on an empty road"
    elif not _agree(delays(ratios, scale=6.0), 2 * delays(ratios)):
        fault = "its delay is not proportional to scale"
    elif not _agree(slopes, _derivative(delays, ratios)):
        fault = "its slope is not the derivative of its delay"
    elif (slopes < 0).any():
        fault = "its delay falls as flow rises"
    else:
        return
    raise TcsError(
        f"delay_and_slope in tcslib/kernels/travel_time.py cannot be used: at power = {power:g}, "
        f"{fault}. See 'Changing the model' in docs/layout.md."
    )


@lru_cache(maxsize=64)
def check_demand(elasticity: float) -> None:
    """Refuse demand formulas that do not follow from one another, at this `elasticity`."""

    def at(formula: Callable[..., np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        return lambda values: formula(_POTENTIAL, elasticity, values)

    trips_made = at(demand.trips_made)
    trips = _SHARES * _POTENTIAL
    costs = at(demand.inverse_demand)(trips)
    zero = np.zeros(1)
    if not _agree(trips_made(zero), np.array([_POTENTIAL])):
        fault = "trips_made does not give the potential trips at a cost of zero"
    elif not _agree(trips_made(costs), trips):
        fault = "inverse_demand is not the inverse of trips_made"
    elif not (trips_made(costs.max() * np.array([2, 10, 1e3])) >= 0).all():
        fault = "trips_made is negative at a high cost"
    elif not _agree(at(demand.demand_slope)(trips), -_derivative(trips_made, costs)):
        fault = "demand_slope is not the slope of trips_made"
    elif not _is_integral(at(demand.lost_surplus), trips_made, np.append(costs, 3 * costs.max())):
        fault = "lost_surplus is not the integral of trips_made"
    elif not _is_integral(at(demand.gross_benefit), at(demand.inverse_demand), trips):
        fault = "gross_benefit is not the integral of inverse_demand"
    else:
        return
    raise TcsError(
        f"The formulas in tcslib/kernels/demand.py disagree: {fault}. "
        "See 'Changing the model' in docs/layout.md."
    )


def _derivative(function: Callable[[np.ndarray], np.ndarray], at: np.ndarray) -> np.ndarray:
    return (function(at * (1 + _STEP)) - function(at * (1 - _STEP))) / (2 * _STEP * at)


def _is_integral(
    integral: Callable[[np.ndarray], np.ndarray],
    function: Callable[[np.ndarray], np.ndarray],
    at: np.ndarray,
) -> bool:
    starts_at_zero = abs(integral(np.zeros(1))[0]) <= 1e-9 * integral(at).max()
    return starts_at_zero and _agree(_derivative(integral, at), function(at))


def _agree(first: np.ndarray, second: np.ndarray) -> bool:
    rounding = 1e-8 * np.abs(second).max()
    return bool(np.allclose(first, second, rtol=_AGREEMENT, atol=rounding))
