"""How an equilibrium moves with the scheme, by the implicit function theorem."""

from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..errors import InputError
from ..kernels.demand import inverse_demand
from ..kernels.lanes import LANES
from ..kernels.travel_time import times_and_slopes
from ..limits import MAX_GRADIENT_LINKS, check_size
from ..model.network import Network
from ..model.perception import Travellers, split_demand
from ..solvers.probit.decomposition import MixedRoutes
from ..solvers.probit.sampled import SampledLoader
from ..solvers.result import Equilibrium
from ..solvers.times import curves
from .response import MOST_WORK, responses

_FEW_LINKS = 150  # Up to here, elimination is quicker than iteration.


class Sensitivities(NamedTuple):
    """Derivatives in each link's charge and, last, in the recommended price."""

    economic_benefit: np.ndarray  # [link + 1]
    price: np.ndarray  # [link + 1]
    link_flows: np.ndarray  # [link, link + 1]


class Gradient(NamedTuple):
    """Derivatives of one figure, with the price held free of the market."""

    charges: np.ndarray  # [link]
    recommended_price: float
    price: float


class Belief(NamedTuple):
    """What a credit costs a class in its own time: the mean and the standard deviation, and how
    they move with the recommended price and the price."""

    mean: float
    deviation: float
    mean_by_recommended: float
    deviation_by_recommended: float
    mean_by_price: float


def check_differentiable(network: Network, perception: Travellers | None) -> Travellers:
    """Refuse what has no sensitivities: an equilibrium with no scheme."""
    if perception is None:
        raise InputError("Sensitivities need a scheme. Pass the result of credit_equilibrium.")
    split_demand(network, perception)
    return perception


class Linearisation:
    """An equilibrium to first order. It costs about two loadings, and holds no dense matrix."""

    def __init__(self, result: Equilibrium, most_work: float = MOST_WORK) -> None:
        network, scheme = result.network, result.scheme
        travellers = check_differentiable(network, result.perception)
        assert scheme is not None
        routes, self.flows = result._solution.routes, result.link_flows
        if isinstance(routes, MixedRoutes):
            loader = routes.make_loader()
        else:
            loader = SampledLoader(network, scheme, travellers, result.draws or LANES, (0,))
        self.result, self.charges, self.loader = result, scheme.charges, loader
        self.times, self.slopes = times_and_slopes(
            curves(network), network.effective_flows(self.flows)
        )
        self.responses = responses(loader, self.times, result.price, result.class_trips, most_work)
        self.beliefs, recommended = [], scheme.recommended_price
        for kind, follow in zip(loader.classes, loader.follow, strict=True):
            belief, worth = kind.perception, kind.value_of_time
            deviation = belief.deviation(recommended) / worth * (belief.about == "price")
            power = 1.0 if belief.variance == "relative" else 0.5
            anchor, growth = belief.anchoring / worth, power * deviation / max(recommended, 1e-300)
            mean = anchor * recommended + follow * result.price
            self.beliefs.append(Belief(mean, deviation, anchor, growth, follow))
        self._dense: np.ndarray | None = None

    def benefit(self) -> Gradient:
        """Of the economic benefit."""
        result, worth = self.result, self.loader.value_of_time
        external = self._felt_by(self.slopes * (worth[:, None] * result.class_flows).sum(axis=0))
        values = []
        for kind, response in enumerate(self.responses):
            values.append(-(response.flows @ (worth[kind] * self.times + external)))
            if elasticity := result.network.elasticity:
                potential = np.maximum(self.loader.demand[kind], 1e-200)
                trips = np.maximum(result.class_trips[kind], 1e-100 * potential)
                willing = worth[kind] * inverse_demand(potential, elasticity, trips)
                values[-1] += np.where(response.pair < 0, 0.0, willing[response.pair])
        return self._adjoint(values)

    def credits(self) -> Gradient:
        """Of the credits used."""
        found = self._adjoint([response.flows @ self.charges for response in self.responses])
        return found._replace(charges=found.charges + self.flows)

    def _felt_by(self, delays: np.ndarray) -> np.ndarray:
        """The transpose of `Network.effective_flows`."""
        interactions = self.result.network.interactions
        return delays if interactions is None else delays + interactions.T @ delays

    def _adjoint(self, values: list[np.ndarray]) -> Gradient:
        """The gradient of a figure that gains `values` [class][row] for each traveller moved."""
        direct = sum(
            r.by_mean.T @ (r.rate * x) for r, x in zip(self.responses, values, strict=True)
        )
        through_congestion = self._feedback(-direct)
        charges, recommended, price = np.zeros(len(self.flows)), 0.0, 0.0
        for response, value, belief in zip(self.responses, values, self.beliefs, strict=True):
            moved = -response.rate * (value + response.flows @ through_congestion)
            by_mean, by_spread = response.by_mean.T @ moved, response.by_spread.T @ moved
            charges += belief.mean * by_mean + belief.deviation * by_spread
            along_mean, along_spread = ((x * self.charges).sum() for x in (by_mean, by_spread))
            recommended += belief.mean_by_recommended * along_mean
            recommended += belief.deviation_by_recommended * along_spread
            price += belief.mean_by_price * along_mean
        return Gradient(charges, float(recommended), float(price))

    def _feedback(self, by_time: Any) -> np.ndarray:
        """What a vehicle on each link is worth through the times that it changes, once traffic
        has settled, if a unit of time is worth `by_time` before it does."""
        from scipy.sparse.linalg import LinearOperator, gmres

        links, root = len(self.flows), np.sqrt(self.slopes)
        if links <= _FEW_LINKS:
            if self._dense is None:
                self._dense = self.settling().T
            return np.linalg.solve(self._dense, self._felt_by(self.slopes * by_time))

        def times(x: np.ndarray) -> np.ndarray:  # Symmetric, but for floors and interactions.
            value = self._felt_by(root * x)
            return x + root * sum(
                r.by_mean.T @ (r.rate * (r.flows @ value)) for r in self.responses
            )

        diagonal = 1 + self.slopes * sum(response.own_rates for response in self.responses)
        system = LinearOperator((links, links), times, dtype=float)
        jacobi = LinearOperator((links, links), lambda x: x / diagonal, dtype=float)
        found = gmres(system, root * by_time, rtol=1e-4, restart=100, maxiter=3, M=jacobi)[0]
        return self._felt_by(root * found)

    def settling(self) -> np.ndarray:
        """Dense: I + the fall in each link's flow, through times, with each link's flow."""
        by_time = sum(response.dense(response.by_mean) for response in self.responses)
        by_flow = self._felt_by((by_time * self.slopes).T).T
        return np.eye(len(self.flows)) + by_flow


def sensitivities(result: Equilibrium) -> Sensitivities:
    """Derivatives of a credit equilibrium, with the price moving to keep the market clear.

    They are exact in closed form and estimated from the result's draws otherwise. At a price of
    zero they are those of a market that stays slack.
    """
    checks.instance("result", result, Equilibrium)
    links, cure = result.network.n_links, "They hold links × links numbers; design_scheme does not."
    check_size("For sensitivities, the number of links", links, MAX_GRADIENT_LINKS, cure)
    local = Linearisation(result, 20 * MOST_WORK)
    benefit, credits = local.benefit(), local.credits()
    price = np.zeros(links + 1)
    if result.price > 0 and credits.price < 0:
        price = -np.append(credits.charges, credits.recommended_price) / credits.price
    direct = np.zeros((links, links + 1))
    for response, belief in zip(local.responses, local.beliefs, strict=True):
        by_mean, by_spread = (response.dense(x) for x in (response.by_mean, response.by_spread))
        along_mean, along_spread = by_mean @ local.charges, by_spread @ local.charges
        recommended = belief.mean_by_recommended * along_mean
        recommended += belief.deviation_by_recommended * along_spread
        direct -= np.column_stack(
            [belief.mean * by_mean + belief.deviation * by_spread, recommended]
        )
        direct -= np.outer(belief.mean_by_price * along_mean, price)
    return Sensitivities(
        np.append(benefit.charges, benefit.recommended_price) + benefit.price * price,
        price,
        np.linalg.solve(local.settling(), direct),
    )
