"""Programs written against release 0.2.0 keep working, and what it stored opens whole."""

import json
import shutil
import subprocess
import sys
from pkgutil import resolve_name

import pytest
from release_0_2.record import HERE, flags, members, problems
from signatures import assert_takes_the_old_calls, parameters

import tcslib as tcs

NAMES = json.loads((HERE / "names.json").read_text())
ROOT = HERE.parents[2]


def test_every_name_keeps_its_import_path():
    """In a fresh process, where no other test has loaded the modules."""
    imports = [f"from {name.replace(':', ' import ')}" for name in NAMES["names"]]
    subprocess.run([sys.executable, "-c", "\n".join(imports)], cwd=ROOT, check=True)


@pytest.mark.parametrize("name", NAMES["calls"])
def test_arguments_keep_their_names_and_order(name):
    assert_takes_the_old_calls(resolve_name(name), NAMES["calls"][name])


@pytest.mark.parametrize("name", NAMES["classes"])
def test_classes_keep_their_attributes(name):
    assert set(NAMES["classes"][name].split()) <= set(members(resolve_name(name)))


@pytest.mark.parametrize("name", NAMES["notebooks"])
def test_notebooks_keep_their_parameters(name):
    assert set(NAMES["notebooks"][name].split()) <= set(parameters(ROOT / name))


@pytest.mark.parametrize("name", NAMES["flags"])
def test_commands_keep_their_flags(name):
    command = [ROOT / name] if name.endswith(".sh") else [sys.executable, "-m", "tcslib", name]
    assert set(NAMES["flags"][name].split()) <= set(flags(*command))


def test_a_scheme_and_a_design_open_whole():
    design, out = tcs.load(HERE / "design.json"), tcs.Output(HERE / "results")
    links, figures = out.read("links"), out.read("design").iloc[0]
    assert design.equilibrium.link_flows == pytest.approx(links.flow.to_numpy())
    assert design.equilibrium.price == pytest.approx(figures.price)
    assert design.gain_share == pytest.approx(figures.gain_share)
    assert design.rates.to_dict() == pytest.approx(
        out.read("rates").set_index("tariff").rate.to_dict()
    )
    assert (design.problem.credits, design.problem.max_charge, design.max_gap) == (None, None, 0)
    assert design.problem.perception == problems()["open"].perception

    scheme = tcs.load(HERE / "scheme.json", network=design.problem.network)
    assert scheme.charges == pytest.approx(links.charge.to_numpy())
    assert scheme.credits == pytest.approx(figures.credits)


@pytest.mark.parametrize(
    ("name", "max_gap"), [("checkpoint.json", None), ("checkpoint_zero_gap.json", 0)]
)
def test_a_search_goes_on_from_a_checkpoint(tmp_path, name, max_gap):
    """The accounts are raised by a million, which shows in the result only if they were read."""
    problem = problems()["given"]
    recorded = json.loads((HERE / "benchmarks.json").read_text())
    if max_gap is None and list(problem.benchmarks) != recorded:
        pytest.skip("its key holds benchmarks that this processor rounds differently")
    saved = json.loads((HERE / name).read_text())
    saved["accounts"][1] += 1_000_000
    (tmp_path / "checkpoint.json").write_text(json.dumps(saved))
    design = tcs.design_scheme(problem, max_gap=max_gap, checkpoint=tmp_path / "checkpoint.json")
    assert design.evaluations > 1_000_000
    released = tcs.Output(HERE / "results").read("resumed").gain_share[0]
    assert design.gain_share == pytest.approx(released, abs=1e-3)


def test_a_results_folder_takes_new_tables(tmp_path):
    out = tcs.Output(shutil.copytree(HERE / "results", tmp_path / "results"))
    out.table(out.read("rates"), "again")
    assert out.read("again").tariff.tolist() == ["per km", "=direct"]
