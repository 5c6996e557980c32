"""Schemes that a design should not lose to, found with none of the optimiser's code.

A rival is described by its *tolls*, the rates times the price, because those are what move
travellers. A scheme is then fitted to the tolls, within the problem's bounds. The search scores
it at a fixed price, which is quick. It counts only once `credit_equilibrium` has solved it from
cold, found the price for itself, and kept the bound on the gap.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

import tcslib as tcs

from .design_cases import Case

NO_SCHEME = "no scheme"
MARGINAL_COST = "marginal-cost tolls"
SCAN = "a scan of the level"
SEARCH = "a derivative-free search"

# The scan's multiples of each pattern of tolls. A lone rate has one pattern, so it gets more.
# They fall, so that of equally good tolls on a plateau the one nearest its upper edge comes first.
_LEVELS = np.geomspace(4, 1 / 16, 7)
_LEVELS_OF_ONE_RATE = np.geomspace(8, 1 / 32, 17)
# A hill can be narrower than those steps, so the scan then looks either side of its best.
_FINE_LEVELS = 2 ** (np.array([-3, -2, -1, 0, 1, 2, 3]) / 4)
# The simplex method tries this many schemes from each start, which keeps a case under a second.
_SEARCH_SCHEMES = 20
_SEARCH_SCHEMES_PER_VARIABLE = 6
# Its first simplex changes a toll by this share of the highest, or a price by this logarithm.
_SIMPLEX_SIZE = 0.3
# The search has draws of its own, so a rival cannot win by fitting those that it is judged on.
_SEARCH_DRAWS = 128
_SEARCH_SEED = 1000
# The search needs the credits used to match a given K only roughly, and gives up on slow solves.
_SEARCH_IMBALANCE = 3e-3
_SEARCH_ITERATIONS = 30
_MOST_PRICE_ROUNDS = 8
# The price is hardly pinned down if less than this share of the trips pays the highest charge.
_LEAST_PAYING = 1e-4
# Of each kind of rival, the best few are tried in turn until one is a true equilibrium.
_FINALISTS = 3
# A markup that takes the recommended price as low as the bounds allow.
_LOWEST_MARKUP = -12.0


class Candidate(NamedTuple):
    """A point of the search."""

    tolls: np.ndarray  # [rate] in units of time
    price: float  # p, or where it starts if K is given; in a slack market, p̃
    markup: float = 0.0  # log(p̃ / p), as far as the bounds allow
    slack: bool = False

    def scaled(self, level: float) -> "Candidate":
        """With every toll multiplied by `level`."""
        return self._replace(tolls=level * self.tolls)


def score(case: Case, result: tcs.Equilibrium) -> float:
    """The case's aim in units of benefit, so that more is better. It rescales (57)."""
    if case.max_gap is not None:
        return result.economic_benefit
    problem = case.problem
    cost_of_gap = case.weight / (1 - case.weight) * problem.benefit_range / problem.max_price
    return result.economic_benefit - cost_of_gap * result.price_gap


def keeps_gap(case: Case, result: tcs.Equilibrium) -> bool:
    """Whether the gap is within its bound, to the tolerance that `design_scheme` documents."""
    if case.max_gap is None:
        return True
    unresolved = 10 * max(result.tol, 1e-6) * result.price + case.problem.min_price
    return result.price_gap <= case.max_gap + unresolved


def rate_weights(problem: tcs.DesignProblem) -> np.ndarray:
    """[link, rate] the charges that one unit of each rate makes."""
    chargeable = np.ones(problem.network.n_links, bool) if problem.links is None else problem.links
    if problem.tariffs is None:
        return np.eye(len(chargeable))[:, chargeable]
    return np.column_stack(list(problem.tariffs.values())) * chargeable[:, None]


def price_is_ignored(problem: tcs.DesignProblem) -> bool:
    """Whether every class has anchoring 1, and so heeds the recommended price alone."""
    return all(kind.perception.anchoring == 1 for kind in _classes(problem))


def _classes(problem: tcs.DesignProblem) -> Sequence[tcs.TravellerClass]:
    if isinstance(problem.perception, tcs.Perception):
        return [tcs.TravellerClass(problem.perception)]
    return problem.perception


def rivals(case: Case, design: tcs.Design) -> dict[str, tcs.Equilibrium]:
    """The best true equilibrium of each kind of rival, on as many draws as the design's."""
    contest = _Contest(case, design)
    tried = {MARGINAL_COST: contest.ranked(contest.in_each_market(contest.marginal_cost_tolls))}
    coarse = contest.ranked(contest.scan())
    fine = [best.scaled(level) for best in coarse[:1] for level in _FINE_LEVELS]
    tried[SCAN] = contest.ranked(fine) + coarse[1:]
    starts = tried[SCAN][:1] + contest.own_candidate()
    tried[SEARCH] = contest.ranked([contest.search(start) for start in starts])

    problem = case.problem
    no_charges = tcs.Scheme(np.zeros(problem.network.n_links), 1.0, problem.min_price)
    found = {NO_SCHEME: contest.true_equilibrium(no_charges)}
    for name, candidates in tried.items():
        proven = (contest.proven(candidate) for candidate in candidates[:_FINALISTS])
        found[name] = next((result for result in proven if result is not None), None)
    return {name: result for name, result in found.items() if result is not None}


class _Contest:
    """Proposes rivals to one design, and solves them."""

    def __init__(self, case: Case, design: tcs.Design) -> None:
        problem = case.problem
        self.case = case
        self.problem = problem
        self.design = design
        self.weights = rate_weights(problem)
        self.max_gap = np.inf if case.max_gap is None else case.max_gap

        travellers = _classes(problem)
        self.anchoring = sum(kind.share * kind.perception.anchoring for kind in travellers)
        self.price_ignored = price_is_ignored(problem)
        value_of_time = sum(kind.share * kind.value_of_time for kind in travellers)

        # The rates nearest to marginal-cost tolls, by least squares over the travellers.
        by_link = value_of_time * tcs.marginal_cost_tolls(problem.network)
        self.optimal_flows = np.maximum(problem.optimum.link_flows, 0)
        root = np.sqrt(self.optimal_flows)
        self.marginal_cost_tolls = optimize.nnls(root[:, None] * self.weights, root * by_link)[0]
        # [rate] the toll at which each rate alone charges as much as the highest of them.
        self.full_tolls = by_link.max() / self.weights.max(axis=0)

    # Proposing candidates

    def in_each_market(self, tolls: np.ndarray) -> list[Candidate]:
        """`tolls` with no gap and, if a gap is allowed, with the two ways to make use of one."""
        problem = self.problem
        # Few and dear credits keep within a cap, and are misjudged least.
        price = problem.max_price
        if problem.credits is not None:
            price = self.optimal_flows @ self.weights @ tolls / problem.credits or price
        candidates = [Candidate(tolls, price)]
        if self.max_gap > 0 and not self.price_ignored:  # A low recommendation has small errors.
            candidates.append(Candidate(tolls, price, markup=_LOWEST_MARKUP))
        if self.max_gap > 0 and self.anchoring > 0:  # In a slack market, travellers heed θp̃.
            recommended = min(self.max_gap, problem.max_price)
            candidates.append(Candidate(tolls / self.anchoring, recommended, slack=True))
        return candidates

    def own_candidate(self) -> list[Candidate]:
        """The design's own scheme, unless it charges nothing."""
        scheme = self.design.scheme
        price = self.design.equilibrium.price
        if not scheme.charges.any():
            return []
        rates = optimize.nnls(self.weights, scheme.charges)[0]
        recommended = scheme.recommended_price
        if price == 0:
            return [Candidate(rates * recommended, recommended, slack=True)]
        return [Candidate(rates * price, price, markup=np.log(recommended / price))]

    def scan(self) -> Iterator[Candidate]:
        """Multiples of the design's own tolls, of marginal-cost tolls, and of each tariff alone."""
        one_rate = len(self.full_tolls) == 1
        patterns = [] if one_rate else [self.marginal_cost_tolls]
        if one_rate or self.problem.tariffs is not None:
            patterns += list(np.diag(self.full_tolls))
        elif self.problem.credits is not None:
            # Under a cap, credits may be scarce only if every link is charged.
            patterns.append(self.marginal_cost_tolls + self.full_tolls)
        own = self.own_candidate()
        for level in _LEVELS_OF_ONE_RATE if one_rate else _LEVELS:
            for tolls in patterns:
                yield from self.in_each_market(level * tolls)
            for candidate in own:
                yield candidate.scaled(level)

    def search(self, start: Candidate) -> Candidate:
        """The best candidate that Nelder and Mead's (1965) simplex method finds from `start`."""
        toll_unit = self.full_tolls * (start.tolls / self.full_tolls).max()
        rates = len(toll_unit)
        price_is_free = start.slack or self.problem.credits is None
        markup_is_free = self.max_gap > 0 and not (start.slack or self.price_ignored)

        def candidate_at(x: np.ndarray) -> Candidate:
            return Candidate(
                tolls=np.maximum(start.tolls + toll_unit * x[:rates], 0),
                price=start.price * np.exp(-x[rates]) if price_is_free else start.price,
                markup=start.markup - x[-1] if markup_is_free else start.markup,
                slack=start.slack,
            )

        size = rates + [price_is_free, markup_is_free].count(True)
        simplex = np.vstack([np.zeros(size), _SIMPLEX_SIZE * np.eye(size)])
        found = optimize.minimize(
            lambda x: -self.rough_score(candidate_at(x)),
            simplex[0],
            method="Nelder-Mead",
            options={
                "initial_simplex": simplex,
                "maxfev": _SEARCH_SCHEMES + _SEARCH_SCHEMES_PER_VARIABLE * size,
                "xatol": 0.03,
                "fatol": 0.003 * self.problem.possible_gain,
            },
        )
        return candidate_at(found.x)

    # Solving them

    def ranked(self, candidates: Iterable[Candidate]) -> list[Candidate]:
        """Those that keep the bounds, best first."""
        scored = [(self.rough_score(candidate), candidate) for candidate in candidates]
        scored.sort(key=lambda pair: pair[0], reverse=True)
        return [candidate for value, candidate in scored if value > -np.inf]

    def rough_score(self, candidate: Candidate) -> float:
        """The score on the search's draws, or minus infinity outside the bounds."""
        draws = _SEARCH_DRAWS if self.design.equilibrium.draws else None
        result = self.fitted(candidate, draws, _SEARCH_SEED, _SEARCH_IMBALANCE)
        return -np.inf if result is None else score(self.case, result)

    def proven(self, candidate: Candidate) -> tcs.Equilibrium | None:
        """The candidate's true equilibrium on the design's draws, if it keeps the bounds."""
        reported = self.design.equilibrium
        # At anchoring 1 the market clears only with between none and `tol` of its credits spare.
        spare = reported.tol / 2 if self.price_ignored else 0.0
        imbalance = reported.tol / 2 if self.price_ignored else max(reported.tol / 10, 1e-8)
        result = self.fitted(candidate, reported.draws, self.design.seed, imbalance, spare)
        if result is None or result.scheme is None:
            return None
        credits = self.problem.credits
        if credits is None:
            credits = result.credits_used * (2 if candidate.slack else 1 + spare) or 1.0
        return self.true_equilibrium(result.scheme.replace(credits=credits))

    def true_equilibrium(self, scheme: tcs.Scheme) -> tcs.Equilibrium | None:
        """The scheme's equilibrium, if it has one that converges and keeps the gap."""
        problem = self.problem
        draws = self.design.equilibrium.draws
        try:
            result = tcs.credit_equilibrium(
                problem.network, scheme, problem.perception, draws=draws, seed=self.design.seed
            )
        except tcs.InfeasibleMarketError:
            return None
        return result if result.converged and keeps_gap(self.case, result) else None

    def fitted(
        self, candidate: Candidate, draws: int | None, seed: int, imbalance: float, spare: float = 0
    ) -> tcs.Equilibrium | None:
        """The candidate at a price that clears its market, but for a share `imbalance` of K.

        With the tolls held, credits used are about inversely proportional to the price. So the
        price for a given K is found by the secant method on logarithms, from a slope of −1.
        """
        problem = self.problem
        credits = problem.credits
        if credits is None or candidate.slack:
            price = min(candidate.price, problem.max_price)
            result = self.at_price(candidate, price, draws, seed)
            if result is None or result.credits_used > (credits or np.inf):
                return None
            return result if keeps_gap(self.case, result) else None

        price = candidate.price
        move = 0.0
        last_excess = 0.0
        for _ in range(_MOST_PRICE_ROUNDS):
            result = self.at_price(candidate, price, draws, seed)
            if result is None:
                return None
            excess = np.log(result.credits_used * (1 + spare) / credits)
            if abs(excess) <= imbalance:
                return result if keeps_gap(self.case, result) else None
            slope = (excess - last_excess) / move if move else -1.0
            if slope > -0.01:  # The cap holds the charges down, so no price uses all the credits.
                return None
            move = np.clip(-excess / slope, -5, 5)
            price *= np.exp(move)
            last_excess = excess
        return None

    def at_price(
        self, candidate: Candidate, price: float, draws: int | None, seed: int
    ) -> tcs.Equilibrium | None:
        """The flows when the candidate's tolls are counted in credits of this `price`."""
        problem = self.problem
        if candidate.slack:
            price = min(price, self.max_gap)
        if price < problem.min_price or not candidate.tolls.any():
            return None
        recommended = price * np.exp(candidate.markup)
        recommended = np.clip(recommended, price - self.max_gap, price + self.max_gap)
        recommended = np.clip(recommended, problem.min_price, problem.max_price)

        cap = problem.max_charge or np.inf
        charges = self.weights @ np.minimum(candidate.tolls / price, cap / self.weights.max(axis=0))
        charges *= min(1.0, cap / charges.max())  # Tariffs can pass the cap together.
        result = tcs.equilibrium_at_price(
            problem.network,
            tcs.Scheme(charges, problem.credits or 1.0, recommended),
            problem.perception,
            price=0.0 if candidate.slack else price,
            draws=draws,
            seed=seed,
            max_iterations=_SEARCH_ITERATIONS,
        )
        paying = result.credits_used / charges.max() / problem.network.demand.sum()
        pinned = candidate.slack or paying > _LEAST_PAYING
        return result if result.converged and pinned else None
