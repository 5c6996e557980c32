"""The three maps of an assessment."""

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ..model.plots import plot_links

if TYPE_CHECKING:
    from .assessment import Assessment

# On a city's map a few extreme links would leave all the others pale. So for every so many values,
# one of the largest lies beyond the end of the colours.
_VALUES_PER_EXTREME = 80
# A change below this share of the largest flow is noise, and does not get the full range of colour.
_NOTICEABLE_CHANGE = 1e-3
_TWO_MAPS_INCHES = (11.5, 5.2)


def draw(assessment: "Assessment") -> dict[str, Figure]:
    """The figures of `Assessment.maps`."""
    network = assessment.network
    note = "" if network.coordinates else " (schematic layout)"
    if not assessment.converged:
        note += " (not converged)"

    flows = assessment.problem.before.plot()
    flows.set_title(f"Traffic with no scheme{note}")
    top = _end_of_colours(assessment.scheme.charges) or 1.0
    charges = assessment.scheme.plot(network, limits=(0, top))
    charges.set_title(f"Charges{note}")
    figures: dict[str, Any] = {
        "no_scheme": flows.figure,
        "charges": charges.figure,
        "changes": _changes(assessment, note),
    }
    return figures


def _changes(assessment: "Assessment", note: str) -> Figure:
    links = assessment.links
    changes = {
        "Under the scheme": links.flow_change.to_numpy(),
        "At the system optimum": (links.flow_optimum - links.flow_no_scheme).to_numpy(),
    }
    sizes = abs(np.concatenate(list(changes.values())))
    reach = max(_end_of_colours(sizes), _NOTICEABLE_CHANGE * links.flow.max())
    figure, axes = plt.subplots(1, 2, figsize=_TWO_MAPS_INCHES, layout="constrained")
    for ax, (name, change) in zip(axes, changes.items(), strict=True):
        plot_links(
            assessment.network,
            change,
            label="Change in flow from no scheme (vehicles)",
            ax=ax,
            diverging=True,
            limits=(-reach, reach),
        )
        ax.set_title(name + note)
    return figure


def _end_of_colours(amounts: np.ndarray) -> float:
    largest_first = np.sort(amounts)[::-1]
    return float(largest_first[np.count_nonzero(amounts) // _VALUES_PER_EXTREME])
