"""Programs written against release 0.1.0 keep working, and what it stored opens whole."""

import json
import runpy
import shutil
from pkgutil import resolve_name

import pandas as pd
import pytest
from release_0_1.record import HERE, TABLE
from signatures import assert_takes_the_old_calls, parameters

import tcslib as tcs

NAMES = json.loads((HERE / "names.json").read_text())


def test_the_released_program_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(HERE / "program.py"))["result"].converged


@pytest.mark.parametrize("name", NAMES["calls"])
def test_arguments_keep_their_names_and_order(name):
    assert_takes_the_old_calls(resolve_name(name), NAMES["calls"][name])


@pytest.mark.parametrize("name", NAMES["notebooks"])
def test_notebooks_keep_their_parameters(name):
    assert set(NAMES["notebooks"][name].split()) <= set(parameters(HERE.parents[2] / name))


def test_a_scheme_and_a_design_open_whole():
    scheme = tcs.load(HERE / "scheme.json")
    assert scheme.charges.tolist() == [9, 2, 8, 1, 3, 2, 1]
    assert (scheme.credits, scheme.recommended_price) == (660, 2)
    design, out = tcs.load(HERE / "design.json"), tcs.Output(HERE / "results")
    figures = [design.gain_share, design.objective, design.equilibrium.price]
    assert figures == pytest.approx(out.read("design").iloc[0].tolist())
    assert design.equilibrium.link_flows == pytest.approx(out.read("links").flow.to_numpy())
    assert list(design.problem.network.link_id) == ["007", *range(6)]
    first, _ = design.problem.perception
    assert (first.value_of_time, first.perception.per) == (2, "traveller")
    assert first.perception.distribution.args == (5,)
    assert (design.method, design.weight, design.seed) == ("genetic", 0.3, 5)


def test_a_results_folder_opens_and_takes_new_tables(tmp_path):
    out = tcs.Output(shutil.copytree(HERE / "results", tmp_path / "results"))
    out.table(pd.DataFrame({"id": ["007"]}), "new")
    pd.testing.assert_frame_equal(out.read("mixed"), TABLE)
    assert out.read("new").id[0] == "007"
