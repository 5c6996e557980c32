"""The day-to-day process: where it rests, what its residual says, and trust."""

import numpy as np
import pytest
from independent import TOY_PATHS, bpr, grid_network, toy_loading
from scipy import optimize, stats

import tcslib as tcs

P = tcs.Perception


@pytest.fixture
def scheme(toy):
    return tcs.Scheme(toy.charge, 660, 2)


def test_fixed_parameters_settle_on_the_static_equilibrium(toy, scheme, sioux):
    larger = tcs.Scheme(sioux.free_flow_time, 270_000)
    for net, given, draws, close in ((toy, scheme, None, 1e-5), (sioux, larger, 128, 3e-3)):
        last = tcs.day_to_day(net, given, P(0.5, 0.25), 700, draws=draws).iloc[-1]
        static = tcs.credit_equilibrium(net, given, P(0.5, 0.25), draws)
        assert last.price == pytest.approx(static.price, abs=close)
        assert last.economic_benefit == pytest.approx(static.economic_benefit, rel=close / 30)
        assert last.residual < 2 * close


@pytest.mark.parametrize("opening", [{}, {"start_price": 1.5}])
def test_days_against_a_plain_loop(toy, scheme, opening):
    reviews = {"policy": lambda review: 1 + review.price, "review_every": 7}
    table = tcs.day_to_day(toy, scheme, P(0.5, 0.4), 25, half_life=10, **reviews, **opening)
    flow = tcs.user_equilibrium(toy).link_flows
    # The first day's rise in price gives the size of the step.
    step = (table.price[1] - table.price[0]) * 0.6 / table.excess_credits[0]
    price, recommended = opening.get("start_price", 0.0), None
    for day in range(25):
        beta, theta = np.array([0.5, 0.4]) * 0.5 ** (day / 10)
        recommended = 1 + price if day % 7 == 0 else recommended
        mean = bpr(toy, flow) + (theta * recommended + (1 - theta) * price) * toy.charge
        wanted = toy_loading(mean, (beta * recommended) ** 0.5 * toy.charge) @ TOY_PATHS
        flow = 0.95 * flow + 0.05 * wanted
        row = table.loc[day, ["price", "recommended_price", "excess_credits"]].tolist()
        assert row == pytest.approx([price, recommended, flow @ toy.charge - 660], rel=1e-5)
        price = max(0, price + step * (flow @ toy.charge - 660) / (1 - theta))
    assert step > 0


def test_a_negative_start_price_is_refused(toy, scheme):
    with pytest.raises(tcs.InputError, match="start_price"):
        tcs.day_to_day(toy, scheme, P(0.5), start_price=-1)


def test_the_weighted_policy_closes_the_gap_or_removes_the_error(toy, scheme):
    problem = tcs.DesignProblem(toy, P(0.5, 0.25), 660, 10)
    policy = tcs.weighted_policy(problem, lambda day: float(day == 0))
    days = tcs.day_to_day(toy, scheme, problem.perception, 2, policy=policy, review_every=1)
    closing, quiet = days.recommended_price
    result = tcs.credit_equilibrium(
        toy, scheme.replace(recommended_price=closing), problem.perception
    )
    assert result.price_gap < 2e-3 and quiet < 0.2


def test_days_with_interactions_rest_where_a_root_finder_does(toy, scheme):
    weights = np.zeros((7, 7))
    weights[1, 3], weights[0, 4] = 0.6, 0.2

    def equations(x):
        flow = x[:4] @ TOY_PATHS
        wanted = toy_loading(bpr(toy, flow + weights @ flow) + x[4] * toy.charge, toy.charge)
        return np.append(wanted - x[:4], flow @ toy.charge - 660)

    price = optimize.root(equations, [22.0] * 4 + [1.0], options={"eps": 1e-7}).x[4]
    net = toy.replace(interactions=weights)
    last = tcs.day_to_day(net, scheme, P(0.5), 250, adjustment=0.15).iloc[-1]
    assert (last.price, last.equilibrium_price) == pytest.approx((price, price), abs=1e-3)
    assert abs(tcs.credit_equilibrium(toy, scheme, P(0.5)).price - price) > 0.05

    result = tcs.credit_equilibrium(net, scheme, P(0.5))
    gain = result.economic_benefit - tcs.user_equilibrium(net).economic_benefit
    assert tcs.surplus_changes(result).change.sum() == pytest.approx(gain, abs=1e-3)


def test_days_warn_of_the_floor_on_costs():
    net = grid_network(0)
    with pytest.warns(tcs.ModelWarning, match="costs less than nothing"):
        days = tcs.day_to_day(net, tcs.Scheme(net.free_flow_time, 1e6, 10), P(2), 3, draws=32)
    assert (days.floored_share > 0.1).all()


def two_roads(unit=1.0):
    """100 trips choose between a quick road at 3 credits and a slow one at 1."""
    times = unit * np.array([10.0, 14.0])
    return tcs.Network(
        [1, 1], [2, 2], times, [60, 60], origin=[1], destination=[2], demand=[100], elasticity=0
    )


@pytest.mark.parametrize("credits", [100.2, 101, 104, 150])
def test_the_residual_is_not_small_while_the_price_is_far_off(credits):
    net, quick = two_roads(), (credits - 100) / 2
    times = bpr(net, np.array([quick, 100 - quick]))
    price = optimize.brentq(
        lambda p: 100 * stats.norm.cdf((times[1] - times[0] - 2 * p) / 20**0.5) - quick, 0, 100
    )
    days = tcs.day_to_day(net, tcs.Scheme([3, 1], credits), P(2), 250)
    assert days.equilibrium_price.to_numpy() == pytest.approx(price, rel=1e-4)
    distance = abs(days.price - price) / np.maximum(days.price, price)
    assert (days.residual >= distance - 1e-4).all()
    assert (days.residual.iloc[-1] < 0.01) == (credits == 150)


@pytest.mark.parametrize("recommended", [2, 4])
def test_the_equilibrium_price_follows_the_days_parameters(toy, scheme, recommended):
    given = scheme.replace(recommended_price=recommended)
    for day in tcs.day_to_day(toy, given, P(0.5, 0.5), 5, half_life=3, erosion=0.1).itertuples():
        static = tcs.credit_equilibrium(toy, given, P(day.beta, day.anchoring))
        assert day.equilibrium_price == pytest.approx(static.price, abs=1e-5)


def test_a_market_that_cannot_clear_never_settles():
    days = tcs.day_to_day(two_roads(), tcs.Scheme([3, 1], 99.9), P(2), 20)
    assert np.isinf(days.equilibrium_price).all() and (days.residual >= 1).all()


@pytest.mark.parametrize(("minute", "credit"), [(60, 1), (1 / 1440, 1), (1, 1000)])
@pytest.mark.parametrize("variance", ["absolute", "relative"])
def test_days_are_the_same_in_any_units(minute, credit, variance):
    def run(minute, credit):
        unit = minute / credit
        scheme = tcs.Scheme([3 * credit, credit], 150 * credit, 2 * unit)
        belief = P(0.5 * (unit if variance == "absolute" else 1), 0.3, variance=variance)
        days = tcs.day_to_day(two_roads(minute), scheme, belief, 30, erosion=0.1, recovery=0.05)
        return np.array([days.price / unit, days.residual, days.trust])

    assert run(minute, credit) == pytest.approx(run(1, 1), abs=1e-5)


def test_relative_variance_is_absolute_at_beta_times_the_recommendation(toy, scheme):
    relative = tcs.day_to_day(toy, scheme, P(0.25, 0.3, variance="relative"), 10)
    absolute = tcs.day_to_day(toy, scheme, P(0.5, 0.3), 10)
    assert relative.price.tolist() == pytest.approx(absolute.price.tolist())


@pytest.mark.parametrize("erodes", ["anchoring", "belief"])
def test_trust_against_a_plain_loop(toy, scheme, erodes):
    table = tcs.day_to_day(toy, scheme, P(0.5, 0.4), 25, erosion=0.2, recovery=0.1, erodes=erodes)
    flow, trust = tcs.user_equilibrium(toy).link_flows, 1.0
    for day in table.itertuples():
        assert (day.trust, day.anchoring) == pytest.approx((trust, 0.4 * trust))
        believed = 0.4 * trust * 2 + (1 - 0.4 * trust) * day.price
        about = 2 if erodes == "anchoring" else trust * 2 + (1 - trust) * day.price
        mean = bpr(toy, flow) + believed * toy.charge
        flow += 0.05 * (toy_loading(mean, (0.5 * about) ** 0.5 * toy.charge) @ TOY_PATHS - flow)
        assert day.excess_credits == pytest.approx(flow @ toy.charge - 660, rel=1e-5)
        gap = abs(2 - day.price) / max(2, day.price)
        trust += 0.1 * (1 - gap) * (1 - trust) - 0.2 * gap * trust


def test_an_overstated_price_loses_its_hold_and_a_true_one_regains_it(toy):
    belief, rates = P(0.5, 0.5), {"erosion": 0.1, "recovery": 0.05}
    slack = tcs.Scheme(toy.charge, 10_000, 5)
    last = tcs.day_to_day(toy, slack, belief, 200, **rates, erodes="belief").iloc[-1]
    assert last.trust == pytest.approx(0.9**199)

    binding = slack.replace(credits=660)
    days = tcs.day_to_day(
        toy, binding, belief, 400, **rates, policy=lambda r: r.price + 1e-3, review_every=5
    )
    assert days.trust.min() < 0.9 and days.trust.iloc[-1] > 0.99


@pytest.mark.parametrize("bad", [{"erosion": 1.5}, {"recovery": -1}, {"erodes": "price"}])
def test_rates_of_trust_are_checked(toy, scheme, bad):
    with pytest.raises(tcs.InputError, match=next(iter(bad))):
        tcs.day_to_day(toy, scheme, P(0.5), **bad)
