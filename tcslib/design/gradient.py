"""Design by sequential quadratic programming (SQP), with Levenberg-Marquardt damping.

The variables are the rates, the recommended price p̃ and the market price p. Each point is an
equilibrium at its own price, and the market is a constraint::

    minimise    penalty × |p̃ − p| − gain share
    subject to  excess credits = 0, or excess credits ≤ 0 and p = 0,
                |p̃ − p| ≤ max_gap, and the problem's bounds.

So no step meets a market that cannot clear. Each step solves a quadratic model of this problem
(`step.py`), and is taken if it lowers a merit function on the true equilibrium. See Nocedal and
Wright, Numerical Optimization (2006), chapter 18 for SQP and chapter 4 for the ratio test.
"""

from collections.abc import Sequence

import numpy as np

from ..model.scheme import Scheme
from ..solvers.result import Equilibrium
from ..solvers.size import LARGE, size
from .checkpoint import Checkpoint, Descent
from .report import report
from .search import FINE_TOL, Search
from .starts import given_start, starts
from .step import Goal, Point

# Each start gets this many steps to show its promise. On a large network steps are dear.
_TRIAL_STEPS = 8
_TRIAL_STEPS_LARGE = 4
# The steps on more draws start near the optimum, so they are few and short.
_REFINING_STEPS = 4
_REFINING_DAMPING = 4.0
# After this many ever shorter steps in a row fail, what is left is noise or a kink.
_MOST_REFUSALS = 4
# A step that promises less than this share of the possible gain is not worth an equilibrium.
_LEAST_GAIN_SAMPLED = 2e-4
_LEAST_GAIN_EXACT = 1e-5
# A step that achieves more than the first share of its promise was too cautious, and one that
# achieves less than the second was too bold.
_CAUTIOUS_RATIO = 1.4
_BOLD_RATIO = 0.5
_LEAST_DAMPING = 1e-4
# The merit charges this much for the market's imbalance: a share of the multiplier, since that is
# only an estimate, and a constant in gain shares, since it may be zero.
_IMBALANCE_SHARE = 0.3
_IMBALANCE_CONSTANT = 0.1
# An equilibrium whose residual is over this many times `tol` is too rough to compare.
_TOO_ROUGH = 10


def optimise(
    search: Search,
    goal: Goal,
    saved: Checkpoint,
    *,
    seed: int,
    given: Sequence[Scheme],
    max_steps: int,
) -> tuple[Equilibrium, bool]:
    """The best scheme's equilibrium on the report's draws, and whether the search converged.

    Every start gets a few steps, and the best go on. On sampled draws the winner is then refined
    on more of them, so that it does not fit the noise of the first.
    """
    problem = search.problem
    if problem.has_nothing_to_gain:
        return report(search, goal, None)
    large = size(problem.network) > LARGE

    groups = [given_start(search, goal, scheme) for scheme in given]
    groups += starts(search, goal, seed)
    trial_steps = min(_TRIAL_STEPS_LARGE if large else _TRIAL_STEPS, max_steps)
    trials = [
        _descend(search, goal, saved, name=f"start {i}", group=group, max_steps=trial_steps)
        for i, group in enumerate(groups)
        if group
    ]
    if not trials:
        return report(search, goal, None)

    if search.sampled:
        search.model = search.model._replace(tol=FINE_TOL)
    finished = [
        _descend(
            search,
            goal,
            saved,
            name=f"finalist {i}",
            group=[trial.point],
            damping=trial.damping,
            max_steps=max_steps,
        )
        for i, trial in enumerate(_finalists(trials, most=1 if large else 2))
    ]
    best = min(finished, key=lambda descent: descent.merit)
    converged = best.converged

    if search.sampled:
        search.refine()
        best = _descend(
            search,
            goal,
            saved,
            name="refined",
            group=[best.point],
            damping=_REFINING_DAMPING,
            max_steps=min(_REFINING_STEPS, max_steps),
        )
    merit_of_no_scheme = goal.penalty * problem.min_price
    result, kept_gap = report(search, goal, best.point if best.merit < merit_of_no_scheme else None)
    return result, converged and kept_gap


def _finalists(trials: list[Descent], most: int) -> list[Descent]:
    """The best with a slack market and the best with a binding one, or the best two of one kind."""
    best, *others = sorted(trials, key=lambda descent: descent.merit)
    binds = best.point.price > 0
    other_kind = [descent for descent in others if (descent.point.price > 0) != binds]
    return [best, *(other_kind or others)][:most]


def _descend(
    search: Search,
    goal: Goal,
    saved: Checkpoint,
    *,
    name: str,
    group: list[Point],
    max_steps: int,
    damping: float = 1.0,
) -> Descent:
    """Take steps from the best point of `group`, or from where the descent `name` had got to."""
    descent = saved.descents.get(name)
    if descent is None:
        results = [search.at(point) for point in group]
        merits = [_merit(search, goal, *pair) for pair in zip(group, results, strict=True)]
        first = int(np.argmin(merits))
        descent = Descent(group[first], damping)
        result = results[first]
    elif descent.converged or descent.steps >= max_steps:
        return descent
    else:
        result = search.at(descent.point)

    least_gain = _LEAST_GAIN_SAMPLED if search.sampled else _LEAST_GAIN_EXACT
    model = None
    refusals = 0
    while not descent.converged and descent.steps < max_steps:
        # Find a step, and the fall in the merit that the model promises for it.
        point = descent.point
        if model is None:
            model = search.model_at(point, result)
        excess = search.excess(point, result)
        step = model.step(goal, excess, descent.damping)
        merit = _merit(search, goal, point, result, step.multiplier)
        promised = step.gain + goal.penalty * (point.gap - step.point.gap)
        promised += _market_term(point, excess, step.multiplier)
        promised -= _market_term(step.point, step.excess, step.multiplier)
        if promised < least_gain or refusals == _MOST_REFUSALS:
            descent = descent._replace(merit=merit, converged=True)
            saved.keep(name, descent)
            break

        # Take it if the true merit falls too.
        trial = search.at(step.point, near=result)
        achieved = merit - _merit(search, goal, step.point, trial, step.multiplier)
        if achieved > 0:
            point = step.point
            result = trial
            merit -= achieved
            model = None
            refusals = 0
            search.record(result)
        else:
            refusals += 1
        damping = _next_damping(descent.damping, ratio=achieved / promised)
        descent = Descent(point, damping, merit=merit, steps=descent.steps + 1)
        saved.keep(name, descent)
    return descent


def _next_damping(damping: float, ratio: float) -> float:
    """The damping after a step that achieved `ratio` times what it promised."""
    if ratio > _CAUTIOUS_RATIO:
        return max(0.4 * damping, _LEAST_DAMPING)
    if ratio > _BOLD_RATIO:
        return damping
    if ratio > 0:
        return 2 * damping
    return 4 * damping


def _merit(
    search: Search, goal: Goal, point: Point, result: Equilibrium, multiplier: float = 0.0
) -> float:
    """The Lagrangian, plus an ℓ1 penalty on the market's imbalance. Less is better."""
    if result.residual > _TOO_ROUGH * result.tol:
        return np.inf
    market_term = _market_term(point, search.excess(point, result), multiplier)
    return goal.penalty * point.gap - search.problem.gain_share(result) + market_term


def _market_term(point: Point, excess: float, multiplier: float) -> float:
    """The market's part of the merit. Credits to spare are an imbalance only at a price above 0."""
    imbalance = abs(excess) if point.price > 0 else max(excess, 0.0)
    penalty = _IMBALANCE_SHARE * abs(multiplier) + _IMBALANCE_CONSTANT
    return multiplier * excess + penalty * imbalance
