"""The parallel circuits of one row fail one by one."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from flow.cases import add_line, both_solvers, buses, flow_of
from pytest import approx

import mso_pandapower as mso
from mso_pandapower.adapter.notes import notes_on
from mso_pandapower.cli import main

CIRCUITS = [("line", 0, 1), ("line", 0, 2)]


def corridor(demand):
    net = buses(2)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, demand)
    add_line(net, 0, 1, 30, parallel=2)
    return net


def test_an_outage_halves_the_rating():
    flow = flow_of(corridor(50), CIRCUITS)
    assert both_solvers(flow) == 0
    assert both_solvers(flow, "line 0 circuit 2") == approx(20)
    assert both_solvers(flow, "line 0 circuit 1", "line 0 circuit 2") == approx(50)
    # The two carry equal flows, so the derated one limits both.
    assert both_solvers(flow, ("line 0 circuit 1", 0.5)) == approx(20)


def test_an_outage_doubles_the_reactance():
    net = corridor(50)
    add_line(net, 0, 1, 20)
    # The single line's share of the flow goes from a third to a half.
    assert both_solvers(flow_of(net, CIRCUITS)) == 0
    assert both_solvers(flow_of(net, CIRCUITS), "line 0 circuit 1") == approx(10)


def test_transformers_too_and_a_component_on_the_whole_row_beside_them():
    net = buses(2)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 50)
    pp.create_transformer_from_parameters(net, 0, 1, 20, 110, 110, 0, 10, 0, 0, parallel=3)
    flow = flow_of(net, [("trafo", 0, 1), ("trafo", 0, 3), ("trafo", 0)])
    assert both_solvers(flow, "trafo 0 circuit 3") == approx(10)
    assert both_solvers(flow, "trafo 0 circuit 1", "trafo 0 circuit 3") == approx(30)
    assert both_solvers(flow, "trafo 0") == approx(50)
    assert not list(notes_on(net, flow.elements))


def test_a_switch_opens_every_circuit():
    net = corridor(50)
    pp.create_switch(net, 0, 0, "l")
    assert both_solvers(flow_of(net, [*CIRCUITS, ("switch", 0)]), "switch 0") == approx(50)


def test_one_component_on_all_circuits_gets_a_note():
    flow = flow_of(net := corridor(50), [("line", 0)])
    (note,) = notes_on(net, flow.elements)
    assert "circuits of line 0 fail together" in note
    assert both_solvers(flow, "line 0") == approx(50)


def test_a_circuit_that_is_not_there_is_refused():
    net = corridor(50)
    with pytest.raises(mso.InputError, match="has parallel = 2, so it has no circuit 3"):
        mso.create_component(net, "line", 0, circuit=3, failure=90, repair=10)
        mso.check(net)


@pytest.mark.slow
def test_lost_energy_is_that_of_two_independent_circuits():
    net = corridor(50)
    for circuit in (1, 2):
        mso.create_component(net, "line", 0, circuit=circuit, failure=90, repair=10)
    result = mso.simulate(net, hours=20_000, samples=200, seed=1, start="steady")
    expected = 20_000 * (2 * 0.1 * 0.9 * 20 + 0.1**2 * 50)
    assert abs(result.eens.mean - expected) < 4 * result.eens.stderr
    assert mso.apply_state(net, {"line 0 circuit 2": 0}).line.parallel[0] == 1


@pytest.mark.filterwarnings("ignore::mso_pandapower.StudyWarning")
def test_init_writes_a_component_for_each(tmp_path):
    net = corridor(50)
    add_line(net, 0, 1, 1)
    net.line["length_km"] = 10.0
    pp.to_json(net, str(tmp_path / "net.json"))
    main(["init", str(tmp_path / "net.json"), str(tmp_path / "study")], standalone_mode=False)
    rows = pd.read_csv(tmp_path / "study" / "components.csv").query("element == 'line'")
    assert rows[["index", "circuit"]].replace(np.nan, 0).to_numpy().tolist() == [[0, 1], [0, 2], [1, 0]]
    assert rows.failures_per_km_year.nunique() == 1
    names = [each.name for each in mso.load_study(tmp_path / "study").components]
    assert names[:3] == ["line 0 circuit 1", "line 0 circuit 2", "line 1"]
