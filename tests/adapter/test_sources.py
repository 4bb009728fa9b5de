"""What a source can do: how much it gives, and whether it can hold up an island."""

import numpy as np
import pandapower as pp
import pytest
from flow.cases import add_gen, add_line, both_solvers, buses, flagged, flow_of, shed
from pytest import approx

import mso_pandapower as mso
from mso_pandapower.adapter.notes import notes_on
from mso_pandapower.analysis.inspection import intact_in_words
from mso_pandapower.common.errors import InputError


def feeder():
    """An infeed, one line, and a load of 10 MW beyond it."""
    net = buses(2)
    pp.create_ext_grid(net, 0)
    add_line(net, 0, 1)
    pp.create_load(net, 1, 10)
    return net


@pytest.mark.slow
@pytest.mark.parametrize(
    ("create", "keys", "forms"),
    [
        (pp.create_sgen, {}, False),
        (pp.create_sgen, {"type": "CHP"}, False),
        (pp.create_sgen, {"controllable": True, "max_p_mw": 4}, True),
        (pp.create_sgen, {"controllable": True, "max_p_mw": 4, "type": "PV"}, False),
        (pp.create_sgen, {"controllable": True, "max_p_mw": 4, "type": "WP"}, False),
        (pp.create_sgen, {"grid_forming": True, "type": "PV"}, True),
        (pp.create_gen, {}, True),
        (pp.create_gen, {"type": "Wind_MV"}, False),
        (pp.create_gen, {"type": "solar"}, False),
        (pp.create_gen, {"type": "swtg-5000 gas turbine"}, True),
        (pp.create_gen, {"grid_forming": False}, False),
        (pp.create_gen, {"grid_forming": "no"}, False),
        (pp.create_gen, {"grid_forming": np.nan}, True),
    ],
)
def test_which_sources_hold_up_an_island(create, keys, forms):
    net = feeder()
    create(net, 1, p_mw=4, **keys)
    assert both_solvers(flow_of(net), "line 0") == approx(6 if forms else 10)
    assert shed(flow_of(net, flow="transport"), "line 0") == approx(6 if forms else 10)


def test_a_negative_load_and_a_condenser_form_no_grid():
    net = feeder()
    pp.create_load(net, 1, -3)
    add_gen(net, 1, 0)
    assert both_solvers(flow_of(net), "line 0") == approx(10)
    net.gen["grid_forming"] = True
    assert both_solvers(flow_of(net), "line 0") == approx(7)


def test_a_charging_battery_forms_a_grid_if_it_is_said_to():
    net = feeder()
    pp.create_sgen(net, 1, 12, type="PV")
    pp.create_sgen(net, 1, -3, controllable=True)
    assert both_solvers(flow_of(net), "line 0") == approx(13)
    net.sgen["grid_forming"] = [False, True]
    assert both_solvers(flow_of(net), "line 0") == approx(1)
    assert shed(flow_of(net), "line 0", "sgen 1") == approx(13)


@pytest.mark.parametrize("model", ["dc", "transport", "copperplate"])
def test_pv_runs_only_while_a_grid_forming_source_does(model):
    net = feeder()
    add_gen(net, 1, 1)
    pp.create_sgen(net, 1, 4, type="PV")
    flow = flow_of(net, flow=model)
    assert shed(flow, "ext_grid 0") == approx(5)
    assert shed(flow, "ext_grid 0", ("gen 0", 0.5)) == approx(5.5)
    assert shed(flow, "ext_grid 0", "gen 0") == approx(10)


def test_pv_without_a_grid_is_in_shutdown():
    net = feeder()
    pp.create_sgen(net, 1, 4)
    assert "sgen 0" in flagged(flow_of(net), "line 0")
    assert "sgen 0" not in flagged(flow_of(net))


def test_an_intact_net_that_lacks_one_says_so():
    net = feeder()
    pp.create_sgen(net, 1, 20)
    net.line["in_service"] = False
    words = intact_in_words(flow_of(net))
    assert "no grid-forming source reaches load 0" in words and "sgen 0 cannot run" in words


def test_a_slack_gen_is_unlimited_unless_it_has_a_limit():
    net = buses(2)
    pp.create_gen(net, 0, p_mw=1, slack=True)
    add_line(net, 0, 1)
    pp.create_load(net, 1, 10)
    assert both_solvers(flow_of(net)) == 0 and not list(notes_on(net))
    net.gen["max_p_mw"] = 7.0
    assert both_solvers(flow_of(net)) == approx(3)


def test_gens_capped_at_their_set_point_are_counted():
    net = feeder()
    pp.create_gens(net, [1, 1, 1], p_mw=2.0, max_p_mw=[np.nan, 3.0, np.nan])
    (note,) = notes_on(net)
    assert note.startswith("2 gens have no max_p_mw") and "row 0, 2" in note
    assert both_solvers(flow_of(net), "line 0") == approx(10 - 2 - 3 - 2)


def test_an_infeed_with_a_limit_of_0_is_named():
    net = feeder()
    add_gen(net, 1, 4)
    net.ext_grid["max_p_mw"] = 0.0
    assert "net.ext_grid, row 0: max_p_mw is 0" in "".join(notes_on(net))
    assert both_solvers(flow_of(net)) == approx(6)


def test_a_flag_that_is_no_flag_is_refused():
    net = feeder()
    pp.create_sgen(net, 1, 4, grid_forming="sometimes")
    with pytest.raises(InputError, match=r"net.sgen, row 0, grid_forming: 'sometimes'"):
        flow_of(net)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["dc", "copperplate"])
def test_a_run_tells_a_forming_source_from_an_equal_one_that_follows(model):
    """The two sgens differ in nothing else, and must not stand in for each other."""
    net = buses(1)
    pp.create_load(net, 0, 10)
    pp.create_sgens(net, [0, 0], 5.0, grid_forming=[True, False])
    for row in (0, 1):
        mso.create_component(net, "sgen", row, failure=90, repair=10, ages_in_shutdown=True)
    result = mso.simulate(net, hours=20_000, samples=200, seed=1, flow=model, start="steady")
    expected = 20_000 * (0.1 * 10 + 0.9 * 0.1 * 5)
    assert abs(result.eens.mean - expected) < 4 * result.eens.stderr
