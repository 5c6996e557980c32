"""Table 2: both solvers on the benchmark networks, whose files may be absent."""

import os
import time
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..errors import DataUnavailableError
from ..model.perception import Perception
from ..solvers.equilibrium import credit_equilibrium
from ..workflow.output import Output
from .cases import reported_in_tables, study_network, table2_scheme
from .paper import PAPER_TABLE2

NAME = "table2_convergence"


def table2(
    networks: Sequence[str], perception: Perception, committed: str | os.PathLike[str], **how: Any
) -> pd.DataFrame:
    """Two rows for each network; `how` goes to `credit_equilibrium`.

    A network that is absent, or is in the paper's table but not asked for, keeps its rows from
    the folder `committed`, with `recomputed` False. If there are none, its row has no values.
    """
    saved = Output(committed)
    old = saved.read(NAME) if (saved.folder / f"{NAME}.csv").is_file() else pd.DataFrame()
    rows: list[dict[Any, Any]] = []
    for name in dict.fromkeys([*PAPER_TABLE2.network, *networks]):
        new = _solve(name, perception, how) if name in networks else []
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
    given, rows = (net, table2_scheme(net), perception), []
    with reported_in_tables():
        credit_equilibrium(*given, draws=32, tol=0.01)  # Compiles, outside the timing.
        for method in ("paper", "fast"):
            started = time.perf_counter()
            result = credit_equilibrium(*given, method=method, **how)
            seconds = time.perf_counter() - started
            row = {"network": name, "method": method, "price": result.price, "price_se": None}
            row |= {"iterations": result.iterations, "loadings": result.loadings}
            row |= {"seconds": float(f"{seconds:.2g}")}
            row |= {"origins_x_links": len(set(net.origin)) * net.n_links}
            rows.append(
                row | {"floored_share": result.floored_share, "converged": result.converged}
            )
        return [row | {"price_se": result.standard_error["price"]} for row in rows]
