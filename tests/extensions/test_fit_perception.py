"""Fitting β and θ. Every answer here is simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tcslib as tcs


def simulated(size, beta=0.2, theta=0.3, shape="normal", power=1, seed=0):
    rng = np.random.default_rng(seed)
    recommended, market = rng.uniform(0.5, 5, (2, size))
    mean, variance = theta * recommended + (1 - theta) * market, beta * recommended**power
    if shape == "normal":
        believed = rng.normal(mean, variance**0.5)
    elif shape == "gamma":
        believed = rng.gamma(mean**2 / variance, variance / mean)
    else:
        square = np.log(1 + variance / mean**2)
        believed = rng.lognormal(np.log(mean) - square / 2, square**0.5)
    return pd.DataFrame(
        {"recommended_price": recommended, "market_price": market, "believed_price": believed}
    )


@pytest.mark.parametrize(("variance", "power"), [("absolute", 1), ("relative", 2)])
@pytest.mark.parametrize(
    ("shape", "family"), [("normal", None), ("log-normal", stats.lognorm), ("gamma", stats.gamma)]
)
def test_known_values_and_forms_are_recovered(shape, family, variance, power):
    fit = tcs.fit_perception(simulated(3000, 0.4, 0.3, shape, power))
    row, found = fit.estimates.loc["all"], fit.perception
    assert (found.distribution, found.variance) == (family, variance)
    assert abs(found.beta - 0.4) < 3.5 * row.beta_se < 0.07
    assert abs(found.anchoring - 0.3) < 3.5 * row.anchoring_se < 0.05
    assert fit.identified


def test_normal_beliefs_against_a_weighted_regression():
    table = simulated(200)
    recommended, market, believed = table.to_numpy().T
    (theta,), covariance = optimize.curve_fit(
        lambda gap, t: t * gap, recommended - market, believed - market, sigma=recommended**0.5
    )
    beta = np.mean((believed - market - theta * (recommended - market)) ** 2 / recommended)
    row = tcs.fit_perception(table, distribution=stats.norm, variance="absolute").estimates.iloc[0]
    assert (row.beta, row.anchoring) == pytest.approx((beta, theta))
    assert row.beta_se == pytest.approx(beta * (2 / 200) ** 0.5, rel=1e-4)
    assert row.anchoring_se == pytest.approx((covariance[0, 0] * 199 / 200) ** 0.5, rel=1e-4)


@pytest.mark.parametrize(("shape", "theta"), [("normal", 0.3), ("normal", 0), ("log-normal", 0.6)])
def test_intervals_cover(shape, theta):
    table = simulated(60 * 200, 0.2, theta, shape).assign(survey=np.arange(60 * 200) % 200)
    rows = tcs.fit_perception(table, "survey", distribution=shape, variance="absolute").estimates
    for name, truth in (("beta", 0.2), ("anchoring", theta)):
        covered = (rows[f"{name}_low"] <= truth) & (truth <= rows[f"{name}_high"])
        assert 0.9 <= covered.mean() <= 0.995


@pytest.mark.parametrize("unit", [60, 1 / 1440])
def test_the_fit_is_the_same_in_any_unit(unit):
    table = simulated(200, shape="gamma")
    base, other = (tcs.fit_perception(table * u, variance="absolute") for u in (1, unit))
    assert other.perception.beta == pytest.approx(base.perception.beta * unit, rel=1e-4)
    assert other.perception.anchoring == pytest.approx(base.perception.anchoring, abs=1e-5)
    assert other.comparison.delta_aic.tolist() == pytest.approx(
        base.comparison.delta_aic.tolist(), abs=1e-3
    )


def test_groups_become_classes(toy):
    table = pd.concat(
        [simulated(600, 0.05, 0.1).assign(Zone=1), simulated(200, 0.5, 0.8, seed=1).assign(Zone=3)]
    )
    fit = tcs.fit_perception(table, by="zone")
    assert fit.estimates.beta.tolist() == pytest.approx([0.05, 0.5], rel=0.25)
    assert fit.estimates.anchoring.tolist() == pytest.approx([0.1, 0.8], abs=0.1)
    assert [(kind.name, kind.share) for kind in fit.perception] == [("1", 0.75), ("3", 0.25)]
    for classes in (fit.perception, tcs.by_origin(fit.perceptions)):
        assert tcs.credit_equilibrium(toy, tcs.Scheme(toy.charge, 660), classes).converged


@pytest.mark.parametrize("apart", [0, 0.01])
def test_prices_that_hardly_differ_cannot_identify_anchoring(apart):
    table = simulated(400, theta=1)
    table["market_price"] = table.recommended_price + apart
    with pytest.warns(tcs.InputWarning, match="cannot identify anchoring"):
        fit = tcs.fit_perception(table)
    row = fit.estimates.iloc[0]
    assert not fit.identified and "not identified" in repr(fit)
    assert (row.anchoring_low, row.anchoring_high) == (0, 1)
    assert abs(row.beta - 0.2) < 3.5 * row.beta_se < 0.06


def test_one_recommended_price_cannot_tell_the_forms_of_variance_apart():
    table = simulated(300, 0.05, theta=0, shape="gamma").assign(recommended_price=2.5)
    fit = tcs.fit_perception(table, distribution="gamma")
    assert fit.perception.variance == "absolute"
    assert fit.notes[-1].endswith("about as well: gamma with relative variance.")


def test_answers_with_no_spread():
    table = simulated(20, beta=0, theta=1)
    found = tcs.fit_perception(table).perception
    assert (found.beta, found.anchoring, found.distribution) == (0, pytest.approx(1), None)


def test_answers_that_the_model_does_not_fit():
    with pytest.warns(tcs.InputWarning, match="point to an anchoring of 1.5"):
        assert tcs.fit_perception(simulated(200, theta=1.5)).perception.anchoring == 1
    table = simulated(200, shape="gamma")
    table.loc[17, "believed_price"] = 999
    with pytest.warns(tcs.InputWarning, match="row 17, 999"):
        tcs.fit_perception(table)


def test_files_as_people_save_them(tmp_path):
    table = simulated(30).round(2).assign(area=["Süd", "<b>Nord</b>"] * 15)
    expected = tcs.fit_perception(table, "area")
    assert "<b>Nord" not in expected._repr_html_()
    table.columns = ["Recommended price (min)", "Market Price", "Believed price", "Area"]
    text = table.to_csv(sep=";", decimal=",", index=False)
    (tmp_path / "a.csv").write_text(f"Simulated answers\n\n{text}3;2;;Süd\n", "utf-16")
    table.to_excel(tmp_path / "a.xlsx", startrow=2, index=False)
    with pytest.warns(tcs.InputWarning, match="a.csv, row 34: believed_price is empty"):
        from_text = tcs.fit_perception(tmp_path / "a.csv", "area")
    for fit in (from_text, tcs.fit_perception(tmp_path / "a.xlsx", "area")):
        pd.testing.assert_frame_equal(fit.estimates, expected.estimates)


def test_what_a_survey_leaves_out_is_named():
    table = simulated(30).astype(object)
    table.loc[4, "believed_price"] = "NA"
    with pytest.warns(tcs.InputWarning, match="row 4: believed_price is empty"):
        assert tcs.fit_perception(table).estimates["answers"].tolist() == [29]
    with pytest.warns(tcs.InputWarning, match="'survey_weight' is not used"):
        tcs.fit_perception(simulated(30).assign(survey_weight=range(30)))
    units = {"market_price": "market_price_eur", "believed_price": "believed_price_min"}
    with pytest.warns(tcs.InputWarning, match="differ in their unit"):
        tcs.fit_perception(simulated(30).rename(columns=units))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("1,2,cheap", {}, "a.csv, row 4: believed_price is 'cheap'"),
        ("1,-2,1", {}, "a.csv, row 4: market_price is -2"),
        ("0,2,1", {}, "a.csv, row 4: recommended_price is 0"),
        ("1,2,0", {"distribution": "gamma"}, "a.csv, row 4: believed_price is not above 0"),
        ("", {}, "a.csv has 2 answers"),
        ("1,2,1", {"by": "income"}, "a.csv has no column income"),
        ("1,2,1", {"distribution": "cauchy"}, "distribution must be one of"),
    ],
)
def test_bad_input_is_named(tmp_path, rows, options, message):
    path = tmp_path / "a.csv"
    path.write_text(f"recommended_price,market_price,believed_price\n1,2,2\n3,1,2\n{rows}\n")
    with pytest.raises(tcs.InputError, match=message):
        tcs.fit_perception(path, **options)
