"""One step of the gradient method: a quadratic program in the rates and the two prices."""

from typing import NamedTuple

import numpy as np

from ..kernels import box_qp
from .hessian import Hessian, Variables
from .problem import DesignProblem
from .sensitivity import Gradient, Linearisation

# In gain shares for an excess of all the credits: beyond this, a market counts as unable to clear.
_MOST_MULTIPLIER = 1e3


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
    """The gain share and the market's excess near a point: their gradients, and a `Hessian`."""

    def __init__(self, problem: DesignProblem, point: Point, local: Linearisation) -> None:
        self.problem, self.point = problem, point
        self.benefit = self._by_rate(local.benefit(), problem.possible_gain)
        self.credits = Gradient(np.zeros(len(point.rates)), 0.0, 0.0)
        if problem.credits is not None:
            self.credits = self._by_rate(local.credits(), problem.credits)
        self.reach = (local.charges.max() or problem.max_charge or 1.0) / problem.heaviest
        self.max_rates = (problem.max_charge or np.inf) / problem.heaviest
        self.scale = np.maximum(point.rates, 0.1 * self.reach)
        self.hessian = Hessian(problem, local, self.scale)

    def _by_rate(self, gradient: Gradient, unit: float) -> Gradient:
        rates = self.problem.weights.T @ gradient.charges
        return Gradient(rates / unit, gradient.recommended_price / unit, gradient.price / unit)

    def step(self, goal: Goal, excess: float, damping: float, uphill: bool = True) -> Step:
        """The market is slack at a price of zero, or else it clears: the step stays on the side
        that it is on, up to where the two meet. Unless `uphill`, it only mends constraints."""
        slack = None
        if self.point.price == 0:
            slack = self._solve(goal, excess, damping, uphill, False)
            heeded = self.hessian.belief.mean_by_price > 0
            if not heeded or (slack.multiplier == 0 and self.problem.credits is not None):
                return slack
        binding = self._solve(goal, excess, damping, uphill, True)
        return slack if slack and binding.point.price <= 0 else binding

    def _bounds(self, goal: Goal, binds: bool) -> tuple[Variables, Variables]:
        """The problem's bounds, within a trust region in which nothing more than triples."""
        problem, (rates, recommended, price) = self.problem, self.point
        above, below = max(price - recommended, 0.0), max(recommended - price, 0.0)
        # With K open, nothing else would stop the price from rising for ever.
        widest = min(goal.max_gap, problem.max_price if problem.credits is None else np.inf)
        room = 2 * max(price, recommended)
        top = min(problem.max_price, 3 * recommended, np.inf if binds else goal.max_gap)
        top = max(top, problem.min_price)
        lowest = np.array([min(max(problem.min_price, recommended / 4), top), 0, 0])
        highest = np.array([top, min(widest, above + room), min(goal.max_gap, below + room)])
        down, up = (
            (x - [recommended, above, below]) * [1, binds, binds] for x in (lowest, highest)
        )
        free = np.where(self.hessian.congests, np.inf, 0.0)
        headroom = (problem.max_charge or 0.0) - self.hessian.capped @ rates
        most = np.clip(self.max_rates - rates, -rates, 2 * self.reach)
        return (
            Variables(-rates, down, -free, np.full(len(headroom), -np.inf)),
            Variables(most, up, free, headroom),
        )

    def _solve(self, goal: Goal, excess: float, damping: float, uphill: bool, binds: bool) -> Step:
        place, price = self.hessian.place, self.point.price
        price_moves = np.array([1.0, 1.0, -1.0]) * binds  # p = p̃ + the gap above − the gap below
        low, high = (bound.joined() for bound in self._bounds(goal, binds))

        def spread_out(gradient: Gradient) -> np.ndarray:
            vector = np.zeros(len(low))
            vector[place.rates] = gradient.charges
            vector[place.prices] = gradient.price * price_moves + [gradient.recommended_price, 0, 0]
            return vector

        benefit, row = spread_out(self.benefit) * uphill, spread_out(self.credits)
        linear = -benefit
        linear[place.prices] += goal.penalty * np.array([not binds, binds, binds])
        outer, inner, diagonal = self.hessian.factors(price_moves)
        limit = _MOST_MULTIPLIER / damping
        qp = box_qp.BoxQp(
            outer, inner, len(inner.start) - 1, linear / damping, low, high, row, -excess,
            -limit * binds, limit,
        )  # fmt: skip
        iterations = int(np.clip(1e9 / len(outer.value), 100, 600))
        z, multiplier, curved = box_qp.solve(qp, diagonal, 2e-3, iterations)

        fall = -(price_moves * z[place.prices]).sum()
        part = price / fall if fall > price > 0 else 1.0  # of the way, where the price reaches zero
        z, price = part * z, 0.0 if part < 1 else max(price - fall, 0.0)
        point = self._moved(z[place.rates], z[place.prices[0]], price, goal)
        gain = float((benefit * z).sum() - damping * part**2 * curved)
        return Step(point, gain, excess + float((row * z).sum()), multiplier * damping)

    def _moved(self, change: np.ndarray, rise: float, price: float, goal: Goal) -> Point:
        """Travellers respond to a price times a charge. Keeping that product on the model's
        straight line lets a long step follow the valley in which prices rise as charges fall."""
        problem, belief, here = self.problem, self.hessian.belief, self.point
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
