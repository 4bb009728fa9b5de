"""Which way a dcline carries power, and what it loses."""

import numpy as np
import pandapower as pp
import pytest
from flow.cases import add_gen, both_solvers, buses, flow_of
from pytest import approx

from mso_pandapower.adapter.notes import notes_on


def two_areas(p_mw=5.0, loss_percent=0.0, loss_mw=0.0, **limits):
    """Each has a load of 30 MW and a gen of 100."""
    net = buses(2)
    for bus in (0, 1):
        add_gen(net, bus, 100)
        pp.create_load(net, bus, 30)
    pp.create_dcline(net, 0, 1, p_mw, loss_percent, loss_mw, 1, 1)
    for name, value in limits.items():
        net.dcline[name] = value
    return net


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "forward", "backward"),
    [
        ({"max_p_mw": 20}, 20, 0),
        ({"max_p_mw": 20, "p_mw": -5}, 0, 20),
        ({"max_p_mw": np.nan}, 5, 0),
        ({"max_p_mw": 20, "min_p_mw": -12}, 20, 12),
        ({"max_p_mw": 20, "min_p_mw": -12, "p_mw": -5}, 20, 12),
        ({"max_p_mw": 20, "min_p_mw": 0, "p_mw": 0}, 20, 0),
        ({"max_p_mw": 22, "min_p_mw": -12, "loss_percent": 10}, 20, 12),
        ({"max_p_mw": 20, "loss_mw": 2}, 18, 0),
        ({"max_p_mw": 20, "rating_mva": 4}, 4, 0),
        ({"max_p_mw": 20, "min_p_mw": -12, "rating_mva": 15}, 15, 15),
        ({"rating_mva": 0}, 30, 0),
    ],
)
def test_what_arrives_each_way(keys, forward, backward):
    flow = flow_of(two_areas(**keys))
    assert both_solvers(flow, "gen 1") == approx(30 - forward)
    assert both_solvers(flow, "gen 0") == approx(30 - backward)
    assert both_solvers(flow, "gen 1", "dcline 0") == approx(30)


def test_a_two_way_line_is_one_component():
    flow = flow_of(two_areas(max_p_mw=20, min_p_mw=-12))
    assert both_solvers(flow, "gen 0", ("dcline 0", 0.5)) == approx(24)
    assert both_solvers(flow, "gen 0", "dcline 0") == approx(30)


def test_a_dead_line_draws_no_fixed_loss():
    assert both_solvers(flow_of(two_areas(max_p_mw=20, loss_mw=2)), "gen 0", "gen 1") == approx(60)


def test_a_least_flow_is_named():
    assert "least flow" in "".join(notes_on(two_areas(max_p_mw=20, min_p_mw=3)))
