"""Small, slow and plain calculations that share no code with tcslib's solvers."""

import numpy as np
from scipy import optimize, stats

import tcslib as tcs
from benchmarks.audit import routes_by_pair as routes_by_pair

# The toy network's four paths, by link.
TOY_PATHS = np.array(
    [[1, 0, 0, 0, 0, 0, 0], [0, 1, 0, 0, 1, 1, 0], [0, 0, 1, 0, 0, 0, 0], [0, 0, 0, 1, 1, 0, 1]]
)
TOY_DEMAND = np.array([60.0, 50.0])


def bpr(net, flow):
    return net.free_flow_time * (1 + net.b * (flow / net.capacity) ** net.power) + net.fixed_cost


def toy_loading(mean, spread, demand=TOY_DEMAND):
    """Path flows, with the expected least cost found by quadrature."""
    grid = np.linspace(-9, 9, 36001)
    weight = stats.norm.pdf(grid) * (grid[1] - grid[0])
    flows = []
    for pair, (a, b) in enumerate([TOY_PATHS[:2], TOY_PATHS[2:]]):
        lead, deviation = (b - a) @ mean, np.linalg.norm((a - b) * spread)
        least = a @ mean + weight @ np.minimum(lead + deviation * grid, 0)
        share = stats.norm.cdf(lead / deviation)
        flows += list(demand[pair] * np.exp(-0.01 * least) * np.array([share, 1 - share]))
    return np.array(flows)


def toy_market(load, classes=1, credits=660):
    """Path flows [class, 4] and the price, for ``load(times, price)`` and a binding market."""
    toy = tcs.toy_network()

    def equations(x):
        flow = x[:-1].reshape(classes, 4).sum(axis=0) @ TOY_PATHS
        miss = np.ravel(load(bpr(toy, flow), x[-1])) - x[:-1]
        return np.append(miss, (flow @ toy.charge - credits) / 10)

    found = optimize.root(equations, [22.0 / classes] * 4 * classes + [1.0], options={"eps": 1e-7})
    assert np.abs(found.fun).max() < 1e-2
    return found.x[:-1].reshape(classes, 4), found.x[-1]


def enumerated_loading(net, routes, costs):
    """Link flows and trips when each row of `costs` [draw, link] picks its cheapest route."""
    flow, trips = np.zeros(net.n_links), []
    for demand, incidence in zip(net.demand, routes, strict=True):
        by_route = costs @ incidence.T
        trips.append(demand * min(np.exp(-net.elasticity * by_route.min(axis=1).mean()), 1))
        flow += trips[-1] * incidence[by_route.argmin(axis=1)].mean(axis=0)
    return flow, np.array(trips)


def grid_network(seed, elasticity=0.02, **changes):
    """A congested 2 × 3 grid of two-way streets, with a parallel link and a self-loop."""
    rng = np.random.default_rng(seed)
    streets = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]
    tail, head = np.array([*streets, *((b, a) for a, b in streets), (0, 1), (4, 4)]).T
    fields = {
        "free_flow_time": rng.uniform(1, 6, len(tail)),
        "capacity": rng.uniform(20, 60, len(tail)),
        "origin": [0, 0, 5, 3, 2],
        "destination": [5, 2, 0, 2, 3],
        "demand": rng.uniform(20, 70, 5),
        "elasticity": elasticity,
    }
    return tcs.Network(tail, head, **fields | changes)


def by_draw(noise):
    return noise.transpose(0, 2, 1).reshape(-1, noise.shape[1]).astype(float)
