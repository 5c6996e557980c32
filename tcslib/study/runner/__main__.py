"""Run the notebooks that the command line asks for, and report their times."""

import signal
import sys
import time
from pathlib import Path

from ...errors import TcsError
from .execute import execute
from .plan import plan, shown


def main(root: Path, arguments: list[str]) -> int:
    # The kernel has a session of its own and would outlive a driver that simply died.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    start = time.monotonic()
    try:
        runs = plan(root, arguments)
        for run in runs:
            print(f"Running {run.source.stem}", flush=True)
            began = time.monotonic()
            execute(run)
            print(f"  {time.monotonic() - began:.1f} s, saved as {shown(run.target)}", flush=True)
    except TcsError as error:
        print(f"reproduce.sh: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nreproduce.sh: interrupted. Finished notebooks and jobs are kept.", file=sys.stderr)
        return 130
    print(f"Total {time.monotonic() - start:.1f} s")
    for folder in dict.fromkeys(run.figures for run in runs if run.figures.is_dir()):
        print(f"Figures and tables are in {shown(folder)}")
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
