"""The probit equilibrium of flows and price together: the fast solver.

Mixing past loadings converges however rough the loading is. Anderson acceleration is quicker
where it is smooth. So the solver mixes until it is close, accelerates while that pays, and goes
back to mixing if it stalls. Every loading on the way serves both.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernels.anderson import accelerate, compare, remember, state_at
from ...kernels.costs import Curves, time_per_credit
from ...kernels.master import Market
from ..solution import Solution, Step, allowed_excess, market_residual
from .loading import Loader, Loading, RouteMeans
from .mixture import Mixture

_CLOSE = 0.1  # the flow residual below which acceleration starts
_MEMORY = 6  # past steps that acceleration uses
_PATIENCE = 2  # steps in which it must halve the residual
_PULL = 2.0  # an excess of 1% moves the price by this many percent of `Market.unit`
_INNER_SHARE = 0.05  # mixtures are balanced to this share of the gap


class MixedRoutes(NamedTuple):
    """The loadings that make up an equilibrium, which can be replayed."""

    make_loader: Callable[[], Loader]
    states: list[np.ndarray]
    shares: np.ndarray  # [loading, class, pair] of the pair's trips

    def means(self, times: np.ndarray, allocation: np.ndarray) -> RouteMeans:
        loader = self.make_loader()
        parts = np.array([loader.route_means(state, times, allocation) for state in self.states])
        return RouteMeans(*(parts * self.shares[:, None]).sum(axis=0))


def solve(
    make_loader: Callable[[], Loader],
    curves: Curves,
    tol: float,
    max_loadings: int,
    price: float = 0.0,
    flows: np.ndarray | None = None,
    clears: bool = True,
) -> Solution:
    """Solve from `price` and, for a warm start, `flows`. Unless it `clears`, the price is fixed.

    The residual is the larger of the market's and the flows'. That of the flows is
    ‖loaded − assumed‖/‖loaded‖ for a single loading, and for a mixture the square root of the
    relative duality gap, which measures the same distance.
    """
    loader = make_loader()
    credits, follow = loader.scheme.credits, float(loader.follow.max()) or 1.0
    point = np.append(np.zeros(len(curves.base)) if flows is None else flows, price)
    points, residuals = np.empty((2, _MEMORY, len(point)))
    accelerating, stalled, mixed = flows is not None, False, False
    progress: list[float] = []
    history: list[Step] = []
    while True:
        state, slope = state_at(curves, point)
        loading = loader.load(state)
        total, time, distance = compare(loading.flows, state, point)
        price, excess = float(point[-1]), float(total[-1] - credits)
        if not history:
            market = Market(
                credits, time_per_credit(total, state, loader.scheme.charges) / follow, clears
            )
            mixture = Mixture(loader, curves, market)
        mixture.add(loading)
        unsettled = market_residual(price, excess, credits) * clears
        best = Step(loader.count, price, excess, max(distance, unsettled))
        alone = True

        if accelerating:
            progress.append(max(distance, unsettled / 10))
            stalled = min(progress[-_PATIENCE:]) > 0.5 * min(progress[:-_PATIENCE], default=np.inf)
            accelerating = not stalled
        if not accelerating and best.residual > tol:
            gap = mixture.gap() / max(time, 1e-300)
            if mixed:  # `point` is the mixture's own flows, so the gap certifies it
                held, _, drift = compare(mixture.flows(), state, point)
                excess = float(held[-1] - credits)
                unsettled = market_residual(price, excess, credits) * clears
                residual = max(gap**0.5, drift, unsettled, loader.resolution)
                if residual < best.residual:
                    best, alone = Step(loader.count, price, excess, residual), False
            accelerating = not stalled and distance < _CLOSE
        history.append(best)
        exhausted = not alone and best.residual <= loader.resolution
        if best.residual <= tol or exhausted or len(history) >= max_loadings:
            return _solution(make_loader, loader, loading, None if alone else mixture, history)

        pull = _PULL * market.unit / credits * clears
        remember(points, residuals, point, total, credits, pull)
        mixed = not accelerating
        if accelerating:
            steps = min(len(history), _MEMORY)
            point = accelerate(
                points[-steps:], residuals[-steps:], state, slope, total, pull / follow
            )
        else:
            goal = max(min(gap**0.5, best.residual), tol, loader.resolution)
            point, price = mixture.balance(
                price, _INNER_SHARE * goal**2 * time, allowed_excess(0.2 * goal, credits)
            )
            point[-1] = price


def _solution(
    make_loader: Callable[[], Loader],
    loader: Loader,
    latest: Loading,
    mixture: Mixture | None,
    history: list[Step],
) -> Solution:
    if mixture is None:
        by_group, states, trips = latest.flows, [latest.state], latest.trips[None]
    else:
        weights = mixture.weights()
        used = np.flatnonzero(weights.any(axis=1))
        by_group, states = mixture.flows(), [mixture.past[i].state for i in used]
        trips = np.array([mixture.past[i].trips * weights[i, loader.pair_group] for i in used])
    flows = np.array(
        [by_group[loader.group_class == row, :-1].sum(axis=0) for row in range(len(loader.classes))]
    )
    made = trips.sum(axis=0)
    routes = MixedRoutes(make_loader, states, trips / np.maximum(made, 1e-300))
    return Solution(flows, made, history[-1].price, history, routes, latest.floored_share)
