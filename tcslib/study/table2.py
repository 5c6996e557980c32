"""Table 2: both solvers on the benchmark networks, whose files may be absent."""

import os
import time
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..errors import DataUnavailableError
from ..model.perception import Perception
from ..solvers.equilibrium import credit_equilibrium
from ..solvers.result import Equilibrium
from ..workflow.output import Output
from .cases import reported_in_tables, study_network, table2_scheme
from .paper import PAPER_TABLE2

NAME = "table2_convergence"


def table2(
    networks: Sequence[str], perception: Perception, committed: str | os.PathLike[str], **how: Any
) -> pd.DataFrame:
    """Solve each network by both methods, as notebook 02 does. `how` goes to the solver."""
    return completed({name: _solve(name, perception, how) for name in networks}, committed)


def rows_of(
    name: str, results: Mapping[str, Equilibrium], seconds: Mapping[str, float]
) -> list[dict[str, Any]]:
    """A network's two rows, from the result and the time of each method, "paper" and "fast"."""
    # Both methods use the same draws, so the quicker one supplies the sampling error.
    price_se = results["fast"].standard_error["price"]
    return [
        {
            "network": name,
            "method": method,
            "price": result.price,
            "price_se": price_se,
            "iterations": result.iterations,
            "loadings": result.loadings,
            "seconds": float(f"{seconds[method]:.2g}"),
            "origins_x_links": len(set(result.network.origin)) * result.network.n_links,
            "floored_share": result.floored_share,
            "converged": result.converged,
        }
        for method, result in results.items()
    ]


def completed(
    solved: Mapping[str, list[dict[str, Any]]], committed: str | os.PathLike[str]
) -> pd.DataFrame:
    """The whole table, from the rows of each network that was `solved`, with the paper's figures.

    A network that has no new rows keeps those in the folder `committed`, with `recomputed` False.
    If there are none there either, its row has no values.
    """
    saved = Output(committed)
    old = saved.read(NAME) if (saved.folder / f"{NAME}.csv").is_file() else pd.DataFrame()
    rows: list[dict[Any, Any]] = []
    for name in dict.fromkeys([*PAPER_TABLE2.network, *solved]):
        new = solved.get(name, [])
        kept = [row for row in old.to_dict("records") if row["network"] == name]
        rows += [row | {"recomputed": bool(new)} for row in new or kept or [{"network": name}]]
    printed = PAPER_TABLE2.set_index("network").add_prefix("printed_")
    table = pd.DataFrame(rows).drop(columns=printed.columns, errors="ignore")
    columns = dict.fromkeys([*table.columns.drop("recomputed"), "method", "recomputed"])
    return table.reindex(columns=list(columns)).join(printed, on="network")


def not_recomputed(table: pd.DataFrame) -> str:
    """What a reader must be told of the rows that this run did not compute."""
    stale, sentences = table[~table.recomputed], []
    for rows, fate in (
        (stale[stale.method.notna()], "**not recomputed**: kept from the committed table"),
        (stale[stale.method.isna()], "**not checked**: there is no committed table to keep"),
    ):
        if len(rows):
            sentences.append(f"The rows of {' and '.join(rows.network.unique())} are {fate}.")
    cure = "To compute them, list them in `networks` and set TCSLIB_DATA or allow downloads."
    return " ".join([*sentences, cure]) if sentences else "Every row was computed in this run."


def _solve(name: str, perception: Perception, how: dict[str, Any]) -> list[dict[str, Any]]:
    try:
        net = study_network(name)
    except DataUnavailableError:
        return []
    scheme = table2_scheme(net)
    results = {}
    seconds = {}
    with reported_in_tables():
        credit_equilibrium(net, scheme, perception, draws=32, tol=0.01)  # Compiles, untimed.
        for method in ("paper", "fast"):
            started = time.perf_counter()
            results[method] = credit_equilibrium(net, scheme, perception, method=method, **how)
            seconds[method] = time.perf_counter() - started
        return rows_of(name, results, seconds)
