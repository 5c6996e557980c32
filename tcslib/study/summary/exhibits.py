"""Each figure and table of the paper: what the paper says of it, and what we get."""

import os
from collections.abc import Callable
from typing import NamedTuple

from ...workflow.output import Output
from ..cases import CLOSED_GAP, PUBLISHED, TENTH, reading_name
from ..paper import PAPER_TABLE2, PAPER_TABLE3, beaten_cells
from ..prose import checked, listed
from ..verdicts import CLAIMS
from ..verdicts.claim import CALIBRATED, REPRODUCED
from ..verdicts.evidence import best_designs


class Exhibit(NamedTuple):
    """A row of the table. `ours` is a text, or writes one from the saved tables."""

    name: str
    paper: str
    ours: str | Callable[[Output], str]
    notebook: str


def exhibits(folder: str | os.PathLike[str] = "figures", notebooks: str = "notebooks/") -> str:
    """The table of Figures 1 to 8 and Tables 1 to 3.

    Parameters
    ----------
    folder : path
        Where the study saved its tables.
    notebooks : str
        The path to the notebooks, from the page that shows the table.
    """
    out = Output(folder)
    lines = ["| In the paper | The paper says | We get | Notebook |", "|---|---|---|---|"]
    for exhibit in _EXHIBITS:
        ours = exhibit.ours if isinstance(exhibit.ours, str) else exhibit.ours(out)
        link = f"[{exhibit.notebook[:2]}]({notebooks}{exhibit.notebook}.ipynb)"
        lines.append(f"| {exhibit.name} | {exhibit.paper} | {ours} | {link} |")
    return "\n".join(lines) + "\n"


def _table1(out: Output) -> str:
    welfare = out.read("toy_benchmarks")
    no_scheme, optimum = welfare.ours
    gain = welfare[["ours", "paper"]].diff().iloc[-1]
    return checked(
        f"""**Not reproduced.** These data give {no_scheme:,.1f} and {optimum:,.1f}, so the possible
        gain is {gain.ours:.0f} and not {gain.paper:.0f}. We could not find the cause.""",
        holds=(abs(welfare.ours - welfare.paper) > 0.1).all(),
    )


def _figure2(out: Output) -> str:
    starts = out.read("fig2_convergence")
    slowest = starts["within_0.01_from"].max()
    return checked(
        f"""**Reproduced**, with θ and step sizes of our choosing. Every run is within 0.01 of the
        equilibrium price after {slowest} iterations.""",
        holds=slowest <= 20 and CLAIMS[3].check(starts).verdict == REPRODUCED,
    )


def _table2(out: Output) -> str:
    runs = out.read("table2_convergence")
    by_network = runs[runs.method == "paper"].set_index("network").iterations
    counts = by_network.reindex(PAPER_TABLE2.network).dropna()
    ours = listed([f"{count:g}" for count in counts])
    return (
        "**Cannot be checked**, because the paper does not say which scheme it solved. "
        f"On a scheme of ours, its method takes {ours} iterations."
    )


def _figure3(out: Output) -> str:
    sweep = out.read("fig3_price_sweep")
    anchoring = sweep.anchoring[0]  # The study's rows come first.
    own = sweep[sweep.reading == reading_name(anchoring)]
    verdicts = [CLAIMS[number].check(own).verdict for number in (7, 8, 9)]
    return checked(
        """**Reproduced, but only with our addition to the model.** Both fall. The price reaches
        zero at 7 because we fitted θ to that statement.""",
        holds=verdicts == [CALIBRATED, CALIBRATED, REPRODUCED],
    )


def _figure4(out: Output) -> str:
    flows = out.read("fig4_flow_comparison")
    own = flows[flows.reading == flows.reading[0]]
    paths = own[own.link <= 4]
    apart = (paths.flow / paths.conventional_flow - 1).abs().max()
    return checked(
        f"""**Reproduced.** The flows differ by up to {apart:.0%}. As the paper says, a higher
        recommended price moves them to the routes with lower charges.""",
        holds=all(CLAIMS[number].check(own).verdict == REPRODUCED for number in (11, 12)),
    )


def _table3(out: Output) -> str:
    runs = out.read("toy_design_runs")
    best = best_designs(runs[runs.anchoring == runs.anchoring[0]])
    beaten = beaten_cells()
    return checked(
        f"""**Not reproduced.** At every λ and β we find a scheme with the optimal welfare and no
        gap. The table also contradicts itself. For {len(beaten)} of its {len(PAPER_TABLE3)} pairs
        of λ and β, the scheme that it prints for another λ has a better score, and for
        {beaten.beyond_rounding.sum()} of them rounding cannot explain that.""",
        holds=(best.gain_share > 0.999).all() and (best.price_gap < CLOSED_GAP).all(),
    )


def _figure8(out: Output) -> str:
    runs = out.read("fig8_sioux_falls_designs")
    runs = runs[runs.anchoring == runs.anchoring[0]]
    best = best_designs(runs[runs.network == TENTH])
    welfare_only = best[best.weight == 0].sort_values("beta")
    weighted = best[best.weight > 0]
    shares = " and ".join(
        f"{row.gain_share:.0%} at β = {row.beta:g}" for row in welfare_only.itertuples()
    )
    searched = runs[(runs.method == "genetic") & (runs.weight == 1)]
    loses = searched.groupby("network").gain_share.max() < -0.1
    by_gradient = runs[(runs.method == "gradient") & (runs.network == PUBLISHED)]
    return checked(
        f"""**Partly reproduced.** With no weight on the gap, the share of the possible gain is
        {shares}. Any weight from 0.1 up nearly closes the gap, and the share is then at most
        {weighted.gain_share.max():.0%}. Doing worse than no scheme happens only with all the
        published trips, and only to the genetic algorithm.""",
        holds=(
            (weighted.price_gap < 0.1).all()
            and loses.to_dict() == {TENTH: False, PUBLISHED: True}
            and (by_gradient.gain_share > 0.5).all()
        ),
    )


_EXHIBITS = [
    Exhibit("Figure 1", "A toy network of seven links.", "Drawn from the text.", "01_toy_model"),
    Exhibit(
        "Table 1",
        "The toy network's data. Its welfare is 9,245.7 with no scheme and 9,727.1 at the optimum.",
        _table1,
        "01_toy_model",
    ),
    Exhibit(
        "Figure 2",
        "The market price converges in about 15 iterations, from any start.",
        _figure2,
        "02_convergence",
    ),
    Exhibit(
        "Table 2",
        "Finding that price takes 24, 46 and 78 iterations on Sioux Falls, Anaheim and Winnipeg.",
        _table2,
        "02_convergence",
    ),
    Exhibit(
        "Figure 3",
        "As the recommended price rises, welfare falls, and the market price falls to zero at 7.",
        _figure3,
        "03_price_sweep",
    ),
    Exhibit(
        "Figure 4",
        "Misjudging the price gives other flows than misjudging travel time.",
        _figure4,
        "04_flow_comparison",
    ),
    Exhibit(
        "Figures 5 and 6",
        "Diagrams of the genetic algorithm that searches for the best scheme.",
        "Drawn from the text. We run that algorithm, and our own gradient method, which finds "
        "better schemes.",
        "05_toy_designs",
    ),
    Exhibit(
        "Table 3",
        "On the toy network, a smaller gap costs welfare, and it costs more at a higher β.",
        _table3,
        "05_toy_designs",
    ),
    Exhibit(
        "Figure 7",
        "The Sioux Falls network, with 361,100 credits at ten for each traveller.",
        "Drawn from the published data, which have ten times too many trips for that. We try both "
        "a tenth of the trips and all of them.",
        "06_sioux_falls",
    ),
    Exhibit(
        "Figure 8",
        "On Sioux Falls, welfare needs a sizeable gap and stays below the optimum. Minimising the "
        "gap alone does worse than no scheme.",
        _figure8,
        "06_sioux_falls",
    ),
]
