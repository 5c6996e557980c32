"""The executed notebooks as one HTML file, to be read with no Jupyter and no network."""

from html import escape
from pathlib import Path

from .._version import __version__
from ..display.html import page
from ..errors import InputError
from ..files import write_atomically
from .markup import Markup
from .plan import PARTS, numbered, read_notebook, shown

_TITLE = "Tradable credits with a recommended price: a partial replication"
_HEADINGS = {"": "The study", "robustness": "Robustness", "extensions": "Beyond the paper"}
_STYLE = """
section { border-top: 2px solid #d5dae0; margin-top: 3rem; overflow-x: auto; }
a { color: #0062a3; }
img { display: block; margin: 1rem auto; }
pre { background: #f5f6f8; padding: .6rem; overflow-x: auto; font-size: .82rem; }
summary { cursor: pointer; }
.code > summary, .back { color: #66707a; font-size: .8rem; }
table { font-size: .85rem; }
.dataframe th, .dataframe td { text-align: right; }
math { font-size: 1.1em; }
math[display=block] { margin: .8rem 0; }
@media print { .code, .back { display: none; } }
"""


def write_report(root: Path, quick: bool = False) -> Path:
    """Write the report on the study in `root`, or on its last quick run, and return its path."""
    home = root / "notebooks"
    executed = root / "results" / "quick" if quick else home
    notebooks = {}
    left_out = []
    for source in (path for part in ("", *PARTS) for path in numbered(home / part)):
        path = executed / source.relative_to(home)
        cells = read_notebook(path).cells if path.is_file() else []
        if any(cell.get("execution_count") for cell in cells):
            notebooks[source] = cells
        else:
            left_out.append(source.relative_to(home).with_suffix("").as_posix())
    if not notebooks:
        raise InputError(f"No notebook in {shown(executed)} has been run. Run the study first.")

    appendix = [path for path in [root / "docs" / "model.md"] if path.is_file()]
    anchors = {
        path.resolve(): f"{path.parent.name}-{path.stem}" for path in [*notebooks, *appendix]
    }
    contents: dict[str, list[str]] = {}
    sections = []
    for source in (*notebooks, *appendix):
        markup = Markup(source, anchors)
        anchor = escape(anchors[source.resolve()])
        if source in notebooks:
            body = "\n".join(map(markup.cell, notebooks[source]))
            heading = _HEADINGS["" if source.parent == home else source.parent.name]
        else:
            body = markup.markdown(source.read_text("utf-8"))
            heading = "Appendix"
        entry = f'<li><a href="#{anchor}">{markup.title or escape(source.stem)}</a></li>'
        contents.setdefault(heading, []).append(entry)
        back = '<p class="back"><a href="#contents">Contents</a></p>'
        sections.append(f'<section id="{anchor}">\n{body}\n{back}</section>')

    notes = []
    if quick:
        notes.append("This is a quick run: its settings are too small to judge the paper.")
    if left_out:
        notes.append(f"Left out, because they have not been run: {', '.join(left_out)}.")
    # The first notebook is the overview, with the table of results. It stands before the contents.
    parts = [
        "<p>This study recomputes and checks Zhang, Lu and Hu (2021), “Optimal "
        "Tradable Credit Scheme Design with Recommended Credit Price”. The report was written by "
        f"tcslib {__version__} from the study's notebooks, whose code is folded away.</p>",
        *(f"<p><strong>{escape(note)}</strong></p>" for note in notes),
        sections[0],
        '<nav id="contents"><h2>Contents</h2>',
        *(f"<h3>{name}</h3><ul>{''.join(entries)}</ul>" for name, entries in contents.items()),
        "</nav>",
        *sections[1:],
    ]
    target = (executed if quick else root / "results") / "report.html"
    write_atomically(target, page(_TITLE, parts, style=_STYLE))
    return target
