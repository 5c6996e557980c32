"""The study's figures, each drawn from a table that a notebook saves."""

from .beliefs import zero_gap_by_beliefs
from .designs import figure8, fronts, no_gap_gain, optimisers_by_weight, table3
from .diagrams import chromosome, genetic_algorithm
from .schemes import convergence, credit_demand, flow_comparison, price_sweep
from .specification import specification

__all__ = [
    "chromosome",
    "convergence",
    "credit_demand",
    "figure8",
    "flow_comparison",
    "fronts",
    "genetic_algorithm",
    "no_gap_gain",
    "optimisers_by_weight",
    "price_sweep",
    "specification",
    "table3",
    "zero_gap_by_beliefs",
]
