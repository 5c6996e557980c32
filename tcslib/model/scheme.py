"""What the authority announces."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..display.html import card
from ..errors import InputError
from .network import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Scheme:
    """A tradable credit scheme.

    Parameters
    ----------
    charges : (links,)
        Credits charged on each link, κ, in the network's link order.
    credits
        Credits issued in all, K.
    recommended_price
        The price the authority announces, p̃, in time units per credit.
    """

    charges: np.ndarray
    credits: float
    recommended_price: float = 1.0

    def __post_init__(self) -> None:
        self.__dict__.update(
            charges=checks.amounts("charges", self.charges),
            credits=checks.number("credits", self.credits, above=True),
            recommended_price=checks.number("recommended_price", self.recommended_price),
        )

    def replace(self, **changes: Any) -> "Scheme":
        """A copy with some fields changed."""
        return replace(self, **changes)

    def on(self, network: Network) -> "Scheme":
        """This scheme with its charges in the link order of `network`."""
        checks.instance("network", network, Network)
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
