"""Our side of each benchmark. Each function does its work once, with an empty cache of states."""

import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

import asset_systems
import numpy as np
import pandapower as pp
from exact_systems import Section, System

import mso_pandapower as mso
from mso_pandapower.analysis.ledger import Ledger
from mso_pandapower.api.sources import study_of
from mso_pandapower.common.progress import Progress
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.plans import make_plan
from mso_pandapower.simulation.blocks import Sample, Task
from mso_pandapower.simulation.runner import Runner, Threads
from mso_pandapower.simulation.simulator import Simulator


def timed(study, samples, workers=1, **plan):
    """Seconds a history, and the mean EENS. Loading the study and the machine code is start-up."""
    simulator, sample = Simulator(study, Ledger(study).pools, 1), Sample(make_plan(study, **plan))
    Simulator(study, Ledger(study).pools, 2).run(Task(sample.plan, 0, 1))
    with closing(Threads(simulator, workers)) as threads:
        began = time.perf_counter()
        Runner(simulator, threads, Progress()).extend([sample], samples, "")
        return (time.perf_counter() - began) / samples, sample.whole.quantities[:, 0].mean()


def hydro(samples=20_000, workers=1, hours=None):
    return timed(study_of("hydro", hours=hours), samples, workers, strategy="1-4")


def rts79(flow, samples=40_000):
    return timed(study_of("rts79", flow=flow), samples)


def rts79_with_teams():
    """As RePyability has it: the 32 units, new at the start, at constant peak load."""
    net = mso.networks.rts79()
    units = net.mso_component[~net.mso_component.element.isin(["line", "trafo"])]
    net["mso_component"] = units.assign(group="crews")
    mso.create_group(net, "crews", 3)
    return timed(study_of(net, [1.0], flow="copperplate", start="new"), 50_000)


def rts24_search():
    began = time.perf_counter()
    found = mso.optimize("rts24", method="exhaustive", samples=500, workers=2)
    assert found.histories == 400 * 500
    return time.perf_counter() - began, found.best.eens.mean


def asset_search(years):
    """Seconds; and by what share the true loss is above the optimum, and its spend above the budget."""
    assets = asset_systems.random_assets(200, seed=1)
    truth = asset_systems.Truth(assets)
    budget = truth.binding_budget()
    net = asset_systems.star_net(assets, years, budget_per_year=budget)
    began = time.perf_counter()
    found = mso.optimize(net, seed=1, workers=2)
    seconds = time.perf_counter() - began
    return (
        seconds,
        truth.of(found, "loss") / truth.least_loss(budget) - 1,
        truth.of(found, "spend") / budget - 1,
    )


def closing_check(buses):
    """Of the intact state and one outage, on feeders of 20 buses."""
    net, ends = pp.create_empty_network(), np.arange(1, buses)
    pp.create_buses(net, buses, 20)
    pp.create_ext_grid(net, 0)
    pp.create_lines(net, np.where(ends % 20 == 1, 0, ends - 1), ends, 0.3, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_loads(net, ends, 0.05)
    mso.create_component(net, "line", 0, failures_per_year=4, repair_hours=5)
    flow, outage = LoadFlow(study_of(net)), np.zeros(1)
    shed, began = flow.state(outage).shed, time.perf_counter()
    assert flow.check([outage]).states == 2
    return time.perf_counter() - began, shed


def pair_as_graph():
    return System("pair", [Section(200, 2, 0.02, 768), Section(1, 1, 2, 4)], "new").study


def pair_as_net():
    net = pp.create_empty_network()
    grid, city, village = pp.create_buses(net, 3, 110)
    pp.create_ext_grid(net, grid)
    pp.create_loads(net, [city, village], [200, 1])
    pp.create_lines_from_parameters(net, [grid] * 3, [city, city, village], 1, 0.1, 0.3, 0, 10)
    mso.create_components(net, "line", [0, 1], failures_per_year=0.02, repair_hours=768)
    mso.create_component(net, "line", 2, failures_per_year=2, repair_hours=4)
    return net


def pair_to_two_percent(sampling, is_net):
    """Processor seconds for a 2% error on an N-1 pair beside a feeder, survey and pilot included."""
    study = pair_as_net() if is_net else pair_as_graph()
    # One long run gives the variance. The run that is timed has just enough histories.
    options = {"sampling": sampling, "workers": 1}
    known = mso.simulate(study, samples=10_000_000 if sampling == "plain" else 200_000, **options).eens
    samples = round(known.samples * (known.stderr / known.mean / 0.02) ** 2)
    began = time.process_time()
    result = mso.simulate(study, samples=samples, seed=1, **options)
    return time.process_time() - began, result.eens.mean


def failing_case(name):
    """Every branch and source fails, with typical data, hourly load and unlimited teams."""
    with tempfile.TemporaryDirectory() as folder:
        study = mso.load_study(mso.init_study(name, Path(folder) / "study"))
    components = tuple(each.model_copy(update={"group": ()}) for each in study.components)
    return replace(study, components=components, groups=(), search=type(study.search)())


def case_years(name, samples, lifted=False, profile=None):
    study = study_of(failing_case(name), profile)
    if lifted:
        trafos = study.network.trafo
        trafos.loc[trafos.sn_mva == 99.999, "max_loading_percent"] = 0.0
    return timed(study, samples)


def case_states(name, solver, count):
    """Seconds for each of some random states at peak load, with outages five times as likely as in life."""
    study = replace(failing_case(name), profile=study_of("hydro").profile)
    flow, modes = LoadFlow(study), [each.failure_modes[0] for each in study.components]
    chances = np.array([5 * mode.repair.mean / mode.failure.mean for mode in modes])
    states = 1.0 * (np.random.default_rng(1).random((count + 1, len(chances))) > chances)
    solve = flow.pandapower_shedding if solver == "rundcopp" else flow.shedding
    solve(states[-1])
    began = time.perf_counter()
    shed = [solve(levels) for levels in states[:-1]]
    return (time.perf_counter() - began) / count, np.mean([each or 0 for each in shed[:30]])


def many_units(count):
    """Equal units and a repair queue, on a copper plate, so that the event loop is all the work."""
    import pandapower as pp

    net = pp.create_empty_network()
    bus = pp.create_bus(net, 110)
    pp.create_load(net, bus, 0.9 * count)
    pp.create_gens(net, [bus] * count, 1.0, max_p_mw=1.0, slack=True)
    mso.create_group(net, "crews", count // 16)
    times = {"failure": "Wb(1000, 2)", "repair": "Exp(50)", "ages_in_shutdown": True}
    mso.create_components(net, "gen", net.gen.index, group="crews", **times)
    mso.create_strategy(net, "repair")
    return timed(study_of(net, flow="copperplate"), 2000)


def dask_overheads():
    """Seconds that a task and a block cost the client and the scheduler, and to a worker's first block."""
    from distributed import Client, LocalCluster

    from mso_pandapower.simulation.cluster import Cluster

    study = study_of("rts24")
    simulator, plan = Simulator(study, Ledger(study).pools, 1), make_plan(study)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=1, threads_per_worker=1, **settings) as local, Client(local) as client:
        began, cluster = time.perf_counter(), Cluster(simulator, client)
        list(cluster.run([Task(plan, 0, 1)], lambda: None))
        first = time.perf_counter() - began
        idle = _own_time(lambda: time.sleep(4), 0) / 4
        batches = [[Task(plan, 4 * n + each, 1) for each in range(4)] for n in range(100)]
        task = _own_time(lambda: [list(cluster.run(batch, lambda: None)) for batch in batches], idle) / 400
        runner = Runner(simulator, cluster, Progress())
        block = _own_time(lambda: runner.extend([Sample(plan)], runner.block * 256, ""), idle) / 256
        return task, first, block


def _own_time(work, idle):
    """The client and the scheduler both live in this process, which uses some time even when idle."""
    clock, own = time.perf_counter(), time.process_time()
    work()
    return time.process_time() - own - idle * (time.perf_counter() - clock)
