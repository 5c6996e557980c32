"""Sliders for a credit scheme, and a picture of its equilibrium that follows them."""

import io
import warnings
from functools import cache
from typing import Any, NamedTuple

import ipywidgets as widgets
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import checks
from ..display.html import format_number, warning_html
from ..display.style import COLORS
from ..errors import ConvergenceWarning, InfeasibleMarketError, TcsError
from ..io import load_network, toy_network
from ..model.network import Network
from ..model.perception import Perception
from ..model.plots import plot_links
from ..model.scheme import Scheme
from ..solvers.equilibrium import (
    credit_equilibrium,
    equilibrium_at_price,
    system_optimum,
    user_equilibrium,
)
from ..solvers.result import Equilibrium

CREDITS = {"Toy network": 660.0, "Sioux Falls": 270_000.0}
_CURVE_POINTS = 6
_CURVE_TOL = 3e-3  # The demand curve is only looked at.


class Settings(NamedTuple):
    """What the controls hold. `credits` defaults to the network's entry in `CREDITS`.

    `level` multiplies the charges: the paper's on the toy network, and free-flow times on Sioux
    Falls. `draws` and `seed` are for Sioux Falls; the toy network has a closed form.
    """

    network: str = "Toy network"
    beta: float = 0.5
    recommended_price: float = 1.0
    anchoring: float = 0.0
    credits: float | None = None
    level: float = 1.0
    draws: int = 128
    seed: int = 0


class View(NamedTuple):
    """One picture. If the market cannot clear there is no `result`, and `warning` says why."""

    figure: Figure
    result: Equilibrium | None
    warning: str


class _Case(NamedTuple):
    network: Network
    charges: np.ndarray
    no_scheme: Equilibrium
    optimum: Equilibrium


@cache
def _case(name: str) -> _Case:
    if checks.choice("network", name, list(CREDITS)) == "Toy network":
        network = toy_network()
        charges = network.charge
    else:
        network = load_network("SiouxFalls", elasticity=0.01, scale=0.1)
        charges = network.free_flow_time
    return _Case(network, charges, user_equilibrium(network), system_optimum(network))


def view(settings: Settings, figure: Figure | None = None) -> View:
    """Solve, and draw the credit market, welfare and the change in flows.

    Drawing over the `figure` of an earlier view is quicker than making a new one.
    """
    case = _case(settings.network)
    credits = CREDITS[settings.network] if settings.credits is None else settings.credits
    charges = checks.number("level", settings.level) * case.charges
    scheme = Scheme(charges, credits, settings.recommended_price)
    given = case.network, scheme, Perception(settings.beta, settings.anchoring)
    sampling = None if settings.network == "Toy network" else settings.draws, settings.seed

    figure = figure or _new_figure()
    market, welfare, roads = map(_emptied, figure.axes)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        try:
            result, warning = credit_equilibrium(*given, *sampling), ""
        except InfeasibleMarketError as error:
            result, warning = None, str(error)
        top = max(2 * result.price if result else 0, 1.1 * scheme.recommended_price, 1)
        prices = top * np.linspace(0, 1, _CURVE_POINTS) ** 1.5
        curve = [equilibrium_at_price(*given, price, *sampling, _CURVE_TOL) for price in prices]
        _draw_market(market, scheme, curve, result)
        welfare.set_visible(result is not None)
        if result:
            _draw_welfare(welfare, case, result)
            _draw_roads(roads, case, result)
        else:
            roads.text(
                0.5, 0.5, "No price clears this market.", ha="center", transform=roads.transAxes
            )
    if not warning and any(issubclass(w.category, ConvergenceWarning) for w in caught):
        warning = "Not converged: some of the solves in this picture are approximate."
    return View(figure, result, warning)


def _new_figure() -> Figure:
    # Placed by hand: a layout engine would take longer than the solves, and make the axes jump.
    figure = Figure(figsize=(9.6, 4.8), dpi=100)
    figure.set_layout_engine("none")
    figure.add_axes((0.095, 0.47, 0.35, 0.45))
    figure.add_axes((0.095, 0.1, 0.35, 0.16))
    figure.add_axes((0.49, 0.01, 0.4, 0.91)).set_axis_off()
    return figure


def _emptied(ax: Axes) -> Axes:
    """Like `Axes.clear`, but keeps the ticks, which are slow to make."""
    drawn: list[Any] = [*ax.containers, *ax.lines, *ax.collections, *ax.texts, *ax.child_axes]
    for artist in drawn:
        artist.remove()
    ax.set_title("")
    ax.relim()
    ax.set_autoscale_on(True)
    return ax


def _estimate(result: Equilibrium, figure: Any) -> tuple[float, float]:
    """A figure and its standard error. At anchoring 1, other draws may not clear: then NaN."""
    try:
        return figure(result), float(result.error_of(figure))
    except InfeasibleMarketError:
        return figure(result), np.nan


def _text(value: float, error: float) -> str:
    return format_number(value, error) + (" (sampled)" if np.isnan(error) else "")


def _draw_market(
    ax: Axes, scheme: Scheme, curve: list[Equilibrium], result: Equilibrium | None
) -> None:
    points = sorted((e.price, e.credits_used) for e in [*curve, result] if e)
    ax.plot(*np.transpose(points), color=COLORS[0], label="demand")
    ax.axhline(scheme.credits, color=COLORS[1], label="supply")
    ax.axvline(scheme.recommended_price, color=COLORS[6], ls=":", label="recommended price")
    if result:
        ax.plot(result.price, result.credits_used, "o", color="black", clip_on=False)
        ax.set_title(f"Market price: {_text(*_estimate(result, lambda e: e.price))}", y=1)
    ax.set(xlabel="Credit price (time per credit)", ylabel="Credits", xlim=(0, points[-1][0]))
    ax.margins(y=0.15)
    ax.locator_params(nbins=5)
    ax.legend()


def _draw_welfare(ax: Axes, case: _Case, result: Equilibrium) -> None:
    base = case.no_scheme.economic_benefit
    gain, error = _estimate(result, lambda e: e.economic_benefit - base)
    gains = [case.optimum.economic_benefit - base, gain]
    ax.barh(["optimum", "scheme"], gains, 0.6, color=[COLORS[2], COLORS[0]])
    ax.axvline(0, color="black", lw=0.8)
    ax.set_title(f"Gain: {_text(gain, error)} of a possible {format_number(gains[0])}", y=1)
    ax.set_xlabel("Economic benefit over no scheme (time)")
    ax.locator_params(axis="x", nbins=4)
    ax.grid(False, axis="y")


def _draw_roads(ax: Axes, case: _Case, result: Equilibrium) -> None:
    flows = np.maximum(result.link_flows, 0)
    change = flows - case.no_scheme.link_flows
    reach = max(abs(change).max(), 0.01 * flows.max())  # Rounding must not look like a change.
    label = "Change from no scheme (vehicles)"
    plot_links(
        case.network, change, label, ax, diverging=True, widths=flows, limits=(-reach, reach)
    )
    ax.set_title("Flows: wider is busier", y=1)


class Explorer(widgets.VBox):
    """The controls and their picture. `result` is the equilibrium on show, or None."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = start = settings or Settings()
        checks.choice("network", start.network, list(CREDITS))
        self.result: Equilibrium | None = None
        self._figure = _new_figure()
        self.controls = {
            "network": widgets.Dropdown(options=CREDITS.keys(), value=start.network),
            "beta": _slider(start.beta, 2, 0.05),
            "recommended_price": _slider(start.recommended_price, 10, 0.1),
            "anchoring": _slider(start.anchoring, 1, 0.01),
            "credits": widgets.FloatSlider(readout_format=",.0f", continuous_update=False),
            "level": _slider(start.level, 3, 0.05),
        }
        self._reset_credits(start.credits or CREDITS[start.network])
        labels = ["Network", "Error β", "Recommended p̃", "Anchoring θ", "Credits K", "Charge level"]
        for control, label in zip(self.controls.values(), labels, strict=True):
            control.description = label
            control.style.description_width = "120px"
            control.layout.width = "400px"
            control.observe(self._changed, "value")
        self.message = widgets.HTML()
        self.picture = widgets.Image(format="png", layout={"max_width": "960px", "width": "100%"})
        panel = widgets.Box(list(self.controls.values()), layout={"flex_flow": "row wrap"})
        super().__init__([panel, self.message, self.picture])
        self._update()

    def _reset_credits(self, credits: float) -> None:
        slider = self.controls["credits"]
        with slider.hold_sync(), slider.hold_trait_notifications():
            slider.min, slider.max, slider.step = credits / 5, 2 * credits, credits / 100
            slider.value = credits

    def _changed(self, change: Any) -> None:
        if change.owner is self.controls["network"]:
            self.controls["credits"].unobserve(self._changed, "value")
            self._reset_credits(CREDITS[change.new])
            self.controls["credits"].observe(self._changed, "value")
        self._update()

    def _update(self) -> None:
        values = {name: control.value for name, control in self.controls.items()}
        self.settings = self.settings._replace(**values)
        png = io.BytesIO()
        try:
            figure, self.result, warning = view(self.settings, self._figure)
            figure.savefig(png, format="png", pil_kwargs={"compress_level": 1})
        except TcsError as error:
            self.result, warning = None, str(error)
        self.message.value = warning and warning_html(warning)
        self.picture.layout.display = None if png.tell() else "none"
        self.picture.value = png.getvalue()


def _slider(value: float, most: float, step: float) -> widgets.FloatSlider:
    return widgets.FloatSlider(value, max=max(most, value), step=step, continuous_update=False)
