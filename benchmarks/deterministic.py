"""The user equilibrium against AequilibraE and pytraf, judged by one gap."""

import warnings
from functools import partial

import tcslib as tcs

from .peers import Solver, aequilibrae_solver, pytraf_solver, relative_gap
from .rows import report, report_not_run
from .timing import THREADS, race, threads, timed

NETWORKS = ["SiouxFalls", "Anaheim", "Barcelona", "Winnipeg", "Chicago-Sketch"]


def _time_to(net: tcs.Network, solver: Solver, gap: float) -> tuple[float, float]:
    """The time of a run, and the common gap of its flows. A solver that stops short is asked
    for more, twice at most, and only its last run is timed."""
    for asked in (gap, gap / 2, gap / 5):
        took, flows = timed(partial(solver, asked))
        if (reached := abs(relative_gap(net, flows))) <= gap:
            break
    if took < 2:
        took = min(took, *race(lambda: solver(asked), seconds=1))
    return took, reached


def against_peers(name: str) -> None:
    net = tcs.load_network(name)
    peers = ("AequilibraE", aequilibrae_solver, 1e-6, 30), ("pytraf", pytraf_solver, 1e-10, 1)
    for peer, make, gap, target in peers:
        label = f"User equilibrium to {gap:g} against {peer}, {name}"
        try:
            with warnings.catch_warnings(action="ignore"):
                theirs, their_gap = _time_to(net, make(net, THREADS), gap)
        except ImportError:
            report_not_run(label, f"{peer} is not installed")
            continue
        with threads(THREADS):
            ours, our_gap = _time_to(net, lambda g: tcs.user_equilibrium(net, g).link_flows, gap)
        detail = f"{ours:.3g} s (gap {our_gap:.1e}) against {theirs:.3g} s (gap {their_gap:.1e})"
        if their_gap > gap:
            detail += f"; {peer} did not reach the gap, so the ratio is a lower bound"
        report(label, theirs / ours, target, detail)
