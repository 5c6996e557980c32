"""The equilibrium solvers and their result. Start reading at `equilibrium.py`.

Throughout tcslib, "the paper" is Zhang, Lu and Hu (2021), "Optimal Tradable Credit Scheme Design
with Recommended Credit Price", and numbers in brackets are its equations. docs/model.md has the
notation, and docs/layout.md follows one call through these files.
"""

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
