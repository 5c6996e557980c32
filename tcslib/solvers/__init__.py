"""The public solvers and their result."""

from .equilibrium import (
    all_or_nothing_benefit,
    credit_equilibrium,
    equilibrium_at_price,
    free_flow_credits,
    marginal_cost_tolls,
    system_optimum,
    user_equilibrium,
)
from .result import Equilibrium

__all__ = [
    "Equilibrium",
    "all_or_nothing_benefit",
    "credit_equilibrium",
    "equilibrium_at_price",
    "free_flow_credits",
    "marginal_cost_tolls",
    "system_optimum",
    "user_equilibrium",
]
