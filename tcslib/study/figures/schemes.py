"""Figures about a given scheme."""

from collections.abc import Sequence
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from ...display.style import COLORS

_RECOMMENDED = "Recommended price p̃ (minutes per credit)"
_SOURCES = {"θ = 0": "θ = 0 (Proposition 2)", "θ = 1": "θ = 1 (Proposition 1)"}


def credit_demand(demand: pd.DataFrame) -> Figure:
    """`excess` credits against `price`, with a panel for each `reading`."""
    readings = demand.groupby("reading", sort=False)
    fig, axes = plt.subplots(1, len(readings), figsize=(9, 3), sharey=True, squeeze=False)
    for ax, (reading, lines) in zip(axes[0], readings, strict=True):
        for recommended, line in lines.groupby("recommended_price"):
            ax.plot(line.price, line.excess, label=f"p̃ = {recommended:g}")
        ax.axhline(0, color="black", linewidth=0.8)
        ax.set(title=_SOURCES.get(reading, reading), xlabel="Market price p (minutes per credit)")
    axes[0, 0].set_ylabel("Excess demand (credits)")
    axes[0, 0].legend()
    return fig


def convergence(runs: pd.DataFrame, histories: Sequence[pd.DataFrame]) -> Figure:
    """Figure 2."""
    panels = runs.groupby("recommended_price", sort=False)
    fig, axes = plt.subplots(1, len(panels), figsize=(9.5, 3), sharey=True, squeeze=False)
    for ax, (recommended, rows) in zip(axes[0], panels, strict=True):
        exact = rows.equilibrium.iloc[0]
        ax.axhline(exact, color="black", linestyle="--", linewidth=0.9, label="equilibrium")
        for i, start in rows.start.items():
            path = histories[i].head(20)
            ax.plot(path.iteration, path.price, marker=".", label=f"start at {start:g}")
        ax.set(title=f"p̃ = {recommended:g}", xlabel="Iteration")
        ax.set(xlim=(0, 20.5), xticks=[1, 5, 10, 15, 20])
    axes[0, 0].set_ylabel("Price (minutes per credit)")
    axes[0, -1].legend()
    return fig


def price_sweep(sweep: pd.DataFrame, no_scheme: float, zero: float | None = None) -> Figure:
    """Figure 3. Welfare has two panels, as it falls far faster where routes follow p̃ alone."""
    fig, (prices, trusting, following) = plt.subplots(1, 3, figsize=(10, 3.6), sharex=True)
    styles = zip(COLORS, cycle(["-", "--", "-.", ":"]))
    for (reading, line), (color, dashes) in zip(
        sweep.groupby("reading", sort=False), styles, strict=False
    ):
        welfare = trusting if (line.anchoring < 1).all() else following
        style = {"color": color, "linestyle": dashes, "marker": "." if len(line) < 15 else ""}
        x = line.recommended_price
        for ax, name in ((prices, "price"), (welfare, "economic_benefit")):
            y, error = line[name], line[f"{name}_se"]
            ax.plot(x, y, label=_SOURCES.get(reading, reading) if ax is prices else None, **style)
            ax.fill_between(x, y - error, y + error, color=color, alpha=0.2, linewidth=0)
    if zero is not None:
        prices.plot(zero, 0, "k*", markersize=9, label="the paper's zero", zorder=3)
    for ax, title in ((trusting, "heed the market price"), (following, "follow p̃ alone")):
        label = "no scheme" if ax is trusting else None
        ax.axhline(no_scheme, color="black", linewidth=0.8, label=label)
        ax.set(title=f"Routes {title}", ylabel="Economic benefit (minutes)")
    prices.set(title=f"β = {sweep.beta.iloc[0]:g}", ylabel="Market price p* (minutes per credit)")
    trusting.set_xlabel(_RECOMMENDED)
    fig.legend(loc="outside lower center", ncols=6)
    return fig


def flow_comparison(flows: pd.DataFrame) -> Figure:
    """Figure 4, for one reading."""
    first = flows.drop_duplicates("link").set_index("link")
    bars, errors = (
        flows.pivot(index="link", columns="recommended_price", values=name)
        .rename(columns="price, p̃ = {:g}".format)
        .pipe(
            lambda table, name=name: pd.concat(
                [first[f"conventional_{name}"].rename("time"), table], axis=1
            )
        )
        for name in ("flow", "flow_se")
    )
    fig, ax = plt.subplots(figsize=(8, 3.6))
    colors = [COLORS[3], *sns.color_palette("Blues", bars.shape[1])[1:]]
    yerr = errors if np.nansum(errors) else None
    bars.plot.bar(ax=ax, yerr=yerr, color=colors, width=0.85, rot=0)
    ax.set(xlabel="Link", ylabel="Flow (travellers)")
    ax.grid(axis="x", visible=False)
    ax.legend(title="Travellers misjudge", loc="center left", bbox_to_anchor=(1, 0.5))
    return fig
