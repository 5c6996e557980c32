"""Design by sequential quadratic programming on the equilibrium's sensitivities."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InfeasibleMarketError
from ..kernels.costs import times_and_slopes
from ..model.scheme import Scheme
from ..solvers.equilibrium import system_optimum
from ..solvers.result import Equilibrium
from .search import FINE_TOL, Search
from .sensitivity import Local, check_differentiable, linearise
from .step import Goal, propose

_TRIAL_STEPS = 8  # given to every start
_REFINING_STEPS, _REFINING_DAMPING = 4, 2.0
_LITTLE_AT_STAKE, _CLOSE_CALL = 0.1, 0.05  # in gain share
# After this many ever shorter steps in a row fail, what is left is sampling noise.
_MOST_REFUSALS = 4
# A step that promises less than this share of the possible gain is not worth an equilibrium.
_LEAST_GAIN_SAMPLED, _LEAST_GAIN_EXACT = 3e-4, 1e-7


class Climb(NamedTuple):
    """Where a run of steps has got to."""

    result: Equilibrium
    damping: float = 0.1
    at_rest: bool = False


def optimise(
    search: Search, goal: Goal, seed: int, starts: Sequence[Scheme], max_steps: int
) -> tuple[np.ndarray, bool]:
    """The genes of the best scheme found, and whether the search came to rest.

    Every start gets a few steps and the best go on. On sampled draws the winner is then refined
    on more of them, so that it does not fit the noise of the first.
    """
    problem = search.problem
    theta = check_differentiable(problem.network, problem.perception).anchoring

    # Charging nothing is always allowed, and has no gap.
    nothing = np.append(np.zeros(len(problem.charged)), problem.min_price)

    def loss(climb: Climb) -> float:
        return goal.loss(problem, climb.result)

    def finish(climb: Climb, steps: int) -> Climb:
        climb = _climb(search, goal, climb, steps)
        return climb._replace(result=_meet_gap(search, goal, climb.result))

    def resume(climb: Climb) -> Climb:
        result = _feasible(search, _genes(search, climb.result), climb.result)
        return Climb(result or climb.result, _REFINING_DAMPING)

    given = [_feasible(search, problem.genes(start), None) for start in starts]
    found = filter(None, [*given, *_starts(search, goal, theta, seed)])
    trials = [finish(Climb(result), min(_TRIAL_STEPS, max_steps)) for result in found]
    if not trials:
        return nothing, False
    if search.sampled:
        search.model = search.model._replace(tol=FINE_TOL)
    trials.sort(key=loss)
    # The best on each side of the kink go on, or the best two if all are on one side.
    binds = trials[0].result.price > 0
    others = [climb for climb in trials if (climb.result.price > 0) != binds] or trials[1:]
    best, *rest = sorted((finish(climb, max_steps) for climb in trials[:1] + others[:1]), key=loss)
    if search.sampled:
        tuned = best.result.price > 0
        for factor, steps in ((8, min(_REFINING_STEPS, max_steps)), (16, 0)):
            search.use_more_draws(factor)
            best = finish(resume(best), steps)._replace(at_rest=best.at_rest)
        if tuned and problem.gain_share(best.result) < _LITTLE_AT_STAKE:
            # A tuned price flatters the gap, and a small gain may not be worth its error. On
            # draws that tuned nothing, compare the design with a close runner-up, and with the
            # same charges under the least recommendation.
            close = [climb for climb in rest if loss(climb) - loss(best) < _CLOSE_CALL]
            search.use_more_draws(4)
            quiet = np.append(_genes(search, best.result)[:-1], problem.min_price)
            results = [resume(climb).result for climb in (best, *close)]
            results += filter(None, [_feasible(search, quiet, best.result)])
            best = min((best._replace(result=result) for result in results), key=loss)

    if loss(best) > goal.penalty * max(problem.min_price - goal.max_gap, 0.0):
        return nothing, best.at_rest
    search.note(best.result)
    return _genes(search, best.result), best.at_rest


def _genes(search: Search, result: Equilibrium) -> np.ndarray:
    assert result.scheme is not None
    return search.problem.genes(result.scheme)


def _starts(search: Search, goal: Goal, theta: float, seed: int) -> Iterator[Equilibrium | None]:
    """Marginal-cost tolls, rescaled and capped, for a slack market; then schemes that bind."""
    problem = search.problem
    flow = np.maximum(system_optimum(problem.network).link_flows, 0)
    time, slope = times_and_slopes(search.model.curves, flow)
    tolls, flow, time = (x[problem.charged] for x in (flow * slope, flow, time))

    def capped(shape: np.ndarray, factor: float) -> np.ndarray:
        return np.minimum(factor * shape, problem.max_charge)

    # In a slack market travellers heed θp̃ alone. Large charges bring large errors, so lighter
    # versions of the tolls are tried too.
    widest = min(goal.max_gap + (0.3 / goal.penalty if goal.penalty else np.inf), problem.max_price)
    for recommended in (widest, widest / 30):
        full = min(
            1 / max(theta * recommended, 1e-300), 3 * problem.max_charge / (tolls.max() or 1)
        )
        tries = [np.append(capped(tolls, full * part), recommended) for part in (1, 0.4, 0.15)]
        results = filter(None, (_feasible(search, genes, None) for genes in tries))
        yield max(results, key=problem.gain_share, default=None)

    noise, seen = np.random.default_rng(seed).uniform(0.5, 1.5, len(flow)), set()
    for shape in (tolls + 0.01 * time, time * noise, np.ones(len(flow))):
        low, high = 1e-9, 1e9
        for _ in range(60):  # The factor at which the optimal flows use all the credits.
            factor = (low * high) ** 0.5
            short = flow @ capped(shape, factor) < problem.credits
            low, high = (factor, high) if short else (low, factor)
        charges = capped(shape, low)
        if charges.tobytes() not in seen:
            seen.add(charges.tobytes())
            # Recommend the price that the market finds with no recommendation.
            result = _feasible(search, np.append(charges, problem.min_price), None)
            if result and result.price > 0:
                result = _feasible(search, np.append(charges, (1 - theta) * result.price), result)
            yield result


def _feasible(search: Search, genes: np.ndarray, near: Equilibrium | None) -> Equilibrium | None:
    """The equilibrium, with charges scaled down if no price could clear the market."""
    for attempt in range(12):
        try:
            result = search.solve(search.problem.scheme(genes), near)
            return result if result.converged else None
        except InfeasibleMarketError as error:
            factor = (error.issued / error.needed) ** (1.5**attempt) * (1 - 1e-6 * 3**attempt)
            genes = np.append(genes[:-1] * factor, genes[-1])
    return None


def _climb(search: Search, goal: Goal, climb: Climb, steps: int) -> Climb:
    """Levenberg-Marquardt steps, each checked on the true equilibrium."""
    problem, (result, damping, at_rest) = search.problem, climb
    least = _LEAST_GAIN_SAMPLED if search.sampled else _LEAST_GAIN_EXACT
    local, refused = None, 0
    for _ in range(0 if at_rest else steps):
        local = local or _linearise(search, result)
        step = propose(problem, goal, result, local, damping)
        if step is None:
            break
        # Judged at the full penalty, a good step would be refused for a sliver of gap that p̃
        # can remove afterwards. Twice what the gap is worth to the model is enough.
        penalty = min(goal.penalty, 2 * step.worth + 0.01 / problem.max_price)
        promised = step.gain + penalty * (goal.overshoot(result) - step.overshoot)
        if promised < least or (search.sampled and refused == _MOST_REFUSALS):
            return Climb(result, damping, True)
        trial = _feasible(search, step.genes, result)
        achieved = _progress(search, goal, penalty, result, trial)
        spilt = penalty * (goal.overshoot(trial) - step.overshoot) if trial else 0.0
        if trial and achieved < 0.6 * promised < achieved + spilt:
            # The step was good but for the price's curvature, which p̃ can make up.
            trial = _meet_gap(search, goal, trial, local, rounds=1)
            achieved = _progress(search, goal, penalty, result, trial)
        if trial and achieved > 0:
            result, local = trial, None
            search.note(result)
        refused = 0 if achieved > 0 else refused + 1
        ratio = achieved / promised
        damping *= 0.25 if ratio > 0.6 else 1.0 if ratio > 0.25 else 2.0 if ratio > 0 else 5.0
        damping = max(damping, 1e-7)
    return Climb(result, damping, at_rest)


def _progress(
    search: Search, goal: Goal, penalty: float, old: Equilibrium, new: Equilibrium | None
) -> float:
    eased = goal._replace(penalty=penalty)
    return eased.loss(search.problem, old) - eased.loss(search.problem, new) if new else -np.inf


def _meet_gap(
    search: Search, goal: Goal, result: Equilibrium, local: Local | None = None, rounds: int = 3
) -> Equilibrium:
    """Remove what is left of an overshoot by Newton steps in p̃, while they help."""
    problem = search.problem
    for _ in range(rounds):
        if goal.overshoot(result) <= search.model.tol * result.price or not goal.penalty:
            break
        slope = 1.0  # of p̃ − p in p̃
        if result.price > 0:
            local = local or _linearise(search, result)
            slope += local.credits[-2] / min(local.credits[-1], -1e-300)
        genes = _genes(search, result)
        genes[-1] -= np.copysign(goal.overshoot(result), genes[-1] - result.price) / (slope or 1.0)
        trial = _feasible(search, genes, result)
        if trial is None or goal.loss(problem, trial) >= goal.loss(problem, result):
            break
        result = trial
    return result


def _linearise(search: Search, result: Equilibrium) -> Local:
    search.count(2)
    return linearise(result, search.problem.charged)
