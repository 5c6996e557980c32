import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tcslib as tcs
from tcslib.model.plots import plot_links, plot_network

NET = tcs.Network(
    ["a", "a", "b"], ["b", "b", "a"], [10, 15, 1], 100, ["a", "b"], ["b", "a"], [100, 7],
    b=1, power=1, link_id=[20, 10, "x"], length=[1, 2, 3], no_through=["a"],
)  # fmt: skip


def labelled(values):
    return pd.Series(values).rename_axis("link_id")


def test_charges_follow_their_labels_into_the_solver():
    # 100 credits let 50 take link 20: 15 + 2p = 22.5.
    scheme = tcs.Scheme(labelled({10: 0, 20: 2}), credits=100)
    result = tcs.credit_equilibrium(NET, scheme, tcs.Perception(beta=0))
    assert result.price == pytest.approx(3.75, rel=1e-4)
    assert result.links["flow"].tolist() == pytest.approx([50, 50, 7], rel=1e-4)


@settings(derandomize=True, deadline=None, database=None, max_examples=6)
@given(st.permutations([20, 10, "x"]))
def test_the_order_of_labelled_values_is_of_no_account(order):
    values = labelled({20: 1.0, 10: 2.0, "x": 3.0}).loc[order]
    for form in (values, values.rename_axis(None), dict(values), values.reset_index()):
        assert NET.per_link("weights", form).tolist() == [1, 2, 3]
        assert NET.replace(capacity=form).capacity.tolist() == [1, 2, 3]
        assert tcs.Scheme(form, 1).on(NET).charges.tolist() == [1, 2, 3]
    assert NET.link_mask(values > 2.5).tolist() == [False, False, True]


def test_a_scheme_keeps_labels_only_with_their_charges():
    scheme = tcs.Scheme({"x": 4}, 1)
    assert scheme.replace(credits=2).on(NET).charges.tolist() == [0, 0, 4]
    assert scheme.replace(charges={"10": 1}).link_id.tolist() == [10]
    assert scheme.replace(charges=[1, 2, 3]).link_id is scheme.on(NET).link_id is None


def test_row_numbers_are_no_labels():
    for index in (None, [0, 4, 9]):
        assert NET.per_link("w", pd.Series([1, 2, 3], index)).tolist() == [1, 2, 3]
    with pytest.warns(tcs.InputWarning, match="by position"):
        assert NET.per_link("w", pd.Series([1, 2, 3], [2, 0, 1])).tolist() == [1, 2, 3]


def test_the_constructor_lines_columns_up():
    links = NET.links
    given = dict(origin=["a"], destination=["b"], demand=[1], capacity=1)
    built = tcs.Network(links["from"], links["to"][::-1], links.free_flow_time[::-1], **given)
    assert built.links.iloc[:, :3].equals(links.iloc[:, :3])
    rows = links.set_axis([7, 3, 5])
    built = tcs.Network(rows["from"], rows["to"], rows.free_flow_time, **given)
    assert built.free_flow_time.tolist() == [10, 15, 1]


def test_pairs_follow_their_labels():
    trips = NET.od["demand"] * 2
    margins = pd.pivot_table(
        trips.reset_index(), "demand", "destination", "origin", "sum", margins=True
    )
    for form in (trips[::-1], trips.swaplevel(), trips.unstack().T, margins, trips.to_dict()):
        assert NET.per_pair("allocation", form).tolist() == [200, 14]
        assert NET.replace(demand=form).demand.tolist() == [200, 14]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tcs.Scheme(labelled({10: 1, 99: 1}), 1).on(NET), r"lacks: \[99"),
        (lambda: tcs.Scheme(pd.Series([1, 2], [10, 10]), 1), "repeats 10"),
        (lambda: NET.replace(capacity=labelled({10: 1})), "no value for link 20, 'x'"),
        (lambda: NET.link_mask(labelled({3: True})), r"lacks: \[3"),
        (lambda: NET.replace(no_through=["c"]), "no_through has 'c'"),
        (lambda: NET.per_pair("allocation", {("a", "c"): 1}), "network.od lacks"),
        (lambda: NET.replace(demand={("a", "c"): 1}), "zone 'c'"),
    ],
)
def test_a_label_that_does_not_fit_is_an_error(call, message):
    with pytest.raises(tcs.InputError, match=message):
        call()


def test_other_links_need_not_restate_lengths_or_closed_nodes():
    one = dict(tail=["b"], head=["c"], free_flow_time=1, capacity=1, b=1, power=1, fixed_cost=0)
    other = NET.replace(**one, link_id=None, demand={("b", "c"): 1})
    assert (other.length, other.no_through) == (None, ())


def test_plots_follow_labels():
    def picture(ax):
        ax.figure.canvas.draw()
        pixels = np.array(ax.figure.canvas.buffer_rgba())
        plt.close(ax.figure)
        return pixels

    values = labelled({"x": 3, 10: 2, 20: 1})
    for draw in (
        lambda v: plot_links(NET, v, "v", widths=v),
        lambda v: plot_network(NET, link_labels=v),
    ):
        assert np.array_equal(picture(draw(values)), picture(draw([1, 2, 3])))
