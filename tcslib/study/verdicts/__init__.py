"""The paper's claims, the rules that judge them, and the tables of verdicts."""

import os

import pandas as pd

from ...workflow.output import Output
from . import city_designs, given_scheme, toy_designs  # noqa: F401  (they register their claims)
from .claim import CLAIMS
from .judging import across_seeds, judge, summarise, verdict_table

__all__ = [
    "CLAIMS",
    "across_seeds",
    "judge",
    "read_robustness",
    "read_tables",
    "readme_table",
    "summarise",
    "verdict_table",
]


def read_tables(out: Output, with_choices: bool = False) -> dict[str, pd.DataFrame]:
    """The tables that the rules need: all, or those of the claims on which a choice bears."""
    names = [claim.table for claim in CLAIMS.values() if claim.choices or not with_choices]
    return {name: out.read(name) for name in dict.fromkeys(names)}


def read_robustness(folder: str | os.PathLike[str]) -> pd.DataFrame | None:
    """The summary that a robustness run left in `folder`, if there is one."""
    out = Output(folder)
    saved = folder and (out.folder / "claims.csv").is_file()
    return out.read("claims").set_index("number") if saved else None


def readme_table(folder: str | os.PathLike[str] = "figures") -> str:
    """The verdicts saved in `folder` on the paper's conclusions (its section 7), as Markdown."""
    table = Output(folder).read("verdicts")
    table["conclusion"] = table.section.astype(str).str.extract(r"7 (\(\w+\))", expand=False)
    rows = table.dropna(subset="conclusion").sort_values("conclusion", kind="stable")
    lines = [
        "| Conclusion | Claim | At the paper's settings | Across all choices |",
        "|---|---|---|---|",
    ]
    for row in rows.itertuples():
        lines.append(f"| {row.conclusion} | {row.claim} | {row.verdict} | {row.holds} |")
    return "\n".join(lines) + "\n"
