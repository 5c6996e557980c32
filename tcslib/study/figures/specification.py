"""Claims against choices, in the manner of a specification curve."""

from collections.abc import Iterator
from itertools import groupby, product
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from ..beliefs import BELIEF_FORMS, PAPERS_BELIEFS
from ..cases import PAID, PUBLISHED, TENTH, TOY
from ..verdicts import claim as verdicts
from ..verdicts.judging import counted

_LOOKS = {  # A colour, and a sign for those who cannot tell the colours apart.
    verdicts.REPRODUCED: ("#5AA9DB", "●"),
    verdicts.CALIBRATED: ("#5AA9DB", "c"),
    verdicts.IN_DIRECTION: ("#C4E1F3", "○"),
    verdicts.INCONCLUSIVE: ("#F5E58C", "?"),
    verdicts.NOT_REPRODUCED: ("#EE9A66", "×"),
    verdicts.UNCHECKED: ("#F0F0F0", "–"),
}
# Each panel's title, and how the names of its claims' tables begin.
_PANELS = {
    "A given scheme": ("fig2", "fig3", "fig4", "sioux_falls_price"),
    "Designs on the toy network": ("toy_design",),
    "Weighted designs on Sioux Falls": ("fig8",),
    "Zero gap against any gap on Sioux Falls": ("sioux_falls_front",),
    "The data and the bounds": ("sioux_falls_facts", "normalising"),
}
# The choices that head the columns, from the top row down.
_HEADINGS = {
    "beliefs": "beliefs",
    "reading": "model variant (θ)",
    "network": "network",
    "max_charge": "cap",
    "beta": "β",
}
_SHORT = {TENTH: "SF × 0.1", PUBLISHED: "SF in full", PAID: "not fitted"}
_TEXT_SIZE = 7.5
_LETTERS_ACROSS = 700  # A label's length times its size may be this much, over the whole width.


def specification(cases: pd.DataFrame) -> Figure:
    """A row for each claim and a column for each combination of choices.

    A cell spans the choices that do not bear on its claim.
    """
    fig, ax = plt.subplots()
    row = 0.0
    for title, panel in _panels(counted(cases)):
        choices = [choice for choice in _HEADINGS if panel[choice].notna().any()]
        columns = _columns(panel, choices)
        ax.text(-1.0, row + 0.5, title, weight="bold", va="center", size=9)
        for depth, choice in enumerate(choices):
            _heading(ax, row, choice, [column[: depth + 1] for column in columns])
            row += 1
        for _, own in panel.groupby("number"):
            _claim(ax, row, own, choices, columns)
            row += 1
        row += 0.8

    ax.set(xlim=(-1.0, 1.0), ylim=(row - 0.7, 0))
    ax.set_axis_off()
    fig.set_size_inches(10.4, 0.19 * row + 0.5)
    key = [Patch(color=color, label=f"{sign} {name}") for name, (color, sign) in _LOOKS.items()]
    fig.legend(handles=key, loc="outside lower center", ncols=6)
    return fig


def _panels(cases: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each panel under the paper's form of beliefs, and then under the others if there are any."""
    tables = cases.number.map(lambda number: verdicts.CLAIMS[number].table)
    has_choices = cases.number.map(lambda number: bool(verdicts.CLAIMS[number].choices))
    other_beliefs = cases.beliefs.notna() & (cases.beliefs != PAPERS_BELIEFS.name)
    for title, prefixes in _PANELS.items():
        inside = has_choices & tables.str.startswith(prefixes)
        if (inside & ~other_beliefs).any():
            yield title, cases[inside & ~other_beliefs].assign(beliefs=None)
        if (inside & other_beliefs).any():
            yield "The same, under other forms of belief", cases[inside & other_beliefs]


def _columns(panel: pd.DataFrame, choices: list[str]) -> list[tuple[Any, ...]]:
    """Every combination of the values that the `choices` have in the panel."""
    levels = [sorted(panel[choice].dropna().unique().tolist(), key=_place) for choice in choices]
    return list(product(*levels))


def _place(value: Any) -> tuple[Any, ...]:
    """Where a value of a choice stands among the others."""
    if value in BELIEF_FORMS:
        return (list(BELIEF_FORMS).index(value),)
    return value == PAID, value != TOY, value == PUBLISHED, value


def _heading(ax: Axes, row: float, choice: str, keys: list[tuple[Any, ...]]) -> None:
    """A row that names the last value of each of the columns' `keys`."""
    ax.text(-0.01, row + 0.5, _HEADINGS[choice], ha="right", va="center", size=_TEXT_SIZE)
    for (left, width), key in _spans(keys):
        value = key[-1]
        if isinstance(value, str):
            name = _SHORT.get(value, value).removeprefix("θ = ")
        else:
            name = f"{value:g}"
        size = min(7.0, _LETTERS_ACROSS * width / len(name))
        _cell(ax, (left, width), row, "#E2E2E2", name, size)


def _claim(
    ax: Axes, row: float, cases: pd.DataFrame, choices: list[str], columns: list[tuple[Any, ...]]
) -> None:
    """A row with the verdicts on one claim."""
    claim = verdicts.CLAIMS[cases.number.iloc[0]]
    ax.text(-1.0, row + 0.5, f"{claim.number}  {claim.words}", va="center", size=_TEXT_SIZE)
    bearing = [choice for choice in choices if choice in claim.choices]
    verdict_of = dict(zip(cases[bearing].itertuples(False, None), cases.verdict, strict=True))
    keys = [tuple(column[choices.index(choice)] for choice in bearing) for column in columns]
    for span, key in _spans(keys):
        if key in verdict_of:
            color, sign = _LOOKS[verdict_of[key]]
            _cell(ax, span, row, color, sign, size=7.0)


def _spans(keys: list[tuple[Any, ...]]) -> Iterator[tuple[tuple[float, float], tuple[Any, ...]]]:
    """The left edge and the width of each run of equal keys, as shares of them all."""
    left = 0.0
    for key, run in groupby(keys):
        width = len(list(run)) / len(keys)
        yield (left, width), key
        left += width


def _cell(
    ax: Axes, span: tuple[float, float], row: float, color: str, text: str, size: float
) -> None:
    left, width = span
    ax.add_patch(Rectangle((left, row), width, 1, facecolor=color, edgecolor="white", lw=0.8))
    ax.text(left + width / 2, row + 0.53, text, ha="center", va="center", size=size)
