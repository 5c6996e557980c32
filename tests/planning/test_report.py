"""What the report says: its opening, units, rounding and uncertainty."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import tcslib as tcs
from tcslib.planning import page, words
from tcslib.planning.units import Units, percent, rounded

TRIPS = 1600


def two_roads(unit="min", **more):
    """A quick road of two links, and a slow one of one."""
    return tcs.Network(
        tail=[1, 2, 1],
        head=[2, 3, 3],
        free_flow_time=[6, 6, 18],
        capacity=[1000] * 3,
        origin=[1],
        destination=[3],
        demand=[TRIPS],
        notes={"time unit": unit} if unit else {},
        **more,
    )


def times(quick):
    return 12 * (1 + 0.15 * (quick / 1000) ** 4), 18 * (1 + 0.15 * ((TRIPS - quick) / 1000) ** 4)


def total_time(quick):
    return np.dot(times(quick), [quick, TRIPS - quick])


# A credit on each link of the quick road, and enough for 1,100 travellers to take it.
SCHEME = tcs.Scheme([1, 1, 0], credits=2200, recommended_price=2)
SAVED = total_time(brentq(lambda quick: np.subtract(*times(quick)), 0, TRIPS)) - total_time(1100)


def text_of(assessment):
    pictures = dict.fromkeys(["no_scheme", "charges", "changes"], b"")
    body = page.report(assessment, pictures).partition("</h1>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


@pytest.fixture(scope="module")
def judged():
    return tcs.assess(two_roads(), scheme=SCHEME, value_of_time=18, currency="EUR")


def test_it_opens_with_the_scheme_the_saving_and_who_pays(judged):
    what, saving, payers = words.opening(judged)
    assert text_of(judged).startswith(f"{what} {saving} {payers}")
    assert "1.4 credits" in what and "2 of the 3" in what and "buy them" in payers
    assert f"{SAVED / 60:.0f} hours ({SAVED / 60 * 18:,.0f} EUR) saved" in saving
    assert judged.headlines.value["time_saved_in_money"] == pytest.approx(SAVED * 0.3, rel=1e-5)
    assert "time units" not in text_of(judged)


def test_other_beliefs_agree_with_the_probit_formula(judged):
    """The price at which 1,100 of 1,600 think the quick road cheaper, given the error of a trip."""
    quick, slow = times(1100)
    errors = {
        "as assumed": 0.4 * 2**0.5,
        "half the error": 0.2 * 2**0.5,
        "twice the error": 0.8 * 2**0.5,
        "one belief per traveller": 0.4 * 2,
    }
    prices = {x: (slow - quick - error * norm.ppf(1100 / TRIPS)) / 2 for x, error in errors.items()}
    assert judged.beliefs.price.to_dict() == pytest.approx(prices, rel=2e-3)
    assert f"between {min(prices.values()):.1f} minutes" in text_of(judged)
    assert "cut into more links" in text_of(judged)

    other = tcs.assess(two_roads(), scheme=SCHEME, per="traveller")
    assert other.equilibrium.price == pytest.approx(prices["one belief per traveller"], rel=2e-3)
    assert other.beliefs.price["one belief per link"] == pytest.approx(prices["as assumed"], 1e-2)
    assert "cut into more links" not in text_of(other)


def test_beliefs_under_which_no_price_clears_are_reported_as_such():
    """Travellers ignore the market, and a smaller error keeps more of them on the quick road."""
    anchored = tcs.Perception(0.25, anchoring=1, variance="relative")
    used = tcs.equilibrium_at_price(two_roads(), SCHEME, anchored, price=0).credits_used
    found = tcs.assess(two_roads(), anchored, SCHEME.replace(credits=used + 1))
    assert found.beliefs.outcome["half the error"] == "no price clears the market"
    assert np.isnan(found.beliefs.net_benefit["half the error"])
    assert "With half the error, no price clears the market" in text_of(found)


def test_an_unknown_unit_is_asked_for_and_never_turned_into_money():
    with pytest.warns(tcs.InputWarning, match="time_unit="):
        found = tcs.assess(two_roads(unit=None), scheme=SCHEME, value_of_time=18, currency="EUR")
    text = text_of(found)
    assert "time units saved" in text and "time_unit='min'" in text and "EUR" not in text


def test_a_result_that_did_not_converge_says_so_first_and_shows_no_gains(judged):
    stopped = replace(judged, equilibrium=replace(judged.equilibrium, tol=-1.0))
    assert text_of(stopped).startswith("Not converged")
    for shown in text_of(stopped), stopped._repr_html_(), repr(stopped):
        assert not re.search("saved|better off|possible gain|gain_share", shown)
    assert np.isnan([stopped.gain_share, stopped.headlines.value["net_benefit"]]).all()
    assert stopped.origins.gain.isna().all() and stopped.pairs.gain.isna().all()


@pytest.mark.parametrize(
    ("said", "expected"),
    [
        (percent(0.0249603, 0.0000041), "2.5%"),
        (percent(0.0249603, 0.003), "2.5 ± 0.3%"),
        (percent(0.9992), "over 99%"),
        (percent(1.0), "100%"),
        (percent(0.00002), "under 0.01%"),
        (rounded(6373.75, 0.81), "6,370"),
        (rounded(-0.0996), "−0.10"),
        (Units("min").worth(0.9), "54 seconds"),
        (Units("s", value_of_time=18, currency="EUR").worth(90), "1.5 minutes (0.45 EUR)"),
        (Units("h", value_of_time=18, currency="EUR").worth(1000), "1,000 hours (18,000 EUR)"),
    ],
)
def test_figures_are_rounded_to_what_matters(said, expected):
    assert said == expected


def test_connectors_are_left_uncharged_unless_asked():
    """With elastic demand a charge on every trip helps, and the connector is one place for it."""
    net = tcs.Network(
        tail=[0, 1, 1],
        head=[1, 2, 2],
        free_flow_time=[3, 12, 18],
        capacity=[900, 1000, 1000],
        origin=[0],
        destination=[2],
        demand=[2500],
        elasticity=0.02,
        no_through=[0],
    )
    spared = tcs.assess(net)
    assert spared.scheme.charges[0] == 0 and spared.gain_share > 0.9
    assert "charge_connectors=True" in text_of(spared)
    assert tcs.assess(net, charge_connectors=True).problem.links is None
    assert tcs.assess(net, links=[1]).scheme.charges[0] > 0
    assert tcs.assess(net, tariffs={"gate": [1, 0, 0]}).scheme.charges[0] > 0
