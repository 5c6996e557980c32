"""What objects show at the end of a cell."""

import subprocess
import sys
from pathlib import Path

import pytest

import tcslib as tcs
from tcslib.display.html import format_number
from tcslib.storage import load

TOY = tcs.toy_network()
GIVEN = TOY, tcs.Scheme(TOY.charge, 660), tcs.Perception(0.5)


def test_names_stay_text():
    net = TOY.replace(name="<i>$x$")
    for thing in net, tcs.user_equilibrium(net):
        assert "&lt;i&gt;<span>$</span>x<span>$</span>" in thing._repr_html_()


def test_headline_figures_are_shown():
    assert "7 of 7" in GIVEN[1]._repr_html_()
    assert "1.292" in tcs.credit_equilibrium(*GIVEN)._repr_html_()
    design = load(Path(__file__).parents[1] / "saved" / "design_v1.json")
    assert "share of the possible gain" in design._repr_html_()


def test_errors_are_shown_only_once_computed():
    result = tcs.credit_equilibrium(*GIVEN, draws=64)
    assert ".summary() gives standard errors" in result._repr_html_()
    assert "replicates" not in vars(result)
    result.summary()
    assert result._repr_html_().count("±") > 3


def test_failure_to_converge_is_shown():
    with pytest.warns(tcs.ConvergenceWarning):
        assert "Not converged" in tcs.credit_equilibrium(*GIVEN, max_iterations=1)._repr_html_()


def test_digits_follow_the_error():
    assert format_number(0.71549, 0.00781) == "0.7155 ± 0.0078"
    assert format_number(3090990.4, 200) == "3,090,990 ± 200"
    assert format_number(6860.0, 1e-13) == "6,860"


def test_summaries_load_no_plotting_library():
    code = "import sys, tcslib; tcslib.toy_network()._repr_html_(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2])
    assert not {b"matplotlib", b"ipywidgets"} & set(loaded.split())
