"""Newton's method for the closed form, against simplicial decomposition.

The two solvers share the delay and demand functions, and no other part of a loading.
`test_reference_values.py` and `test_probit.py` hold the toy network to values from outside tcslib.
"""

import subprocess
import sys

import numpy as np
import pytest

import tcslib as tcs
from tcslib.solvers import market
from tcslib.solvers.model import choose_model
from tcslib.solvers.probit import decomposition, newton

README_EXAMPLE = """
import gc
from numba.core.dispatcher import Dispatcher
import tcslib as tcs

net = tcs.toy_network()
scheme = tcs.Scheme(charges=net.charge, credits=660, recommended_price=1.0)
result = tcs.credit_equilibrium(net, scheme, tcs.Perception(beta=0.5))
print(result.price, result.economic_benefit, result.converged)

kernels = [thing for thing in gc.get_objects() if isinstance(thing, Dispatcher)]
compiled = [kernel for kernel in kernels if kernel.signatures]
assert kernels and not compiled, compiled
"""


def network_named(name):
    toy = tcs.toy_network()
    interactions = np.zeros((7, 7))
    interactions[0, 4] = 0.3
    interactions[4, 2] = 0.5
    changes = {
        "toy": {},
        "fixed demand": {"elasticity": 0},
        "jammed": {"capacity": toy.capacity / 5},
        "no congestion": {"b": 0},
        "interactions": {"interactions": interactions},
    }
    return toy.replace(**changes[name])


def random_scheme(rng):
    is_charged = rng.random(7) < 0.8
    return tcs.Scheme(
        charges=rng.uniform(0, 10, 7) * is_charged,
        credits=rng.choice([200, 660, 2000]),
        recommended_price=rng.choice([0, 0.001, 1, 1, 1, 10]) * rng.uniform(0.5, 2),
    )


def random_travellers(rng):
    def perception():
        return tcs.Perception(
            beta=rng.choice([1e-12, 1e-4, 0.1, 1, 10]),
            anchoring=rng.choice([0, 0.25, 0.9, 1]),
            about=rng.choice(["price", "price", "time"]),
        )

    if rng.random() < 0.7:
        return perception()
    return [
        tcs.TravellerClass(perception(), share=0.3, value_of_time=2),
        tcs.TravellerClass(perception(), share=0.7),
    ]


def equilibrium_or_none(network, scheme, travellers):
    try:
        return tcs.credit_equilibrium(network, scheme, travellers)
    except tcs.InfeasibleMarketError:
        return None


@pytest.fixture
def fallbacks(monkeypatch):
    """A list that grows by one whenever simplicial decomposition is run."""
    calls = []
    solve = decomposition.solve

    def counted(*arguments, **options):
        calls.append(arguments)
        return solve(*arguments, **options)

    monkeypatch.setattr(decomposition, "solve", counted)
    return calls


@pytest.mark.parametrize("name", ["toy", "fixed demand", "jammed", "no congestion", "interactions"])
def test_random_schemes_have_the_same_equilibrium_by_either_solver(monkeypatch, fallbacks, name):
    network = network_named(name)
    rng = np.random.default_rng(0)
    seen = set()
    for _ in range(60):
        scheme = random_scheme(rng)
        travellers = random_travellers(rng)
        fallbacks.clear()
        found = equilibrium_or_none(network, scheme, travellers)
        if fallbacks:
            seen.add("left to decomposition")
            continue
        with monkeypatch.context() as patch:
            patch.setattr(newton, "suits", lambda network, classes: False)
            expected = equilibrium_or_none(network, scheme, travellers)

        assert (found is None) == (expected is None)
        if found is None:
            seen.add("infeasible")
            continue
        seen.add("binding" if found.price > 0 else "slack")
        assert found.converged and expected.converged
        assert found.price == pytest.approx(expected.price, rel=1e-5, abs=1e-6)
        np.testing.assert_allclose(found.link_flows, expected.link_flows, atol=1e-4, rtol=0)
        np.testing.assert_allclose(found.class_trips, expected.class_trips, atol=1e-4, rtol=0)
        assert found.traded_credits == pytest.approx(expected.traded_credits, abs=1e-3)
    assert seen == {"binding", "slack", "infeasible", "left to decomposition"}


@pytest.mark.parametrize("clears", [True, False])
def test_a_scheme_gets_the_same_bits_alone_as_among_others(toy, clears):
    model = choose_model(toy, tcs.Perception(0.5, anchoring=0.25), draws=None, seed=(0,))
    rng = np.random.default_rng(1)
    schemes = [random_scheme(rng) for _ in range(30)]

    def solve(schemes):
        count = len(schemes)
        return market.solve_together(model, schemes, [0.5] * count, [None] * count, clears)

    together = solve(schemes)
    assert 15 < sum(solution is not None for solution in together) < 30
    for scheme, among_others in zip(schemes, together, strict=True):
        [alone] = solve([scheme])
        assert (alone is None) == (among_others is None)
        if alone is not None:
            assert alone.history == among_others.history
            assert np.array_equal(alone.flows, among_others.flows)


def test_a_solve_that_newtons_method_gives_up_is_finished_by_decomposition(
    toy, monkeypatch, fallbacks
):
    monkeypatch.setattr(newton, "_MOST_LOADINGS", 3)
    result = tcs.credit_equilibrium(toy, tcs.Scheme(toy.charge, 660), tcs.Perception(0.5))
    assert len(fallbacks) == 1 and result.converged
    assert result.price == pytest.approx(1.29202, abs=1e-5)  # as in test_reference_values.py


@pytest.mark.parametrize("elasticity, anchoring", [(0.01, 0.25), (0.01, 1), (0, 0.25)])
def test_solving_a_generation_at_once_does_not_change_the_genetic_algorithm(
    monkeypatch, elasticity, anchoring
):
    network = tcs.toy_network(elasticity)
    problem = tcs.DesignProblem(network, tcs.Perception(0.5, anchoring), 660, max_charge=10)
    at_once = tcs.design_scheme(problem, method="genetic", generations=4)
    monkeypatch.setattr(newton, "suits", lambda network, classes: False)
    one_by_one = tcs.design_scheme(problem, method="genetic", generations=4)

    assert np.array_equal(at_once.scheme.charges, one_by_one.scheme.charges)
    assert at_once.evaluations == one_by_one.evaluations == 120
    assert at_once.loadings < one_by_one.loadings


def test_the_readmes_example_runs_no_compiled_code():
    done = subprocess.run([sys.executable, "-c", README_EXAMPLE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
