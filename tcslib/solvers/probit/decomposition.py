"""The probit equilibrium of flows and price, by disaggregate simplicial decomposition.

With fixed draws, every loading of a group of origins is a way for it to travel: a *column*. The
restricted master problem finds the equilibrium among mixtures of the columns so far. A fresh
loading at that mixture's own times and price then either confirms it or gives new columns.
Nothing here needs the loading to be continuous.
"""

from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from ...display.progress import progress_bar
from ...kernels.columns import loading_weights, mixed_flows, no_columns
from ...kernels.costs import times_and_slopes
from ...kernels.decomposition import Progress, advance, judge
from ...kernels.multiplier import Market
from ..solution import Solution, Step
from ..times import Diagonalisation
from .loading import Loader, RouteMeans

# Columns kept for each group; the number falls on large networks, to bound memory.
_MOST_COLUMNS, _FEWEST_COLUMNS, _MOST_NUMBERS = 48, 12, 12_000_000
# Loadings are made only part of the way to the master's mixture (Wentges's smoothing), since
# with few columns it overshoots: most of all when it has one, and replaces a warm start.
_STEP, _FIRST_WARM_STEP = 0.7, 0.1
_NEAR = 3.0  # times `tol`: a residual at which the mixture itself is worth a check
_SLOW = 20_000_000  # origins × links × draws


class MixedRoutes(NamedTuple):
    """The loadings that make up an equilibrium, which can be replayed."""

    make_loader: Callable[[], Loader]
    times: np.ndarray  # [loading, link]
    prices: np.ndarray  # [loading]
    shares: np.ndarray  # [loading, class, pair] of the pair's trips

    def means(self, times: np.ndarray, allocation: np.ndarray) -> RouteMeans:
        loader = self.make_loader()
        parts = [
            loader.route_means(loader.mean_costs(seen, price), share, times, allocation)
            for seen, price, share in zip(self.times, self.prices, self.shares, strict=True)
        ]
        return RouteMeans(*np.sum(parts, axis=0))


def solve(
    make_loader: Callable[[], Loader],
    market: Market,
    tol: float,
    max_loadings: int,
    price: float = 0.0,
    flows: np.ndarray | None = None,
) -> Solution:
    """Solve from `price` and, for a warm start, `flows`."""
    loader = make_loader()
    network, charges, spread = loader.network, loader.scheme.charges, loader.spread.max(axis=0)
    links, groups = network.n_links, len(loader.group_class)
    slots = min(max(_MOST_NUMBERS // (groups * links), _FEWEST_COLUMNS), _MOST_COLUMNS)
    columns = no_columns(loader.follow[loader.group_class], slots, links)
    step = 1.0 if flows is None else _FIRST_WARM_STEP
    costs, flows = Diagonalisation(network), np.zeros(links) if flows is None else flows.copy()
    times, prices = np.empty((32, links)), np.empty(32)
    progress, failed = Progress(*[1.0] * len(Progress._fields)), 0
    trips: list[np.ndarray] = []
    history: list[Step] = []
    with (
        progress_bar("Equilibrium", unit="loading", delay=3)
        if loader.work > _SLOW
        else nullcontext() as bar
    ):
        for n in range(max_loadings):
            if n == len(prices):
                times, prices = np.concatenate([times, times]), np.concatenate([prices, prices])
            exact = costs.at(flows)
            times[n], prices[n] = times_and_slopes(exact, flows)[0], price
            loading = loader.load(times[n], price)
            trips.append(loading.trips)
            new, at = (
                (loading.flows, loading.floored, loading.loss),
                (flows, times, prices[: n + 1]),
            )
            progress = Progress(
                *judge(
                    columns, *new, loader.rounding, *at, exact, charges, spread, market, progress
                )
            )
            residual = max(progress.flow_residual, progress.market_residual)
            history.append(Step(n + 1, price, progress.excess, residual))
            if n:
                # Only a loading at the mixture's own flows can confirm it.
                if step == 1 and residual <= tol or n + 1 == max_loadings:
                    break
                if price > market.ceiling * progress.unit and progress.excess > 0:
                    break
                # Checks that keep failing may be going round; a shorter step lands between them.
                failed = failed + 1 if step == 1 else 0
                check = progress.flow_residual < _NEAR * tol and failed < 4
                step = 1.0 if check or n + 2 == max_loadings else _STEP
            elif max_loadings <= 2:
                step = 1.0
            price = advance(
                columns, *new, *at, costs.towards(flows), charges, market, progress, tol, step
            )
            if bar is not None:
                bar.update()

    weights = loading_weights(columns, len(trips))
    used = np.flatnonzero(weights.any(axis=1))
    parts = np.array([trips[i] for i in used]) * weights[used].take(loader.pair_group, axis=1)
    made = parts.sum(axis=0)
    routes = MixedRoutes(make_loader, times[used], prices[used], parts / np.maximum(made, 1e-300))
    by_class = mixed_flows(columns, loader.group_class, len(loader.classes))
    floored = loading.floored_share, loader.floored_traffic(loading)
    return Solution(by_class, made, history[-1].price, history, routes, *floored)
