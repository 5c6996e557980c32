"""The gradient method's last stage: its scheme, on draws that the search never saw."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import InfeasibleMarketError
from ..model.scheme import Scheme
from ..solvers import market
from ..solvers.caveats import warn_if_unconverged, warn_of_model
from ..solvers.replicates import FAST, Method, as_result
from ..solvers.result import Equilibrium
from ..solvers.solution import Solution
from .search import Search
from .starts import within_gap
from .step import Goal, Point

_CORRECTIONS = 6


def report(search: Search, goal: Goal, point: Point | None) -> tuple[Equilibrium, bool]:
    """The point's equilibrium, and whether it keeps the bound on the gap. If there is no point,
    or it does harm, nothing is charged: that is always allowed, and has no gap to speak of."""
    problem = search.problem
    result, kept = _keeping_the_gap(search, goal, point) if point else (None, True)
    if result is None or problem.gain_share(result) <= 0:
        nothing = problem.scheme_of(np.zeros(len(problem.heaviest)), problem.min_price)
        result, kept = _solved(search, nothing), True
    warn_if_unconverged(result)
    warn_of_model(result, result._solution.floored_traffic)
    return result, kept


def _keeping_the_gap(search: Search, goal: Goal, point: Point) -> tuple[Equilibrium, bool]:
    """Other draws give another price. Where that widens a gap that matters by more than the solver
    can tell, the least change that clears the market at the point's price is made."""
    problem, search.model = search.problem, search.report
    if problem.credits is None:
        return _with_credits_used(search, point), True
    aim = Goal(point.gap if goal.penalty else goal.max_gap, 0.0)
    found: list[tuple[float, Equilibrium]] = []
    held = None
    for _ in range(_CORRECTIONS):
        with suppress(InfeasibleMarketError):
            result = _solved(search, problem.scheme_of(*point[:2]))
            unclear = 10 * result.tol * result.price + problem.min_price * (result.price == 0)
            found.append((result.price_gap - unclear, result))
            if found[-1][0] <= aim.max_gap:
                break
        held = search.at(point, held or (found[-1][1] if found else None))
        if (cleared := _as_cleared(search, held.scheme, held._solution)).converged:
            return cleared, True  # `tol` hardly pins the price down, and the point's will do.
        excess = search.excess(point, held)
        point = search.model_at(point, held).step(aim, excess, 1.0, uphill=False).point
    if not found:
        lighter = within_gap(problem, goal, 0.9 * point.rates, point.recommended_price, 0.0)
        return _keeping_the_gap(search, goal, lighter)[0], False
    gap, result = min(found, key=lambda x: x[0])
    return result, gap <= goal.max_gap


def _solved(search: Search, scheme: Scheme) -> Equilibrium:
    return as_result(search.report, scheme, market.solve(search.report, scheme), FAST)


def _with_credits_used(search: Search, point: Point) -> Equilibrium:
    """The equilibrium at the point's price, with as many credits issued as are used there."""
    model, trial = search.report, search.problem.scheme_of(*point[:2])
    solution = market.solve_at_price(model, trial, point.price)
    used = float((solution.flows * trial.charges).sum())
    spare = 0.05 * (model.tol * (model.anchoring == 1) if point.price > 0 else 1)
    return _as_cleared(search, trial.replace(credits=used * (1 + spare) or trial.credits), solution)


def _as_cleared(search: Search, scheme: Any, held: Solution) -> Equilibrium:
    """A solution at a given price, judged as an equilibrium of the market too."""
    solution = market.judged(search.report, scheme, held)
    return as_result(search.report, scheme, solution, Method(price=held.price))
