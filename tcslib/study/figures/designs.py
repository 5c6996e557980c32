"""Figures of designed schemes."""

from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from ...display.style import COLORS
from ..cases import PUBLISHED, TENTH, TOY
from ..paper import PAPER_TABLE3, PAPER_TOY_SYSTEM_OPTIMUM, PAPER_TOY_USER_EQUILIBRIUM

_GAP = "Price gap (minutes per credit)"
_SHARE = "Share of the possible gain"
_BLUE, _RED, _GREEN, _ORANGE, _PURPLE, _, _GREY, _ = COLORS


def _benchmarks(ax: Axes, no_scheme: float, optimum: float) -> None:
    """Dashed lines, named in the right margin."""
    for level, name in ((no_scheme, "UE"), (optimum, "SO")):
        ax.axhline(level, color="black", linestyle="--", linewidth=0.9, zorder=1)
        ax.text(1.01, level, name, transform=ax.get_yaxis_transform(), va="center", size=8.5)


def table3(runs: pd.DataFrame, no_scheme: float, optimum: float) -> Figure:
    """Welfare and gap against λ. The paper and each optimiser have scales of their own."""
    sources = {"The paper": PAPER_TABLE3}
    sources |= {f"Ours, {method}": part for method, part in runs.groupby("method")}
    fig, axes = plt.subplots(2, len(sources), figsize=(9.6, 5.4), sharex=True)
    betas = sorted({*runs.beta, *PAPER_TABLE3.beta})
    styles = dict(zip(betas, zip(cycle(COLORS), cycle("os^Dv")), strict=False))
    keys = {}
    for (top, bottom), (title, table) in zip(axes.T, sources.items(), strict=True):
        for beta, part in table.groupby("beta"):
            color, marker = styles[beta]
            for ax, name in ((top, "economic_benefit"), (bottom, "price_gap")):
                cells = part.groupby("weight")[name].agg(["mean", "min", "max"])
                (keys[beta],) = ax.plot(cells["mean"], color=color, marker=marker, mfc="none")
                ax.fill_between(
                    cells.index, cells["min"], cells["max"], color=color, alpha=0.12, lw=0
                )
        printed = PAPER_TOY_USER_EQUILIBRIUM, PAPER_TOY_SYSTEM_OPTIMUM
        _benchmarks(top, *(printed if table is PAPER_TABLE3 else (no_scheme, optimum)))
        top.set_title(title)
        reach = max(table.price_gap.max(), 0.01)
        bottom.set(xlabel="Weight on the gap, λ", ylim=(-0.05 * reach, 1.05 * reach))
    axes[0, 0].set_ylabel("Economic benefit (minutes)")
    axes[1, 0].set_ylabel(_GAP)
    fig.legend(keys.values(), [f"β = {b:g}" for b in keys], loc="outside lower center", ncols=6)
    return fig


def figure8(runs: pd.DataFrame, no_scheme: float, optimum: float) -> Figure:
    """The plot that the paper describes, and beside it the same designs spread out."""
    fig, (plain, spread) = plt.subplots(1, 2, figsize=(10, 4.4))
    looks = cycle([(_GREEN, "s"), (_BLUE, "o"), (_RED, "^"), (_PURPLE, "D")])
    for (beta, designs), (color, marker) in zip(runs.groupby("beta"), looks, strict=False):
        for method, part in designs.groupby("method"):
            style: dict[str, Any] = {"color": color, "fmt": marker, "linewidth": 0.6}
            style["mfc"] = color if method == "genetic" else "none"
            label = f"β = {beta:g}, {method}"
            spread.errorbar(
                part.price_gap, part.gain_share, part.gain_share_se, label=label, **style
            )
            if method == "genetic":
                plain.errorbar(part.price_gap, part.economic_benefit / 1e6, **style)
                for row in part[part.weight == 0].itertuples():
                    _tag(plain, row.price_gap, row.economic_benefit / 1e6, color)
            for row in part[part.weight == 0].itertuples():
                _tag(spread, row.price_gap, row.gain_share, color, method == "genetic")
    _benchmarks(plain, no_scheme / 1e6, optimum / 1e6)
    _benchmarks(spread, 0, 1)
    plain.set(title="As the paper describes it (genetic algorithm)", xlabel=_GAP)
    plain.set_ylabel("Economic benefit (million minutes)")
    plain.margins(0.12, 0.08)
    spread.set(title="Both optimisers, on logarithmic scales", xlabel=_GAP, ylabel=_SHARE)
    spread.set_xscale("symlog", linthresh=1e-5, linscale=0.4)
    spread.set_yscale("symlog", linthresh=1e-3, linscale=0.6)
    spread.set_xlim(0, 8 * max(runs.price_gap.max(), 1))
    spread.set_ylim(min(2 * runs.gain_share.min(), -3e-4), 2)
    spread.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    fig.legend(loc="outside lower center", ncols=4)
    return fig


def _tag(ax: Axes, x: float, y: float, color: str, on_right: bool = True) -> None:
    shift, side = ((8, -4), "left") if on_right else ((-9, -2), "right")
    ax.annotate("λ = 0", (x, y), shift, textcoords="offset points", ha=side, size=8, color=color)


def fronts(table: pd.DataFrame) -> Figure:
    """A panel for each β, and a front for each `variant`.

    No line crosses the jump between a slack market and one that binds.
    """
    panels = table.groupby("beta")
    size = 3 + 3.2 * len(panels), 4.2
    fig, axes = plt.subplots(1, len(panels), figsize=size, sharey=True, sharex=True, squeeze=False)
    looks = dict(zip(table.variant.unique(), zip(cycle(COLORS), cycle("os^Dv<>")), strict=False))
    for ax, (beta, designs) in zip(axes[0], panels, strict=True):
        for variant, front in designs.sort_values("price_gap").groupby("variant"):
            color, marker = looks[variant]
            binds = front.price > 0
            for _, part in front.groupby((binds != binds.shift()).cumsum()):
                face = color if part.price.iloc[0] > 0 else "white"
                points = part.price_gap, part.gain_share, part.gain_share_se
                ax.errorbar(*points, color=color, marker=marker, mfc=face, linewidth=1.3)
        _benchmarks(ax, 0, 1)
        ax.set(title=f"β = {beta:g}", xlabel=_GAP)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    axes[0, 0].set_ylabel(_SHARE)
    keys = [Line2D([], [], color=c, marker=m, label=name) for name, (c, m) in looks.items()]
    for face, label in ((_GREY, "filled: credits have a price"), ("white", "open: they are free")):
        keys.append(Line2D([], [], color=_GREY, marker="o", mfc=face, linestyle="", label=label))
    fig.legend(handles=keys, loc="outside lower center", ncols=3)
    return fig


def no_gap_gain(curve: pd.DataFrame, ends: pd.DataFrame) -> Figure:
    """The curves with no bounds, and the designs within the paper's bounds marked on them."""
    fig, ax = plt.subplots(figsize=(7.6, 4.9))
    for network, line in curve.sort_values("beta_x_credits").groupby("network", sort=False):
        color, name = (_GREEN, "Toy network") if network == TOY else (_BLUE, "Sioux Falls")
        ax.plot(
            line.beta_x_credits, line.gain_share, ".-", color=color, label=f"{name}, loose bounds"
        )
    marks = [  # The network, its cap, and how its designs look.
        (TOY, 10, _GREEN, "^", 7, "Toy network as in the paper"),
        (TENTH, 5, _RED, "o", 7, "Sioux Falls as in the paper: 10 credits each, cap 5"),
        (TENTH, 10, _RED, "o", 12, "Sioux Falls with the toy network's cap of 10"),
        (PUBLISHED, 5, _PURPLE, "D", 5, "Sioux Falls' published demand: 1 credit each, cap 5"),
    ]
    for network, cap, color, marker, size, label in marks:
        part = ends[(ends.network == network) & (ends.max_charge == cap)]
        x, y, ring = part.beta * part.credits_each, part.no_gap_gain_share, size > 10
        if len(part):
            style: dict[str, Any] = {
                "color": color,
                "markersize": size,
                "mfc": "none" if ring else color,
            }
            ax.plot(x, y, marker, label=label, markeredgewidth=1.3, markeredgecolor=color, **style)
        for beta, place in zip(part.beta, zip(x, y, strict=True), strict=True):
            shift = {TOY: (0, 7), PUBLISHED: (-14, -17)}.get(network, (26, 6 if ring else -4))
            words: dict[str, Any] = {"textcoords": "offset points", "size": 8, "color": color}
            words |= {"ha": "center", "bbox": {"facecolor": "white", "linewidth": 0, "pad": 0.5}}
            ax.annotate(f"β = {beta:g}", place, shift, **words)
    _benchmarks(ax, 0, 1)
    ax.set(xscale="log", xlabel="β × credits per traveller (minutes)", ylabel=_SHARE)
    ax.set_title("What a scheme can win with no gap between the recommended and the market price")
    ax.set_ylim(min(-0.08, np.nanmin(ends.no_gap_gain_share) - 0.05), 1.1)
    ax.margins(x=0.1)
    ax.xaxis.set_major_formatter(lambda x, _: f"{x:g}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    fig.legend(loc="outside lower center", ncols=2)
    return fig
