"""The result of an equilibrium solver."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import checks
from ..display.html import card
from ..display.progress import progress_bar
from ..errors import InputError
from ..kernels.demand import user_benefit
from ..model.network import Network
from ..model.perception import Travellers, split_demand
from ..model.scheme import Scheme
from .credits import marginal_share
from .description import note, result_facts, warning
from .probit.loading import RouteMeans
from .solution import Solution
from .times import beckmann_objective, link_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REPLICATES = 8
_NOT_RESULTS = ["charge", "no_through_from", "no_through_to"]
_FIGURES = (
    "price",
    "price_gap",
    "economic_benefit",
    "total_demand",
    "total_travel_time",
    "credits_used",
    "traded_credits",
    "traded_value",
)


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """Flows and price, and what follows from them. Link arrays are in the network's order.

    Attributes
    ----------
    scheme, perception
        None for the user equilibrium and the system optimum.
    method
        ``"deterministic"``, ``"closed form"`` or ``"sampled"``.
    draws
        The number of draws used, or None.
    tol
        The residual that was asked for.
    """

    network: Network
    scheme: Scheme | None
    perception: Travellers | None
    method: str
    draws: int | None
    tol: float
    _solution: Solution
    _replicate: Callable[[int], "Equilibrium"] | None = None

    @property
    def residual(self) -> float:
        """The relative gap of a deterministic result, or the residual of a probit one."""
        return float(self._solution.history[-1].residual)

    @property
    def converged(self) -> bool:
        return self.residual <= self.tol

    @property
    def iterations(self) -> int:
        return len(self._solution.history)

    @property
    def loadings(self) -> int:
        """How often shortest routes were found from every origin, in every draw."""
        return self._solution.history[-1].loadings

    @property
    def history(self) -> pd.DataFrame:
        """Loadings so far, price, excess credits and residual at each iteration."""
        table = pd.DataFrame(self._solution.history)
        table.insert(0, "iteration", table.index + 1)
        return table

    @property
    def floored_share(self) -> float:
        """The share of drawn link costs that were negative and raised to zero."""
        return float(self._solution.floored_share)

    @property
    def price(self) -> float:
        """p*, in time units per credit."""
        return float(self._solution.price)

    @property
    def price_gap(self) -> float:
        """|p̃ − p*|"""
        return abs(self.scheme.recommended_price - self.price) if self.scheme else 0.0

    @property
    def class_flows(self) -> np.ndarray:
        """[class, link]"""
        return self._solution.flows.copy()

    @property
    def class_trips(self) -> np.ndarray:
        """Trips made, [class, pair]."""
        return self._solution.trips.copy()

    @property
    def link_flows(self) -> np.ndarray:
        return self._solution.flows.sum(axis=0)

    @property
    def link_times(self) -> np.ndarray:
        return link_times(self.network, self.link_flows)

    @property
    def trips(self) -> np.ndarray:
        """Trips made by each pair of the network."""
        return self._solution.trips.sum(axis=0)

    @property
    def total_demand(self) -> float:
        return float(self._solution.trips.sum())

    @property
    def total_travel_time(self) -> float:
        return float((self.link_flows * self.link_times).sum())

    @property
    def beckmann_objective(self) -> float:
        """The sum over links of the integral of travel time."""
        if self.network.interactions is not None:
            raise InputError("A network with interactions has no Beckmann objective.")
        return beckmann_objective(self.network, self.link_flows)

    @cached_property
    def economic_benefit(self) -> float:
        """(50): user benefit less travel time. Under fixed demand, minus the travel time.

        Each class's time counts at its value of time.
        """
        worth, benefit = self._benefits()
        time = (self._solution.flows * self.link_times).sum(axis=1)
        return float((worth * (benefit.sum(axis=1) - time)).sum())

    @property
    def credits_used(self) -> float:
        return float((self.link_flows * self.scheme.charges).sum()) if self.scheme else 0.0

    @property
    def allocation(self) -> float:
        """Credits given to each potential traveller, k."""
        return self.scheme.credits / float(self.network.demand.sum()) if self.scheme else 0.0

    @property
    def traded_credits(self) -> float:
        """TA: the credits that travellers need beyond their allocation."""
        return float((self._solution.trips * self._route_means.bought).sum())

    @property
    def traded_value(self) -> float:
        """TV = TA × p*"""
        return self.traded_credits * self.price

    @property
    def links(self) -> pd.DataFrame:
        """The network's links, with charge, flow and time."""
        table = self.network.links.drop(columns=_NOT_RESULTS, errors="ignore")
        if self.scheme:
            table["charge"] = self.scheme.charges
        return table.assign(flow=self.link_flows, time=self.link_times)

    @property
    def od(self) -> pd.DataFrame:
        """The network's pairs, with the trips made and their mean time and credits."""
        share = self._solution.trips / np.maximum(self.trips, 1e-300)
        time, used, bought = ((share * mean).sum(axis=0) for mean in self._route_means)
        return self.network.od.assign(
            trips=self.trips, time=time, credits_used=used, credits_bought=bought
        )

    def surplus(self, allocation: Any = None) -> np.ndarray:
        """Benefit less travel time, plus credits sold less credits bought, [class, pair].

        `allocation` is the credits for each potential traveller, by pair; equal by default.
        """
        given = self.allocation if allocation is None else allocation
        given = self.network.per_pair("allocation", given)
        worth, benefit = self._benefits()
        trips, means = self._solution.trips, self._route_means
        spare = given * self._potential()[1] - trips * means.charge
        return worth[:, None] * (benefit - trips * means.time) + self.price * spare

    @cached_property
    def replicates(self) -> list["Equilibrium"]:
        """The same solve on eight independent sets of draws. Empty if nothing was sampled.

        On a large network each has a quarter of the draws.
        """
        if not self._replicate:
            return []
        found = []
        with progress_bar("Standard errors", REPLICATES, unit="solve", delay=3) as bar:
            for stream in range(1, REPLICATES + 1):
                found.append(self._replicate(stream))
                bar.update()
        return found

    def error_of(self, figure: Callable[["Equilibrium"], Any]) -> Any:
        """The standard error of ``figure(self)``: its standard deviation over `replicates`,
        scaled to this result's number of draws."""
        if not self.replicates:
            return 0.0 * np.asarray(figure(self), float)
        values = [np.asarray(figure(other), float) for other in self.replicates]
        fewer = (self.replicates[0].draws or 1) / (self.draws or 1)
        return np.std(values, 0, ddof=1) * fewer**0.5 * self._beyond_the_draws

    @cached_property
    def _beyond_the_draws(self) -> float:
        """Where a few draws or less set the price, it lies further out in the tail than any set
        of draws shows. The factor that widens the errors to cover that."""
        if not (self.scheme and self.draws and self.price > 0):
            return 1.0
        deciding = self.draws * marginal_share(self.network, self.scheme)
        return float(max(1.0, np.log(10 / deciding)))

    @cached_property
    def standard_error(self) -> pd.Series:
        """Standard errors of the headline figures, by name. The first use takes eight solves."""
        errors = self.error_of(lambda result: [getattr(result, name) for name in _FIGURES])
        return pd.Series(errors, _FIGURES, name="standard_error")

    def summary(self) -> pd.DataFrame:
        """The headline figures and their standard errors."""
        values = [getattr(self, name) for name in _FIGURES]
        table = pd.DataFrame({"value": values, "standard_error": self.standard_error})
        return table.rename_axis("figure")

    def __repr__(self) -> str:
        market = f"price={self.price:.6g}, " if self.scheme else ""
        return (
            f"Equilibrium({market}economic_benefit={self.economic_benefit:.8g}, "
            f"total_demand={self.total_demand:.6g}, converged={self.converged})"
        )

    def _repr_html_(self) -> str:
        title = f"{'Credit equilibrium' if self.scheme else 'Equilibrium'} on {self.network.name}"
        return card(title, result_facts(self), warning(self), note(self))

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Map the flows; see `tcslib.plots.plot_equilibrium`."""
        return plot_equilibrium(self, ax, **options)

    def _potential(self) -> tuple[np.ndarray, np.ndarray]:
        """Values of time [class], and potential trips [class, pair]."""
        if self.perception is None:
            return np.ones(1), self.network.demand[None]
        classes, demand = split_demand(self.network, self.perception)
        return np.array([kind.value_of_time for kind in classes]), demand

    def _benefits(self) -> tuple[np.ndarray, np.ndarray]:
        worth, demand = self._potential()
        demand = np.maximum(demand, 1e-300)
        return worth, user_benefit(demand, self.network.elasticity, self._solution.trips)

    @cached_property
    def _route_means(self) -> RouteMeans:
        allocation = np.full(self.network.n_pairs, self.allocation)
        return self._solution.routes.means(self.link_times, allocation)


def plot_equilibrium(equilibrium: Equilibrium, ax: "Axes | None" = None, **options: Any) -> "Axes":
    """Map the link flows. The options are those of `plot_links`."""
    from ..model.plots import plot_links

    checks.instance("equilibrium", equilibrium, Equilibrium)
    flows = np.maximum(equilibrium.link_flows, 0)
    label = "Flow (vehicles)" + ("" if equilibrium.converged else ", not converged")
    return plot_links(equilibrium.network, flows, label, ax, **{"widths": flows} | options)
