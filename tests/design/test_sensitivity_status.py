"""Sensitivities say so when their linear equations were not solved."""

import warnings

import pytest

import tcslib as tcs
from tcslib.design import sensitivity


@pytest.fixture
def result(toy, monkeypatch):
    monkeypatch.setattr(sensitivity, "_FEW_LINKS", 0)  # Iterate, as on a large network.
    return tcs.credit_equilibrium(toy, tcs.Scheme(toy.charge, 660, 1.0), tcs.Perception(0.5))


def test_an_iteration_that_converged_is_silent_and_agrees_with_elimination(result, monkeypatch):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        iterated = tcs.sensitivities(result)
    monkeypatch.undo()
    assert iterated.price == pytest.approx(tcs.sensitivities(result).price, abs=1e-4)


def test_an_iteration_cut_short_warns_at_the_callers_line(result, monkeypatch):
    monkeypatch.setattr(sensitivity, "_GMRES_RESTART", 1)
    monkeypatch.setattr(sensitivity, "_GMRES_ROUNDS", 1)
    with pytest.warns(tcs.ConvergenceWarning, match="sensitivities did not converge") as caught:
        tcs.sensitivities(result)
    assert caught[0].filename == __file__
