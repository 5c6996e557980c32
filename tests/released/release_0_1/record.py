"""What wrote the files beside it, with release 0.1.0 and tests/released on the path.

Its argument is the release's checkout.
The files are never written again: every later version must open them.
"""

import json
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
from scipy import stats
from signatures import arguments, parameters

import tcslib as tcs

HERE = Path(__file__).parent
MODULES = ("tcslib", "tcslib.plots", "tcslib.study", "tcslib.explorer")
TABLE = pd.DataFrame(
    {"id": ["007", "=1+1", 'a, "b"'], "n": [1, 2, 3], "x": [0.5, None, -2], "ok": True}
)


def record(checkout):
    assert not hasattr(tcs, "__version__"), "This is a later version than 0.1.0."
    calls = {
        f"{module}:{name}": ", ".join(arguments(thing))
        for module in MODULES
        for name, thing in vars(import_module(module)).items()
        if name[0] != "_" and callable(thing) and thing.__module__.startswith(module)
        if not name.endswith(("Error", "Warning")) and name != "Equilibrium"
    }
    notebooks = {
        path.relative_to(checkout).as_posix(): " ".join(parameters(path))
        for path in sorted(checkout.glob("notebooks/**/*.ipynb"))
    }
    names = {"calls": calls, "notebooks": notebooks}
    (HERE / "names.json").write_text(json.dumps(names, indent=1) + "\n")

    net = tcs.toy_network().replace(link_id=["007", *range(6)])
    tcs.save(tcs.Scheme(net.charge, 660, 2), HERE / "scheme.json")
    belief = tcs.Perception(0.5, 0.25, distribution=stats.t(5), per="traveller")
    classes = [tcs.TravellerClass(belief, 0.5, 2), tcs.TravellerClass(tcs.Perception(0.1), 0.5)]
    problem = tcs.DesignProblem(net, classes, 300, 5, links=["007", 1], draws=32, report_draws=64)
    design = tcs.design_scheme(problem, 0.3, "genetic", 5, population=2, generations=2)
    tcs.save(design, HERE / "design.json")
    out = tcs.Output(HERE / "results")
    out.table(TABLE, "mixed")
    out.table(design.equilibrium.links.reset_index(), "links")
    figures = {"gain_share": design.gain_share, "objective": design.objective}
    out.table(pd.DataFrame([figures | {"price": design.equilibrium.price}]), "design")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
