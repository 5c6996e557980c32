"""Which notebooks must finish before which others may start.

A notebook says so in its metadata, under ``tcslib``:

``"after": ["01", "03"]``
    It reads what the notebooks of these numbers, in its own folder, have written. With an empty
    list it reads nothing. It may run beside any notebook that it does not name.
``"alone": true``
    Nothing may run beside it, because it measures time.

Nothing is known of a notebook that has no ``after``. So it runs alone, when its turn comes.
"""

from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .plan import NotebookRun, numbered


class Queued(NamedTuple):
    """A notebook that is to run, and what its metadata asks for."""

    run: NotebookRun
    after: set[Path]
    alone: bool
    declared: bool = True  # False if the metadata say nothing.


def in_order(runs: list[NotebookRun]) -> list[Queued]:
    """The `runs` in the order given, except that none comes before a notebook that it reads."""
    queue: list[Queued] = []
    for _, of_one_folder in groupby(runs, key=lambda run: run.source.parent):
        waiting = {run.source: _queued(run) for run in of_one_folder}
        while waiting:
            ready = [each for each in waiting.values() if each.after.isdisjoint(waiting)]
            if not ready:
                names = ", ".join(source.name for source in waiting)
                raise InputError(f"By their metadata tcslib.after, none of {names} can run first.")
            # One that asks to be alone goes first, so that no core idles while others finish.
            first = next((each for each in ready if each.alone and each.declared), ready[0])
            queue.append(waiting.pop(first.run.source))
    return queue


def must_wait(later: Queued, earlier: Queued) -> bool:
    """Whether `earlier`, which is ahead in the queue, must finish before `later` may start."""
    # One part of the study may read another's tables, so the parts do not overlap.
    in_other_folder = later.run.source.parent != earlier.run.source.parent
    return later.alone or earlier.alone or in_other_folder or earlier.run.source in later.after


def _queued(run: NotebookRun) -> Queued:
    metadata = run.notebook.metadata.get("tcslib", {})
    if "after" not in metadata:
        return Queued(run, after=set(), alone=True, declared=False)
    numbers = metadata["after"]
    alone = metadata.get("alone", False)
    is_list_of_numbers = isinstance(numbers, list) and all(map(_is_number, numbers))
    if not is_list_of_numbers or not isinstance(alone, bool):
        raise InputError(
            f"The metadata tcslib of {run.source.name} must look like "
            '{"after": ["01", "03"], "alone": false}.'
        )
    after = {path for path in numbered(run.source.parent) if path.name[:2] in numbers}
    return Queued(run, after=after, alone=alone)


def _is_number(name: object) -> bool:
    """Whether `name` is the two digits with which the file of a notebook begins."""
    return isinstance(name, str) and len(name) == 2 and name.isdigit()
