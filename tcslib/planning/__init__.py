"""From a network to a scheme, and to a report on what it does.

`call` solves what the report needs, and `assessment` holds it as tables. `words` turns those into
sentences, and `page` lays them out. `command` is ``tcslib assess``.
"""

from .assessment import Assessment
from .call import assess
from .schemes import scheme_from_charges, scheme_from_file

__all__ = ["Assessment", "assess", "scheme_from_charges", "scheme_from_file"]
