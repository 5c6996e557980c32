"""The study's figure style, and maps of networks, schemes and equilibria."""

from .display.style import COLORS, use_style
from .model.plots import plot_links, plot_network, plot_scheme
from .solvers.result import plot_equilibrium

__all__ = ["COLORS", "plot_equilibrium", "plot_links", "plot_network", "plot_scheme", "use_style"]
