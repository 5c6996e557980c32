"""``tcslib assess``."""

import argparse
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..design import Design, cordon
from ..errors import InputError
from ..io import read_network
from ..model.network import Network
from ..model.perception import Perception
from ..model.scheme import Scheme
from ..workflow.output import MARKER, Output
from ..workflow.storage import load
from . import page
from .assessment import FILES
from .call import DEFAULT_PERCEPTION, assess, scheme_from_charges

_CHECKPOINT = ".tcslib-checkpoint"


def _yes(text: str) -> bool:
    if text.lower() not in ("yes", "no", "true", "false"):
        raise argparse.ArgumentTypeError(f"give yes or no, not {text!r}")
    return text.lower() in ("yes", "true")


def _ids(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


# Arguments of `read_network`, with their types and their help.
_READING: dict[str, tuple[Any, str]] = {
    "elasticity": (float, "of demand, per unit of time (default: 0, fixed demand)"),
    "no_through": (_ids, "nodes that routes may not cross, separated by commas"),
    "toll_weight": (float, "time per unit of toll"),
    "distance_weight": (float, "time per unit of length"),
    "capacity_per_lane": (_yes, "yes or no"),
    "through_centroids": (_yes, "yes or no"),
    "length_unit": (str, "mile, km, m or ft"),
    "speed_unit": (str, "mph, km/h or m/s"),
    "time_unit": (str, "s, min or h"),
    "mode": (str, "the use or mode whose links are kept"),
    "matrix": (str, "which matrix of an OMX file or a project"),
    "encoding": (str, "such as cp1250"),
    "decimal": (str, ". or ,"),
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tcslib assess",
        description="Design a tradable credit scheme, or judge a given one, and write a report. "
        "If it is stopped, the same command goes on from where it was.",
    )
    add = parser.add_argument
    add("network", help="a table of links, a TNTP network, a GMNS folder or an AequilibraE project")
    add("demand", nargs="?", help="trips; not needed if the network's folder or workbook has them")
    add("-o", "--output", required=True, metavar="FOLDER", help="where to write")
    add("--draws", type=int, help="of beliefs, for the reported figures")
    add("--seed", type=int, default=0)
    add("--quiet", action="store_true", help="show no progress")

    add = parser.add_argument_group("travellers").add_argument
    add("--beta", type=float, default=DEFAULT_PERCEPTION.beta, help="default: 0.04, or 20%% errors")
    add("--variance", choices=["relative", "absolute"], default="relative",
        help="beta * the price squared (default), or * the price as in the paper")  # fmt: skip
    add("--anchoring", type=float, default=0.0, help="trust in the recommended price, from 0 to 1")

    add = parser.add_argument_group("the scheme (by default, designed link by link)").add_argument
    add("--scheme", metavar="FILE", help="judge a saved scheme or design")
    add("--charges", action="store_true", help="judge the links' charge column")
    add("--recommended-price", type=float, help="of a scheme that is judged")
    add("--credits", type=float, help="issued in all (default: chosen)")
    add("--max-charge", type=float, help="on any link")
    add("--max-price", type=float, default=10.0, help="the most to recommend (default: 10)")
    add("--max-gap", type=float, help="between the market and the recommended price (default: 0)")
    add("--cordon", type=_ids, action="append", default=[], metavar="NODES",
        help="design a rate for entering these nodes; may be repeated")  # fmt: skip
    add("--per-length", action="store_true", help="design a rate per unit of length")

    add = parser.add_argument_group("reading").add_argument
    add("--nodes", metavar="FILE", help="coordinates, for maps and GeoJSON")
    add("--crs", help="their coordinate system, such as EPSG:4326")
    add("--drop-unreachable", action="store_true", help="leave out trips that have no route")
    add("--column", action="append", default=[], metavar="NAME=HEADER",
        help="the links' own header for a column, such as capacity=cap_am")  # fmt: skip
    add("--default", action="append", default=[], metavar="NAME=VALUE",
        help="for blank cells and absent columns, such as capacity=900")  # fmt: skip
    for name, (kind, words) in _READING.items():
        add(f"--{name.replace('_', '-')}", type=kind, help=words)
    return parser


def main(arguments: list[str]) -> int:
    given = _parser().parse_intermixed_args(arguments)
    folder = Output(given.output).folder
    _check_folder(folder, given)
    with warnings.catch_warnings():
        warnings.showwarning = lambda text, *_, **__: print(f"Warning: {text}", file=sys.stderr)  # type: ignore[assignment]
        network, doubts = _read(given)
        scheme, choices = _scheme(network, given), _choices(network, given)
        perception = Perception(given.beta, given.anchoring, variance=given.variance)
        if not given.quiet:
            print(f"{'Judging' if scheme else 'Designing'} a scheme for {network}", file=sys.stderr)
        found = assess(
            network, perception, scheme, draws=given.draws, seed=given.seed,
            progress=not given.quiet, checkpoint=folder / _CHECKPOINT, **choices,
        )  # fmt: skip
        replace(found, cautions=doubts + found.cautions).save(folder)
    for name in (_CHECKPOINT, f"{_CHECKPOINT}.links"):
        (folder / name).unlink(missing_ok=True)
    lines = [f"{name}: {answer}" for name, answer in page.planner_facts(found).items()]
    lines += [page.alarm(found), f"The report is {folder / 'report.html'}"]
    print("\n".join(filter(None, lines)))
    return 0


def _check_folder(folder: Path, given: argparse.Namespace) -> None:
    """Before any work: no file of the user's may be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give -o a folder.")
    Output(folder)._check_format()
    inputs = [
        Path(x).expanduser() for x in (given.network, given.demand, given.nodes, given.scheme) if x
    ]
    for target in filter(Path.exists, (folder / name for name in FILES)):
        read = any(x.exists() and x.samefile(target) for x in inputs)
        if read or not (folder / MARKER).exists():
            raise InputError(f"The results would replace {target}. Give -o another folder.")


def _settings(flag: str, texts: list[str], kind: Any) -> dict[str, Any] | None:
    try:
        return {name: kind(value) for name, value in (x.split("=", 1) for x in texts)} or None
    except ValueError:
        raise InputError(f"Give {flag} as NAME=VALUE, such as capacity=900; got {texts}.") from None


def _read(given: argparse.Namespace) -> tuple[Network, list[str]]:
    """The network, and the reader's doubts about it."""
    options = {name: x for name in _READING if (x := getattr(given, name)) is not None}
    options["columns"] = _settings("--column", given.column, str)
    options["defaults"] = _settings("--default", given.default, float)
    options["drop_unreachable"] = given.drop_unreachable
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        network = read_network(given.network, given.demand, given.nodes, **options)
    doubts = list(dict.fromkeys(str(warning.message) for warning in caught))
    if network.charge is not None and network.charge.any() and not given.charges:
        doubts.append("The links' charge column is not used. To judge it, add --charges.")
    for text in doubts:
        print(f"Warning: {text}", file=sys.stderr)
    return network.replace(crs=given.crs) if given.crs else network, doubts


def _scheme(network: Network, given: argparse.Namespace) -> Scheme | None:
    if given.charges and given.scheme:
        raise InputError("Give either --scheme or --charges, not both.")
    if given.charges:
        return scheme_from_charges(network, given.credits, given.recommended_price)
    if not given.scheme:
        if given.recommended_price is not None:
            raise InputError("A design chooses its own recommended price. Use --max-price.")
        return None
    saved = load(given.scheme, network=network)
    changes = {"credits": given.credits, "recommended_price": given.recommended_price}
    scheme = saved.scheme if isinstance(saved, Design) else saved
    return scheme.replace(**{name: x for name, x in changes.items() if x is not None})


def _choices(network: Network, given: argparse.Namespace) -> dict[str, Any]:
    names = (
        ["cordon"]
        if len(given.cordon) == 1
        else [f"cordon {i + 1}" for i in range(len(given.cordon))]
    )
    tariffs = {name: cordon(network, x) for name, x in zip(names, given.cordon, strict=True)}
    if given.per_length:
        if network.length is None:
            raise InputError(f"--per-length needs lengths. Add a length column to {given.network}.")
        tariffs["per length"] = network.length
    choices = {name: getattr(given, name) for name in ("max_charge", "max_price", "max_gap")}
    credits = None if given.scheme or given.charges else given.credits
    return choices | {"tariffs": tariffs or None, "credits": credits}
