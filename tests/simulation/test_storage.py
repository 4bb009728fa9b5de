"""Storage units: the expected values, and each rule of their dispatch."""

from functools import partial

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from flow.cases import add_gen, add_line, buses
from pytest import approx
from step_systems import NEVER, SecondOpinion, add_battery, net_with_batteries, one_bus
from systems import assert_near, run, states

import mso_pandapower as mso
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.simulation import simulator

pytestmark = pytest.mark.filterwarnings("ignore::mso_pandapower.StudyWarning")


def energies(result, name="storage 0"):
    log = result.event_log()
    rows = log[(log.kind == "storage") & (log.component == name)].round(6)
    return list(zip(rows.hour, rows.event, rows.value, strict=True))


def with_outage(net, windows, hours):
    mso.create_component(net, "gen", 0, name="unit", failure=NEVER, repair=1, planned_outages=windows)
    return run(net, hours=hours)


@pytest.mark.slow
def test_one_unit_and_one_battery_in_the_long_run():
    net = one_bus(10, 15)
    add_battery(net, 0, 40, 10, charge_efficiency=0.8, grid_forming=True)
    mso.create_component(net, "gen", 0, failure="Exp(90)", repair="Exp(10)")
    result = run(net, 2000, start="steady")
    assert_near(result.lole, 598.4556)
    assert_near(result.eens, 5984.556)
    assert_near(result.lolf, 59.8456)
    # A steady start finds the battery as the long run leaves it, and not full.
    assert_near(run(net, 20_000, start="steady", hours=2).lole, 598.4556 * 2 / 8760)


def test_two_batteries_the_longer_lasting_goes_first():
    net = one_bus(10, 100)
    for energy in (10, 30):
        add_battery(net, 0, energy, 10, grid_forming=True)
    mso.set_profile(net, [1, 1, 1, 2, 2, 2, 2], step_hours=0.5)
    result = with_outage(net, "0 for 3.5", 3.5)
    assert (result.eens.mean, result.lole.mean, result.lolf.mean) == approx((15, 1, 1))
    assert energies(result) == [(0, "idle", 10), (1.5, "discharging", 10), (2.5, "idle", 0)]


def test_efficiencies_and_powers_are_those_at_the_grid():
    net = one_bus(10, 15)
    add_battery(
        net, 0, 40, 8, charge_mw=4, charge_efficiency=0.5, discharge_efficiency=0.8, grid_forming=True
    )
    result = with_outage(net, "1 for 5", 30)
    assert result.eens.mean == approx(50 - 32)
    expected = [(0, "idle", 40), (1, "discharging", 40), (5, "idle", 0), (6, "charging", 0), (26, "idle", 40)]
    assert energies(result) == expected


@pytest.mark.parametrize(("grid_forming", "lost"), [(True, 10 * 2), (False, 10 * 5)])
def test_only_a_grid_forming_unit_holds_up_an_island_and_only_until_it_is_empty(grid_forming, lost):
    net = one_bus(10, 15)
    pp.create_sgen(net, 0, 6)
    add_battery(net, 0, 12, 10, grid_forming=grid_forming)
    assert with_outage(net, "1 for 5", 6).eens.mean == approx(lost)


def test_an_island_charges_its_battery_from_the_sun():
    net = one_bus(2, 15)
    pp.create_sgen(net, 0, 6, profile="sun")
    add_battery(net, 0, 10, 5, initial_charge=0.1, grid_forming=True)
    mso.set_time_series(net, {"sun": [1, 1, 0, 0, 0, 0, 0]})
    assert with_outage(net, "0 for 7", 7).eens.mean == approx(2 * 5 - (1 + 4 * 2))


def test_an_empty_battery_restarts_its_island_once_the_sun_can_carry_the_load_and_charge_it():
    net = one_bus(2, 15)
    pp.create_sgen(net, 0, 4, profile="sun")
    add_battery(net, 0, 2, 5, grid_forming=True)
    mso.set_time_series(net, {"sun": [0, 0, 0.25, 0.75, 0.25, 0.25]})
    result = with_outage(net, "0 for 6", 6)
    assert result.by_month_and_hour.eens.to_numpy()[:6] == approx([0, 2, 2, 0, 0, 2])


def test_a_unit_that_is_out_keeps_its_energy_and_is_blamed():
    net = one_bus(10, 15)
    add_battery(net, 0, 30, 10, grid_forming=True)
    mso.create_component(net, "storage", 0, name="battery", failure=2, repair=1.5)
    result = with_outage(net, "1 for 4.5", 5.5)
    assert result.eens.mean == approx(15)
    assert energies(result)[1:4] == [(1, "discharging", 30), (2, "idle", 20), (3.5, "discharging", 20)]
    assert result.blame.eens_share.to_dict() == approx({"battery": 7.5, "unit": 7.5})


def test_a_line_limits_the_charge_and_the_load_comes_first():
    net = buses(2)
    add_gen(net, 0, 100)
    mso.create_component(net, "line", add_line(net, 0, 1, 12), failure=NEVER, repair=1)
    pp.create_load(net, 1, 10)
    add_battery(net, 1, 4, 5, initial_charge=0)
    result = run(net, hours=5)
    assert result.eens.mean == 0
    assert energies(result) == [(0, "charging", 0), (2, "idle", 4)]


def evening_peak(**battery):
    """A gen of 10 MW, and a load of 8 MW that rises to 12 from hour 6 to 8 of each 12."""
    net = one_bus(1, 10)
    add_battery(net, 0, 5, 2)
    mso.set_profile(net, [8] * 6 + [12] * 2 + [8] * 4)
    mso.create_component(net, "storage", 0, name="battery", **{"failure": NEVER, "repair": 1} | battery)
    return net


def test_a_battery_is_not_maintained_when_the_evening_needs_it():
    result = run(evening_peak(pm_interval=5, pm_duration=2, pm_when="secure"), hours=12)
    assert states(result, "battery") == "5 awaiting_pm, 8 pm, 10 working"
    assert result.eens.mean == 0


def test_a_battery_that_fails_before_the_evening_is_to_blame_for_it():
    result = run(evening_peak(failure=5, repair=4), hours=12, details=True)
    assert result.eens.mean == approx(4) == result.blame.eens_share["battery"]
    assert "with the help of storage" in mso.check(evening_peak()).summary


@pytest.mark.parametrize(("duration", "begins"), [(3, "2 pm, 5 working"), (5, "")])
def test_secure_counts_on_storage_only_for_as_long_as_it_lasts(duration, begins):
    net = one_bus(10, 20)
    add_battery(net, 0, 40, 10, grid_forming=True)
    keys = {"pm_interval": 2, "pm_duration": duration, "pm_when": "secure"}
    mso.create_component(net, "gen", 0, name="unit", failure=NEVER, repair=1, **keys)
    result = run(net, hours=6)
    assert states(result, "unit") == (begins or "2 awaiting_pm")
    assert result.eens.mean == 0


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "flow"), [(5, "dc"), (21, "dc"), (6, "transport"), (15, "copperplate")])
def test_a_history_loses_what_a_second_opinion_says(seed, flow):
    net, table = net_with_batteries(seed, flow)
    result = run(net)
    lost, hours = SecondOpinion(net, table, 1.5, flow).lost_energy(result.event_log(), 60)
    assert lost > 0
    assert (result.eens.mean, result.lole.mean) == approx((lost, hours), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "flow"), [(0, "dc"), (25, "dc"), (10, "transport")])
def test_highs_alone_gives_what_the_compiled_code_does(seed, flow, monkeypatch):
    net, _ = net_with_batteries(seed, flow)
    compiled = run(net, 4, details=True)
    monkeypatch.setattr(simulator, "LoadFlow", partial(LoadFlow, screened=False))
    plain = run(net, 4, details=True)
    for name in ("histories", "loads", "blame"):
        pd.testing.assert_frame_equal(getattr(compiled, name), getattr(plain, name), rtol=1e-4, atol=1e-3)
    assert np.ptp(compiled.histories.eens) > 0


def slow_to_charge(capacity=1.01):
    net = one_bus(1, capacity)
    add_battery(net, 0, 20, 1, grid_forming=True)
    mso.create_component(net, "gen", 0, failure="Exp(730)", repair="Exp(10)")
    mso.set_options(net, start="steady", hours=720, sampling="plain")
    return net


def test_a_steady_start_allows_for_the_power_that_is_really_to_spare():
    """The truth is from 200,000 cycles of running and repair."""
    rng, energy, lost = np.random.default_rng(1), 20.0, 0.0
    for running, repair in rng.exponential([730, 10], (200_000, 2)).tolist():
        energy = min(energy + 0.01 * running, 20.0) - repair
        lost, energy = lost + max(-energy, 0.0), max(energy, 0.0)
    assert_near(run(slow_to_charge(), 10_000).eens, lost / 200_000 * 720 / 740)
    assert any("too short for the storage" in note for note in run(slow_to_charge(), warmup_hours=100).notes)
    assert any("does not charge storage 0" in note for note in run(slow_to_charge(1.0)).notes)


def test_a_unit_forms_a_grid_if_its_row_says_so_and_it_does_not_say_otherwise():
    for keys, lost in (({}, 0), ({"grid_forming": False}, 20)):
        net = one_bus(10, 15)
        add_battery(net, 0, 40, 10, **keys)
        net.storage["grid_forming"] = True
        assert with_outage(net, "1 for 2", 4).eens.mean == approx(lost)


def test_the_check_sees_that_storage_covers_a_lasting_deficit_only_at_first():
    net = one_bus(12, 10)
    add_battery(net, 0, 10, 5)
    mso.create_component(net, "gen", 0, failure=NEVER, repair=1)
    assert "already sheds" in mso.check(net).summary
    assert run(net, hours=100).eens.mean == approx(190)
