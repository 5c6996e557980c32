"""The forms of belief that the study tries, and the paper's own Table 3."""

import numpy as np
import pytest

import tcslib as tcs
from tcslib.study import PAPER_TABLE3, named_distribution
from tcslib.study.beliefs import cut_in_two
from tcslib.study.paper import beaten_cells
from tcslib.study.records import named_network


def test_cutting_links_halves_the_variance_and_changes_nothing_else():
    whole = tcs.toy_network()
    cut = named_network("toy, links cut in two")
    assert cut.name == cut_in_two(whole).name
    for solve in (tcs.user_equilibrium, tcs.system_optimum):
        assert solve(cut).economic_benefit == pytest.approx(solve(whole).economic_benefit)

    halves = tcs.Scheme(np.repeat(whole.charge / 2, 2), credits=660)
    on_halves = tcs.credit_equilibrium(cut, halves, tcs.Perception(1.0))
    on_whole = tcs.credit_equilibrium(whole, tcs.Scheme(whole.charge, 660), tcs.Perception(0.5))
    assert on_halves.price == pytest.approx(on_whole.price, rel=1e-5)
    assert on_halves.link_flows[::2] == pytest.approx(on_whole.link_flows, rel=1e-5)


def test_an_unknown_distribution_is_refused_with_the_choices():
    with pytest.raises(tcs.InputError, match="log-normal"):
        named_distribution("gaussian")


def test_the_beaten_cells_of_table3_are_those_that_win_under_no_normalisation():
    """By brute force, over the welfare that a unit of gap is worth."""
    never_best = []
    for beta, column in PAPER_TABLE3.groupby("beta"):
        scores = [
            column.economic_benefit - worth * column.price_gap
            for worth in np.geomspace(1, 1e4, 400)
        ]
        winners = {score.idxmax() for score in scores}
        never_best += [(beta, column.weight[row]) for row in column.index if row not in winners]
    beaten = beaten_cells()
    assert list(zip(beaten.beta, beaten.weight, strict=True)) == never_best
    assert len(never_best) == 6
    assert beaten.beyond_rounding.tolist() == [True] * 5 + [False]
