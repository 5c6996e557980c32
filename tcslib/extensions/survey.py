"""β and anchoring from a survey of what travellers believe that a credit will cost."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..cautions import warn
from ..display.html import card, format_number
from ..errors import ConvergenceWarning, InputError, InputWarning
from ..io.cells import is_null, word
from ..io.headers import Layout, header_key
from ..io.reading import Reading
from ..io.sheets import Source, find_table, open_sheets
from ..io.table import Table
from ..io.units import unit
from ..model.perception import Perception, TravellerClass, Travellers
from .likelihood import DISTRIBUTIONS, Answers, Estimate, Form, estimate, least_squares

_COLUMNS = {
    "recommended_price": "recommended recommendation",
    "market_price": "market",
    "believed_price": "believed belief perceivedprice",
}
_EVERYONE = "all"
_FEWEST_ANSWERS = 3
# Beyond this standard error, a 95% interval for θ is as wide as its whole range.
_MOST_ANCHORING_SE = 0.25
# A form within this much AIC of the best cannot be told from it.
_CLOSE_AIC = 2.0


@dataclass(frozen=True, eq=False, repr=False)
class SurveyFit:
    """What a survey says of travellers' perception.

    Attributes
    ----------
    perception : Perception or list of TravellerClass
        For `credit_equilibrium` or `DesignProblem`. With groups, a `TravellerClass` for each,
        whose share is its share of the answers.
    perceptions : dict
        The `Perception` of each group, as `by_origin` takes them. Without groups, of ``"all"``.
    estimates : DataFrame
        By group: the number of `answers`; `beta` and `anchoring`, each with a standard error
        (``_se``) and a 95% interval (``_low``, ``_high``); and whether anchoring is `identified`.
        Anchoring has no unit. Nor has β if the variance is relative; if it is absolute, β is in
        time per credit.
    comparison : DataFrame
        The log-likelihood of each distribution and form of variance, and its AIC less that of the
        best, which comes first and is the one used.
    notes : tuple of str
        What the survey leaves open or doubtful.
    """

    perception: Travellers
    perceptions: dict[Hashable, Perception]
    estimates: pd.DataFrame
    comparison: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def identified(self) -> bool:
        """Whether the survey identifies θ, in every group."""
        return bool(self.estimates["identified"].all())

    def __repr__(self) -> str:
        facts = [f"{name}: {value}" for name, value in self._facts().items()]
        return "\n".join(["SurveyFit", *facts, *self.notes])

    def _repr_html_(self) -> str:
        return card("Perception fitted to a survey", self._facts(), " ".join(self.notes))

    def _facts(self) -> dict[str, str]:
        facts = {"answers": f"{self.estimates['answers'].sum():,}"}
        facts |= zip(Form._fields, self.comparison.index[0], strict=True)
        for group, row in self.estimates.iterrows():
            of = "" if isinstance(self.perception, Perception) else f" of {group}"
            facts[f"β{of}"] = format_number(row.beta, row.beta_se)
            anchoring = format_number(row.anchoring, row.anchoring_se)
            facts[f"θ{of}"] = anchoring if row.identified else "not identified"
        return facts


def fit_perception(
    table: Source,
    by: str | None = None,
    *,
    distribution: Any = None,
    variance: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> SurveyFit:
    """Fit β and anchoring θ to independent answers, by maximum likelihood.

    Warns if the survey cannot identify θ, or if the model does not fit the answers.

    Parameters
    ----------
    table : path or DataFrame
        A CSV file, workbook or DataFrame with `recommended_price`, `market_price` and
        `believed_price`, in time units per credit. Rows whose believed price is blank or NA
        are left out, with a warning.
    by : str, optional
        A column of groups. Each gets its own β and θ; all share a distribution and a variance.
    distribution, variance : str, optional
        ``"normal"``, ``"log-normal"`` or ``"gamma"``; ``"absolute"`` or ``"relative"``.
        By default all are fitted, and the most likely is used.
    encoding, decimal : str, optional
        The code page and the decimal mark of a text file, as in `read_tables`.

    Returns
    -------
    SurveyFit
        The fitted perception, with standard errors and a comparison of the forms of belief.

    Examples
    --------
    These simulated travellers believe the average of the two prices, give or take 10%.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import tcslib as tcs
    >>> random = np.random.default_rng(0)
    >>> recommended, market = random.uniform(1, 4, size=(2, 400))
    >>> believed = (recommended + market) / 2 + random.normal(0, 0.1 * recommended)
    >>> survey = pd.DataFrame(
    ...     {"recommended_price": recommended, "market_price": market, "believed_price": believed}
    ... )
    >>> fit = tcs.fit_perception(survey, distribution="normal", variance="relative")
    >>> round(fit.perception.anchoring, 1), round(fit.perception.beta, 2)
    (0.5, 0.01)
    """
    forms = _forms(distribution, variance)
    reading = Reading(encoding=encoding, decimal=decimal)
    groups, rows, doubts = _read(table, by, reading, positive=forms[0].distribution != "normal")
    notes = []
    if any((answers.believed <= 0).any() for answers in groups.values()):
        if distribution is None:
            notes.append("Some believed prices are zero or less, so only normal beliefs can fit.")
        forms = [form for form in forms if form.distribution == "normal"]
    fits = {form: {g: estimate(answers, form) for g, answers in groups.items()} for form in forms}
    comparison = _compare(fits)
    form = Form(*comparison.index[0])
    if close := comparison.index[1:][comparison["delta_aic"].iloc[1:] < _CLOSE_AIC].tolist():
        others = "; ".join(f"{shape} with {spread} variance" for shape, spread in close)
        notes.append(f"Other beliefs fit about as well: {others}.")
    for group, answers in groups.items():
        where = "" if by is None else f"Group {group!r}: "
        doubts += [where + text for text in _doubts(answers, rows[group], form, fits[form][group])]
    for doubt in doubts:
        warn(doubt, InputWarning)
    if not comparison["converged"].all():
        stuck = comparison.index[~comparison["converged"]].tolist()
        doubts.append(f"The fit did not converge for {stuck}. Look for mistyped answers.")
        warn(doubts[-1], ConvergenceWarning)

    estimates = pd.DataFrame(
        [_row(found, len(rows[group])) for group, found in fits[form].items()],
        pd.Index(list(groups), name=by or "group"),
    )
    perceptions = {g: form.perception(e.beta, e.anchoring) for g, e in fits[form].items()}
    total = sum(map(len, rows.values()))
    classes = [TravellerClass(p, len(rows[g]) / total, name=str(g)) for g, p in perceptions.items()]
    travellers: Travellers = perceptions[_EVERYONE] if by is None else classes
    return SurveyFit(travellers, perceptions, estimates, comparison, (*doubts, *notes))


def _forms(distribution: Any, variance: str | None) -> list[Form]:
    shapes = list(DISTRIBUTIONS)
    spreads = ["absolute", "relative"]
    if distribution is not None:
        name = str(getattr(distribution, "name", distribution))  # scipy's families are understood
        name = {theirs: ours for ours, theirs in DISTRIBUTIONS.items()}.get(name, name)
        shapes = [checks.choice("distribution", name, shapes)]
    if variance is not None:
        spreads = [checks.choice("variance", variance, spreads)]
    return [Form(shape, spread) for shape in shapes for spread in spreads]


def _read(
    source: Source, by: str | None, reading: Reading, positive: bool
) -> tuple[dict[Hashable, Answers], dict[Hashable, list[Any]], list[str]]:
    """The answers and the row labels of each group, and remarks on what is left out."""
    if by is not None and not (isinstance(by, str) and header_key(by)):
        raise InputError(f"by must be the name of one column; got {by!r}.")
    required = _COLUMNS if by is None else _COLUMNS | {by: ""}
    layout = Layout(required=required, kinds=dict.fromkeys(_COLUMNS, "price"))
    whole = find_table(open_sheets(source, "survey", reading), layout)
    reading.report_idle_arguments()
    blank = [is_null(cell) for cell in whole.columns["believed_price"]]
    table = whole.where([not empty for empty in blank])
    remarks = list(_unread_in_headers(whole))
    if any(blank):
        remarks.append(
            f"{whole.source}, row {whole.rows[blank.index(True)]}: believed_price is empty. "
            f"Rows left out for this reason: {sum(blank):,}."
        )
    prices = Answers(*(table.numbers(name, signed=name == "believed_price") for name in _COLUMNS))
    if (prices.recommended == 0).any():
        problem = "recommended_price is 0, which leaves beliefs no variance; drop the row"
        table.refuse(int(np.argmax(prices.recommended == 0)), problem)
    if positive and (prices.believed <= 0).any():
        problem = "believed_price is not above 0; drop the row, or use distribution='normal'"
        table.refuse(int(np.argmax(prices.believed <= 0)), problem)

    members: dict[Hashable, list[int]] = {}
    for i, group in enumerate([_EVERYONE] * len(table.rows) if by is None else table.ids(by)):
        members.setdefault(group.item() if isinstance(group, np.generic) else group, []).append(i)
    for group, found in (members or {_EVERYONE: []}).items():
        if len(found) < _FEWEST_ANSWERS:
            of = f" with {by} {group!r}" if by and found else ""
            cure = " Merge small groups." if of else ""
            raise InputError(
                f"{table.source} has {len(found)} answers{of}; β and θ need at least "
                f"{_FEWEST_ANSWERS}.{cure}"
            )
    groups = {g: Answers(*(column[found] for column in prices)) for g, found in members.items()}
    return groups, {g: [table.rows[i] for i in found] for g, found in members.items()}, remarks


def _unread_in_headers(table: Table) -> Iterator[str]:
    """What the headers say that could change the fit, and that the fit does not use."""
    units = {table.spelt(name): table.units[name] for name in _COLUMNS if table.units[name]}
    if len({(unit("time", text) or header_key(text)) for text in units.values()}) > 1:
        yield f"{table.source}: {list(units)} differ in their unit. Give all prices in one."
    for header, cells in table.others.items():
        if re.search("weight|wgt|expansion", header_key(header)) and len(set(map(word, cells))) > 1:
            yield (
                f"{table.source}: {header!r} is not used, and every answer counts alike. "
                "To dismiss this, drop the column."
            )


def _compare(fits: dict[Form, dict[Hashable, Estimate]]) -> pd.DataFrame:
    """Every form has the same number of parameters, so AIC differs by likelihood alone."""
    likelihood = np.array([sum(e.log_likelihood for e in fit.values()) for fit in fits.values()])
    table = pd.DataFrame(
        {
            "log_likelihood": likelihood,
            "delta_aic": (2 * (likelihood.max() - likelihood)).round(4),  # so that ties are exact
            "converged": [all(e.converged for e in fit.values()) for fit in fits.values()],
        },
        pd.MultiIndex.from_tuples(fits, names=Form._fields),
    )
    return table.sort_values("delta_aic", kind="stable")


def _row(found: Estimate, answers: int) -> dict[str, Any]:
    from scipy import stats

    reach = stats.t.ppf(0.975, answers - 2)
    return {
        "answers": answers,
        "beta": found.beta,
        "beta_se": found.beta * found.log_beta_se,
        "beta_low": found.beta * np.exp(-reach * found.log_beta_se),
        "beta_high": found.beta * np.exp(reach * found.log_beta_se),
        "anchoring": found.anchoring if np.isfinite(found.anchoring_se) else np.nan,
        "anchoring_se": found.anchoring_se,
        "anchoring_low": max(found.anchoring - reach * found.anchoring_se, 0.0),
        "anchoring_high": min(found.anchoring + reach * found.anchoring_se, 1.0),
        "identified": found.anchoring_se <= _MOST_ANCHORING_SE,
    }


def _doubts(answers: Answers, rows: list[Any], form: Form, found: Estimate) -> Iterator[str]:
    slope, error = least_squares(answers, form)
    if found.anchoring_se > _MOST_ANCHORING_SE:
        why = f"its standard error is {found.anchoring_se:.2g}"
        why = why if np.isfinite(error) else "the recommended and market prices never differ"
        yield (
            f"The survey cannot identify anchoring θ: {why}. The {found.anchoring:.2g} in "
            "`perception` is no measurement. Ask more people, about prices that are further apart."
        )
    if max(-slope, slope - 1) > 4 * error + 1e-6:
        yield (
            f"The answers point to an anchoring of {slope:.2g} ± {error:.1g}, but the model holds "
            "it between 0 and 1. Check that the three prices are in one unit."
        )
    if found.beta > 0:
        family, arguments = form.belief(answers, found.beta, found.anchoring)
        below = family.cdf(answers.believed, **arguments)
        tail = np.minimum(below, 1 - below)
        if tail.min() * len(tail) < 1e-5:
            yield (
                f"The believed_price in row {rows[tail.argmin()]}, "
                f"{answers.believed[tail.argmin()]:g}, is far outside the fitted distribution and "
                "weighs heavily on β. Drop it if it is a slip, or a code for no answer."
            )
