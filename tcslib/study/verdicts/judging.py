"""Apply every rule to every case, and say on what each verdict depends."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cases import PUBLISHED, TOY, reading_name
from .city_designs import BOTH_BETAS, ENDS
from .claim import (
    CALIBRATED,
    CLAIMS,
    IN_DIRECTION,
    INCONCLUSIVE,
    NOT_REPRODUCED,
    REPRODUCED,
    UNCHECKED,
)
from .toy_designs import DESIGNS

CHOICES = {
    "reading": "the source of the price",
    "network": "the network or its demand",
    "max_charge": "the cap on charges",
    "method": "the optimiser",
    "beta": "β",
}
_LEVELS = {"max_charge": "a cap of {:g}", "method": "the {} optimiser", "beta": "β = {:g}"}
HOLDING = [REPRODUCED, CALIBRATED, IN_DIRECTION]


def level_name(choice: str, value: Any) -> str:
    return "the toy network" if value == TOY else _LEVELS.get(choice, "{}").format(value)


def judge(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each claim whose table is given, and each of its cases and `seeds`."""
    tables, rows = _with_comparisons(tables), []
    for number, claim in sorted(CLAIMS.items()):
        if claim.table in tables:
            for labels, case in _groups(tables[claim.table], [*claim.choices, "seeds"]):
                rows.append({"number": number} | labels | claim.check(case)._asdict())
    return pd.DataFrame(rows, columns=["number", *CHOICES, "seeds", "verdict", "ours"])


def across_seeds(findings: pd.DataFrame) -> pd.DataFrame:
    """A row for each claim and case. A verdict that changes with the seed is inconclusive."""
    cases = findings.groupby(["number", *CHOICES], dropna=False, sort=False)
    table = cases.agg(verdict=("verdict", "first"), ours=("ours", "first"))
    table["changes_with_seed"] = cases.verdict.nunique() > 1
    table.loc[table.changes_with_seed, "verdict"] = INCONCLUSIVE
    return table.reset_index()


def is_default(cases: pd.DataFrame, anchoring: float) -> pd.Series:
    """The study's own choices: its θ, ten credits each, and the paper's optimiser.

    Of Section 3.5's claims, the paper makes those at β = 0.5.
    """
    given = cases.number.map(lambda number: CLAIMS[number].choices == ("reading", "beta"))
    other_beta = given & (cases.beta != 0.5)
    return (
        (cases.reading.fillna(name := reading_name(anchoring)) == name)
        & (cases.network != PUBLISHED)
        & (cases.method != "gradient")
        & (~other_beta | other_beta.groupby(cases.number).transform("all"))
    )


def summarise(cases: pd.DataFrame, anchoring: float) -> pd.DataFrame:
    """For each claim, whether it `holds` always, never or on some condition, and the `cases`."""
    cases = cases.assign(default=is_default(cases, anchoring))
    rows = {
        number: (_holds(own), _tally(own), (own.changes_with_seed & own.default).any())
        for number, own in cases.groupby("number")
    }
    columns = ["holds", "cases", "changes_with_seed"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("number")


def deciding_choices(cases: pd.DataFrame) -> list[str]:
    """The choices that, changed alone, turn a claim from holding to failing."""
    cases = cases[cases.verdict.isin([*HOLDING, NOT_REPRODUCED])]
    return _deciding(cases, cases.verdict.isin(HOLDING))


def _deciding(cases: pd.DataFrame, outcome: pd.Series) -> list[str]:
    if outcome.nunique() < 2:
        return []
    varied = [choice for choice in CHOICES if cases[choice].nunique() > 1]
    alone = [
        choice
        for choice in varied
        if outcome.groupby([cases[c] for c in CHOICES if c != choice], dropna=False).nunique().max()
        > 1
    ]
    return alone or varied


def _holds(cases: pd.DataFrame) -> str:
    verdict = cases.verdict[cases.verdict != UNCHECKED]
    unsure = verdict == INCONCLUSIVE
    if verdict.empty:
        return UNCHECKED
    if (cases.changes_with_seed & cases.default).any():
        return INCONCLUSIVE
    if choices := deciding_choices(cases):
        return "depends on " + _listed([CHOICES[choice] for choice in choices])
    if unsure.mean() >= 0.5:
        return INCONCLUSIVE
    word = "always" if verdict.isin(HOLDING).any() else "never"
    word += " at least in direction" * bool((verdict == IN_DIRECTION).any())
    return word + ", where it can be judged" * bool(unsure.any() or len(verdict) < len(cases))


def _tally(cases: pd.DataFrame) -> str:
    holding = cases[cases.verdict.isin(HOLDING)]
    only = [
        _listed([level_name(choice, value) for value in holding[choice].unique()], "or")
        for choice in CHOICES
        if 0 < holding[choice].nunique() < cases[choice].nunique()
    ]
    text = f"holds in {len(holding)} of {len(cases)}"
    text += f", only with {' and with '.join(only)}" if only else ""
    others = {IN_DIRECTION: "only in direction", INCONCLUSIVE: INCONCLUSIVE, UNCHECKED: "unchecked"}
    counts = cases.verdict.value_counts()
    return "; ".join([text, *(f"{counts[v]} {name}" for v, name in others.items() if v in counts)])


def verdict_table(
    cases: pd.DataFrame, anchoring: float, robustness: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Each claim at the study's own choices, with the summary of a `robustness` run if given."""
    default = cases[is_default(cases, anchoring)]
    if set(cases.number) - set(default.number):
        raise InputError(f"The saved tables lack anchoring {anchoring}. Pass that of their run.")
    here, rows = summarise(cases, anchoring), {}
    for number, own in default.groupby("number"):
        claim, mine = CLAIMS[number], cases[cases.number == number]
        row = {"section": claim.section, "claim": claim.words, "paper": claim.paper}
        row |= {"ours": _ours(own), "rule": claim.rule, "verdict": _verdict(own)}
        row["depends_on"] = _listed([CHOICES[choice] for choice in deciding_choices(mine)]) or "–"
        if not claim.choices:
            row |= {"holds": here.holds[number], "cases": "no choice bears on it"}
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
    against = {"always": [NOT_REPRODUCED], "never": HOLDING}.get(summary.holds[:6].strip(", "), [])
    return (
        row | {"holds": "depends on the settings of the run"}
        if verdicts.isin(against).any()
        else row
    )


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


def _listed(words: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _groups(table: pd.DataFrame, by: list[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    table = table if "seeds" in table else table.assign(seeds="")
    for values, case in table.groupby(by, sort=False, dropna=False):
        yield dict(zip(by, values, strict=True)), case


def _with_comparisons(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Drop searches that found nothing, and set the toy network's values beside Sioux Falls'."""
    tables, toy, city = dict(tables), DESIGNS[0], BOTH_BETAS[0]
    for name in tables.keys() & {toy, city}:
        tables[name] = tables[name].dropna(subset="gain_share")
    if city in tables:
        tables[city] = tables[city].assign(toy_gap=np.nan)
        if toy in tables:
            gaps = tables[toy].groupby(by := ["reading", "method"]).price_gap.median()
            tables[city]["toy_gap"] = tables[city][by].join(gaps, on=by).price_gap
    if ENDS in tables:
        on_toy = tables[ENDS].network == TOY
        shares = tables[ENDS][on_toy].groupby("beta").no_gap_gain_share.first()
        ends = tables[ENDS][~on_toy]
        tables[ENDS] = ends.assign(toy_gain_share=ends.beta.map(shares))
    return tables
