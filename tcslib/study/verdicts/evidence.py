"""Turn the saved tables into the evidence that the rules read."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..beliefs import PAPERS_BELIEFS
from ..cases import TOY
from .city_designs import BOTH_BETAS, ENDS
from .claim import BEST, GENETIC
from .toy_designs import DESIGNS

_TOY_RUNS = DESIGNS[0]
_CITY_RUNS = BOTH_BETAS[0]


def evidence(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The `tables`, with the best designs picked out and the toy network beside Sioux Falls."""
    found = {name: _with_beliefs(table) for name, table in tables.items()}
    for name in found.keys() & {_TOY_RUNS, _CITY_RUNS}:
        found[name] = _best_and_genetic(found[name])
    if _CITY_RUNS in found:
        found[_CITY_RUNS] = _with_toy_gaps(found[_CITY_RUNS], found.get(_TOY_RUNS))
    if ENDS in found:
        found[ENDS] = _with_toy_shares(best_ends(found[ENDS]))
    return found


def best_designs(runs: pd.DataFrame) -> pd.DataFrame:
    """For each design problem and λ, the run with the lowest objective (57), whoever found it."""
    problem = [name for name in ("network", "reading", "beta", "weight") if name in runs]
    solved = runs.dropna(subset="gain_share").reset_index(drop=True)
    return solved.loc[solved.groupby(problem, sort=False).objective.idxmin()]


def best_ends(ends: pd.DataFrame) -> pd.DataFrame:
    """For each setting of a `front_ends` table, the best of its seeds at each end.

    A zero-gap design is also a design with any gap, so it stands at both ends if it is the best.
    """
    ends = _with_beliefs(ends)
    setting = ["network", "reading", "max_charge", "beliefs", "beta"]
    rows = []
    for values, runs in ends.groupby(setting, sort=False):
        row = dict(zip(setting, values, strict=True))
        share, error = -np.inf, np.nan
        for end in ("no_gap", "any_gap"):
            best = runs.sort_values(f"{end}_gain_share", ascending=False).iloc[0]
            if best[f"{end}_gain_share"] > share:
                share = best[f"{end}_gain_share"]
                error = best[f"{end}_gain_share_se"]
            row[f"{end}_gain_share"] = share
            row[f"{end}_gain_share_se"] = error
        rows.append(row)
    return pd.DataFrame(rows)


def _with_beliefs(table: pd.DataFrame) -> pd.DataFrame:
    """A table that names no form of beliefs has the paper's."""
    return table if "beliefs" in table else table.assign(beliefs=PAPERS_BELIEFS.name)


def _best_and_genetic(runs: pd.DataFrame) -> pd.DataFrame:
    """The best designs found, and after them those of the genetic algorithm alone."""
    best = best_designs(runs).assign(method=BEST, seeds="")
    genetic = runs[runs.method == GENETIC].dropna(subset="gain_share")
    if "seeds" not in genetic:
        genetic = genetic.assign(seeds="")
    return pd.concat([best, genetic], ignore_index=True)


def _with_toy_gaps(city: pd.DataFrame, toy: pd.DataFrame | None) -> pd.DataFrame:
    if toy is None:
        return city.assign(toy_gap=np.nan)
    shared = ["reading", "method"]
    gaps = toy.groupby(shared).price_gap.median().rename("toy_gap")
    return city.join(gaps, on=shared)


def _with_toy_shares(ends: pd.DataFrame) -> pd.DataFrame:
    on_toy = ends.network == TOY
    shared = ["beliefs", "beta"]
    shares = ends[on_toy].groupby(shared).no_gap_gain_share.max().rename("toy_gain_share")
    return ends[~on_toy].join(shares, on=shared)
