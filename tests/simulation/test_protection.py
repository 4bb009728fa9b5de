"""Histories under protection, each worked out from the rules."""

from functools import partial

import pandapower as pp
import pandapower.networks as pn
import pytest
from pytest import approx
from systems import NEVER, assert_near, cell, hours_of, lines_net, outputs, run, states

import mso_pandapower as mso
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.simulation import simulator

CB, FIRST, SECOND, FUSE, OTHER_CB, TIE = range(6)


def feeder(tie_time=None, tie_rating=100, **protection):
    """Loads of 1, 2, 4, 8 and 16 MW at buses 1 to 5, so that an output tells which are served.

    0 -CB- line 0 - 1 -FIRST- line 1 - 2 -SECOND- line 2 - 3 -TIE- line 5 - 5 - line 4 -OTHER_CB- 0
                    1 -FUSE- line 3 - 4
    """
    lines = [(0, 1), (1, 2), (2, 3), (1, 4), (0, 5), (3, 5)]
    net = lines_net(lines, {1: 1, 2: 2, 3: 4, 4: 8, 5: 16}, [100] * 5 + [tie_rating])
    for line, kind in enumerate(("CB", "DS", "LBS", "Fuse 63A", "cb", "DS")):
        pp.create_switch(net, lines[line][0], line, "l", closed=line != 5, type=kind)
    if tie_time is not None:
        mso.create_tie(net, TIE, switching_time=tie_time)
    mso.set_protection(net, **{"switching_time": 2} | protection)
    return net


def four_feeders(ties, ratings):
    """Lines 0 to 4 lead from the source to buses 1 to 5, which have loads of 8, 1, 2 and 4 MW, and none."""
    lines = [(0, bus) for bus in range(1, 6)]
    net = lines_net(lines + ties, {1: 8, 2: 1, 3: 2, 4: 4}, [100] * 5 + ratings)
    for line, (start, end) in enumerate(lines):
        pp.create_switches(net, [start, end], [line, line], "l", type="CB")
    net.line.loc[5:, "in_service"] = False
    mso.create_ties(net, element="line", switching_time=2)
    mso.set_protection(net)
    return net


def fails(net, line, at=100, repair=10, element="line", **keys):
    mso.create_component(net, element, line, failure=at, repair=repair, **keys)
    return net


def history(net, **options):
    return run(net, hours=190, flow="transport", **options)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (0, [(100, 16), (110, 31)]),
        (1, [(100, 16), (102, 25), (110, 31)]),
        (2, [(100, 16), (102, 27), (110, 31)]),
        (3, [(100, 23), (110, 31)]),
        # The line to the open tie carries nothing, but it is live, and in the section of bus 5.
        (5, [(100, 15), (110, 31)]),
    ],
)
def test_a_fault_trips_its_zone_and_then_keeps_its_section_out(line, expected):
    assert outputs(history(fails(feeder(), line))) == [(0, 31), *expected]


def test_the_zone_is_back_with_the_component_if_that_is_sooner():
    result = history(fails(feeder(), 2, repair=0.5))
    assert outputs(result) == [(0, 31), (100, 16), (100.5, 31)]
    assert hours_of(result, "trip", "line 2") == [100, 100.5]


def test_switching_takes_no_team_and_does_not_hold_up_the_repair():
    net = fails(feeder(), 2, group="crew")
    mso.create_group(net, "crew", 1)
    result = history(net)
    assert states(result, "line 2") == "100 cm, 110 working"
    assert result.groups.cm_hours["crew"] == 10


def test_a_tie_runs_from_the_fault_and_feeds_no_tripped_zone():
    early, late = (history(fails(feeder(tie_time), 1)) for tie_time in (1, 3))
    assert hours_of(early, "tie", f"switch {TIE}") == [101, 110]
    assert outputs(early) == [(0, 31), (100, 16), (102, 29), (110, 31)]
    assert outputs(late) == [(0, 31), (100, 16), (102, 25), (103, 29), (110, 31)]
    assert late.loads.outage_hours.tolist() == [2, 10, 3, 2, 0]
    assert late.blame.eens_share["line 1"] == approx(2 + 20 + 12 + 16)


def test_each_of_two_overlapping_faults_has_its_own_timer():
    result = history(fails(fails(feeder(), 2), 1, at=101))
    assert outputs(result) == [(0, 31), (100, 16), (103, 25), (111, 31)]
    assert result.loads.interruptions.tolist() == [1, 1, 1, 1, 0]
    # The first declared takes the blame while its return would help: until its own trip is over.
    assert result.blame.eens_share.to_dict() == approx({"line 2": 2 * 15, "line 1": 15 + 8 * 6})


def test_a_later_fault_trips_the_zone_again():
    result = history(fails(fails(feeder(), 2), 1, at=105))
    assert outputs(result) == [(0, 31), (100, 16), (102, 27), (105, 16), (107, 25), (115, 31)]


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ({"element": "bus", "line": 3}, [(100, 16), (102, 27), (115, 31)]),
        ({"line": 2, "name": "other"}, [(100, 16), (102, 27), (115, 31)]),
        ({"line": 2, "name": "other", "at": NEVER, "planned_outages": "100 for 10"}, [(100, 27), (115, 31)]),
    ],
)
def test_a_fault_in_a_section_that_is_out_trips_nothing(first, expected):
    net = fails(fails(feeder(), **first), 2, at=105)
    assert outputs(history(net)) == [(0, 31), *expected]


def test_remote_switches_bring_back_all_but_the_piece_between_them():
    def with_fault_on(line, **keys):
        return outputs(history(fails(feeder(remote=[FIRST], remote_time=0.25, **keys), line)))[1:]

    assert with_fault_on(2) == [(100, 16), (100.25, 25), (102, 27), (110, 31)]
    assert with_fault_on(0, tie_time=0.5) == [(100, 16), (100.5, 22), (110, 31)]


@pytest.mark.parametrize(
    ("switch", "fault", "expected"),
    [
        # Both zones trip, and the busbar is in one of the breaker's two sections.
        (OTHER_CB, True, [(100, 0), (110, 31)]),
        (FUSE, True, [(100, 16), (102, 22), (110, 31)]),
        (SECOND, True, [(100, 16), (102, 25), (110, 31)]),
        (FUSE, None, [(100, 23), (110, 31)]),
    ],
)
def test_a_faulted_switch_holds_both_its_sections_out(switch, fault, expected):
    net = fails(feeder(tie_time=1), switch, element="switch", fault=fault)
    assert outputs(history(net)) == [(0, 31), *expected]


def test_a_fault_in_a_breaker_trips_the_zones_on_both_sides():
    net = fails(feeder(tie_time=1, breakers=[SECOND]), SECOND, element="switch", fault=True)
    assert outputs(history(net)) == [(0, 31), (100, 16), (102, 25), (110, 31)]


def test_a_source_trips_the_zone_of_its_bus_only_if_it_says_so():
    def with_source(fault):
        net = feeder()
        return history(fails(net, pp.create_sgen(net, 2, 1), element="sgen", fault=fault))

    assert outputs(with_source(None)) == [(0, 31)]
    assert outputs(with_source(True)) == [(0, 31), (100, 16), (102, 31)]


def test_a_stuck_breaker_trips_the_zone_behind_it_and_no_further():
    stuck_fuse = history(fails(feeder(stuck_probability=1), 3))
    assert outputs(stuck_fuse) == [(0, 31), (100, 16), (102, 23), (110, 31)]
    stuck_breaker = history(fails(feeder(stuck_probability={"CB": 1}), 2))
    assert outputs(stuck_breaker) == [(0, 31), (100, 0), (102, 27), (110, 31)]


def test_a_remote_switch_between_a_fault_and_a_stuck_breaker_brings_back_what_is_behind():
    keys = {"stuck_probability": {"CB": 1}, "remote": [SECOND], "remote_time": 0.25}
    assert outputs(history(fails(feeder(**keys), 2))) == [(0, 31), (100, 0), (100.25, 27), (110, 31)]
    assert outputs(history(fails(feeder(**keys), 1))) == [(0, 31), (100, 0), (102, 25), (110, 31)]


def test_times_and_sticking_are_drawn_for_each_fault():
    net = fails(feeder(switching_time="U(1, 3)", stuck_probability={"fuse": 0.3}), 3)
    loads = history(net, samples=2000, sampling="plain").loads
    assert_near(cell(loads, "bus 2", "interruptions"), 0.3)
    assert_near(cell(loads, "bus 2", "outage_hours"), 0.3 * 2)


def test_parallel_circuits_are_isolated_one_by_one():
    net = feeder()
    net.line.loc[1, "parallel"] = 2
    assert outputs(history(fails(net, 1, circuit=1))) == [(0, 31), (100, 16), (102, 31)]


def test_a_failure_that_is_no_fault_is_isolated_without_a_trip():
    assert outputs(history(fails(feeder(), 2, fault=False))) == [(0, 31), (100, 27), (110, 31)]


PLANNED_WORK = {
    "PM": {"at": NEVER, "pm_interval": 100, "pm_duration": 10},
    "planned outage": {"at": NEVER, "planned_outages": "100 for 10"},
    "partial failure": {"at": NEVER, "modes": [{"name": "worn", "level": 0.5, "failure": 100, "repair": 10}]},
}


@pytest.mark.parametrize("work", PLANNED_WORK)
def test_planned_work_trips_nothing_and_closes_its_ties_first(work):
    net = fails(feeder(tie_time=3), 1, **PLANNED_WORK[work])
    net.load["customers"] = 1
    result = history(net)
    assert outputs(result) == [(0, 31), (100, 29), (110, 31)]
    assert hours_of(result, "tie", f"switch {TIE}") == [100, 110]
    assert result.loads.interruptions.tolist() == [0, 1, 0, 0, 0]
    assert result.causes.saidi.to_dict() == approx({"failure": 0, "planned work": 10 / 5})


def test_with_switching_off_planned_work_closes_no_tie():
    net = fails(feeder(tie_time=3), 1, **PLANNED_WORK["PM"])
    mso.create_strategy(net, "open", switching=False)
    assert outputs(history(net)) == [(0, 31), (100, 25), (110, 31)]


@pytest.mark.parametrize(
    ("tie_rating", "load_in_section", "switching", "expected"),
    [
        (100, 0, True, "100 pm, 110 working"),
        (100, 2, True, "100 awaiting_pm"),
        (3, 0, True, "100 awaiting_pm"),
        (100, 0, False, "100 awaiting_pm"),
    ],
)
def test_secure_tests_the_section_out_with_its_ties_closed(tie_rating, load_in_section, switching, expected):
    net = fails(feeder(tie_time=3, tie_rating=tie_rating), 1, **PLANNED_WORK["PM"])
    net.load.loc[1, "p_mw"] = load_in_section
    mso.create_strategy(net, "secure", pm_when="secure", switching=switching)
    result = history(net)
    assert states(result, "line 1") == expected
    assert result.eens.mean == 0


def test_a_trip_starts_no_pm_but_an_isolation_does():
    net = fails(feeder(), 2)
    for line in (1, 3):
        fails(net, line, at=NEVER, pm_interval=50, pm_duration=1)
    fails(net, 3, element="bus", at=NEVER, pm_interval=50, pm_duration=1)
    mso.create_strategy(net, "in shutdown", pm_when="shutdown")
    result = history(net)
    assert states(result, "line 1") == states(result, "line 3") == "50 awaiting_pm"
    assert states(result, "bus 3").startswith("50 awaiting_pm, 100 pm, 101 working")


def test_a_tie_that_another_replaces_stays_closed_until_that_one_is():
    """The second tie is the better one once its line is back, and the first must not drop its load."""
    net = feeder(tie_time=1, tie_rating=3)
    strong = pp.create_line_from_parameters(net, 3, 0, 1, 0.1, 0.3, 0, 10)
    mso.create_tie(net, pp.create_switch(net, 3, strong, "l", closed=False), switching_time=2)
    fails(net, 1, repair=20)
    breaker = pp.create_switch(net, 0, strong, "l", type="CB")
    fails(net, breaker, element="switch", at=90, repair=20, ages_in_shutdown=True)
    assert outputs(history(net)) == [(0, 31), (100, 16), (102, 28), (112, 29), (120, 31)]


@pytest.mark.parametrize("screened", [True, False])
@pytest.mark.parametrize("weak_ties", [1, 2])
def test_a_tie_in_a_loop_does_not_wait_for_an_unrelated_one(monkeypatch, weak_ties, screened):
    """Ties of 0.5 MW in all feed bus 2. Once line 1 is back, their loop would shed the load at bus 1."""
    monkeypatch.setattr(simulator, "LoadFlow", partial(LoadFlow, screened=screened))
    net = four_feeders([(1, 2)] * weak_ties + [(3, 4)], [0.5 / weak_ties] * weak_ties + [100])
    result = run(fails(fails(net, 1), 2, at=109), hours=190)
    expected = [(0, 15), (100, 14), (102, 14.5), (109, 12.5), (110, 13), (111, 15)]
    assert outputs(result) == expected
    assert result.loads.interruptions.tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("screened", [True, False])
def test_of_two_spare_ties_only_the_one_that_carries_load_waits(monkeypatch, screened):
    """From hour 109 a stronger tie can feed bus 3. While it is on its way, line 1 comes back."""
    monkeypatch.setattr(simulator, "LoadFlow", partial(LoadFlow, screened=screened))
    net = four_feeders([(1, 2), (3, 4), (3, 5)], [0.5, 1.5, 100])
    fails(fails(fails(net, 1), 2, at=104, repair=20), 4, at=90, repair=19)
    expected = [(0, 15), (100, 14), (102, 14.5), (104, 12.5), (106, 14), (110, 14.5), (111, 15)]
    assert outputs(run(net, hours=190)) == expected


@pytest.mark.parametrize("flow", ["transport", "dc"])
@pytest.mark.parametrize("screened", [True, False])
def test_a_back_feed_takes_only_what_the_healthy_feeder_can_spare(monkeypatch, flow, screened):
    """Line 4 carries 17 MW. For 8 hours the tie gives bus 3 what the load at bus 5 leaves of that."""
    monkeypatch.setattr(simulator, "LoadFlow", partial(LoadFlow, screened=screened))
    net = fails(feeder(tie_time=2), 1)
    net.line.loc[4, "max_i_ka"] *= 0.17
    result = run(net, hours=190, flow=flow, profile=[1, 0.9], details=True)
    back_fed = 1.9 * 4 + 4 * (4 - 1) + 4 * (3.6 - 2.6)
    assert result.loads.eens.tolist() == approx([1.9, 9.5 * 2, back_fed, 1.9 * 8, 0])

    net.load["priority"] = [0, 0, 1, 0, 0]
    by_priority = run(net, hours=190, flow=flow, details=True).loads.eens
    assert by_priority.tolist() == approx([2, 20, 8, 16, 8 * 3])


def test_a_switch_that_can_fault_ages_though_it_carries_nothing():
    result = history(fails(feeder(tie_time=1), TIE, element="switch", fault=True))
    assert result.components.failures.tolist() == [1]


def test_a_line_out_of_service_may_be_a_tie():
    net = lines_net([(0, 1), (1, 2), (0, 3), (2, 3)], {1: 1, 2: 2, 3: 4})
    net.line.loc[3, "in_service"] = False
    mso.create_tie(net, 3, element="line", switching_time=3)
    mso.set_protection(net)
    result = run(fails(net, 1), hours=190)
    assert outputs(result) == [(0, 7), (100, 4), (101, 5), (103, 7)]
    assert hours_of(result, "tie", "line 3") == [103, 110]
    assert result.to_dict()["check"]["states"] == 3


def test_a_steady_start_finds_a_faulted_switch_with_its_sections_out():
    net = feeder()
    mso.create_component(net, "switch", SECOND, failure="Exp(900)", repair="Exp(100)", fault=True)
    result = history(net, samples=4000, start="steady", warmup_hours=0, sampling="plain")
    assert_near(cell(result.loads, "bus 2", "outage_hours"), 0.1 * 190)


def test_a_transmission_net_has_a_breaker_at_every_branch_end_and_so_gives_the_same_results():
    net = pn.case24_ieee_rts()
    for element in ("gen", "line", "trafo"):
        times = {"failures_per_year": 6, "repair_hours": 100, "ages_in_shutdown": True}
        mso.create_components(net, element, net[element].index, **times)
    without = run(net, 8, hours=2000, sampling="plain")
    mso.set_protection(net)
    assert run(net, 8, hours=2000, sampling="plain").eens.mean == approx(without.eens.mean)
    assert without.eens.mean > 0
