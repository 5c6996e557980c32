"""Apply every rule to every case, and say on what each verdict depends."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...errors import InputError
from ..beliefs import PAPERS_BELIEFS
from ..cases import PUBLISHED, SIOUX_FALLS_CAP, TOY, reading_name
from ..prose import listed
from .claim import (
    BEST,
    CALIBRATED,
    CLAIMS,
    GENETIC,
    IN_DIRECTION,
    INCONCLUSIVE,
    NOT_REPRODUCED,
    REPRODUCED,
    UNCHECKED,
    Claim,
)
from .evidence import evidence

# The columns that tell cases apart, and what a sentence calls each.
CHOICES = {
    "reading": "the model variant",
    "network": "the network or its demand",
    "max_charge": "the cap on charges",
    "beliefs": "the form of beliefs",
    "method": "the optimiser",
    "beta": "β",
}
_LEVELS = {"max_charge": "a cap of {:g}", "beliefs": "beliefs that are {}", "beta": "β = {:g}"}
_PAPERS_BETA = 0.5  # In Section 3.5.
HOLDING = [REPRODUCED, CALIBRATED, IN_DIRECTION]


def level_name(choice: str, value: Any) -> str:
    """One value of a choice, as a sentence names it."""
    return "the toy network" if value == TOY else _LEVELS.get(choice, "{}").format(value)


def judge(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each claim whose table is given, and each of its cases and `seeds`."""
    tables = evidence(tables)
    rows = []
    for number, claim in sorted(CLAIMS.items()):
        if claim.table in tables:
            for labels, case in _groups(tables[claim.table], [*claim.choices, "seeds"]):
                rows.append({"number": number} | labels | claim.check(case)._asdict())
    return pd.DataFrame(rows, columns=["number", *CHOICES, "seeds", "verdict", "ours"])


def across_seeds(findings: pd.DataFrame) -> pd.DataFrame:
    """A row for each claim and case. A verdict that changes with the seed is inconclusive."""
    cases = _with_all_choices(findings).groupby(["number", *CHOICES], dropna=False, sort=False)
    table = cases.agg(verdict=("verdict", "first"), ours=("ours", "first"))
    table["changes_with_seed"] = cases.verdict.nunique() > 1
    table.loc[table.changes_with_seed, "verdict"] = INCONCLUSIVE
    return table.reset_index()


def at_own_settings(cases: pd.DataFrame, anchoring: float) -> pd.Series:
    """Which cases have the paper's own settings, with the study's θ and ten credits each."""
    reading = reading_name(anchoring)
    # Section 3.5 has one β. If the run lacks it, the β that it has stands in.
    about_given_scheme = cases.number.map(lambda number: _is_about_a_given_scheme(CLAIMS[number]))
    other_beta = about_given_scheme & (cases.beta != _PAPERS_BETA)
    return (
        (cases.reading.fillna(reading) == reading)
        & (cases.network != PUBLISHED)
        & _preferred(cases, other_beta)
        & _preferred(cases, cases.max_charge.notna() & (cases.max_charge != SIOUX_FALLS_CAP))
        & _preferred(cases, cases.beliefs.notna() & (cases.beliefs != PAPERS_BELIEFS.name))
    )


def _is_about_a_given_scheme(claim: Claim) -> bool:
    return "beta" in claim.choices and "network" not in claim.choices


def _preferred(cases: pd.DataFrame, other: pd.Series) -> pd.Series:
    """The cases that do not have an `other` value, unless all of their claim's cases have."""
    return ~other | other.groupby(cases.number).transform("all")


def counted(cases: pd.DataFrame) -> pd.DataFrame:
    """The cases that a verdict rests on: those of the designs that its claim is about."""
    cases = _with_all_choices(cases)
    wanted = cases.number.map(lambda number: CLAIMS[number].designs)
    return cases[cases.method.isna() | (cases.method == wanted)]


def _with_all_choices(cases: pd.DataFrame) -> pd.DataFrame:
    """Tables of release 0.2 lack the form of beliefs, and call the best designs "gradient"."""
    cases = cases.assign(method=cases.method.mask(cases.method == "gradient", BEST))
    return cases if "beliefs" in cases else cases.assign(beliefs=None)


def summarise(cases: pd.DataFrame, anchoring: float) -> pd.DataFrame:
    """For each claim, whether it `holds` always, never or on some condition, and the `cases`."""
    cases = counted(cases)
    cases = cases.assign(default=at_own_settings(cases, anchoring))
    rows = {
        number: (_holds(own), _tally(own), (own.changes_with_seed & own.default).any())
        for number, own in cases.groupby("number")
    }
    columns = ["holds", "cases", "changes_with_seed"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("number")


def deciding_choices(cases: pd.DataFrame) -> list[str]:
    """The choices that, changed alone, turn a claim from holding to failing."""
    cases = cases[cases.verdict.isin([*HOLDING, NOT_REPRODUCED])]
    holds = cases.verdict.isin(HOLDING)
    if holds.nunique() < 2:
        return []

    def decides_alone(choice: str) -> bool:
        others = [cases[other] for other in CHOICES if other != choice]
        return bool(holds.groupby(others, dropna=False).nunique().max() > 1)

    varied = [choice for choice in CHOICES if cases[choice].nunique() > 1]
    return [choice for choice in varied if decides_alone(choice)] or varied


def _holds(cases: pd.DataFrame) -> str:
    verdict = cases.verdict[cases.verdict != UNCHECKED]
    unsure = verdict == INCONCLUSIVE
    if verdict.empty:
        return UNCHECKED
    if (cases.changes_with_seed & cases.default).any():
        return INCONCLUSIVE
    if choices := deciding_choices(cases):
        return "depends on " + listed([CHOICES[choice] for choice in choices])
    if unsure.mean() >= 0.5:
        return INCONCLUSIVE
    words = "always" if verdict.isin(HOLDING).any() else "never"
    if (verdict == IN_DIRECTION).any():
        words += " at least in direction"
    if unsure.any() or len(verdict) < len(cases):
        words += ", where it can be judged"
    return words


def _tally(cases: pd.DataFrame) -> str:
    """How many of the cases have each verdict."""
    counts = cases.verdict.value_counts()
    order = [*HOLDING, NOT_REPRODUCED, INCONCLUSIVE, UNCHECKED]
    return "; ".join(f"{verdict}: {counts[verdict]}" for verdict in order if verdict in counts)


def verdict_table(
    cases: pd.DataFrame, anchoring: float, robustness: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Each claim at the paper's own settings, with the summary of a `robustness` run if given.

    The column ``genetic_alone`` has the verdict that the genetic algorithm's designs would give.
    """
    cases = _with_all_choices(cases)
    own_settings = cases[at_own_settings(cases, anchoring)]
    if set(cases.number) - set(own_settings.number):
        raise InputError(f"The saved tables lack anchoring {anchoring}. Pass that of their run.")

    this_run = summarise(cases, anchoring)
    genetic = own_settings[own_settings.method == GENETIC]
    rows = {}
    for number, own in counted(own_settings).groupby("number"):
        claim = CLAIMS[number]
        deciding = deciding_choices(counted(cases[cases.number == number]))
        row = {
            "section": claim.section,
            "claim": claim.words,
            "paper": claim.paper,
            "ours": _ours(own),
            "rule": claim.rule,
            "verdict": _verdict(own),
            "genetic_alone": _verdict(genetic[genetic.number == number]) or "–",
            "depends_on": listed([CHOICES[choice] for choice in deciding]) or "–",
        }
        if not claim.choices:
            row |= {"holds": this_run.holds[number], "cases": "no choice bears on it"}
        elif robustness is None or number not in robustness.index:
            row |= {"holds": "needs the robustness run", "cases": "–"}
        else:
            row |= _with_robustness(robustness.loc[number], own.verdict)
        rows[number] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("number")


def _with_robustness(summary: pd.Series, verdicts: pd.Series) -> dict[str, str]:
    """The robustness run has fewer weights, so this run can contradict its always or never."""
    row = {"holds": summary.holds, "cases": summary.cases}
    if summary.changes_with_seed:
        return row | {"verdict": INCONCLUSIVE}
    always_but_fails = summary.holds.startswith("always") and (verdicts == NOT_REPRODUCED).any()
    never_but_holds = summary.holds.startswith("never") and verdicts.isin(HOLDING).any()
    if always_but_fails or never_but_holds:
        return row | {"holds": "depends on the settings of the run"}
    return row


def _verdict(cases: pd.DataFrame) -> str:
    if cases.verdict.nunique() == 1:
        return str(cases.verdict.iloc[0])
    return "; ".join(f"{case.verdict} with {name}" for name, case in _named(cases))


def _ours(cases: pd.DataFrame) -> str:
    if cases.ours.nunique() == 1:
        return str(cases.ours.iloc[0])
    return "; ".join(f"{name}: {case.ours}" for name, case in _named(cases))


def _named(cases: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    varied = [choice for choice in CHOICES if cases[choice].nunique() > 1]
    for _, case in cases.iterrows():
        yield " and ".join(level_name(choice, case[choice]) for choice in varied), case


def _groups(table: pd.DataFrame, by: list[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    table = table if "seeds" in table else table.assign(seeds="")
    for values, case in table.groupby(by, sort=False, dropna=False):
        yield dict(zip(by, values, strict=True)), case
