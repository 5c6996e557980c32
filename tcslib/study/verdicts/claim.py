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

# The least differences that the optimisers resolve.
RESOLVED = {
    "economic_benefit": 0.01,
    "gain_share": 0.001,
    "price_gap": 0.001,
    "traded_credits": 1.0,
    "traded_value": 1.0,
}


class Finding(NamedTuple):
    ours: str
    verdict: str


Rule = Callable[[pd.DataFrame], Finding]


class Claim(NamedTuple):
    """`check` gets the rows of `table` that share one value of each of `choices`.

    In `rule`, what follows a semicolon is the weaker form.
    """

    number: int
    section: str
    words: str
    paper: str
    rule: str
    table: str
    choices: tuple[str, ...]
    check: Rule


CLAIMS: dict[int, Claim] = {}


def claim(
    number: int, section: str, words: str, paper: str, rule: str, source: tuple[str, ...]
) -> Callable[[Rule], Rule]:
    """Register a rule. `source` is a table's name, then the columns that hold its choices."""

    def register(check: Rule) -> Rule:
        CLAIMS[number] = Claim(number, section, words, paper, rule, source[0], source[1:], check)
        return check

    return register


def found(ours: str, met: Any, weakly: Any = False, fitted: bool = False) -> Finding:
    """The verdict when a rule is `met`, or only `weakly`, perhaps through a `fitted` value."""
    if met:
        return Finding(ours, CALIBRATED if fitted else REPRODUCED)
    return Finding(ours, IN_DIRECTION if weakly else NOT_REPRODUCED)


def lacking(what: str) -> Finding:
    return Finding(f"not checked: needs {what}", UNCHECKED)


def clear(difference: Any, error: Any, column: str) -> Any:
    """Whether a difference is over two standard errors, and over what the optimisers resolve."""
    return difference > np.maximum(2 * error, RESOLVED[column])
