"""The probit equilibrium of flows and price, by disaggregate simplicial decomposition.

With fixed draws, every loading of a group of origins is a way for it to travel: a *column*. The
restricted master problem finds the equilibrium among mixtures of the columns so far. A fresh
loading at that mixture's own times and price then either confirms it or gives new columns.
Nothing here needs the loading to be continuous.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernels.columns import Columns, inherit_columns, mixed_flows, mixed_trips, no_columns
from ...kernels.decomposition import Progress, advance, judge
from ...kernels.multiplier import Market
from ...kernels.travel_time import times_and_slopes
from ..diagonalisation import Diagonalisation
from ..solution import Iteration, Solution, counted
from .loading import Loader, RouteMeans

# Columns kept for each group; the number falls on large networks, to bound memory.
_MOST_COLUMNS, _FEWEST_COLUMNS, _MOST_NUMBERS = 48, 12, 12_000_000
# Loadings are made only part of the way to the master's mixture (Wentges's smoothing), since
# with few columns it overshoots: most of all when it has one, and replaces a warm start.
_STEP, _FIRST_WARM_STEP = 0.6, 0.1
_NEAR = 2.0  # times `tol`: a residual at which the mixture itself is worth a check
_SLOW = 20_000_000  # origins × links × draws
_MOST_BEQUEATHED = 20_000  # groups × links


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


class Mixture(NamedTuple):
    """The columns of a finished solve, and the loading that they were last priced against."""

    columns: Columns
    loss: np.ndarray  # [group]
    mean: np.ndarray  # [class, link]
    spread: np.ndarray  # [class, link]


def solve(
    make_loader: Callable[[], Loader],
    market: Market,
    *,
    tol: float,
    max_loadings: int,
    start_price: float = 0.0,
    start_flows: np.ndarray | None = None,
    start_mixture: Mixture | None = None,
    keep_mixture: bool = False,
) -> Solution:
    """Solve from `price` and, for a warm start, `flows`.

    `mixture` is the one behind those flows, which another scheme left on the same draws.
    With `keep_mixture`, a solution on a small network keeps its own mixture.
    """
    price, flows, mixture = start_price, start_flows, start_mixture
    loader = make_loader()
    network, charges, spread = loader.network, loader.scheme.charges, loader.spread.max(axis=0)
    links, size = network.n_links, network.n_links * len(loader.group_class)
    loader.with_errors = keep_mixture and size <= _MOST_BEQUEATHED
    slots = min(max(_MOST_NUMBERS // size, _FEWEST_COLUMNS), _MOST_COLUMNS)
    first_step = _FIRST_WARM_STEP if flows is not None and max_loadings > 2 else 1.0
    costs, flows = Diagonalisation(network), np.zeros(links) if flows is None else flows.copy()
    times, prices = np.empty((32, links)), np.empty(32)
    progress, step, failed = Progress(*[1.0] * len(Progress._fields)), 1.0, 0
    history: list[Iteration] = []
    for n in counted(max_loadings, "Equilibrium" if loader.work > _SLOW else None, "loading"):
        if n == len(prices):
            times, prices = np.concatenate([times, times]), np.concatenate([prices, prices])
        exact = costs.at(flows)
        times[n], prices[n] = times_and_slopes(exact, flows)[0], price
        loading = loader.load(times[n], price)
        if n == 0:
            columns = no_columns(
                loading, slots, loader.follow, loader.group_class, loader.pair_group
            )
            if mixture is not None:
                changes = (
                    loader.mean_costs(times[0], price) - mixture.mean,
                    loader.spread - mixture.spread,
                )
                inherit_columns(columns, loading, charges, mixture.columns, mixture.loss, *changes)
        latest = columns, loading, flows, times, prices[: n + 1]
        progress = Progress(*judge(*latest, exact, charges, spread, market, progress))
        residual = max(progress.flow_residual, progress.market_residual)
        history.append(Iteration(n + 1, price, progress.excess, residual))
        if not columns.size[0]:
            step = first_step
        else:
            confirmed = step == 1 and residual <= tol  # The loading was at the mixture's own flows.
            unbounded = price > market.ceiling * progress.unit and progress.excess > 0
            if confirmed or unbounded or n + 1 == max_loadings:
                break
            # Checks that keep failing may be going round; a shorter step lands between them.
            failed = failed + 1 if step == 1 else 0
            check = progress.flow_residual < _NEAR * tol and failed < 4
            step = 1.0 if check or n + 2 == max_loadings else _STEP
        price = advance(*latest, costs.towards(flows), charges, market, progress, tol, step)

    price, mixture = history[-1].price, None
    used, parts = mixed_trips(columns, len(history))
    trips = parts.sum(axis=0)
    routes = MixedRoutes(make_loader, times[used], prices[used], parts / np.maximum(trips, 1e-300))
    if loading.errors.size:
        mixture = Mixture(columns, loading.loss, loader.mean_costs(times[n], price), loader.spread)
    floored = loading.floored_share, loader.floored_traffic(loading)
    return Solution(mixed_flows(columns), trips, price, history, routes, *floored, mixture)
