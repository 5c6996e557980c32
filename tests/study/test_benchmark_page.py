"""The benchmarks save their rows, and the page on performance shows what they saved."""

import pytest

from benchmarks import page, rows, times


@pytest.fixture
def nothing_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "FOLDER", tmp_path)
    rows.take()


def refreshed_page():
    return page.refreshed(page.PATH.read_text("utf-8"))


def test_the_page_shows_the_saved_figures():
    """If this fails, run ``./reproduce.sh benchmark page``."""
    assert refreshed_page() == page.PATH.read_text("utf-8")


@pytest.mark.usefixtures("nothing_saved")
def test_a_measurement_reaches_its_cell_of_the_page(monkeypatch):
    monkeypatch.setattr(times, "_least_time", lambda work: (0.00123, work()))
    times.credit_equilibrium("toy")
    rows.save("times", rows.take())
    assert "| Toy network | 7 | – | 1.2 ms | – |" in refreshed_page()


@pytest.mark.usefixtures("nothing_saved")
def test_a_part_that_could_not_run_keeps_its_saved_rows():
    work = "Anaheim design (fixed demand), beliefs per traveller, gain share of the tolls"
    rows.report_figure(work, 0.9412, "converged: False", standard_error=0.0007)
    rows.save("anaheim", rows.take())
    rows.report_not_run("anaheim", "The network is not at hand.")
    rows.save("anaheim", rows.take())
    assert "| Anaheim | – | – | – | 94.1 ± 0.07 (not converged) |" in refreshed_page()
