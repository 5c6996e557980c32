"""``tcslib assess``: read the files, assess a scheme, write the report and print its opening."""

import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..cautions import Caution, recorded, warn
from ..design import cordon
from ..display.progress import progress_shown
from ..errors import InputError, InputWarning, TcsError
from ..io import read_network
from ..model.network import Network
from ..model.perception import Perception
from ..model.scheme import Scheme
from ..workflow.output import MARKER, Output
from . import words
from .arguments import reading_options
from .assessment import Assessment
from .call import assess, link_by_link_checkpoint
from .folder import FILES
from .heartbeat import heartbeat
from .schemes import scheme_from_charges, scheme_from_file

_CHECKPOINT = ".tcslib-checkpoint"


def run(given: Namespace) -> None:
    """Do what `given` asks, which `arguments.parse` made."""
    folder = Output(given.output).folder
    try:
        _check_folder(folder, given)
        with progress_shown(not given.quiet), heartbeat():
            assessment = _assess_and_save(folder, given)
    except TcsError as error:
        raise TcsError(given.wording(str(error))) from error
    print(_summary(assessment))
    print(f"The report is {folder / 'report.html'}")


def _assess_and_save(folder: Path, given: Namespace) -> Assessment:
    perception = Perception(given.beta, given.anchoring, per=given.per, variance=given.variance)
    with _warnings_printed(given) as doubts:
        network = _read(given)
        scheme = _given_scheme(network, given)
        tariffs = _tariffs(network, given)
    if not given.quiet:
        work = "Designing" if scheme is None else "Judging"
        size = f"{network.n_links:,} links and {network.demand.sum():,.0f} trips"
        print(f"{work} a scheme for {network.name}, with {size}.", file=sys.stderr)

    checkpoint = folder / _CHECKPOINT
    with _warnings_printed(given):
        assessment = assess(
            network,
            perception,
            scheme,
            credits=given.credits if scheme is None else None,
            max_charge=given.max_charge,
            max_price=given.max_price,
            tariffs=tariffs or None,
            charge_connectors=given.charge_connectors,
            max_gap=given.max_gap,
            value_of_time=given.value_of_time,
            currency=given.currency,
            draws=given.draws,
            seed=given.seed,
            checkpoint=checkpoint,
        )
        cautions = doubts + assessment.cautions
        assessment = replace(assessment, cautions=cautions, wording=given.wording)
        assessment.save(folder)
    checkpoint.unlink(missing_ok=True)
    Path(link_by_link_checkpoint(checkpoint)).unlink(missing_ok=True)
    return assessment


def _summary(assessment: Assessment) -> str:
    figures = [f"{name}: {answer}" for name, answer in words.main_figures(assessment).items()]
    paragraphs = [
        [words.alarm(assessment)],
        words.opening(assessment),
        figures,
        words.design_notes(assessment),
        words.range_of_beliefs(assessment),
        words.unit_hints(assessment),
    ]
    return "".join("\n".join(lines) + "\n\n" for lines in paragraphs if any(lines)).rstrip()


@contextmanager
def _warnings_printed(given: Namespace) -> Iterator[list[str]]:
    """On leaving, by an error too, print each warning that is meant for a user, and list it."""
    texts: list[str] = []
    caught: list[Caution] = []
    try:
        with recorded() as caught:
            yield texts
    finally:
        for text, category, _, _ in caught:
            for_users = issubclass(category, UserWarning)
            if for_users and not issubclass(category, DeprecationWarning) and text not in texts:
                texts.append(text)
                print(f"Warning: {given.wording(text)}", file=sys.stderr)


def _check_folder(folder: Path, given: Namespace) -> None:
    """Before any work: no file of the user's may be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give -o a folder.")
    Output(folder)._check_format()
    typed = [given.network, given.demand, given.nodes, given.scheme]
    inputs = [Path(path).expanduser() for path in typed if path]
    folder_is_ours = (folder / MARKER).exists()
    for target in (folder / name for name in FILES):
        if not target.exists():
            continue
        is_input = any(path.exists() and path.samefile(target) for path in inputs)
        if is_input or not folder_is_ours:
            raise InputError(f"The results would replace {target}. Give -o another folder.")


def _read(given: Namespace) -> Network:
    network = read_network(given.network, given.demand, given.nodes, **reading_options(given))
    if network.charge is not None and network.charge.any() and not given.charges:
        warn("The links' charge column is not used. To judge it, add --charges.", InputWarning)
    return network.replace(crs=given.crs) if given.crs else network


def _given_scheme(network: Network, given: Namespace) -> Scheme | None:
    """The scheme to judge, or None if one is to be designed."""
    if not (given.charges or given.scheme):
        if given.recommended_price is not None:
            raise InputError("A design chooses its own recommended price. Use --max-price.")
        return None
    if given.charges and given.scheme:
        raise InputError("Give either --scheme or --charges, not both.")
    if given.cordon or given.per_length:
        raise InputError("--cordon and --per-length are for a design, and not for a given scheme.")
    if given.charges:
        return scheme_from_charges(network, given.credits, given.recommended_price)
    return scheme_from_file(given.scheme, network, given.credits, given.recommended_price)


def _tariffs(network: Network, given: Namespace) -> dict[str, np.ndarray]:
    tariffs = {}
    for number, nodes in enumerate(given.cordon, start=1):
        name = "cordon" if len(given.cordon) == 1 else f"cordon {number}"
        try:
            tariffs[name] = cordon(network, nodes)
        except InputError as error:
            reason = re.sub(r"^nodes\b", "It", str(error))  # Here, --nodes is something else.
            raise InputError(f"--cordon cannot be drawn. {reason}") from error
    if given.per_length:
        if network.length is None or not network.length.any():
            raise InputError(f"--per-length needs lengths. Add a length column to {given.network}.")
        tariffs["per length"] = network.length
    return tariffs
