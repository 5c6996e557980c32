"""Compile the solvers on two cores, so that the notebooks and their workers need not each do it."""

import os
from pathlib import Path

from ..files import write_atomically
from ..workflow.batch import run_all, usable_cores
from ..workflow.cache import solver_version


def compile_solvers(stamp: Path) -> None:
    """Fill numba's cache, unless the file `stamp` says that this has been done.

    A stamp that is wrong costs only time, because a notebook compiles whatever it lacks.
    """
    version = f"{solver_version()} {os.environ.get('NUMBA_CACHE_DIR', '')}\n".encode()
    if usable_cores() == 1 or (stamp.is_file() and stamp.read_bytes() == version):
        return
    print("Compiling the solvers. This takes up to a minute, once.", flush=True)
    run_all(use_the_solvers, [{"draws": 32}, {"draws": None}])
    write_atomically(stamp, version)


def use_the_solvers(draws: int | None) -> None:
    """Solve and design on the toy network, by sampling or, with no `draws`, in closed form."""
    from ..design import DesignProblem, design_scheme
    from ..model import Perception, Scheme, toy_network
    from ..solvers import credit_equilibrium, user_equilibrium

    network = toy_network()
    perception = Perception(beta=0.5)
    if draws is None:  # Both processes need this one, and the other will find it compiled.
        user_equilibrium(network).surplus()
    credit_equilibrium(network, Scheme(network.charge, credits=660), perception, draws).surplus()
    design_scheme(DesignProblem(network, perception, credits=660, draws=draws))
