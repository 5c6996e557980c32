"""The rows that the benchmarks print, and the files in which each part saves its rows."""

import csv
import io
import os
import platform
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import tcslib as tcs
from tcslib.files import write_atomically

FOLDER = Path(__file__).with_name("results")
HEADER = "| Work | Measured | Target | | Detail |\n|---|---|---|---|---|"


class Row(NamedTuple):
    """One measurement. It has no `value` if it could not be made."""

    work: str
    value: float | None = None
    standard_error: float | None = None
    target: str = ""
    verdict: str = ""
    detail: str = ""
    measured_with: str = ""  # The version and the machine, which are added when the row is saved.


_unsaved: list[Row] = []


def report(work: str, value: float, target: float, detail: str, at_most: bool = False) -> None:
    """Print a row that has a target."""
    met = value <= target if at_most else value >= target
    goal = f"{'≤' if at_most else '≥'} {target:g}"
    _print(Row(work, value, target=goal, verdict="met" if met else "missed", detail=detail))


def report_speed_up(work: str, before: float, now: float, target: float, detail: str = "") -> None:
    """Print how many times as fast a work has become, from its seconds `before` and `now`."""
    report(work, before / now, target, f"{now:.3g} s against {before:.3g} s{detail}")


def report_figure(
    work: str, value: float, detail: str, standard_error: float | None = None
) -> None:
    """Print a row that has no target."""
    _print(Row(work, value, standard_error, detail=detail))


def report_not_run(work: str, reason: str) -> None:
    """Print a row that says why a work was not measured."""
    _print(Row(work, verdict="not run", detail=" ".join(reason.split())))


def _print(row: Row) -> None:
    measured = "" if row.value is None else f"{row.value:.3g}"
    if row.standard_error is not None:
        measured += f" ± {row.standard_error:.1g}"
    print(f"| {row.work} | {measured} | {row.target} | {row.verdict} | {row.detail} |", flush=True)
    _unsaved.append(row)


def take() -> list[Row]:
    """The rows that have been printed since the last call."""
    rows = list(_unsaved)
    _unsaved.clear()
    return rows


def keep(rows: list[Row]) -> None:
    """Add the rows that another process has printed, so that they are saved too."""
    _unsaved.extend(rows)


def save(part: str, rows: list[Row]) -> None:
    """Replace the saved rows of `part`, unless nothing at all could be measured."""
    if all(row.value is None for row in rows):
        return
    measured_with = _version_and_machine()
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(Row._fields)
    writer.writerows(row._replace(measured_with=measured_with) for row in rows)
    write_atomically(FOLDER / f"{part}.csv", text.getvalue())


def read_saved() -> dict[str, list[Row]]:
    """The saved rows that have a value, by part."""
    saved = {}
    for path in sorted(FOLDER.glob("*.csv")):
        with path.open(encoding="utf-8", newline="") as file:
            saved[path.stem] = [_parsed(cells) for cells in csv.DictReader(file) if cells["value"]]
    return saved


def _parsed(cells: dict[str, str]) -> Row:
    work = cells.pop("work")
    value = float(cells.pop("value"))
    error = cells.pop("standard_error")
    return Row(work, value, float(error) if error else None, **cells)


def _version_and_machine() -> str:
    version = f"tcslib {tcs.__version__}"
    with suppress(OSError, subprocess.CalledProcessError):  # There may be no git, or no clone.
        command = ["git", "rev-parse", "--short", "HEAD"]
        commit = subprocess.check_output(
            command, cwd=Path(__file__).parent, stderr=subprocess.DEVNULL, text=True
        )
        version += f" (commit {commit.strip()})"

    processor = platform.machine()
    with suppress(OSError):  # Only Linux has this file.
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                processor = line.partition(":")[2].strip()
    python = f"Python {platform.python_version()}"
    return f"{version} and {python}, on {os.cpu_count()} cores ({processor})"
