"""A sparse stand-in for the Hessian of a design's loss of welfare.

Let a step change the tolls that travellers believe, μκ, by u, and their standard deviations, σκ,
by w (`sensitivity.py` has the notation). To second order, the model takes it to lose half of::

    (u − e)ᵀ A (u − e)  +  eᵀ S e  +  wᵀ diag(A) w

The vector e is the part of u that congestion absorbs: a dearer link loses traffic and gets faster.
The first term is the loss from travellers who change route, where A is the loading's Jacobian. The
second is the curvature of the total travel time: flows move by e / t′, so S is diagonal, with the
slope of the marginal cost over t′². The third is the loss from larger errors. All are [link].

With e among the variables of the quadratic program, no equilibrium has to be linearised for each
direction. As in the Gauss-Newton method (Nocedal and Wright, 2006, chapter 10), the Hessian is a
sum of squares, so the program is convex. It only shapes the steps. The gradients decide where a
search can end, so a poor Hessian costs steps.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.box_qp import Sparse
from ..solvers.times import marginal_steepness, trip_time
from .problem import DesignProblem
from .response import scale_rows
from .sensitivity import Belief, Linearisation

# A is zero where nobody is near changing route, though a long step would move them. Ridges add
# curvature there. A link's toll gets this many times its flow over the mean trip's time.
_LINK_RIDGE = 0.3
# For that, a link's flow is raised by this share of the mean flow, so that empty links get some.
_EMPTY_LINK_FLOW = 0.1
# The ridges for relative changes of each price, and of all rates together, in gain shares.
_PRICE_RIDGE = 0.003
_RATE_RIDGE = 0.003
# Congestion absorbs about t′·diag(A) of a link's toll. Below this, e is held at zero.
_LEAST_ABSORBED = 1e-3
# The most links whose cap is modelled, since each takes a dense row. The cap holds on the others
# too, because `DesignProblem.allowed_rates` is applied to every step.
_MOST_CAPPED = 100
# The curvature, in gain shares, against passing the cap by its own size. It dwarfs any gain.
_CAP_SPRING = 1e3
# The quadratic program divides by the diagonal.
_LEAST_DIAGONAL = 1e-200


class Variables(NamedTuple):
    """An array for each part of the quadratic program's vector. All are changes."""

    rates: np.ndarray  # [rate]
    prices: np.ndarray  # [3] of p̃, and of the parts of p − p̃ above and below zero
    absorbed: np.ndarray  # [link] e
    capped: np.ndarray  # [capped] of the charges that several tariffs could take over the cap

    def joined(self) -> np.ndarray:
        """[variable] the whole vector."""
        return np.concatenate(self)


class Factors(NamedTuple):
    """The Hessian as (outer·inner)ᵀ(outer·inner), which is how `box_qp` takes it."""

    outer: Sparse  # [term, width]
    inner: Sparse  # [width, variable]
    width: int
    diagonal: np.ndarray  # [variable] an estimate of the Hessian's


class _Block(NamedTuple):
    """Some rows of the inner factor, as a list of their entries."""

    height: int
    row: np.ndarray  # [entry], as are the next two
    column: np.ndarray
    value: np.ndarray

    def plus(self, other: "_Block") -> "_Block":
        """The sum of two blocks of one height."""
        return _Block(
            height=self.height,
            row=np.concatenate([self.row, other.row]),
            column=np.concatenate([self.column, other.column]),
            value=np.concatenate([self.value, other.value]),
        )


class Hessian:
    """The model's curvature at one equilibrium, in shares of the possible gain.

    Attributes
    ----------
    belief
        The mean over travellers of what a credit is believed to cost. Classes count as one here.
    scale
        [rate] the size against which a rate's change counts as large.
    root
        Sparse [response, link], with A = rootᵀ·root.
    own_rates, ridge, stiffness
        [link] the diagonal of A, the curvature added to it, and the diagonal of S.
    congests
        [link] whether congestion absorbs any of the link's toll.
    capped
        [capped, rate] the weights of the links whose cap is modelled.
    place
        The positions of the variables in the quadratic program's vector.
    """

    def __init__(self, problem: DesignProblem, local: Linearisation, scale: np.ndarray) -> None:
        from scipy import sparse

        self.problem = problem
        self.local = local
        self.scale = scale
        self._weights = problem.weights.tocoo()  # [link, rate], as a list of entries
        network = problem.network
        gain = problem.possible_gain

        class_shares = local.result.class_trips.sum(axis=1) / local.result.total_demand
        self.belief = Belief._make(np.average(local.beliefs, axis=0, weights=class_shares))

        roots = []
        own_rates = np.zeros(network.n_links)
        for response, worth in zip(local.responses, local.loader.value_of_time, strict=True):
            roots.append(scale_rows(response.flows, np.sqrt(worth * response.rate / gain)))
            own_rates += worth * response.own_rates
        self.root = sparse.vstack(roots, format="csr")
        self.own_rates = own_rates / gain

        traffic = (local.flows + _EMPTY_LINK_FLOW * local.flows.mean()) / gain
        self.ridge = _LINK_RIDGE * traffic / (trip_time(network) or local.times.mean() or 1.0)

        self.congests = local.slopes * self.own_rates * gain > _LEAST_ABSORBED
        slopes = np.where(self.congests, local.slopes, 1.0)
        self.stiffness = marginal_steepness(network) / slopes / gain

        self.capped = _capped_weights(problem, local.charges)
        sizes = [len(scale), 3, network.n_links, len(self.capped)]
        self.n_variables = sum(sizes)
        self.place = Variables._make(np.split(np.arange(self.n_variables), np.cumsum(sizes)[:-1]))

    def factors(self, price_moves: np.ndarray) -> Factors:
        """The Hessian, if the price p moves with the three price variables by `price_moves` [3].

        The first rows of the inner factor give u − e, and the outer factor applies `root` to
        them. Every other row is a term to be squared as it is, which the outer factor passes on.
        """
        from scipy import sparse

        belief = self.belief
        links = self.problem.network.n_links
        mean_by_prices = belief.mean_by_price * price_moves + [belief.mean_by_recommended, 0, 0]
        terms = _stacked(self._blocks(mean_by_prices))
        shape = (terms.height, self.n_variables)
        inner = sparse.csr_array((terms.value, (terms.row, terms.column)), shape)

        passed_on = np.arange(links, terms.height)
        outer = _compressed(
            start=np.append(self.root.indptr, self.root.nnz + 1 + np.arange(len(passed_on))),
            column=np.append(self.root.indices, passed_on),
            value=np.append(self.root.data, np.ones(len(passed_on))),
        )
        return Factors(
            outer=outer,
            inner=_compressed(start=inner.indptr, column=inner.indices, value=inner.data),
            width=terms.height,
            diagonal=self._diagonal(terms, mean_by_prices),
        )

    def _blocks(self, mean_by_prices: np.ndarray) -> list[_Block]:
        """The rows of the inner factor. `mean_by_prices` [3] is μ's change with each price."""
        belief = self.belief
        place = self.place
        result = self.local.result
        assert result.scheme is not None

        # The three terms at the top of this file.
        tolls = self._tolls(belief.mean, mean_by_prices, np.ones(len(self.ridge)))
        unabsorbed = tolls.plus(_one_each(place.absorbed, np.where(self.congests, -1.0, 0.0)))
        congestion = _one_each(place.absorbed, np.sqrt(self.stiffness))
        deviation_by_prices = np.array([belief.deviation_by_recommended, 0, 0])
        error_weights = np.sqrt(self.own_rates + self.ridge)
        errors = self._tolls(belief.deviation, deviation_by_prices, error_weights)

        link_ridge = self._tolls(belief.mean, mean_by_prices, np.sqrt(self.ridge))
        rate_ridge = _one_each(place.rates, (_RATE_RIDGE / len(self.scale)) ** 0.5 / self.scale)
        recommended = result.scheme.recommended_price
        higher = max(recommended, result.price)
        price_scale = np.array([recommended, higher, higher])
        price_ridge = _one_each(place.prices, _PRICE_RIDGE**0.5 / price_scale)

        springs = self._springs()
        return [unabsorbed, link_ridge, congestion, errors, rate_ridge, price_ridge, springs]

    def _tolls(self, per_credit: float, by_prices: np.ndarray, row_weights: np.ndarray) -> _Block:
        """A row for each link: the change in c × κ, times `row_weights` [link].

        That change is c·dκ + κ·dc. The cost c of a credit, which is μ or σ, stands at `per_credit`
        and moves with the price variables by `by_prices` [3].
        """
        links = len(row_weights)
        weights = self._weights
        through_rates = _Block(
            height=links,
            row=weights.row,
            column=weights.col,
            value=per_credit * row_weights[weights.row] * weights.data,
        )
        through_prices = _Block(
            height=links,
            row=np.repeat(np.arange(links), len(by_prices)),
            column=np.tile(self.place.prices, links),
            value=np.outer(row_weights * self.local.charges, by_prices).ravel(),
        )
        return through_rates.plus(through_prices)

    def _springs(self) -> _Block:
        """A row for each capped link, which ties its own variable to the sum of its tariffs."""
        spring = _CAP_SPRING**0.5 / (self.problem.max_charge or 1.0)
        row, rate = np.nonzero(self.capped)
        tariffs = _Block(len(self.capped), row, column=rate, value=spring * self.capped[row, rate])
        return tariffs.plus(_one_each(self.place.capped, np.full(len(self.capped), -spring)))

    def _diagonal(self, terms: _Block, mean_by_prices: np.ndarray) -> np.ndarray:
        """[variable] about the Hessian's diagonal, from the inner factor's entries `terms`."""
        place = self.place
        charges = self.local.charges

        # Taking A to be diagonal is exact for a variable that moves one link's toll.
        row_weights = np.append(self.own_rates, np.ones(terms.height - len(charges)))
        squares = row_weights[terms.row] * terms.value**2
        diagonal = np.bincount(terms.column, squares, minlength=self.n_variables)

        # A price or a tariff moves many links at once, so the rest of A counts too.
        off_diagonal = ((self.root @ charges) ** 2).sum() - (self.own_rates * charges**2).sum()
        diagonal[place.prices] += mean_by_prices**2 * off_diagonal
        if self.problem.tariffs is not None:
            by_tariff = (self.root @ self.problem.weights).power(2).sum(axis=0)
            diagonal[place.rates] += self.belief.mean**2 * by_tariff
        return np.maximum(diagonal, _LEAST_DIAGONAL)


def _capped_weights(problem: DesignProblem, charges: np.ndarray) -> np.ndarray:
    """[capped, rate] the distinct weights of the dearest links that have several tariffs.

    Where tariffs add up, bounds on the rates do not keep the cap. So those links' charges become
    variables too, with the cap as their bound, and a spring ties each to the rates.
    """
    weights = problem.weights
    with_several = np.flatnonzero(np.diff(weights.indptr) > 1)
    if not problem.max_charge or not len(with_several):
        return np.empty((0, weights.shape[1]))
    dearest = with_several[np.argsort(-charges[with_several])][:_MOST_CAPPED]
    return np.unique(weights[dearest].toarray(), axis=0)


def _one_each(columns: np.ndarray, values: np.ndarray) -> _Block:
    """A row for each of `columns`, whose only entry is in that column."""
    return _Block(height=len(columns), row=np.arange(len(columns)), column=columns, value=values)


def _stacked(blocks: list[_Block]) -> _Block:
    """The blocks, each below the one before."""
    rows = []
    height = 0
    for block in blocks:
        rows.append(height + block.row)
        height += block.height
    return _Block(
        height=height,
        row=np.concatenate(rows),
        column=np.concatenate([block.column for block in blocks]),
        value=np.concatenate([block.value for block in blocks]),
    )


def _compressed(start: np.ndarray, column: np.ndarray, value: np.ndarray) -> Sparse:
    """With fixed types of index, so that the kernel is compiled only once."""
    return Sparse(start.astype(np.int64), column.astype(np.int32), value)
