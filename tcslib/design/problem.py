"""What the authority may choose from, and how a choice is scored."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..errors import InputError
from ..model.network import Network
from ..model.perception import Travellers, split_demand
from ..model.scheme import Scheme
from ..solvers.equilibrium import all_or_nothing_benefit, system_optimum, user_equilibrium
from ..solvers.result import Equilibrium
from ..solvers.times import trip_time

_LARGE = 5_000_000  # origins × links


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
        K. If None, the design chooses it.
    max_charge, max_price
        κ_max, if there is one, and p̃_max.
    links
        The links that may be charged, as link ids or one True or False per link. All by default.
    draws, report_draws
        Draws for the search, and fresh ones for the result: 128 and 2,048 by default, and fewer
        on a large network. If neither is given, a network that has a closed form uses it.
    tariffs
        Names, each with a weight for every link. The design then chooses one rate for each name,
        and a link's charge is the sum of rate × weight.
    """

    network: Network
    perception: Travellers
    credits: float | None = None
    max_charge: float | None = None
    max_price: float = 10.0
    links: Any = None
    draws: int | None = None
    report_draws: int | None = None
    tariffs: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        checks.instance("network", self.network, Network)
        split_demand(self.network, self.perception)
        for name in ("credits", "max_charge", "max_price"):
            if getattr(self, name) is not None or name == "max_price":
                self.__dict__[name] = checks.number(name, getattr(self, name), above=True)
        for name in ("draws", "report_draws"):
            if getattr(self, name) is not None:
                self.__dict__[name] = checks.whole(name, getattr(self, name), 1)
        if self.links is not None:
            self.__dict__["links"] = self.network.link_mask(self.links)
        if self.tariffs is not None:
            self.__dict__["tariffs"] = self._checked_tariffs()

    def _checked_tariffs(self) -> dict[str, np.ndarray]:
        if not hasattr(self.tariffs, "items") or not (given := dict(self.tariffs.items())):  # type: ignore[union-attr]
            raise InputError('tariffs must map names to weights, as in {"per km": network.length}.')
        tariffs = {}
        for name, weights in given.items():
            label = f"tariffs[{name!r}]"
            if weights is None:
                raise InputError(f"{label} is None. If it is a length, the links have none.")
            tariffs[str(name)] = self.network.per_link(label, weights)
            if not tariffs[str(name)][self.charged].any():
                raise InputError(f"{label} is zero on all links that may be charged. Leave it out.")
        return tariffs

    def __getstate__(self) -> dict[str, Any]:
        # Without the cached benchmarks, so that equal problems give equal cache keys.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def replace(self, **changes: Any) -> "DesignProblem":
        """A copy with some fields changed."""
        copy = replace(self, **changes)
        if "network" not in changes:
            vars(copy).update({k: x for k, x in vars(self).items() if k in ("before", "optimum")})
        return copy

    @cached_property
    def before(self) -> Equilibrium:
        """The equilibrium with no scheme."""
        return user_equilibrium(self.network, self._tol)

    @cached_property
    def optimum(self) -> Equilibrium:
        """The system optimum."""
        return system_optimum(self.network, self._tol)

    @property
    def _tol(self) -> float:
        return 1e-7 if self.network.n_links * len(self.network.graph.origin) > _LARGE else 1e-10

    @cached_property
    def benchmarks(self) -> Benchmarks:
        """Classes count at their values of time, but the optimum does not route them apart."""
        classes, demand = split_demand(self.network, self.perception)
        worth, ends = (
            np.array([kind.value_of_time for kind in classes]),
            (self.before, self.optimum),
        )
        worst = all_or_nothing_benefit(self.network)
        if (worth == 1).all():
            return Benchmarks(ends[0].economic_benefit, ends[1].economic_benefit, worst)
        valued = (worth[:, None] * demand).sum(axis=0)
        none, best = (float((valued / self.network.demand * x.surplus()).sum()) for x in ends)
        return Benchmarks(none, best, float(worst * valued.sum() / demand.sum()))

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

    @cached_property
    def min_price(self) -> float:
        """Stands for the open bound 0 < p̃ of (51c): far below p̃_max and any market price."""
        time = trip_time(self.network) * float(self.network.demand.sum())
        return min(
            1e-6 * self.max_price, 1e-4 * time / self.credits if self.credits and time else 1
        )

    @property
    def charged(self) -> np.ndarray:
        """Positions of the links that may be charged."""
        return np.arange(self.network.n_links) if self.links is None else np.flatnonzero(self.links)

    @cached_property
    def weights(self) -> Any:
        """Sparse [link, rate]: the charges are ``weights @ rates``. With no tariffs, each link
        that may be charged has a rate of its own."""
        from scipy import sparse

        links, charged = self.network.n_links, self.charged
        chosen = sparse.eye_array(links, format="csr")[:, charged]
        if self.tariffs is None:
            return chosen
        columns = np.column_stack(list(self.tariffs.values()))[charged]
        return sparse.csr_array(chosen @ sparse.csr_array(columns))

    @cached_property
    def heaviest(self) -> np.ndarray:
        """[rate] its largest weight."""
        return self.weights.max(axis=0).toarray().ravel()

    def rates_near(self, charges: np.ndarray, importance: Any = 1.0) -> np.ndarray:
        """The rates whose charges are nearest `charges`, with links weighed by `importance`."""
        from scipy.optimize import nnls

        if self.tariffs is None:
            return charges[self.charged]
        root = np.sqrt(importance * np.ones(len(charges)))
        columns = root[:, None] * self.weights.toarray() / self.heaviest
        return nnls(columns, root * charges)[0] / self.heaviest

    def allowed_rates(self, rates: np.ndarray) -> np.ndarray:
        """`rates` within bounds. Tariffs that together pass the cap on a link are scaled down."""
        cap = self.max_charge or np.inf
        rates = np.clip(rates, 0, cap / self.heaviest)
        highest = (self.weights @ rates).max() if self.tariffs is not None else 0.0
        return rates * (cap / highest) if highest > cap else rates

    def allowed_price(self, recommended_price: float) -> float:
        return float(min(max(recommended_price, self.min_price), self.max_price))

    def scheme_of(
        self, rates: np.ndarray, recommended_price: float, credits: float | None = None
    ) -> Scheme:
        """The scheme, put within bounds. Where K is open, it is `credits`, or else one each."""
        charges = np.minimum(self.weights @ self.allowed_rates(rates), self.max_charge or np.inf)
        credits = self.credits or credits or float(self.network.demand.sum())
        return Scheme(charges, credits, self.allowed_price(recommended_price))

    def scheme(self, genes: np.ndarray) -> Scheme:
        """The scheme for the genetic algorithm's genes: the rates, and then p̃."""
        return self.scheme_of(np.asarray(genes[:-1]), genes[-1])

    def genes(self, scheme: Scheme) -> np.ndarray:
        """The reverse of `scheme`."""
        return np.append(self.rates_near(scheme.charges), scheme.recommended_price)
