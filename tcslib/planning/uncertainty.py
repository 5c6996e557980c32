"""How sure an assessment is: its sampling error, and what other beliefs would change."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from ..cautions import recorded
from ..design import DesignProblem
from ..display.progress import progress_bar
from ..errors import InfeasibleMarketError
from ..model.perception import Perception, Travellers, split_demand
from ..solvers.equilibrium import credit_equilibrium
from ..solvers.replicates import with_replicate_draws
from ..solvers.result import Equilibrium
from .outcome import Outcome, is_solved

# What became of a case.
SOLVED = "solved"
NO_PRICE = "no price clears the market"
UNCONVERGED = "did not converge"

ASSUMED = "as assumed"
_FIGURES = [
    "price",
    "time_saved",
    "share_of_time_saved",
    "net_benefit",
    "share_of_possible_gain",
    "share_who_lose",
]

# A design searches on 128 draws and reports on sixteen times as many. Replicates on as few as the
# search cost a part of it, and an error needs only one good digit.
_REPLICATE_SHARE = 1 / 16
_LEAST_REPLICATE_DRAWS = 128
# The three other beliefs then cost less together than the one that was assumed.
_OTHER_BELIEF_SHARE = 1 / 4
_LEAST_OTHER_BELIEF_DRAWS = 256


def with_quick_replicates(result: Equilibrium) -> Equilibrium:
    """`result`, with standard errors that come from solves on fewer draws.

    `Equilibrium.error_of` scales their scatter by the square root of the ratio of draws. Our
    stratified draws converge faster than that, so the errors tend to be on the high side.
    """
    if result.draws is None:
        return result
    draws = _fewer(result.draws, share=_REPLICATE_SHARE, least=_LEAST_REPLICATE_DRAWS)
    return with_replicate_draws(result, draws)


def under_other_beliefs(problem: DesignProblem, result: Equilibrium, seed: int) -> pd.DataFrame:
    """The table of `Assessment.beliefs`: one scheme, under the assumed beliefs and three others."""
    rows = {ASSUMED: _row(problem, result)}
    others = _other_beliefs(problem, result)
    with progress_bar("Other beliefs", len(others), unit="solve", delay=3) as bar:
        for name, travellers in others.items():
            rows[name] = _solved_row(problem, result, travellers, seed)
            bar.update()
    table = pd.DataFrame(rows.values(), index=pd.Index(rows, name="beliefs"))
    return table.reindex(columns=["outcome", "draws", *_FIGURES])


def with_beliefs(travellers: Travellers, change: Callable[[Perception], Perception]) -> Travellers:
    """`travellers`, with `change` made to the perception of every class."""
    if isinstance(travellers, Perception):
        return change(travellers)
    return [replace(kind, perception=change(kind.perception)) for kind in travellers]


def _other_beliefs(problem: DesignProblem, result: Equilibrium) -> dict[str, Travellers]:
    """There are none to try if nobody errs, nothing is charged, or the result is itself unsure."""
    travellers = problem.perception
    classes, _ = split_demand(result.network, travellers)
    erring = [kind.perception for kind in classes if kind.perception.beta > 0]
    assert result.scheme is not None
    if not (erring and result.scheme.charges.any() and is_solved(problem, result)):
        return {}

    other_per = "traveller" if any(belief.per == "link" for belief in erring) else "link"
    # The error is a standard deviation, and β a variance.
    changes: dict[str, Callable[[Perception], Perception]] = {
        "half the error": lambda belief: belief.replace(beta=belief.beta / 4),
        "twice the error": lambda belief: belief.replace(beta=belief.beta * 4),
        f"one belief per {other_per}": lambda belief: belief.replace(per=other_per),
    }
    return {name: with_beliefs(travellers, change) for name, change in changes.items()}


def _solved_row(
    problem: DesignProblem, result: Equilibrium, travellers: Travellers, seed: int
) -> dict[str, Any]:
    assert result.scheme is not None
    draws = result.draws
    if draws is not None:
        draws = _fewer(draws, share=_OTHER_BELIEF_SHARE, least=_LEAST_OTHER_BELIEF_DRAWS)
    try:
        with recorded():  # The row says what became of it. A warning would seem to be about ours.
            other = credit_equilibrium(
                result.network,
                result.scheme,
                travellers,
                draws=draws,
                seed=seed,
                start_price=result.price,
            )
    except InfeasibleMarketError:
        return {"outcome": NO_PRICE}
    return _row(problem, other)


def _row(problem: DesignProblem, result: Equilibrium) -> dict[str, Any]:
    if not is_solved(problem, result):
        return {"outcome": UNCONVERGED, "draws": result.draws}
    headlines = Outcome(problem, result).headlines
    figures = {name: headlines[name] for name in _FIGURES}
    return {"outcome": SOLVED, "draws": result.draws} | figures


def _fewer(draws: int, share: float, least: int) -> int:
    """About `share` of `draws`, as a multiple of `least`, and never more than `draws`."""
    return min(draws, least * max(int(share * draws / least), 1))
