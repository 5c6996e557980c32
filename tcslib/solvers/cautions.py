"""The warnings that come with a result."""

import inspect
import warnings

import numpy as np

from ..errors import ConvergenceWarning, ModelWarning
from .probit.closed_form import two_routes
from .result import Equilibrium
from .solution import Solution

# The share of the traffic at the floor above which the floor counts as part of the model.
_MATERIAL = 0.02


def checked(result: Equilibrium) -> Equilibrium:
    """`result`, with a warning if it did not converge."""
    if not result.converged:
        _warn(
            f"The solver did not converge: its residual is {result.residual:.2g} after "
            f"{result.iterations} iterations, and tol is {result.tol:g}. Raise max_iterations or "
            "tol; a sampled result cannot resolve less than about 1e-4.",
            ConvergenceWarning,
        )
    return result


def warn_of_model(result: Equilibrium, solution: Solution) -> Equilibrium:
    """`result`, with a warning if the floor on costs shaped it, or if it may not be unique."""
    network, floored = result.network, solution.floored_traffic
    if floored > 0 and two_routes(network) is not None:
        exact = " The closed form, which normal beliefs get without draws=, has no floor."
    else:
        exact = ""
    if floored > _MATERIAL or exact:
        _warn(
            f"{100 * floored:.2g}% of the traffic believes that its link costs less than nothing. "
            "On a network with cycles such costs are raised to zero, which changes the model. "
            "Lower beta or the recommended price, or use a belief that cannot be negative, such "
            f"as Perception(..., distribution=scipy.stats.lognorm).{exact}",
            ModelWarning,
        )
    if network.interactions is not None:
        own = network.interactions.diagonal()
        others = (network.interactions.sum(axis=1) - own) / (1 + own)
        worst = int(np.argmax(others))
        if others[worst] >= 1:
            _warn(
                f"The interactions of link {network.link_id[worst]} sum to {others[worst]:.3g}, so "
                "other links' traffic delays it at least as much as its own. The equilibrium may "
                "then not be unique. Keep the sum of each row of interactions below 1.",
                ModelWarning,
            )
    return result


def _warn(text: str, category: type[Warning]) -> None:
    """Warn, at the first line outside tcslib."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("tcslib."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)
