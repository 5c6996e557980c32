"""The lower level as the optimisers see it: equilibria on fixed draws, counted."""

from typing import Any

import pandas as pd

from ..model.scheme import Scheme
from ..solvers import market
from ..solvers.model import choose_model
from ..solvers.replicates import as_result
from ..solvers.result import Equilibrium
from .problem import DesignProblem
from .sensitivity import Linearisation
from .step import Point, QuadraticModel

# Draws for the search and the report, by the most origins × links that each suits.
_DRAWS = {300_000: (128, 2048), 5_000_000: (128, 1024), float("inf"): (64, 256)}
# Streams of the seed. The report takes stream 0, and its replicates those that follow.
_SEARCH_STREAM = 100
# Where no price can absorb an excess, a slack market keeps this share of credits spare, so that
# it still clears on other draws.
_SPARE, _SPARE_EXACT = 0.005, 1e-4
FINE_TOL = 3e-4


class Search:
    """Solves equilibria for one design, and keeps the accounts."""

    def __init__(self, problem: DesignProblem, seed: int, bar: Any = None) -> None:
        self.problem, self.bar = problem, bar
        given = problem.network, problem.perception
        self.size = problem.network.n_links * len(problem.network.graph.origin)
        searched, reported = next(draws for most, draws in _DRAWS.items() if self.size <= most)
        self.report = choose_model(*given, problem.report_draws or problem.draws, (seed, 0))
        self.model, self.sampled = self.report, self.report.kind == "sampled"
        if self.sampled:
            draws = problem.report_draws or max(reported, problem.draws or 0)
            self.report = choose_model(*given, draws, (seed, 0), FINE_TOL)
            draws = problem.draws or searched
            self.model = choose_model(*given, draws, (seed, _SEARCH_STREAM))
        self.spare = (_SPARE if self.sampled else _SPARE_EXACT) * (self.model.anchoring == 1)
        self._unit = self.model.draws or 1
        self.loadings, self.evaluations = 0.0, 0
        self.rows: list[tuple[int, int, float, float]] = []

    def refine(self) -> None:
        """Go on with other draws: eight times as many, but at most half the report's."""
        draws = max(min(8 * self._unit, (self.report.draws or 0) // 64 * 32), self._unit)
        self.model = self.model._replace(draws=draws, seed=(self.model.seed[0], _SEARCH_STREAM + 1))

    def solve(
        self, scheme: Scheme, near: Equilibrium | None = None, price: float | None = None
    ) -> Equilibrium:
        """From `near`, at `price` or else at the one that clears. Does not warn."""
        self.evaluations += 1
        start = price if price is not None else near.price if near else 0.0
        mixture = near._solution.mixture if near and near.draws == self.model.draws else None
        flows = near.link_flows if near else None
        warm = market.WarmStart(flows, mixture, keep_mixture=True)
        if price is None:
            solution = market.solve(self.model, scheme, start, warm)
        else:
            solution = market.solve_at_price(self.model, scheme, price, warm)
        result = as_result(self.model, scheme, solution)
        self.count(result.loadings)
        if self.bar is not None:
            self.bar.update()
        return result

    def at(self, point: Point, near: Equilibrium | None = None) -> Equilibrium:
        """The equilibrium at the point's own price."""
        scheme = self.problem.scheme_of(point.rates, point.recommended_price)
        return self.solve(scheme, near, point.price)

    def model_at(self, point: Point, result: Equilibrium) -> QuadraticModel:
        self.count(2)
        return QuadraticModel(self.problem, point, Linearisation(result))

    def excess(self, point: Point, result: Equilibrium) -> float:
        """Credits used beyond those aimed at, as a share of those issued."""
        if self.problem.credits is None:
            return 0.0
        # With anchoring 1, a market counts as cleared when it has up to `tol` to spare.
        spare = self.spare and (0.45 * self.report.tol if point.price > 0 else self.spare)
        return result.credits_used / self.problem.credits - 1 + spare

    def count(self, loadings: int) -> None:
        self.loadings += loadings * (self.model.draws or 1) / self._unit

    def note(self, best: Equilibrium) -> None:
        """Add a row to the history."""
        row = self.evaluations, round(self.loadings), best.economic_benefit, best.price_gap
        self.rows.append(row)
        if self.bar is not None:
            self.bar.set_postfix_str(f"gain share {self.problem.gain_share(best):.3f}", False)

    @property
    def history(self) -> pd.DataFrame:
        columns = ["evaluations", "loadings", "economic_benefit", "price_gap"]
        return pd.DataFrame(self.rows, columns=columns)
