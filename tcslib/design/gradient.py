"""Design by sequential quadratic programming, with Levenberg-Marquardt damping.

The variables are the rates, the recommended price and the price. Each point is an equilibrium at
its own price. The market is a constraint: it clears, or it is slack at a price of zero.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..errors import InfeasibleMarketError
from ..model.scheme import Scheme
from ..solvers.result import Equilibrium
from .checkpoint import Checkpoint, Run
from .report import report
from .search import FINE_TOL, Search
from .starts import starts, within_gap
from .step import Goal, Point

_TRIAL_STEPS, _REFINING_STEPS = 8, 4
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
    useful = best and best.merit < goal.penalty * problem.min_price
    result, kept = report(search, goal, best.point if best and useful else None)
    return result, converged and kept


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
    tried = [(point, search.at(point)) for point in ([run.point] if run else group)]
    point, result = min(tried, key=lambda x: _merit(search, goal, x[0], x[1], 0.0))
    run = run or Run(point, damping)
    least = _LEAST_GAIN_SAMPLED if search.sampled else _LEAST_GAIN_EXACT
    model, refusals = None, 0
    while not run.converged and run.steps < max_steps:
        model = model or search.model_at(run.point, result)
        excess = search.excess(run.point, result)
        step = model.step(goal, excess, run.damping)
        merit = _merit(search, goal, run.point, result, step.multiplier)
        promised = step.gain + goal.penalty * (run.point.gap - step.point.gap)
        promised += _market_term(run.point, excess, step.multiplier)
        promised -= _market_term(step.point, step.excess, step.multiplier)
        if promised < least or refusals == _MOST_REFUSALS:
            run = run._replace(merit=merit, converged=True)
        else:
            trial = search.at(step.point, result)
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


def _market_term(point: Point, excess: float, multiplier: float) -> float:
    violation = abs(excess) if point.price > 0 else max(excess, 0.0)
    return multiplier * excess + (0.3 * abs(multiplier) + 0.1) * violation


def _merit(
    search: Search, goal: Goal, point: Point, result: Equilibrium, multiplier: float
) -> float:
    """The Lagrangian, plus an ℓ1 penalty on the market's imbalance. Less is better."""
    if result.residual > 10 * result.tol:
        return np.inf
    market_term = _market_term(point, search.excess(point, result), multiplier)
    return goal.penalty * point.gap - search.problem.gain_share(result) + market_term
