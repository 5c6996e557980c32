"""``tcslib reproduce`` overwrites nothing of the user's. test_packaging.py runs it from a wheel."""

import signal

import pytest
from running_support import contents, write_notebook

from tcslib.runner import installed, side_by_side
from tcslib.runner.command import main


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The user's folder, for a study of one notebook whose execution is a stand-in."""
    write_notebook(tmp_path / "bundle" / "notebooks" / "00_first.ipynb", "1 + 1")
    monkeypatch.setattr(installed, "_bundle", lambda: tmp_path / "bundle")
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def execute(run, **_):
        write_notebook(run.target, *(cell.source for cell in run.notebook.cells[2:]))
        run.figures.mkdir(parents=True, exist_ok=True)
        (run.figures / "t.csv").write_text("ours")

    monkeypatch.setattr(side_by_side, "execute", execute)
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "work"


def test_the_study_runs_in_place_beside_other_files(folder):
    (folder / "README.md").write_text("mine")
    assert main(["reproduce"]) == main(["reproduce"]) == 0
    names = {"README.md", ".tcslib-study", "notebooks/00_first.ipynb", "figures/t.csv"}
    assert set(map(str, contents(folder))) == names
    assert (folder / "README.md").read_text() == "mine"


@pytest.mark.parametrize("name", ["figures/t.csv", "notebooks/00_first.ipynb", "results/check/a"])
def test_it_steps_aside_for_the_users_folders(folder, name, capsys):
    for home, status in (folder, 0), (folder / "tcslib-study", 1):
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text("mine")
        (home / installed.MARKER).unlink(missing_ok=True)
        assert main(["reproduce"]) == status
        assert (home / name).read_text() == "mine"
        assert (folder / "tcslib-study" / "figures" / "t.csv").exists()
    assert "empty folder" in capsys.readouterr().err


def test_notebooks_that_the_user_changed_or_added_are_run_and_kept(folder):
    main(["reproduce"])
    for name in ("00_first.ipynb", "01_mine.ipynb"):
        write_notebook(folder / "notebooks" / name, "2 + 2")
    before = contents(folder / "notebooks")
    assert main(["reproduce"]) == 0
    assert contents(folder / "notebooks") == before
    assert contents(folder / "results" / "custom").keys() == before.keys()


@pytest.mark.parametrize(
    ("argument", "status", "text"),
    [("--help", 0, "--quick"), ("--quik", 1, "Did you mean --quick"), ("test", 1, "a checkout")],
)
def test_help_and_wrong_options_write_nothing(folder, capsys, argument, status, text):
    assert main(["reproduce", argument]) == status
    assert text in "".join(capsys.readouterr()) and not contents(folder)
