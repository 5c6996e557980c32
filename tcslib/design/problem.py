"""A design problem, and its answer."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import checks
from ..display.html import card, format_number
from ..model.network import Network
from ..model.perception import Travellers, split_demand
from ..model.scheme import Scheme
from ..solvers.description import has_errors, note, result_facts, warning
from ..solvers.equilibrium import all_or_nothing_benefit, system_optimum, user_equilibrium
from ..solvers.result import Equilibrium


class Benchmarks(NamedTuple):
    """Economic benefit with no scheme, at the system optimum, and all-or-nothing (55)."""

    user_equilibrium: float
    system_optimum: float
    all_or_nothing: float


@dataclass(frozen=True, eq=False)
class DesignProblem:
    """What the authority may choose from.

    Parameters
    ----------
    credits
        K, which is given.
    max_charge, max_price
        κ_max and p̃_max.
    links
        The links that may be charged, as link ids or one True or False per link. All by default.
    draws, report_draws
        Draws for the search, and fresh ones for the result: 128 and 2,048 by default. If neither
        is given, a network that has a closed form uses it.
    """

    network: Network
    perception: Travellers
    credits: float
    max_charge: float
    max_price: float = 10.0
    links: Any = None
    draws: int | None = None
    report_draws: int | None = None

    def __post_init__(self) -> None:
        checks.instance("network", self.network, Network)
        split_demand(self.network, self.perception)
        for name in ("credits", "max_charge", "max_price"):
            self.__dict__[name] = checks.number(name, getattr(self, name), above=True)
        for name in ("draws", "report_draws"):
            if getattr(self, name) is not None:
                self.__dict__[name] = checks.whole(name, getattr(self, name), 1)
        if self.links is not None:
            self.__dict__["links"] = self.network.link_mask(self.links)

    def __getstate__(self) -> dict[str, Any]:
        # Without the cached benchmarks, so that equal problems give equal cache keys.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def charged(self) -> np.ndarray:
        """Positions of the links that may be charged."""
        return np.arange(self.network.n_links) if self.links is None else np.flatnonzero(self.links)

    @property
    def min_price(self) -> float:
        """Stands for the open bound 0 < p̃ of (51c)."""
        return 1e-6 * self.max_price

    @cached_property
    def benchmarks(self) -> Benchmarks:
        return Benchmarks(
            user_equilibrium(self.network).economic_benefit,
            system_optimum(self.network).economic_benefit,
            all_or_nothing_benefit(self.network),
        )

    @property
    def possible_gain(self) -> float:
        """EB_SO − EB_UE, kept above zero so that it can divide."""
        none, best, _ = self.benchmarks
        return max(best - none, 1e-9 * abs(best), 1e-100)

    @property
    def benefit_range(self) -> float:
        """EB_SO − EB_min, the scale of welfare in (57)."""
        _, best, worst = self.benchmarks
        return max(best - worst, self.possible_gain)

    def gain_share(self, result: Equilibrium) -> float:
        """(EB − EB_UE) / (EB_SO − EB_UE): 0 is no scheme, and 1 the system optimum."""
        return (result.economic_benefit - self.benchmarks.user_equilibrium) / self.possible_gain

    def objective(self, result: Equilibrium, weight: float) -> float:
        """(57), for λ = `weight`."""
        shortfall = (self.benchmarks.system_optimum - result.economic_benefit) / self.benefit_range
        return (1 - weight) * shortfall + weight * result.price_gap / self.max_price

    def scheme(self, genes: np.ndarray) -> Scheme:
        """The scheme for the charges of the `charged` links followed by p̃, put within bounds."""
        charges = np.zeros(self.network.n_links)
        charges[self.charged] = np.clip(genes[:-1], 0, self.max_charge)
        return Scheme(charges, self.credits, min(max(genes[-1], self.min_price), self.max_price))

    def genes(self, scheme: Scheme) -> np.ndarray:
        """The reverse of `scheme`."""
        return np.append(scheme.charges[self.charged], scheme.recommended_price)

    def replace(self, **changes: Any) -> "DesignProblem":
        """A copy with some fields changed."""
        return replace(self, **changes)


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A designed scheme, with its equilibrium on draws that the search never saw.

    Attributes
    ----------
    weight, max_gap
        λ, and the bound on the price gap. One of them is None.
    converged
        Whether the equilibrium converged and, for the gradient method, whether the search came
        to rest. The genetic algorithm has no such test.
    loadings
        Loadings spent on the search. One with more than the search's draws counts in proportion.
    evaluations
        Equilibria solved in the search.
    history
        Economic benefit and price gap of the best scheme so far, on the search's draws.
    """

    problem: DesignProblem
    equilibrium: Equilibrium
    method: str
    weight: float | None
    max_gap: float | None
    seed: int
    converged: bool
    loadings: int
    evaluations: int
    history: pd.DataFrame

    @property
    def scheme(self) -> Scheme:
        assert self.equilibrium.scheme is not None
        return self.equilibrium.scheme

    @property
    def objective(self) -> float:
        """(57). Under a bound on the gap, its value at λ = 0."""
        return self.problem.objective(self.equilibrium, self.weight or 0.0)

    @property
    def gain_share(self) -> float:
        """The share of the possible gain, (EB − EB_UE) / (EB_SO − EB_UE)."""
        return self.problem.gain_share(self.equilibrium)

    def __repr__(self) -> str:
        return (
            f"Design(method={self.method!r}, gain_share={self.gain_share:.4f}, "
            f"price_gap={self.equilibrium.price_gap:.4g}, converged={self.converged})"
        )

    def _repr_html_(self) -> str:
        result = self.equilibrium
        facts: dict[str, Any] = {"method": self.method}
        if self.max_gap is None:
            facts["weight on the price gap"] = self.weight
        else:
            facts["bound on the price gap"] = self.max_gap
        error = result.error_of(self.problem.gain_share) if has_errors(result) else 0.0
        facts["share of the possible gain"] = format_number(self.gain_share, error)
        facts |= self.scheme._facts() | result_facts(result)
        unfinished = "" if self.converged else "Not converged: the search had not come to rest."
        title = f"Design for {result.network.name}"
        return card(title, facts, warning(result) or unfinished, note(result, ".equilibrium"))
