"""``--check``: run the notebooks afresh in a scratch folder, and judge the tables that they write.

A table that no search bears on must equal the committed one. A table of designs must be true of
its own schemes, and its searches about as good as ours. A derived table must follow from the rest.
"""

import os
import shutil
import subprocess
from collections import Counter
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import write_atomically
from ..study.derived import DERIVED_TABLES
from ..workflow.scheme_file import SUFFIX, SavedRow, read_rows, result_columns
from .compare import ABSOLUTE, ERROR_RATIO, RELATIVE, STANDARD_ERRORS, Comparison, compare
from .plan import NotebookRun, numbered, shown
from .searches import OF_THE_RUN, SeedSpread, shortfalls
from .verify import Verifier, read_table, table_names

_COPIED = 1_000_000_000  # The time stamp of a table that no notebook has written since.
_TOLERANCES = f"""\
Numbers must agree within {RELATIVE:g} of their size plus {ABSOLUTE:g}, sampled ones within \
{STANDARD_ERRORS} committed standard
errors, and standard errors within a factor of {ERROR_RATIO}. Timings are left out. A notebook may \
state further
tolerances. A design must be true of its own scheme, and about as good as the committed one."""


class Check:
    """The scratch folder starts as a copy of `reference`, for notebooks that read other tables."""

    def __init__(self, runs: list[NotebookRun], reference: Path) -> None:
        self.runs = runs
        self.reference = reference
        self.rules = {run.source: stated_tolerances(run.notebook, run.source.name) for run in runs}
        self.scratch = runs[0].root / "results" / "check" / "figures"
        self.written: set[str] = set()
        self.counts: Counter[str] = Counter()
        self.verifier = Verifier()
        rows = [row for name in table_names(reference) for row in _saved_rows(reference, name)]
        self.spread = SeedSpread(record for row in rows for record in row.schemes.values())

        shutil.rmtree(self.scratch.parent, ignore_errors=True)
        for path in filter(Path.is_file, reference.rglob("*")):
            copy = self.scratch / path.relative_to(reference)
            write_atomically(copy, path.read_bytes())
            os.utime(copy, (_COPIED, _COPIED))
        print(_TOLERANCES)
        if _has_uncommitted_tables(reference):
            print(f"Note: {shown(reference)} has uncommitted changes, and is compared as it is.")

    def compare_tables_of(self, run: NotebookRun) -> None:
        """Report on the tables that `run` has just written."""
        paths = [path for path in self.scratch.rglob("*.csv") if path.stat().st_mtime != _COPIED]
        names = {path.relative_to(self.scratch).with_suffix("").as_posix() for path in paths}
        for name in sorted(names - self.written):
            self.written.add(name)
            if not (self.reference / f"{name}.csv").is_file():
                self._report(name, Comparison(["there is no committed table of this name"], []))
                continue
            stated: dict[str, Any] = {}
            for glob, columns in self.rules[run.source].items():
                if fnmatchcase(Path(name).name, glob.removesuffix(".csv")):
                    stated |= {"*": "skip"} if columns == "skip" else columns
            self._report(name, self._judge(name, stated), stated)

    def conclude(self) -> int:
        """Print the totals, and return the exit status."""
        sources = {run.source for run in self.runs}
        home = self.runs[0].root / "notebooks"
        for folder in sorted({s.parent for s in sources if s.is_relative_to(home)}):
            if sources >= set(numbered(folder)):
                for path in sorted((self.reference / folder.relative_to(home)).glob("*.csv")):
                    name = path.relative_to(self.reference).with_suffix("").as_posix()
                    if name not in self.written:
                        self._report(name, Comparison(["no notebook writes it"], []))
        print(
            f"Tables that agree: {self.counts['agree']}. Tables that differ: "
            f"{self.counts['differ']}. Rows not checked: {self.counts['rows']}."
        )
        return 1 if self.counts["differ"] else 0

    def _judge(self, name: str, stated: dict[str, Any]) -> Comparison:
        """All that is wrong with the new table `name`, under the notebook's `stated` tolerances."""
        old_rows = _saved_rows(self.reference, name)
        new_rows = _saved_rows(self.scratch, name)
        found = compare(
            saved=read_table(self.reference, name),
            new=read_table(self.scratch, name),
            rules=_rules(name, stated, old_rows),
        )

        # The new run's schemes are solved again on the processor and draws that reported them, so
        # no sampling error comes into it.
        robustness = self.runs[0].root / "figures" / "robustness"  # The one that verdicts read.
        for own in self.verifier.tables(
            self.scratch, [name], robustness, standard_errors=0
        ).values():
            found.differences.extend(f"in the new run, {fault}" for fault in own.differences)
            found.not_checked.extend(own.not_checked)
        robustness = self.reference / "robustness"
        for ours in self.verifier.tables(self.reference, [name], robustness).values():
            found.differences.extend(f"as committed, {fault}" for fault in ours.differences)

        if len(old_rows) == len(new_rows):
            found.differences.extend(shortfalls(old_rows, new_rows, self.spread, self.verifier))
        return found

    def _report(self, name: str, found: Comparison, stated: dict[str, Any] | None = None) -> None:
        self.counts["differ" if found.differences else "agree"] += 1
        self.counts["rows"] += len(found.not_checked)
        print(found.report(f"{name}.csv"), flush=True)
        if stated:
            print("    stated tolerances: " + "; ".join(f"{k} {v}" for k, v in stated.items()))


def _rules(name: str, stated: dict[str, Any], rows: list[SavedRow]) -> dict[str, Any]:
    """The `stated` rules, and a skip for each column that depends on where a search ends.

    Those columns are verified against the run's own schemes and tables instead.
    """
    if name in DERIVED_TABLES:
        return {"*": "skip"} | {column: {} for column in DERIVED_TABLES[name].conclusions}
    if not rows:
        return stated
    figures = result_columns(column for row in rows for column in row.schemes)
    return stated | dict.fromkeys([*figures - {"optimal_benefit"}, *OF_THE_RUN], "skip")


def _saved_rows(folder: Path, name: str) -> list[SavedRow]:
    """The schemes of a table. It has none if their file is absent or damaged, as verifying says."""
    with suppress(InputError):
        return read_rows(folder / f"{name}{SUFFIX}")
    return []


def stated_tolerances(notebook: Any, name: str) -> dict[str, Any]:
    """The notebook's metadata ``tcslib.check``: rules by table, and then by column."""

    def is_rule(rule: Any) -> bool:
        return rule == "skip" or (
            isinstance(rule, dict)
            and set(rule) <= {"abs", "rel"}
            and all(isinstance(value, int | float) and value >= 0 for value in rule.values())
        )

    tables = notebook.metadata.get("tcslib", {}).get("check", {})
    if not isinstance(tables, dict) or not all(
        columns == "skip" or (isinstance(columns, dict) and all(map(is_rule, columns.values())))
        for columns in tables.values()
    ):
        raise InputError(
            f"The metadata tcslib.check of {name} must look like "
            '{"table": {"column": {"abs": 0.1, "rel": 0.01}, "other column": "skip"}}.'
        )
    return tables


def _has_uncommitted_tables(folder: Path) -> bool:
    with suppress(OSError):  # There may be no git.
        command = ["git", "--no-optional-locks", "diff", "--name-only", "HEAD", "--", "*.csv"]
        done = subprocess.run(command, cwd=folder, capture_output=True)
        return done.returncode == 0 and bool(done.stdout)
    return False
