"""What the authority announces."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..display.html import card
from ..errors import InputError
from .labels import link_labels, link_positions, unique_ids
from .network import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Scheme:
    """A tradable credit scheme.

    Parameters
    ----------
    charges : (links,)
        Credits charged on each link, κ, in the network's link order. A Series or mapping
        labelled by link id may have any order, and links that it leaves out are free.
    credits
        Credits issued in all, K.
    recommended_price
        The price the authority announces, p̃, in time units per credit.
    link_id : (links,), optional
        The link of each charge, taken from the labels of `charges`; None goes by position.
    """

    charges: Any
    credits: float
    recommended_price: float = 1.0
    link_id: Any = None

    def __post_init__(self) -> None:
        charges, labels = link_labels("charges", self.charges)
        charges = checks.amounts("charges", charges)
        if labels is None and self.link_id is not None:
            labels = unique_ids("link_id", self.link_id, len(charges))
        if labels is not None:
            labels.flags.writeable = False
        self.__dict__.update(
            charges=charges,
            link_id=labels,
            credits=checks.number("credits", self.credits, above=True),
            recommended_price=checks.number("recommended_price", self.recommended_price),
        )

    def replace(self, **changes: Any) -> "Scheme":
        """A copy with some fields changed. New charges bring their own labels, or none."""
        if "charges" in changes:
            changes.setdefault("link_id", None)
        return replace(self, **changes)

    def on(self, network: Network) -> "Scheme":
        """This scheme with its charges in the link order of `network`."""
        checks.instance("network", network, Network)
        if self.link_id is not None:
            charges = np.zeros(network.n_links)
            charges[link_positions("charges", self.link_id, network.link_id)] = self.charges
            return self.replace(charges=charges)
        if len(self.charges) != network.n_links:
            raise InputError(
                f"The scheme has {len(self.charges)} charges but the network has "
                f"{network.n_links} links. Give one charge for each link, in the network's order."
            )
        return self

    def __repr__(self) -> str:
        return (
            f"Scheme({np.count_nonzero(self.charges)} of {len(self.charges)} links charged, "
            f"credits={self.credits:g}, recommended_price={self.recommended_price:g})"
        )

    def _repr_html_(self) -> str:
        return card("Credit scheme", self._facts())

    def _facts(self) -> dict[str, Any]:
        charged = self.charges[self.charges > 0]
        facts: dict[str, Any] = {"links charged": f"{len(charged):,} of {len(self.charges):,}"}
        if len(charged):
            facts["charges (credits)"] = f"{charged.min():.3g} to {charged.max():.3g}"
        return facts | {"credits issued": self.credits, "recommended price": self.recommended_price}

    def plot(
        self, network: Network | None = None, ax: "Axes | None" = None, **options: Any
    ) -> "Axes":
        """Draw the charges; see `tcslib.plots.plot_scheme`."""
        from .plots import plot_scheme

        return plot_scheme(self, network, ax, **options)


def aligned(scheme: Scheme, network: Network) -> Scheme:
    """`Scheme.on` for an argument that may be no scheme at all."""
    checks.instance("scheme", scheme, Scheme)
    return scheme.on(network)
