"""An assessment in words, and as one HTML file that needs nothing else."""

import base64
from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._version import __version__
from ..display.html import format_number
from ..model.perception import Perception, split_demand
from .geojson import coordinate_system

if TYPE_CHECKING:
    from .assessment import Assessment

_STYLE = """
body{font:16px/1.5 system-ui,sans-serif;max-width:56rem;margin:2rem auto;padding:0 1rem;
color:#1a1a1a;background:#fff;overflow-wrap:anywhere}
h2{margin-top:2.2rem;border-bottom:1px solid #ccc} img{max-width:100%;max-height:36rem}
table{border-collapse:collapse;margin:.8rem 0;font-variant-numeric:tabular-nums}
th,td{padding:.25rem 1.4rem .25rem 0;border-bottom:1px solid #e4e4e4;text-align:left;
vertical-align:top} .scroll{overflow-x:auto} .scroll td{min-width:5.5rem}
.alarm{border-left:4px solid #D55E00;padding-left:.6rem;font-weight:600}
"""
_SHOWN = 5  # rows at each end of a long table


def planner_facts(assessment: "Assessment") -> dict[str, str]:
    """The headline figures, as questions and answers."""
    table, result, scheme = assessment.headlines, assessment.equilibrium, assessment.scheme

    def say(name: str, percent: bool = False) -> str:
        value, error = table.loc[name] * (100 if percent else 1)
        exact = f"{value + 0.0:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.3g}"
        return (format_number(value, error) if error > 1e-9 * abs(value) else exact) + "%" * percent

    recommended, share = scheme.recommended_price, say("share_of_time_saved", True)
    facts = {
        "Price of a credit": f"{say('price')} time units; recommended, {recommended:.4g}",
        "Credits issued": f"{format_number(scheme.credits)}, or {result.allocation:.3g} each",
        "Travel time saved": f"{say('time_saved')}, or {share} of it all",
    }
    if assessment.network.elasticity:
        facts["Trips no longer made"] = say("share_of_trips_forgone", True)
    if not np.isclose(table.value["net_benefit"], table.value["time_saved"], rtol=1e-4):
        facts["Net benefit to travellers"] = f"{say('net_benefit')} time units"
    facts["Share of the possible gain"] = (
        "none is possible"
        if np.isnan(assessment.gain_share)
        else say("share_of_possible_gain", True)
    )
    if "share_of_link_by_link_gain" in table.index:
        facts["Share of the link-by-link gain"] = say("share_of_link_by_link_gain", True)
    return facts | {
        "Who pays": f"{say('share_who_buy', True)} of travellers need more credits than they get. "
        f"{say('traded_credits')} are bought, worth {say('traded_value')} time units",
        "Who gains": f"{say('share_who_gain', True)} of travellers, by {say('mean_gain')} each",
        "Who loses": f"{say('share_who_lose', True)} of travellers, by {say('mean_loss')} each",
    }


def alarm(assessment: "Assessment") -> str:
    """What a reader must not miss."""
    if not assessment.converged:
        return "Not converged: these figures are approximate. See the warnings."
    if not assessment.scheme.charges.any():
        return "This scheme charges nothing, so it changes nothing."
    benefit, error = assessment.headlines.loc["net_benefit"]
    if benefit < -2 * error - 1e-6 * assessment.problem.before.total_travel_time:
        return "This scheme does harm: travellers as a whole are better off without it."
    return ""


def remarks(assessment: "Assessment") -> list[str]:
    """How to read the headline figures."""
    result = assessment.equilibrium
    sure = "Nothing was sampled, so there is no sampling error."
    if result.method == "sampled":
        sure = f"± is one standard error of sampling {result.draws:,} beliefs."
    return [
        f"{sure} No error is shown for the data or for the assumed beliefs, which matter more.",
        "Times are in the network's own unit. Gains count time, and credits bought and sold.",
        "The travellers of one origin and destination are counted together, by their average.",
        *(assessment.design.notes if assessment.design else []),
    ]


def _belief(perception: Perception) -> str:
    about = "the price" if perception.about == "price" else "each link's time"
    if perception.variance == "relative":
        size = f"by {perception.beta**0.5:.0%} (one standard deviation)"
    else:
        of = "the recommended price" if perception.about == "price" else "its free-flow time"
        size = f"with a variance of {perception.beta:g} × {of}"
    trust = f"They give the recommended price a weight of {perception.anchoring:g}."
    return f"They misjudge {about} {size}, afresh for each {perception.per}. {trust}"


def _assumed(assessment: "Assessment") -> dict[str, str]:
    problem, design, network = assessment.problem, assessment.design, assessment.network
    classes, facts = split_demand(network, problem.perception)[0], {}
    for name, kind in zip(assessment.classes.index, classes, strict=True):
        worth = f" Their time is worth {kind.value_of_time:g}." * (kind.value_of_time != 1)
        who = "Travellers" if len(classes) == 1 else f"Travellers: {name}"
        facts[who] = _belief(kind.perception) + worth
    facts["Demand"] = "Fixed: a scheme changes routes, and not trips."
    if network.elasticity:
        facts["Demand"] = f"Trips made are demand × exp(−{network.elasticity:g} × expected cost)."
    facts["Credits"] = "Every potential traveller gets an equal share, and trading is free."
    facts["Scheme"] = "Given."
    if design:
        goal = f"the paper's objective, with a weight of {design.weight} on the price gap"
        if design.max_gap is not None:
            goal = f"welfare, with the market price within {design.max_gap:g} of the recommended"
        facts["Scheme"] = f"Designed by the {design.method} method for {goal}. A local optimum."
    if network.coordinates:
        facts["Maps and GeoJSON"] = coordinate_system(network)
    return facts | {"Program": f"tcslib {__version__}"}


def _cell(value: Any) -> str:
    return escape(format_number(value) if isinstance(value, float) else str(value))


def _rows(rows: Iterable[Iterable[Any]], header: Iterable[str] = ()) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "".join(f"<tr>{''.join(f'<td>{_cell(x)}</td>' for x in row)}</tr>" for row in rows)
    return f'<div class="scroll"><table>{head and f"<tr>{head}</tr>"}{body}</table></div>'


def _winners(table: pd.DataFrame) -> str:
    """Both ends of a table of gains."""
    table = table.sort_values("gain", ascending=False, kind="stable")
    rows = [
        [name, x.travellers, format_number(x.net_credits_bought, x.net_credits_bought_error),
         format_number(x.gain, x.gain_error)]
        for name, x in table.iterrows()
    ]  # fmt: skip
    if len(rows) > 2 * _SHOWN + 1:
        rows[_SHOWN:-_SHOWN] = [["…"] * 4]
    names = "Travellers", "Credits bought less sold, each", "Gain, each"
    return _rows(rows, [str(table.index.name).capitalize(), *names])


def whole(assessment: "Assessment", pictures: Mapping[str, bytes]) -> str:
    """The report. `pictures` are the maps, as PNG."""

    def picture(name: str, words: str) -> str:
        data = base64.b64encode(pictures[name]).decode()
        return f'<p><img alt="{words}" src="data:image/png;base64,{data}"></p>'

    def paragraphs(texts: Iterable[str], style: str = "") -> str:
        return "".join(f'<p class="{style}">{escape(text)}</p>' for text in texts if text)

    title, design = escape(f"Tradable credits on {assessment.network.name}"), assessment.design
    facts = assessment.scheme._facts()
    if design and assessment.problem.tariffs:
        facts |= {f"rate: {name}": rate for name, rate in design.rates.items()}
    links = assessment.links.sort_values("flow_change", key=abs, ascending=False, kind="stable")
    moved = [
        [name, row["from"], row["to"], row.charge, row.flow_no_scheme,
         format_number(row.flow_change, row.flow_error)]
        for name, row in links.head(2 * _SHOWN).astype(object).iterrows()
    ]  # fmt: skip
    summary = assessment.summary().rename(index=lambda name: name.replace("_", " "))
    summary = summary.map(lambda x: round(x, 6) if isinstance(x, float) else x)
    cautions = [text for text in assessment.cautions if text not in remarks(assessment)]
    parts = [
        f"<h1>{title}</h1>",
        paragraphs([alarm(assessment)], "alarm"),
        _rows(planner_facts(assessment).items()),
        paragraphs([" ".join(remarks(assessment))]),
        paragraphs(cautions, "alarm"),
        "<h2>Who gains and who loses</h2>",
        _winners(assessment.origins),
        _winners(assessment.classes) if len(assessment.classes) > 1 else "",
        "<h2>The scheme</h2>",
        _rows(facts.items()),
        picture("charges", "Map of the charges"),
        "<h2>Traffic</h2>",
        paragraphs(["The more alike the two maps are, the better the scheme."]),
        picture("changes", "Maps of the changes in flow under the scheme and at the optimum"),
        _rows(moved, ["Link", "From", "To", "Charge", "Flow with no scheme", "Change in flow"]),
        _rows(summary.itertuples(), ["", *summary.columns]),
        "<h2>What was assumed</h2>",
        _rows(_assumed(assessment).items()),
        "<h2>What was read</h2>",
        _rows(assessment.network.summary().items()),
        picture("no_scheme", "Map of the flows with no scheme"),
    ]
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )
