"""The benchmarks do without a peer that is not installed."""

import sys

import tcslib as tcs
from benchmarks import deterministic


def test_absent_peers_are_reported_as_not_run(toy, monkeypatch, capsys):
    for name in ("aequilibrae", "aequilibrae.matrix", "pytraf"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(tcs, "load_network", lambda name: toy)
    deterministic.against_peers("toy")
    assert "not run | AequilibraE is not installed" in capsys.readouterr().out
