"""Customer indices of distribution feeders, and restoration by ties."""

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from pytest import approx
from systems import assert_near, cell, hours_of, lines_net, outputs, run

import mso_pandapower as mso

CUSTOMERS = np.array([100, 50, 30, 20])


def ring(rating=100, switching_time=1):
    """Feeders 0-1-2 and 0-4-3 with 1 MW a bus, and an open switch on the line from 2 to 3."""
    net = lines_net(
        [(0, 1), (1, 2), (0, 4), (4, 3), (2, 3)], dict.fromkeys((1, 2, 3, 4), 1), [100] * 4 + [rating]
    )
    net.load["customers"] = CUSTOMERS
    mso.create_tie(net, pp.create_switch(net, 2, 4, "l", closed=False), switching_time=switching_time)
    return net


def history(net, **options):
    return run(net, hours=190, flow="transport", **options)


def test_a_radial_feeder():
    net = lines_net([(0, 1), (1, 2), (2, 3), (1, 4)], {1: 4, 2: 3, 3: 2, 4: 1})
    net.load["customers"] = CUSTOMERS
    rates, repairs = np.array([0.2, 0.1, 0.3, 0.4]), np.array([4, 6, 2, 8])
    mso.create_components(net, "line", net.line.index, failures_per_year=rates, repair_hours=repairs)
    result = run(net, 10_000, details=True)
    # Each load is cut off by the lines on its path. Overlapping outages are far below the errors.
    paths = np.array([[1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0], [1, 0, 0, 1]])
    saifi, saidi = (CUSTOMERS @ paths @ each / 200 for each in (rates, rates * repairs))
    assert (saifi, saidi) == approx((0.325, 1.45))
    expected = {"saifi": saifi, "saidi": saidi, "caidi": saidi / saifi, "asai": 1 - saidi / 8760}
    for name, value in expected.items():
        assert_near(result.customer_indices[name], value)
    for line, beyond in enumerate([10, 5, 2, 1]):
        assert_near(cell(result.blame, f"line {line}", "eens_share"), beyond * rates[line] * repairs[line])


@pytest.mark.slow
@pytest.mark.parametrize(("switching", "hours"), [(True, 1), (False, 8)])
def test_an_open_ring(switching, hours):
    net = ring()
    mso.create_components(net, "line", range(4), failures_per_year=0.2, repair=8)
    mso.create_strategy(net, "tested", switching=switching)
    indices = run(net, 10_000, details=True).customer_indices
    saifi = 0.2 * (CUSTOMERS @ [1, 2, 2, 1]) / 200
    assert_near(indices["saifi"], saifi)
    assert_near(indices["saidi"], saifi * hours)


@pytest.mark.slow
def test_a_tie_closes_after_its_switching_time_and_opens_after_the_repair():
    net = ring(switching_time=2)
    mso.create_component(net, "line", 0, failure=100, repair=10)
    mso.create_component(net, "line", 1, failure=150, repair=1)
    result = history(net)
    assert hours_of(result, "tie", "switch 0") == [102, 110]
    assert outputs(result) == [(0, 4), (100, 2), (102, 4), (152, 3), (153, 4)]
    assert result.loads.outage_hours.tolist() == [2, 3, 0, 0]
    assert result.blame.eens_share.to_dict() == approx({"line 0": 4, "line 1": 1})


@pytest.mark.slow
def test_a_tie_restores_only_what_the_ratings_allow():
    net = ring(rating=1.5)
    net.load["priority"] = [0, 1, 0, 0]
    mso.create_component(net, "line", 0, failure=100, repair=10)
    result = run(net, hours=190)
    assert outputs(result) == [(0, 4), (100, 2), (101, 3.5), (110, 4)]
    assert result.loads.eens.tolist() == approx([1 + 9 * 0.5, 1, 0, 0])
    assert result.blame.eens_share["line 0"] == approx(6.5)


def test_a_tie_that_restores_nothing_stays_open():
    net = ring()
    mso.create_components(net, "line", [0, 2], failure=100, repair=[10, 20])
    result = history(net)
    assert hours_of(result, "tie", "switch 0") == [111, 120]
    assert outputs(result) == [(0, 4), (100, 0), (110, 2), (111, 4)]


def test_a_failed_tie_switch_cannot_close():
    net = ring()
    mso.create_component(net, "line", 0, failure=100, repair=10)
    mso.create_component(net, "switch", 0, failure=99, repair=6, ages_in_shutdown=True)
    assert outputs(history(net)) == [(0, 4), (100, 2), (106, 4)]


def test_a_tie_also_answers_a_planned_outage():
    net = ring()
    mso.create_component(net, "line", 1, failure=1000, repair=10, planned_outages="50 for 24")
    assert outputs(history(net)) == [(0, 4), (50, 3), (51, 4)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::mso_pandapower.StudyWarning")
def test_mv_oberrhein_with_its_open_switches_as_ties():
    net = pandapower.networks.mv_oberrhein()
    mso.create_components(net, "line", net.line.index, failures_per_km_year=0.03, repair=10)
    mso.create_ties(net, switching_time=1)
    for name in ("switched", "unswitched"):
        mso.create_strategy(net, name, switching=name == "switched")
    switched, unswitched = (run(net, 4, strategy=name).histories.eens for name in ("switched", "unswitched"))
    # A load is out for the hour of switching at the least, and for the whole repair at the most.
    assert (switched >= 0.099 * unswitched).all()
    assert (switched <= unswitched + 1e-9).all()
    assert switched.sum() < 0.5 * unswitched.sum()
