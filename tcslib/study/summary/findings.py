"""Our main findings, and what they mean for the paper's four conclusions."""

import os
from pathlib import Path

import pandas as pd

from ...workflow.output import Output
from ..beliefs import BELIEF_FORMS, PAPERS_BELIEFS
from ..cases import PAID, PUBLISHED, TENTH, TOY
from ..prose import checked
from ..verdicts.claim import CALIBRATED, IN_DIRECTION, NOT_REPRODUCED, REPRODUCED
from ..verdicts.evidence import best_designs, best_ends

_OPTIMAL = 0.995  # A gain share that rounds to 100%.


def zero_gap_shares(robustness: Output) -> pd.DataFrame:
    """The best zero-gap design found in each setting of the robustness run.

    Such a design is an equilibrium for every θ, so one model variant stands for all.
    """
    ends = best_ends(robustness.read("sioux_falls_front_ends"))
    return ends[ends.reading == ends.reading[0]].drop(columns="reading")


def findings(folder: str | os.PathLike[str] = "figures") -> str:
    """The four main findings, from the tables of the study and its robustness run in `folder`."""
    out = Output(folder)
    robustness = Output(Path(folder) / "robustness")
    shares = zero_gap_shares(robustness)
    texts = [
        _model_is_incomplete(out),
        _toy_has_no_trade_off(out, robustness, shares),
        _sioux_falls(shares),
        _flaw(shares),
    ]
    return "".join(f"{number}. {text}\n" for number, text in enumerate(texts, start=1))


def _model_is_incomplete(out: Output) -> str:
    anchoring = out.read("toy_design_runs").anchoring[0]
    return checked(
        f"""**The printed model does not determine the market price.** Its travellers react only to
        the recommended price, so nothing brings the demand for credits into line with the supply.
        We add one parameter, θ: travellers expect θ times the recommended price plus 1 − θ times
        the market price. We fit θ = {anchoring:g} to one sentence of the paper, and also try other
        model variants. Results about zero-gap schemes are the same for every θ."""
    )


def _toy_has_no_trade_off(out: Output, robustness: Output, shares: pd.DataFrame) -> str:
    by_beliefs = shares[shares.network == TOY].no_gap_gain_share
    by_anchoring = best_designs(robustness.read("toy_design_runs"))
    not_fitted = out.read("toy_zero_gap_paid").gain_share
    least = min(by_beliefs.min(), by_anchoring.gain_share.min(), not_fitted.min())
    return checked(
        f"""**The toy network has no trade-off between welfare and gap.** A zero-gap scheme achieves
        {least:.1%} or more of the possible gain at β = 0.1 and 1, under every form of belief and
        every model variant that we tried, including one with no fitted parameter.""",
        holds=least > _OPTIMAL and (by_anchoring.price_gap < 0.001).all(),
    )


def _sioux_falls(shares: pd.DataFrame) -> str:
    own_cap = _pick(shares, TENTH, cap=5)
    low_variance = _pick(shares, TENTH, cap=10, beta=0.1)
    high_variance = _pick(shares, TENTH, cap=10, beta=1)
    published = _pick(shares, PUBLISHED, cap=10)
    return checked(
        f"""**On Sioux Falls the paper is right at its own settings, but not in general.** With its
        cap of 5 credits per road, a zero-gap scheme achieves at most {own_cap.max():.0%} of the
        possible gain, under all {len(BELIEF_FORMS)} forms of belief. But at that cap credits can
        hardly be scarce. With the cap doubled, it achieves {_span(low_variance)} at β = 0.1, and
        anything from {_span(high_variance)} at β = 1. With the network's published demand, which
        gives one credit each and not ten, it achieves {_span(published)}.""",
        holds=own_cap.max() < 0.5 < min(low_variance.min(), published.min()),
    )


def _flaw(shares: pd.DataFrame) -> str:
    by_beliefs = _pick(shares, TENTH, cap=10, beta=1)
    whole = by_beliefs[PAPERS_BELIEFS.name]
    cut = by_beliefs[PAPERS_BELIEFS._replace(links_cut=True).name]
    return checked(
        f"""**The wide range at β = 1 is a flaw of the model.** The size of travellers' errors
        depends on things that should not matter. Cutting every link of the map in two changes no
        road, yet it raises the result from {whole:.0%} to {cut:.0%}. The errors also depend on the
        unit in which credits are counted, and the city can remove them by recommending a price near
        zero. This is our most useful finding for anyone who builds on the paper.""",
        holds=cut - whole > 0.1,
    )


def _pick(shares: pd.DataFrame, network: str, cap: float, beta: float | None = None) -> pd.Series:
    """The zero-gap gain shares of one setting, by form of beliefs."""
    rows = shares[(shares.network == network) & (shares.max_charge == cap)]
    if beta is not None:
        rows = rows[rows.beta == beta]
    return rows.set_index("beliefs").no_gap_gain_share


def _span(shares: pd.Series) -> str:
    return f"{shares.min():.0%} to {shares.max():.0%}"


def conclusions(folder: str | os.PathLike[str] = "figures") -> str:
    """The paper's conclusions (i) to (iv), from the verdicts that are saved in `folder`."""
    table = Output(folder).read("verdicts").set_index("number")
    verdict = table.verdict
    cases = Output(Path(folder) / "robustness").read("cases")
    toy_price_falls = cases[cases.number == 7].groupby("reading").verdict.agg(set)
    reproduced = {REPRODUCED, IN_DIRECTION}
    doubled_cap = cases[(cases.number == 43) & (cases.network == TENTH) & (cases.max_charge == 10)]
    sharpens = (doubled_cap.verdict == REPRODUCED).groupby(doubled_cap.beliefs).all()
    texts = [
        checked(
            """**(i) A higher recommended price lowers the market price, down to zero.** This holds
            on the toy network with the fitted θ and in the variant with no fitted parameter, but
            not at θ = 0 or 1, and on Sioux Falls the price can rise before it falls.""",
            holds=(
                verdict[7] == verdict[8] == CALIBRATED
                and toy_price_falls[PAID] == {REPRODUCED}
                and not reproduced & (toy_price_falls["θ = 0"] | toy_price_falls["θ = 1"])
                and "rises" in table.ours[41]
            ),
        ),
        checked(
            f"""**(ii) Larger errors sharpen the conflict between welfare and gap, and always widen
            the gap.** We find neither at the paper's settings, but with the cap on Sioux Falls
            doubled the conflict does sharpen, under {sharpens.sum()} of the {len(sharpens)} forms
            of belief.""",
            holds=set(verdict[[24, 33, 43]]) == {NOT_REPRODUCED} and sharpens.any(),
        ),
        checked(
            """**(iii) A small network can close the gap cheaply, but a large one cannot.** This
            holds at the paper's settings, but what stops Sioux Falls is its low cap or its large
            errors, and not its size.""",
            holds=(
                verdict[23] == REPRODUCED
                and set(_own_cases(cases, number=35).verdict) <= reproduced
                and NOT_REPRODUCED in verdict[36]
            ),
        ),
        checked(
            """**(iv) More weight on the gap brings more trading of credits.** We see this on
            average in the genetic algorithm's schemes for the toy network, but not in the best
            schemes, so it is a trait of that algorithm and not of the model.""",
            holds=verdict[20] == NOT_REPRODUCED and table.genetic_alone[20] in reproduced,
        ),
    ]
    return "".join(f"- {text}\n" for text in texts)


def _own_cases(cases: pd.DataFrame, number: int) -> pd.DataFrame:
    """The cases of one claim on Sioux Falls at the paper's settings, with the study's θ."""
    cases = cases[cases.number == number]
    own = (cases.network == TENTH) & (cases.max_charge == 5)
    own &= (cases.reading == cases.reading.iloc[0]) & (cases.beliefs == PAPERS_BELIEFS.name)
    return cases[own]
