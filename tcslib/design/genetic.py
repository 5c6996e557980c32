"""The paper's genetic algorithm (Figures 5 and 6), with pymoo's operators."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..errors import InfeasibleMarketError
from ..model.scheme import Scheme
from ..solvers.replicates import solved
from ..solvers.result import Equilibrium
from ..solvers.times import external_costs
from .problem import DesignProblem
from .search import Search


class Settings(NamedTuple):
    population: int
    generations: int
    crossover: float
    mutation: float


def bounded(problem: DesignProblem) -> DesignProblem:
    """Genes need bounds. An open K is that of plain tolls, and an open cap is twice the highest
    of such tolls."""
    if problem.credits and problem.max_charge:
        return problem
    flows = problem.optimum.link_flows
    tolls = external_costs(problem.network, flows)
    paid = float((tolls * flows).sum())
    credits = problem.credits or paid / problem.max_price or 1.0
    cap = problem.max_charge or (2 * tolls.max() * credits / paid if paid else 1.0)
    return problem.replace(credits=credits, max_charge=cap)


def evolve(search: Search, weight: float, seed: int, settings: Settings) -> Equilibrium:
    """The equilibrium of the best scheme found, on the report's draws.

    Binary tournaments choose parents; simulated binary crossover mixes a pair with probability
    `crossover`; polynomial mutation changes each gene with probability `mutation`; the best of
    parents and offspring survive. A scheme whose market cannot clear ranks below all others.
    """
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM

    problem = search.problem
    if search.model.kind != "sampled":
        search.model = search.model._replace(tol=1e-5)
    links = len(problem.heaviest)
    low = np.append(np.zeros(links), problem.min_price)
    high = np.append(problem.max_charge / problem.heaviest, problem.max_price)
    algorithm = GA(
        pop_size=settings.population,
        crossover=SBX(prob=settings.crossover),
        mutation=PM(prob=1.0, prob_var=settings.mutation),
    )
    space = Problem(n_var=links + 1, n_obj=1, n_ieq_constr=1, xl=low, xu=high)
    algorithm.setup(space, termination=("n_gen", settings.generations), seed=seed)

    recent: deque[tuple[np.ndarray, Equilibrium]] = deque(maxlen=2 * settings.population)
    best, best_score = None, np.inf
    while algorithm.has_next():
        offspring = algorithm.ask()
        if offspring is None:  # With no crossover and no mutation, nothing new can be bred.
            break
        scores, shortages = np.zeros((2, len(offspring), 1))
        known, places = list(recent), np.array([genes for genes, _ in recent])
        for i, genes in enumerate(offspring.get("X")):
            near = None
            if known:  # Start from the most similar scheme of the last two generations.
                near = known[int((((places - genes) / high) ** 2).sum(axis=1).argmin())][1]
            try:
                result = _solve(search, problem.scheme(genes), near)
            except InfeasibleMarketError as error:
                shortages[i] = error.needed / error.issued - 1
                continue
            scores[i] = problem.objective(result, weight)
            shortages[i] = 0.0 if result.converged else result.residual
            recent.append((genes, result))
            if result.converged and scores[i, 0] < best_score:
                best, best_score = result, scores[i, 0]
        offspring.set("F", scores, "G", shortages)
        algorithm.tell(infills=offspring)
        if best:
            search.note(best)
    scheme = problem.scheme(algorithm.opt[0].X)
    for attempt in range(50):
        try:
            return solved(search.report, scheme)
        except InfeasibleMarketError as error:  # No scheme cleared, or not on these draws.
            lower = min(error.issued / error.needed, 0.999) ** (attempt + 1)
            scheme = scheme.replace(charges=lower * scheme.charges)
    return solved(search.report, scheme.replace(charges=0 * scheme.charges))


def _solve(search: Search, scheme: Scheme, near: Equilibrium | None) -> Equilibrium:
    if not search.spare:
        return search.solve(scheme, near)
    result, most = search.solve(scheme, near, 0.0), (1 - search.spare) * scheme.credits
    if result.credits_used > most:
        raise InfeasibleMarketError("Nobody heeds the price.", result.credits_used, most)
    return result
