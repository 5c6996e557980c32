"""Short HTML summaries, shown when an object ends a notebook cell."""

import html
import re
from collections.abc import Mapping
from typing import Any


def escape(text: Any) -> str:
    """`text` as HTML that neither a browser nor MathJax interprets."""
    # MathJax reads the rendered text, where an entity is a dollar again, but not across tags.
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(str(text)))


def warning_html(text: str) -> str:
    """A message that stands out, on a light or a dark page."""
    return f'<p style="border-left:4px solid #D55E00;padding-left:8px"><b>{escape(text)}</b></p>'


def format_number(value: float, error: float = 0.0) -> str:
    """Five digits or all the whole ones; with a standard error, as many as that supports."""
    if 0 < error < float("inf") and error > 1e-9 * abs(value):
        decimals = max(1 - int(f"{error:e}".partition("e")[2]), 0)
        return f"{value:,.{decimals}f} ± {error:,.{decimals}f}"
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value + 0.0:,.5g}"


def card(title: str, facts: Mapping[str, Any], warning: str = "", note: str = "") -> str:
    """A titled table of `facts`, which are numbers or text."""
    rows = "".join(
        f'<tr><td style="text-align:left">{escape(name)}</td>'
        f"<td>{escape(value if isinstance(value, str) else format_number(value))}</td></tr>"
        for name, value in facts.items()
    )
    return (
        f"<div><b>{escape(title)}</b>{warning and warning_html(warning)}"
        f'<table style="margin-left:0">{rows}</table><small>{escape(note)}</small></div>'
    )
