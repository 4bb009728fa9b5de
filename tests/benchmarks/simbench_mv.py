"""A SimBench MV grid from `mso init` to a report, and its line outages beside a first-order analysis.

python tests/benchmarks/simbench_mv.py [CODE]
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandapower as pp
import pandapower.topology as top
import simbench

import mso_pandapower as mso

SAMPLES = 100_000


def mean_load_cut_off(net, mean_mw, graph):
    fed = nx.node_connected_component(graph, net.ext_grid.bus.iloc[0])
    return mean_mw[~net.load.bus.isin(fed)].sum()


def first_order(net, study):
    """The EENS of one line out at a time: as the net is drawn, and with the starter's breakers and ties.

    In the second case the whole feeder is out for the switching time, and then only what no tie reaches.
    """
    mean_mw = simbench.get_absolute_values(net, True)["load", "p_mw"].clip(lower=0).mean()
    stations = set(net.trafo.lv_bus)
    for _ in range(2):  # With the other halves of their busbars.
        couplers = net.switch[(net.switch.et == "b") & net.switch.closed]
        beside = couplers[couplers.bus.isin(stations) | couplers.element.isin(stations)]
        stations |= {*beside.bus, *beside.element}
    feeders = top.create_nxgraph(net, nogobuses=stations)
    as_drawn = switched = 0.0
    for line in study.components:
        ends = net.line.loc[line.index, ["from_bus", "to_bus"]].tolist()
        rate, repair = line.failures_per_year / 8760, line.repair_hours
        failures = study.options.hours * rate / (1 + rate * repair)
        others = net.line.index.drop(line.index)
        switches = net.switch[(net.switch.et == "l") & (net.switch.element == line.index)]
        cut_off = mean_load_cut_off(net, mean_mw, top.create_nxgraph(net, include_lines=others))
        # A bus that no switch parts from the line is isolated with it.
        isolated = set(ends) - set(switches.bus)
        with_ties = top.create_nxgraph(net, include_lines=others, respect_switches=False, nogobuses=isolated)
        beyond_ties = mean_load_cut_off(net, mean_mw, with_ties)
        live_ends = set(ends) - stations - set(switches.bus[~switches.closed])
        feeder = set().union(*(nx.node_connected_component(feeders, bus) for bus in live_ends))
        switching = repair * -np.expm1(-study.protection.switching_time.mean / repair)
        as_drawn += failures * repair * cut_off
        switched += failures * switching * (mean_mw[net.load.bus.isin(feeder)].sum() - beyond_ties)
        switched += failures * repair * beyond_ties
    return as_drawn, switched


def line_outages(study, rate_factor):
    lines = (
        each.model_copy(update={"failures_per_year": rate_factor * each.failures_per_year})
        for each in study.components
        if each.element == "line"
    )
    return replace(study, components=tuple(lines))


def compare(name, study, expected, samples):
    eens = mso.simulate(study, teams=20, samples=samples, seed=1).eens
    print(f"{name}: {eens.mean:.5g} ± {eens.stderr:.2g} MWh, by first-order analysis {expected:.5g}")


def main(code="1-MV-rural--2-sw"):
    warnings.simplefilter("ignore")
    net = simbench.get_simbench_net(code)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pp.to_json(net, str(folder / "grid.json"))
        study = mso.load_study(mso.init_study(folder / "grid.json", folder / "study"))
        mso.simulate(study, samples=500, out=folder / "results.mso")
        mso.write_report(folder / "results.mso", folder / "report.html")
        print(f"{code}: the results file has {(folder / 'results.mso').stat().st_size / 1e6:.1f} MB")
    lines = line_outages(study, 1.0)
    as_drawn, switched = first_order(net, lines)
    compare("as drawn", replace(lines, protection=None, ties=()), as_drawn, SAMPLES)
    compare("with breakers and ties", lines, switched, SAMPLES)
    # Overlapping faults, which the analysis leaves out, count for a tenth as much at a tenth of the rates.
    rare = line_outages(study, 0.1)
    compare("the same at a tenth of the rates", rare, first_order(net, rare)[1], 10 * SAMPLES)


if __name__ == "__main__":
    main(*sys.argv[1:])
