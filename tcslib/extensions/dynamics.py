"""The first months of a scheme: flows and price adjust from day to day."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import checks
from ..design import DesignProblem
from ..errors import InfeasibleMarketError
from ..kernels.costs import time_per_credit, times_and_slopes, user_benefit
from ..model.network import Network
from ..model.perception import Perception
from ..model.scheme import Scheme, aligned
from ..solvers import market
from ..solvers.equilibrium import credit_equilibrium, user_equilibrium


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
    draws: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """One row a day, starting from the user equilibrium and a price of zero.

    With fixed parameters the process rests only at `credit_equilibrium`. It gets there if the
    adjustments are small enough: the `residual` column, ‖wanted − actual flows‖/‖wanted‖, shows
    whether it has.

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
    """
    checks.instance("perception", perception, Perception)
    model = market.choose_model(network, perception, draws, (checks.whole("seed", seed), 0))
    scheme = aligned(scheme, network)
    adjustment = checks.number("adjustment", adjustment, high=1, above=True)
    pull = checks.number("price_adjustment", price_adjustment) / scheme.credits
    review_every = checks.whole("review_every", review_every, 1)
    fade = 1.0
    if half_life is not None:
        fade = 0.5 ** (1 / checks.number("half_life", half_life, above=True))

    start = user_equilibrium(network)
    flows, trips, price = start.link_flows, start.trips, 0.0
    pull *= time_per_credit(flows, start.link_times, scheme.charges)
    time, rows = start.link_times, []
    for day in range(checks.whole("days", days, 1)):
        beta, anchoring = perception.beta * fade**day, perception.anchoring * fade**day
        today = perception.replace(beta=beta, anchoring=anchoring)
        if policy and day % review_every == 0:
            scheme = scheme.replace(recommended_price=policy(Review(day, scheme, today, price)))
        loader = model._replace(travellers=today).loader(scheme, price)()
        loading = loader.load(np.append(time, price))
        wanted = loading.flows[:, :-1].sum(axis=0)
        residual = np.linalg.norm(wanted - flows) / np.linalg.norm(wanted)
        flows = flows + adjustment * (wanted - flows)
        trips = trips + adjustment * (loading.trips[0] - trips)
        time = times_and_slopes(model.curves, flows)[0]
        excess = (flows * scheme.charges).sum() - scheme.credits
        benefit = user_benefit(network.demand, network.elasticity, trips).sum()
        rows.append(
            {
                "day": day,
                "beta": beta,
                "anchoring": anchoring,
                "recommended_price": scheme.recommended_price,
                "price": price,
                "price_gap": abs(scheme.recommended_price - price),
                "excess_credits": excess,
                "total_demand": trips.sum(),
                "economic_benefit": benefit - (flows * time).sum(),
                "residual": residual,
            }
        )
        price = max(0.0, price + pull * excess / max(1 - anchoring, 0.1))
    return pd.DataFrame(rows)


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
