"""Where a design starts: marginal-cost tolls, counted in credits."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..errors import InfeasibleMarketError
from ..model.perception import split_demand
from ..model.scheme import Scheme
from ..solvers.times import external_costs, trip_time
from .problem import DesignProblem
from .search import Search
from .step import Goal, Point

_FEW_TARIFFS = 8


def starts(search: Search, goal: Goal, seed: int) -> Iterator[list[Point]]:
    """Groups of points. The best of each group starts a run."""
    problem, network, theta = search.problem, search.problem.network, search.model.anchoring
    flow, time = np.maximum(problem.optimum.link_flows, 0), problem.optimum.link_times
    classes, demand = split_demand(network, problem.perception)
    worth = np.average([kind.value_of_time for kind in classes], weights=demand.sum(axis=1))
    external = worth * external_costs(network, flow)
    nearest = partial(problem.rates_near, importance=flow + 0.01 * flow.mean())
    tolls, use = nearest(external), problem.weights.T @ flow
    if not tolls.any():
        tolls = nearest(np.full(len(flow), 0.01 * (trip_time(network) or 1.0)))

    if problem.credits is None:
        # With a relative variance and no cap, any price does as well, so a credit costs one.
        relative = all(kind.perception.variance == "relative" for kind in classes)
        any_price = relative and problem.max_charge is None
        price = problem.allowed_price(1.0 if any_price else problem.max_price)
        tries = [x * tolls for x in 0.5 ** np.arange(3 if problem.tariffs is None else 7)]
        if problem.tariffs is not None and 1 < len(tolls) <= _FEW_TARIFFS:
            # They fit the tolls badly, so the best may be one alone, and far lower.
            tries += [x * alone for alone in np.diag(tolls) for x in (1, 0.3, 0.1) if alone.any()]
        yield [Point(problem.allowed_rates(rates / price), price, price) for rates in tries]
        return

    # A binding market starts with no gap, or with a low recommendation, which brings small errors.
    noise = np.random.default_rng(seed).uniform(0.5, 1.5, len(flow))
    binding = []
    for shape in (tolls, tolls + nearest(0.1 * time * noise), nearest(np.ones(len(flow)))):
        rates = problem.allowed_rates(_factor(problem, shape, use) * shape)
        if (use * rates).sum() > 0.9 * problem.credits:  # Else the cap keeps credits plentiful.
            price = float((use * tolls).sum()) / problem.credits
            pairs = [(1, 1), (0.4, 0.4), (1e-4, 1 / (1 - theta + 1e-3))][: 2 + (goal.max_gap > 0)]
            binding.append(
                [within_gap(problem, goal, rates, a * price, b * price) for a, b in pairs]
            )

    # In a slack market travellers heed θp̃ alone. Large charges bring large errors, so lighter
    # versions of the tolls are tried too.
    widest = min(goal.max_gap, 0.3 / goal.penalty if goal.penalty else np.inf, problem.max_price)
    slack = widest > problem.min_price and (theta > 0 or not binding)
    for recommended in (widest, widest / 30) if slack else ():
        recommended = problem.allowed_price(recommended)
        full = min(1 / max(theta * recommended, 1e-300), _factor(problem, tolls, use) / 1.05)
        full = min(full, 3 * (problem.max_charge or np.inf) / (problem.weights @ tolls).max())
        parts = (1, 0.4, 0.15)
        yield [Point(problem.allowed_rates(x * full * tolls), recommended, 0.0) for x in parts]
    # With anchoring 1 a binding market is on a knife's edge, which only the gap could call for.
    if theta < 1 or widest < problem.max_price:
        yield from binding


def given_start(search: Search, goal: Goal, scheme: Scheme) -> list[Point]:
    """A user's scheme as a point at its market price, or no point if it charges nothing."""
    problem = search.problem
    rates = problem.rates_near(scheme.charges)
    recommended = scheme.recommended_price
    try:
        price = search.solve(problem.scheme_of(rates, recommended, scheme.credits)).price
    except InfeasibleMarketError:
        price = recommended
    return [within_gap(problem, goal, rates, recommended, price)] if rates.any() else []


def within_gap(
    problem: DesignProblem, goal: Goal, rates: np.ndarray, recommended: float, price: float
) -> Point:
    """The point, with its prices moved within their bounds."""
    recommended = problem.allowed_price(recommended if price else min(recommended, goal.max_gap))
    if price > 0:
        price = float(np.clip(price, recommended - goal.max_gap, recommended + goal.max_gap))
    return Point(problem.allowed_rates(rates), recommended, price)


def _factor(problem: DesignProblem, shape: np.ndarray, use: np.ndarray) -> float:
    """The multiple of `shape` at which, once capped, the optimal flows use all the credits."""
    assert problem.credits is not None
    low = problem.credits / ((use * shape).sum() or 1.0)
    high = 1e9 * low
    for _ in range(50):
        factor = (low * high) ** 0.5
        short = (use * problem.allowed_rates(factor * shape)).sum() < problem.credits
        low, high = (factor, high) if short else (low, factor)
    return low
