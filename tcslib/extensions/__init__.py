"""Three analyses beyond the paper: day-to-day adjustment, who gains and who loses, and surveys.

They build on the solvers and on design, which never import them. The other extensions (forms of
belief, classes of travellers and link interactions) are options of the model itself.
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
