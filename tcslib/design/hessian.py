"""A sparse stand-in for the Hessian of a design's loss.

A change u in the tolls that travellers believe, and w in their errors, loses about
``(u − e)ᵀA(u − e) + eᵀSe + wᵀ diag(A) w`` to second order. A is the loading's Jacobian, and S
prices the part e of the change that congestion absorbs. With e among the variables, no equilibrium
has to be linearised for each direction.
"""

from typing import Any, NamedTuple

import numpy as np

from ..kernels.box_qp import Sparse
from ..solvers.times import marginal_steepness, trip_time
from .problem import DesignProblem
from .response import scale_rows
from .sensitivity import Belief, Linearisation

# Curvature added where the near ties show none: for a link's toll, in flow over trip time, and for
# relative changes of the prices and of all rates together, in gain shares.
_LINK_RIDGE, _PRICE_RIDGE, _RATE_RIDGE = 0.3, 0.003, 0.003
_MOST_CAPPED, _CAP_SPRING = 100, 1e3


class Variables(NamedTuple):
    """An array for each part of the quadratic program's vector. All are changes."""

    rates: np.ndarray
    prices: np.ndarray  # of p̃, and of the parts of p − p̃ above and below zero
    absorbed: np.ndarray  # e, by link
    capped: np.ndarray  # of the charges that several tariffs could take over the cap

    def joined(self) -> np.ndarray:
        return np.concatenate(self)


class Hessian:
    """In shares of the possible gain. Classes count as one, with their mean `belief`."""

    def __init__(self, problem: DesignProblem, local: Linearisation, scale: np.ndarray) -> None:
        from scipy import sparse

        self.problem, self.local, self.scale = problem, local, scale
        network, unit, weights = problem.network, problem.possible_gain, problem.weights
        share = local.result.class_trips.sum(axis=1) / local.result.total_demand
        self.belief = Belief(*np.average(local.beliefs, 0, share))
        classes = list(zip(local.responses, local.loader.value_of_time, strict=True))
        roots = [scale_rows(x.flows, np.sqrt(worth * x.rate / unit)) for x, worth in classes]
        self.ties = sparse.vstack(roots, format="csr")  # A = tiesᵀ·ties
        self.own = sum(worth * x.own_rates for x, worth in classes) / unit  # diag(A)
        busy = (local.flows + 0.1 * local.flows.mean()) / unit
        self.ridge = _LINK_RIDGE * busy / (trip_time(network) or local.times.mean() or 1.0)
        self.congests = local.slopes * self.own * unit > 1e-3
        slopes = np.where(self.congests, local.slopes, 1.0)
        self.stiffness = marginal_steepness(network) / slopes / unit  # S

        # Where tariffs add up, bounds on the rates do not keep the cap. The dearest links' charges
        # become variables too, with the cap as their bound, and are tied to the rates by a spring.
        self.capped = np.empty((0, len(scale)))
        several = np.flatnonzero(np.diff(weights.indptr) > 1)
        if problem.max_charge and len(several):
            dearest = several[np.argsort(-local.charges[several])][:_MOST_CAPPED]
            self.capped = np.unique(weights[dearest].toarray(), axis=0)
        sizes = len(scale), 3, network.n_links, len(self.capped)
        self.place = Variables(*np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1]))

    def factors(self, price_moves: np.ndarray) -> tuple[Sparse, Sparse, np.ndarray]:
        """The outer and the inner factor, and the Hessian's diagonal, where the price moves with
        the `prices` by `price_moves`. The inner gives u − e, then terms to square as they are."""
        from scipy import sparse

        problem, belief, place = self.problem, self.belief, self.place
        charges, result = self.local.charges, self.local.result
        assert result.scheme is not None
        links, weights = np.arange(len(charges)), problem.weights.tocoo()
        mean = belief.mean_by_price * price_moves + [belief.mean_by_recommended, 0, 0]
        deviation = np.array([belief.deviation_by_recommended, 0, 0])

        def tolls(by_rate: float, by_prices: np.ndarray, times: np.ndarray) -> list[Any]:
            along = np.outer(times * charges, by_prices).ravel()
            return [
                (weights.row, weights.col, by_rate * times[weights.row] * weights.data),
                (np.repeat(links, 3), np.tile(place.prices, len(links)), along),
            ]

        def diagonal_of(columns: np.ndarray, values: Any) -> Any:
            return np.arange(len(columns)), columns, values * np.ones(len(columns))

        recommended = result.scheme.recommended_price
        reach = np.array([recommended, *[max(recommended, result.price)] * 2])
        spring = _CAP_SPRING**0.5 / (problem.max_charge or 1.0)
        capped = *np.nonzero(self.capped), spring * self.capped[self.capped != 0]
        unabsorbed = diagonal_of(place.absorbed, -1.0 * self.congests)
        blocks = [  # Each has its number of rows, and lists of (row, column, value).
            (len(links), [*tolls(belief.mean, mean, np.ones(len(links))), unabsorbed]),
            (len(links), tolls(belief.mean, mean, np.sqrt(self.ridge))),
            (len(links), [diagonal_of(place.absorbed, np.sqrt(self.stiffness))]),
            (len(links), tolls(belief.deviation, deviation, np.sqrt(self.own + self.ridge))),
            (
                len(self.scale),
                [diagonal_of(place.rates, (_RATE_RIDGE / len(self.scale)) ** 0.5 / self.scale)],
            ),
            (3, [diagonal_of(place.prices, _PRICE_RIDGE**0.5 / reach)]),
            (len(self.capped), [capped, diagonal_of(place.capped, -spring)]),
        ]
        entries, height = [], 0
        for size, parts in blocks:
            entries += [(height + row, column, value) for row, column, value in parts]
            height += size
        rows, columns, values = (np.concatenate(x) for x in zip(*entries, strict=True))
        inner = sparse.csr_array((values, (rows, columns)), (height, len(place.joined())))
        ties, plain = self.ties, np.arange(len(links), height)
        outer = _sparse(
            np.append(ties.indptr, ties.nnz + 1 + np.arange(len(plain))),
            np.append(ties.indices, plain),
            np.append(ties.data, np.ones(len(plain))),
        )

        felt = np.append(self.own, np.ones(len(plain)))[rows]
        diagonal = np.bincount(columns, felt * values**2, inner.shape[1])
        # A variable that moves many links at once is not well described by each link's own term.
        together = ((ties @ charges) ** 2).sum() - (self.own * charges**2).sum()
        diagonal[place.prices] += mean**2 * together
        if problem.tariffs is not None:
            diagonal[place.rates] += belief.mean**2 * (ties @ problem.weights).power(2).sum(axis=0)
        return outer, _sparse(inner.indptr, inner.indices, inner.data), np.maximum(diagonal, 1e-200)


def _sparse(start: np.ndarray, column: np.ndarray, value: np.ndarray) -> Sparse:
    return Sparse(start.astype(np.int64), column.astype(np.int32), value)
