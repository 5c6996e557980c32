"""Our main findings, and what they mean for the paper's four conclusions."""

import os
from pathlib import Path

import pandas as pd

from ...workflow.output import Output
from ..beliefs import BELIEF_FORMS, PAPERS_BELIEFS
from ..cases import CLOSED_GAP, OPTIMAL_SHARE, PAID, PUBLISHED, SIOUX_FALLS_CAP, TENTH, TOY
from ..prose import checked
from ..verdicts.claim import CALIBRATED, IN_DIRECTION, NOT_REPRODUCED, REPRODUCED
from ..verdicts.evidence import best_designs, best_ends


def zero_gap_shares(robustness: Output) -> pd.DataFrame:
    """The best zero-gap design found in each setting of the robustness run.

    Such a design is an equilibrium for every θ, so one model variant stands for all.
    """
    ends = best_ends(robustness.read("sioux_falls_front_ends"))
    return ends[ends.reading == ends.reading[0]].drop(columns="reading")


def findings(folder: str | os.PathLike[str] = "figures") -> str:
    """The main findings, from the tables of the study and its robustness run in `folder`."""
    out = Output(folder)
    robustness = Output(Path(folder) / "robustness")
    shares = zero_gap_shares(robustness)
    texts = [
        _model_is_incomplete(out),
        _toy_has_no_trade_off(out, robustness, shares),
        _sioux_falls(shares),
        _flaw(shares),
        _published_demand(shares),
    ]
    return "".join(f"{number}. {text}\n" for number, text in enumerate(texts, start=1))


def _model_is_incomplete(out: Output) -> str:
    anchoring = out.read("toy_design_runs").anchoring[0]
    return checked(
        f"""**The printed model does not determine the market price.** Its travellers react only to
        the recommended price, so no market price can bring the demand for credits into line with
        the supply. We complete the model with one parameter, θ. On average, travellers expect θ
        times the recommended price plus 1 − θ times the market price. We use θ = {anchoring:g},
        which makes the market price reach zero where the paper's Figure 3 does. We also try three
        other *model variants*: θ = 1 as printed, θ = 0, and one with no fitted parameter, in which
        the market price affects only how many people travel. When the two prices are equal, θ drops
        out, so results about zero-gap schemes do not rest on it."""
    )


def _toy_has_no_trade_off(out: Output, robustness: Output, shares: pd.DataFrame) -> str:
    by_beliefs = shares[shares.network == TOY].no_gap_gain_share
    by_anchoring = best_designs(robustness.read("toy_design_runs"))
    not_fitted = out.read("toy_zero_gap_paid").gain_share
    least = min(by_beliefs.min(), by_anchoring.gain_share.min(), not_fitted.min())
    return checked(
        f"""**The toy network has no trade-off between welfare and gap.** A zero-gap scheme achieves
        {least:.1%} or more of the possible gain at β = 0.1 and 1, under every form of belief and
        every model variant that we tried. The paper's trade-off may come from a search that stopped
        short, as its search method does when we run it.""",
        holds=least > OPTIMAL_SHARE and (by_anchoring.price_gap < CLOSED_GAP).all(),
    )


def _sioux_falls(shares: pd.DataFrame) -> str:
    own_cap = _pick(shares, TENTH, cap=SIOUX_FALLS_CAP)
    low_variance = _pick(shares, TENTH, cap=10, beta=0.1)
    high_variance = _pick(shares, TENTH, cap=10, beta=1)
    return checked(
        f"""**On Sioux Falls the paper is right at its settings as we read them, but not in
        general.** It gives each traveller ten credits, and caps the charge at 5 per road. A
        zero-gap scheme then achieves at most {own_cap.max():.0%} of the possible gain, under all
        {len(BELIEF_FORMS)} forms of belief. But at that cap credits can hardly be scarce: the usual
        traffic would not use them all even if every road charged 5. Their market price stays near
        zero, so a scheme can do much only by recommending a price that never comes true. With the
        cap doubled, a zero-gap scheme achieves {_span(low_variance)} at β = 0.1, and anything from
        {_span(high_variance)} at β = 1.""",
        holds=own_cap.max() < 0.5 < low_variance.min(),
    )


def _flaw(shares: pd.DataFrame) -> str:
    by_beliefs = _pick(shares, TENTH, cap=10, beta=1)
    whole = by_beliefs[PAPERS_BELIEFS.name]
    cut = by_beliefs[PAPERS_BELIEFS._replace(links_cut=True).name]
    return checked(
        f"""**That wide range shows a flaw of the model, which is our most useful finding.** The
        size of travellers' errors depends on things that should not matter. Cutting every link of
        the map in two changes no road, but the errors on the two halves partly cancel. At β = 1 and
        a cap of 10, that alone raises the share from {whole:.0%} to {cut:.0%}. The errors also
        depend on the unit in which credits are counted. And where credits are scarce, so that the
        market price steers the traffic, a city can make the errors vanish by recommending a price
        near zero.""",
        holds=cut - whole > 0.1,
    )


def _published_demand(shares: pd.DataFrame) -> str:
    published = shares[shares.network == PUBLISHED].no_gap_gain_share
    return checked(
        f"""**The paper's Sioux Falls can be read in two ways, and the answer differs.** It issues
        361,100 credits at ten for each traveller, but the network's published data have 360,600
        trips. Above, we keep both numbers of credits, and use a tenth of the trips and of the road
        capacity. With all the published trips, each traveller has only one credit. A zero-gap
        scheme then achieves {_span(published)} at β = 0.1 and 1, so a gap is not needed.""",
        holds=published.min() > 0.5,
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
            f"""**(ii) Larger errors make it costlier to close the gap, and always widen the gap.**
            We find neither effect at the paper's settings, but with the cap on Sioux Falls doubled,
            larger errors do increase the welfare lost by closing the gap, under {sharpens.sum()} of
            the {len(sharpens)} forms of belief.""",
            holds=set(verdict[[24, 33, 43]]) == {NOT_REPRODUCED} and sharpens.any(),
        ),
        checked(
            """**(iii) A small network can close the gap cheaply, but a large one cannot.** This
            holds at the paper's settings, but Sioux Falls too can close the gap cheaply if
            its cap is doubled and the errors are small.""",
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
    own = (cases.network == TENTH) & (cases.max_charge == SIOUX_FALLS_CAP)
    own &= (cases.reading == cases.reading.iloc[0]) & (cases.beliefs == PAPERS_BELIEFS.name)
    return cases[own]
