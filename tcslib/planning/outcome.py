"""One equilibrium under a scheme, measured against no scheme."""

from functools import cached_property

import numpy as np

from ..design import DesignProblem
from ..extensions.equity import pair_changes
from ..solvers.result import Equilibrium

# A change below this share of the mean trip's time is the solver's noise, and no gain or loss.
_NOTICEABLE = 1e-4
# Credits used and credits given that agree to this share are equal.
_ROUNDING = 1e-9


class Outcome:
    """The gains under `result`, by class of traveller and O-D pair, and their totals.

    Attributes
    ----------
    travellers : [class, pair]
        Potential trips. Each gets credits, whether or not it is made.
    gains : [class, pair]
        Their total change in surplus, in units of time, counting credits bought and sold.
    """

    def __init__(self, problem: DesignProblem, result: Equilibrium) -> None:
        self.problem = problem
        self.result = result
        self.gains, self.travellers = pair_changes(result, allocation=None, before=problem.before)

    @cached_property
    def net_credits_bought(self) -> np.ndarray:
        """[class, pair] the credits used, less those given."""
        used = self.result.class_trips * self.result._route_means.charge
        return used - self.result.allocation * self.travellers

    @cached_property
    def headlines(self) -> dict[str, float]:
        """The figures of `Assessment.headlines`, by name."""
        result = self.result
        before = self.problem.before
        everybody = self.travellers.sum()
        time_saved = before.total_travel_time - result.total_travel_time

        noticeable = _NOTICEABLE * before.total_travel_time / before.total_demand
        winners = self.gains > noticeable * self.travellers
        losers = self.gains < -noticeable * self.travellers
        buyers = result._route_means.charge > result.allocation * (1 + _ROUNDING)
        return {
            "price": result.price,
            "price_gap": result.price_gap,
            "time_saved": time_saved,
            "share_of_time_saved": time_saved / (before.total_travel_time or 1.0),
            "share_of_trips_forgone": 1 - result.total_demand / before.total_demand,
            "net_benefit": float(self.gains.sum()),
            "share_of_possible_gain": gain_share(self.problem, result),
            "traded_credits": result.traded_credits,
            "traded_value": result.traded_value,
            "share_who_buy": float(result.class_trips[buyers].sum() / everybody),
            "share_who_gain": float(self.travellers[winners].sum() / everybody),
            "mean_gain": self._mean_gain(winners),
            "share_who_lose": float(self.travellers[losers].sum() / everybody),
            "mean_loss": -self._mean_gain(losers),
        }

    def _mean_gain(self, group: np.ndarray) -> float:
        if not group.any():
            return 0.0
        return float(self.gains[group].sum() / self.travellers[group].sum())


def gain_share(problem: DesignProblem, result: Equilibrium) -> float:
    """The share of the possible gain, or NaN where there is nothing to gain."""
    if problem.has_nothing_to_gain:
        return np.nan
    return problem.gain_share(result)


def is_solved(problem: DesignProblem, result: Equilibrium) -> bool:
    """Whether `result` converged, and the two equilibria that it is measured against."""
    return result.converged and problem.before.converged and problem.optimum.converged
