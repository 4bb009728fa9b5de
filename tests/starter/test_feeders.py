import copy
from functools import cache

import pandapower as pp
import pytest

from mso_pandapower.io.nets.reader import empty_net, load_case
from mso_pandapower.starter.feeders import is_distribution, open_points

case = cache(load_case)


# case_ieee30 has most of its loads on a 33 kV mesh, and case11_iwamoto is almost radial at a dummy 1 kV.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected"), [("case_ieee30", False), ("case11_iwamoto", False), ("case33bw", True)]
)
def test_what_is_a_distribution_net(name, expected):
    assert is_distribution(case(name)) is expected


@pytest.mark.slow
def test_a_load_alone_behind_a_transformer_is_on_no_feeder():
    net = empty_net()
    pp.create_buses(net, 4, [110, 110, 20, 20])
    pp.create_ext_grid(net, 0)
    pp.create_line(net, 0, 1, 30, "149-AL1/24-ST1A 110.0")
    pp.create_transformer(net, 1, 2, "25 MVA 110/20 kV")
    pp.create_load(net, 2, 10)
    assert not is_distribution(net)
    pp.create_line(net, 2, 3, 2, "NA2XS2Y 1x95 RM/25 12/20 kV")
    assert is_distribution(net)
    # Most of the power is now at 110 kV, but most of the loads are still on the feeder.
    pp.create_loads(net, [1, 3], [50, 1])
    assert is_distribution(net)


@pytest.mark.slow
def test_lines_are_ties_only_if_they_could_serve_and_no_switch_is_open():
    net = copy.deepcopy(case("case33bw"))
    net.line.loc[32, "to_bus"] = pp.create_bus(net, 12.66)
    net.line.loc[33, "x_ohm_per_km"] = float("nan")
    pp.create_switch(net, net.line.from_bus[34], 34, "l", closed=False)
    assert open_points(net) == [("line", 35), ("line", 36)]
    net.line.loc[34, "in_service"] = True
    assert open_points(net) == [("switch", 0)]
