"""Write the saved figures into docs/performance.md.

Each table lies between the comments ``<!-- begin NAME -->`` and ``<!-- end NAME -->``. The rest of
the page is written by hand, and is left as it is.
"""

import re
from collections import defaultdict
from pathlib import Path

from tcslib.files import write_atomically

from .rows import Row, read_saved

PATH = Path(__file__).parents[1] / "docs" / "performance.md"
_LINKS = {
    "toy": 7,
    "SiouxFalls": 76,
    "Anaheim": 914,
    "Winnipeg": 2836,
    "Chicago-Sketch": 2950,
    "Berlin-Center": 28_376,
}
_CITIES = ["Anaheim", "Winnipeg", "Chicago-Sketch", "Berlin-Center"]
_RACED = ["SiouxFalls", "Anaheim", "Barcelona", "Winnipeg", "Chicago-Sketch"]
_PEERS = {
    "AequilibraE: the user equilibrium, to a relative gap of 10⁻⁶": (
        "User equilibrium to 1e-06 against AequilibraE"
    ),
    "pytraf: the user equilibrium, to a relative gap of 10⁻¹⁰": (
        "User equilibrium to 1e-10 against pytraf"
    ),
    "scipy: the shortest-path trees of one loading": "Loading against scipy's trees",
    "The paper's algorithm with successive averages, in loadings": (
        "Fewer loadings than the paper's method with averaging in Step 1"
    ),
    "The paper's algorithm with our solver, in loadings": (
        "Fewer loadings than the paper's method with our solver in Step 1"
    ),
}
_IN_WORDS = {"toy": "Toy network", "SiouxFalls": "Sioux Falls"}
_NOT_MEASURED = "–"


class _Figures:
    """The saved rows as the page shows them. It remembers which parts the page has used."""

    def __init__(self) -> None:
        saved = read_saved()
        self.rows = {row.work: row for rows in saved.values() for row in rows}
        self.part_of = {row.work: part for part, rows in saved.items() for row in rows}
        self.parts_used: dict[str, set[str]] = defaultdict(set)  # By version and machine.

    def row(self, work: str) -> Row:
        """The row of `work`, which has no value if none was saved."""
        if work not in self.rows:
            return Row(work)
        self.parts_used[self.rows[work].measured_with].add(self.part_of[work])
        return self.rows[work]

    def time(self, work: str, seconds_per_unit: float = 1) -> str:
        row = self.row(work)
        if row.value is None:
            return _NOT_MEASURED
        seconds = row.value * seconds_per_unit
        if seconds < 0.1:
            return f"{_two_digits(seconds * 1000)} ms{_caution(row)}"
        if seconds < 100:
            return f"{_two_digits(seconds)} s{_caution(row)}"
        return f"{_two_digits(seconds / 60)} min{_caution(row)}"

    def ratio(self, work: str) -> str:
        row = self.row(work)
        if row.value is None:
            return _NOT_MEASURED
        return ("at least " if "lower bound" in row.detail else "") + _two_digits(row.value)

    def share(self, work: str) -> str:
        row = self.row(work)
        if row.value is None:
            return _NOT_MEASURED
        error = "" if row.standard_error is None else f" ± {100 * row.standard_error:.2f}"
        return f"{100 * row.value:.1f}{error}{_caution(row)}"


def refresh() -> None:
    write_atomically(PATH, refreshed(PATH.read_text("utf-8")))
    print(f"The saved figures are in {PATH}")


def refreshed(page: str) -> str:
    """`page`, with its tables made from the saved rows."""
    figures = _Figures()
    blocks = {
        "times": _times(figures),
        "waits": _waits(figures),
        "peers": _peers(figures),
        "cities": _cities(figures),
        "audit": _audit(figures),
        "sources": _sources(figures),  # Last, because it names the parts that the others used.
    }
    for name, lines in blocks.items():
        begin = f"<!-- begin {name} -->"
        end = f"<!-- end {name} -->"
        above, _, below = re.split(f"({begin}.*{end})", page, flags=re.DOTALL)
        page = above + "\n".join([begin, "", *lines, "", end]) + below
    return page


def _times(figures: _Figures) -> list[str]:
    body = []
    for name, links in _LINKS.items():
        design = f"{name} design (fixed demand)" if name in _CITIES else f"Zero-gap design, {name}"
        works = [f"User equilibrium, {name}", f"Credit equilibrium, {name}", design]
        cells = [figures.time(f"{work}, seconds") for work in works]
        body.append([_IN_WORDS.get(name, name), f"{links:,}", *cells])
    header = ["Network", "Links", "User equilibrium", "Credit equilibrium", "Zero-gap design"]
    return _table(header, body)


def _waits(figures: _Figures) -> list[str]:
    first = figures.time("README's example with nothing compiled, seconds")
    again = figures.time("README's example again, seconds")
    study = figures.time("`./reproduce.sh --fresh`, minutes", seconds_per_unit=60)
    header = ["README's example, first run", "The same, later runs", "`./reproduce.sh --fresh`"]
    return _table(header, [[first, again, study]])


def _peers(figures: _Figures) -> list[str]:
    body = [
        [peer, *(figures.ratio(f"{work}, {name}") for name in _RACED)]
        for peer, work in _PEERS.items()
    ]
    return _table(["Peer and work", *(_IN_WORDS.get(name, name) for name in _RACED)], body)


def _cities(figures: _Figures) -> list[str]:
    columns = [(per, scheme) for per in ("link", "traveller") for scheme in ("design", "tolls")]
    body = []
    for name in _CITIES:
        works = [
            f"{name} design (fixed demand), beliefs per {per}, gain share of the {scheme}"
            for per, scheme in columns
        ]
        body.append([name, *map(figures.share, works)])
    return _table(["Network", *(f"Per {per}: {scheme}" for per, scheme in columns)], body)


def _audit(figures: _Figures) -> list[str]:
    works = [work for work, part in figures.part_of.items() if part == "audit"]
    return [f"- {row.work}: {row.value:g} ({row.detail})." for row in map(figures.row, works)]


def _sources(figures: _Figures) -> list[str]:
    return [
        f"- Measured with {measured_with}: {', '.join(f'`{part}`' for part in sorted(parts))}."
        for measured_with, parts in figures.parts_used.items()
    ]


def _table(header: list[str], body: list[list[str]]) -> list[str]:
    lines = [f"| {' | '.join(cells)} |" for cells in (header, *body)]
    lines.insert(1, "|" + "---|" * len(header))
    return lines


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"


def _caution(row: Row) -> str:
    return " (not converged)" if "converged: False" in row.detail else ""
