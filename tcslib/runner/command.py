"""The installed command, ``tcslib``."""

import argparse
import sys
from collections.abc import Callable
from importlib.util import find_spec

from .._version import __version__
from ..errors import TcsError
from .interrupt import INTERRUPTED, leave_at_once, say_interrupted, stopped_by_ctrl_c

_STUDY_EXTRA = ("papermill", "ipykernel", "ipywidgets", "mistune", "latex2mathml")
_REPRODUCE_HELP = """\
usage: tcslib reproduce [--quick] [--fresh] [NOTEBOOK | extensions | robustness] [name=value ...]
       tcslib reproduce [--quick] verify
       tcslib reproduce --check [NOTEBOOK | extensions | robustness]
       tcslib reproduce [--quick] report
       tcslib reproduce lab [JupyterLab arguments]

Copy the study into this folder, run its notebooks and write figures/. If the folder has its own
notebooks/, examples/, docs/, figures/ or results/, the study goes into tcslib-study/.

  NOTEBOOK     one notebook, by number, name or path: 10, your_network
  extensions   the notebooks that go beyond the paper
  robustness   judge each claim under every reading, variance, optimiser and seed
  name=value   set a parameter (also: -p name value); results go to results/custom,
               or to output_dir if you set it
  --quick      small settings; results go to results/quick
  --fresh      recompute the designs that earlier runs saved
  verify       solve the saved scheme behind each design again, and compare the tables
  --check      recompute into results/check and compare each table with the published one
  report       write the executed notebooks as one page, results/report.html
  lab          open JupyterLab on the study"""


def reproduce(arguments: list[str]) -> int:
    """run the study's notebooks in this folder"""
    if {"-h", "--help"} & set(arguments):
        print(_REPRODUCE_HELP)
        return 0
    if missing := [name for name in _STUDY_EXTRA if not find_spec(name)]:
        raise TcsError(
            f"The study needs {', '.join(missing)}. Install tcslib again with its study extra, "
            'as in: pip install "tcslib[study] @ URL", or pip install "FILE.whl[study]".'
        )
    from . import installed

    return installed.reproduce(arguments)


def assess(arguments: list[str]) -> int:
    """design or judge a scheme for your network, and write a report"""
    with stopped_by_ctrl_c() as folders:
        from ..planning.arguments import parse
        from ..planning.command import run

        given = parse(arguments)
        folders.append(given.output)
        run(given)
    return 0


# Each sub-command reads its own arguments and returns the exit status. Its docstring is its help.
COMMANDS: dict[str, Callable[[list[str]], int]] = {"assess": assess, "reproduce": reproduce}


def main(arguments: list[str] | None = None) -> int:
    """Run the command with `arguments`, or as a program with its own. Returns the exit status."""
    is_program = arguments is None
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = argparse.ArgumentParser(
        prog="tcslib", description="Traffic equilibrium and scheme design under tradable credits."
    )
    parser.add_argument("--version", action="version", version=f"tcslib {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, command in COMMANDS.items():
        commands.add_parser(name, help=(command.__doc__ or "").partition("\n")[0])
    chosen = parser.parse_args(arguments[:1]).command
    try:
        return COMMANDS[chosen](arguments[1:])
    except TcsError as error:
        print(f"tcslib: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        if is_program and chosen == "assess":
            leave_at_once()  # An ordinary exit would wait for the solver's other threads.
        say_interrupted()
        return INTERRUPTED
