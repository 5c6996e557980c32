"""The lower level as the optimisers see it: equilibria on fixed draws, counted."""

import numpy as np
import pandas as pd

from ..model.scheme import Scheme
from ..solvers import market
from ..solvers.equilibrium import run, wrap
from ..solvers.result import Equilibrium
from .problem import DesignProblem

_SEARCH_DRAWS, _REPORT_DRAWS = 128, 2048
# Streams of the seed. The report takes stream 0, and its replicates those that follow.
_SEARCH_STREAM = 100
# Where no price can absorb an excess, the search leaves this share of credits spare, so that
# the scheme still clears on fresh draws.
_SPARE = 0.005
FINE_TOL = 3e-4


class Search:
    """Solves equilibria for one design, and keeps the accounts."""

    def __init__(self, problem: DesignProblem, seed: int) -> None:
        self.problem = problem
        given = problem.network, problem.perception
        report = market.choose_model(*given, problem.report_draws or problem.draws, (seed,))
        self.sampled = report.kind == "sampled"
        self.model = self._report = report
        if self.sampled:
            draws = problem.report_draws or max(_REPORT_DRAWS, problem.draws or 0)
            self._report = market.choose_model(*given, draws, (seed,), FINE_TOL)
            draws = problem.draws or _SEARCH_DRAWS
            self.model = market.choose_model(*given, draws, (seed, _SEARCH_STREAM))
        self._unit = self.model.draws or 1
        self.loadings, self.evaluations = 0.0, 0
        self._history: list[tuple[int, int, float, float]] = []

    def use_more_draws(self, factor: int) -> None:
        """Go on with other draws, `factor` times as many as at first but no more than the
        report's."""
        if self._report.draws:
            seed = self.model.seed[0], self.model.seed[1] + 1
            draws = min(factor * self._unit, max(self._report.draws, self._unit))
            self.model = self.model._replace(draws=draws, seed=seed)

    def solve(self, scheme: Scheme, near: Equilibrium | None = None) -> Equilibrium:
        """Starts from `near`. May raise `InfeasibleMarketError`; does not warn."""
        self.evaluations += 1
        if self.sampled and self.model.anchoring == 1:
            scheme = scheme.replace(credits=(1 - _SPARE) * self.problem.credits)
        start = (near.price, near.link_flows) if near else ()
        result = wrap(
            self.model,
            scheme,
            market.solve(
                self.model, scheme, *start, inherit=near and near._solution.mixture or True
            ),
        )
        self.count(result.loadings)
        return result

    def count(self, loadings: int) -> None:
        self.loadings += loadings * (self.model.draws or 1) / self._unit

    def note(self, best: Equilibrium) -> None:
        """Add a row to the history."""
        row = self.evaluations, round(self.loadings), best.economic_benefit, best.price_gap
        self._history.append(row)

    @property
    def history(self) -> pd.DataFrame:
        columns = ["evaluations", "loadings", "economic_benefit", "price_gap"]
        return pd.DataFrame(self._history, columns=columns)

    def report(self, genes: np.ndarray) -> Equilibrium:
        """The equilibrium on fresh draws."""
        return run(market.solve, self._report, self.problem.scheme(genes))
