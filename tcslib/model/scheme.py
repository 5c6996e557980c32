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

    The authority shares `credits` among all potential travellers, charges credits for the use of
    links, and recommends a price. Travellers buy and sell credits at a price that the market sets.

    Parameters
    ----------
    charges : array_like, pandas.Series or dict
        The credits charged on each link, κ, in the network's link order. A Series or dict that is
        labelled by link id may have any order, and links that it leaves out are free. The
        attribute is a read-only array.
    credits : float
        The credits issued in all, K.
    recommended_price : float
        The price that the authority announces, p̃, in time units per credit.
    link_id : array_like, optional
        The link of each charge. It is taken from the labels of `charges` if they have any. Without
        it, charges go by position.

    Examples
    --------
    >>> import tcslib as tcs
    >>> network = tcs.toy_network()
    >>> tcs.Scheme(network.charge, credits=660, recommended_price=1.5)
    Scheme(7 of 7 links charged, credits=660, recommended_price=1.5)

    To charge only links 1 and 3, name them:

    >>> tcs.Scheme({1: 9, 3: 8}, credits=400).on(network).charges
    array([9., 0., 8., 0., 0., 0., 0.])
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
        """A copy with some fields changed.

        Parameters
        ----------
        **changes
            New values for any of the arguments of `Scheme`. New charges bring their own link ids,
            or none.

        Returns
        -------
        Scheme
        """
        if "charges" in changes:
            changes.setdefault("link_id", None)
        return replace(self, **changes)

    def on(self, network: Network) -> "Scheme":
        """This scheme, with one charge for each link of a network.

        Parameters
        ----------
        network : Network
            It must have every link that the scheme names or, if the scheme names none, as many
            links as there are charges.

        Returns
        -------
        Scheme
            Its charges are in the link order of `network`.
        """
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
        """Draw the charges.

        Parameters
        ----------
        network : Network, optional
            The network to map them on. Without one, they are charted in link order.
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        **options
            Passed to `tcslib.plots.plot_scheme`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from .plots import plot_scheme

        return plot_scheme(self, network, ax, **options)


def aligned(scheme: Scheme, network: Network) -> Scheme:
    """`Scheme.on` for an argument that may be no scheme at all."""
    checks.instance("scheme", scheme, Scheme)
    return scheme.on(network)
