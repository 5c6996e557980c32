"""Where a given scheme comes from, and which links a designed one may charge."""

import numpy as np

from ..design import Design, DesignProblem
from ..errors import InputError
from ..files import FilePath
from ..model.network import Network
from ..model.scheme import Scheme
from ..solvers.credits import least_credits
from ..solvers.equilibrium import system_optimum
from ..workflow.storage import load

# With fixed demand and exactly the least credits, no price clears a market of people who err.
_SPARE_CREDITS = 0.02


def scheme_from_charges(
    network: Network, credits: float | None = None, recommended_price: float | None = None
) -> Scheme:
    """The scheme that charges what came with the network's links.

    Parameters
    ----------
    network : Network
        Its `charge` must be above zero on some link.
    credits : float, optional
        The credits issued. By default, those that the flows of the system optimum would use. With
        fixed demand, that is raised to at least 2% more than the least-charged routes need.
    recommended_price : float, optional
        In units of time per credit; 1 by default.

    Returns
    -------
    Scheme
    """
    if network.charge is None or not network.charge.any():
        raise InputError("The links have no charges. Add a charge column, or design a scheme.")
    scheme = Scheme(network.charge, credits=1.0, recommended_price=1.0)
    if credits is None:
        credits = float((scheme.charges * system_optimum(network).link_flows).sum())
        if network.elasticity == 0:
            credits = max(credits, (1 + _SPARE_CREDITS) * least_credits(network, scheme))
        credits = credits or 1.0  # Nobody uses a charged link, and a scheme must issue something.
    return _overridden(scheme, credits, recommended_price)


def scheme_from_file(
    path: FilePath,
    network: Network,
    credits: float | None = None,
    recommended_price: float | None = None,
) -> Scheme:
    """The scheme in a saved scheme or design.

    Parameters
    ----------
    path : str or Path
        A file that `tcslib.save` or `Assessment.save` wrote.
    network : Network
        The network to whose links the charges are matched.
    credits, recommended_price : float, optional
        Values to use in place of the saved ones.

    Returns
    -------
    Scheme
    """
    saved = load(path, network=network)
    scheme = saved.scheme if isinstance(saved, Design) else saved
    return _overridden(scheme, credits, recommended_price)


def _overridden(scheme: Scheme, credits: float | None, recommended_price: float | None) -> Scheme:
    if credits is not None:
        scheme = scheme.replace(credits=credits)
    if recommended_price is not None:
        scheme = scheme.replace(recommended_price=recommended_price)
    return scheme


def connectors(network: Network) -> np.ndarray:
    """[link] whether it is known to be a centroid connector, which joins a zone to the roads.

    Such a link is a device of the model, and no place where a charge could be collected. It is
    known by an end that routes may not cross, or by taking no time to or from a zone. If that
    describes every link, they must be the roads themselves.
    """
    graph = network.graph
    zones = np.union1d(graph.origin, graph.destination)
    at_closed_node = ~graph.through[graph.tail] | ~graph.through[graph.head]
    at_zone = np.isin(graph.tail, zones) | np.isin(graph.head, zones)
    found = at_closed_node | (at_zone & (network.free_flow_time == 0))
    return np.zeros_like(found) if found.all() else found


def sparing_connectors(problem: DesignProblem) -> DesignProblem:
    """`problem` with the connectors closed to charges, unless it asks for them.

    It asks by choosing its own `links`, or by a tariff that lies on connectors alone.
    """
    roads = ~connectors(problem.network)
    if problem.links is not None or roads.all():
        return problem
    chargeable = roads.copy()
    for weights in (problem.tariffs or {}).values():
        if not weights[roads].any():
            chargeable |= weights > 0
    return problem.replace(links=chargeable)
