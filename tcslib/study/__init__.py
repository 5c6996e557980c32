"""The study: the paper's numbers and cases, and all that runs, saves and shows it."""

from .cases import (
    SIOUX_FALLS_CREDITS,
    TOY_CREDITS,
    design_and_row,
    design_row,
    random_scheme,
    study_network,
    table2_scheme,
)
from .paper import PAPER_TABLE2, PAPER_TABLE3, PAPER_TOY_SYSTEM_OPTIMUM, PAPER_TOY_USER_EQUILIBRIUM
from .parameters import settle_parameters
from .prose import say

__all__ = [
    "say",
    "settle_parameters",
    "PAPER_TABLE2",
    "PAPER_TABLE3",
    "PAPER_TOY_SYSTEM_OPTIMUM",
    "PAPER_TOY_USER_EQUILIBRIUM",
    "SIOUX_FALLS_CREDITS",
    "TOY_CREDITS",
    "design_and_row",
    "design_row",
    "random_scheme",
    "study_network",
    "table2_scheme",
]
