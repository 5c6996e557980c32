"""Sections 4.2 and 5.1: designs on the toy network.

Where a case has several seeds of the genetic algorithm, errors are those between the seeds.
"""

from functools import partial

import numpy as np
import pandas as pd

from ..paper import PAPER_TABLE3, PAPER_TOY_SYSTEM_OPTIMUM, PAPER_TOY_USER_EQUILIBRIUM, beaten_cells
from .claim import GENETIC, INCONCLUSIVE, RESOLVED, UNCHECKED, Finding, claim, clear, found, lacking

DESIGNS = "toy_design_runs", "reading", "method"
MARKS = ("toy_benchmarks",)
_GRID = "two values each of β and λ"


def change(toy: pd.DataFrame, column: str, along: str) -> tuple[pd.Series, pd.Series]:
    """From the lowest value of `along` to the highest, and its error, at each of the other."""
    cells = toy.groupby([along, "beta" if along == "weight" else "weight"])[column]
    mean, error = cells.mean().unstack(), cells.sem().fillna(0).unstack()
    return mean.iloc[-1] - mean.iloc[0], np.hypot(error.iloc[-1], error.iloc[0])


def _average(difference: pd.Series, error: pd.Series) -> tuple[float, float, str]:
    """The mean of the differences, its standard error, and both in words."""
    mean = difference.mean()
    mean_error = float(np.linalg.norm(error)) / len(error)
    with_error = f" ± {mean_error:.3f}" if mean_error else ""
    return mean, mean_error, f"changes by {mean:+z.3f}{with_error} on average"


def trend(toy: pd.DataFrame, column: str, along: str, sign: int) -> Finding:
    if toy[along].nunique() < 2:
        return lacking(_GRID)
    difference, error = change(toy, column, along)
    mean, mean_error, ours = _average(difference, error)
    everywhere = clear(sign * difference, error, column).all()
    return found(ours, everywhere, clear(sign * mean, mean_error, column))


def benchmark(marks: pd.DataFrame, state: str) -> Finding:
    row = marks.set_index("economic_benefit").loc[state]
    return found(f"{row.ours:.1f}", abs(row.ours - row.paper) < 0.1)


for _number, _state, _printed in [
    (13, "user equilibrium", PAPER_TOY_USER_EQUILIBRIUM),
    (14, "system optimum", PAPER_TOY_SYSTEM_OPTIMUM),
]:
    _words = f"Welfare at the toy network's {_state}"
    claim(_number, "5.1", _words, f"{_printed}", "Ours is within 0.1 of it.", MARKS)(
        partial(benchmark, state=_state)
    )

for _number, _section, _words, _column, _along, _sign in [
    (16, "5.1", "More weight on the gap gives a smaller gap", "price_gap", "weight", -1),
    (17, "5.1", "More weight on the gap gives less welfare", "economic_benefit", "weight", -1),
    (18, "5.1", "More variance gives less welfare (toy network)", "economic_benefit", "beta", -1),
    (19, "5.1", "More variance gives a larger gap (toy network)", "price_gap", "beta", 1),
    (
        20,
        "5.1, 7 (iv)",
        "More weight on the gap brings more trading",
        "traded_credits",
        "weight",
        1,
    ),
]:
    _paper = f"changes by {change(PAPER_TABLE3, _column, _along)[0].mean():+.3g} on average"
    _varied, _held = ("λ", "β") if _along == "weight" else ("β", "λ")
    _rule = (
        f"At every {_held}, the change from the lowest {_varied} to the highest is clear and has "
        f"that sign. In direction: this is true of its average over {_held}."
    )
    claim(_number, _section, _words, _paper, _rule, DESIGNS)(
        partial(trend, column=_column, along=_along, sign=_sign)
    )


@claim(15, "5.1", "The values of Table 3", "EB 9,242 to 9,705",
       "In every cell, welfare is within 10 of the printed one and the gap is within 0.2.",
       DESIGNS, GENETIC)  # fmt: skip
def table3(toy: pd.DataFrame) -> Finding:
    ours = toy.groupby(["beta", "weight"])[["economic_benefit", "price_gap"]].mean()
    apart = (ours - PAPER_TABLE3.set_index(["beta", "weight"])[ours.columns]).dropna().abs()
    if not len(close := (apart < [10, 0.2]).all(axis=1)):
        return lacking("the paper's values of β and λ")
    span = f"EB {ours.economic_benefit.min():,.0f} to {ours.economic_benefit.max():,.0f}"
    return found(f"{span}; {close.sum()} of {len(close)} cells agree", close.all())


@claim(21, "5.1", "At β = 0.1, going from λ = 0.2 to 0.8 cuts the gap a lot and welfare a little",
       "79.5% and 1.2%",
       "Both cuts are within a quarter of the printed ones. In direction: the gap clearly falls, "
       "and by a larger share than welfare does.",
       DESIGNS)  # fmt: skip
def cuts(toy: pd.DataFrame) -> Finding:
    toy = toy[np.isclose(toy.beta, 0.1) & toy.weight.isin([0.2, 0.8])]
    if toy.weight.nunique() < 2:
        return lacking("β = 0.1 at λ = 0.2 and 0.8")
    names = ["price_gap", "economic_benefit"]
    changes, errors = np.array([[x.iloc[0] for x in change(toy, n, "weight")] for n in names]).T
    start = toy[toy.weight == 0.2][names].mean().to_numpy()
    if start[0] < RESOLVED["price_gap"]:
        return found("there is no gap to cut at λ = 0.2", met=False)
    cut, error = -changes / start, errors / start
    ours = f"{cut[0]:.0%} ± {error[0]:.0%} and {cut[1]:.3%} ± {error[1]:.3%}"
    falls = clear(-changes[0], errors[0], "price_gap") and cut[0] > cut[1]
    return found(ours, np.allclose(cut, [0.795, 0.012], rtol=0.25), falls)


@claim(22, "5.1", "At β = 0.1 the designs are far better than no scheme",
       "70% to 95% of the possible gain",
       "At every λ the design achieves more than half of the possible gain. "
       "In direction: it clearly gains at every λ.", DESIGNS)  # fmt: skip
def far_better(toy: pd.DataFrame) -> Finding:
    cells = toy[np.isclose(toy.beta, 0.1)].groupby("weight").gain_share
    if not len(shares := cells.mean()):
        return lacking("β = 0.1")
    errors = cells.sem().fillna(0)
    ours = f"at worst {shares.min():.0%} ± {errors[shares.idxmin()]:.0%} of the possible gain"
    return found(ours, (shares > 0.5).all(), clear(shares, errors, "gain_share").all())


@claim(23, "5.1, 7 (iii)", "On the toy network a small gap costs little welfare",
       "a gap of 0.24 with 70% of the possible gain",
       "At the highest λ and the lowest β, the gap is at most 0.24 and the design achieves at "
       "least 70% of the possible gain, as the paper's own does.", DESIGNS)  # fmt: skip
def cheap_accuracy(toy: pd.DataFrame) -> Finding:
    cell = toy[(toy.beta == toy.beta.min()) & (toy.weight == toy.weight.max())]
    gap = cell.price_gap.mean()
    share = cell.gain_share.mean()
    ours = f"a gap of {gap:.3f} with {share:.0%} of the possible gain"
    return found(ours, gap <= 0.24 and share >= 0.7)


@claim(24, "5.1, 7 (ii)", "More variance sharpens the conflict of welfare and gap (toy network)",
       "raising λ costs 121 in welfare at β = 0.1, and 430 at β = 1",
       "The welfare lost from the lowest λ to the highest is clear at the highest β, and is "
       "clearly larger there than at the lowest β.",
       DESIGNS)  # fmt: skip
def sharper_conflict(toy: pd.DataFrame) -> Finding:
    if min(toy.beta.nunique(), toy.weight.nunique()) < 2:
        return lacking(_GRID)
    name = "economic_benefit"
    difference, error = change(toy, name, "weight")
    low, high = -difference.iloc[[0, -1]]
    low_error, high_error = error.iloc[[0, -1]]
    is_a_cost = clear(high, high_error, name)
    is_larger = clear(high - low, np.hypot(low_error, high_error), name)
    ours = (
        f"raising λ costs {low:z.1f} ± {low_error:.1f} at β = {toy.beta.min():g}, "
        f"and {high:z.1f} ± {high_error:.1f} at β = {toy.beta.max():g}"
    )
    return found(ours, is_a_cost and is_larger)


@claim(25, "5.1", "The first and last rows of Table 3 do not change too much", "so stated",
       "None applies, because the paper says neither what is compared nor how much is too much.",
       MARKS)  # fmt: skip
def vague(_: pd.DataFrame) -> Finding:
    return Finding("the sentence allows several readings", UNCHECKED)


@claim(26, "5.1, 7 (iv)", "The value of trade shows no regular trend in λ", "so stated",
       "With λ, the value clearly rises at one β and falls at another, or its average change is "
       "clearly less than a tenth of its level. Otherwise a clear average change refutes the "
       "claim, and an unclear one is inconclusive.",
       DESIGNS)  # fmt: skip
def no_trend(toy: pd.DataFrame) -> Finding:
    if toy.weight.nunique() < 2:
        return lacking(_GRID)
    difference, error = change(toy, name := "traded_value", "weight")
    mean, mean_error, ours = _average(difference, error)
    mixed = clear(difference, error, name).any() and clear(-difference, error, name).any()
    flat = abs(mean) + 2 * mean_error < max(0.1 * toy[name].mean(), RESOLVED[name])
    if mixed or flat or clear(abs(mean), mean_error, name):
        return found(ours, mixed or flat)
    return Finding(ours, INCONCLUSIVE)


@claim(38, "4.2", "Few feasible schemes fall outside the normalising bounds (55) and (56)", "few",
       "Fewer than 5% of uniformly random schemes do. In direction: fewer than 25%.",
       ("normalising_bounds", "reading", "network", "beta"))  # fmt: skip
def few_outside(counts: pd.DataFrame) -> Finding:
    outside, feasible = counts.outside.sum(), counts.feasible.sum()
    if feasible < 20:
        return lacking("20 feasible schemes")
    return found(f"{outside} of {feasible}", outside < 0.05 * feasible, outside < 0.25 * feasible)


def agrees_with_itself(table: pd.DataFrame) -> Finding:
    """Whether every cell of a table like Table 3 could be the optimum that it is said to be."""
    price = table.traded_value / table.traded_credits
    gap = table.price_gap
    allowed = (price + gap <= 10) | (price - gap).between(0, 10, inclusive="right")
    possible = allowed & (table.economic_benefit <= PAPER_TOY_SYSTEM_OPTIMUM)
    beaten = beaten_cells(table)
    clearly_beaten = beaten.beyond_rounding.sum()
    ours = (
        f"{len(beaten)} of {len(table)} cells are beaten by another row, "
        f"{clearly_beaten} by more than rounding"
    )
    return found(ours, possible.all() and not clearly_beaten)


@claim(40, "5.1", "Table 3 agrees with itself", "implied",
       "No cell is beaten under (57), at its own λ, by another row of the same β. Every cell's "
       "prices are within their bounds, and its welfare is below the printed optimum.",
       MARKS)  # fmt: skip
def printed_table3(_: pd.DataFrame) -> Finding:
    return agrees_with_itself(PAPER_TABLE3)
