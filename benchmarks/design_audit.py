"""Random small designs, each judged from outside the optimiser.

A design is held to a fresh equilibrium of its own scheme, to its problem's bounds, and to the
rivals of `design_rivals`. The judge trusts the public equilibrium solvers, which `audit` checks.
To see why one seed is listed, run it alone::

    ./reproduce.sh benchmark design-audit --cases 1 --first-seed 17
"""

import re
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize

import tcslib as tcs

from .audit import routes_by_pair
from .design_cases import Case, random_case
from .design_rivals import SEARCH, keeps_gap, price_is_ignored, rate_weights, rivals, score
from .rows import report

DEFAULT_CASES = 1000

# Each kind of fault, and how the table describes it.
KINDS = {
    "error": "that raise an error",
    "unconfirmed": "that a fresh equilibrium does not confirm",
    "bounds": "that break a bound",
    "plainly beaten": "beaten by no scheme, marginal-cost tolls or a scan",
    "beaten": "beaten by any rival",
    "share": "with a gain share above 1, their own or a rival's",
    "idle charge": "with a charge that moves nobody",
    "unconverged": "that did not converge",
}
# A local search may lose to another now and then. No other fault is allowed.
_ALLOWED_SHARE = {"beaten": 0.01}

# A rival wins if it leads by this share of the possible gain.
_CLEAR_LEAD = 0.05
# A possible gain below this share of the travel time is too small for that lead to mean anything.
_NEGLIGIBLE_GAIN = 1e-4
# Standard errors come from eight replicates, so their ratios have the long tails of Student's t.
# A disagreement needs more of them than a lead does, which has `_CLEAR_LEAD` to pass as well.
_ERRORS_TO_DISAGREE = 5
_ERRORS_TO_LEAD = 2
# Two solves agree to this share at best, however small their `tol`. In a market that hardly
# responds to it, a price is less exact than that.
_FINEST_SHARE = 1e-5
_FINEST_PRICE_SHARE = 1e-3
# A charge moves nobody if no flow changes by this share of the trips when it is lifted.
_NOBODY = 1e-7
_ANY_PRICE_CLEARS = re.compile(r"(any|every) price|not determined", re.IGNORECASE)


class Verdict(NamedTuple):
    """What the judge found in one design."""

    faults: dict[str, str]  # what is wrong, by kind
    contested: bool  # whether there was enough to gain for rivals to be tried


def judge(case: Case, design: tcs.Design) -> Verdict:
    """Every fault of `design` as an answer to `case`."""
    problem = case.problem
    contested = problem.possible_gain > _NEGLIGIBLE_GAIN * problem.before.total_travel_time
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        others = rivals(case, design) if contested else {}
        plain = {name: result for name, result in others.items() if name != SEARCH}
        faults = {
            "unconfirmed": _market_fault(design.equilibrium) or _disagreement(design),
            "bounds": _broken_bound(case, design),
            "plainly beaten": _defeat(case, design, plain),
            "beaten": _defeat(case, design, others),
            "share": _share_above_one(problem, {"the design": design.equilibrium} | others),
            "idle charge": _idle_charge(design),
            "unconverged": "" if design.converged else "the design says so",
        }
    return Verdict({kind: text for kind, text in faults.items() if text}, contested)


def outcome(seed: int) -> Verdict:
    """Design the random case with this `seed`, and judge it."""
    case = random_case(seed)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            design = case.design()
    except Exception as error:  # Every case has an answer, since charging nothing is allowed.
        return Verdict({"error": repr(error)}, contested=False)
    return judge(case, design)


def audit(cases: int = DEFAULT_CASES, first_seed: int = 0, workers: int | None = None) -> None:
    """Print a row for each kind of fault, with the seeds that show it."""
    seeds = range(first_seed, first_seed + cases)
    jobs = [{"seed": seed} for seed in seeds]
    verdicts = tcs.run_all(outcome, jobs, workers=workers, progress="Designs")
    contested = sum(verdict.contested for verdict in verdicts)
    for kind, description in KINDS.items():
        found = {
            seed: verdict.faults[kind]
            for seed, verdict in zip(seeds, verdicts, strict=True)
            if kind in verdict.faults
        }
        details = [f"seeds {', '.join(map(str, found))}"] if found else []
        if cases == 1:
            details = list(found.values())
        if kind == "beaten":
            details.append(f"{contested:,} had enough to gain for rivals to be tried")
        report(
            f"Designs of {cases:,} {description}",
            len(found),
            target=_ALLOWED_SHARE.get(kind, 0) * cases,
            detail="; ".join(details),
            at_most=True,
        )


# Each check below returns what is wrong, or an empty string.


def _market_fault(result: tcs.Equilibrium) -> str:
    """(5) and (6): no more credits are used than issued, and all of them if they have a price."""
    assert result.scheme is not None
    excess = result.credits_used / result.scheme.credits - 1
    allowed = max(result.tol, _FINEST_SHARE)
    if excess > allowed:
        return f"{excess:.2%} more credits are used than issued"
    if result.price > 0 and excess < -allowed:
        return f"a price of {result.price:.3g}, with {-excess:.2%} of the credits unused"
    return ""


def _disagreement(design: tcs.Design) -> str:
    """How the design's price or benefit differs from that of its scheme, solved from cold."""
    problem = design.problem
    reported = design.equilibrium
    # Where nobody heeds the price, a market that clears on some draws cannot clear on others.
    seed = design.seed if price_is_ignored(problem) else design.seed + 1
    try:
        fresh = tcs.credit_equilibrium(
            problem.network, design.scheme, problem.perception, draws=reported.draws, seed=seed
        )
    except tcs.InfeasibleMarketError:
        return "a fresh solve finds that no price clears the market"
    if not fresh.converged:
        return "a fresh solve does not converge"

    tol = max(fresh.tol, reported.tol, _FINEST_SHARE)
    higher_price = max(fresh.price, reported.price)
    allowed = {
        "economic_benefit": tol * problem.before.total_travel_time,
        "price": max(10 * tol, _FINEST_PRICE_SHARE) * higher_price + problem.min_price,
    }
    if _ANY_PRICE_CLEARS.search(" ".join(design.notes)) and _clears_at(design, fresh.price):
        del allowed["price"]
    for name, tolerance in allowed.items():
        ours = getattr(reported, name)
        theirs = getattr(fresh, name)
        if abs(ours - theirs) <= tolerance:
            continue
        error = np.hypot(reported.standard_error[name], fresh.standard_error[name])
        if not abs(ours - theirs) <= tolerance + _ERRORS_TO_DISAGREE * error:
            return f"{name} is {ours:.6g}, and {theirs:.6g} when solved afresh"
    return ""


def _clears_at(design: tcs.Design, price: float) -> bool:
    """Whether this other `price` leaves the design's market as it is."""
    result = _held_at(design, design.scheme, price)
    excess = result.credits_used / design.scheme.credits - 1
    return abs(excess) <= max(result.tol, _FINEST_SHARE)


def _broken_bound(case: Case, design: tcs.Design) -> str:
    problem = case.problem
    scheme = design.scheme
    highest = scheme.charges.max()
    if highest > (problem.max_charge or np.inf) * (1 + _FINEST_SHARE):
        return f"a charge of {highest:.3g} is above the cap"
    if optimize.nnls(rate_weights(problem), scheme.charges)[1] > _FINEST_SHARE * highest:
        return "the charges do not follow from the tariffs and the links that may be charged"
    if not 0 < scheme.recommended_price <= problem.max_price:
        return f"a recommended price of {scheme.recommended_price:.3g}"
    if problem.credits not in (None, scheme.credits):
        return f"{scheme.credits:.6g} credits are issued"
    if not keeps_gap(case, design.equilibrium):
        return f"a gap of {design.equilibrium.price_gap:.3g}, against {case.max_gap:.3g}"
    return ""


def _defeat(case: Case, design: tcs.Design, others: dict[str, tcs.Equilibrium]) -> str:
    """The best of `others`, if it leads the design clearly and by more than sampling explains."""
    if not others:
        return ""
    problem = case.problem
    aim = partial(score, case)
    name, rival = max(others.items(), key=lambda item: aim(item[1]))
    # A possible gain that is wrongly small is another fault, and must not magnify the lead.
    rival_gain = rival.economic_benefit - problem.benchmarks.user_equilibrium
    possible_gain = max(problem.possible_gain, rival_gain)
    lead = (aim(rival) - aim(design.equilibrium)) / possible_gain
    if lead <= _CLEAR_LEAD:
        return ""
    error = np.hypot(rival.error_of(aim), design.equilibrium.error_of(aim)) / possible_gain
    if lead <= _CLEAR_LEAD + _ERRORS_TO_LEAD * error:
        return ""
    assert rival.scheme is not None
    return (
        f"{name} leads by {lead:.2f} of the possible gain, with charges "
        f"{', '.join(f'{charge:.6g}' for charge in rival.scheme.charges)}, "
        f"{rival.scheme.credits:.6g} credits, a recommended price of "
        f"{rival.scheme.recommended_price:.6g} and a price of {rival.price:.6g}"
    )


def _share_above_one(problem: tcs.DesignProblem, results: dict[str, tcs.Equilibrium]) -> str:
    """Sampled flows are feasible too, so sampling error is no excuse here."""
    rounding = _FINEST_SHARE * problem.before.total_travel_time / problem.possible_gain
    for name, result in results.items():
        if problem.gain_share(result) > 1 + rounding:
            return f"{name} has a gain share of {problem.gain_share(result):.4g}"
    return ""


def _idle_charge(design: tcs.Design) -> str:
    """With fixed demand and an open K, a rate that can be lifted without changing any flow."""
    problem = design.problem
    network = problem.network
    scheme = design.scheme
    if network.elasticity > 0 or problem.credits is not None:
        return ""
    price = design.equilibrium.price
    flows = _held_at(design, scheme, price).link_flows
    pairs = routes_by_pair(network)
    weights = rate_weights(problem)
    for part in (weights * optimize.nnls(weights, scheme.charges)[0]).T:  # Each rate's charges.
        if part.max() <= 1e-12 * scheme.charges.max():  # Zero, but for the fit's rounding.
            continue
        links = network.link_id[part > 0].tolist()
        # Sampled flows are too rough for the second test, so the routes are looked at first.
        if all(np.ptp(routes[:, part > 0], axis=0).max() == 0 for routes in pairs):
            return f"no trip has a choice about links {links}, which are charged {part.max():.3g}"
        lifted = scheme.replace(charges=np.maximum(scheme.charges - part, 0))
        moved = abs(_held_at(design, lifted, price).link_flows - flows).max()
        if moved < _NOBODY * network.demand.sum():
            return f"lifting the charge of {part.max():.3g} on links {links} changes no flow"
    return ""


def _held_at(design: tcs.Design, scheme: tcs.Scheme, price: float) -> tcs.Equilibrium:
    """The flows under `scheme` at a fixed `price`, on the design's draws."""
    problem = design.problem
    draws = design.equilibrium.draws
    return tcs.equilibrium_at_price(
        problem.network, scheme, problem.perception, price, draws=draws, seed=design.seed
    )
