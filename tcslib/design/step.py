"""One step of the gradient method: a quadratic program in the rates and the two prices."""

from typing import Any, NamedTuple

import numpy as np

from ..kernels import box_qp
from ..solvers.times import curves, trip_time
from .problem import DesignProblem
from .response import scale_rows
from .sensitivity import Belief, Gradient, Linearisation

# In gain shares for an excess of all the credits: beyond this, a market counts as unable to clear.
_MOST_MULTIPLIER = 1e3
# Curvature added where the near ties show none: for a link's toll, in flow over trip time, and for
# relative changes of the prices and of all rates together, in gain shares.
_LINK_RIDGE, _PRICE_RIDGE, _RATE_RIDGE = 0.3, 0.003, 0.003
_WATCHED, _CAP_SPRING = 100, 1e3


class Goal(NamedTuple):
    """Maximise the gain share less `penalty` × the price gap, with a gap of at most `max_gap`."""

    max_gap: float
    penalty: float


class Point(NamedTuple):
    """The variables. The price is one, and that it clears the market is a constraint."""

    rates: np.ndarray
    recommended_price: float
    price: float

    @property
    def gap(self) -> float:
        return abs(self.recommended_price - self.price)


class Step(NamedTuple):
    """A new point, and what the model predicts there."""

    point: Point
    gain: float  # the rise in gain share
    excess: float  # of credits, as a share of those issued
    multiplier: float  # of the market's constraint


class QuadraticModel:
    """Exact gradients, and a sparse stand-in for the Hessian.

    A change u in the tolls that travellers believe, and w in their errors, loses about
    ``(u − e)ᵀA(u − e) + eᵀSe + wᵀ diag(A) w`` to second order. A is the loading's Jacobian, and S
    prices the part e of the change that congestion takes up. With e among the variables, no
    equilibrium has to be linearised for each direction.
    """

    def __init__(self, problem: DesignProblem, point: Point, local: Linearisation) -> None:
        from scipy import sparse

        self.problem, self.point, network = problem, point, problem.network
        unit, worth = problem.possible_gain, local.loader.value_of_time
        self.benefit = self._by_rate(local.benefit(), unit)
        self.credits = Gradient(np.zeros(len(point.rates)), 0.0, 0.0)
        if problem.credits is not None:
            self.credits = self._by_rate(local.credits(), problem.credits)

        share = local.result.class_trips.sum(axis=1) / local.result.total_demand
        self.belief = Belief(*np.average(local.beliefs, 0, share))
        self.charges = local.charges
        self.ties = sparse.vstack(
            [
                scale_rows(response.flows, np.sqrt(value * response.rate / unit))
                for response, value in zip(local.responses, worth, strict=True)
            ],
            format="csr",
        )
        own = sum(x * r.own_rates for r, x in zip(local.responses, worth, strict=True)) / unit
        busy = (local.flows + 0.1 * local.flows.mean()) / unit
        ridge = _LINK_RIDGE * busy / (trip_time(network) or local.times.mean() or 1.0)
        self.congests = local.slopes * own * unit > 1e-3
        stiffness = (curves(network).power + 1) / np.where(self.congests, local.slopes, 1.0) / unit
        self.own, self.diagonal = own, np.concatenate([ridge, stiffness, own + ridge])
        self.reach = (local.charges.max() or problem.max_charge or 1.0) / problem.heaviest
        self.max_rates = (problem.max_charge or np.inf) / problem.heaviest
        self.scale = np.maximum(point.rates, 0.1 * self.reach)
        # Where tariffs add up, bounds on the rates do not keep the cap. The dearest links' charges
        # become variables too, with the cap as their bound, and are tied to the rates by a spring.
        several = np.flatnonzero(np.diff(problem.weights.indptr) > 1)
        several = several[np.argsort(-local.charges[several])][
            : _WATCHED * bool(problem.max_charge)
        ]
        self.capped = (
            np.unique(problem.weights[several].toarray(), axis=0)
            if len(several)
            else np.empty((0, len(point.rates)))
        )

    def _by_rate(self, gradient: Gradient, unit: float) -> Gradient:
        rates = self.problem.weights.T @ gradient.charges
        return Gradient(rates / unit, gradient.recommended_price / unit, gradient.price / unit)

    def step(self, goal: Goal, excess: float, damping: float, uphill: bool = True) -> Step:
        """The market is slack at a price of zero, or else it clears: the step stays on the side
        that it is on, up to where the two meet. Unless `uphill`, it only mends constraints."""
        slack = None
        if self.point.price == 0:
            slack = self._solve(goal, excess, damping, uphill, False)
            heeded = self.belief.mean_by_price > 0
            if not heeded or (slack.multiplier == 0 and self.problem.credits is not None):
                return slack
        binding = self._solve(goal, excess, damping, uphill, True)
        return slack if slack and binding.point.price <= 0 else binding

    def _solve(self, goal: Goal, excess: float, damping: float, uphill: bool, binds: bool) -> Step:
        """The variables are the changes in the rates, in p̃, in the parts of p − p̃ above and
        below zero, e, and the charges that the cap threatens.
        While the market binds, p moves with the three after the rates."""
        problem, (rates, recommended, price) = self.problem, self.point
        above, below = max(price - recommended, 0.0), max(recommended - price, 0.0)
        count, moves = len(rates), np.array([1.0, 1.0, -1.0]) * binds
        # With K open, nothing else would stop the price from rising for ever.
        widest = min(goal.max_gap, problem.max_price if problem.credits is None else np.inf)
        room = 2 * max(price, recommended) * binds
        top = min(problem.max_price, 3 * recommended, np.inf if binds else goal.max_gap)
        top = max(top, problem.min_price)
        ends = np.array(
            [
                [min(max(problem.min_price, recommended / 4), top), 0, 0],
                [top, min(widest, above + room), min(goal.max_gap, below + room)],
            ]
        )
        ends = (ends - [recommended, above, below]) * [1, binds, binds]
        free = np.where(self.congests, np.inf, 0.0)
        headroom = (problem.max_charge or 0.0) - self.capped @ rates
        low = np.concatenate([-rates, ends[0], -free, np.full(len(headroom), -np.inf)])
        most = np.minimum(self.max_rates - rates, 2 * self.reach)
        high = np.concatenate([np.maximum(most, -rates), ends[1], free, headroom])

        def spread_out(gradient: Gradient) -> np.ndarray:
            prices = gradient.price * moves + [gradient.recommended_price, 0, 0]
            return np.concatenate([gradient.charges, prices, np.zeros(len(low) - count - 3)])

        benefit, row = spread_out(self.benefit) * uphill, spread_out(self.credits)
        linear = -benefit
        linear[count : count + 3] += goal.penalty * np.array([not binds, binds, binds])
        outer, inner, diagonal = self._factors(moves)
        limit = _MOST_MULTIPLIER / damping
        qp = box_qp.BoxQp(
            outer, inner, len(inner.start) - 1, linear / damping, low, high, row, -excess,
            -limit * binds, limit,
        )  # fmt: skip
        iterations = int(np.clip(1e9 / len(outer.value), 100, 600))
        z, multiplier, curved = box_qp.solve(qp, diagonal, 2e-3, iterations)

        fall = -(moves * z[count : count + 3]).sum()
        part = price / fall if fall > price > 0 else 1.0  # of the way, where the price reaches zero
        z = part * z
        point = self._moved(z[:count], z[count], 0.0 if part < 1 else max(price - fall, 0.0), goal)
        gain = float((benefit * z).sum() - damping * part**2 * curved)
        return Step(point, gain, excess + float((row * z).sum()), multiplier * damping)

    def _moved(self, change: np.ndarray, rise: float, price: float, goal: Goal) -> Point:
        """Travellers respond to a price times a charge. Keeping that product on the model's
        straight line lets a long step follow the valley in which prices rise as charges fall."""
        problem, belief, here = self.problem, self.belief, self.point
        recommended = problem.allowed_price(here.recommended_price + rise)
        if price > 0:
            price = float(np.clip(price, recommended - goal.max_gap, recommended + goal.max_gap))
        mean = belief.mean + belief.mean_by_recommended * (recommended - here.recommended_price)
        mean += belief.mean_by_price * (price - here.price)
        rates = here.rates + change
        if min(mean, belief.mean) > 0:
            inside = (rates > 1e-9 * self.scale) & (rates < self.max_rates * (1 - 1e-9))
            rates = np.where(inside, here.rates + change * belief.mean / mean, rates)
        return Point(problem.allowed_rates(rates), recommended, price)

    def _factors(self, moves: np.ndarray) -> tuple[box_qp.Sparse, box_qp.Sparse, np.ndarray]:
        """The Hessian's two factors, and its diagonal. The inner one gives u − e, and then the
        terms that are squared as they are."""
        from scipy import sparse

        weights, belief, links = self.problem.weights, self.belief, len(self.charges)
        count, (_, recommended, price) = weights.shape[1], self.point
        mean = belief.mean_by_price * moves + [belief.mean_by_recommended, 0, 0]
        deviation = np.array([belief.deviation_by_recommended, 0, 0])
        ridge, stiffness, noise = np.sqrt(self.diagonal).reshape(3, links)
        row, column = weights.tocoo().coords
        every, prices = np.arange(links), count + np.arange(3)
        absorbed, steady = count + 3 + every, np.arange(count + 3)

        def tolls(block: int, by_rate: float, by_price: np.ndarray, times: np.ndarray) -> list[Any]:
            by_prices = np.outer(times * self.charges, by_price).ravel()
            return [
                (block * links + row, column, by_rate * times[row] * weights.data),
                (block * links + np.repeat(every, 3), np.tile(prices, links), by_prices),
            ]

        reach = np.array([recommended, *[max(recommended, price)] * 2])
        small = np.append((_RATE_RIDGE / count) ** 0.5 / self.scale, _PRICE_RIDGE**0.5 / reach)
        spring = _CAP_SPRING**0.5 / (self.problem.max_charge or 1.0)
        dear, watched = 4 * links + count + 3, np.arange(len(self.capped))
        dear_link, tariff = np.nonzero(self.capped)
        entries = [
            *tolls(0, belief.mean, mean, np.ones(links)),
            (every, absorbed, -1.0 * self.congests),
            *tolls(1, belief.mean, mean, ridge),
            (2 * links + every, absorbed, stiffness),
            *tolls(3, belief.deviation, deviation, noise),
            (4 * links + steady, steady, small),
            (dear + dear_link, tariff, spring * self.capped[dear_link, tariff]),
            (dear + watched, count + 3 + links + watched, np.full(len(watched), -spring)),
        ]
        rows, columns, values = (np.concatenate(x) for x in zip(*entries, strict=True))
        width = dear + len(watched)
        inner = sparse.csr_array((values, (rows, columns)), (width, width - 3 * links))
        ties, plain = self.ties, np.arange(links, width)
        outer = box_qp.Sparse(
            np.append(ties.indptr, ties.nnz + plain - links + 1).astype(np.int64),
            np.append(ties.indices, plain).astype(np.int32),
            np.append(ties.data, np.ones(len(plain))),
        )
        felt = np.append(self.own, np.ones(len(plain)))[rows]
        diagonal = np.bincount(columns, felt * values**2, inner.shape[1])
        # A variable that moves many links at once is not well described by each link's own term.
        together = mean**2 * ((ties @ self.charges) ** 2).sum()
        diagonal[prices] += together - mean**2 * (self.own * self.charges**2).sum()
        if self.problem.tariffs is not None:
            diagonal[:count] += belief.mean**2 * (ties @ weights).power(2).sum(axis=0)
        factor = box_qp.Sparse(
            inner.indptr.astype(np.int64), inner.indices.astype(np.int32), inner.data
        )
        return outer, factor, np.maximum(diagonal, 1e-200)
