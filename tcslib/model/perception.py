"""What travellers make of a scheme."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from .beliefs import check_distribution
from .network import Network


@dataclass(frozen=True)
class Perception:
    """How travellers misjudge costs.

    A traveller believes the price has mean ``θ·p̃ + (1 − θ)·p`` and variance ``β·p̃``.

    Parameters
    ----------
    beta
        β. Zero gives the deterministic equilibrium.
    anchoring
        θ, from 0 (beliefs centre on the market price) to 1 (on the recommended price).
    about
        ``"price"``, or ``"time"`` for the conventional probit model, whose error is on travel
        time and has variance β × free-flow time (its square, if relative).
    distribution
        The shape of beliefs: normal by default, or a continuous `scipy.stats` distribution,
        matched to the mean and variance above.
    per
        ``"link"`` draws a belief for each link, as in (11) and (12); ``"traveller"`` draws one
        for the whole trip.
    variance
        ``"absolute"`` is the paper's ``β·p̃``, in which β has the unit of a price.
        ``"relative"`` is ``β·p̃²``: at β = 0.04 travellers misjudge the price by 20%.
    """

    beta: float
    anchoring: float = 0.0
    about: str = "price"
    distribution: Any = None
    per: str = "link"
    variance: str = "absolute"

    def __post_init__(self) -> None:
        self.__dict__.update(
            beta=checks.number("beta", self.beta),
            anchoring=checks.number("anchoring", self.anchoring, high=1),
        )
        checks.choice("about", self.about, ["price", "time"])
        checks.choice("per", self.per, ["link", "traveller"])
        checks.choice("variance", self.variance, ["absolute", "relative"])
        if self.distribution is not None:
            check_distribution(self.distribution, self.about)

    def deviation(self, about: Any) -> Any:
        """The standard deviation of a belief `about` a recommended price or a free-flow time."""
        return self.beta**0.5 * about if self.variance == "relative" else (self.beta * about) ** 0.5

    def replace(self, **changes: Any) -> "Perception":
        """A copy with some fields changed."""
        return replace(self, **changes)


@dataclass(frozen=True)
class TravellerClass:
    """Travellers who share a perception and a value of time. All classes trade in one market.

    Parameters
    ----------
    share
        The part of the potential trips from `origins` that belongs to this class. At every
        origin the shares of all classes sum to one.
    value_of_time
        Relative to the unit in which prices are stated: a credit costs this class
        ``price / value_of_time`` of its own time.
    origins
        Node ids; every origin by default.
    """

    perception: Perception
    share: float = 1.0
    value_of_time: float = 1.0
    origins: Sequence[Hashable] | None = None
    name: str = ""

    def __post_init__(self) -> None:
        checks.instance("perception", self.perception, Perception)
        checks.number("share", self.share, high=1, above=True)
        checks.number("value_of_time", self.value_of_time, above=True)
        if self.origins is not None:
            if isinstance(self.origins, str) or not np.iterable(self.origins):
                raise InputError(f"origins must be a list of node ids; got {self.origins!r}.")
            self.__dict__["origins"] = tuple(self.origins)


Travellers = Perception | Sequence[TravellerClass]


def by_origin(perceptions: Mapping[Hashable, Perception]) -> list[TravellerClass]:
    """Classes that give each origin its own β and anchoring."""
    origins: dict[Perception, list[Hashable]] = {}
    for origin, perception in perceptions.items():
        checks.instance(f"The perception of origin {origin!r}", perception, Perception)
        origins.setdefault(perception, []).append(origin)
    return [TravellerClass(perception, origins=ids) for perception, ids in origins.items()]


@lru_cache(maxsize=8)
def _one_class(perception: Perception) -> tuple[TravellerClass]:
    return (TravellerClass(perception),)


def split_demand(
    network: Network, travellers: Travellers
) -> tuple[tuple[TravellerClass, ...], np.ndarray]:
    """The classes, and their potential trips [class, pair]."""
    if isinstance(travellers, Perception):
        return _one_class(travellers), network.demand[None, :].copy()
    if not isinstance(travellers, list | tuple) or not travellers:
        raise InputError(
            "perception must be a tcslib.Perception or a list of tcslib.TravellerClass; "
            f"got {travellers!r}."
        )
    shares = np.empty((len(travellers), network.n_pairs))
    origins = network.origin.tolist()
    for row, kind in enumerate(travellers):
        checks.instance(f"perception[{row}]", kind, TravellerClass)
        mine = set(origins if kind.origins is None else kind.origins)
        if unknown := mine - set(network.nodes.tolist()):
            raise InputError(
                f"perception[{row}] lists origins that the network lacks: "
                f"{sorted(unknown, key=str)[:10]}. Use the network's own node ids."
            )
        shares[row] = [kind.share * (origin in mine) for origin in origins]
    wrong = np.flatnonzero(np.abs(shares.sum(axis=0) - 1) > 1e-9)
    if len(wrong):
        raise InputError(
            f"The shares of the classes at origin {origins[wrong[0]]!r} sum to "
            f"{shares[:, wrong[0]].sum():g}. Make them sum to 1 at every origin."
        )
    return tuple(travellers), shares * network.demand
