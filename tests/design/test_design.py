import numpy as np
import pytest
from independent import grid_network
from scipy.optimize import minimize, minimize_scalar

import tcslib as tcs

P = tcs.Perception
THETA = 0.2557


def toy_problem(toy, beta=0.5, theta=THETA, **changes):
    return tcs.DesignProblem(toy, P(beta, theta), 660, 10, 10).replace(**changes)


def differences(solve, x, direction, h):
    up, down = solve(x + h * direction), solve(x - h * direction)
    names = "economic_benefit", "price", "link_flows"
    return [(getattr(up, name) - getattr(down, name)) / (2 * h) for name in names]


@pytest.mark.parametrize("recommended", [2, 9], ids=["binding", "slack"])
@pytest.mark.parametrize("perception", [P(0.5, THETA), P(0.5, THETA, about="time")])
def test_closed_form_sensitivities_against_finite_differences(toy, perception, recommended):
    def solve(x):
        return tcs.credit_equilibrium(toy, tcs.Scheme(x[:-1], 660, x[-1]), perception, tol=1e-10)

    x = np.append(toy.charge, recommended)
    found = tcs.sensitivities(solve(x))
    for direction in np.eye(8):
        for ours, theirs in zip(found, differences(solve, x, direction, 1e-4), strict=True):
            assert ours @ direction == pytest.approx(theirs, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("beta", [0.1, 3.0], ids=["smooth", "floored"])
def test_sampled_sensitivities_against_finite_differences(sioux, beta):
    def solve(x):
        scheme = tcs.Scheme(x[:-1], 270_000, x[-1])
        return tcs.credit_equilibrium(sioux, scheme, P(beta, THETA), 8192, tol=1e-4)

    x = np.append(sioux.free_flow_time, 2.0)
    found = tcs.sensitivities(solve(x))
    for direction in (x * np.random.default_rng(0).normal(size=77), 4 * np.eye(77)[-1]):
        benefit, price, flows = differences(solve, x, direction, 0.03)
        assert found.economic_benefit @ direction == pytest.approx(benefit, rel=0.05)
        assert found.price @ direction == pytest.approx(price, rel=0.05)
        # The solver's tolerance alone puts an error of several percent in these differences.
        assert np.linalg.norm(found.link_flows @ direction - flows) < 0.15 * np.linalg.norm(flows)


@pytest.mark.parametrize("weight", [0.2, 0.5, 0.8])
@pytest.mark.parametrize("beta", [0.1, 0.5, 1.0])
def test_toy_designs_reach_the_global_optimum(toy, beta, weight):
    design = tcs.design_scheme(toy_problem(toy, beta), weight)
    assert design.method == "gradient" and design.converged
    assert design.equilibrium.economic_benefit == pytest.approx(9738.731, abs=0.01)
    assert design.equilibrium.price_gap < 1e-3


@pytest.mark.parametrize(("gap", "share"), [(2, 0.37), (4, 0.56), (10, 0.82)])
def test_sioux_falls_designs_match_cma_es(sioux, gap, share):
    problem = tcs.DesignProblem(sioux, P(0.1, THETA), 361_100, 5, 10)
    design = tcs.design_scheme(problem, max_gap=gap)
    assert design.gain_share >= share
    assert design.equilibrium.price_gap <= gap + 1e-6
    assert design.scheme.charges.min() >= 0 and design.scheme.charges.max() <= 5


def test_designs_are_reported_from_fresh_draws_that_a_user_can_repeat():
    net = grid_network(3)
    problem = tcs.DesignProblem(net, P(0.3, THETA), 900, 5, draws=64, report_draws=512)
    design = tcs.design_scheme(problem, 0.1, "genetic", 4, population=8, generations=5)
    again = tcs.credit_equilibrium(net, design.scheme, problem.perception, 512, 4, 3e-4)
    assert design.equilibrium.economic_benefit == again.economic_benefit
    assert design.history.economic_benefit.iloc[-1] != again.economic_benefit


def test_genetic_algorithm_uses_the_papers_budget_and_objective(toy):
    design = tcs.design_scheme(toy_problem(toy), 0.4, "genetic")

    def objective(benefit, gap):
        return 0.6 * (9738.731 - benefit) / (9738.731 - 9186.466) + 0.4 * gap / 10

    best = objective(design.history.economic_benefit, design.history.price_gap)
    result = design.equilibrium
    assert (design.evaluations, len(best)) == (3000, 100)
    assert (np.diff(best) <= 1e-7).all() and best.iloc[-1] < best.iloc[0] / 2
    assert design.objective == pytest.approx(
        objective(result.economic_benefit, result.price_gap), abs=1e-5
    )
    assert design.objective == pytest.approx(best.iloc[-1], abs=1e-4)


@pytest.mark.parametrize("method", ["genetic", "gradient"])
def test_the_seed_decides_the_design(toy, method):
    first, same, other = (
        tcs.design_scheme(toy_problem(toy), 0.5, method, seed, generations=3) for seed in (1, 1, 2)
    )
    assert (first.scheme.charges == same.scheme.charges).all()
    assert first.history.equals(same.history) and not first.history.equals(other.history)


@pytest.mark.parametrize("method", ["genetic", "gradient"])
@pytest.mark.parametrize(("theta", "elasticity"), [(1, 0.01), (0, 0)])
def test_markets_that_cannot_clear_are_never_chosen(method, theta, elasticity):
    problem = toy_problem(tcs.toy_network(elasticity), theta=theta, credits=450)
    design = tcs.design_scheme(problem, 0.1, method, generations=15)
    assert design.equilibrium.credits_used <= 450 * (1 + 1e-6)
    again = tcs.credit_equilibrium(problem.network, design.scheme, problem.perception)
    assert again.converged and again.price == design.equilibrium.price
    if method == "gradient":
        assert design.gain_share > 0.99
    else:  # The winner itself cleared, and its charges did not have to be cut for the report.
        best = design.history.economic_benefit.iloc[-1]
        assert again.economic_benefit == pytest.approx(best, abs=0.01)


def test_a_noisy_price_does_not_talk_a_design_out_of_a_large_gain():
    net = tcs.Network([1, 2, 1], [2, 3, 3], [4, 4, 10], [50, 50, 100], [1], [3], [120])
    problem = tcs.DesignProblem(net, P(0.5, THETA), 290, 3.6, draws=128, report_draws=128)
    assert tcs.design_scheme(problem, max_gap=0).gain_share > 0.9


def test_the_front_is_non_dominated_and_within_its_bounds(sioux):
    problem = tcs.DesignProblem(sioux, P(0.1, THETA), 361_100, 10, 10, draws=64, report_draws=512)
    front = tcs.pareto_front(problem, [0.5, 0, 4, 8, 0.5])
    points = [(d.equilibrium.price_gap, d.gain_share) for d in front]
    assert len(front) >= 3
    for design, (gap, share) in zip(front, points, strict=True):
        assert gap <= design.max_gap + 0.02
        assert sum(g <= gap and s >= share for g, s in points) == 1


def edited(problem, objective):
    kind = type("Edited", (tcs.DesignProblem,), {"objective": objective})
    return kind(problem.network, problem.perception, problem.credits, problem.max_charge)


def test_the_gradient_method_follows_a_linear_edit_of_the_objective(toy):
    """Under this cap the market is slack, so welfare can only be bought with a gap."""
    problem = toy_problem(toy, max_charge=1, links=[1])

    def objective(self, result, weight):
        return 0.5 * result.price_gap - result.economic_benefit

    def loss(recommended):
        scheme = tcs.Scheme(np.eye(7)[0], 660, recommended)
        return objective(None, tcs.credit_equilibrium(toy, scheme, problem.perception), None)

    best = minimize_scalar(loss, bounds=(0, 10))
    design = tcs.design_scheme(edited(problem, objective).replace(links=[1]))
    assert 1 < best.x < 9 and tcs.design_scheme(problem).scheme.recommended_price < 0.1
    assert design.scheme.recommended_price == pytest.approx(best.x, rel=0.02)
    assert design.objective == pytest.approx(best.fun, abs=1e-3)


@pytest.mark.parametrize(
    ("objective", "why"),
    [
        (lambda self, result, weight: result.total_travel_time, "reads result.total_travel_time"),
        (lambda self, result, weight: result.price_gap**2 - result.economic_benefit, "not linear"),
        (lambda self, result, weight: result.price_gap, "does not reward benefit"),
    ],
)
def test_an_objective_that_only_the_genetic_algorithm_can_follow(toy, objective, why):
    problem = edited(toy_problem(toy), objective)
    for aim in ({"weight": 0.5}, {"max_gap": 0}):
        with pytest.raises(tcs.InputError, match=f'{why}.*method="genetic"'):
            tcs.design_scheme(problem, **aim)


def test_the_genetic_algorithm_follows_any_edit_of_the_objective(toy):
    problem = edited(toy_problem(toy), lambda self, result, weight: abs(result.total_demand - 85))
    design = tcs.design_scheme(problem, method="genetic", generations=10)
    assert design.equilibrium.total_demand == pytest.approx(85, abs=0.1)


def test_without_progress_no_bar_is_shown_at_any_depth(toy, monkeypatch):
    from tcslib.display import progress

    hidden = []

    def objective(self, result, weight):
        hidden.append(not progress.progress_wanted())
        return -result.economic_benefit

    monkeypatch.delenv("TCSLIB_PROGRESS", raising=False)
    tcs.design_scheme(edited(toy_problem(toy), objective), progress=False)
    assert hidden and all(hidden)


def test_stopping_early_is_reported(sioux):
    problem = tcs.DesignProblem(sioux, P(0.1, THETA), 361_100, 5, draws=32, report_draws=32)
    with pytest.warns(tcs.ConvergenceWarning, match="max_steps"):
        assert not tcs.design_scheme(problem, 0, max_steps=1).converged


def test_an_area_of_every_link_is_the_base_problem(toy):
    whole, area = (tcs.design_scheme(toy_problem(toy, links=x)) for x in (None, range(1, 8)))
    assert (whole.scheme.charges == area.scheme.charges).all()


def test_an_area_design_agrees_with_a_derivative_free_search(toy):
    problem = toy_problem(toy, links=[1, 3])
    design = tcs.design_scheme(problem, max_gap=10)

    def loss(x):
        scheme = tcs.Scheme([x[0], 0, x[1], 0, 0, 0, 0], 660, x[2])
        return -tcs.credit_equilibrium(toy, scheme, problem.perception).economic_benefit

    found = minimize(loss, [1, 1, 5], method="Nelder-Mead", bounds=[(0, 10), (0, 10), (1e-5, 10)])
    assert np.flatnonzero(design.scheme.charges).tolist() == [0, 2]
    assert design.equilibrium.economic_benefit == pytest.approx(-found.fun, abs=0.005)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: tcs.design_scheme(p, 1.5), "weight"),
        (lambda p: tcs.design_scheme(p, method="cma"), "method"),
        (lambda p: tcs.design_scheme(p, method="genetic", max_gap=1), "gradient"),
        (lambda p: tcs.pareto_front(p, []), "max_gaps"),
        (lambda p: p.replace(links=[0, 1]), r"lacks: \[0\]"),
        (lambda p: p.replace(links=[]), "empty"),
        (lambda p: p.replace(max_charge=-1), "max_charge"),
        (lambda p: p.replace(tariffs={"km": None}), "km.*length"),
        (lambda p: p.replace(tariffs={"km": [1, 2]}), "km.*7 numbers"),
        (lambda p: p.replace(tariffs={"km": np.eye(7)[1]}, links=[1]), "km.*zero"),
        (lambda p: p.replace(tariffs=[1] * 7), "tariffs must map"),
        (lambda p: tcs.cordon(p.network, [9]), r"lacks: \[9\]"),
        (lambda p: tcs.cordon(p.network, [1]), "no link is entering"),
        (lambda p: tcs.cordon(p.network, polygon=[(0, 0), (1, 1)]), "three or more"),
    ],
)
def test_bad_arguments_are_named(toy, call, words):
    with pytest.raises(tcs.TcsError, match=words):
        call(toy_problem(toy))
