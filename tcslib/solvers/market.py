"""Chooses the loading and the price solver for one credit equilibrium."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .. import checks
from ..errors import InfeasibleMarketError
from ..kernels.costs import Curves
from ..kernels.lanes import LANES
from ..kernels.shortest import all_or_nothing
from ..limits import MAX_LINK_DRAWS, check_size
from ..model.beliefs import has_open_shape
from ..model.network import Network
from ..model.perception import Travellers, split_demand
from ..model.scheme import Scheme
from . import projection
from .deterministic import gradient_projection as deterministic
from .probit import decomposition as probit
from .probit.closed_form import ClosedFormLoader, two_routes
from .probit.draws import Seed
from .probit.loading import Loader
from .probit.sampled import SampledLoader
from .solution import Solution, Step
from .times import curves

DEFAULT_DRAWS = 1024
_DEFAULT_TOL = {"deterministic": 1e-10, "closed form": 1e-7, "sampled": 1e-3}
_MOST_SHAPE_ROUNDS = 20

_curves: WeakKeyDictionary[Network, Curves] = WeakKeyDictionary()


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

    @property
    def curves(self) -> Curves:
        if self.network not in _curves:
            _curves[self.network] = curves(self.network)
        return _curves[self.network]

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
    )


def solve(
    model: Model,
    scheme: Scheme,
    price: float = 0.0,
    flows: np.ndarray | None = None,
    clears: bool = True,
) -> Solution:
    """The fast solver, from `price` and `flows`. Unless it `clears`, the price is fixed."""
    if clears and model.anchoring == 1:
        return _unmoved_by_price(model, scheme, flows)
    if clears:
        _check_enough_credits(model.network, scheme)
    if model.kind == "deterministic":
        anchor = model.anchoring * scheme.recommended_price
        tolls = deterministic.Tolls(
            scheme.charges, anchor, 1 - model.anchoring, price, scheme.credits, clears
        )
        return deterministic.solve(
            model.network, model.curves, tolls, model.tol, model.max_iterations
        )

    def run(price: float, flows: np.ndarray | None) -> Solution:
        loader = model.loader(scheme, price)
        return probit.solve(
            loader, model.curves, model.tol, model.max_iterations, price, flows, clears
        )

    if clears and model.open_shape:
        return _refit_shape(run, price or scheme.recommended_price, flows, model.tol)
    return run(price, flows)


def solve_by_projection(model: Model, scheme: Scheme, price: float, step: float | None) -> Solution:
    """The paper's algorithm, from `price`."""
    if model.anchoring == 1:
        return _unmoved_by_price(model, scheme, None)
    _check_enough_credits(model.network, scheme)
    return projection.solve(
        partial(solve, model._replace(max_iterations=500), scheme, clears=False),
        model.curves.base,
        scheme.credits,
        1 - model.anchoring,
        price,
        step,
        model.tol,
        model.max_iterations,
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


def _unmoved_by_price(model: Model, scheme: Scheme, flows: np.ndarray | None) -> Solution:
    solution = solve(model, scheme, 0.0, flows, clears=False)
    last = solution.history[-1]
    if last.residual <= model.tol and last.excess_credits > 0.1 * model.tol * scheme.credits:
        needed = scheme.credits + last.excess_credits
        raise InfeasibleMarketError(
            f"With anchoring 1 travellers ignore the market price, so no price clears it: they "
            f"use {needed:,.6g} credits and {scheme.credits:,.6g} were issued, an excess of "
            f"{last.excess_credits:,.4g}. Issue more credits, raise the recommended price, or "
            "lower anchoring.",
            needed,
            scheme.credits,
        )
    return solution


def _check_enough_credits(network: Network, scheme: Scheme) -> None:
    if network.elasticity > 0:
        return
    _, trips, least = all_or_nothing(network.graph, scheme.charges.copy(), network.demand, 0.0)
    needed = float((trips * least).sum())
    if needed > scheme.credits * (1 + 1e-12):
        raise InfeasibleMarketError(
            f"Demand is fixed and needs {needed:,.9g} credits even on the least-charged routes, "
            f"but {scheme.credits:,.9g} were issued. Issue more credits, lower the charges, or "
            "give the network an elasticity.",
            needed,
            scheme.credits,
        )
