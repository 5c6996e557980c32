"""Run the benchmarks, and print a Markdown table."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial

import tcslib as tcs

from . import audit, cities, design_audit, deterministic, genetic, probit
from .timing import race, report, timed

_TOY = (
    "import tcslib as t; n = t.toy_network(); s = t.Scheme(n.charge, 660); "
    "t.credit_equilibrium(n, s, t.Perception(0.5))"
)
_EVERYTHING = _TOY + (
    "; t.credit_equilibrium(n, s, t.Perception(0.5), 32).od; t.user_equilibrium(n).od"
    "; t.design_scheme(t.DesignProblem(n, t.Perception(0.5), 660, draws=32))"
)


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"NUMBA_CACHE_DIR": folder}
        env.pop("PYTHONDONTWRITEBYTECODE", None)
        run = partial(subprocess.run, env=env, check=True)
        first, _ = timed(lambda: run([sys.executable, "-c", _TOY]))
        rest, _ = timed(lambda: run([sys.executable, "-c", _EVERYTHING]))
        (second,) = race(lambda: run([sys.executable, "-c", _TOY]))
    detail = f"compiling takes {first:.0f} s for this, and {rest:.0f} s more for all other solvers"
    report("Second import and toy solve, seconds", second, 2, detail, at_most=True)


GROUPS: dict[str, list[Callable[[], None]]] = {
    "start": [start_up],
    "probit": [partial(probit.against_scipy, name) for name in probit.LOADING_TARGETS],
    "genetic": [genetic.against_release],
    "audit": [audit.audit],
    "design-audit": [design_audit.audit],
    "scaling": [probit.scaling],
    "deterministic": [partial(deterministic.against_peers, n) for n in deterministic.NETWORKS],
    "anaheim": [
        partial(cities.design, "Anaheim", 0.0),
        partial(cities.design, "Anaheim", 0.0, 0.1),
    ],
    "cities": [partial(cities.design, name, e) for name in cities.MINUTES for e in (0.0, 0.01)],
    "berlin": [partial(cities.design, "Berlin-Center", 0.0)],
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="./reproduce.sh benchmark", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; all by default")
    options = parser.add_argument_group("options of design-audit")
    options.add_argument(
        "--cases", type=int, default=design_audit.DEFAULT_CASES, help="%(default)s by default"
    )
    options.add_argument("--first-seed", type=int, default=0, help="the others follow in order")
    options.add_argument("--workers", type=int, help="processes; one for each core by default")
    given = parser.parse_args()
    if given.cases < 1 or given.first_seed < 0 or (given.workers is not None and given.workers < 1):
        parser.error("--cases and --workers must be 1 or more, and --first-seed 0 or more")
    audit_designs = partial(design_audit.audit, given.cases, given.first_seed, given.workers)
    groups = GROUPS | {"design-audit": [audit_designs]}
    chosen = given.groups or list(GROUPS)
    if unknown := set(chosen) - set(GROUPS):
        parser.error(f"no group named {min(unknown)}; choose from {', '.join(GROUPS)}")
    exec(_EVERYTHING)  # Compiles, so that no timing below includes it.
    print("| Work | Measured | Target | | Detail |\n|---|---|---|---|---|")
    for group in chosen:
        for benchmark in groups[group]:
            try:
                benchmark()
            except tcs.DataUnavailableError as error:
                print(f"| {group} | | | not run | {' '.join(str(error).split())} |")


if __name__ == "__main__":
    main()
