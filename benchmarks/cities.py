"""Designs with no gap on real cities, against plain tolls. Each runs in a process of its own."""

import multiprocessing
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import tcslib as tcs

from .timing import report, timed

MINUTES = {"Winnipeg": 2, "Chicago-Sketch": 5}
BELIEFS = tcs.Perception(0.5, 0.2557)


def peak_gigabytes() -> float:
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )


def design(name: str, elasticity: float, credits: float | None = None) -> None:
    """`credits` is K as a share of what marginal-cost tolls use at a price of one, or open."""
    tcs.load_network(name)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(_design, name, elasticity, credits).result()


def _design(name: str, elasticity: float, credits: float | None) -> None:
    warnings.simplefilter("ignore", tcs.ModelWarning)
    net = tcs.load_network(name, elasticity)
    if credits:
        credits *= float(tcs.marginal_cost_tolls(net) @ tcs.system_optimum(net).link_flows)
    tcs.design_scheme(tcs.DesignProblem(tcs.toy_network(), BELIEFS, draws=32))  # Loads the kernels.
    problem = tcs.DesignProblem(net, BELIEFS, credits)
    took, best = timed(lambda: tcs.design_scheme(problem, max_gap=0))
    memory, berlin = peak_gigabytes(), name == "Berlin-Center"

    # Both are judged on draws that neither has seen.
    plain = tcs.plain_tolls(problem.replace(report_draws=64 if berlin else 256)).scheme
    assert plain is not None
    draws = 128 if berlin else 512
    unit, rough = timed(lambda: tcs.credit_equilibrium(net, plain, BELIEFS, 128, 1))
    tolls = rough if berlin else tcs.credit_equilibrium(net, plain, BELIEFS, draws, 1)
    ours = tcs.credit_equilibrium(net, best.scheme, BELIEFS, draws, 1)
    theirs, won = problem.gain_share(tolls), problem.gain_share(ours)
    case = f"{name} design ({'elastic' if elasticity else 'fixed'} demand"
    case += ", K given)" if credits else ")"
    detail = (
        f"{won:.3f} against {theirs:.3f}; gap {ours.price_gap:.2f} at a price of {ours.price:.1f}"
    )
    report(
        f"{case}, share won of what plain tolls leave", (won - theirs) / (1 - theirs), 0.333, detail
    )
    detail = (
        f"{took:.0f} s and {memory:.1f} GB for {net.n_links:,} links; converged: {best.converged}"
    )
    report(f"{case}, time in equilibria", took / unit, 400, detail, at_most=True)
    if minutes := 60 if berlin else MINUTES.get(name):
        report(f"{case}, minutes", took / 60, minutes, "", at_most=True)
    if berlin:
        report(f"{case}, peak memory in GB", memory, 4, "", at_most=True)
    if name == "Chicago-Sketch" and not elasticity:
        scheme = tcs.Scheme(plain.charges, plain.credits, plain.recommended_price)
        solve, result = timed(lambda: tcs.credit_equilibrium(net, scheme, BELIEFS))
        summary = timed(result.summary)[0]
        detail = f"{summary:.0f} s against {solve:.1f} s, at 1,024 draws"
        report(f"`summary()` in solves, {name}", summary / solve, 4, detail, at_most=True)
