"""The credit market: finding the price at which it clears, or showing that there is none.

The market clears, (5) and (6), if the credits used Σ κ·v are at most the K issued, and equal K
whenever the price is above zero. The price is the multiplier of that constraint, and both
equilibrium solvers find it together with the flows. This file chooses between the two, and deals
with the markets in which no finite price would help.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.multiplier import Market, market_residual
from ..model.beliefs import has_open_shape
from ..model.perception import Perception
from ..model.scheme import Scheme
from . import projection
from .credits import least_credits, stiffness, too_few_credits
from .deterministic import gradient_projection
from .diagonalisation import Diagonalisation
from .model import DEFAULT_ITERATIONS, Model
from .probit import decomposition
from .solution import Iteration, Solution
from .times import curves, trip_time

# The smallest share of the credits that each kind of solver can tell apart. Sampled route costs
# are float32, and the others float64.
_RESOLUTION = {"deterministic": 1e-13, "closed form": 1e-13, "sampled": 1e-7}
# Two sums of credits within this share of each other are equal but for rounding.
_ROUNDING = 1e-12
# A price this many times the one at which charges weigh as much as time counts as infinite.
_INFINITE_PRICE = 1e4
# Refitting the shape of beliefs settles in a few rounds. This only stops one that does not.
_MOST_SHAPE_ROUNDS = 20
_ANCHORED_CURE = "raise the recommended price, or lower anchoring"


class WarmStart(NamedTuple):
    """What a solve of a similar scheme, on the same draws, passes on to the next."""

    flows: np.ndarray | None = None  # [link]
    mixture: decomposition.Mixture | None = None  # the loadings that make up those flows
    keep_mixture: bool = False  # whether the new solution is to keep its own, for a later solve


COLD = WarmStart()


def solve(
    model: Model, scheme: Scheme, start_price: float = 0.0, warm: WarmStart = COLD
) -> Solution:
    """The equilibrium of flows and price. Raises `InfeasibleMarketError` if no price clears."""
    unpriced = _cleared_without_a_price(model, scheme, warm)
    if unpriced is not None:
        return unpriced

    market = _market(model, scheme)
    if model.open_shape and model.kind == "sampled":
        start_price = start_price or scheme.recommended_price
        solution = _refit_shape(model, scheme, market, start_price, warm)
    else:
        solution = _assign(model, scheme, market, start_price, warm)

    # A solver stops early and unconverged only when the price has passed the market's ceiling.
    last = solution.history[-1]
    gave_up = last.residual > model.tol and last.loadings < model.max_iterations
    if gave_up and last.excess_credits > 0 and np.isfinite(market.ceiling):
        raise too_few_credits(
            why="Classes with anchoring 1 ignore it, and at any price travellers use",
            needed=scheme.credits + last.excess_credits,
            issued=scheme.credits,
            cure=_ANCHORED_CURE,
        )
    return solution


def solve_at_price(model: Model, scheme: Scheme, price: float, warm: WarmStart = COLD) -> Solution:
    """The equilibrium of flows at a fixed `price`, whether or not it clears the market."""
    return _assign(model, scheme, Market(scheme.credits, clears=False), price, warm)


def solve_by_projection(
    model: Model, scheme: Scheme, start_price: float, step: float | None
) -> Solution:
    """Like `solve`, but by the paper's algorithm. `step` is the a of its step sizes a/n."""
    unpriced = _cleared_without_a_price(model, scheme, COLD)
    if unpriced is not None:
        return unpriced

    market = _market(model, scheme)
    if np.isfinite(market.ceiling):
        solve(model, scheme)  # Raises if no price is high enough, which steps of 1/n never show.

    # The user's limit on iterations is for the price, and not for the flows at each price.
    inner_model = model._replace(max_iterations=DEFAULT_ITERATIONS)

    def at_price(price: float, flows: np.ndarray | None) -> Solution:
        return solve_at_price(inner_model, scheme, price, WarmStart(flows))

    return projection.solve(
        at_price,
        market,
        free_flow_time=curves(model.network).base,
        follow=1 - model.anchoring,
        start_price=start_price,
        step=step,
        tol=model.tol,
        max_iterations=model.max_iterations,
    )


def judged(model: Model, scheme: Scheme, at_price: Solution) -> Solution:
    """A solution at a fixed price, with a residual that counts the market's imbalance too."""
    market = _market(model, scheme) if model.anchoring < 1 else Market(scheme.credits, clears=True)
    excess = float((at_price.flows * scheme.charges).sum()) - scheme.credits
    *earlier, last = at_price.history
    residual = max(last.residual, market_residual(market, at_price.price, excess))
    last = last._replace(excess_credits=excess, residual=residual)
    return at_price._replace(history=[*earlier, last])


def _assign(
    model: Model, scheme: Scheme, market: Market, start_price: float, warm: WarmStart
) -> Solution:
    """Run the deterministic or the probit solver."""
    if model.kind == "deterministic":
        tolls = gradient_projection.Tolls(
            charges=scheme.charges,
            anchor=model.anchoring * scheme.recommended_price,
            follow=1 - model.anchoring,
        )
        return gradient_projection.solve(
            model.network,
            Diagonalisation(model.network),
            tolls,
            market,
            tol=model.tol,
            max_iterations=model.max_iterations,
            start_price=start_price,
        )

    # Another scheme's loadings are valid only if the shape of beliefs does not move with the price.
    if model.open_shape:
        warm = WarmStart(warm.flows)
    return decomposition.solve(
        model.loader(scheme, shape_price=start_price),
        market,
        tol=model.tol,
        max_loadings=model.max_iterations,
        start_price=start_price,
        start_flows=warm.flows,
        start_mixture=warm.mixture,
        keep_mixture=warm.keep_mixture,
    )


def _market(model: Model, scheme: Scheme) -> Market:
    """The market's constraint, for travellers of whom at least some respond to the price."""
    ceiling = np.inf
    if any(belief.anchoring == 1 for belief in model.beliefs):
        # Those who ignore the price may use too many credits by themselves, and the price would
        # then rise for ever. The ceiling must be high enough to deter the others' trips, and to
        # move the class that follows the price least.
        demand_response = min(model.network.elasticity * trip_time(model.network) or 1.0, 1.0)
        least_follow = min(1 - belief.anchoring for belief in model.beliefs if belief.anchoring < 1)
        ceiling = _INFINITE_PRICE / demand_response / least_follow
    return Market(
        credits=scheme.credits,
        clears=True,
        stiffness=stiffness(model.network, scheme, finest=_RESOLUTION[model.kind] / model.tol),
        ceiling=ceiling,
    )


def _cleared_without_a_price(model: Model, scheme: Scheme, warm: WarmStart) -> Solution | None:
    """The equilibrium of a market that no finite price could help, or None for any other market.

    Such a market either clears at a price of zero, or raises `InfeasibleMarketError`.
    """
    if model.anchoring == 1:
        return _price_ignored(model, scheme, warm)
    if model.network.elasticity > 0:  # A high enough price deters any number of trips.
        return None

    needed = least_credits(model.network, scheme)
    cure = "lower the charges, or give the network an elasticity"
    if needed > scheme.credits * (1 + _ROUNDING):
        why = "Demand is fixed, and even the least-charged routes need"
        raise too_few_credits(why, needed, scheme.credits, cure)
    some_to_spare = needed < scheme.credits * (1 - _ROUNDING)
    if some_to_spare or not any(_has_unbounded_errors(belief, scheme) for belief in model.beliefs):
        return None

    # The credits suffice only if everybody takes a least-charged route. Where there is a dearer
    # one, somebody's error favours it at any finite price.
    solution = solve_at_price(model, scheme, price=0.0, warm=warm)
    last = solution.history[-1]
    noise = 10 * _RESOLUTION[model.kind] * scheme.credits
    if last.residual <= model.tol and last.excess_credits > noise:
        why = "At any price some travellers misjudge their way off the routes that need"
        raise too_few_credits(why, needed, scheme.credits, cure)
    return solution


def _price_ignored(model: Model, scheme: Scheme, warm: WarmStart) -> Solution:
    """The equilibrium at θ = 1, where flows depend on the recommended price alone."""
    solution = solve_at_price(model, scheme, price=0.0, warm=warm)
    last = solution.history[-1]
    # Every solver clears a market to a tenth of `tol`; see `market_residual`.
    if last.residual <= model.tol and last.excess_credits > 0.1 * model.tol * scheme.credits:
        raise too_few_credits(
            why="With anchoring 1 travellers ignore it: they use",
            needed=scheme.credits + last.excess_credits,
            issued=scheme.credits,
            cure=_ANCHORED_CURE,
        )
    if last.excess_credits >= -model.tol * scheme.credits:
        # Every price clears this market, so it trades at the one that everybody believes.
        return solution._replace(price=scheme.recommended_price)
    return solution


def _has_unbounded_errors(belief: Perception, scheme: Scheme) -> bool:
    """Whether errors of any size occur."""
    has_errors = belief.beta > 0 and (belief.about == "time" or scheme.recommended_price > 0)
    shape = belief.distribution
    unbounded = shape is None or has_open_shape(shape) or np.isinf(shape.support()).any()
    return has_errors and unbounded


def _refit_shape(
    model: Model, scheme: Scheme, market: Market, price: float, warm: WarmStart
) -> Solution:
    """Fit the shape of beliefs at a price and solve, until the price that was fitted comes back."""
    history: list[Iteration] = []
    for _ in range(_MOST_SHAPE_ROUNDS):
        solution = _assign(model, scheme, market, price, warm)
        earlier = history[-1].loadings if history else 0
        history += [row._replace(loadings=earlier + row.loadings) for row in solution.history]

        # Credit use moves about a tenth as fast as the price, and less with the shape alone.
        misfit = abs(solution.price - price) / max(solution.price, price, 1e-300) / 10
        history[-1] = history[-1]._replace(residual=max(history[-1].residual, misfit))
        if misfit <= model.tol:
            break
        price = solution.price
        warm = WarmStart(solution.flows.sum(axis=0))
    return solution._replace(history=history)
