"""The load flow's figures in docs/load-flow.md and docs/speed.md.

`python tests/benchmarks/flow_agreement.py [agreement] [nets] [speed]`
exits with an error if a solver disagrees.
"""

import copy
import sys
import time
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from flow.agreement import NETS, assert_sane, differences, pypower_shedding, standard_flow
from flow.cases import SOURCES, flow_of, named_net, random_states

from mso_pandapower.adapter.notes import UNRATED_MVA
from mso_pandapower.compiling.bundles import Matrix
from mso_pandapower.compiling.entry_points import entry_point
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.state import WHOLE_CURVE, settle_state
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.flow.solver import Solver
from mso_pandapower.io.bundled.catalogue import bundled_study

STATES, AGREEMENT_MW = 300, 0.01
AWKWARD = (
    *("example_multivoltage", "mv_oberrhein", "lv_schutterwald", "create_cigre_network_hv"),
    *("create_cigre_network_mv", "create_cigre_network_lv", "ieee_european_lv_asymmetric"),
    *("GBreducednetwork", "iceland", "case145", "case300", "case89pegase", "case1354pegase"),
    *("case1888rte", "case3120sp"),
)
# Mean hours to failure and to repair.
SOURCE_HOURS, BRANCH_HOURS = (1500, 50), (22000, 12)


def agreement():
    print("| net | against | states | with islands | shedding | not converged | largest difference, MW |")
    for name in NETS:
        flow = standard_flow(name)
        states = list(random_states(flow, STATES, seed=1))
        compare(name, "rundcopp", flow, states, flow.pandapower_shedding)
        if name == "case24_ieee_rts":
            compare(name, "PYPOWER", flow, states, partial(pypower_shedding, flow))
    flow = LoadFlow(bundled_study("hydro"))
    states = [
        flow.state(np.array(levels)).levels for levels in product((0.0, 1.0), repeat=len(flow.elements))
    ]
    compare("hydro", "rundcopp", flow, states, flow.pandapower_shedding)


def compare(name, against, flow, states, other):
    found = differences(flow, states, other)
    intact = len(flow.network.pools(flow.solver.intact).capacity)
    split = sum(len(flow.network.pools(levels).capacity) > intact for levels in states)
    shedding = sum(flow.state(levels).shed > 0 for levels in states)
    row(name, against, len(states), split, shedding, np.isnan(found).sum(), f"{np.nanmax(found):.1g}")
    assert np.nanmax(found) < AGREEMENT_MW


def nets():
    print("| net | buses | demand | intact shedding | cause | off rundcopp | µs a state | to the LP |")
    for name in AWKWARD:
        net = named_net(name)
        flow = flow_of(net)
        assert_sane(flow, 20)
        theirs, shed = flow.pandapower_shedding(flow.solver.intact), flow.intact.shed
        off = "not converged" if theirs is None else f"{abs(theirs - shed):.1g}"
        cause = ""
        if shed:
            cause = f"{flow_of(without_placeholder_ratings(net)).intact.shed:g} without placeholder ratings"
        row(name, len(net.bus), f"{flow.demand:.5g}", f"{shed:.5g}", cause, off, *compiled_cost(flow, 300))


def speed():
    print("| states of | µs a state | to the LP | µs by HiGHS | µs by rundcopp |")
    rts79, pegase = bundled_study("rts79"), named_net("case1354pegase")
    flows = {
        f"rts79, {model}": LoadFlow(replace(rts79, options=rts79.options.model_copy(update={"flow": model})))
        for model in ("dc", "transport", "copperplate")
    }
    flows["case1354pegase, limits lifted"] = flow_of(without_placeholder_ratings(pegase))
    flows["case1354pegase, limits lifted, profile"] = flow_of(
        without_placeholder_ratings(pegase), profile=rts79.profile
    )
    flows["case1354pegase"] = flow_of(pegase)
    flows["case1354pegase, profile"] = flow_of(pegase, profile=rts79.profile)
    for name, flow in flows.items():
        if not flow.intact.shed:
            count = 3000
        elif flow.lowest == 1:
            count = 500
        else:
            count = 10
        few = new_states(flow, 10)
        highs = microseconds(Solver(flow.network, screened=False).shedding, few)
        small = flow.is_dc and flow.network.bus_count < 500
        row(
            name,
            *compiled_cost(flow, count),
            highs,
            microseconds(flow.pandapower_shedding, few) if small else "",
        )


def without_placeholder_ratings(net):
    net = copy.deepcopy(net)
    net.trafo.loc[net.trafo.sn_mva == UNRATED_MVA, "max_loading_percent"] = 0.0
    return net


def new_states(flow, count):
    """The first distinct states of a history in which every element fails and is repaired by itself."""
    rng = np.random.default_rng(1)
    up, down = np.array([SOURCE_HOURS if each.table in SOURCES else BRANCH_HOURS for each in flow.elements]).T
    levels = (rng.random(len(up)) < up / (up + down)).astype(float)
    seen = {}
    for _ in range(200 * count):
        rates = np.cumsum(1 / np.where(levels > 0, up, down))
        element = np.searchsorted(rates, rng.random() * rates[-1])
        levels[element] = 1 - levels[element]
        seen[levels.tobytes()] = levels.copy()
        if len(seen) == count:
            break
    return np.array(list(seen.values()))


@entry_point
def count_deferred(screen: Screen, states: Matrix) -> int:
    """Compiled, since a call from Python would take longer than a small state."""
    deferred = 0
    for index in range(len(states)):
        deferred += settle_state(screen, states[index], WHOLE_CURVE) == DEFER
    return deferred


def compiled_cost(flow, count):
    states, screen = new_states(flow, count), flow.solver.screen
    deferred = count_deferred(screen, states)
    best = min(microseconds(partial(count_deferred, screen), [states]) for _ in range(3))
    return f"{best / len(states):.1f}", f"{deferred / len(states):.1%}"


def microseconds(solve, states):
    solve(states[0])
    start = time.process_time()
    for levels in states:
        solve(levels)
    return round((time.process_time() - start) / len(states) * 1e6)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (agreement, nets, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
