"""Set our shedding beside that of rundcopp and of PYPOWER."""

import warnings

import numpy as np
from flow.cases import BRANCHES, SOURCES, element_keys, flow_of, named_net, random_states
from pypower.api import case24_ieee_rts, ppoption, rundcopf
from pypower.idx_brch import BR_STATUS, F_BUS, RATE_A, T_BUS
from pypower.idx_bus import BUS_TYPE, NONE, PD, PQ, QD, REF
from pypower.idx_gen import GEN_BUS, GEN_STATUS, MBASE, PG, PMAX, PMIN, VG

from mso_pandapower.flow.solver import Solver
from mso_pandapower.formulation.grid import islands

NETS = {
    "case24_ieee_rts": BRANCHES + SOURCES,
    "case118": BRANCHES + SOURCES,
    "example_multivoltage": ("bus", "switch", *BRANCHES, *SOURCES),
}


def standard_flow(name):
    net = named_net(name)
    return flow_of(net, element_keys(net, NETS[name]))


def differences(flow, states, other):
    """In MW; NaN where the other solver does not converge."""
    pairs = [(flow.state(levels).shed, other(levels)) for levels in states]
    return np.abs(np.subtract(*np.array(pairs, float).T))


def pypower_shedding(flow, levels):
    """On PYPOWER's own copy of the RTS. Our net only says which of its rows each element stands for."""
    case, net = case24_ieee_rts(), flow.study.network
    bus, gen, branch = case["bus"], case["gen"], case["branch"]
    free_gens, free_branches = list(range(len(gen))), list(range(len(branch)))
    for element, level in zip(flow.elements, levels, strict=True):
        row = net[element.table].loc[element.row]
        if element.table in SOURCES:
            same = (gen[:, GEN_BUS] == row.bus + 1) & (gen[:, PMAX] == row.max_p_mw)
            found = next(each for each in free_gens if same[each])
            free_gens.remove(found)
            gen[found, PMAX] *= level
        else:
            ends = row[["from_bus", "to_bus"] if element.table == "line" else ["hv_bus", "lv_bus"]]
            found = next(each for each in free_branches if set(branch[each, :2] - 1) == set(ends))
            free_branches.remove(found)
            branch[found, RATE_A] *= level
            branch[found, BR_STATUS] = level > 0
    gen, live = gen[gen[:, PMAX] > 0], branch[branch[:, BR_STATUS] > 0]
    gen[:, PMIN], demand = 0, bus[:, PD].copy()

    island = islands(len(bus), *(live[:, [F_BUS, T_BUS]].T.astype(int) - 1))
    gen_bus = gen[:, GEN_BUS].astype(int) - 1
    bus[:, [PD, QD]], bus[:, BUS_TYPE] = 0, NONE
    for each in set(island[gen_bus]) & set(island[demand > 0]):
        bus[island == each, BUS_TYPE] = PQ
        bus[gen_bus[island[gen_bus] == each][0], BUS_TYPE] = REF
    # A load is a unit that runs backward, and earns 1 for each MW.
    loaded = np.flatnonzero(demand)
    loads = np.zeros((len(loaded), gen.shape[1]))
    loads[:, GEN_BUS], loads[:, PMIN], loads[:, [GEN_STATUS, VG, MBASE]] = loaded + 1, -demand[loaded], 1
    costs = [[2, 0, 0, 2, 0, 0]] * len(gen) + [[2, 0, 0, 2, 1, 0]] * len(loads)
    case |= {"gen": np.r_[gen, loads], "gencost": np.array(costs, float)}
    del case["areas"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for tolerance in (1e-6, 1e-4):
            limits = dict.fromkeys(("PDIPM_GRADTOL", "PDIPM_COMPTOL", "PDIPM_COSTTOL"), tolerance)
            result = rundcopf(case, ppoption(VERBOSE=0, OUT_ALL=0, **limits))
            if result["success"]:
                return demand.sum() + result["gen"][len(gen) :, PG].sum()
    return None


def assert_sane(flow, count):
    """Random states equal the plain LP's, and with every source out only negative loads supply."""
    plain = Solver(flow.network, screened=False)
    for levels in random_states(flow, count, seed=1):
        shed = flow.state(levels).shed
        assert 0 <= shed <= flow.demand + flow.tolerance
        assert abs(shed - plain.shedding(levels)[0]) <= flow.tolerance
    dark = np.array([element.table not in SOURCES for element in flow.elements], float)
    loads = flow.study.network.load
    assert flow.state(dark).shed >= flow.demand + loads.p_mw.clip(upper=0).sum() - flow.tolerance
