"""What a scheme does, as tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..design import Design, DesignProblem
from ..display.html import card, format_number
from ..files import FilePath
from ..model.network import Network
from ..model.perception import class_names
from ..model.scheme import Scheme
from ..solvers.result import Equilibrium
from . import folder as files
from . import words
from .outcome import Outcome, gain_share, is_solved
from .units import Units

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The headlines that need no comparison with no scheme, and so claim no gain.
_MARKET = ["price", "price_gap", "traded_credits", "traded_value", "share_who_buy"]
# The headlines that are times, and so have a worth in money.
_TIMES = ["price", "time_saved", "net_benefit", "traded_value", "mean_gain", "mean_loss"]


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """A scheme's equilibrium, beside no scheme and the system optimum. `assess` makes it.

    Times and gains in the tables are in the network's unit of time, and are not rounded. A *gain*
    is the change in surplus against no scheme, counting credits bought and sold. If an equilibrium
    did not converge, every gain is NaN.

    Attributes
    ----------
    problem : DesignProblem
        The network and its travellers, with the equilibria `before` and at the `optimum`.
    equilibrium : Equilibrium
        The flows and the price under the scheme.
    design : Design or None
        The design, if one was made.
    link_by_link : Design or None
        With tariffs, the design that charges each link freely.
    cautions : list of str
        The warnings that were raised on the way.
    beliefs : pandas.DataFrame
        The main figures of the same scheme under the beliefs as assumed, with half and twice their
        standard deviation, and with one belief per traveller in place of one per link (or the
        reverse). Its `outcome` says whether a case was solved, did not converge, or has no price
        that clears the market. The other beliefs are solved on fewer `draws`.
    units : Units
        The units of time and length, and the value of time in money per hour, where known.
    wording : callable
        Rewrites each piece of advice in the report. The command uses it to name its own options.
    """

    problem: DesignProblem
    equilibrium: Equilibrium
    design: Design | None
    link_by_link: Design | None
    cautions: list[str]
    beliefs: pd.DataFrame
    units: Units
    wording: Callable[[str], str] = str

    @property
    def network(self) -> Network:
        """The roads and the demand."""
        return self.problem.network

    @property
    def scheme(self) -> Scheme:
        """The scheme that was judged, with its charges in the network's order."""
        assert self.equilibrium.scheme is not None
        return self.equilibrium.scheme

    @property
    def converged(self) -> bool:
        """Whether the three equilibria converged, and the design's search if there was one."""
        return self._solved and (self.design is None or self.design.converged)

    @property
    def gain_share(self) -> float:
        """0 is no scheme and 1 the system optimum. NaN where there is nothing to gain."""
        return gain_share(self.problem, self.equilibrium) if self._solved else np.nan

    @cached_property
    def headlines(self) -> pd.DataFrame:
        """What a planner asks: a `value` and its `standard_error` for each figure.

        Travellers are counted by O-D pair and class: all those of one pair buy, gain or lose if
        they do so on average. With a value of time, each time has a row ``..._in_money`` too.
        """
        figures = self._headlines_of(self._outcome)
        errors = self._error_of(lambda outcome: list(self._headlines_of(outcome).values()))
        table = pd.DataFrame({"value": figures}).assign(standard_error=errors)
        if not self._solved:
            table.loc[table.index.difference(_MARKET)] = np.nan
        if self.units.money_per_time is not None:
            money = table.loc[_TIMES] * self.units.money_per_time
            table = pd.concat([table, money.rename(index="{}_in_money".format)])
        return table.rename_axis("figure")

    def summary(self) -> pd.DataFrame:
        """The totals with no scheme, at the system optimum and under the scheme.

        Returns
        -------
        pandas.DataFrame
            A column for each of the three, and one for the scheme's standard errors. The last row
            says whether each converged. Where values of time differ, the optimum's benefit is the
            benchmark of `DesignProblem`, against which the share of the possible gain is measured.
        """
        cases = {
            "user equilibrium": self.problem.before,
            "system optimum": self.problem.optimum,
            "scheme": self.equilibrium,
        }
        table = pd.DataFrame({name: case.summary()["value"] for name, case in cases.items()})
        table["standard error"] = self.equilibrium.standard_error
        # The benchmarks count each class at its value of time, as the scheme's benefit does.
        benchmarks = self.problem.benchmarks
        table.loc["economic_benefit", "user equilibrium"] = benchmarks.user_equilibrium
        table.loc["economic_benefit", "system optimum"] = benchmarks.system_optimum
        share, error = self.headlines.loc["share_of_possible_gain"]
        if not np.isnan(share):
            table.loc["share_of_possible_gain"] = [0, 1, share, error]
        table = table.astype(object)
        table.loc["converged"] = [case.converged for case in cases.values()] + [""]
        return table

    @cached_property
    def links(self) -> pd.DataFrame:
        """By link id: the charge in credits, and flows and times with and without the scheme."""
        before = self.problem.before
        return self.equilibrium.links[["from", "to", "charge", "flow", "time"]].assign(
            flow_error=self.equilibrium.error_of(lambda case: case.link_flows),
            flow_no_scheme=before.link_flows,
            time_no_scheme=before.link_times,
            flow_optimum=self.problem.optimum.link_flows,
            flow_change=self.equilibrium.link_flows - before.link_flows,
        )

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """By origin and destination: trips, mean time and credits, and each traveller's gain."""

        def gain(outcome: Outcome) -> np.ndarray:
            return outcome.gains.sum(axis=0) / self.network.demand

        before = self.problem.before
        table = self.equilibrium.od.assign(
            trips_no_scheme=before.trips,
            time_no_scheme=before.od["time"].to_numpy(),
            gain=gain(self._outcome),
            gain_error=self._error_of(gain),
        )
        return self._without_unsolved_gains(table)

    @cached_property
    def origins(self) -> pd.DataFrame:
        """By origin: travellers, and for each of them the credits bought less sold and the gain."""
        first_pair = self.network.graph.pair_start[:-1]
        return self._by_group(
            pd.Index(self.network.origin[first_pair], name="origin"),
            total=lambda amounts: np.add.reduceat(amounts.sum(axis=0), first_pair),
        )

    @cached_property
    def classes(self) -> pd.DataFrame:
        """As `origins`, by class of traveller."""
        names = class_names(self.network, self.problem.perception)
        return self._by_group(
            pd.Index(names, name="class"), total=lambda amounts: amounts.sum(axis=1)
        )

    def maps(self) -> dict[str, "Figure"]:
        """Draw the report's maps. They are schematic if the network has no coordinates.

        Returns
        -------
        dict of str to matplotlib.figure.Figure
            ``"no_scheme"`` has the flows with no scheme, ``"charges"`` the charges, and
            ``"changes"`` how the scheme and the system optimum each move traffic.
        """
        from .maps import draw

        return draw(self)

    def save(self, folder: FilePath, prefix: str = "") -> None:
        """Write ``report.html``, the tables, the maps, the scheme and, with coordinates, GeoJSON.

        Parameters
        ----------
        folder : str or Path
            It is made if need be. Files of the same names are replaced, each in one step.
        prefix : str
            Text to put before each file's name.
        """
        files.write(self, folder, prefix)

    def __repr__(self) -> str:
        if not self.converged:
            return "Assessment(converged=False)"
        price = format_number(*self.headlines.loc["price"])
        saved = format_number(*self.headlines.loc["time_saved"])
        return (
            f"Assessment(price={price}, time_saved={saved}, gain_share={self.gain_share:.3f}, "
            "converged=True)"
        )

    def _repr_html_(self) -> str:
        notes = [
            *words.opening(self),
            *words.range_of_beliefs(self),
            *words.design_notes(self),
            *words.unit_hints(self),
            *words.cautions(self),
        ]
        return card(
            words.title(self),
            words.main_figures(self),
            warning=words.alarm(self),
            note=" ".join(notes),
        )

    @property
    def _solved(self) -> bool:
        return is_solved(self.problem, self.equilibrium)

    @cached_property
    def _outcomes(self) -> dict[Equilibrium, Outcome]:
        """Those of the equilibrium and of its replicates, which all the tables share."""
        cases = [self.equilibrium, *self.equilibrium.replicates]
        return {case: Outcome(self.problem, case) for case in cases}

    @property
    def _outcome(self) -> Outcome:
        return self._outcomes[self.equilibrium]

    def _error_of(self, figure: Callable[[Outcome], Any]) -> Any:
        return self.equilibrium.error_of(lambda case: figure(self._outcomes[case]))

    def _headlines_of(self, outcome: Outcome) -> dict[str, float]:
        figures = dict(outcome.headlines)
        free = self.link_by_link
        if free is not None and free.equilibrium.converged and free.gain_share > 0:
            kept = figures["share_of_possible_gain"] / free.gain_share
            figures["share_of_link_by_link_gain"] = kept
        return figures

    def _by_group(self, index: pd.Index, total: Callable[[np.ndarray], np.ndarray]) -> pd.DataFrame:
        """Means for each traveller of a group. `total` sums [class, pair] into [group]."""
        travellers = total(self._outcome.travellers)
        divisor = np.where(travellers > 0, travellers, 1.0)

        def bought(outcome: Outcome) -> np.ndarray:
            return total(outcome.net_credits_bought) / divisor

        def gain(outcome: Outcome) -> np.ndarray:
            return total(outcome.gains) / divisor

        columns = {
            "travellers": travellers,
            "net_credits_bought": bought(self._outcome),
            "net_credits_bought_error": self._error_of(bought),
            "gain": gain(self._outcome),
            "gain_error": self._error_of(gain),
        }
        return self._without_unsolved_gains(pd.DataFrame(columns, index=index))

    def _without_unsolved_gains(self, table: pd.DataFrame) -> pd.DataFrame:
        return table if self._solved else table.assign(gain=np.nan, gain_error=np.nan)
