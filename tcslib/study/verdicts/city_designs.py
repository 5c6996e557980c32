"""Section 5.2: designs on Sioux Falls. A rule sees one seed, and errors are of sampling."""

import numpy as np
import pandas as pd

from ..cases import TENTH
from .claim import INCONCLUSIVE, RESOLVED, UNCHECKED, Finding, claim, clear, found, lacking

BOTH_BETAS = "fig8_sioux_falls_designs", "reading", "network", "method"
EACH_BETA = *BOTH_BETAS, "beta"
ENDS = "sioux_falls_front_ends"
_SIZEABLE_GAP = 0.1
_ABOUT_NO_SCHEME = -0.1  # A gain share.
_INNER = "a λ between 0 and 1"


def _share(design: pd.Series, end: str = "") -> str:
    return f"{design[f'{end}gain_share']:.3f} ± {design[f'{end}gain_share_se']:.3f}"


def _inner(designs: pd.DataFrame) -> pd.DataFrame:
    return designs[(designs.weight > 0) & (designs.weight < 1)]


def _by_variance(designs: pd.DataFrame, column: str) -> tuple[pd.Series, pd.Series]:
    """At each weight, the highest β less the lowest, and its error. Empty with only one β."""
    values, errors = (
        designs.pivot(index="weight", columns="beta", values=name)
        for name in (column, f"{column}_se")
    )
    difference = values.iloc[:, -1] - values.iloc[:, 0]
    known = difference.notna() & (values.shape[1] > 1)
    return difference[known], np.hypot(errors.iloc[:, -1], errors.iloc[:, 0])[known]


def _best_by_gap(designs: pd.DataFrame) -> tuple[float, float, str]:
    """The best gain share with a narrow gap and with a sizeable one, or NaN; and in words."""
    sizeable = designs.price_gap >= _SIZEABLE_GAP
    narrow, wide = designs.gain_share[~sizeable].max(), designs.gain_share[sizeable].max()
    ours = f"best gain share {narrow:.3f} at a gap under 0.1, and {wide:.3f} above"
    return narrow, wide, ours.replace("nan", "none")


@claim(27, "5.2", "Sioux Falls has 24 nodes, 76 links and 528 pairs", "24, 76, 528", "equal",
       ("sioux_falls_facts", "network"))  # fmt: skip
def size(facts: pd.DataFrame) -> Finding:
    ours = facts[["nodes", "links", "pairs"]].iloc[0].tolist()
    return found(", ".join(map(str, ours)), ours == [24, 76, 528])


@claim(28, "5.2", "361,100 credits give each traveller 10", "10", "within 1%",
       ("sioux_falls_facts", "network"))  # fmt: skip
def ten_each(facts: pd.DataFrame) -> Finding:
    row = facts.iloc[0]
    each = row.credits / row.travellers
    return found(f"{each:.2f}", abs(each - 10) < 0.1, fitted=row.network == TENTH)


@claim(29, "5.2", "Ignoring welfare (λ = 1) does worse than no scheme", "at both β",
       "the gain share is clearly below 0. A design that does nothing, at our lower bound on p̃, "
       "is inconclusive", EACH_BETA)  # fmt: skip
def worse_than_nothing(designs: pd.DataFrame) -> Finding:
    if not len(ends := designs[designs.weight == 1]):
        return lacking("λ = 1")
    end = ends.iloc[0]
    if end.recommended_price < 1e-3 and abs(end.gain_share) < 0.01:
        return Finding(f"gain share {_share(end)}, at our lower bound on p̃", INCONCLUSIVE)
    below = clear(-end.gain_share, end.gain_share_se, "gain_share")
    return found(f"gain share {_share(end)}", below)


@claim(30, "5.2", "Any weight on welfare brings it back to about the level of no scheme",
       "so stated", "the gain share is under −0.1 at λ = 1, and above it at the next λ",
       EACH_BETA)  # fmt: skip
def recovers(designs: pd.DataFrame) -> Finding:
    ends, inner = designs[designs.weight == 1], _inner(designs).sort_values("weight")
    if not len(ends) or not len(inner):
        return lacking(f"λ = 1 and {_INNER}")
    if ends.gain_share.iloc[0] > _ABOUT_NO_SCHEME:
        return Finding("λ = 1 loses nothing to bring back", UNCHECKED)
    near = inner.iloc[-1]
    return found(f"gain share {_share(near)}", near.gain_share > _ABOUT_NO_SCHEME)


@claim(31, "5.2", "Even at λ = 0, welfare stays below the system optimum", "at both β",
       "the gain share is clearly below 0.95; clearly below 1", EACH_BETA)  # fmt: skip
def below_optimum(designs: pd.DataFrame) -> Finding:
    if not len(ends := designs[designs.weight == 0]):
        return lacking("λ = 0")
    end = ends.iloc[0]
    below = [clear(top - end.gain_share, end.gain_share_se, "gain_share") for top in (0.95, 1)]
    return found(f"gain share {_share(end)}", below[0], below[1])


@claim(32, "5.2", "For λ from 0.1 to 0.9, gaps are much larger than on the toy network",
       "in all cases",
       "with toy gaps at least 0.001, every gap is twice their median; the median gap is",
       BOTH_BETAS)  # fmt: skip
def larger_than_toy(designs: pd.DataFrame) -> Finding:
    gaps, toy = _inner(designs).price_gap, designs.toy_gap.iloc[0]
    if not len(gaps) or np.isnan(toy):
        return lacking(f"{_INNER} on both networks")
    twice = 2 * max(toy, RESOLVED["price_gap"])
    ours = f"median {gaps.median():.4f}, against {toy:.4f}"
    return found(ours, gaps.min() > twice, gaps.median() > twice)


@claim(33, "5.2, 7 (ii)", "More variance always gives a larger gap (Sioux Falls)", "at every λ",
       "larger at every λ; at most of them, and clearly larger more often than clearly smaller",
       BOTH_BETAS)  # fmt: skip
def variance_widens_gap(designs: pd.DataFrame) -> Finding:
    difference, error = _by_variance(designs, "price_gap")
    if not len(difference):
        return lacking("two values of β")
    larger, smaller = difference > 1e-6, difference < -1e-6
    up, down = (clear(sign * difference, error, "price_gap").sum() for sign in (1, -1))
    ours = (
        f"larger at {larger.sum()} of {len(larger)} weights ({up} clearly), "
        f"smaller at {smaller.sum()} ({down} clearly)"
    )
    return found(ours, larger.all(), larger.mean() > 0.5 and up > down)


@claim(34, "5.2, 7 (ii)", "More variance can raise or lower a design's welfare",
       "both occur, at λ = 0.5 and 0.6",
       "clearly higher at one λ between 0 and 1 and clearly lower at another; counting 0 and 1 too",
       BOTH_BETAS)  # fmt: skip
def variance_cuts_both_ways(designs: pd.DataFrame) -> Finding:
    difference, error = _by_variance(designs, "gain_share")
    if len(difference) < 2:
        return lacking("two values each of β and λ")
    up, down = (clear(sign * difference, error, "gain_share") for sign in (1, -1))
    inner = ~difference.index.isin([0, 1])
    ours = (
        f"higher at {up.sum()} and lower at {down.sum()} of {len(up)} weights; "
        f"{up[inner].sum()} and {down[inner].sum()} without λ = 0 and 1"
    )
    return found(ours, up[inner].any() and down[inner].any(), up.any() and down.any())


@claim(35, "5.2, 7 (iii)", "On Sioux Falls, an effective scheme needs a sizeable gap", "so stated",
       "no design with a gap under 0.1 has half the possible gain, and a wider one has; "
       "the first alone", EACH_BETA)  # fmt: skip
def needs_a_gap(designs: pd.DataFrame) -> Finding:
    narrow, wide, ours = _best_by_gap(designs)
    return found(ours, not narrow >= 0.5 and wide >= 0.5, not narrow >= 0.5)


@claim(37, "5.2", "Regaining the welfare of no scheme on Sioux Falls needs a gap", "so stated",
       "for λ between 0 and 1, only designs with a gap of 0.1 or more reach a gain share of −0.1",
       EACH_BETA)  # fmt: skip
def recovery_needs_a_gap(designs: pd.DataFrame) -> Finding:
    if not len(inner := _inner(designs)):
        return lacking(_INNER)
    narrow, wide, ours = _best_by_gap(inner)
    return found(ours, not narrow > _ABOUT_NO_SCHEME and wide > _ABOUT_NO_SCHEME)


@claim(36, "5.2, 7 (iii)", "That need comes from the network, and not from its tighter cap",
       "from its size",
       "at the toy network's cap of 10, no gap wins under half the possible gain on Sioux Falls "
       "and over half on the toy network (gradient optimiser, any θ)",
       (ENDS, "network", "beta"))  # fmt: skip
def comes_from_network(ends: pd.DataFrame) -> Finding:
    if not len(ends := ends[ends.max_charge == 10].dropna(subset="toy_gain_share")):
        return lacking("a cap of 10 on both networks")
    end = ends.iloc[0]
    ours = f"gain share {_share(end, 'no_gap_')}, against {end.toy_gain_share:.3f}"
    return found(ours, end.no_gap_gain_share < 0.5 < end.toy_gain_share)


@claim(43, "7 (ii)", "More variance sharpens the conflict of welfare and gap (Sioux Falls)",
       "stated in general",
       "closing the gap clearly costs more gain share at the highest β than at the lowest "
       "(gradient optimiser)", (ENDS, "reading", "network", "max_charge"))  # fmt: skip
def sharper_conflict(ends: pd.DataFrame) -> Finding:
    if ends.beta.nunique() < 2:
        return lacking("two values of β")
    ends = ends.sort_values("beta").iloc[[0, -1]]
    low, high = (ends.any_gap_gain_share - ends.no_gap_gain_share).clip(lower=0)
    error = np.linalg.norm(ends[["any_gap_gain_share_se", "no_gap_gain_share_se"]])
    return found(f"it costs {low:.3f}, then {high:.3f}", clear(high - low, error, "gain_share"))
