"""The report of a study with time series or storage."""

from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from report.samples import NAMES, Page, feeder, hydro

import mso_pandapower as mso
from mso_pandapower import plots
from mso_pandapower.model.clock import Clock
from mso_pandapower.report import assumptions, markup, meaning, risk_times, supply, supply_panels, timeline
from mso_pandapower.report.page import render

pytestmark = pytest.mark.filterwarnings("ignore::mso_pandapower.StudyWarning")

# The loads of 1 and 2 MW peak at different times, so the system's peak is 2.5 MW.
EVENING = np.where(np.arange(24) >= 18, 1.0, 0.5)
TABLE = {NAMES["formula"]: 1.5 - EVENING, "evening": EVENING}


def island(units=1, hours=200, fails_after=111):
    """The infeed is cut from hour 111 to 117, that is from 15:00 to 21:00. Storage holds 4 MWh."""
    net = feeder()
    net.load["profile"] = list(TABLE)
    mso.set_time_series(net, pd.DataFrame(TABLE))
    for row in range(units):
        pp.create_storage(net, 2, 0.0, 4 / units, name=NAMES["component"] if row == 0 else None)
        mso.create_storage_unit(net, row, discharge_mw=3, charge_mw=1 / units, grid_forming=True)
    mso.create_component(
        net, "line", 0, failure=fails_after, repair=6, pm_interval=10 * fails_after, pm_duration=1
    )
    mso.create_strategy(net, "careful", pm_when="nominal")
    mso.set_options(net, hours=hours, start="new", lost_energy_per_mwh=100)
    return net


@cache
def run(**changes):
    return mso.simulate(island(**changes), samples=2, workers=1)


def stairs(axes, label):
    (patch,) = (each for each in axes.patches if each.get_label() == label)
    return patch.get_data()[:2]


def energy(axes, label):
    values, edges = stairs(axes, label)
    return values @ np.diff(edges)


def test_the_history_has_the_real_demand_what_is_shed_and_what_is_stored():
    # 2 MW until 18:00 empty the storage at 17:00. Then 1 h of 2 MW and 3 h of 2.5 MW are lost.
    line = timeline.timeline_of(run())
    assert line.window == (87, 141)
    hours = [111, 112, 113, 117, 119, 121]
    stored = line.stored["storage 0"]
    assert np.interp(hours, stored.index, stored) == pytest.approx([4, 2, 0, 0, 2, 4])
    demand, shed, storage, _ = plots.gantt(run()).axes
    values, edges = stairs(demand, "Demand")
    assert values == pytest.approx(np.where(edges[:-1] % 24 >= 18, 2.5, 2))
    assert energy(shed, "Not supplied") == pytest.approx(9.5)
    assert energy(demand, "Demand") - energy(demand, "Supplied") == pytest.approx(9.5)
    assert storage.get_yticklabels()[0].get_text() == f"{NAMES['component']}\n4 MWh"


def test_a_long_window_keeps_the_energy_and_the_highest_shedding(monkeypatch):
    monkeypatch.setattr(supply_panels, "MOST_PIECES", 3)
    monkeypatch.setattr(supply_panels, "BINS", 10)
    demand, shed, storage, _ = plots.gantt(run(), window=(0, 200)).axes
    assert demand.get_title("left") == "Demand (MW, 20 h means)"
    assert energy(demand, "Supplied") == pytest.approx(run().supplied.mean)
    assert stairs(shed, "Not supplied")[0] == pytest.approx([0] * 5 + [2.5] + [0] * 4)
    assert storage.get_title("left") == "Storage, at its lowest"


@pytest.mark.slow
def test_of_many_units_the_rest_share_a_row():
    rows = supply_panels.storage_rows(run(units=8), timeline.timeline_of(run(units=8)))
    assert [row.most_mwh for row in rows] == [0.5] * 4 + [2]
    assert rows[-1].name == "4 other units"
    assert (rows[-1].energy.min(), rows[-1].energy.max()) == pytest.approx((0, 2))


def test_a_cut_log_ends_where_a_unit_last_began_to_move():
    log = run().event_log()
    assert supply.known_until(log[log.hour < 120]) == 117
    assert supply.known_until(log) == log.hour.max()


def test_the_heat_map_has_each_hour_in_its_cell_and_hatches_the_rest_of_the_year():
    axes = plots.by_month_and_hour(run()).axes[0]
    expected = np.zeros((12, 24))
    expected[0, 17:21] = 2, 2.5, 2.5, 2.5
    assert axes.collections[0].get_array().filled(0).reshape(12, 24) == pytest.approx(expected)
    assert [patch.get_y() for patch in axes.patches] == list(range(1, 12))
    times = risk_times.risk_times(run())
    assert "from 17:00 to 21:00: 100% of EENS in 16% of the time" in risk_times.finding(run(), times)
    assert "does not cover February to December" in risk_times.caption(run(), times)


def test_only_what_exceeds_the_noise_is_named():
    hours = risk_times._hours_in_cells(Clock(0, 8760)).reshape(12, 24)
    eens = hours.copy()
    eens[[10, 11, 0, 5]] *= 3
    eens[:, [23, 0]] *= 3
    clear = risk_times.finding(run(), risk_times.RiskTimes(eens, 0.001 * eens, hours))
    assert "June and November to January: 60% of EENS in 33% of the time" in clear
    assert "from 23:00 to 01:00" in clear
    noisy = risk_times.finding(run(), risk_times.RiskTimes(eens, 0.8 * eens, hours))
    assert "highest" not in noisy
    assert "Take more samples" in noisy


def test_with_no_outage_the_map_says_so():
    result = run(hours=100)
    assert risk_times.finding(result, risk_times.risk_times(result)).startswith("No outage was seen")
    assert len(plots.by_month_and_hour(result).axes) == 1
    assert timeline.timeline_of(result).window == (0, 100)


def test_other_studies_have_no_heat_map():
    with pytest.raises(mso.InputError, match="results: only a study with time series or storage"):
        plots.by_month_and_hour(hydro())


def test_the_assumptions_give_the_systems_peak_the_series_and_the_storage():
    page = Page(markup.joined(assumptions.section(run())))
    for said in (
        "From 2 to a peak of 2.5 MW in the mission, in 2 loads. The loads' own peaks add up to 3 MW.",
        "2 series of 24 steps of 1 h, without dates, followed by 2 loads and 0 sources.",
        "1 unit of 4 MWh and 3 MW.",
        NAMES["formula"],
        NAMES["component"],
    ):
        assert said in page.text
    assert "img" not in page.tags
    rules = dict(meaning.rules(run().study, run()._plan))
    assert "no help from storage" in rules["Preventive maintenance (PM)"]


@pytest.mark.slow
def test_a_saved_search_with_a_failing_battery_has_its_report(tmp_path):
    net = island()
    mso.create_component(net, "storage", 0, failure=100, repair=50)
    mso.create_strategy(net, "eager")
    mso.save_results(mso.optimize(net, samples=4, workers=1), tmp_path / "found.mso")
    found = mso.load_results(tmp_path / "found.mso")
    page = Page(render(found))
    assert "when" in page.sections
    assert "peak demand" not in page.text
    (mark,) = (each for each in plots.grid(found).axes[0].lines if each.get_label() == "storage")
    assert len(mark.get_xdata()) == 1
