"""Do what a command line asks for: run notebooks, check them, or write the report."""

import signal
import time
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from .check import Check
from .execute import execute
from .plan import NotebookRun, Request, plan, shown


def drive(
    root: Path,
    request: Request,
    reference: Path,
    adjust: Callable[[NotebookRun], NotebookRun] = lambda run: run,
) -> int:
    """The exit status. `reference` holds the tables that ``--check`` compares with."""
    if request.names[:1] == ["report"]:
        if request.names[1:] or request.overrides or request.flags - {"--quick"}:
            raise InputError("report runs nothing, and takes no argument but --quick.")
        from .report import write_report

        print(f"The report is {shown(write_report(root, quick=bool(request.flags)))}")
        return 0
    # The kernel has a session of its own and would outlive a driver that simply died.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    start = time.monotonic()
    runs = [adjust(run) for run in plan(root, request)]
    check = Check(runs, reference) if "--check" in request.flags else None
    for run in runs:
        print(f"Running {run.source.stem}", flush=True)
        began = time.monotonic()
        execute(run)
        print(f"  {time.monotonic() - began:.1f} s, saved as {shown(run.target)}", flush=True)
        if check:
            check.compare_tables_of(run)
    print(f"Total {time.monotonic() - start:.1f} s")
    for folder in dict.fromkeys(run.figures for run in runs if run.figures.is_dir()):
        print(f"Figures and tables are in {shown(folder)}")
    return check.conclude() if check else 0
