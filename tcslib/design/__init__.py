"""Choosing the charges and the recommended price: the bilevel model (51)-(57)."""

from .areas import cordon
from .methods import design_scheme, pareto_front
from .problem import DesignProblem
from .result import Design
from .sensitivity import Sensitivities, sensitivities
from .starts import plain_tolls

__all__ = [
    "Design",
    "DesignProblem",
    "Sensitivities",
    "cordon",
    "design_scheme",
    "pareto_front",
    "plain_tolls",
    "sensitivities",
]
