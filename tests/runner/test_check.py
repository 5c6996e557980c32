"""``--check``: the rules of comparison, and the command."""

import numpy as np
import pandas as pd
import pytest
from running_support import DEFAULTS, contents, make_checkout, reproduce, write_notebook

from tcslib import InputError, Output
from tcslib.runner.check import Check
from tcslib.runner.compare import compare
from tcslib.runner.plan import parse, plan

ROW = {
    "id": "007",
    "exact": 100.0,
    "zero": 0.0,
    "gap": np.inf,
    "price": 1.0,
    "price_se": 0.01,
    "run_seconds": 3.0,
    "converged": True,
    "recomputed": True,
}


def differences(rules=None, **changes):
    return compare(pd.DataFrame([ROW]), pd.DataFrame([ROW | changes]), rules or {}).differences


@pytest.mark.parametrize(
    ("column", "near", "far"),
    [
        ("exact", 100.00009, 100.00011),
        ("exact", 100, np.nan),
        ("zero", 1e-12, 1e-8),
        ("gap", np.inf, 1e300),
        ("price", 1.039, 1.041),  # Four committed standard errors are 0.04.
        ("price_se", 0.049, 0.051),
        ("price_se", 0.0021, 0.0019),
        ("id", "007", "7"),
        ("converged", True, False),
    ],
)
def test_each_kind_of_cell_has_its_tolerance(column, near, far):
    assert differences(**{column: near}) == []
    [found] = differences(**{column: far})
    assert found.startswith(f"row 1 (id 007), {column}: committed")


def test_timings_are_left_out_and_stated_tolerances_apply():
    assert differences(run_seconds=99) == []
    assert differences({"ex*": {"rel": 0.01}, "id": "skip"}, exact=100.9, id="8") == []
    assert len(differences({"*": "skip", "exact": {"abs": 0.5}}, exact=100.9, zero=1)) == 1


def test_a_row_without_data_is_not_checked():
    kept = ROW | {"recomputed": False, "exact": 0}
    assert compare(pd.DataFrame([ROW]), pd.DataFrame([kept]), {})[:2] == ([], ["row 1 (id 007)"])
    assert compare(pd.DataFrame([ROW | {"recomputed": False}]), pd.DataFrame([ROW]), {})[:2] == (
        [],
        [],
    )


def test_a_change_of_shape_is_a_difference():
    table = pd.DataFrame([ROW])
    assert differences(more=1) == ["column more is new"]
    assert compare(table, table.drop(columns="zero"), {}).differences == ["column zero is missing"]
    assert "0 rows" in compare(table, table[:0], {}).differences[0]


def test_tables_that_appear_or_vanish_differ(tmp_path, capsys):
    write_notebook(tmp_path / "notebooks" / "00_first.ipynb")
    Output(tmp_path / "figures").table(pd.DataFrame([ROW]), "old")
    [run] = plan(tmp_path, parse(["--check"]))
    check = Check([run], tmp_path / "figures")
    Output(run.figures).table(pd.DataFrame([ROW]), "new")
    check.compare_tables_of(run)
    assert check.conclude() == 1
    printed = capsys.readouterr().out
    assert "new.csv DIFFERS" in printed and "old.csv DIFFERS\n    no notebook writes it" in printed


def test_malformed_tolerances_are_refused_before_running(tmp_path):
    write_notebook(tmp_path / "notebooks" / "00_first.ipynb", check={"t": {"x": {"atol": 1}}})
    with pytest.raises(InputError, match="tcslib.check of 00_first"):
        Check(plan(tmp_path, parse(["--check"])), tmp_path / "figures")


def test_one_notebook_is_checked_afresh_and_the_checkout_is_left_alone(tmp_path):
    checkout = make_checkout(tmp_path)
    code = """import os, tcslib as tcs
assert os.environ["TCSLIB_FRESH"] == "1" and "check" in cache_dir
out = tcs.Output(output_dir)
out.table(out.read("first").eval("y = 2 * x").assign(recomputed=[True, False]), "second")"""
    write_notebook(checkout / "notebooks" / "00_first.ipynb", "1 / 0")
    options = {"defaults": DEFAULTS + 'cache_dir = "../.cache"', "check": {"s*": {"y": {"abs": 1}}}}
    write_notebook(checkout / "notebooks" / "01_second.ipynb", code, **options)
    committed = Output(checkout / "figures")
    first = committed.table(pd.DataFrame({"x": [1, 2]}), "first")

    committed.table(first.assign(y=[2.5, 0], recomputed=True), "second")
    before = contents(checkout / "figures"), contents(checkout / "notebooks")
    done = reproduce(checkout, "--check", "second")
    assert (done.returncode, done.stderr) == (0, "")
    assert "row 2 (x 2) is not checked" in done.stdout and "first.csv" not in done.stdout
    assert before == (contents(checkout / "figures"), contents(checkout / "notebooks"))

    committed.table(first.assign(y=[3.5, 4], recomputed=True), "second")
    done = reproduce(checkout, "--check", "second")
    assert done.returncode == 1
    assert "second.csv DIFFERS\n    row 1 (x 1), y: committed 3.5, recomputed 2" in done.stdout


def test_numbers_in_a_column_of_mixed_kinds_are_compared_as_numbers():
    def table(value):
        return pd.DataFrame({"scheme": [value, "True"]})

    assert not compare(table("0.47488534"), table("0.47488529"), {}).differences
    assert compare(table("0.47"), table("0.48"), {}).differences


def test_a_new_run_cannot_widen_its_own_tolerance():
    [found] = differences(price=1.1, price_se=0.04)
    assert "price: committed 1, recomputed 1.1, tolerance 0.04" in found


@pytest.mark.parametrize("rules", [{"converged": "skip"}, {"*": "skip"}, {"*": {"abs": 2}}])
def test_no_rule_excuses_convergence(rules):
    assert len(differences(rules, converged=False)) == 1
