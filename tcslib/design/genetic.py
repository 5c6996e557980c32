"""The paper's genetic algorithm (Figures 5 and 6), with pymoo's operators.

A scheme's genes are its rates and its recommended price. Binary tournaments choose parents,
simulated binary crossover mixes them, polynomial mutation changes single genes, and the best of
parents and offspring survive. A scheme whose market cannot clear ranks below all others.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ..cautions import recorded
from ..errors import InfeasibleMarketError
from ..model.scheme import Scheme
from ..solvers.replicates import solved
from ..solvers.result import Equilibrium
from .problem import DesignProblem
from .pruning import pruned
from .search import Search
from .step import Point
from .tolls import toll_scheme

# Schemes are only ranked, so a solve that is not sampled can stop well short of its default tol.
_RANKING_TOL = 1e-5
# A market that cannot clear is short by at least this share, even if it has just the credits that
# the least-charged routes need.
_LEAST_VIOLATION = 1e-12
# An open cap is this many times the highest marginal-cost toll.
_CAP_OVER_TOLLS = 2
# The charges of a final scheme that cannot clear are lowered up to this many times, each time to
# at most this share of what they were.
_MOST_CUTS = 50
_MILDEST_CUT = 0.999
# A scheme without its idle charges is kept unless its objective is worse by this much.
_SAME_OBJECTIVE = 1e-3


class Breeding(NamedTuple):
    """The parameters of the genetic algorithm."""

    population: int
    generations: int
    crossover: float  # the probability that a pair of parents is mixed
    mutation: float  # the probability that a gene is changed


class _Individual(NamedTuple):
    """A scheme that has been solved."""

    genes: np.ndarray  # [rate + 1]
    result: Equilibrium


def bounded(problem: DesignProblem) -> DesignProblem:
    """The problem with a K and a cap, which genes need. Marginal-cost tolls set any open one."""
    if problem.credits and problem.max_charge:
        return problem
    tolls = toll_scheme(problem)
    credits = problem.credits or tolls.credits
    highest_toll = tolls.charges.max() * credits / tolls.credits
    cap = problem.max_charge or _CAP_OVER_TOLLS * highest_toll or 1.0
    return problem.replace(credits=credits, max_charge=cap)


def evolve(search: Search, weight: float, seed: int, breeding: Breeding) -> Equilibrium:
    """The equilibrium of the best scheme found for λ = `weight`, on the report's draws."""
    problem = search.problem
    if not search.sampled:
        search.model = search.model._replace(tol=_RANKING_TOL)
    lowest = np.append(np.zeros(len(problem.heaviest)), problem.min_price)
    highest = np.append(problem.max_charge / problem.heaviest, problem.max_price)
    algorithm = _algorithm(lowest, highest, breeding, seed)
    # A price that travellers ignore cannot clear the market, so it is held at zero.
    held_price = 0.0 if search.price_ignored else None

    recent: deque[_Individual] = deque(maxlen=2 * breeding.population)  # two generations
    best = None
    best_score = np.inf
    while algorithm.has_next():
        offspring = algorithm.ask()
        if offspring is None:  # With no crossover and no mutation, nothing new can be bred.
            break

        # pymoo ranks by the violation of the constraint, and then by the score.
        scores = np.zeros((len(offspring), 1))
        violations = np.zeros((len(offspring), 1))
        all_genes = offspring.get("X")
        relatives = _nearest_results(all_genes, list(recent), scale=highest)
        schemes = [problem.scheme(genes) for genes in all_genes]
        # On a small network this solves nearly all of them. The others are solved one by one.
        results = search.solve_together(schemes, relatives, held_price)
        for i, genes in enumerate(all_genes):
            try:
                result = results[i] or search.solve(schemes[i], relatives[i], held_price)
                if search.price_ignored:
                    _check_spare_credits(search, schemes[i], result)
            except InfeasibleMarketError as error:
                violations[i] = max(error.needed / error.issued - 1, _LEAST_VIOLATION)
                continue
            recent.append(_Individual(genes, result))
            score = problem.objective(result, weight)
            scores[i] = score
            if not result.converged:
                violations[i] = result.residual
            elif score < best_score:
                best = result
                best_score = score

        offspring.set(F=scores, CV=violations)
        algorithm.tell(infills=offspring)
        if best is not None:
            search.record(best)
    return _reported(search, problem.scheme(algorithm.opt[0].X))


def without_idle_charges(
    problem: DesignProblem, result: Equilibrium, weight: float, seed: int
) -> Equilibrium:
    """For an open K: `result` without its needless charges, and the credits that they took."""
    scheme = result.scheme
    assert scheme is not None
    search = Search(problem, seed)
    found = Point(problem.rates_near(scheme.charges), scheme.recommended_price, result.price)
    point = pruned(search, found)
    if np.array_equal(point.rates, found.rates):
        return result

    search.model = search.report
    used = search.at(point, near=result).credits_used
    spare = max(scheme.credits - result.credits_used, 0.0)
    recommended = point.recommended_price if point.rates.any() else problem.min_price
    try:
        with recorded():  # Its warnings would repeat those of `result`.
            lighter = solved(
                search.report, problem.scheme_of(point.rates, recommended, used + spare)
            )
    except InfeasibleMarketError:
        return result
    rise = problem.objective(lighter, weight) - problem.objective(result, weight)
    return lighter if lighter.converged and rise <= _SAME_OBJECTIVE else result


def _algorithm(lowest: np.ndarray, highest: np.ndarray, breeding: Breeding, seed: int) -> Any:
    """pymoo's algorithm, for genes between `lowest` and `highest` and one constraint."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM

    algorithm = GA(
        pop_size=breeding.population,
        crossover=SBX(prob=breeding.crossover),
        mutation=PM(prob=1.0, prob_var=breeding.mutation),
    )
    space = Problem(n_var=len(lowest), n_obj=1, n_ieq_constr=1, xl=lowest, xu=highest)
    algorithm.setup(space, termination=("n_gen", breeding.generations), seed=seed)
    return algorithm


def _nearest_results(
    all_genes: np.ndarray, known: list[_Individual], scale: np.ndarray
) -> list[Equilibrium | None]:
    """For each row of `all_genes`, the most similar known scheme's equilibrium, as a warm start."""
    from scipy.spatial.distance import cdist

    if not known:
        return [None] * len(all_genes)
    known_genes = np.array([individual.genes for individual in known])
    distances = cdist(all_genes / scale, known_genes / scale)  # [new scheme, known scheme]
    return [known[nearest].result for nearest in distances.argmin(axis=1)]


def _check_spare_credits(search: Search, scheme: Scheme, result: Equilibrium) -> None:
    """Raise `InfeasibleMarketError` if travellers who ignore the price use too many credits."""
    most = (1 - search.spare) * scheme.credits
    if result.credits_used > most:
        raise InfeasibleMarketError("Travellers ignore the price.", result.credits_used, most)


def _reported(search: Search, scheme: Scheme) -> Equilibrium:
    """The scheme's equilibrium on the report's draws, with its charges lowered if it has none.

    That happens if no scheme of the search could clear, or if this one only just did.
    """
    for cuts in range(1, _MOST_CUTS + 1):
        try:
            return solved(search.report, scheme)
        except InfeasibleMarketError as error:
            # Lower charges draw more traffic, so each cut is deeper than the last.
            factor = min(error.issued / error.needed, _MILDEST_CUT) ** cuts
            scheme = scheme.replace(charges=factor * scheme.charges)
    return solved(search.report, scheme.replace(charges=np.zeros_like(scheme.charges)))
