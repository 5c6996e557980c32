"""What a scheme does, as tables, maps and files."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..design import Design, DesignProblem
from ..display.html import card, format_number
from ..extensions.equity import pair_changes
from ..files import FilePath, write_atomically
from ..model.network import Network
from ..model.perception import split_demand
from ..model.scheme import Scheme
from ..solvers.result import Equilibrium
from ..workflow.output import Output
from ..workflow.storage import save
from . import geojson, page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLES = ("read", "headlines", "summary", "links", "pairs", "origins", "classes", "rates")
MAPS = ("no_scheme", "charges", "changes")
FILES = (
    *("report.html", "scheme.json", "design.json", "links.geojson"),
    *(f"{name}.csv" for name in TABLES),
    *(f"{name}.{kind}" for name in MAPS for kind in ("png", "pdf")),
)


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """A scheme's equilibrium, beside no scheme and the system optimum.

    Attributes
    ----------
    design, link_by_link
        The design, if one was made; and with tariffs, the design that charges each link freely.
    cautions
        The warnings that were raised on the way.
    """

    problem: DesignProblem
    equilibrium: Equilibrium
    design: Design | None
    link_by_link: Design | None
    cautions: list[str]

    @property
    def network(self) -> Network:
        return self.problem.network

    @property
    def scheme(self) -> Scheme:
        assert self.equilibrium.scheme is not None
        return self.equilibrium.scheme

    @property
    def converged(self) -> bool:
        cases = self.equilibrium, self.problem.before, self.problem.optimum, self.design
        return all(case.converged for case in cases if case)

    @property
    def gain_share(self) -> float:
        """0 is no scheme and 1 the system optimum. NaN where there is nothing to gain."""
        return self._gain_share(self.equilibrium)

    def _gain_share(self, result: Equilibrium) -> float:
        problem = self.problem
        nothing = problem.possible_gain <= 1e-6 * problem.before.total_travel_time
        return np.nan if nothing else problem.gain_share(result)

    def _changes(self, result: Equilibrium) -> tuple[np.ndarray, np.ndarray]:
        return pair_changes(result, None, self.problem.before)

    def _headlines(self, result: Equilibrium) -> dict[str, float]:
        before, (change, travellers) = self.problem.before, self._changes(result)
        saved = before.total_travel_time - result.total_travel_time
        clear = 1e-4 * before.total_travel_time / before.total_demand * travellers
        wins, loses = change > clear, change < -clear
        buys = result._route_means.charge > result.allocation * (1 + 1e-9)

        def mean(group: np.ndarray) -> float:
            return float(change[group].sum() / travellers[group].sum()) if group.any() else 0.0

        found = {
            "price": result.price,
            "price_gap": result.price_gap,
            "time_saved": saved,
            "share_of_time_saved": saved / (before.total_travel_time or 1.0),
            "share_of_trips_forgone": 1 - result.total_demand / before.total_demand,
            "net_benefit": float(change.sum()),
            "share_of_possible_gain": self._gain_share(result),
            "traded_credits": result.traded_credits,
            "traded_value": result.traded_value,
            "share_who_buy": float(result.class_trips[buys].sum() / travellers.sum()),
            "share_who_gain": float(travellers[wins].sum() / travellers.sum()),
            "mean_gain": mean(wins),
            "share_who_lose": float(travellers[loses].sum() / travellers.sum()),
            "mean_loss": -mean(loses),
        }
        if self.link_by_link and self.link_by_link.gain_share > 0:
            kept = self._gain_share(result) / self.link_by_link.gain_share
            found["share_of_link_by_link_gain"] = kept
        return found

    @cached_property
    def headlines(self) -> pd.DataFrame:
        """What a planner asks, with standard errors. Travellers are counted by pair and class:
        those of one pair all buy, gain or lose if they do so on average."""
        values = self._headlines(self.equilibrium)
        errors = self.equilibrium.error_of(lambda case: list(self._headlines(case).values()))
        table = pd.DataFrame({"value": values}).assign(standard_error=errors)
        return table.rename_axis("figure")

    def summary(self) -> pd.DataFrame:
        """The totals of the three cases, the scheme's standard errors, and what converged."""
        problem, result = self.problem, self.equilibrium
        cases = {
            "user equilibrium": problem.before,
            "system optimum": problem.optimum,
            "scheme": result,
        }
        table = pd.DataFrame({name: case.summary()["value"] for name, case in cases.items()})
        table["standard error"] = result.standard_error
        table.loc["economic_benefit", list(cases)[:2]] = problem.benchmarks[:2]
        if not np.isnan(self.gain_share):
            table.loc["share_of_possible_gain"] = (
                0,
                1,
                *self.headlines.loc["share_of_possible_gain"],
            )
        table = table.astype(object)
        table.loc["converged"] = [*(case.converged for case in cases.values()), ""]
        return table

    @cached_property
    def links(self) -> pd.DataFrame:
        """By link id: the charge, and flows and times with and without the scheme."""
        result, before = self.equilibrium, self.problem.before
        return result.links[["from", "to", "charge", "flow", "time"]].assign(
            flow_error=result.error_of(lambda case: case.link_flows),
            flow_no_scheme=before.link_flows,
            time_no_scheme=before.link_times,
            flow_optimum=self.problem.optimum.link_flows,
            flow_change=result.link_flows - before.link_flows,
        )

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """By origin and destination: trips, time, credits, and each traveller's gain."""
        result, before = self.equilibrium, self.problem.before

        def gain(case: Equilibrium) -> np.ndarray:
            return self._changes(case)[0].sum(axis=0) / self.network.demand

        return result.od.assign(
            trips_no_scheme=before.trips,
            time_no_scheme=before.od["time"].to_numpy(),
            gain=gain(result),
            gain_error=result.error_of(gain),
        )

    @cached_property
    def origins(self) -> pd.DataFrame:
        """By origin: travellers, and for each of them the credits bought less sold and the gain."""
        first = self.network.graph.pair_start[:-1]
        index = pd.Index(self.network.origin[first], name="origin")
        return self._by_group(index, lambda x: np.add.reduceat(x.sum(axis=0), first))

    @cached_property
    def classes(self) -> pd.DataFrame:
        """As `origins`, by class of traveller."""
        classes = split_demand(self.network, self.problem.perception)[0]
        names = [kind.name or f"class {i + 1}" for i, kind in enumerate(classes)]
        return self._by_group(pd.Index(names, name="class"), lambda x: x.sum(axis=1))

    def _by_group(self, index: pd.Index, total: Any) -> pd.DataFrame:
        result = self.equilibrium
        travellers = total(self._changes(result)[1])

        def each(case: Equilibrium) -> np.ndarray:
            used = total(case.class_trips * case._route_means.charge)
            sums = [used - case.allocation * travellers, total(self._changes(case)[0])]
            return np.array(sums) / np.maximum(travellers, 1e-300)

        (bought, gain), errors = each(result), result.error_of(each)
        columns = {"travellers": travellers, "net_credits_bought": bought}
        columns |= {"net_credits_bought_error": errors[0], "gain": gain, "gain_error": errors[1]}
        return pd.DataFrame(columns, index)

    def maps(self) -> dict[str, "Figure"]:
        """Flows with no scheme, the charges, and how the scheme and the optimum move traffic."""
        import matplotlib.pyplot as plt

        from ..model.plots import plot_links

        links, schematic = self.links, "" if self.network.coordinates else " (schematic layout)"
        flows, charges = self.problem.before.plot(), self.scheme.plot(self.network)
        flows.set_title(f"No scheme{schematic}")
        charges.set_title(f"Charges{schematic}")
        changes = {
            "scheme": links.flow_change,
            "system optimum": links.flow_optimum - links.flow_no_scheme,
        }
        reach = max(*(x.abs().max() for x in changes.values()), 1e-3 * links.flow.max())
        both, axes = plt.subplots(1, 2, figsize=(11.5, 4.8), layout="constrained")
        for ax, (name, change) in zip(axes, changes.items(), strict=True):
            label, limits = "Change in flow (vehicles)", (-reach, reach)
            plot_links(self.network, change.to_numpy(), label, ax, diverging=True, limits=limits)
            ax.set_title(f"From no scheme to the {name}")
        figures: list[Any] = [flows.figure, charges.figure, both]
        return dict(zip(MAPS, figures, strict=True))

    def save(self, folder: FilePath, prefix: str = "") -> None:
        """Write the report, tables, maps, scheme and GeoJSON, with `prefix` before each name."""
        import matplotlib.pyplot as plt

        from ..display.style import use_style

        out = Output(folder)
        read = self.network.summary().rename("value").rename_axis("fact").to_frame()
        tables = [read, self.headlines, self.summary(), self.links, self.pairs, self.origins]
        for name, table in zip(TABLES, tables, strict=False):
            out.table(table, prefix + name)
        if len(self.classes) > 1:
            out.table(self.classes, f"{prefix}classes")
        save(self.scheme, out.folder / f"{prefix}scheme.json", network=self.network)
        if self.design:
            save(self.design, out.folder / f"{prefix}design.json")
            if self.problem.tariffs:
                out.table(self.design.rates.rename_axis("tariff").to_frame(), f"{prefix}rates")
        if self.network.coordinates:
            text = geojson.link_features(self.network, self.links)
            write_atomically(out.folder / f"{prefix}links.geojson", text)
        with plt.rc_context():
            use_style()
            maps = self.maps()
            for name, figure in maps.items():
                out.figure(figure, prefix + name)
                plt.close(figure)
        pictures = {name: (out.folder / f"{prefix}{name}.png").read_bytes() for name in maps}
        write_atomically(out.folder / f"{prefix}report.html", page.whole(self, pictures))

    def __repr__(self) -> str:
        price, saved = (format_number(*self.headlines.loc[x]) for x in ("price", "time_saved"))
        return (
            f"Assessment(price={price}, time_saved={saved}, gain_share={self.gain_share:.3f}, "
            f"converged={self.converged})"
        )

    def _repr_html_(self) -> str:
        title, facts = f"Tradable credits on {self.network.name}", page.planner_facts(self)
        remarks = dict.fromkeys([*page.remarks(self), *self.cautions])
        return card(title, facts, page.alarm(self), " ".join(remarks))
