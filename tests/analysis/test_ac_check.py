import copy
import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from systems import chain, lines_net, part

import mso_pandapower as mso
from mso_pandapower.analysis import ac_check
from mso_pandapower.analysis.ac_check import AcCheck, check_states, problems
from mso_pandapower.analysis.topologies import merged_by_topology
from mso_pandapower.api.sources import study_of
from mso_pandapower.common.progress import Progress
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.components import Tie
from mso_pandapower.model.demand import Profile
from mso_pandapower.model.protection import Protection

FIGURES = ["min_vm_pu", "max_vm_pu", "max_loading_percent"]
FEEDER = lines_net([(0, 1), (1, 2), (2, 3)], {1: 2.0, 3: 4.0})


@pytest.fixture
def net():
    return copy.deepcopy(FEEDER)


def flow_of(net, lines, **changes):
    mso.create_components(net, "line", lines, failure=100, repair=1)
    return LoadFlow(replace(study_of(net), **changes))


def state(flow, changes):
    """With the ties closed that it wants."""
    levels = flow.solver.intact.copy()
    names = [str(element) for element in flow.elements]
    levels[[names.index(name) for name in changes]] = list(changes.values())
    levels[flow.ties] = flow.state(levels).flags[flow.ties]
    return levels


def checked(flow, *states, hours=(1.0,), outage_hours=1.0):
    levels = np.array([state(flow, each) for each in states])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return check_states(flow, levels, np.array(hours), outage_hours, Progress())


def by_hand(net):
    pp.runpp(net, numba=False)
    loading = pd.concat([net.res_line.loading_percent, net.res_trafo.loading_percent.astype(float)])
    return pytest.approx([net.res_bus.vm_pu.min(), net.res_bus.vm_pu.max(), loading.max()], abs=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_back_feed_on_mv_oberrhein_agrees_with_runpp():
    # pn.mv_oberrhein() would compile pandapower's load flow, which takes seconds.
    net = pp.from_json(str(Path(pn.__file__).with_name("mv_oberrhein.json")))
    net.load["scaling"] = 0.6
    ties = tuple(Tie(index=row, switching_time=1) for row in net.switch.index[~net.switch.closed])
    flow = flow_of(net, [62], ties=ties, protection=Protection())
    row = checked(flow, {"line 62": 0}).table.iloc[0]
    assert row.name.startswith("line 62 out, tie switch")
    for table, index in map(str.split, row.out.split(", ")):
        net[table].loc[int(index), "in_service"] = False
    net.switch.loc[[int(name.split()[1]) for name in row.closed.split(", ")], "closed"] = True
    assert row[FIGURES].tolist() == by_hand(net)
    assert row.worst_bus == f"bus {net.res_bus.vm_pu.idxmin()}"


@pytest.mark.slow
def test_case33bw_is_fed_back_over_a_line_below_its_voltage_limit():
    net = pn.case33bw()
    ties = tuple(Tie(element="line", index=row, switching_time=1) for row in range(32, 37))
    flow = flow_of(net, [1, 14], ties=ties)
    check = checked(flow, {"line 14": 0}, {"line 1": 0}, hours=[2, 4], outage_hours=8)
    assert check.table.index.tolist() == ["line 1 out, tie line 32 closed", "line 14 out, tie line 35 closed"]
    net.line.loc[[1, 32], "in_service"] = False, True
    assert check.table.iloc[0][FIGURES].tolist() == by_hand(net)
    assert check.table.within_limits.tolist() == [False, True]
    assert check.note == (
        "AC check: at peak demand, runpp was given 2 outage states, with 75% of the outage hours. "
        "Limits are broken in 1 state, for 4 hours a mission, longest with line 1 out, tie line 32 closed."
    )


@pytest.mark.slow
def test_partial_shedding_at_the_peak_and_the_nets_own_limits(net):
    net.load["q_mvar"] = net.load.p_mw / 2
    net.bus[["min_vm_pu", "max_vm_pu"]] = 0.0, 2.0
    net.ext_grid["vm_pu"] = 1.11
    check = checked(flow_of(net, [2], profile=Profile.of([1, 2])), {"line 2": 0.06})
    row = check.table.loc["line 2 at 0.06"]
    net.load["scaling"] = [2, 1.5]
    net.line.loc[2, "df"] = 0.06
    assert row[FIGURES].tolist() == by_hand(net)
    assert (row.shed_mw, row.derated, row.worst_branch) == (pytest.approx(2), "line 2 at 0.06", "line 2")
    assert "The intact net already breaks a limit" in check.note and "worst at bus 0" in check.note


@pytest.mark.slow
def test_states_of_one_topology_count_as_one(net):
    net.line["parallel"] = 2
    for circuit in (1, 2):
        mso.create_component(net, "line", 0, circuit=circuit, failure=100, repair=1)
    flow = flow_of(net, [1, 2])
    states = [{"line 1": 0, "line 2": 0}, {"line 0 circuit 1": 0}, {"line 1": 0}, {"line 0 circuit 2": 0}]
    states += [{"line 2": 0}, {"line 2": 0.5}]
    levels = np.array([state(flow, each) for each in states])
    merged = merged_by_topology(flow.network, levels, np.array([3.0, 5, 4, 1, 2, 0]))
    assert [each.hours for each in merged] == [7, 6, 2]
    assert np.array_equal([each.levels for each in merged], levels[[2, 1, 4]])


@pytest.mark.slow
def test_a_section_is_one_state_and_only_the_longest_are_checked(net, monkeypatch):
    monkeypatch.setattr(ac_check, "MOST_STATES", 1)
    pp.create_switch(net, 1, 1, "l")
    flow = flow_of(net, [0, 1, 2], protection=Protection())
    check = checked(flow, {"line 0": 0}, {"line 1": 0}, {"line 2": 0}, hours=[4, 2, 3], outage_hours=9)
    assert check.table[["hours", "out"]].to_dict("index") == {
        "line 2 out": {"hours": 5, "out": "bus 2, bus 3, line 1, line 2"}
    }
    assert check.note.endswith("with 55.5% of the outage hours. No state breaks a limit.")


@pytest.mark.slow
def test_a_failure_and_a_blackout_are_silent_rows_that_survive_json(net, capfd, caplog):
    net.load.loc[1, "q_mvar"] = 1e4
    mso.create_component(net, "ext_grid", 0, failure=100, repair=1)
    check = checked(flow_of(net, [2]), {"line 2": 0.5}, {"ext_grid 0": 0}, hours=[2, 1], outage_hours=3)
    assert check.table.converged.tolist() == check.table.within_limits.tolist() == [False, True]
    assert check.table[FIGURES].isna().all(axis=None) and check.table.shed_mw.tolist() == [0, 6]
    assert "did not converge in 1 state, for 2 hours" in check.note and "intact net either" in check.note
    assert capfd.readouterr() == ("", "") and not caplog.records

    data = json.loads(json.dumps(check.to_data(), allow_nan=False))
    restored = AcCheck.from_data(data)
    pd.testing.assert_frame_equal(restored.table, check.table)
    assert restored.note == check.note
    wrong_cell = [data["states"][0] | {"converged": "no"}]
    for damage in ({"note": 1}, {"states": {}}, {"states": [{}]}, {"states": [3]}, {"states": wrong_cell}):
        with pytest.raises((KeyError, TypeError)):
            AcCheck.from_data(data | damage)


def test_a_run_without_outages_says_so(net):
    check = checked(flow_of(net, [0]), hours=[], outage_hours=0)
    assert "no outage was seen" in check.note
    pd.testing.assert_frame_equal(AcCheck.from_data(check.to_data()).table, check.table)


def test_a_graph_and_a_copper_plate_are_refused(net):
    mso.create_component(net, "line", 0, failure=100, repair=1)
    assert problems(study_of(net, flow="transport")) == []
    assert problems(study_of(net, flow="copperplate"))[0].startswith("ac_check: a copper plate")
    assert problems(chain(part("pump")))[0].startswith("ac_check: a graph")
