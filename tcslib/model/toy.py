"""The small network of Zhang, Lu and Hu (2021)."""

import numpy as np

from .network import Network


def toy_network(elasticity: float = 0.01) -> Network:
    """The paper's network of seven links (its Table 1).

    Each of the O-D pairs 1 -> 2 (60 potential trips) and 3 -> 4 (50) has a direct link, and a
    detour over the shared link 5 -> 6. The coordinates are ours.

    Parameters
    ----------
    elasticity : float
        The η of the demand function (49), per unit of time. Zero fixes the demand.

    Returns
    -------
    Network
        Its `charge` holds the paper's credit charges.

    Examples
    --------
    >>> import tcslib as tcs
    >>> network = tcs.toy_network()
    >>> network.n_links, network.n_pairs
    (7, 2)
    >>> network.charge
    array([9., 2., 8., 1., 3., 2., 1.])
    """
    return Network(
        tail=np.array([1, 1, 3, 3, 5, 6, 6]),
        head=np.array([2, 5, 4, 5, 6, 2, 4]),
        free_flow_time=np.array([10, 3, 12, 4, 5, 3, 4]),
        capacity=np.array([35, 30, 35, 35, 35, 35, 25]),
        charge=[9, 2, 8, 1, 3, 2, 1],
        origin=np.array([1, 3]),
        destination=np.array([2, 4]),
        demand=np.array([60, 50]),
        elasticity=elasticity,
        coordinates={1: (0, 2), 2: (3, 2), 3: (0, 0), 4: (3, 0), 5: (1, 1), 6: (2, 1)},
        name="toy",
    )
