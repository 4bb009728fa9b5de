import pandapower as pp
import pytest

import mso_pandapower as mso


@pytest.fixture
def net():
    """Three circuits of 10 MW to a load of 25 MW."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 25)
    pp.create_line_from_parameters(net, 0, 1, 1, 0.01, 0.4, 0, 10 / 110 / 3**0.5, parallel=3)
    for circuit, name in enumerate(("north", "south"), 1):
        mso.create_component(net, "line", 0, name=name, circuit=circuit, failures_per_year=1, repair_hours=9)
    return net


@pytest.mark.slow
@pytest.mark.parametrize(
    ("levels", "parallel", "served"),
    [
        ({"north": 0}, 2, 20),
        ({"north": 0, "south": 0}, 1, 10),
        ({"north": 0, "line 0 circuit 1": 0}, 2, 20),
        ({"south": 0, "line 0 circuit 3": 0.5}, 2, 10),
        ({"line 0": 0.5}, 3, 15),
    ],
)
def test_parallel_circuits_go_out_one_by_one(net, levels, parallel, served):
    outage = mso.apply_state(net, levels)
    pp.rundcopp(outage)
    assert outage.line.parallel[0] == parallel
    assert outage.res_load.p_mw.sum() == pytest.approx(served, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "message"),
    [("line 0 circuit 4", "no circuit 4"), ("bus 0 circuit 1", "no component or element")],
)
def test_a_circuit_that_is_not_there(net, name, message):
    with pytest.raises(mso.InputError, match=message):
        mso.apply_state(net, {name: 0})
