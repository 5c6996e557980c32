"""Asking for all missing arguments in one message."""

from collections.abc import Callable
from typing import Any

from ..errors import InputError


class MissingArgument(InputError):
    """The input leaves something open that an argument can settle.

    `requests` maps each thing that is needed to the sentence that asks for it.
    """

    def __init__(self, requests: dict[str, str]) -> None:
        super().__init__(requests)
        self.requests = requests

    def __str__(self) -> str:
        return "\n".join(self.requests.values())


def together(*steps: Callable[[], Any]) -> list[Any]:
    """The results of independent steps. If some lack arguments, one error asks for them all."""
    results = []
    requests: dict[str, str] = {}
    for step in steps:
        try:
            results.append(step())
        except MissingArgument as error:
            for need, sentence in error.requests.items():
                requests.setdefault(need, sentence)
    if requests:
        raise MissingArgument(requests)
    return results
