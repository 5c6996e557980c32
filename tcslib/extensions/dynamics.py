"""The first months of a scheme: flows and price adjust from day to day."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import checks
from ..design import DesignProblem
from ..errors import ConvergenceWarning, InfeasibleMarketError, ModelWarning
from ..kernels.costs import time_per_credit
from ..kernels.demand import user_benefit
from ..model.network import Network
from ..model.perception import Perception
from ..model.scheme import Scheme, aligned
from ..solvers import market
from ..solvers.caveats import warn_of_model
from ..solvers.equilibrium import credit_equilibrium, user_equilibrium
from ..solvers.model import choose_model
from ..solvers.replicates import as_result
from ..solvers.times import link_times


class Review(NamedTuple):
    """What the authority knows when it revises its recommendation."""

    day: int
    scheme: Scheme
    perception: Perception
    price: float


Policy = Callable[[Review], float]


def day_to_day(
    network: Network,
    scheme: Scheme,
    perception: Perception,
    days: int = 180,
    *,
    adjustment: float = 0.05,
    price_adjustment: float = 0.2,
    half_life: float | None = None,
    policy: Policy | None = None,
    review_every: int = 15,
    erosion: float = 0.0,
    recovery: float = 0.0,
    erodes: str = "anchoring",
    draws: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """One row a day, starting from the user equilibrium, a price of zero and full trust.

    With fixed parameters the process rests only at `credit_equilibrium`. It gets there if the
    adjustments are small enough, and the `residual` column shows whether it has. That is the
    largest of three relative distances: from the flows to those that travellers want, from the
    credits used to those issued, and from the price to the day's `equilibrium_price`, which is
    infinite if no price would clear the market.

    Parameters
    ----------
    adjustment
        The share of travellers who choose afresh each day, from yesterday's times and price.
    price_adjustment
        An excess demand for credits of 1% raises the believed price by this many percent of the
        travel time per credit.
    half_life
        Days in which β and anchoring halve. They stay as they are by default.
    policy
        Called on day 0 and every `review_every` days with a `Review`; returns the new p̃.
    erosion, recovery
        Daily rates from 0 to 1. With g the day's gap over the larger of the two prices, `trust`
        falls by ``erosion·g·trust`` and rises by ``recovery·(1 − g)·(1 − trust)``.
    erodes
        ``"anchoring"``: θ is multiplied by trust. ``"belief"``: besides, the variance follows
        ``trust·p̃ + (1 − trust)·p`` in place of p̃.
    """
    checks.instance("perception", perception, Perception)
    model = choose_model(network, perception, draws, (checks.whole("seed", seed), 0))
    scheme = aligned(scheme, network)
    adjustment = checks.number("adjustment", adjustment, high=1, above=True)
    pull = checks.number("price_adjustment", price_adjustment)
    review_every = checks.whole("review_every", review_every, 1)
    erosion = checks.number("erosion", erosion, high=1)
    recovery = checks.number("recovery", recovery, high=1)
    checks.choice("erodes", erodes, ["anchoring", "belief"])
    fade = 1.0
    if half_life is not None:
        fade = 0.5 ** (1 / checks.number("half_life", half_life, above=True))

    start = user_equilibrium(network)
    flows, trips, time, price, trust = start.link_flows, start.trips, start.link_times, 0.0, 1.0
    price_scale = time_per_credit(flows, time, scheme.charges)
    static, rows, floored = _StaticPrice(network, draws, seed), [], []
    for day in range(checks.whole("days", days, 1)):
        today = perception.replace(
            beta=perception.beta * fade**day, anchoring=perception.anchoring * fade**day * trust
        )
        if policy and day % review_every == 0:
            scheme = scheme.replace(recommended_price=policy(Review(day, scheme, today, price)))
        heard, believer = scheme, today
        if erodes == "belief":  # The same mean belief as `today`, with the variance of the blend.
            blend = trust * scheme.recommended_price + (1 - trust) * price
            heard = scheme.replace(recommended_price=blend)
            believer = today.replace(anchoring=perception.anchoring * fade**day)
        loader = model._replace(travellers=believer).loader(heard, price)()
        loading = loader.load(time, price)
        wanted = loading.flows.sum(axis=0)
        floored.append(loader.floored_traffic(loading))
        unsettled = np.linalg.norm(wanted - flows) / max(map(np.linalg.norm, (wanted, flows)))
        flows = flows + adjustment * (wanted - flows)
        trips = trips + adjustment * (loading.trips[0] - trips)
        time = link_times(network, flows)
        excess = (flows * scheme.charges).sum() - scheme.credits
        imbalance = (abs(excess) if price > 0 else max(excess, 0.0)) / scheme.credits
        benefit = user_benefit(network.demand, network.elasticity, trips).sum()
        clearing = static(heard, believer)
        rows.append(
            {
                "day": day,
                "beta": today.beta,
                "anchoring": today.anchoring,
                "recommended_price": scheme.recommended_price,
                "price": price,
                "price_gap": abs(scheme.recommended_price - price),
                "excess_credits": excess,
                "total_demand": trips.sum(),
                "economic_benefit": benefit - (flows * time).sum(),
                "residual": max(unsettled, imbalance, _apart(price, clearing, price_scale)),
                "equilibrium_price": clearing,
                "trust": trust,
                "floored_share": loading.floored_share,
            }
        )
        gap = _apart(scheme.recommended_price, price, price_scale)
        trust += recovery * (1 - gap) * (1 - trust) - erosion * gap * trust
        step = pull * price_scale / max(1 - today.anchoring, 0.1)
        price = max(0.0, price + step * excess / scheme.credits)
    if not static.converged:
        warnings.warn(
            "On some days the equilibrium did not converge, so equilibrium_price and residual are "
            "approximate. Try more draws.",
            ConvergenceWarning,
            stacklevel=2,
        )
    warn_of_model(start, floored_traffic=float(np.mean(floored)))
    return pd.DataFrame(rows)


def _apart(one: float, other: float, scale: float) -> float:
    """The distance of two prices over the larger, or over a hundredth of `scale` near zero."""
    return 1.0 if np.isinf(other) else abs(one - other) / max(one, other, 0.01 * scale)


class _StaticPrice:
    """The equilibrium price of each day's parameters, solved from that of the day before.

    The excess demand for credits cannot stand in for it: when few more credits are issued than
    trips need, a tiny excess goes with a price that is far from clearing the market.
    """

    def __init__(self, network: Network, draws: int | None, seed: int) -> None:
        self.network, self.draws, self.seed = network, draws, seed
        self.known: dict[tuple[float, float], float] = {}
        self.last_price = 0.0
        self.warm = market.COLD
        self.converged = True

    def __call__(self, scheme: Scheme, perception: Perception) -> float:
        # The mean belief that clears the market is the same at any anchoring.
        key = scheme.recommended_price, perception.beta
        if key not in self.known:
            self.known[key] = self._solve(scheme, perception.replace(anchoring=0))
        rest = self.known[key] - perception.anchoring * scheme.recommended_price
        if rest <= 0:
            return 0.0
        return rest / (1 - perception.anchoring) if perception.anchoring < 1 else np.inf

    def _solve(self, scheme: Scheme, perception: Perception) -> float:
        model = choose_model(self.network, perception, self.draws, (self.seed, 0))
        try:
            solution = market.solve(model, scheme, self.last_price, self.warm)
        except InfeasibleMarketError:
            return np.inf
        result = as_result(model, scheme, solution)
        self.last_price = result.price
        self.warm = market.WarmStart(result.link_flows)
        self.converged &= result.converged
        return result.price


def weighted_policy(
    problem: DesignProblem, weight: Callable[[int], float], seed: int = 0
) -> Policy:
    """Recommend the price that minimises (57) at λ = ``weight(day)``, with the charges as they
    are, in the equilibrium that today's perception would lead to."""
    from scipy.optimize import minimize_scalar

    checks.instance("problem", problem, DesignProblem)

    def policy(review: Review) -> float:
        today = checks.number(f"weight({review.day})", weight(review.day), high=1)

        def objective(price: float) -> float:
            scheme = review.scheme.replace(recommended_price=price)
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", ModelWarning)  # Most prices tried are not used.
                    result = credit_equilibrium(
                        problem.network, scheme, review.perception, problem.draws, seed
                    )
            except InfeasibleMarketError:
                return 1e9
            return problem.objective(result, today)

        # The objective has a kink at a gap of zero and can have a second dip, so scan it first.
        grid = (
            problem.min_price + (problem.max_price - problem.min_price) * np.linspace(0, 1, 12) ** 2
        )
        values = [objective(price) for price in grid]
        best = int(np.argmin(values))
        bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        found = minimize_scalar(
            objective, bounds=bounds, options={"xatol": 1e-4 * problem.max_price}
        )
        return float(found.x if found.fun < values[best] else grid[best])

    return policy
