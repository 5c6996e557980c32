"""Figures and tables on disk, and list parameters."""

import csv
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from tcslib import TcsError
from tcslib.output import MARKER, Output, as_list, write_atomically


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_a_written_file_has_normal_permissions(tmp_path):
    write_atomically(tmp_path / "new" / "a.txt", "θ")
    (tmp_path / "plain").touch()
    assert (tmp_path / "new" / "a.txt").read_bytes() == "θ".encode()
    assert (tmp_path / "new" / "a.txt").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "a", b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(TcsError, match="No space left"):
        write_atomically(tmp_path / "a", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_equal_figures_are_equal_files(tmp_path, monkeypatch):
    for name, date in (("a", "0"), ("b", "1000000000")):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", date)
        fig = Figure(figsize=(2, 2))
        fig.subplots().plot([1, 3, 2])
        Output(tmp_path).figure(fig, name)
    for kind in ("png", "pdf"):
        assert (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes()


def test_numbers_keep_ten_digits_and_ids_keep_all(tmp_path):
    df = pd.DataFrame({"id": [2**60 + 1, -3], "x": [-1 / 3, np.nan]}).set_index("id")
    assert Output(tmp_path).table(df, "t") is df
    assert rows(tmp_path / "t.csv") == [["id", "x"], [str(2**60 + 1), "-0.3333333333"], ["-3", ""]]


def test_an_unnamed_index_is_left_out_and_column_levels_are_joined(tmp_path):
    columns = pd.MultiIndex.from_tuples([("gap", "mean"), ("gap", "")])
    Output(tmp_path).table(pd.DataFrame([[1, 2]], columns=columns), "t")
    assert rows(tmp_path / "t.csv") == [["gap mean", "gap"], ["1", "2"]]


def test_formulas_stay_text_and_come_back_unchanged(tmp_path):
    texts = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "'=1", "NA", "θ, p̃"]
    df = pd.DataFrame({"=head": texts, "n": -1.5}, index=pd.Index(texts, name="@id"))
    Output(tmp_path).table(df, "t")
    header, *body = rows(tmp_path / "t.csv")
    assert header == ["'@id", "'=head", "n"]
    assert body[:6] == [[f"'{text}", f"'{text}", "-1.5"] for text in texts[:6]]
    pd.testing.assert_frame_equal(Output(tmp_path).read("t"), df.reset_index())


LOOKALIKES = ["007", "1e3", "NA", "True", "false", "nan", "inf", "-5", "+5", " 7", "1.0", "null"]


@pytest.mark.parametrize("text", LOOKALIKES)
def test_a_text_id_reads_back_as_text_and_is_plain_csv(text, tmp_path):
    df = pd.DataFrame({"id": [text, text], "number": [7, 8], "flag": [True, False]})
    Output(tmp_path).table(df.set_index("id"), "t")
    pd.testing.assert_frame_equal(Output(tmp_path).read("t"), df)
    assert rows(tmp_path / "t.csv")[1] == [text.replace("+", "'+"), "7", "True"]


IDS = st.sampled_from(LOOKALIKES) | st.text("01e.-,\"'\n =aé", min_size=1) | st.integers(-9, 2**62)


@given(st.lists(st.tuples(IDS, IDS), min_size=1, max_size=4))
def test_any_mixture_of_ids_reads_back_the_same(tmp_path_factory, ids):
    out = Output(tmp_path_factory.mktemp("ids"))
    out.table(pd.DataFrame(ids, columns=["from", "to"], dtype=object), "t")
    assert list(out.read("t").itertuples(index=False, name=None)) == ids


def test_blanks_survive_in_a_table_of_one_column(tmp_path):
    Output(tmp_path).table(pd.DataFrame({"id": ["007", None, "8"]}), "t")
    assert Output(tmp_path).read("t").id.fillna("blank").tolist() == ["007", "blank", "8"]


def test_a_missing_table_points_to_the_earlier_notebooks(tmp_path):
    with pytest.raises(TcsError, match="earlier notebooks"):
        Output(tmp_path).read("t")


def test_a_folder_in_another_format_is_refused(tmp_path):
    Output(tmp_path).table(pd.DataFrame({"x": [1]}), "t")
    assert (tmp_path / MARKER).exists()
    (tmp_path / MARKER).write_text("tcslib results 2\n")
    with pytest.raises(TcsError, match="results 2"):
        Output(tmp_path).read("t")


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("0.1,0.5", [0.1, 0.5]),
        (" [0.1, 1e-3, 2] ", [0.1, 0.001, 2]),
        ("['Anaheim', 'Winnipeg']", ["Anaheim", "Winnipeg"]),
        ("Anaheim", ["Anaheim"]),
        ("[]", []),
        (0.5, [0.5]),
        ((1, 2), [1, 2]),
    ],
)
def test_as_list(value, expected):
    assert as_list("betas", value) == expected


@pytest.mark.parametrize("text", ["[0.1, 0.5", "0.1,,0.5", "0.1 0.5", "0,1;0,5"])
def test_as_list_names_the_parameter_it_cannot_read(text):
    with pytest.raises(TcsError, match="betas"):
        as_list("betas", text)
