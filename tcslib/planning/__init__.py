"""From a network to a scheme, and to a report on what it does."""

from .assessment import Assessment
from .call import assess, scheme_from_charges

__all__ = ["Assessment", "assess", "scheme_from_charges"]
