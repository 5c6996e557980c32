"""A scheme with no gap is a misjudged toll, and β and K matter only as their product."""

import numpy as np
import pytest
from scipy.optimize import brentq

import tcslib as tcs
from tcslib.study.cases import PUBLISHED, TOY
from tcslib.study.designs import Setting, front_ends, no_gap_curve


@pytest.fixture(scope="module")
def no_gap():
    """Table 1's charges, with the recommended price that comes true at β = 0.5."""
    net = tcs.toy_network()

    def solve(recommended):
        scheme = tcs.Scheme(net.charge, 660, recommended)
        return tcs.credit_equilibrium(net, scheme, tcs.Perception(0.5), tol=1e-9)

    return solve(brentq(lambda p: solve(p).price - p, 0.5, 3, xtol=1e-9))


@pytest.mark.parametrize("anchoring", [0.2557, 0.9, 1.0])
def test_it_is_an_equilibrium_for_every_anchoring(no_gap, anchoring):
    given = no_gap.network, no_gap.scheme, tcs.Perception(0.5, anchoring)
    result = tcs.equilibrium_at_price(*given, no_gap.scheme.recommended_price)
    assert result.credits_used == pytest.approx(660, rel=1e-5)
    assert result.link_flows == pytest.approx(no_gap.link_flows, rel=1e-5)


@pytest.mark.parametrize("each", [0.5, 6.0, 40.0])
def test_the_same_tolls_and_beta_times_credits_give_the_same_traffic(no_gap, each):
    tolls = no_gap.price * no_gap.scheme.charges
    price = tolls @ no_gap.link_flows / 110 / each  # r / k
    scheme = tcs.Scheme(tolls / price, 110 * each, price)
    result = tcs.credit_equilibrium(no_gap.network, scheme, tcs.Perception(0.5 * 6 / each, 0.3))
    assert result.price == pytest.approx(price, rel=1e-4)
    assert result.link_flows == pytest.approx(no_gap.link_flows, rel=1e-5)
    other = tcs.credit_equilibrium(no_gap.network, scheme, tcs.Perception(0.5 * 12 / each, 0.3))
    assert other.price_gap > 0.01 * price


def test_the_published_demand_is_a_tenth_of_it_with_a_tenth_of_the_credits(sioux):
    problem = Setting(PUBLISHED, 0.5).problem
    full, charges = tcs.load_network("SiouxFalls", 0.01), sioux.free_flow_time / 5
    small, large = (
        tcs.credit_equilibrium(net, tcs.Scheme(charges, credits), problem.perception, 32)
        for net, credits in ((problem.network, problem.credits), (full, 361_100))
    )
    assert 0 < small.price == pytest.approx(large.price, rel=0.01)
    assert np.allclose(10 * small.link_flows, large.link_flows, rtol=0.01)


def test_the_curve_agrees_with_a_design_in_other_units():
    toy = Setting(TOY, 0.1)
    curve = no_gap_curve([toy], [0.6], 0, 60, workers=1)
    ends = front_ends([toy, toy._replace(anchoring=0.0)], 0, 60, workers=1)
    assert curve.price_gap[0] < 1e-3 and not curve.at_bounds[0]
    assert ends.no_gap_gain_share.tolist() == pytest.approx([curve.gain_share[0]] * 2, abs=0.01)
    assert (ends.any_gap_gain_share > ends.no_gap_gain_share - 0.01).all()
