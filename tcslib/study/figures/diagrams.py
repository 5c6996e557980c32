"""Figures 5 and 6, drawn afresh from the paper's text."""

from itertools import pairwise

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from ...display.style import COLORS


def _box(ax: Axes, x: float, y: float, text: str, color: str) -> Text:
    frame = {"boxstyle": "round,pad=0.6", "facecolor": color + "30", "edgecolor": color}
    return ax.text(x, y, text, ha="center", va="center", bbox=frame)


def chromosome(max_charge: float, max_price: float) -> Figure:
    """A scheme for the toy network's seven links."""
    fig, ax = plt.subplots(figsize=(6.4, 1.2))
    for i, gene in enumerate([*(f"$\\kappa_{link}$" for link in range(1, 8)), r"$\tilde p$"]):
        _box(ax, i, 0.75, f"   {gene}   ", COLORS[i == 7])
    ax.text(3, 0.15, f"link charges, each from 0 to {max_charge:g} credits", ha="center")
    ax.text(7, 0.15, f"recommended price,\nup to {max_price:g}", ha="center", va="center")
    ax.set(xlim=(-0.6, 7.8), ylim=(-0.1, 1.1))
    ax.axis("off")
    return fig


def genetic_algorithm(
    population: int, generations: int, crossover: float, mutation: float
) -> Figure:
    blue, orange, green = COLORS[:3]
    steps = {
        "start": (0, 3, f"Draw {population} random schemes", blue),
        "solve": (0, 2, "Solve each new scheme's equilibrium\nand score it by (57)", orange),
        "keep": (0, 1, f"Keep the best {population}", blue),
        "check": (0, 0, f"{generations} generations done?", blue),
        "select": (1, 0, "Choose parents by tournament", blue),
        "cross": (1, 1, f"Cross pairs, with probability {crossover:g}", blue),
        "mutate": (1, 2, f"Mutate genes, with probability {mutation:g}", blue),
        "stop": (0, -1, "Report the best, on fresh draws", green),
    }
    fig, ax = plt.subplots(figsize=(6.8, 4.2))
    frames = {name: _box(ax, *step).get_bbox_patch() for name, step in steps.items()}
    loop = ["start", "solve", "keep", "check", "select", "cross", "mutate", "solve"]
    for a, b in [*pairwise(loop), ("check", "stop")]:
        arrow = {"arrowstyle": "-|>", "color": "black", "patchA": frames[a], "patchB": frames[b]}
        ax.annotate("", steps[b][:2], steps[a][:2], arrowprops=arrow)
    ax.text(0.45, 0.08, "no")
    ax.text(0.03, -0.55, "yes")
    ax.set(xlim=(-0.5, 1.5), ylim=(-1.4, 3.4))
    ax.axis("off")
    return fig
