"""The command line: running notebooks, checking their tables, and the study as one page."""

import sys

# nbformat imports jsonschema, which imports this optional package if it can. That takes two seconds
# of every command, to check a kind of address that no notebook holds. None means "not installed".
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
