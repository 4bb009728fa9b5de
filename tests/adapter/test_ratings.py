"""Which column limits a branch, and what is said when one causes shedding."""

import numpy as np
import pandapower as pp
import pytest
from flow.cases import add_gen, add_line, both_solvers, buses, flow_of, triangle
from pytest import approx

import mso_pandapower as mso
from mso_pandapower.analysis.inspection import intact_in_words
from mso_pandapower.common.errors import InputError

BUILDERS = {
    "line": lambda net: add_line(net, 0, 1, 20, parallel=2, df=0.5),
    "trafo": lambda net: pp.create_transformer_from_parameters(net, 0, 1, 20, 110, 110, 0, 10, 0, 0),
    "trafo3w": lambda net: pp.create_transformer3w_from_parameters(
        net, 0, 1, 2, 110, 110, 110, 20, 20, 20, 10, 10, 10, 0, 0, 0, 0, 0
    ),
    "impedance": lambda net: pp.create_impedance(net, 0, 1, 0, 0.1, 20),
}


def link(element):
    """A branch of 20 MW to a load of 50."""
    net = buses(3)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 50)
    BUILDERS[element](net)
    return net


@pytest.mark.slow
@pytest.mark.parametrize("element", BUILDERS)
@pytest.mark.parametrize(("rating", "served"), [(np.nan, 20), (35, 35), (5, 5), (0, 50), (np.inf, 50)])
def test_rating_mva_decides_where_it_is_set(element, rating, served):
    net = link(element)
    net[element]["rating_mva"] = rating
    assert both_solvers(flow_of(net)) == approx(50 - served)


def test_a_negative_rating_is_refused():
    net = link("line")
    net.line["rating_mva"] = -1
    with pytest.raises(InputError, match=r"net.line, row 0, rating_mva"):
        flow_of(net)


def test_an_impedance_on_the_nets_own_base_has_no_limit():
    net = link("impedance")
    net.sn_mva = 20
    assert both_solvers(flow_of(net)) == 0


def test_a_rating_leaves_an_impedances_reactance_alone():
    net = link("impedance")
    pp.create_impedance(net, 0, 1, 0, 0.1, 60)
    net.impedance["rating_mva"] = [0, 30]
    # On three times the base it has a third of the reactance, and takes 3/4 of the flow.
    assert both_solvers(flow_of(net)) == approx(50 - 40)


def test_a_base_that_sheds_only_during_an_outage_is_named():
    net = link("impedance")
    pp.create_impedance(net, 0, 1, 0, 0.1, 20)
    net.impedance["sn_mva"] = 30.0
    mso.create_component(net, "impedance", 0, failure=100, repair=10)
    with pytest.warns(mso.StudyWarning, match="sn_mva of impedance 1 is taken as a rating of 30 MW"):
        result = mso.simulate(net, hours=1000, samples=20, seed=1)
    assert sum("sn_mva of impedance" in note for note in result.notes) == 1
    net.impedance["rating_mva"] = 30.0
    stated = mso.simulate(net, hours=1000, samples=20, seed=1)
    assert stated.eens.mean == approx(result.eens.mean) and "sn_mva" not in "".join(stated.notes)


def test_the_intact_net_names_what_binds():
    words = intact_in_words(flow_of(triangle(60)))
    assert "the ratings of branches hold back 15 MW (line 2)" in words
    net = buses(1)
    pp.create_load(net, 0, 50)
    add_gen(net, 0, 30)
    assert "the sources fall short by 20 MW (gen 0)" in intact_in_words(flow_of(net))


def test_equal_branches_that_bind_together_are_all_named():
    net = buses(3)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 2, 10)
    add_line(net, 0, 1, 3), add_line(net, 0, 1, 3), add_line(net, 1, 2, 6)
    assert "hold back 4 MW (line 0, line 1, line 2)" in intact_in_words(flow_of(net))


def test_a_dcline_the_wrong_way_and_a_minimum_load_are_named():
    net = buses(2)
    add_gen(net, 0, 50)
    pp.create_load(net, 1, 10)
    pp.create_dcline(net, 1, 0, 20, 0, 0, 1, 1)
    assert "one-way dclines hold back 10 MW (dcline 0)" in intact_in_words(flow_of(net))
    add_line(net, 0, 1)
    assert "minimum loads cost 10 MW (gen 0)" in intact_in_words(flow_of(net, min_loads={("gen", 0): 20}))
