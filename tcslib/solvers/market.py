"""Chooses the loading and the price solver for one credit equilibrium."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import checks
from ..kernels.costs import Curves
from ..kernels.lanes import LANES
from ..kernels.multiplier import Market, market_residual
from ..limits import MAX_LINK_DRAWS, check_size
from ..model.beliefs import has_open_shape
from ..model.network import Network
from ..model.perception import Perception, Travellers, split_demand
from ..model.scheme import Scheme
from . import projection
from .credits import least_credits, stiffness, too_few_credits
from .deterministic import gradient_projection as deterministic
from .probit import decomposition as probit
from .probit.closed_form import ClosedFormLoader, two_routes
from .probit.draws import Seed
from .probit.loading import Loader
from .probit.sampled import SampledLoader
from .solution import Solution, Step
from .times import Diagonalisation, curves, trip_time

DEFAULT_DRAWS = 1024
_DEFAULT_TOL = {"deterministic": 1e-10, "closed form": 1e-7, "sampled": 1e-3}
_MOST_SHAPE_ROUNDS = 20
_ANCHORED_CURE = "raise the recommended price, or lower anchoring"
# The smallest share of the credits that each kind of solver can tell apart.
_FINEST = {"deterministic": 1e-13, "closed form": 1e-13, "sampled": 1e-7}
_INFINITE_PRICE = 1e4  # times the price at which charges weigh as much as time


class Model(NamedTuple):
    """A network and its travellers, and how their choices are computed."""

    network: Network
    travellers: Travellers
    kind: str  # "deterministic", "closed form" or "sampled"
    draws: int | None
    seed: Seed
    tol: float
    max_iterations: int
    anchoring: float  # the least of any class
    open_shape: bool  # whether the shape of some class's beliefs depends on the price
    beliefs: tuple[Perception, ...]  # of each class

    @property
    def curves(self) -> Curves:
        return curves(self.network)

    def loader(self, scheme: Scheme, shape_price: float = 0.0) -> Callable[[], Loader]:
        """A recipe for the loader: results keep it, and it is far smaller than the draws."""
        given = self.network, scheme, self.travellers
        if self.kind == "closed form":
            return partial(ClosedFormLoader, *given)
        return partial(SampledLoader, *given, self.draws or LANES, self.seed, shape_price)


def choose_model(
    network: Network,
    travellers: Travellers,
    draws: int | None,
    seed: Seed,
    tol: float | None = None,
    max_iterations: int = 500,
) -> Model:
    """Check the arguments, and settle what is left to default."""
    checks.instance("network", network, Network)
    classes, _ = split_demand(network, travellers)
    beliefs = [kind.perception for kind in classes]
    if draws is not None:
        draws = -(-checks.whole("draws", draws, 1) // LANES) * LANES
    plain = all(belief.distribution is None and belief.per == "link" for belief in beliefs)
    if len(classes) == 1 and beliefs[0].beta == 0 and classes[0].value_of_time == 1:
        kind, draws = "deterministic", None
    elif draws is None and plain and two_routes(network) is not None:
        kind = "closed form"
    else:
        kind, draws = "sampled", draws or DEFAULT_DRAWS
        size = max(network.n_links, len(network.nodes)) * draws
        check_size("links × draws", size, MAX_LINK_DRAWS, "Lower draws.")
    return Model(
        network,
        travellers,
        kind,
        draws,
        seed,
        _DEFAULT_TOL[kind] if tol is None else checks.number("tol", tol, above=True),
        checks.whole("max_iterations", max_iterations, 1),
        min(belief.anchoring for belief in beliefs),
        any(has_open_shape(belief.distribution) for belief in beliefs),
        tuple(beliefs),
    )


def solve(
    model: Model,
    scheme: Scheme,
    price: float = 0.0,
    flows: np.ndarray | None = None,
    clears: bool = True,
    inherit: probit.Mixture | bool = False,
) -> Solution:
    """The fast solver, from `price` and `flows`. Unless it `clears`, the price is fixed.

    For `inherit`, see `probit.solve`.
    """
    if not clears:
        return _solve(model, scheme, Market(scheme.credits), price, flows, inherit)
    if free := _cleared_without_a_price(model, scheme, flows, inherit):
        return free
    market = _market(model, scheme)
    if model.open_shape and model.kind == "sampled":
        run = partial(_solve, model, scheme, market)
        solution = _refit_shape(run, price or scheme.recommended_price, flows, model.tol)
    else:
        solution = _solve(model, scheme, market, price, flows, inherit)
    last = solution.history[-1]
    stopped = last.residual > model.tol and last.loadings < model.max_iterations
    if stopped and last.excess_credits > 0 and np.isfinite(market.ceiling):
        why = "Classes with anchoring 1 ignore it, and at any price travellers use"
        needed = scheme.credits + last.excess_credits
        raise too_few_credits(why, needed, scheme.credits, _ANCHORED_CURE)
    return solution


def solve_by_projection(model: Model, scheme: Scheme, price: float, step: float | None) -> Solution:
    """The paper's algorithm, from `price`."""
    if free := _cleared_without_a_price(model, scheme, None, False):
        return free
    market = _market(model, scheme)
    if np.isfinite(market.ceiling):
        solve(model, scheme)  # Steps of 1/n would never show that no price is high enough.
    inner = model._replace(max_iterations=500)
    at_price = partial(solve, inner, scheme, clears=False)
    limits = model.tol, model.max_iterations
    return projection.solve(
        at_price, model.curves.base, market, 1 - model.anchoring, price, step, *limits
    )


def judged(model: Model, scheme: Scheme, held: Solution) -> Solution:
    """A solution at a fixed price, with a residual that counts the market's imbalance too."""
    excess, last = float((held.flows * scheme.charges).sum()) - scheme.credits, held.history[-1]
    market = _market(model, scheme) if model.anchoring < 1 else Market(scheme.credits, True)
    residual = max(last.residual, market_residual(market, held.price, excess))
    last = last._replace(excess_credits=excess, residual=residual)
    return held._replace(history=[*held.history[:-1], last])


def _solve(
    model: Model,
    scheme: Scheme,
    market: Market,
    price: float,
    flows: np.ndarray | None,
    inherit: probit.Mixture | bool = False,
) -> Solution:
    limits = market, model.tol, model.max_iterations, price
    if model.kind != "deterministic":
        return probit.solve(
            model.loader(scheme, price), *limits, flows, not model.open_shape and inherit
        )
    anchor = model.anchoring * scheme.recommended_price
    tolls = deterministic.Tolls(scheme.charges, anchor, 1 - model.anchoring)
    return deterministic.solve(model.network, Diagonalisation(model.network), tolls, *limits)


def _market(model: Model, scheme: Scheme) -> Market:
    network, ceiling = model.network, np.inf
    if any(belief.anchoring == 1 for belief in model.beliefs):
        # Prices must be high enough to deter trips too, and to move the least heedful class.
        elastic = min(network.elasticity * trip_time(network) or 1.0, 1.0)
        heed = min(1 - belief.anchoring for belief in model.beliefs if belief.anchoring < 1)
        ceiling = _INFINITE_PRICE / elastic / heed
    finest = _FINEST[model.kind] / model.tol
    return Market(scheme.credits, True, stiffness(network, scheme, finest), ceiling)


def _cleared_without_a_price(
    model: Model, scheme: Scheme, flows: np.ndarray | None, inherit: probit.Mixture | bool
) -> Solution | None:
    """Where no finite price would help, the equilibrium without one, or else an error."""
    credits, allowed = scheme.credits, 0.1 * model.tol
    if model.anchoring == 1:
        why, cure = "With anchoring 1 travellers ignore it: they use", _ANCHORED_CURE
        needed = None
    else:
        needed = 0.0 if model.network.elasticity > 0 else least_credits(model.network, scheme)
        why = "Demand is fixed, and even the least-charged routes need"
        cure = "lower the charges, or give the network an elasticity"
        if needed > credits * (1 + 1e-12):
            raise too_few_credits(why, needed, credits, cure)
        if needed < credits * (1 - 1e-12) or not any(_errs(b, scheme) for b in model.beliefs):
            return None
        why = "At any price some travellers misjudge their way off the routes that need"
        allowed = _FINEST[model.kind] * 10
    solution = solve(model, scheme, 0.0, flows, False, inherit)
    last = solution.history[-1]
    if last.residual <= model.tol and last.excess_credits > allowed * credits:
        raise too_few_credits(why, needed or credits + last.excess_credits, credits, cure)
    if model.anchoring == 1 and last.excess_credits >= -model.tol * credits:
        # Every price clears this market, so it trades at the one that everybody believes.
        return solution._replace(price=scheme.recommended_price)
    return solution


def _errs(belief: Perception, scheme: Scheme) -> bool:
    """Whether errors of any size occur."""
    shape = belief.distribution
    unbounded = shape is None or has_open_shape(shape) or np.isinf(shape.support()).any()
    return (
        unbounded and belief.beta > 0 and (belief.about == "time" or scheme.recommended_price > 0)
    )


def _refit_shape(
    run: Callable[[float, np.ndarray | None], Solution],
    price: float,
    flows: np.ndarray | None,
    tol: float,
) -> Solution:
    """Fit the shape of beliefs at a price and solve, until that price comes back."""
    history: list[Step] = []
    for _ in range(_MOST_SHAPE_ROUNDS):
        solution = run(price, flows)
        done = history[-1].loadings if history else 0
        history += [step._replace(loadings=step.loadings + done) for step in solution.history]
        # Credit use moves about a tenth as fast as the price, and less with the shape alone.
        moved = abs(solution.price - price) / max(solution.price, price, 1e-300) / 10
        history[-1] = history[-1]._replace(residual=max(history[-1].residual, moved))
        if moved <= tol:
            break
        price, flows = solution.price, solution.flows.sum(axis=0)
    return solution._replace(history=history)
