"""Studies with time series and storage, from their files to a search, a report and the AC check."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx
from series_nets import feeder, simbench_net
from step_systems import NEVER, add_battery, one_bus
from systems import assert_near, run

import mso_pandapower as mso
from mso_pandapower.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::mso_pandapower.StudyWarning")


@pytest.mark.slow
def test_a_simbench_grid_goes_from_init_to_a_report_with_no_edit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pp.to_json(simbench_net(components=False), "grid.json")
    for line in ("init grid.json study", "simulate study --samples 200 --out r.mso", "report r.mso"):
        done = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert done.exit_code == 0, done.output
    result = mso.load_results("r.mso")
    assert (len(result.study.storage_units), result.study.series.step_hours) == (2, 0.25)
    assert result.by_month_and_hour.eens.sum() == approx(result.eens.mean) != 0
    assert "When the risk lies" in (tmp_path / "r.html").read_text("utf-8")


def test_rare_line_outages_lose_what_the_topology_and_the_profiles_say():
    net = simbench_net(components=False)
    net.gen["in_service"] = False
    mso.set_time_series(net)
    mso.create_components(net, "line", [0, 1], failures_per_year=0.01, repair_hours=5, ages_in_shutdown=True)
    result = run(net, 2000, start="steady", hours=6000)
    school, farm, out = 0.75, 1.0, 0.01 * 5 / 8760
    assert len(result.boosted)
    assert_near(result.eens, 6000 * out * (school + 2 * farm))
    assert result.eens.stderr < run(net, 2000, start="steady", hours=6000, sampling="plain").eens.stderr / 2


@pytest.mark.slow
def test_the_search_finds_that_maintenance_should_wait_for_the_sun():
    net = one_bus(4, 10)
    pp.create_sgen(net, 0, 8, profile="sun")
    add_battery(net, 0, 2, 4, grid_forming=True)
    mso.set_time_series(net, {"sun": np.r_[np.zeros(16), np.ones(8)]})
    mso.create_group(net, "crew", 1, max_teams=1)
    mso.create_component(net, "gen", 0, group="crew", failure=NEVER, repair=1, pm_interval=49, pm_duration=4)
    for when in ("any_time", "secure"):
        mso.create_strategy(net, when, pm_when=when)
    mso.set_options(net, hours=1000, lost_energy_per_mwh=100)
    found = mso.optimize(net, samples=20, workers=1)
    assert (found.best.strategy, found.best.eens.mean) == ("secure", 0)
    assert found.best.pm_jobs.mean > 10 and found.runner_up.eens.mean > 50


@pytest.mark.slow
def test_the_ac_check_has_each_load_at_its_peak_and_the_wind_at_its_least():
    net = feeder()
    mso.set_time_series(net, {"homes": [0.5, 1.5], "wind": [0.25, 1.0]})
    mso.create_storage_unit(net, 0)
    net.storage["p_mw"] = [-2.0, 0.0]
    net.gen["in_service"] = False
    mso.create_component(net, "storage", 0, failure=5, repair=50)
    row = run(net, hours=20).ac_check.loc["storage 0 out"]

    net.load.loc[0, "p_mw"], net.sgen["p_mw"], net.storage["p_mw"] = 1.5, 0.75, 0.0
    pp.runpp(net, numba=False)
    assert (row.min_vm_pu, row.max_loading_percent) == approx(
        (net.res_bus.vm_pu.min(), net.res_line.loading_percent.max())
    )


def test_lost_energy_is_discounted_from_its_own_hour():
    net = one_bus(1, 5)
    net.load["profile"] = "spike"
    mso.set_time_series(net, pd.DataFrame({"spike": np.r_[np.ones(364), 7]}), step_hours=24)
    mso.create_component(net, "gen", 0, failure=NEVER, repair=1)
    mso.set_options(net, hours=2 * 8760, lost_energy_per_mwh=10, discount_rate=0.1)
    result = run(net)
    assert result.by_year.eens.tolist() == approx([48, 48])
    assert result.loss.lost_output.mean == approx(480 * (1.1 ** -(364.5 / 365) + 1.1 ** -(729.5 / 365)))
    assert result.by_month_and_hour.eens[12].tolist() == approx([4] * 24)
