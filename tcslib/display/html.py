"""HTML: the short summaries that end a notebook cell, and the shell of a whole report."""

import html
import re
from collections.abc import Iterable, Mapping
from typing import Any

# A report runs no script and fetches nothing, whatever the text in it says.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; color: #1c2127; background: white;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
h1, h2, h3 { line-height: 1.25; }
img { max-width: 100%; }
table { border-collapse: collapse; border: 0; margin: .8rem 0; font-variant-numeric: tabular-nums; }
th, td { border: 0; border-bottom: 1px solid #d5dae0; padding: .25rem .6rem; vertical-align: top; }
th { text-align: left; }
.scroll { overflow-x: auto; }
"""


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


def page(title: str, parts: Iterable[str], style: str = "") -> str:
    """A whole HTML document that needs no other file, no script and no network.

    Parameters
    ----------
    title : str
        Plain text, for the browser's tab and the page's first heading.
    parts : iterable of str
        The HTML below that heading, which the caller has escaped. Pictures must be ``data:`` URLs.
        A table inside ``<div class="scroll">`` scrolls sideways on a narrow screen.
    style : str, optional
        CSS to add to the rules for text and tables that all reports share.

    Returns
    -------
    str
    """
    heading = html.escape(title)
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{heading}</title>",
        f"<style>{_STYLE}{style}</style>",
        f"</head><body><h1>{heading}</h1>",
        *parts,
        "</body></html>\n",
    ]
    return "\n".join(lines)
