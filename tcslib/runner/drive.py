"""Do what a command line asks for: run notebooks, check or verify them, or write the report."""

import signal
import time
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from .compiling import compile_solvers
from .order import in_order
from .plan import NotebookRun, Request, plan, shown
from .side_by_side import run_side_by_side


def drive(
    root: Path,
    request: Request,
    reference: Path,
    adjust: Callable[[NotebookRun], NotebookRun] = lambda run: run,
) -> int:
    """The exit status. `reference` holds the tables that ``--check`` compares with."""
    if request.names[:1] in (["report"], ["verify"]):
        return _without_running(root, request)
    # The kernel has a session of its own and would outlive a driver that simply died.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    start = time.monotonic()
    queue = in_order([adjust(run) for run in plan(root, request)])
    runs = [queued.run for queued in queue]
    check = None
    if "--check" in request.flags:
        from .check import Check

        check = Check(runs, reference)
    if sum(not queued.alone for queued in queue) > 1:  # Each would compile the same code.
        compile_solvers(stamp=root / "results" / ".compiled")
    if check:
        # The check takes every new table to be that of the notebook which has just finished.
        for queued in queue:
            run_side_by_side([queued])
            check.compare_tables_of(queued.run)
    else:
        run_side_by_side(queue)
    print(f"Total {time.monotonic() - start:.1f} s")
    for folder in dict.fromkeys(run.figures for run in runs if run.figures.is_dir()):
        print(f"Figures and tables are in {shown(folder)}")
    return check.conclude() if check else 0


def _without_running(root: Path, request: Request) -> int:
    """Write the report of the study in `root`, or verify it. Returns the exit status."""
    command = request.names[0]
    if request.names[1:] or request.overrides or request.flags - {"--quick"}:
        raise InputError(f"{command} runs nothing, and takes no argument but --quick.")
    quick = "--quick" in request.flags
    if command == "report":
        from .report import write_report

        print(f"The report is {shown(write_report(root, quick=quick))}")
        return 0

    from .verify import verify

    robustness = root / "figures" / "robustness"
    if quick:  # What the notebooks and the README say is meant for the full settings.
        return verify(root / "results" / "quick" / "figures", robustness)
    # Outside a checkout, a README is the user's own.
    readme = root / "README.md" if (root / "reproduce.sh").is_file() else None
    return verify(root / "figures", robustness, notebooks=root / "notebooks", readme=readme)
