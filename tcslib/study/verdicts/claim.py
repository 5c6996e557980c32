"""A claim of the paper, and the verdicts that its rule can give."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

REPRODUCED = "reproduced"
CALIBRATED = "holds by calibration"
IN_DIRECTION = "reproduced in direction"
NOT_REPRODUCED = "not reproduced"
INCONCLUSIVE = "inconclusive"
UNCHECKED = "cannot be checked"

# Whose designs a rule is applied to. The best found are those of every optimiser and seed.
BEST = "best found"
GENETIC = "genetic"

# The least differences that the optimisers resolve.
RESOLVED = {
    "economic_benefit": 0.01,
    "gain_share": 0.001,
    "price_gap": 0.001,
    "traded_credits": 1.0,
    "traded_value": 1.0,
}


class Finding(NamedTuple):
    """What we get, in words, and the verdict that follows from it."""

    ours: str
    verdict: str


Rule = Callable[[pd.DataFrame], Finding]


class Claim(NamedTuple):
    """A statement of the paper, and the rule that judges it.

    `check` gets the rows of `table` that share one value of each of `choices`, and `rule` says in
    words what it asks of them. A claim about the model is judged on the best designs found, because
    an optimiser's failure says nothing about the model. `designs` is `GENETIC` for the few claims
    that are about what the paper's algorithm returns.
    """

    number: int
    section: str
    words: str
    paper: str
    rule: str
    table: str
    choices: tuple[str, ...]
    check: Rule
    designs: str = BEST


CLAIMS: dict[int, Claim] = {}


def claim(
    number: int,
    section: str,
    words: str,
    paper: str,
    rule: str,
    source: tuple[str, ...],
    designs: str = BEST,
) -> Callable[[Rule], Rule]:
    """Register a rule. `source` is a table's name, then the columns that hold its choices."""

    def register(check: Rule) -> Rule:
        table = source[0]
        choices = source[1:]
        CLAIMS[number] = Claim(number, section, words, paper, rule, table, choices, check, designs)
        return check

    return register


def found(ours: str, met: Any, weakly: Any = False, fitted: bool = False) -> Finding:
    """The verdict when a rule is `met`, or only `weakly`, perhaps through a `fitted` value."""
    if met:
        return Finding(ours, CALIBRATED if fitted else REPRODUCED)
    return Finding(ours, IN_DIRECTION if weakly else NOT_REPRODUCED)


def lacking(what: str) -> Finding:
    """The verdict when the run lacks `what` the rule needs."""
    return Finding(f"not checked: needs {what}", UNCHECKED)


def clear(difference: Any, error: Any, column: str) -> Any:
    """Whether a difference is over two standard errors, and over what the optimisers resolve."""
    return difference > np.maximum(2 * error, RESOLVED[column])
