"""A program written against release 0.1.0, which uses each name of its manual and notebooks.

It must keep running as it stands. Run it in an empty folder.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import openmatrix
import pandas as pd
from scipy import stats

import tcslib as tcs
from tcslib import errors, limits, plots, study
from tcslib.batch import run_all
from tcslib.design.sensitivity import check_differentiable
from tcslib.explorer import Explorer, Settings, view
from tcslib.output import Output, as_list
from tcslib.storage import load, save


def read(thing, names):
    return [getattr(thing, name) for name in names.split()]


def near(a, b, within=1e-3):
    assert np.allclose(a, b, rtol=0, atol=within), (a, b)


def raises(kind, function, *arguments):
    try:
        function(*arguments)
    except kind as error:
        assert isinstance(error, errors.TcsError)
        return error
    raise AssertionError(f"no {kind.__name__}")


# Equilibria
net = tcs.toy_network()
read(net, "links od nodes n_links n_pairs link_id tail head capacity free_flow_time demand name")
net.summary()
scheme = tcs.Scheme(charges=net.charge, credits=660, recommended_price=1.0)
perception = tcs.Perception(beta=0.5, anchoring=0.0, about="price")
result = tcs.credit_equilibrium(net, scheme, perception)
assert isinstance(result, tcs.Equilibrium)
near(result.price, 1.29202)
read(result, "price_gap credits_used allocation traded_credits traded_value economic_benefit")
read(result, "total_demand total_travel_time beckmann_objective link_flows link_times trips")
read(result, "class_flows class_trips links od history converged residual tol iterations loadings")
read(result, "method draws floored_share network scheme perception")
result.surplus()
sampled = tcs.credit_equilibrium(net, scheme, perception, 256, 0, 1e-3)
near(sampled.standard_error["price"], sampled.error_of(lambda e: e.price))
assert len(sampled.replicates) > 1 and len(sampled.summary())
paper = tcs.credit_equilibrium(net, scheme, perception, method="paper", start_price=5)
near(paper.price, result.price, 0.05)
near(tcs.equilibrium_at_price(net, scheme, perception, result.price).credits_used, 660, 0.5)
near(tcs.user_equilibrium(net, 1e-10).economic_benefit, 9722.133)
near(tcs.system_optimum(net, 1e-10).economic_benefit, 9738.731)
near(tcs.all_or_nothing_benefit(net), 9186.466)
assert tcs.marginal_cost_tolls(net).min() > 0 and tcs.free_flow_credits(net, net.charge) > 660
check_differentiable(net, perception)
assert read(tcs.sensitivities(result), "economic_benefit link_flows price")[2].shape == (8,)

# Design
problem = tcs.DesignProblem(net, perception, 660, 10, 10, None, 128, 2048)
best = tcs.design_scheme(problem, 0.5, "gradient", 0)
assert isinstance(best, tcs.Design) and best.gain_share > 0.9
read(best, "scheme equilibrium objective converged loadings evaluations history")
read(problem, "benchmarks possible_gain benefit_range")
area = problem.replace(credits=300, links=[1, 3])
genetic = tcs.design_scheme(area, method="genetic", population=4, generations=2)
assert np.flatnonzero(genetic.scheme.charges).tolist() == [0, 2]
assert tcs.pareto_front(area, max_gaps=[0])

# Beyond the paper
belief = perception.replace(distribution=stats.lognorm, per="traveller")
classes = [tcs.TravellerClass(perception, share=0.5, value_of_time=v) for v in (0.5, 1.5)]
by_origin = tcs.by_origin({1: tcs.Perception(0.1), 3: tcs.Perception(1.0, anchoring=0.5)})
for travellers in belief, classes, by_origin:
    assert tcs.credit_equilibrium(net, scheme, travellers, 64).price > 0
assert len(tcs.surplus_changes(result, by="origin")) == 2
assert len(tcs.surplus_changes(result, tcs.fairest_allocation(result))) == 2
weighted = tcs.weighted_policy(problem, weight=lambda day: 0.5)
for policy in weighted, lambda review: read(review, "day scheme perception price")[3] + 1:
    days = tcs.day_to_day(net, scheme, perception, days=3, half_life=60, policy=policy)
    assert "residual" in days

# Files
Path("gmns").mkdir()
FILES = {
    "links.csv": "from,to,free_flow_time,capacity\n1,2,6,100\n",
    "demand.csv": "origin,destination,demand\n1,2,50\n",
    "a_net.tntp": "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 2\n<FIRST THRU NODE> 1\n"
    "<NUMBER OF LINKS> 1\n<END OF METADATA>\n1 2 100 6 6 0.15 4 0 0 1 ;\n",
    "a_trips.tntp": "<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n2 : 50;\n",
    "gmns/node.csv": "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,1,0,2\n",
    "gmns/link.csv": "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes\n"
    "1,1,2,true,6,60,100,1\n",
    "gmns/config.csv": "long_length,speed\nkm,kph\n",
    "gmns/demand.csv": "o_zone_id,d_zone_id,volume\n1,2,50\n",
}
for name, text in FILES.items():
    Path(name).write_text(text)
with openmatrix.open_file("od.omx", "w") as file:
    file["car"] = np.array([[0.0, 50], [0, 0]])
    file.create_mapping("taz", [1, 2])
road = tcs.Network([1], [2], [6], [100], [1], [2], [50])
for same in (
    tcs.read_network("links.csv", "demand.csv"),
    tcs.read_tables("links.csv", tcs.read_omx("od.omx", matrix="car", mapping="taz")),
    tcs.read_tntp("a_net.tntp", "a_trips.tntp"),
    tcs.read_gmns("gmns"),
    tcs.from_networkx(tcs.to_networkx(road)),
):
    near([same.free_flow_time, same.capacity, same.demand], [[6], [100], [50]])
tcs.save(scheme, "scheme.json", network=net)
near(tcs.load("scheme.json", network=net).charges, scheme.charges)
save(best, "design.json")
assert load("design.json").objective == best.objective

# Errors
fixed = net.replace(elasticity=0)
few = scheme.replace(credits=1)
error = raises(tcs.InfeasibleMarketError, tcs.credit_equilibrium, fixed, few, perception)
assert error.needed > error.issued
raises(tcs.InputError, tcs.Perception, -1)
raises(tcs.NoRouteError, tcs.Network, [1], [2], [6], [100], [2], [1], [50])
assert issubclass(tcs.SizeError, tcs.TcsError) and issubclass(tcs.ConvergenceWarning, Warning)
read(limits, "MAX_FILE_BYTES MAX_LINKS MAX_ZONES MAX_LINK_DRAWS MAX_GRADIENT_LINKS MAX_PAIR_LINKS")

# The study
read(study, "PAPER_TABLE2 PAPER_TABLE3 PAPER_TOY_SYSTEM_OPTIMUM PAPER_TOY_USER_EQUILIBRIUM")
assert (study.TOY_CREDITS, study.SIOUX_FALLS_CREDITS) == (660, 361_100)
try:
    near(study.study_network().demand * 10, tcs.load_network("SiouxFalls", 0.01, 1).demand)
except tcs.DataUnavailableError:
    print("Sioux Falls is not on this machine.")
assert study.table2_scheme(net).credits > 0 and study.random_scheme(net, 0).credits > 0
job = {"problem": area, "method": "genetic", "population": 4, "generations": 2}
[(_, row)] = run_all(study.design_and_row, [job], cache="cache", workers=1, progress="Designs")
near(row["price"], study.design_row(genetic)["price"])
assert (tcs.run_all, tcs.Output, tcs.as_list) == (run_all, Output, as_list)
assert as_list("betas", "0.1,0.5") == [0.1, 0.5]

# Pictures
with plt.rc_context():
    tcs.plots.use_style()
    figure, ax = plt.subplots()
    assert len(plots.COLORS) > 2
    assert net.plot(link_labels=net.link_id, ax=ax) is plots.plot_network(net, ax) is ax
    assert result.plot(ax=ax) is plots.plot_equilibrium(result, ax) is ax
    assert scheme.plot(net, ax=ax) is plots.plot_scheme(scheme, net, ax) is ax
    plots.plot_links(net, result.link_flows - 20, "Change in flow", ax, diverging=True)
    picture, shown, warning = view(Settings(credits=600))
    near(shown.credits_used, 600, 0.5)
    assert Explorer(Settings(beta=0.1)).result.converged
    out = Output("out")
    out.figure(plt.figure(figsize=(1, 1)), "blank")
    out.table(pd.DataFrame({"x": [1.5]}), "table")
    assert out.read("table").x[0] == 1.5
    plt.close("all")
