"""The toy equilibrium runs as plain Python, so that a student can step through it."""

import os
import subprocess
import sys

import pytest

import tcslib as tcs
from tcslib.solvers.probit import newton

# The README's example, by the solver that has kernels. Any warning, even numpy's, is an error.
EXAMPLE = """
import inspect, warnings
import tcslib as tcs
from tcslib.kernels.master import solve_master
from tcslib.solvers.probit import newton

assert inspect.isfunction(solve_master), "it was compiled"
newton.suits = lambda network, classes: False
warnings.simplefilter("error")
net = tcs.toy_network()
scheme = tcs.Scheme(charges=net.charge, credits=660, recommended_price=1.0)
result = tcs.credit_equilibrium(net, scheme, tcs.Perception(beta=0.5))
assert result.converged
print(result.price)
"""
# The toy network has seven links, too few for a dot product to take eight terms at a time.
DOT_PRODUCTS = """
import numpy as np
from tcslib.kernels.vectors import dot

for n in range(20):
    numbers = np.arange(1.0, n + 1)
    assert dot(numbers, numbers) == n * (n + 1) * (2 * n + 1) / 6
"""


def test_the_toy_equilibrium_has_the_same_price_without_compiling(monkeypatch):
    plain = subprocess.run(
        [sys.executable, "-c", EXAMPLE + DOT_PRODUCTS],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert plain.returncode == 0, plain.stderr

    monkeypatch.setattr(newton, "suits", lambda network, classes: False)
    net = tcs.toy_network()
    scheme = tcs.Scheme(charges=net.charge, credits=660, recommended_price=1.0)
    compiled = tcs.credit_equilibrium(net, scheme, tcs.Perception(beta=0.5))
    assert float(plain.stdout) == pytest.approx(compiled.price, rel=1e-9)
