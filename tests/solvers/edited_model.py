"""Run by test_changing_the_model.py, in a copy of tcslib with the manual's two edits made.

The toy network then has conical delay and linear demand. Every expected value comes from scipy's
root-finder or optimiser, on the formulas as they are written out again here.
"""

import sys
from unittest import mock

import numpy as np
from scipy import integrate, optimize, stats

import tcslib as tcs
from tcslib.solvers.probit import newton
from tcslib.study.paid import paid_equilibrium

PATHS = np.array(
    [[1, 0, 0, 0, 0, 0, 0], [0, 1, 0, 0, 1, 1, 0], [0, 0, 1, 0, 0, 0, 0], [0, 0, 0, 1, 1, 0, 1]]
)
NET = tcs.toy_network().replace(b=1.0)
SCHEME = tcs.Scheme(NET.charge, credits=560, recommended_price=1.0)
BETA = 0.5


def times(flows):
    ratio = flows / NET.capacity
    return NET.free_flow_time * (2 + np.hypot(4 * (1 - ratio), 7 / 6) - 4 * (1 - ratio) - 7 / 6)


def benefit(paths):
    trips, flows = paths.reshape(2, 2).sum(axis=1), paths @ PATHS
    return (100 * trips * (1 - trips / NET.demand / 2)).sum() - flows @ times(flows)


def wardrop(paths, tolls):
    worth = 100 * (1 - paths.reshape(2, 2).sum(axis=1) / NET.demand)
    return PATHS @ (times(paths @ PATHS) + tolls) - np.repeat(worth, 2)


def probit(paths, scheme, price):
    """The loading at the times of `paths`, less `paths`."""
    costs = (PATHS @ (times(paths @ PATHS) + price * scheme.charges)).reshape(2, 2)
    variances = BETA * scheme.recommended_price * scheme.charges**2
    deviation = np.sqrt(abs(PATHS[::2] - PATHS[1::2]) @ variances)
    lead = (costs[:, 1] - costs[:, 0]) / deviation
    share = stats.norm.cdf(lead)
    least = share * costs[:, 0] + (1 - share) * costs[:, 1] - deviation * stats.norm.pdf(lead)
    trips = NET.demand * (1 - 0.01 * least)
    return np.column_stack([trips * share, trips * (1 - share)]).ravel() - paths


def root(equations, start):
    found = optimize.root(equations, start, tol=1e-12)
    assert abs(found.fun).max() < 1e-8
    return found.x


def market(miss, scheme):
    """Path flows and price at which ``miss(paths, price)`` is zero and the market clears."""

    def equations(x):
        return np.append(miss(x[:4], x[4]), x[:4] @ PATHS @ scheme.charges - scheme.credits)

    found = root(equations, [22, 22, 18, 18, 1])
    return found[:4], found[4]


def probit_market(scheme):
    return market(lambda paths, price: probit(paths, scheme, price), scheme)


def agrees(result, paths, price=0.0, within=1e-3):
    assert result.converged
    np.testing.assert_allclose(result.link_flows[:4], paths, atol=within, rtol=0)
    np.testing.assert_allclose(result.price, price, atol=within, rtol=0)
    np.testing.assert_allclose(result.economic_benefit, benefit(paths), atol=20 * within, rtol=0)


# The deterministic solver.
no_scheme = tcs.user_equilibrium(NET)
agrees(no_scheme, root(lambda paths: wardrop(paths, 0), [25, 25, 20, 20]))
flows = no_scheme.link_flows
areas = integrate.quad_vec(lambda share: flows * times(share * flows), 0, 1)[0]
np.testing.assert_allclose(no_scheme.beckmann_objective, areas.sum())
optimum = optimize.minimize(lambda paths: -benefit(paths), [20] * 4, jac="3-point", tol=1e-9).x
agrees(tcs.system_optimum(NET), optimum)
exact = market(lambda paths, price: wardrop(paths, price * SCHEME.charges), SCHEME)
agrees(tcs.credit_equilibrium(NET, SCHEME, tcs.Perception(0)), *exact)

# A start that prices everybody out must not keep them out.
agrees(tcs.credit_equilibrium(NET, SCHEME, tcs.Perception(0), start_price=500), *exact)

# Simplicial decomposition, which the closed form falls back on.
with mock.patch.object(newton, "suits", return_value=False):
    agrees(tcs.credit_equilibrium(NET, SCHEME, tcs.Perception(BETA)), *probit_market(SCHEME))

# Newton's method, and the derivatives of its result.
result = tcs.credit_equilibrium(NET, SCHEME, tcs.Perception(BETA))
agrees(result, *probit_market(SCHEME))
nudge = 1e-4 * np.eye(7)[0]
above, below = (probit_market(SCHEME.replace(charges=NET.charge + x)) for x in (nudge, -nudge))
found = tcs.sensitivities(result)
slope = (benefit(above[0]) - benefit(below[0])) / 2e-4
np.testing.assert_allclose(found.economic_benefit[0], slope, rtol=1e-3)
np.testing.assert_allclose(found.price[0], (above[1] - below[1]) / 2e-4, rtol=1e-3)

# The reading with no fitted parameter: trips follow the mean cost that is paid.
paid = paid_equilibrium(NET, SCHEME, BETA)
paths = paid.link_flows[:4]
spent = (paths * (PATHS @ (times(paid.link_flows) + paid.price * NET.charge))).reshape(2, 2)
trips = paths.reshape(2, 2).sum(axis=1)
np.testing.assert_allclose(trips, NET.demand * (1 - 0.01 * spent.sum(axis=1) / trips), rtol=1e-5)

# A design reaches the optimum, and its scheme's equilibrium is the root-finder's.
problem = tcs.DesignProblem(NET, tcs.Perception(BETA), credits=300, max_charge=10)
design = tcs.design_scheme(problem, weight=0.0)
assert design.converged and design.equilibrium.price > 0
agrees(design.equilibrium, *probit_market(design.scheme))
possible_gain = benefit(optimum) - no_scheme.economic_benefit
assert benefit(optimum) - design.equilibrium.economic_benefit < 0.01 * possible_gain

if "--sampled" in sys.argv:  # This needs the compiler.
    sampled = tcs.credit_equilibrium(NET, SCHEME, tcs.Perception(BETA), draws=8192)
    agrees(sampled, *probit_market(SCHEME), within=0.1)

print(tcs.__file__)
