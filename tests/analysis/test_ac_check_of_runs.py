"""The AC check as a run gives it, against `runpp` called by hand."""

import copy
import json

import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx
from studies import ROOT
from systems import lines_net

import mso_pandapower as mso
from mso_pandapower.cli import main

pytestmark = pytest.mark.slow


def rows(names):
    return [(table, int(index)) for table, index in map(str.split, filter(None, names.split(", ")))]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_example_with_storms_agrees_with_runpp():
    study = mso.load_study(ROOT / "docs/examples/oberrhein/storms.toml")
    table = mso.simulate(study, teams=2, samples=40, seed=1, ac_check=True).ac_check
    assert len(table) == 50 and table.hours.is_monotonic_decreasing
    intact, verdicts = pn.mv_oberrhein(), set()
    for state in table.itertuples():
        net = copy.deepcopy(intact)
        for name, row in rows(state.out):
            net[name].loc[row, "in_service"] = False
        net.switch.loc[[row for _, row in rows(state.closed)], "closed"] = True
        pp.runpp(net, numba=False)
        cut_off = (net.load.p_mw * net.load.scaling).sum() - net.res_load.p_mw.sum()
        loading = max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max())
        voltages = net.res_bus.vm_pu.min(), net.res_bus.vm_pu.max()
        if state.shed_mw == approx(cut_off, abs=1e-6):
            assert (state.min_vm_pu, state.max_vm_pu) == approx(voltages)
            assert state.max_loading_percent == approx(loading)
            assert state.within_limits == (voltages[0] >= 0.9 and loading <= 100)
            verdicts.add(state.within_limits)
        else:  # The run sheds more, to relieve a line.
            assert state.shed_mw > cut_off and loading > 100
    assert verdicts == {True, False}


def test_it_has_the_hours_of_each_state_changes_no_figure_and_is_stored(tmp_path):
    """Line 1 is out from hour 100 to 110, and line 2 from 150 to 154."""
    net = lines_net([(0, 1), (1, 2), (2, 3)], {1: 2.0, 3: 4.0})
    for line, failure, repair in ((1, 100, 10), (2, 150, 4)):
        mso.create_component(net, "line", line, failure=failure, repair=repair, ages_in_shutdown=True)
    mso.set_options(net, hours=190)
    pp.to_json(net, str(tmp_path / "net.json"))

    def run(*options):
        arguments = ["simulate", str(tmp_path / "net.json"), "--samples=3", "--json", *options]
        return json.loads(CliRunner().invoke(main, arguments, catch_exceptions=False).stdout)

    plain, checked = run(), run("--ac-check", f"--out={tmp_path / 'a.mso'}")
    assert checked["eens"] == plain["eens"] and "ac_check" not in plain
    assert [state["hours"] for state in checked["ac_check"]] == [10, 4]
    assert "with 100% of the outage hours" in checked["notes"][-1]
    stored = mso.load_results(tmp_path / "a.mso")
    assert stored.tables()["ac_check"].hours.to_dict() == {"line 1 out": 10, "line 2 out": 4}
    assert stored.notes[-1] == checked["notes"][-1]
    pd.testing.assert_frame_equal(mso.simulate(net, samples=3).ac_check, stored.ac_check)
