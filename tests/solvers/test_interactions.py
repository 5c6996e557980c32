import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from independent import TOY_DEMAND, TOY_PATHS, toy_loading
from scipy import optimize, sparse

import tcslib as tcs
from benchmarks import audit

W = np.zeros((7, 7))
W[1, 3], W[0, 4], W[2, 0], W[5, 6] = 0.6, 0.3, 0.2, 0.4


@pytest.fixture(scope="module")
def net(toy):
    return toy.replace(interactions=W)


def benefit(net, paths):
    flow, trips = paths @ TOY_PATHS, paths.reshape(2, 2).sum(axis=1)
    return trips @ (1 - np.log(trips / TOY_DEMAND)) / 0.01 - flow @ audit.times(net, flow)


def root(equations, start):
    found = optimize.root(equations, start, options={"eps": 1e-7})
    assert abs(found.fun).max() < 1e-5
    return found.x


def test_the_user_equilibrium_against_a_root_finder(net, toy):
    def wardrop(paths):
        willing = -np.log(paths.reshape(2, 2).sum(axis=1) / TOY_DEMAND) / 0.01
        return TOY_PATHS @ audit.times(net, paths @ TOY_PATHS) - np.repeat(willing, 2)

    result, paths = tcs.user_equilibrium(net), root(wardrop, [30, 20, 30, 15])
    assert result.converged and result.link_flows[:4] == pytest.approx(paths, abs=1e-4)
    assert result.economic_benefit == pytest.approx(benefit(net, paths))
    assert abs(result.link_flows - tcs.user_equilibrium(toy).link_flows).max() > 1


def test_the_optimum_and_its_tolls_against_scipy(net):
    found = optimize.minimize(
        lambda x: -benefit(net, x), [25.0] * 4, bounds=[(1, 60)] * 4, tol=1e-14
    )
    best, tolls = tcs.system_optimum(net), tcs.marginal_cost_tolls(net)
    assert best.converged and best.link_flows[:4] == pytest.approx(found.x, abs=1e-2)
    result = tcs.credit_equilibrium(
        net, tcs.Scheme(tolls, tolls @ best.link_flows), tcs.Perception(0)
    )
    assert result.price == pytest.approx(1) and result.link_flows == pytest.approx(best.link_flows)


@pytest.mark.parametrize(
    ("options", "close"),
    [({}, 1e-4), ({"draws": 8192}, 0.05), ({"method": "paper", "tol": 1e-4}, 0.02)],
)
def test_the_credit_equilibrium_against_a_root_finder(net, options, close):
    def equations(x):
        flow = x[:4] @ TOY_PATHS
        loaded = toy_loading(audit.times(net, flow) + x[4] * net.charge, 0.5**0.5 * net.charge)
        return np.append(loaded - x[:4], (flow @ net.charge - 660) / 10)

    result = tcs.credit_equilibrium(
        net, tcs.Scheme(net.charge, 660), tcs.Perception(0.5), **options
    )
    assert result.converged
    assert [*result.link_flows[:4], result.price] == pytest.approx(
        root(equations, [22.0] * 4 + [1]), abs=close
    )


@pytest.mark.filterwarnings("ignore::tcslib.ModelWarning")
@given(st.integers(0, 10**6))
def test_random_interactions_meet_the_definition(seed):
    case, rng = audit.random_case(seed), np.random.default_rng(seed)
    size = case.network.n_links
    weights = np.zeros((size, size))
    weights[range(size), rng.integers(size, size=size)] = rng.uniform(0, 0.6, size)
    classes = [kind for kind in case.classes if kind.perception.anchoring < 1]
    if len(classes) == len(case.classes) and audit.could_clear(case):
        case = case._replace(network=case.network.replace(interactions=weights))
        result = tcs.credit_equilibrium(*case)
        assert result.converged and audit.fault(case, result) == ""


def test_oncoming_traffic_on_sioux_falls(sioux):
    oncoming = (sioux.tail[:, None] == sioux.head) & (sioux.head[:, None] == sioux.tail)
    net = sioux.replace(interactions=sparse.csr_array(0.5 * oncoming))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        none, best = tcs.user_equilibrium(net), tcs.system_optimum(net)
        some = tcs.credit_equilibrium(
            net, tcs.Scheme(net.free_flow_time, 220_000), tcs.Perception(0.1), 64
        )
    assert best.economic_benefit > max(none.economic_benefit, some.economic_benefit)


def test_strong_interactions_are_announced(toy):
    with pytest.warns(tcs.ModelWarning, match="link 2 sum to 1.2.*unique"):
        tcs.user_equilibrium(toy.replace(interactions=2 * W))


def test_there_is_no_potential(net):
    with pytest.raises(tcs.InputError, match="interactions"):
        _ = tcs.user_equilibrium(net).beckmann_objective


def test_interactions_are_checked_and_follow_their_labels(toy):
    labelled = toy.replace(interactions=pd.DataFrame({4: {2: 0.6}}))
    assert (labelled.interactions.toarray() == np.where(W == 0.6, W, 0)).all()
    assert toy.replace(interactions=0 * W).interactions is None
    for bad, words in [
        (W[:6], r"\(7, 7\)"),
        (-W, "link 1 and link 5"),
        (pd.DataFrame({9: {2: 1}}), "link 9"),
    ]:
        with pytest.raises(tcs.InputError, match=words):
            toy.replace(interactions=bad)
