"""Each extension reduces to the base model, and agrees with an independent calculation."""

import numpy as np
import pytest
from independent import TOY_DEMAND, TOY_PATHS, grid_network, toy_loading, toy_market
from scipy import optimize, stats

import tcslib as tcs
from tcslib.model.beliefs import standard_quantile

P, Class = tcs.Perception, tcs.TravellerClass


@pytest.fixture
def scheme(toy):
    return tcs.Scheme(toy.charge, 660, 2)


# Other beliefs


def test_scipys_normal_is_the_base_model(toy, scheme):
    base, same = (
        tcs.credit_equilibrium(toy, scheme, P(0.5, distribution=d), 256)
        for d in (None, stats.norm(3, 7))
    )
    assert same.link_flows == pytest.approx(base.link_flows, rel=1e-6)


def test_one_belief_per_traveller_is_the_base_model_with_one_charged_link(toy):
    scheme = tcs.Scheme([9, 0, 0, 0, 0, 0, 0], 150)
    shared = tcs.credit_equilibrium(toy, scheme, P(0.5, per="traveller"), 8192)
    assert shared.price == pytest.approx(
        tcs.credit_equilibrium(toy, scheme, P(0.5)).price, abs=2e-3
    )


@pytest.mark.parametrize(
    "family", [stats.lognorm, stats.gamma, stats.weibull_min, stats.uniform, stats.t(6)]
)
def test_beliefs_have_the_stated_mean_and_variance(family):
    beliefs = 1.3 + standard_quantile(family, 1.3, 1.0)((np.arange(200_000) + 0.5) / 200_000)
    assert (beliefs.mean(), beliefs.std()) == pytest.approx((1.3, 1.0), rel=5e-3)
    assert (beliefs.min() >= 0) == (family in (stats.lognorm, stats.gamma, stats.weibull_min))


@pytest.mark.parametrize("per", ["link", "traveller"])
def test_log_normal_beliefs_against_plain_simulation(toy, scheme, per):
    sobol = stats.qmc.Sobol(7 if per == "link" else 1, rng=1).random(2**15)
    normal = stats.norm.ppf(sobol)

    def load(times, price):
        mean = 0.25 * 2 + 0.75 * price
        shape = np.log(1 + 0.5 * 2 / mean**2)
        beliefs = mean * np.exp(shape**0.5 * normal - shape / 2)
        costs = ((times + beliefs * toy.charge) @ TOY_PATHS.T).reshape(-1, 2, 2)
        trips = TOY_DEMAND * np.exp(-0.01 * costs.min(axis=2).mean(axis=0))
        # A step softened over a hundredth of a minute, so that scipy can differentiate.
        first = (0.5 + 0.5 * np.tanh((costs[..., 1] - costs[..., 0]) / 0.02)).mean(axis=0)
        return (trips * np.array([first, 1 - first])).T

    flows, price = toy_market(load)
    perception = P(0.5, 0.25, distribution=stats.lognorm, per=per)
    result = tcs.credit_equilibrium(toy, scheme, perception, 2**15, tol=2e-4)
    assert result.converged
    assert result.price == pytest.approx(price, abs=5e-3)
    assert result.link_flows[:4] == pytest.approx(flows[0], abs=0.08)


@pytest.mark.parametrize("bad", ["lognormal", stats.poisson(3), stats.cauchy, stats.t, stats.beta])
def test_distributions_that_cannot_be_matched(bad):
    with pytest.raises(tcs.InputError, match="distribution"):
        P(0.5, distribution=bad)


# Travellers who differ


@pytest.mark.parametrize("draws", [None, 256])
def test_identical_classes_are_the_base_model(toy, scheme, draws):
    belief = P(0.5, 0.3)
    base = tcs.credit_equilibrium(toy, scheme, belief, draws, tol=1e-4)
    for classes in (
        [Class(belief, 0.3), Class(belief, 0.7)],
        tcs.by_origin({1: belief, 3: belief}),
    ):
        split = tcs.credit_equilibrium(toy, scheme, classes, draws, tol=1e-4)
        assert split.summary().value.tolist() == pytest.approx(
            base.summary().value.tolist(), rel=3e-3
        )


@pytest.mark.parametrize(("draws", "close"), [(None, 1e-4), (2**15, 0.05)])
def test_classes_against_scipy(toy, scheme, draws, close):
    kinds = [(0.2, 0.1, 0.5, [0.4, 0.4]), (0.9, 0.6, 2.0, [0.6, 0]), (0.5, 1.0, 1.0, [0, 0.6])]

    def load(times, price):
        return [
            toy_loading(
                times + (theta * 2 + (1 - theta) * price) * toy.charge / worth,
                (beta * 2) ** 0.5 * toy.charge / worth,
                TOY_DEMAND * shares,
            )
            for beta, theta, worth, shares in kinds
        ]

    flows, price = toy_market(load, 3, credits=600)
    classes = [
        Class(P(0.2, 0.1), 0.4, 0.5),
        Class(P(0.9, 0.6), 0.6, 2.0, origins=[1]),
        Class(P(0.5, 1.0), 0.6, 1.0, origins=[3]),
    ]
    result = tcs.credit_equilibrium(toy, scheme.replace(credits=600), classes, draws)
    assert result.price == pytest.approx(price, abs=close / 5)
    assert result.class_flows[:, :4] == pytest.approx(flows, abs=close)


@pytest.mark.parametrize("beta", [0, 0.01, 1])
def test_classes_converge_on_sioux_falls(sioux, beta):
    classes = [Class(P(beta, 0.2), 1 / 3, worth) for worth in (0.3, 1, 3)]
    result = tcs.credit_equilibrium(sioux, tcs.Scheme(sioux.free_flow_time, 250_000), classes, 64)
    assert result.converged
    assert (np.diff(result.class_trips.sum(axis=1)) > 0).all()


def test_classes_must_cover_every_traveller(toy, scheme):
    with pytest.raises(tcs.InputError, match="origin 3 sum to 0"):
        tcs.credit_equilibrium(toy, scheme, tcs.by_origin({1: P(1)}))
    with pytest.raises(tcs.InputError, match=r"lacks: \[9\]"):
        tcs.credit_equilibrium(toy, scheme, tcs.by_origin({1: P(1), 3: P(1), 9: P(2)}))


# Who wins and who loses


@pytest.mark.parametrize("beta", [0, 0.5])
def test_surplus_changes_sum_to_the_change_in_benefit(sioux, beta):
    result = tcs.credit_equilibrium(sioux, tcs.Scheme(sioux.free_flow_time, 270_000), P(beta), 64)
    change = result.economic_benefit - tcs.user_equilibrium(sioux).economic_benefit
    unsold = result.price * (270_000 - result.credits_used)
    for by in ("pair", "origin", "class"):
        for allocation in (None, tcs.fairest_allocation(result)):
            table = tcs.surplus_changes(result, allocation, by)
            assert table.change.sum() == pytest.approx(change + unsold, abs=1)
            assert table.travellers.sum() == pytest.approx(36_060)


def test_a_labelled_allocation_is_aligned(toy, scheme):
    result = tcs.credit_equilibrium(toy, scheme, P(0.5))
    given = toy.od.assign(credits=[1.0, 12.0]).credits
    expected = tcs.surplus_changes(result, [1, 12])
    assert tcs.surplus_changes(result, given[::-1]).equals(expected)


def test_no_charges_change_nobodys_surplus(toy):
    result = tcs.credit_equilibrium(toy, tcs.Scheme(np.zeros(7), 660), P(0))
    assert tcs.surplus_changes(result).change.tolist() == pytest.approx([0, 0], abs=1e-6)
    assert tcs.fairest_allocation(result).tolist() == [6, 6]


def test_surplus_against_the_area_under_the_demand_curve(toy, scheme):
    """With no perception error, a pair's surplus is its trips over the elasticity."""
    result = tcs.credit_equilibrium(toy, scheme, P(0))
    lost = (result.trips - tcs.user_equilibrium(toy).trips) / 0.01
    expected = lost / TOY_DEMAND + 6 * result.price
    assert tcs.surplus_changes(result).per_traveller.tolist() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("credits", [300, 1300])
def test_the_fairest_allocation_fills_from_the_bottom(credits):
    net = grid_network(4)
    result = tcs.credit_equilibrium(net, tcs.Scheme(net.free_flow_time, credits), P(0.2), 256)
    bare = tcs.surplus_changes(result).per_traveller.to_numpy() - result.price * result.allocation

    def allocation(level):
        return np.maximum(level - bare, 0) / result.price

    level = optimize.brentq(lambda z: allocation(z) @ net.demand - credits, -1e3, 1e3)
    assert tcs.fairest_allocation(result) == pytest.approx(allocation(level), abs=1e-6)
    with pytest.raises(tcs.InputError, match="hands out"):
        tcs.surplus_changes(result, 2 * allocation(level))
