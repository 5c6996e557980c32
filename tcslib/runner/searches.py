"""Whether the searches of a rerun are about as good as the committed ones.

Another processor rounds differently, which sends a search another way, just as another seed does.
So only what a search minimises is compared: the objective (57), which under a bound on the gap is
its value at λ = 0. The rows of a table that differ only in their seed form a *cell*. With n seeds,
the cell's mean objective may be worse than the committed mean by

    4 · s · √(2/n)  +  the error of the committed objective  +  2% of the possible gain,

where s is the standard deviation between committed seeds. A better objective is never a fault.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from statistics import fmean, variance
from typing import NamedTuple

from ..workflow.scheme_file import SavedRow, SchemeRecord
from .compare import ERROR_RATIO, STANDARD_ERRORS
from .verify import Verifier, allowance

# The labels of a row that depend on the way that its search took.
OF_THE_RUN = ("seed", "seeds", "loadings", "at_bounds")
# Most searches were run with one seed, and a local search may end at a neighbouring optimum. The
# study takes no difference in gain share below this for a finding.
_NEGLIGIBLE_GAIN_SHARE = 0.02


class SeedSpread:
    """The standard deviation of the objective between seeds, from all the committed `records`."""

    def __init__(self, records: Iterable[SchemeRecord]) -> None:
        by_seed: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
        for record in records:
            by_seed[_family(record), _member(record)][record.seed] = record.objective
        self._variances: dict[str, dict[str, float]] = defaultdict(dict)
        for (family, member), objectives in by_seed.items():
            if len(objectives) > 1:
                self._variances[family][member] = variance(objectives.values())

    def of(self, record: SchemeRecord) -> float:
        """That of the record's own problem, or of its family if that is larger, or else zero.

        A few seeds often happen to agree. So their variance counts as at least the mean of the
        *family*: the searches with the same network, credits, method and goal.
        """
        variances = self._variances.get(_family(record))
        if not variances:
            return 0.0
        return math.sqrt(max(variances.get(_member(record), 0.0), fmean(variances.values())))


class _Pair(NamedTuple):
    """One search, as committed and as run again."""

    row: int
    committed: SchemeRecord
    new: SchemeRecord


def shortfalls(
    committed: list[SavedRow],
    new: list[SavedRow],
    spread: SeedSpread,
    verifier: Verifier,
) -> Iterator[str]:
    """How the `new` rows of a table fall short of the `committed`, which `verifier` has solved."""
    cells: dict[tuple[str, str], list[_Pair]] = defaultdict(list)
    for number, (old_row, new_row) in enumerate(zip(committed, new, strict=True), 1):
        labels = {name: x for name, x in old_row.labels.items() if name not in OF_THE_RUN}
        for column, record in old_row.schemes.items():
            if column in new_row.schemes:
                pair = _Pair(number, committed=record, new=new_row.schemes[column])
                cells[column, json.dumps(labels)].append(pair)
            else:
                yield f"row {number} has no {column}"

    errors = [x.standard_error["gain_share"] for row in committed for x in row.schemes.values()]
    for (column, _), pairs in cells.items():
        for pair in pairs:
            name = f"row {pair.row}, {column}"
            if pair.new.converged != pair.committed.converged:
                yield f"{name}: converged is {pair.new.converged}, unlike the committed one"
            # Other schemes have other errors, so the bound is set by the table's largest.
            error = pair.new.standard_error["gain_share"]
            if error > ERROR_RATIO * max(errors):
                yield f"{name}: the gain share's standard error has grown to {error:.2g}"
        yield from _worse_objective(column, pairs, spread, verifier)


def _worse_objective(
    column: str, pairs: list[_Pair], spread: SeedSpread, verifier: Verifier
) -> Iterator[str]:
    ours = [pair.committed for pair in pairs]
    solved = verifier.solved
    if not all(record in solved and solved[record].figures for record in ours):
        return  # Verifying the committed table has said why.
    seeds = len({record.seed for record in ours})
    between_seeds = STANDARD_ERRORS * spread.of(ours[0]) * math.sqrt(2 / seeds)
    error = fmean(allowance("objective", x, solved[x], STANDARD_ERRORS) for x in ours)
    allowed = between_seeds + error + _NEGLIGIBLE_GAIN_SHARE * solved[ours[0]].whole_gain

    before = fmean(record.objective for record in ours)
    after = fmean(pair.new.objective for pair in pairs)
    if not after <= before + allowed:
        rows = ("row " if len(pairs) == 1 else "rows ") + ", ".join(str(x.row) for x in pairs)
        yield (
            f"{rows}, {column}: the search did worse. Its objective was {before:.4g} and is "
            f"{after:.4g}, tolerance {allowed:.2g}"
        )


def _family(record: SchemeRecord) -> str:
    search = [record.method, record.weight, record.max_gap]
    return json.dumps([record.network, record.credits, search])


def _member(record: SchemeRecord) -> str:
    """What tells the record's problem from the others of its family."""
    return json.dumps([record.perception, record.max_charge, record.max_price])
