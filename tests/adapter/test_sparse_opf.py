"""rundcopp gets the constraints that it would have built itself."""

import copy

import pandapower as pp
import pytest
from flow.cases import named_net
from pandapower.pypower import pips
from pandapower.pypower.opf_model import opf_model
from scipy.sparse.linalg import splu

from mso_pandapower.adapter import ppc, sparse_opf
from mso_pandapower.adapter.outage_net import OutageNets
from mso_pandapower.adapter.sparse_opf import linear_constraints, sparse_constraints


@pytest.mark.filterwarnings("ignore")
def test_the_sparse_constraints_equal_the_dense_ones(monkeypatch):
    net, dense, seen = copy.deepcopy(named_net("case30")), opf_model.linear_constraints, []
    pp.create_dcline(net, 1, 20, 5, 2, 0, 1, 1, max_p_mw=10)

    def both(model):
        seen.append((dense(model), linear_constraints(model)))
        return seen[-1][0]

    monkeypatch.setattr(opf_model, "linear_constraints", both)
    pp.rundcopp(OutageNets(net).at({("line", 3): 0}))
    ((theirs, ours),) = seen
    assert (theirs[0] != ours[0]).nnz == 0 and ours[0].nnz > 200
    assert (theirs[1] == ours[1]).all() and (theirs[2] == ours[2]).all()


def test_a_radial_net_sheds_the_same_in_the_symmetric_order(monkeypatch):
    net, calls = named_net("case33bw"), []
    monkeypatch.setattr(ppc, "LARGE_NET", 0)
    monkeypatch.setattr(sparse_opf, "splu", lambda *args, **keys: calls.append(1) or splu(*args, **keys))
    beyond = net.load.p_mw[net.load.bus.between(18, 21)].sum()
    assert OutageNets(net).shedding({("line", 17): 0}, 1.0) == pytest.approx(beyond, abs=1e-4)
    assert calls


@pytest.mark.filterwarnings("ignore")
def test_quick_matrices_change_no_bit(monkeypatch):
    nets, levels = OutageNets(named_net("case30")), {("line", 9): 0, ("line", 39): 0}
    quick = nets.shedding(levels, 1.0)
    monkeypatch.setattr(sparse_opf, "quick_matrix", pips.sparse)
    assert nets.shedding(levels, 1.0) == quick > 1


def test_pandapower_is_left_as_it_was():
    dense = opf_model.linear_constraints
    with pytest.raises(KeyError), sparse_constraints():
        assert opf_model.linear_constraints is linear_constraints
        raise KeyError
    assert opf_model.linear_constraints is dense


def test_pandapower_gets_its_own_solver_back():
    usual = pips.spsolve
    with pytest.raises(KeyError), sparse_constraints(is_radial=True):
        assert pips.spsolve is sparse_opf.solve_radial
        raise KeyError
    assert pips.spsolve is usual
