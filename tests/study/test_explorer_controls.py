"""The explorer, without a browser."""

import pytest

import tcslib as tcs
from tcslib.explorer import Explorer, Settings, view


def test_controls_move_the_equilibrium_and_an_impossible_market_is_explained():
    explorer = Explorer()
    assert explorer.result.price == pytest.approx(1.29202, abs=1e-5)
    first = bytes(explorer.picture.value)
    explorer.controls["anchoring"].value = 1
    assert explorer.result is None and "No price clears" in explorer.message.value
    explorer.controls["level"].value = 0
    assert explorer.result.price == 0 and not explorer.message.value
    assert bytes(explorer.picture.value) != first
    explorer.controls["anchoring"].value = 0
    explorer.controls["level"].value = 1
    assert bytes(explorer.picture.value) == first  # Nothing is left of the pictures between.


def test_sioux_falls_has_its_own_credits_and_sampling_errors():
    try:
        market, welfare, _ = view(Settings("Sioux Falls", draws=32)).figure.axes
    except tcs.DataUnavailableError:
        pytest.skip("Sioux Falls is not on this machine")
    assert "±" in market.get_title() and "±" in welfare.get_title()
    explorer = Explorer()
    for name, credits in ("Sioux Falls", 270_000), ("Toy network", 660):
        explorer.controls["network"].value = name
        assert explorer.result.scheme.credits == credits
