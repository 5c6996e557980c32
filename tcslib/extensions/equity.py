"""Who wins and who loses under a scheme.

An allocation is given whether or not one travels, so it moves no flow and no price. It decides
only who receives the value of the credits.
"""

from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..errors import InputError, TcsError
from ..model.perception import split_demand
from ..solvers.equilibrium import user_equilibrium
from ..solvers.result import Equilibrium


def surplus_changes(result: Equilibrium, allocation: Any = None, by: str = "pair") -> pd.DataFrame:
    """The change in surplus against no scheme, counting credits bought and sold.

    Parameters
    ----------
    allocation : (pairs,), optional
        Credits for each potential traveller of a pair, summing to those issued. Equal by default.
    by
        ``"pair"``, ``"origin"`` or ``"class"``.

    Returns
    -------
    Potential `travellers`, their total `change`, and the change `per_traveller`, in time units.
    The changes sum to the change in economic benefit.
    """
    by = checks.choice("by", by, ["pair", "origin", "class"])
    change, travellers = pair_changes(result, allocation)
    if by == "class":
        assert result.perception is not None
        classes, _ = split_demand(result.network, result.perception)
        names = [kind.name or f"class {i + 1}" for i, kind in enumerate(classes)]
        table = pd.DataFrame(index=pd.Index(names, name="class"))
        table = table.assign(travellers=travellers.sum(axis=1), change=change.sum(axis=1))
    else:
        table = result.network.od[[]]
        table = table.assign(travellers=travellers.sum(axis=0), change=change.sum(axis=0))
        if by == "origin":
            table = table.groupby(level="origin", sort=False).sum()
    return table.assign(per_traveller=table["change"] / table["travellers"])


def fairest_allocation(result: Equilibrium) -> np.ndarray:
    """Credits per potential traveller, by pair, that leave the worst-off best off.

    The worst-off are a pair or, with classes, one class of a pair. At a price of zero credits
    are worth nothing, and the equal allocation is returned.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    change, travellers = pair_changes(result, None)
    pairs, equal = result.network.n_pairs, result.allocation
    if result.price == 0:
        return np.full(pairs, equal)
    present = travellers > 0
    without = np.where(present, change / np.maximum(travellers, 1e-300), np.inf).min(axis=0)
    without -= result.price * equal
    # Maximise z, where z ≤ without + price × allocation for every pair.
    shares = result.network.demand / result.network.demand.sum()
    answer = linprog(
        np.append(np.zeros(pairs), -1.0),
        A_ub=sparse.hstack([-result.price * sparse.eye(pairs), np.ones((pairs, 1))]),
        b_ub=without,
        A_eq=np.append(shares, 0.0)[None],
        b_eq=[equal],
        bounds=[(0, None)] * pairs + [(None, None)],
    )
    if not answer.success:
        raise TcsError(f"The allocation could not be solved: {answer.message}")
    return np.maximum(answer.x[:-1], 0.0)


def pair_changes(
    result: Equilibrium, allocation: Any, before: Equilibrium | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The change in surplus and the potential travellers, each [class, pair]. `before` is the
    user equilibrium, if it is known."""
    checks.instance("result", result, Equilibrium)
    if result.scheme is None or result.perception is None:
        raise InputError("result has no scheme. Pass the result of credit_equilibrium.")
    network = result.network
    if allocation is not None:
        allocation = network.per_pair("allocation", allocation)
        given = float(allocation @ network.demand)
        if not np.isclose(given, result.scheme.credits, rtol=1e-6):
            raise InputError(
                f"allocation hands out {given:,.8g} credits, but the scheme issues "
                f"{result.scheme.credits:,.8g}. Scale it so that allocation @ network.demand "
                "equals them."
            )
    classes, travellers = split_demand(network, result.perception)
    # With no scheme, all classes travel alike.
    each = (before or user_equilibrium(network)).surplus()[0] / network.demand
    worth = np.array([[kind.value_of_time] for kind in classes])
    return result.surplus(allocation) - worth * travellers * each, travellers
