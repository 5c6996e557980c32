"""``--check``: recompute into a scratch folder, and say which tables differ from the committed."""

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
from ..workflow.output import Output
from .compare import TOLERANCES, Comparison, compare
from .plan import NotebookRun, numbered, shown

_COPIED = 1_000_000_000  # The time stamp of a table that no notebook has written since.


class Check:
    """The scratch folder starts as a copy of `reference`, for notebooks that read other tables."""

    def __init__(self, runs: list[NotebookRun], reference: Path) -> None:
        self.runs = runs
        self.reference = reference
        self.rules = {run.source: stated_tolerances(run.notebook, run.source.name) for run in runs}
        self.scratch = runs[0].root / "results" / "check" / "figures"
        self.written: set[Path] = set()
        self.counts: Counter[str] = Counter()
        shutil.rmtree(self.scratch.parent, ignore_errors=True)
        for path in filter(Path.is_file, reference.rglob("*")):
            copy = self.scratch / path.relative_to(reference)
            write_atomically(copy, path.read_bytes())
            os.utime(copy, (_COPIED, _COPIED))
        print(TOLERANCES)
        if _has_uncommitted_tables(reference):
            print(f"Note: {shown(reference)} has uncommitted changes, and is compared as it is.")

    def compare_tables_of(self, run: NotebookRun) -> None:
        """Report on the tables that `run` has just written."""
        for path in sorted(self.scratch.rglob("*.csv")):
            name = path.relative_to(self.scratch)
            if path.stat().st_mtime == _COPIED or name in self.written:
                continue
            self.written.add(name)
            committed = self.reference / name
            if not committed.is_file():
                self._report(name, Comparison(["there is no committed table of this name"], []))
                continue
            rules: dict[str, Any] = {}
            for glob, columns in self.rules[run.source].items():
                if fnmatchcase(path.stem, glob.removesuffix(".csv")):
                    rules |= {"*": "skip"} if columns == "skip" else columns
            old, new = (Output(file.parent).read(file.stem) for file in (committed, path))
            self._report(name, compare(old, new, rules), rules)

    def conclude(self) -> int:
        """Print the totals, and return the exit status."""
        sources = {run.source for run in self.runs}
        home = self.runs[0].root / "notebooks"
        for folder in sorted({s.parent for s in sources if s.is_relative_to(home)}):
            if sources >= set(numbered(folder)):
                for path in sorted((self.reference / folder.relative_to(home)).glob("*.csv")):
                    if (name := path.relative_to(self.reference)) not in self.written:
                        self._report(name, Comparison(["no notebook writes it"], []))
        print(
            f"Tables that agree: {self.counts['agrees']}. Tables that differ: "
            f"{self.counts['DIFFERS']}. Rows not checked: {self.counts['rows']}."
        )
        return 1 if self.counts["DIFFERS"] else 0

    def _report(self, name: Path, found: Comparison, rules: dict[str, Any] | None = None) -> None:
        outcome = "DIFFERS" if found.differences else "agrees"
        self.counts.update({outcome: 1, "rows": len(found.not_checked)})
        lines = [f"  {name.as_posix()} {outcome}", *found.differences]
        lines += [f"{row} is not checked, for want of its data" for row in found.not_checked]
        lines += [f"{cell}: a stray genetic run, within the stated share" for cell in found.strays]
        if rules:
            lines.append("stated tolerances: " + "; ".join(f"{k} {v}" for k, v in rules.items()))
        print(*lines, sep="\n    ", flush=True)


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
