"""``verify``: solve each saved scheme again, and derive each derived table again.

A search is slow, and where it ends depends on rounding. Its answer can be checked with one solve.
"""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..study import summary
from ..study.derived import DERIVED_TABLES, DESIGN_TABLES
from ..study.prose import UNTRUE
from ..workflow.batch import run_all
from ..workflow.output import Output
from ..workflow.scheme_file import SUFFIX, SavedRow, SchemeRecord, figure_columns, read_rows
from .compare import STANDARD_ERRORS, Comparison, compare, difference, row_name
from .plan import PARTS, numbered, read_notebook, shown
from .solve_again import Solved, solve_again

_OVERVIEW = "00_overview.ipynb"
_PER_JOB = 12  # Starting a job takes longer than a solve of the toy network.


class Verifier:
    """Verifies tables, and solves no scheme twice."""

    def __init__(self) -> None:
        self.solved: dict[SchemeRecord, Solved] = {}

    def tables(
        self,
        folder: Path,
        names: Sequence[str],
        robustness: Path,
        standard_errors: float = STANDARD_ERRORS,
    ) -> dict[str, Comparison]:
        """What is wrong with each table of `names` that has schemes or is derived.

        A figure may be off by the solver's tolerance, plus so many of its `standard_errors`.
        `robustness` is the folder of the robustness run that the verdicts cite.
        """
        found = {name: Comparison([], []) for name in names if is_verifiable(folder, name)}
        saved = {}
        for name in found:
            if has_designs(folder, name):
                try:
                    saved[name] = _table_and_rows(folder, name)
                except InputError as error:
                    found[name].differences.append(str(error))

        self._solve([row for _, rows in saved.values() for row in rows])
        for name, (table, rows) in saved.items():
            cells_of_rows = table.to_dict("records")
            for number, (cells, row) in enumerate(zip(cells_of_rows, rows, strict=True), 1):
                self._verify_row(row_name(number, cells), cells, row, standard_errors, found[name])
        for name in found.keys() & DERIVED_TABLES.keys():
            found[name].differences.extend(_derived_differences(folder, name, robustness))
        return found

    def _solve(self, rows: list[SavedRow]) -> None:
        records = dict.fromkeys(record for row in rows for record in row.schemes.values())
        new = [record for record in records if record not in self.solved]
        jobs = [{"records": new[i : i + _PER_JOB]} for i in range(0, len(new), _PER_JOB)]
        done = run_all(_solve_each, jobs, progress="Schemes")
        self.solved.update(zip(new, chain.from_iterable(done), strict=True))

    def _verify_row(
        self,
        name: str,
        cells: dict[Any, Any],
        row: SavedRow,
        standard_errors: float,
        found: Comparison,
    ) -> None:
        """Add to `found` every cell that is not what the row's schemes and labels make it."""
        faults = [] if row.schemes else ["it has no scheme"]
        expected = {column: (label, 0.0) for column, label in row.labels.items()}
        for scheme_column, record in row.schemes.items():
            solved = self.solved[record]
            faults += solved.faults
            if solved.figures:
                faults += _record_differences(record, solved, standard_errors)
                expected |= _expected_cells(scheme_column, record, solved, standard_errors)
            elif not solved.faults and name not in found.not_checked:
                found.not_checked.append(name)

        all_solved = row.schemes and all(self.solved[x].figures for x in row.schemes.values())
        for column, cell in cells.items():
            if column in expected:
                value, tolerance = expected[column]
                faults += difference(column, cell, value, tolerance)
            elif all_solved:
                faults.append(f"{column}: its scheme does not account for this column")
        faults += [f"{column} is missing" for column in row.labels if column not in cells]
        found.differences.extend(f"{name}, {fault}" for fault in faults)


def verify(
    figures: Path, robustness: Path, notebooks: Path | None = None, readme: Path | None = None
) -> int:
    """Report on the tables in `figures`, the `notebooks` and the `readme`. Returns the status."""
    names = table_names(figures)
    if not names:
        raise InputError(f"There are no tables to verify in {shown(figures)}.")
    verifier = Verifier()
    tables = verifier.tables(figures, names, robustness)
    found = {f"{name}.csv": comparison for name, comparison in tables.items()}
    others = [name for name in names if name not in tables]
    unchecked = [
        "standard errors, loadings and labels, which are only compared with the saved ones",
        "whether each search would find as good a scheme again",
        "pictures, and the tables that have no saved schemes: " + (", ".join(others) or "none"),
    ]

    said = _outputs_by_notebook(notebooks) if notebooks else {}
    if any(said.values()):
        untrue = [f"{name}: {text}" for name in said for text in said[name] if UNTRUE in text]
        found["what the notebooks say"] = Comparison(untrue, [])
        unchecked += [f"{name}, which has no outputs" for name in said if not said[name]]
        if said.get(_OVERVIEW):
            table = partial(summary.exhibits, notebooks="")
            differences = _summary_differences("\n".join(said[_OVERVIEW]), [table], figures)
            found[_OVERVIEW] = Comparison(differences, [])
    else:
        unchecked.append("what the notebooks say")

    if readme and readme.is_file():
        parts = [summary.findings, summary.exhibits, summary.conclusions]
        differences = _summary_differences(readme.read_text("utf-8"), parts, figures)
        found[readme.name] = Comparison(differences, [])
        unchecked.append("the README, apart from its findings, its table and its conclusions")
    else:
        unchecked.append("the README")

    for name, comparison in found.items():
        print(comparison.report(name))
    print("Not checked:", *unchecked, sep="\n  ")
    differing = sum(bool(comparison.differences) for comparison in found.values())
    print(
        f"Schemes solved again: {sum(bool(x.figures) for x in verifier.solved.values())}. "
        f"Checks that pass: {len(found) - differing}. Checks that fail: {differing}. "
        f"Rows not checked: {sum(len(x.not_checked) for x in found.values())}."
    )
    return 1 if differing else 0


def table_names(folder: Path) -> list[str]:
    """The path in `folder`, less its suffix, of every table and of every file of schemes."""
    names = {
        path.relative_to(folder).as_posix().removesuffix(suffix)
        for suffix in (".csv", SUFFIX)
        for path in folder.rglob(f"*{suffix}")
    }
    return sorted(names)


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """The table of one of the `table_names`."""
    path = folder / name
    return Output(path.parent).read(path.name)


def has_designs(folder: Path, name: str) -> bool:
    """Whether the rows of a table have schemes, or should have."""
    return name in DESIGN_TABLES or (folder / f"{name}{SUFFIX}").is_file()


def is_verifiable(folder: Path, name: str) -> bool:
    """Whether a table can be checked without running its notebook."""
    return has_designs(folder, name) or name in DERIVED_TABLES


def _solve_each(records: list[SchemeRecord]) -> list[Solved]:
    return [solve_again(record) for record in records]


def _table_and_rows(folder: Path, name: str) -> tuple[pd.DataFrame, list[SavedRow]]:
    path = folder / f"{name}{SUFFIX}"
    if not path.is_file():
        raise InputError(f"it lacks its schemes, {path.name}. Run its notebook again.")
    table = read_table(folder, name)
    rows = read_rows(path)
    if len(rows) != len(table):
        raise InputError(f"it has {len(table)} rows, and {path.name} has {len(rows)}.")
    return table, rows


def _expected_cells(
    scheme_column: str, record: SchemeRecord, solved: Solved, standard_errors: float
) -> dict[str, tuple[Any, float]]:
    """By column, the value that a scheme gives and the tolerance on it."""
    prefix = scheme_column.removesuffix("scheme")
    expected = {prefix + name: (value, 0.0) for name, value in solved.settings.items()}
    for figure, column in figure_columns(scheme_column).items():
        tolerance = allowance(figure, record, solved, standard_errors)
        expected[column] = (solved.figures[figure].value, tolerance)
        expected[f"{column}_se"] = (record.standard_error.get(figure, 0.0), 0.0)
    return expected


def _record_differences(
    record: SchemeRecord, solved: Solved, standard_errors: float
) -> Iterator[str]:
    """Whether the record is true of its scheme, whichever of its figures the table shows."""
    for figure, recorded in (("price", record.price), ("objective", record.objective)):
        tolerance = allowance(figure, record, solved, standard_errors)
        yield from difference(
            f"its scheme's {figure}", recorded, solved.figures[figure].value, tolerance
        )

    # A design keeps its bound to within the error in its own price, and this price has one too.
    gap = solved.figures["price_gap"]
    slack = (
        solved.min_price + gap.tolerance + allowance("price_gap", record, solved, standard_errors)
    )
    if record.converged and record.max_gap is not None and gap.value > record.max_gap + slack:
        yield f"its price gap is {gap.value:.4g}, and its bound is {record.max_gap:g}"


def allowance(figure: str, record: SchemeRecord, solved: Solved, standard_errors: float) -> float:
    """The solver's tolerance on `figure`, plus so many of its recorded standard errors."""
    sampling = standard_errors * record.standard_error.get(figure, 0.0)
    return solved.figures[figure].tolerance + sampling


def _derived_differences(folder: Path, name: str, robustness: Path) -> list[str]:
    derivation = DERIVED_TABLES[name]
    try:
        saved = read_table(folder, name)
        derived = derivation.derive(Output((folder / name).parent), robustness)
    except (InputError, AttributeError, LookupError, TypeError, ValueError) as error:
        return [f"it cannot be derived from the other tables: {error}"]
    with tempfile.TemporaryDirectory() as scratch:  # Saving gives it the other's layout.
        Output(scratch).table(derived, "derived")
        derived = Output(scratch).read("derived")
    return compare(saved, derived, derivation.rules, rerun=False).differences


def _outputs_by_notebook(notebooks: Path) -> dict[str, list[str]]:
    """The outputs of each of the study's notebooks, as plain text."""
    texts = {}
    for path in (path for part in ("", *PARTS) for path in numbered(notebooks / part)):
        outputs = [
            output for cell in read_notebook(path).cells for output in cell.get("outputs", [])
        ]
        name = path.relative_to(notebooks).as_posix()
        texts[name] = [_plain_text(output) for output in outputs]
    return texts


def _plain_text(output: dict[str, Any]) -> str:
    data = output.get("data", {})
    return data.get("text/markdown") or data.get("text/plain") or output.get("text", "")


def _summary_differences(
    page: str, parts: Sequence[Callable[[Path], str]], figures: Path
) -> list[str]:
    """The lines of the study's summary that `page` lacks, however it wraps them."""
    try:
        lines = [line for part in parts for line in part(figures).splitlines()]
    except (InputError, AttributeError, LookupError, TypeError, ValueError) as error:
        return [f"its summary cannot be derived from the tables: {error}"]
    unwrapped = " ".join(page.split())
    untrue = [line for line in lines if UNTRUE in line]
    lacking = [line for line in lines if UNTRUE not in line and line not in unwrapped]
    return untrue + [f"it should say: {line}" for line in lacking]
