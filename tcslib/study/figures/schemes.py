"""Figures about a given scheme. In their tables, the column `reading` names the model variant."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...display.style import COLORS
from ..cases import PAID

_RECOMMENDED = "Recommended price p̃ (minutes per credit)"
_WELFARE = "Economic benefit (minutes)"
_DASHES = ["-", "--", "-.", ":"]
# A line with fewer points than this shows each of them.
_FEW_POINTS = 15
_ITERATIONS_SHOWN = 20
# On the toy network, each path has the flow of the link with its number.
_PATHS = {
    1: ("Path 1 (direct)", COLORS[1], "-"),
    2: ("Path 2 (its detour)", COLORS[1], "--"),
    3: ("Path 3 (direct)", COLORS[2], "-"),
    4: ("Path 4 (its detour)", COLORS[2], "--"),
}
_MEANINGS = {
    "θ = 0": "beliefs centre on the market price",
    "θ = 1": "beliefs centre on p̃",
    PAID: "routes follow p̃, trips follow what is paid",
}


def _explained(variant: str, separator: str = " ") -> str:
    """The name of a model variant, and what it means."""
    meaning = _MEANINGS.get(variant, "beliefs weigh both prices")
    return f"{variant}:{separator}{meaning}"


def credit_demand(demand: pd.DataFrame) -> Figure:
    """The `excess` demand for credits against the `price`, with a panel for each model variant."""
    variants = demand.groupby("reading", sort=False)
    fig, axes = plt.subplots(1, len(variants), figsize=(9.5, 3.5), sharey=True, squeeze=False)
    for ax, (variant, rows) in zip(axes[0], variants, strict=True):
        for (recommended, line), dashes in zip(rows.groupby("recommended_price"), cycle(_DASHES)):
            label = f"Recommended price p̃ = {recommended:g}"
            ax.plot(line.price, line.excess, linestyle=dashes, label=label)
        ax.axhline(0, color="black", linewidth=0.8, label="The market clears on this line")
        ax.set_title(_explained(str(variant), separator="\n"))
        ax.set_xlabel("Market price p (minutes per credit)")
    axes[0, 0].set_ylabel("Credits used less credits issued")
    fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return fig


def convergence(runs: pd.DataFrame, histories: Sequence[pd.DataFrame]) -> Figure:
    """Figure 2: the price at each iteration, from the history of each row of `runs`."""
    panels = runs.groupby("recommended_price", sort=False)
    fig, axes = plt.subplots(1, len(panels), figsize=(9.5, 3.3), sharey=True, squeeze=False)
    for ax, (recommended, rows) in zip(axes[0], panels, strict=True):
        for i, start in zip(rows.index, rows.start, strict=True):
            path = histories[i].head(_ITERATIONS_SHOWN)
            ax.plot(path.iteration, path.price, marker=".", label=f"Starting price {start:g}")
        exact = rows.equilibrium.iloc[0]
        ax.axhline(exact, color="black", linestyle="--", linewidth=0.9, label="Equilibrium price")
        ax.set(title=f"Recommended price p̃ = {recommended:g}", xlabel="Iteration")
        ax.set(xlim=(0, _ITERATIONS_SHOWN + 0.5), xticks=[1, 5, 10, 15, 20])
    axes[0, 0].set_ylabel("Market price (minutes per credit)")
    fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return fig


def price_sweep(sweep: pd.DataFrame, no_scheme: float, zero: float | None = None) -> Figure:
    """Figure 3: the market price and welfare against the recommended price.

    A third panel enlarges the variants with θ below 1, whose welfare falls far more slowly.
    `no_scheme` is the welfare with no scheme, and `zero` the p̃ at which the paper's price is zero.
    """
    fig, (price, welfare, enlarged) = plt.subplots(1, 3, figsize=(10, 4.1), sharex=True)
    variants = sweep.groupby("reading", sort=False)
    for (variant, line), color, dashes in zip(variants, cycle(COLORS), cycle(_DASHES)):
        marker = "." if len(line) < _FEW_POINTS else ""
        style = {"color": color, "linestyle": dashes, "marker": marker}
        _line_with_band(price, line, "price", label=_explained(str(variant)), **style)
        _line_with_band(welfare, line, "economic_benefit", **style)
        if (line.anchoring < 1).all():
            _line_with_band(enlarged, line, "economic_benefit", **style)

    if zero is not None:
        price.plot(zero, 0, "k*", markersize=9, label="The paper's price reaches zero", zorder=3)
    welfare.axhline(no_scheme, color="black", linewidth=0.8, label="Welfare with no scheme")
    enlarged.axhline(no_scheme, color="black", linewidth=0.8)

    price.set(title="Market price", ylabel="Market price p* (minutes per credit)")
    welfare.set(title="Welfare", xlabel=_RECOMMENDED, ylabel=_WELFARE)
    enlarged.set(title="Welfare, enlarged for θ below 1", ylabel=_WELFARE)
    fig.suptitle(f"What the recommended price does, at β = {sweep.beta.iloc[0]:g}")
    fig.legend(loc="outside lower center", ncols=3)
    return fig


def _line_with_band(ax: Axes, line: pd.DataFrame, column: str, **style: Any) -> None:
    """Draw `column` against the recommended price, with a band of one standard error."""
    x = line.recommended_price
    y = line[column]
    error = line[f"{column}_se"]
    ax.plot(x, y, **style)
    ax.fill_between(x, y - error, y + error, color=style["color"], alpha=0.2, linewidth=0)


def flow_comparison(flows: pd.DataFrame) -> Figure:
    """Figure 4, for one model variant: the link flows, and how far each path's flow differs."""
    fig, (links, paths) = plt.subplots(1, 2, figsize=(10, 3.8), width_ratios=[3, 2])

    bars = _by_link(flows, "flow")
    errors = _by_link(flows, "flow_se")
    colors = [COLORS[3], *sns.color_palette("Blues", bars.shape[1])[1:]]
    yerr = errors if np.nansum(errors) else None
    bars.plot.bar(ax=links, yerr=yerr, color=colors, width=0.85, rot=0)
    links.set(title="Flow on each link", xlabel="Link", ylabel="Flow (travellers)")
    links.grid(axis="x", visible=False)
    links.legend(title="Travellers misjudge", loc="upper left")

    for link, (name, color, dashes) in _PATHS.items():
        line = flows[flows.link == link]
        change = 100 * (line.flow / line.conventional_flow - 1)
        paths.plot(line.recommended_price, change, dashes, color=color, marker=".", label=name)
    paths.axhline(0, color="black", linewidth=0.8)
    paths.set(title="Misjudging the price, against misjudging time", xlabel=_RECOMMENDED)
    paths.set_ylabel("Difference in the path's flow (%)")
    paths.legend(loc="lower left")
    return fig


def _by_link(flows: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row for each link: `column` in the conventional model, and at each recommended price."""
    table = flows.pivot(index="link", columns="recommended_price", values=column)
    table = table.rename(columns="the price, at p̃ = {:g}".format)
    table.insert(0, "travel time", flows.groupby("link")[f"conventional_{column}"].first())
    return table
