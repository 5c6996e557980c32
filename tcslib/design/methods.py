"""The public functions of scheme design."""

import warnings
from collections.abc import Sequence

import numpy as np

from .. import checks
from ..display.progress import progress_bar
from ..errors import ConvergenceWarning, InputError, ModelWarning
from ..files import FilePath
from ..model.scheme import Scheme, aligned
from . import genetic, gradient
from .checkpoint import Checkpoint
from .problem import DesignProblem
from .result import Design
from .search import Search
from .step import Goal


def design_scheme(
    problem: DesignProblem,
    weight: float = 0.5,
    method: str = "gradient",
    seed: int = 0,
    *,
    max_gap: float | None = None,
    starts: Sequence[Scheme] = (),
    max_steps: int = 60,
    population: int = 30,
    generations: int = 100,
    crossover: float = 0.6,
    mutation: float = 0.15,
    progress: bool = True,
    checkpoint: FilePath | None = None,
) -> Design:
    """Charges and a recommended price that minimise the paper's objective (57).

    Parameters
    ----------
    weight
        λ, from 0 (welfare alone) to 1 (the price gap alone).
    method
        ``"gradient"`` finds a local optimum from several starts; ``"genetic"`` is the paper's.
    max_gap
        Instead of using `weight`, maximise welfare with a price gap of at most this. The reported
        gap keeps it, to within ten times `tol` × the price. Gradient method only.
    starts, max_steps
        More schemes for the gradient method to start from, and its limit on steps from each.
    population, generations, crossover, mutation
        For the genetic algorithm. The defaults are the paper's.
    progress
        Whether a search that takes more than a few seconds shows how it goes.
    checkpoint
        A file in which the gradient method keeps its state, and from which it goes on.
    """
    checks.instance("problem", problem, DesignProblem)
    weight, seed = checks.number("weight", weight, high=1), checks.whole("seed", seed)
    if checks.choice("method", method, ["gradient", "genetic"]) == "genetic":
        if max_gap is not None or starts or checkpoint is not None:
            raise InputError('max_gap, starts and checkpoint need method="gradient".')
        settings = genetic.Settings(
            checks.whole("population", population, 2),
            checks.whole("generations", generations, 1),
            checks.number("crossover", crossover, high=1),
            checks.number("mutation", mutation, high=1),
        )
        total = settings.population * settings.generations
    else:
        starts = [aligned(start, problem.network) for start in starts]
        steps, total = checks.whole("max_steps", max_steps, 1), None
        goal = _goal(problem, weight, max_gap)
    with progress_bar("Design" if progress else None, total, unit="equilibrium", delay=3) as bar:
        if method == "genetic":
            search = Search(genetic.bounded(problem), seed, bar)
            result, converged = genetic.evolve(search, weight, seed, settings), True
        else:
            search = Search(problem, seed, bar)
            log = Checkpoint(checkpoint, search, [goal, seed, starts])
            result, converged = gradient.optimise(search, goal, seed, starts, steps, log)
    if not converged:
        warnings.warn(
            f"The search did not converge: it ran out of its {max_steps} steps, or its market "
            "could not be held to the gap. Raise max_steps, max_gap or report_draws.",
            ConvergenceWarning,
            stacklevel=2,
        )
    design = Design(
        problem,
        result,
        method,
        weight if max_gap is None else None,
        None if max_gap is None else float(max_gap),
        seed,
        bool(converged and result.converged),
        round(search.loadings),
        search.evaluations,
        search.history,
    )
    if design.price_notice:
        warnings.warn(design.price_notice, ModelWarning, stacklevel=2)
    return design


def pareto_front(
    problem: DesignProblem, max_gaps: Sequence[float], seed: int = 0, *, max_steps: int = 60
) -> list[Design]:
    """The best welfare under each bound on the price gap, smallest bound first.

    Each design also starts from the one before. A design is left out if, on fresh draws,
    another has no less welfare and no larger gap, so the list can be shorter than `max_gaps`.
    """
    bounds = np.unique(checks.amounts("max_gaps", max_gaps))
    if not len(bounds):
        raise InputError("max_gaps is empty. Give at least one bound, as in [0, 2, 4].")
    designs: list[Design] = []
    for bound in bounds:
        warm = [design.scheme for design in designs[-1:]]
        designs.append(
            design_scheme(problem, seed=seed, max_gap=bound, starts=warm, max_steps=max_steps)
        )
    front: list[Design] = []
    for design in sorted(designs, key=lambda d: (d.equilibrium.price_gap, -d.gain_share)):
        if not front or design.gain_share > front[-1].gain_share:
            front.append(design)
    return [design for design in designs if design in front]


def _goal(problem: DesignProblem, weight: float, max_gap: float | None) -> Goal:
    """(57) and the bounded problem, both in shares of the possible gain."""
    if max_gap is not None:
        return Goal(checks.number("max_gap", max_gap), 0.0)
    odds = weight / max(1 - weight, 1e-3)
    return Goal(np.inf, odds * problem.benefit_range / problem.possible_gain / problem.max_price)
