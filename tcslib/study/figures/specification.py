"""Claims against choices, in the manner of a specification curve."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from ..cases import PAID, PUBLISHED, TENTH, TOY
from ..verdicts import claim as verdicts
from ..verdicts.judging import CHOICES

_LOOKS = {  # A colour, and a sign for those who cannot tell the colours apart.
    verdicts.REPRODUCED: ("#5AA9DB", "●"),
    verdicts.CALIBRATED: ("#5AA9DB", "c"),
    verdicts.IN_DIRECTION: ("#C4E1F3", "○"),
    verdicts.INCONCLUSIVE: ("#F5E58C", "?"),
    verdicts.NOT_REPRODUCED: ("#EE9A66", "×"),
    verdicts.UNCHECKED: ("#F0F0F0", "–"),
}
_PANELS = {
    "A given scheme": ["fig2", "fig3", "fig4", "sioux_falls_price"],
    "Designs on the toy network": ["toy_design"],
    "Designs on Sioux Falls": ["fig8"],
    "The two ends of a front on Sioux Falls": ["sioux_falls_front"],
    "The data and the bounds": ["sioux_falls_facts", "normalising"],
}
_ROWS = {"reading": "price", "network": "network", "max_charge": "cap", "method": "optimiser"}
_SHORT = {TENTH: "SF × 0.1", PUBLISHED: "SF in full", PAID: "not fitted"}
_SHORT |= {"genetic": "gen.", "gradient": "grad."}


def specification(cases: pd.DataFrame) -> Figure:
    """A row for each claim and a column for each combination of choices.

    A cell spans the choices that do not bear on its claim.
    """
    fig, ax = plt.subplots()
    row = 0.0
    for title, panel in _panels(cases):
        choices = [choice for choice in CHOICES if panel[choice].notna().any()]
        columns = _columns(panel, choices)
        ax.text(-1.0, row + 0.5, title, weight="bold", va="center", size=9)
        for depth, choice in enumerate(choices):
            ax.text(-0.01, row + 0.5, _ROWS.get(choice, "β"), ha="right", va="center", size=7.5)
            for span, key in _spans([column[: depth + 1] for column in columns]):
                name = (
                    f"{key[-1]:g}" if isinstance(key[-1], float) else _SHORT.get(key[-1], key[-1])
                )
                _cell(ax, span, row, "#E2E2E2", name, min(7.0, 740 * span[1] / len(name)))
            row += 1
        for number, own in panel.groupby("number"):
            claim = verdicts.CLAIMS[number]
            ax.text(-1.0, row + 0.5, f"{number}  {claim.words}", va="center", size=7.5)
            found = dict(
                zip(own[list(claim.choices)].itertuples(False, None), own.verdict, strict=True)
            )
            keys = [tuple(c[choices.index(name)] for name in claim.choices) for c in columns]
            for span, key in _spans(keys):
                if key in found:
                    _cell(ax, span, row, *_LOOKS[found[key]], 7.0)
            row += 1
        row += 0.8
    ax.set(xlim=(-1.0, 1.0), ylim=(row - 0.7, 0))
    ax.set_axis_off()
    fig.set_size_inches(10.4, 0.19 * row + 0.5)
    keys_ = [Patch(color=color, label=f"{sign} {name}") for name, (color, sign) in _LOOKS.items()]
    fig.legend(handles=keys_, loc="outside lower center", ncols=6)
    return fig


def _panels(cases: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    claims = cases.number.map(verdicts.CLAIMS.get)
    for title, prefixes in _PANELS.items():
        inside = [bool(c.choices) and c.table.startswith(tuple(prefixes)) for c in claims]
        if any(inside):
            yield title, cases[inside]


def _columns(panel: pd.DataFrame, choices: list[str]) -> list[tuple[Any, ...]]:
    levels = [panel[choice].dropna().unique().tolist() for choice in choices]
    ordered = [
        sorted(values, key=lambda value: (value == PAID, value != TOY, value == PUBLISHED, value))
        for values in levels
    ]
    return list(pd.MultiIndex.from_product(ordered))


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
