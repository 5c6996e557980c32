"""An assessment in plain sentences, for its report, the command's output and a notebook.

All of it is plain text, which `page` escapes. Advice names Python's arguments, and passes through
`Assessment.wording`, by which the command names its options instead.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._version import __version__
from ..model.perception import Perception, TravellerClass, split_demand
from .geojson import coordinate_system
from .schemes import connectors
from .uncertainty import ASSUMED, NO_PRICE, SOLVED, UNCONVERGED
from .units import percent, rounded

if TYPE_CHECKING:
    from .assessment import Assessment

# A loss is real if it is beyond this many standard errors, and this share of all travel time.
_SURE_ERRORS = 2
_ROUNDING = 1e-6


def title(assessment: "Assessment") -> str:
    return f"Tradable credits on {assessment.network.name}"


def alarm(assessment: "Assessment") -> str:
    """What a reader must know before all else, or nothing."""
    if not assessment.converged:
        return _not_converged(assessment)
    benefit, error = assessment.headlines.loc["net_benefit"]
    noise = _SURE_ERRORS * error + _ROUNDING * assessment.problem.before.total_travel_time
    if assessment.scheme.charges.any() and benefit < -noise:
        return "This scheme does harm: travellers as a whole are better off without it."
    return ""


def has_effects(assessment: "Assessment") -> bool:
    """Whether there are gains and losses to report."""
    return assessment.converged and bool(assessment.scheme.charges.any())


def opening(assessment: "Assessment") -> list[str]:
    """At most three sentences: what the scheme is, what it saves, and who pays."""
    if not assessment.scheme.charges.any():
        sentences = ["This scheme charges nothing, so it changes nothing and nobody pays."]
        if assessment.converged and np.isnan(assessment.gain_share):
            sentences.append(
                "No scheme could help: traffic already makes the best use of the roads."
            )
        elif assessment.converged and assessment.design is not None:
            sentences.append("The search found no scheme of the kind asked for that does better.")
        return sentences
    if not assessment.converged:
        return [_what_it_is(assessment)]
    return [_what_it_is(assessment), _what_it_saves(assessment), _who_pays(assessment)]


def main_figures(assessment: "Assessment") -> dict[str, str]:
    """The headlines, as questions and answers."""
    if not has_effects(assessment):
        return {}
    say = _Headlines(assessment)
    units = assessment.units
    scheme = assessment.scheme
    each = rounded(assessment.equilibrium.allocation)
    issued = f"{scheme.credits:,.0f}" if scheme.credits >= 100 else rounded(scheme.credits)

    figures = {
        "Price of a credit": say.worth("price"),
        "Price that the authority recommends": units.worth(scheme.recommended_price),
        "Credits issued": f"{issued}, or {each} for each traveller",
    }
    label = "Travel time saved" if say.value("time_saved") >= 0 else "Travel time added"
    figures[label] = (
        f"{say.worth('time_saved')}, or {say.percent('share_of_time_saved')} of the total"
    )
    if assessment.network.elasticity > 0:
        label = "Trips given up" if say.value("share_of_trips_forgone") >= 0 else "Trips added"
        figures[label] = say.percent("share_of_trips_forgone")
    if _benefit_is_not_time(assessment):
        label = "Net benefit" if say.value("net_benefit") >= 0 else "Net loss"
        figures[f"{label} to travellers"] = say.worth("net_benefit")

    figures["Share of the possible gain"] = share_of_gain(
        *assessment.headlines.loc["share_of_possible_gain"]
    )
    if "share_of_link_by_link_gain" in assessment.headlines.index:
        figures["Share of what a separate charge for each link gains"] = share_of_gain(
            *assessment.headlines.loc["share_of_link_by_link_gain"]
        )
    figures["Who pays"] = _buyers(assessment)
    figures["Who gains"] = _group(say, share="share_who_gain", mean="mean_gain")
    figures["Who loses"] = _group(say, share="share_who_lose", mean="mean_loss")
    return figures


def share_of_gain(share: float, error: float = 0.0) -> str:
    """A share of a gain, which means little as a number once it is below zero."""
    if np.isnan(share):
        return "no gain is possible"
    return percent(share, error) if round(share, 4) >= 0 else "none: worse than no scheme"


def range_of_beliefs(assessment: "Assessment") -> list[str]:
    """How far the result moves under other beliefs, and which of them have no result."""
    table = assessment.beliefs
    if not has_effects(assessment) or len(table) == 1:
        return []
    solved = table[table.outcome == SOLVED]
    sentences = []
    if len(solved) > 1:
        units = assessment.units
        price = _between(units.worth(solved.price.min()), units.worth(solved.price.max()))
        effect = _range_of_time(solved.share_of_time_saved.min(), solved.share_of_time_saved.max())
        sentences.append(
            "Over the assumptions that were tried about how travellers misjudge the price, the "
            f"scheme {effect}, and a credit costs {price}."
        )
        harmful = solved.index[(solved.net_benefit < 0) & (solved.index != ASSUMED)]
        if len(harmful) and solved.net_benefit[ASSUMED] >= 0:
            sentences.append(f"With {' or '.join(harmful)}, it does more harm than good.")
    failures = {
        NO_PRICE: "no price clears the market: travellers need more credits than were issued",
        UNCONVERGED: "the calculation did not converge",
    }
    for outcome, meaning in failures.items():
        cases = table.index[table.outcome == outcome]
        if len(cases):
            sentences.append(f"With {' or '.join(cases)}, {meaning}.")
    return sentences


def beliefs_tried(assessment: "Assessment") -> str:
    """What was assumed of travellers' errors, and why other assumptions were tried."""
    classes = _classes(assessment)
    assumed = "Each class has errors of its own, which are listed at the end."
    if len(classes) == 1:
        assumed = _belief(classes[0].perception)
    return (
        f"Travellers are not perfectly informed. {assumed} That is an assumption, so the same "
        "scheme was solved again with errors half and twice as large, and with the other way of "
        "making them: once for each traveller, or afresh on each link."
    )


def errors_per_link(assessment: "Assessment") -> str:
    """The caveat of errors that are drawn afresh on each link, if they are."""
    beliefs = [kind.perception for kind in _classes(assessment)]
    if not any(x.beta > 0 and x.per == "link" and x.about == "price" for x in beliefs):
        return ""
    return assessment.wording(
        "The main figures assume a fresh error on each link, so that a trip's errors partly "
        "cancel. Errors per link therefore shrink as a map is cut into more links, and a detailed "
        "map flatters a scheme. One belief per traveller does not depend on the map. To assume "
        'that throughout, use per="traveller".'
    )


def sampling_error(assessment: "Assessment") -> str:
    """How much of the figures is the luck of the draws."""
    result = assessment.equilibrium
    if result.method != "sampled":
        return "The main figures involve no sampling, so they have no sampling error."
    _, error = assessment.headlines.loc["time_saved"]
    text = (
        f"The main figures come from {result.draws:,} random draws of beliefs. The standard error "
        f"of the change in total travel time is {assessment.units.duration(error)}. A figure is "
        "followed by ± its standard error only if that is over 1% and shows in its digits."
    )
    fewest = assessment.beliefs.draws.min()
    if fewest < result.draws:
        factor = np.sqrt(result.draws / fewest)
        text += f" The other cases had {fewest:,.0f} draws, and about {factor:.2g} times the error."
    return text


def unit_hints(assessment: "Assessment") -> list[str]:
    """How to give the units that the report lacks."""
    units = assessment.units
    hints = []
    if units.time is None:
        hints.append(
            "The network's files do not say what their unit of time is, so times are in “time "
            "units”. To name it, read them with time_unit='min' (or s, or h)."
        )
    if units.value_of_time is None:
        hints.append(
            "To see money too, give the worth of an hour, as in value_of_time=18 and "
            "currency='EUR'."
        )
    return [assessment.wording(hint) for hint in hints]


def cautions(assessment: "Assessment") -> list[str]:
    """The warnings that were raised on the way."""
    return [assessment.wording(text) for text in assessment.cautions]


def map_note(assessment: "Assessment") -> str:
    """Why the maps do not look like the city, if they do not."""
    if assessment.network.coordinates:
        return ""
    return assessment.wording(
        "The maps show only how links connect. For true maps, give coordinates with nodes_path=."
    )


def design_notes(assessment: "Assessment") -> list[str]:
    """What the design chose, and how to read its figures, unless a warning has said so."""
    if assessment.design is None or not has_effects(assessment):
        return []
    notes = [note for note in assessment.design.notes if note not in assessment.cautions]
    return [assessment.wording(note) for note in notes]


def spared_connectors(assessment: "Assessment") -> str:
    """That the design was not allowed to charge centroid connectors, if so."""
    spared = connectors(assessment.network)
    allowed = assessment.problem.links
    if not spared.any() or allowed is None or not np.array_equal(allowed, ~spared):
        return ""
    return assessment.wording(
        f"The {spared.sum():,} centroid connectors, which join the model's zones to the roads, "
        "were left uncharged. To allow charges on them, use charge_connectors=True."
    )


def terms(assessment: "Assessment") -> str:
    """The meaning of the terms among the main figures."""
    possible = "that of the system optimum, in which trips are made and routed as is best for all"
    if len({kind.value_of_time for kind in _classes(assessment)}) > 1:
        possible = "only an upper bound, because values of time differ"
    return (
        "Prices are given as the travel time that is worth as much to a traveller. The authority "
        "hands out the credits and recommends a price, but collects no money. The possible gain "
        f"is {possible}."
    )


def assumptions(assessment: "Assessment") -> dict[str, str]:
    """What the figures rest on, by subject."""
    network = assessment.network
    units = assessment.units
    facts = {}
    classes = _classes(assessment)
    for name, kind in zip(assessment.classes.index, classes, strict=True):
        text = _belief(kind.perception)
        if kind.value_of_time != 1:
            text += f" Their time counts {kind.value_of_time:g} times the standard value."
        facts["Travellers" if len(classes) == 1 else f"Travellers: {name}"] = text

    facts["Demand"] = "Fixed: a scheme changes people's routes, and not whether they travel."
    if network.elasticity > 0:
        facts["Demand"] = (
            f"Fewer people travel as a trip gets dearer, with an elasticity of "
            f"{network.elasticity:g} for costs in {units.time_name}."
        )
    facts["Period"] = "Totals are for the period that the trips cover, such as one peak hour."
    facts["Credits"] = (
        "Every potential traveller gets an equal share, and trading is free. The cost of running "
        "the scheme is not counted."
    )
    if network.fixed_cost.any():
        facts["Travel time"] = "It includes the links' fixed costs, such as tolls and distance."
    if units.money_per_time is not None:
        facts["Money"] = f"An hour of travel is worth {units.value_of_time:,g} {units.currency}."
    facts["Scheme"] = _origin_of_scheme(assessment)
    if network.coordinates:
        facts["Maps and GeoJSON"] = assessment.wording(coordinate_system(network))
    facts["Program"] = f"tcslib {__version__}"
    return facts


def what_was_read(assessment: "Assessment") -> dict[str, Any]:
    """The network's counts, and the reader's notes."""
    return {
        subject: assessment.wording(value) if isinstance(value, str) else value
        for subject, value in assessment.network.summary().items()
    }


class _Headlines:
    """The size of each headline, in words. The words around it give its sign."""

    def __init__(self, assessment: "Assessment") -> None:
        self._table = assessment.headlines
        self._units = assessment.units

    def value(self, name: str) -> float:
        return float(self._table.value[name])

    def percent(self, name: str) -> str:
        return percent(abs(self.value(name)), self._table.standard_error[name])

    def worth(self, name: str) -> str:
        return self._units.worth(abs(self.value(name)), self._table.standard_error[name])


def _not_converged(assessment: "Assessment") -> str:
    advice = ""
    if not assessment.equilibrium.converged:
        what = "the calculation did not settle on the traffic and the price under this scheme"
    elif not (assessment.problem.before.converged and assessment.problem.optimum.converged):
        what = "the calculation did not settle on the traffic that the scheme is compared with"
    else:
        what = "the search for the best scheme stopped before it had finished"
        advice = " To judge the scheme that it reached, give it with scheme=."
    return assessment.wording(f"Not converged: {what}, so no gains are shown.{advice}")


def _what_it_is(assessment: "Assessment") -> str:
    charged = np.count_nonzero(assessment.scheme.charges)
    return (
        f"This scheme gives every traveller {rounded(assessment.equilibrium.allocation)} credits, "
        f"which they may buy and sell, and charges credits for driving on {charged:,} of the "
        f"{assessment.network.n_links:,} links of the road network."
    )


def _what_it_saves(assessment: "Assessment") -> str:
    say = _Headlines(assessment)
    verb = "cuts" if say.value("time_saved") >= 0 else "raises"
    outcome = "saved" if say.value("time_saved") >= 0 else "added"
    text = (
        f"It {verb} total travel time by {say.percent('share_of_time_saved')}, with "
        f"{say.worth('time_saved')} {outcome} over "
        f"{assessment.problem.before.total_demand:,.0f} trips"
    )
    if not _benefit_is_not_time(assessment):
        return f"{text}."
    counting = "counting what each class's time is worth"
    if assessment.network.elasticity > 0:
        change = "given up" if say.value("share_of_trips_forgone") >= 0 else "added"
        counting = f"counting the {say.percent('share_of_trips_forgone')} of trips {change}"
    net = "gain" if say.value("net_benefit") >= 0 else "lose"
    return f"{text}; {counting}, travellers {net} {say.worth('net_benefit')} in all."


def _who_pays(assessment: "Assessment") -> str:
    if assessment.design is not None and assessment.design.any_price_clears:
        return (
            "Who pays how much is not settled, because a range of prices would clear the market; "
            "the figures are for one of them."
        )
    say = _Headlines(assessment)
    payment = (
        "Those who need more credits buy them from the others, at a price worth "
        f"{say.worth('price')} of travel"
    )
    if assessment.equilibrium.price == 0:
        payment = (
            "Nobody pays, because credits are left over, and traffic changes only because "
            "travellers misjudge what they cost"
        )
    gain = _travellers(say, "share_who_gain")
    lose = say.percent("share_who_lose") if say.value("share_who_lose") > 0 else "none"
    return f"{payment}; counting time and credits, {gain} end up better off and {lose} worse off."


def _travellers(say: _Headlines, share: str) -> str:
    return f"{say.percent(share)} of travellers" if say.value(share) > 0 else "no travellers"


def _buyers(assessment: "Assessment") -> str:
    if assessment.equilibrium.price == 0:
        return "nobody, because credits are left over"
    say = _Headlines(assessment)
    who = "those who take the more heavily charged routes"
    if say.value("share_who_buy") > 0:
        who = f"chiefly the {say.percent('share_who_buy')} whose journeys need more than they get"
    bought = rounded(*assessment.headlines.loc["traded_credits"])
    return f"{who}; {bought} credits change hands, worth {say.worth('traded_value')}"


def _group(say: _Headlines, share: str, mean: str) -> str:
    if say.value(share) == 0:
        return "nobody"
    return f"{_travellers(say, share)}, by {say.worth(mean)} each on average"


def _benefit_is_not_time(assessment: "Assessment") -> bool:
    """Whether trips given up, or unequal values of time, set the benefit apart from time saved."""
    unequal = any(kind.value_of_time != 1 for kind in _classes(assessment))
    return unequal or assessment.network.elasticity > 0


def _range_of_time(least: float, most: float) -> str:
    """The effect on travel time, from the least and the most share that is saved."""
    if least >= 0:
        return f"cuts travel time by {_between(percent(least), percent(most))}"
    if most <= 0:
        return f"raises travel time by {_between(percent(-most), percent(-least))}"
    return f"may cut travel time by {percent(most)} or raise it by {percent(-least)}"


def _between(low: str, high: str) -> str:
    return f"{low} in each case" if low == high else f"between {low} and {high}"


def _classes(assessment: "Assessment") -> tuple[TravellerClass, ...]:
    classes, _ = split_demand(assessment.network, assessment.problem.perception)
    return classes


def _belief(belief: Perception) -> str:
    about = "the price of a credit" if belief.about == "price" else "each link's time"
    if belief.variance == "relative":
        size = f"by {percent(belief.deviation(1.0))} (one standard deviation)"
    else:
        scale = "the recommended price" if belief.about == "price" else "its free-flow time"
        size = f"with a variance of {belief.beta:g} × {scale}"
    how_often = "afresh on each link" if belief.per == "link" else "once for the whole trip"
    error = f"They misjudge {about} {size}, {how_often}."
    if belief.beta == 0:
        error = "They make no random errors."

    if belief.anchoring == 0:
        return f"{error} On average they expect the market price."
    weight = percent(belief.anchoring)
    return f"{error} The price they expect gives the recommended price a weight of {weight}."


def _origin_of_scheme(assessment: "Assessment") -> str:
    design = assessment.design
    if design is None:
        return "It was given, and not designed here."
    if design.max_gap is None:
        goal = (
            f"with a weight of {design.weight:g} on keeping the market price near the recommended"
        )
    elif design.max_gap == 0:
        goal = "with a market price equal to the recommended one"
    else:
        gap = assessment.units.duration(design.max_gap)
        goal = f"with a market price within {gap} of the recommended one"
    return (
        f"It was designed for travellers' total benefit, {goal}. It is the best that the "
        f"{design.method} search found, and a better one may exist."
    )
