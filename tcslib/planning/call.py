"""`assess`: design a scheme or take a given one, and solve all that its report needs."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .. import checks
from ..design import Design, DesignProblem, design_scheme
from ..display.progress import progress_shown
from ..errors import InputError
from ..files import FilePath
from ..model.network import Network
from ..model.perception import Perception, Travellers
from ..model.scheme import Scheme, aligned
from ..solvers.credits import least_credits
from ..solvers.equilibrium import credit_equilibrium, system_optimum
from .assessment import Assessment

DEFAULT_PERCEPTION = Perception(0.04, variance="relative")


def assess(
    network: Network,
    perception: Travellers = DEFAULT_PERCEPTION,
    scheme: Scheme | Design | None = None,
    *,
    credits: float | None = None,
    max_charge: float | None = None,
    max_price: float = 10.0,
    tariffs: Mapping[str, Any] | None = None,
    links: Any = None,
    max_gap: float | None = None,
    weight: float | None = None,
    method: str = "gradient",
    draws: int | None = None,
    seed: int = 0,
    progress: bool = True,
    checkpoint: FilePath | None = None,
) -> Assessment:
    """Judge `scheme` or, if there is none, design one and judge that.

    Parameters
    ----------
    perception
        By default travellers misjudge the price by 20%, and ignore the recommendation.
    credits, max_charge, max_price, tariffs, links
        As in `DesignProblem`. With `tariffs`, a link-by-link scheme is designed too, to compare.
    max_gap, weight, method, checkpoint
        As in `design_scheme`. With neither of the first two, the design has no gap.
    draws
        For the figures that are reported.
    """
    choices = {"credits": credits, "max_charge": max_charge, "tariffs": tariffs, "links": links}
    problem = DesignProblem(network, perception, max_price=max_price, report_draws=draws, **choices)  # type: ignore[arg-type]
    seed, design, link_by_link = checks.whole("seed", seed), None, None
    goal: dict[str, Any] = {"max_gap": max_gap, "weight": weight}
    with progress_shown(progress), _recorded() as cautions:
        if scheme is not None:
            if unused := [name for name, x in (choices | goal).items() if x is not None]:
                raise InputError(f"{unused[0]} is for a design. Leave it out, or the scheme.")
            given = aligned(scheme.scheme if isinstance(scheme, Design) else scheme, network)
            result = credit_equilibrium(network, given, perception, draws, seed)
        else:
            no_gap = weight is None and max_gap is None and method == "gradient"
            goal = {
                "max_gap": 0.0 if no_gap else max_gap,
                "weight": 0.5 if weight is None else weight,
            }
            design = design_scheme(problem, method=method, seed=seed, checkpoint=checkpoint, **goal)
            result = design.equilibrium
            if tariffs is not None:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # They would not be about the scheme in hand.
                    second = None if checkpoint is None else f"{checkpoint}.links"
                    starts = [design.scheme] if method == "gradient" else []
                    link_by_link = design_scheme(
                        problem.replace(tariffs=None), method=method, seed=seed, starts=starts,
                        checkpoint=second, **goal,
                    )  # fmt: skip
        assessment = Assessment(problem, result, design, link_by_link, cautions)
        assessment.headlines  # noqa: B018  (the standard errors take time, and may warn)
    return assessment


def scheme_from_charges(
    network: Network, credits: float | None = None, recommended_price: float | None = None
) -> Scheme:
    """The network's own charges, by default at a recommended price of 1 and with the credits that
    the system optimum would use. Fixed demand gets at least 2% more than it cannot do without."""
    if network.charge is None or not network.charge.any():
        raise InputError("The links have no charges. Add a charge column, or design a scheme.")
    scheme = Scheme(network.charge, 1.0, 1.0 if recommended_price is None else recommended_price)
    if credits is None:
        least = 0.0 if network.elasticity else 1.02 * least_credits(network, scheme)
        credits = max(float((scheme.charges * system_optimum(network).link_flows).sum()), least)
        credits = credits or 1.0
    return scheme.replace(credits=credits)


@contextmanager
def _recorded() -> Iterator[list[str]]:
    """A list that gets the text of each warning. The warnings are still raised, once."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield texts
    for text, kind in dict.fromkeys((str(w.message), w.category) for w in caught):
        if kind.__module__.startswith("tcslib"):
            texts.append(text)
        warnings.warn(text, kind, stacklevel=4)
