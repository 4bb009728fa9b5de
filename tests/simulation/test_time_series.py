"""Runs with a series for each load and source."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from distribution_systems import four_loads, stormy_feeder
from flow.cases import add_gen, add_line, buses, triangle
from pytest import approx
from step_systems import NEVER, SecondOpinion, net_with_batteries, one_bus
from systems import assert_near, chain, crew, part, run, states

import mso_pandapower as mso
from mso_pandapower.api.sources import study_of
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.demand import CONSTANT, Profile
from mso_pandapower.model.time_series import TimeSeries

pytestmark = pytest.mark.filterwarnings("ignore::mso_pandapower.StudyWarning")
SHAPE = 0.75 + 0.25 * np.sin(np.arange(168) * 2 * np.pi / 24) * np.cos(np.arange(168) / 40)


def as_series(study):
    """The study with its profile as a series that every load follows."""
    profile = study.profile
    uses = dict.fromkeys(LoadFlow(study).network.loads.keys, 0)
    series = TimeSeries(("all",), profile.scale[:, None], uses, profile.step_hours, profile.dates)
    return replace(study, series=series, profile=CONSTANT)


def assert_same_as_profile(source, samples, profile=SHAPE, options=None, **plan):
    study = study_of(source, profile, **{"sampling": "plain"} | (options or {}))
    ours, theirs = (run(each, samples, details=True, **plan) for each in (as_series(study), study))
    assert theirs.eens.mean > 0
    assert ours.demand == approx(theirs.demand)
    for name in ("histories", "components", "over_time", "loads", "causes", "blame", "sectors"):
        pd.testing.assert_frame_equal(
            getattr(ours, name), getattr(theirs, name), rtol=1e-5, atol=1e-4, obj=name
        )


@pytest.mark.slow
@pytest.mark.parametrize("flow", ["dc", "transport", "copperplate"])
def test_one_shared_series_gives_what_the_profile_gives(flow):
    assert_same_as_profile("rts79", 100, None, {"flow": flow})


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["1-4", "2-4", "3-5"])
def test_so_it_does_with_shutdown_and_minimum_loads(strategy):
    assert_same_as_profile("hydro", 50, strategy=strategy, teams=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "system", [lambda: four_loads(6), stormy_feeder, lambda: mso.networks.rbts_bus2("E")]
)
def test_so_it_does_with_protection_ties_and_damage(system):
    assert_same_as_profile(system(), 200)


def test_so_it_does_with_secure_maintenance_in_a_graph():
    pumps = [
        part(name, capacity=6, failure="Exp(400)", repair=15, pm_interval=150, pm_duration=5) for name in "ab"
    ]
    study = chain(pumps, groups=[crew(working_hours="Mon-Fri 06:00-22:00")], strategy={"pm_when": "secure"})
    assert_same_as_profile(study, 10, SHAPE, {"hours": 1000, "start": "steady"})


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "flow"), [(8, "dc"), (18, "transport"), (23, "copperplate")])
def test_a_history_loses_what_its_steps_do_by_a_second_opinion(seed, flow):
    net, table = net_with_batteries(seed, flow, batteries=0)
    result = run(net, 20, details=True)
    lost, hours = SecondOpinion(net, table, 1.5, flow).lost_energy(result.event_log(0), 60)
    assert lost > 0
    assert (result.histories.eens[0], result.histories.lole[0]) == approx((lost, hours), abs=1e-3)
    assert result.loads.eens.sum() == approx(result.eens.mean) == result.by_month_and_hour.eens.sum()


def wind_and_diesel(wind, hours=None, **diesel):
    """A load of 10 MW, a diesel of 10 MW that may fail, and 10 MW of wind that forms a grid too."""
    net = one_bus(10, 10)
    add_gen(net, 0, 10, profile="wind")
    mso.create_component(net, "gen", 0, name="diesel", **{"failure": NEVER, "repair": 1} | diesel)
    mso.set_time_series(net, wind if isinstance(wind, pd.DataFrame) else {"wind": wind})
    mso.set_options(net, hours=hours or len(wind))
    return net


def test_the_loss_is_the_unavailability_times_the_mean_shortfall():
    wind = np.random.default_rng(1).random(500)
    result = run(wind_and_diesel(wind, failure="Exp(90)", repair="Exp(10)"), 2000, start="steady")
    assert_near(result.eens, 0.1 * (10 - 10 * wind).sum())
    assert_near(result.lole, 0.1 * 500)


def test_less_load_at_one_bus_can_overload_a_line():
    """Line 0 carries a third of the difference between the injections of buses 0 and 1."""
    net = triangle(60)
    net.line["max_i_ka"] *= [1 / 3, 10, 10]
    net.gen["max_p_mw"] = 60.0
    add_gen(net, 1, 60, profile="on")
    pp.create_load(net, 0, 30, profile="near")
    pp.create_load(net, 1, 60)
    mso.create_component(net, "line", 1, failure=NEVER, repair=1)
    mso.set_time_series(net, {"near": [1.0, 0.0], "on": [1.0, 1.0]})
    shed = run(net, hours=2).by_month_and_hour.eens.to_numpy()[:2]
    # With the near load, 120 MW serve 150. Without it they could serve all, but the line holds 15 back.
    assert shed == approx([30, 15])


def test_secure_maintenance_waits_for_the_wind():
    wind = np.r_[np.zeros(20), np.ones(3), np.full(7, 0.9), np.ones(6), np.zeros(4)]
    net = wind_and_diesel(wind, pm_interval=10, pm_duration=4, pm_when="secure")
    result = run(net)
    assert states(result, "diesel") == "10 awaiting_pm, 30 pm, 34 working"
    assert result.eens.mean == 0


def test_the_sun_does_not_put_its_plant_in_shutdown_at_night():
    net = one_bus(10, 10)
    pp.create_sgen(net, 0, 5, profile="sun")
    mso.create_component(net, "sgen", 0, name="pv", failure=30, repair=1, min_load=1)
    mso.set_time_series(net, {"sun": np.r_[np.zeros(12), np.ones(12)]})
    result = run(net, hours=40)
    assert states(result, "pv") == "30 cm, 31 working"
    assert result.components.shutdown_hours["pv"] == 0


def test_a_tie_closes_although_the_sun_would_do_just_now():
    net = buses(3, 20.0)
    add_gen(net, 0, 100)
    add_gen(net, 1, 10, profile="sun")
    pp.create_load(net, 1, 5)
    add_line(net, 0, 1)
    tie = pp.create_switch(net, 1, add_line(net, 0, 1), "l", closed=False)
    mso.create_component(net, "line", 0, failure=1, repair=20)
    mso.create_tie(net, tie, switching_time=4)
    mso.set_time_series(net, {"sun": [1, 1, 1, 1, 0.2, 0, 0, 0]})
    # Only in the hour from 4 to 5 is there neither sun nor tie.
    assert run(net, hours=8).eens.mean == approx(3)


def test_a_load_that_asks_for_nothing_for_a_while_is_interrupted_once():
    net = buses(2, 20.0)
    add_gen(net, 0, 100)
    pp.create_load(net, 1, 2, profile="lamps", customers=10)
    mso.create_component(net, "line", add_line(net, 0, 1), failure=0.5, repair=5)
    mso.set_time_series(net, {"lamps": [0, 1, 0, 0, 0.5, 0]})
    result = run(net, hours=6, details=True)
    assert (result.eens.mean, result.lole.mean, result.lolf.mean) == approx((3, 2, 2))
    indices = result.customer_indices
    assert (indices.saifi.mean, indices.saidi.mean) == approx((1, 5))
    assert result.causes.saifi.idxmax() == result.causes.eens.idxmax()


def test_a_load_that_names_no_series_follows_the_profile_whatever_its_steps():
    net = one_bus(4, 5)
    pp.create_load(net, 0, 2, profile="fast")
    mso.create_component(net, "gen", 0, failure=NEVER, repair=1)
    mso.set_time_series(net, {"fast": [1, 0, 0.5]}, step_hours=0.5)
    mso.set_profile(net, [1, 1.25], step_hours=2)
    demand = np.resize([2, 0, 1], 48) + np.resize(np.repeat([4, 5], 4), 48)
    result = run(net, hours=24)
    assert result.demand == approx(demand.sum() / 2)
    assert result.eens.mean == approx(np.maximum(demand - 5, 0).sum() / 2)


def test_the_dates_of_the_series_set_the_calendar_and_the_months():
    times = pd.date_range("2024-03-30", periods=72, freq="h", tz="Europe/Berlin")
    calm = (times.hour == 17) & (times.day != 30)
    net = wind_and_diesel(pd.DataFrame({"wind": 1.0 - calm}, times), 47, planned_outages="0 for 100")
    mso.set_options(net, start_date=dt.date(2024, 3, 31))
    table = run(net).by_month_and_hour
    assert table[table.eens > 0][["hour", "eens", "lole"]].T.to_dict("list") == {
        3: [17, 10, 1],
        4: [17, 10, 1],
    }


def test_a_source_too_weak_for_its_own_consumption_delivers_nothing():
    study = chain(part("pump"), demand=4, hours=3)
    nodes = [study.network.nodes[0].changed("", capacity=10, own_consumption=2), *study.network.nodes[1:]]
    series = TimeSeries(("river",), np.array([[1.0], [0.5], [0.1]]), {("node", 0): 0})
    result = run(replace(study, network=study.network.changed("", nodes=nodes), series=series))
    assert result.eens.mean == approx(0 + 1 + 4)


def test_what_has_no_steps_is_refused():
    net = wind_and_diesel([0.5, 1])
    with pytest.raises(mso.InputError, match="time_series: the demand method peak"):
        run(net, demand="peak")
    with pytest.raises(mso.InputError, match=r"solver: .* Use the solver highs"):
        run(net, solver="pandapower")
    with pytest.raises(mso.InputError, match="time_series: load levels"):
        run(replace(study_of(net), profile=Profile.of([1, 0.5], probability=[0.5, 0.5])))


def test_the_check_says_in_which_steps_the_intact_system_sheds():
    net = wind_and_diesel([1, 0, 0.25])
    assert "serves all of its demand in every step" in mso.check(net).summary
    net.load["p_mw"] = 15.0
    found = mso.check(net)
    assert "already sheds 7.5 MWh in 2 of its 3 steps, and at most 5 MW, from hour 1" in found.summary


@pytest.mark.parametrize(("name", "step"), [("hour", 0.25), ("minute", 15)])
def test_an_index_that_counts_the_time_is_read_as_such_a_column_is(name, step):
    table = pd.DataFrame({name: step * np.arange(96), "wind": 0.5})
    assert study_of(wind_and_diesel(table.set_index(name))).series.step_hours == 0.25


def test_an_index_of_days_and_minutes_gives_the_step_and_the_start():
    times = pd.date_range("2024-06-01", periods=192, freq="15min")
    table = pd.DataFrame({"date": times.date, "hour": times.hour, "minute": times.minute, "wind": 0.5})
    as_columns = study_of(wind_and_diesel(table)).series
    as_index = study_of(wind_and_diesel(table.set_index(["date", "hour", "minute"]))).series
    assert (as_index.step_hours, as_index.dates) == (0.25, as_columns.dates)


def test_columns_whose_rows_are_numbered_in_another_order_are_refused():
    wind = pd.Series([0.1, 0.9, 0.5])
    with pytest.raises(mso.InputError, match="column sun: has other times than wind"):
        mso.set_time_series(wind_and_diesel([1, 0.5]), {"wind": wind, "sun": wind.sort_values()})


def test_a_source_with_a_series_but_no_power_gets_a_note():
    net = wind_and_diesel([1, 0.5])
    pp.create_sgen(net, 0, 0.0, sn_mva=3, profile="wind")
    assert any(
        "no power for its factors to multiply: net.sgen, row 0" in each for each in mso.check(net).notes
    )
