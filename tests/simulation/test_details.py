"""Results by load and blame from the event loop, against the rule's own LPs and against small cases."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandapower as pp
import pytest
from flow.cases import (
    add_gen,
    add_line,
    buses,
    feeders,
    levels_with,
    random_net,
    random_states,
    study_of,
    triangle,
)
from pytest import approx
from systems import lines_net, run

import mso_pandapower as mso
from mso_pandapower.analysis.ledger import Ledger
from mso_pandapower.flow.allocation import Allocator
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.components import Component
from mso_pandapower.model.demand import Profile
from mso_pandapower.model.plans import make_plan
from mso_pandapower.model.strategies import Strategy
from mso_pandapower.simulation.blocks import Task
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.simulation.tally import DetailSlots

SCALES = np.array([0.3, 0.55, 0.8, 1.0])


def details_of(study, levels, hours=1):
    """The details of a mission that is spent in one state, by name."""
    failing = tuple(
        Component(
            **{key: getattr(own, key) for key in ("name", "element", "index")},
            modes=[{"name": "down", "level": level, "failure": 0, "repair": 1}],
            ages_in_shutdown=True,
        )
        for own, level in zip(study.components, levels, strict=True)
        if level < 1
    )
    options = study.options.changed("", hours=hours)
    study = replace(study, components=failing, options=options, strategies=(Strategy(name="none", cm=False),))
    simulator = Simulator(study, Ledger(study).pools, 0)
    block = simulator.run(Task(make_plan(study), 0, 1, details=True))
    slots = DetailSlots(study, len(simulator.flow.network.loads.demand)).by_name()
    figures = {name: block.details.mean[own] for name, own in slots.items()}
    return figures | {"names": [each.name for each in failing]}


@pytest.mark.slow
@pytest.mark.parametrize("model", ["dc", "transport"])
@pytest.mark.parametrize("seed", range(4))
def test_each_load_sheds_what_the_rule_gives_it(seed, model):
    net = random_net(seed, exotic=seed == 0)
    if seed > 1:
        net.load["priority"] = 0
    study = study_of(net, flow=model, profile=Profile.of(SCALES))
    rule = LoadFlow(study, screened=False)
    for levels in random_states(rule, 5, seed, 3):
        expected = Allocator(rule).shed_by_load(rule.state(levels), SCALES)
        found = details_of(study, levels, len(SCALES))["eens"]
        assert found == approx(expected.sum(axis=0), abs=10 * rule.tolerance)


def blamed(study, *out):
    found = details_of(study, levels_with(LoadFlow(study), *out))
    return {name for name, energy in zip(found["names"], found["eens_involved"], strict=True) if energy}


@pytest.mark.slow
def test_blame_falls_on_the_outages_that_matter():
    study = study_of(triangle(30))
    assert blamed(study, "line 0") == set()
    assert blamed(study, "line 0", "line 2", ("gen 0", 0.5)) == {"line 0", "line 2"}
    assert blamed(study, "line 0", "line 1", "line 2") == {"line 0", "line 2"}


def test_blame_depends_on_the_load():
    """A 120 MW gen, with a line to each of three loads of 20, 40 and 60 MW."""
    net = buses(4)
    add_gen(net, 0, 120)
    for bus in (1, 2, 3):
        add_line(net, 0, bus, 100)
        pp.create_load(net, bus, 20 * bus)

    def at(scale):
        study = study_of(net, profile=Profile.of([scale, 1]))
        return blamed(study, "line 0", ("gen 0", 0.5))

    assert at(1.0) == {"gen 0"}
    assert at(0.4) == {"line 0"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The intact system")
@pytest.mark.parametrize("seed", range(3))
def test_back_fed_loads_shed_what_the_rule_gives_them(monkeypatch, seed):
    net, _, ties = feeders(seed)
    net.load["p_mw"] *= 1.5
    mso.create_components(net, "line", net.line.index[:-3], failure="Exp(100)", repair="Exp(10)")
    mso.create_ties(net, ties, switching_time=1)
    mso.set_protection(net)
    options = {"hours": 60, "profile": [0.7, 1], "details": True}
    compiled = run(net, 4, **options).loads.eens
    monkeypatch.setattr("mso_pandapower.simulation.simulator.LoadFlow", partial(LoadFlow, screened=False))
    assert compiled.tolist() == approx(run(net, 4, **options).loads.eens.tolist(), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "pandapower"])
@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
@pytest.mark.parametrize("ties", [1, 2])
def test_a_closed_tie_clears_no_outage_of_blame(ties, order, solver):
    """Ties of 0.3 MW in all feed bus 2 while line 1 is out. With line 1 back, their loop would shed bus 1."""
    lines = [(0, 1), (0, 2), (1, 3)] + [(1, 2)] * ties
    net = lines_net(lines, {1: 4, 2: 0.5, 3: 0.2}, [100] * 3 + [0.3 / ties] * ties)
    net.line.loc[3:, "in_service"] = False
    mso.create_ties(net, element="line", switching_time=1)
    outages = {1: {"failure": 100, "repair": 10}, 2: {"failure": 104, "repair": 2}}
    for line in order:
        mso.create_component(net, "line", line, **outages[line])
    result = run(net, hours=190, solver=solver)
    expected = {"line 1": 0.5 + 9 * 0.2, "line 2": 2 * 0.2}
    assert result.blame.eens_share.to_dict() == approx(expected, abs=1e-3)
    assert "no outage" not in result.causes.index


@pytest.mark.slow
@pytest.mark.parametrize("is_protected", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_blame_adds_up_on_feeders_with_weak_ties(seed, is_protected):
    net, _, ties = feeders(seed)
    tie_lines = net.line.index[-3:]
    net.line["max_i_ka"] *= np.where(net.line.index.isin(tie_lines), 0.1, 10)
    mso.create_components(net, "line", net.line.index[:-3], failure="Exp(100)", repair="Exp(10)")
    mso.create_ties(net, ties[-3:], switching_time=1)
    if is_protected:
        mso.set_protection(net)
    result = run(net, 20, hours=200, details=True)
    assert result.blame.eens_share.sum() == approx(result.eens.mean)
    assert "no outage" not in result.causes.index
