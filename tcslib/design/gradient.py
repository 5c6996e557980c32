"""Design by sequential quadratic programming, with Levenberg-Marquardt damping.

The variables are the rates, the recommended price and the price. Each point is an equilibrium at
its own price. The market is a constraint: it clears, or it is slack at a price of zero.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..errors import InfeasibleMarketError
from ..model.scheme import Scheme
from ..solvers import market
from ..solvers.cautions import checked, warn_of_model
from ..solvers.equilibrium import with_replicates
from ..solvers.result import Equilibrium
from ..solvers.solution import Solution
from .checkpoint import Checkpoint, Run
from .search import FINE_TOL, Search
from .sensitivity import Linearisation
from .starts import starts, within_gap
from .step import Goal, Point, QuadraticModel

_TRIAL_STEPS, _REFINING_STEPS, _CORRECTIONS = 8, 4, 6
_LARGE = 300_000  # origins × links, above which starts get half the trial and one goes on
# After this many ever shorter steps in a row fail, what is left is noise or a kink.
_MOST_REFUSALS = 4
# A step that promises less than this share of the possible gain is not worth an equilibrium.
_LEAST_GAIN_SAMPLED, _LEAST_GAIN_EXACT = 2e-4, 1e-5
_NOTHING_TO_GAIN = 1e-6  # of the travel time


def optimise(
    search: Search, goal: Goal, seed: int, given: Sequence[Scheme], max_steps: int, log: Checkpoint
) -> tuple[Equilibrium, bool]:
    """The best scheme's equilibrium on the report's draws, and whether the search converged.

    Every start gets a few steps and the best go on. On sampled draws the winner is then refined
    on more of them, so that it does not fit the noise of the first.
    """
    problem, large = search.problem, search.size > _LARGE
    groups = [*(_given(search, goal, scheme) for scheme in given), *starts(search, goal, seed)]
    if problem.possible_gain < _NOTHING_TO_GAIN * problem.before.total_travel_time:
        groups = []
    descend = partial(_descend, search, goal, log)
    steps = min(_TRIAL_STEPS // (1 + large), max_steps)
    runs = [descend(f"start {i}", group, 1.0, steps) for i, group in enumerate(groups) if group]
    runs.sort(key=lambda run: run.merit)
    if search.sampled:
        search.model = search.model._replace(tol=FINE_TOL)
    # The best slack and the best binding market go on, or the best two of one kind.
    others = [run for run in runs if (run.point.price > 0) != (runs[0].point.price > 0)] or runs[1:]
    runs = [
        descend(f"finalist {i}", [run.point], run.damping, max_steps)
        for i, run in enumerate(runs[:1] + others[: not large])
    ]
    best = min(runs, key=lambda run: run.merit, default=None)
    converged = best is None or best.converged
    if best and search.sampled:
        search.refine()
        best = descend("refined", [best.point], 4.0, min(_REFINING_STEPS, max_steps))
    if best and best.merit < goal.penalty * problem.min_price:
        result, kept = _report(search, goal, best.point)
        if problem.gain_share(result) > 0:
            return _checked(result), converged and kept
    # Charging nothing is always allowed, and has no gap to speak of.
    nothing = problem.scheme_of(np.zeros(len(problem.heaviest)), problem.min_price)
    return _checked(_reported(search, nothing)), converged


def _given(search: Search, goal: Goal, scheme: Scheme) -> list[Point]:
    """A user's scheme as a point, at its market price."""
    problem = search.problem
    rates, recommended = problem.rates_near(scheme.charges), scheme.recommended_price
    try:
        price = search.solve(problem.scheme_of(rates, recommended, scheme.credits)).price
    except InfeasibleMarketError:
        price = recommended
    return [within_gap(problem, goal, rates, recommended, price)] if rates.any() else []


def _descend(
    search: Search,
    goal: Goal,
    log: Checkpoint,
    name: str,
    group: list[Point],
    damping: float,
    max_steps: int,
) -> Run:
    """Take steps from the best point of `group`, each checked on the true equilibrium."""
    run = log.runs.get(name)
    if run and (run.converged or run.steps >= max_steps):
        return run
    tried = [(point, _solve(search, point, None)) for point in ([run.point] if run else group)]
    point, result = min(tried, key=lambda x: _merit(search, goal, x[0], x[1], 0.0))
    run = run or Run(point, damping)
    least = _LEAST_GAIN_SAMPLED if search.sampled else _LEAST_GAIN_EXACT
    model, refusals = None, 0
    while not run.converged and run.steps < max_steps:
        model = model or _model(search, run.point, result)
        excess = _excess(search, run.point, result)
        step = model.step(goal, excess, run.damping)
        merit = _merit(search, goal, run.point, result, step.multiplier)
        promised = step.gain + goal.penalty * (run.point.gap - step.point.gap)
        promised += _market_term(run.point, excess, step.multiplier)
        promised -= _market_term(step.point, step.excess, step.multiplier)
        if promised < least or refusals == _MOST_REFUSALS:
            run = run._replace(merit=merit, converged=True)
        else:
            trial = _solve(search, step.point, result)
            achieved = merit - _merit(search, goal, step.point, trial, step.multiplier)
            ratio, refusals = achieved / promised, refusals + 1
            if ratio > 0:
                run, result, model, refusals = run._replace(point=step.point), trial, None, 0
                merit -= achieved
                search.note(result)
            factor = 0.4 if ratio > 1.4 else 1.0 if ratio > 0.5 else 2.0 if ratio > 0 else 4.0
            run = Run(run.point, max(run.damping * factor, 1e-4), merit, run.steps + 1)
        log.keep(name, run)
    return run


def _solve(search: Search, point: Point, near: Equilibrium | None) -> Equilibrium:
    scheme = search.problem.scheme_of(point.rates, point.recommended_price)
    return search.solve(scheme, near, point.price)


def _model(search: Search, point: Point, result: Equilibrium) -> QuadraticModel:
    search.count(2)
    return QuadraticModel(search.problem, point, Linearisation(result))


def _excess(search: Search, point: Point, result: Equilibrium) -> float:
    """Credits used beyond those aimed at, as a share of those issued."""
    if search.problem.credits is None:
        return 0.0
    # With anchoring 1, a market counts as cleared when it has up to `tol` to spare.
    spare = search.spare and (0.45 * search.report.tol if point.price > 0 else search.spare)
    return result.credits_used / search.problem.credits - 1 + spare


def _market_term(point: Point, excess: float, multiplier: float) -> float:
    violation = abs(excess) if point.price > 0 else max(excess, 0.0)
    return multiplier * excess + (0.3 * abs(multiplier) + 0.1) * violation


def _merit(
    search: Search, goal: Goal, point: Point, result: Equilibrium, multiplier: float
) -> float:
    """The Lagrangian, plus an ℓ1 penalty on the market's imbalance. Less is better."""
    if result.residual > 10 * result.tol:
        return np.inf
    market_term = _market_term(point, _excess(search, point, result), multiplier)
    return goal.penalty * point.gap - search.problem.gain_share(result) + market_term


def _report(search: Search, goal: Goal, point: Point) -> tuple[Equilibrium, bool]:
    """The equilibrium on the report's draws, and whether it keeps the bound on the gap.

    Other draws give another price. Where that widens a gap that matters by more than the solver
    can tell, the least change that clears the market at the point's price is made.
    """
    problem, search.model = search.problem, search.report
    if problem.credits is None:
        return _with_credits_used(search, point), True
    aim = Goal(point.gap if goal.penalty else goal.max_gap, 0.0)
    found: list[tuple[float, Equilibrium]] = []
    held = None
    for _ in range(_CORRECTIONS):
        with suppress(InfeasibleMarketError):
            result = _reported(search, problem.scheme_of(*point[:2]))
            unclear = 10 * result.tol * result.price + problem.min_price * (result.price == 0)
            found.append((result.price_gap - unclear, result))
            if found[-1][0] <= aim.max_gap:
                break
        held = _solve(search, point, held or (found[-1][1] if found else None))
        if (cleared := _as_cleared(search, held.scheme, held._solution)).converged:
            return cleared, True  # `tol` hardly pins the price down, and the point's will do.
        excess = _excess(search, point, held)
        point = _model(search, point, held).step(aim, excess, 1.0, uphill=False).point
    if not found:
        lighter = within_gap(problem, goal, 0.9 * point.rates, point.recommended_price, 0.0)
        return _report(search, goal, lighter)[0], False
    gap, result = min(found, key=lambda x: x[0])
    return result, gap <= goal.max_gap


def _reported(search: Search, scheme: Scheme) -> Equilibrium:
    return with_replicates(market.solve, search.report, scheme, market.solve(search.report, scheme))


def _with_credits_used(search: Search, point: Point) -> Equilibrium:
    """The equilibrium at the point's price, with as many credits issued as are used there."""
    model, trial = search.report, search.problem.scheme_of(*point[:2])
    solution = market.solve(model, trial, point.price, clears=False)
    used = float((solution.flows * trial.charges).sum())
    spare = 0.05 * (model.tol * (model.anchoring == 1) if point.price > 0 else 1)
    return _as_cleared(search, trial.replace(credits=used * (1 + spare) or trial.credits), solution)


def _as_cleared(search: Search, scheme: Any, held: Solution) -> Equilibrium:
    """A solution at a given price, judged as an equilibrium of the market too."""
    solver = partial(market.solve, price=held.price)
    return with_replicates(
        solver, search.report, scheme, market.judged(search.report, scheme, held)
    )


def _checked(result: Equilibrium) -> Equilibrium:
    return warn_of_model(checked(result), result._solution)
