"""What goes beyond the paper: day-to-day adjustment, who gains and who loses, and surveys.

These build on the solvers and on design, which never import them.
"""

from .dynamics import day_to_day, weighted_policy
from .equity import fairest_allocation, surplus_changes
from .survey import SurveyFit, fit_perception

__all__ = [
    "SurveyFit",
    "day_to_day",
    "fairest_allocation",
    "fit_perception",
    "surplus_changes",
    "weighted_policy",
]
