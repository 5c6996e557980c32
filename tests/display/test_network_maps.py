"""Maps of networks."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

import tcslib as tcs
from tcslib import plots


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def network(tail, head, **more):
    ones = np.ones(len(tail))
    return tcs.Network(tail, head, ones, ones, tail[:1], head[:1], [1.0], **more)


def tips(ax):
    return np.array([path.vertices[3] for path in ax.collections[0].get_paths()])


def test_arrows_point_at_their_heads_and_never_coincide():
    net = network([1, 1, 2], [2, 2, 1], coordinates={1: (0, 0), 2: (1000, 0)})
    x, y = tips(net.plot()).T
    assert x[0] > 900 and x[1] > 900 and x[2] < 100
    assert y[1] < y[0] < 0 < y[2]


def test_ids_and_labels_are_not_mathtext():
    net = network(["$x^$", "<b>"], ["<b>", "=1+1"])
    for ax in net.plot(link_labels=[r"$\no$", "b"]), plots.plot_links(net, [1, 2], r"$\no$"):
        ax.figure.savefig(io.BytesIO())  # Parsing either would fail.
        assert {"$x^$", "<b>", "=1+1"} <= {text.get_text() for text in ax.texts}


def test_a_degree_of_longitude_is_half_as_long_at_60_north():
    places = {1: (10.0, 59.95), 2: (10.2, 59.95), 3: (10.2, 60.05), 4: (10.0, 60.05)}
    ax = network([1, 2, 3], [2, 3, 4], coordinates=places).plot()
    assert np.ptp(ax.get_xlim()) == pytest.approx(np.ptp(ax.get_ylim()), rel=1e-3)


@pytest.mark.parametrize("size", [1, 8, 400])
def test_layouts_repeat_and_cope_with_islands_and_loops(size):
    tail, head = [*range(size), -1, 0], [*range(1, size + 1), -2, 0]
    first, second = (network(tail, head).plot() for _ in range(2))
    assert np.isfinite(tips(first)).all()
    assert np.array_equal(tips(first), tips(second))
    assert bool(first.texts) == (size < 40)


def test_colours_follow_values():
    net = network([1, 2, 3], [2, 3, 4])
    ax = plots.plot_links(net, [-1, np.nan, 3], "change", diverging=True)
    assert ax.child_axes[0].get_ylim() == (-3, 3)
    missing, fall, rise = ax.collections[0].get_facecolor()
    assert missing[3] == 0 and fall[2] > fall[0] and rise[0] > rise[2]
    assert plots.plot_links(net, [0, 0, 0], "none").child_axes[0].get_ylim() == (0, 1)


def test_objects_plot_on_the_axes_given():
    net, ax = tcs.toy_network(), plt.subplots()[1]
    scheme = tcs.Scheme(net.charge, 660)
    assert scheme.plot(ax=ax) is scheme.plot(net, ax) is tcs.user_equilibrium(net).plot(ax) is ax


def test_wrong_lengths_are_refused():
    net = tcs.toy_network()
    with pytest.raises(tcs.InputError, match="7 numbers"):
        plots.plot_links(net, [1, 2], "x")
    with pytest.raises(tcs.InputError, match="7 labels"):
        net.plot(link_labels=["a"])
    with pytest.raises(tcs.InputError, match="7 links"):
        tcs.Scheme([1], 1).plot(net)


def text_boxes(ax):
    ax.figure.draw_without_rendering()
    to_map = ax.transData.inverted()
    return [text.get_window_extent().transformed(to_map) for text in ax.texts]


def assert_nothing_is_hidden(ax):
    boxes = text_boxes(ax)
    heads = [path.vertices[2:5].mean(axis=0) for path in ax.collections[0].get_paths()]
    assert not any(box.count_contains([*heads, *tips(ax)]) for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_names_hide_no_arrowhead():
    names = np.array([f"Junction {letter}" for letter in "ABCDEFGHI"]).reshape(3, 3)
    one = np.append(names[:, :-1], names[:-1])
    other = np.append(names[:, 1:], names[1:])
    places = {name: (1000 * x, 1000 * y) for (x, y), name in np.ndenumerate(names)}
    assert_nothing_is_hidden(network([*one, *other], [*other, *one], coordinates=places).plot())


def test_the_link_numbers_of_sioux_falls_do_not_collide(sioux):
    assert_nothing_is_hidden(sioux.plot(link_labels=sioux.link_id))


def test_a_charged_link_stands_out_on_a_citys_map():
    """On 3,000 short links, an arrow drawn to scale is far thinner than a point."""
    places = {node: (1000 * (node % 60), 1000 * (node // 60)) for node in range(3001)}
    net = network(list(range(3000)), list(range(1, 3001)), coordinates=places)
    ax = tcs.Scheme(np.arange(3000) == 1500, credits=1).plot(net)
    *free, charged = ax.collections[0].get_linewidths()
    assert charged >= 2 and max(free) < 0.5
