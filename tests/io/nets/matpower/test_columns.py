"""Each column of a MATPOWER case means what MATPOWER says, or is named in a note."""

import math

import numpy as np
import pytest
from matpower_cases import branch, bus, checked, dcline, gen, read, write
from pypower import api as pypower
from pypower.idx_brch import ANGMAX, ANGMIN, BR_X, F_BUS, RATE_A, T_BUS, TAP
from pypower.idx_bus import GS, PD
from pypower.idx_gen import GEN_BUS, PMAX
from pypower.makeBdc import makeBdc
from scipy.optimize import linprog

import mso_pandapower as mso

pytestmark = pytest.mark.usefixtures("copied_blank_tables")

APART = {"bus": [bus(1, 3), bus(2, pd=150), bus(3)], "branch": [branch(1, 3)]}


def most_served(case):
    """A linear program in angles, outputs and served loads, on PYPOWER's DC matrices."""
    internal = pypower.ext2int(case)
    buses, gens, branches, base = (internal[key] for key in ("bus", "gen", "branch", "baseMVA"))
    b_bus, b_from, p_bus, p_from = makeBdc(base, buses, branches)
    n, unit = len(buses), np.eye(len(buses))
    across = unit[branches[:, F_BUS].astype(int)] - unit[branches[:, T_BUS].astype(int)]
    limited = np.vstack([base * b_from.toarray(), -base * b_from.toarray(), across, -across])
    rate = branches[:, RATE_A]
    angles = np.radians([*branches[:, ANGMAX], *-branches[:, ANGMIN]])
    return -linprog(
        [0] * (n + len(gens)) + [-1] * n,
        np.hstack([limited, np.zeros((len(limited), len(gens) + n))]),
        [*(rate - base * p_from), *(rate + base * p_from), *angles],
        np.hstack([base * b_bus.toarray(), -unit[:, gens[:, GEN_BUS].astype(int)], unit]),
        -base * p_bus,
        [(None, None)] * n + [(0, most) for most in (*gens[:, PMAX], *buses[:, PD])],
    ).fun


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("name", ["case24_ieee_rts", "case39"])
@pytest.mark.parametrize(("share", "degrees"), [(0.25, 360), (0.4, 3)])
def test_served_load_is_that_of_pypowers_model(tmp_path, name, share, degrees):
    case = getattr(pypower, name)()
    case["bus"][:, PD] *= 1.1
    case["bus"][:, GS] = 0
    case["branch"][:, RATE_A] *= share
    case["branch"][:, [ANGMIN, ANGMAX]] = -degrees, degrees
    found, _ = checked(write(tmp_path, **{key: case[key].tolist() for key in ("bus", "gen", "branch")}))
    assert found.served < found.demand - 1
    assert found.served == pytest.approx(most_served(case), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("kv", "tap"), [(230, 0), (115, 0), (400, 1.05)])
@pytest.mark.parametrize(("rate", "expected"), [(0, 150), (100, 100)])
def test_rate_a_on_every_kind_of_branch(tmp_path, kv, tap, rate, expected):
    buses = [bus(1, 3), bus(2, pd=150, kv=kv)]
    found, _ = checked(write(tmp_path, bus=buses, branch=[branch(1, 2, rate=rate, tap=tap)]))
    assert found.served == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("angles", "degrees", "noted"),
    [((-30, 30), 30, False), ((0, 0), math.inf, False), ((-10, 30), 30, True), ((-360, 30), math.inf, True)],
)
def test_angle_limits(tmp_path, angles, degrees, noted):
    row = branch(1, 2, x=0.5, tap=1.1, angles=angles)
    found, notes = checked(write(tmp_path, branch=[row]))
    assert found.served == pytest.approx(min(150, 100 * math.radians(degrees) / (row[BR_X] * row[TAP])))
    assert ("ANGMIN" in notes) == noted


def test_an_isolated_bus_takes_its_load_units_and_branches_out(tmp_path):
    buses = [bus(1, 3), bus(2, pd=150), bus(3, 4, pd=70)]
    lines = [branch(1, 2, rate=60), branch(1, 3), branch(3, 2)]
    found, notes = checked(write(tmp_path, bus=buses, gen=[gen(1, 400), gen(3, 400)], branch=lines))
    assert (found.demand, found.served) == pytest.approx((150, 60))
    assert "70 MW at bus 3" in notes


@pytest.mark.slow
@pytest.mark.parametrize("kinds", [(3, 1), (3, 2), (3, 3), (2, 2), (1, 1), (1, 3)])
def test_units_give_up_to_pmax_at_any_type_of_bus(tmp_path, kinds):
    buses = [bus(1, kinds[0]), bus(2, kinds[1], pd=150)]
    units = [gen(1, 10), gen(1, 20), gen(2, 400, status=0), gen(2, 40), gen(1, 400, status=-1)]
    assert checked(write(tmp_path, bus=buses, gen=units))[0].served == pytest.approx(70)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "labels", "expected"),
    [
        (1, "mpc.genfuel = {'coal'; 'hydro'};", 100),
        (3, "mpc.genfuel = {'coal'; 'wind'};", 0),
        (2, "mpc.genfuel = {'coal'; 'solar'};", 0),
        (1, "mpc.gentype = {'ST'; 'PV'};", 0),
        (2, "mpc.genfuel = {'coal'; 'solar'}; mpc.gentype = {'ST'; 'ST'};", 100),
    ],
)
def test_wind_and_solar_hold_up_no_island(tmp_path, kind, labels, expected):
    buses = [bus(1, 3, pd=10), bus(2, kind, pd=150), bus(3)]
    path = write(tmp_path, labels, bus=buses, gen=[gen(1, 400), gen(2, 100)], branch=[branch(1, 3)])
    assert checked(path)[0].served == pytest.approx(10 + expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "expected"),
    [
        (dcline(1, 2, 0, 100), 100),
        (dcline(1, 2, -20, 100, pf=-10), 100),
        (dcline(2, 1, -80, 100, pf=10), 80),
        (dcline(2, 1, -80, 0), 80),
        (dcline(2, 1, -80, -10, pf=-20), 80),
        (dcline(2, 1, 0, 100), 0),
        (dcline(2, 1, 0, 100, pf=-5), 0),
        (dcline(1, 2, 0, 100, pf=-5), 100),
        (dcline(1, 2, 0, 0, pf=30), 0),
        (dcline(1, 2, -100, 100, status=0), 0),
        (dcline(1, 2, "-Inf", "Inf"), 150),
        (dcline(1, 2, 0, 100, loss0=2, loss1=0.1), 100 - (2 + 0.1 * 100)),
        (dcline(2, 1, -80, 100, loss0=2), 80),
    ],
)
def test_dc_lines(tmp_path, link, expected):
    assert checked(write(tmp_path, dcline=[link], **APART))[0].served == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The intact system already sheds")
def test_one_component_takes_out_both_ways_of_a_dc_line(tmp_path):
    net, _ = read(write(tmp_path, dcline=[dcline(2, 1, -80, 100), dcline(1, 2, 0, 30)], **APART))
    assert net.dcline.matpower_row[net.dcline.in_service].to_dict() == {0: 1, 2: 2}
    mso.create_component(net, "dcline", 0, failures_per_year=87.6, repair_hours=100)
    eens = mso.simulate(net, samples=200, seed=1).eens
    # It starts up, and then is down half the time, after a transient of 50 hours.
    assert eens.mean == pytest.approx(40 * 8760 + 80 * (8760 - 50) / 2, abs=4 * eens.stderr)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "named"),
    [
        ({"bus": [bus(1, 3), bus(2, pd=150, gs=5)]}, "Gs at bus 2"),
        ({"bus": [bus(1, 3), bus(2, 3, pd=150)]}, "reference buses"),
        ({"gen": [gen(1, 400, pmin=20)]}, "PMIN is not enforced in gen row 1"),
        ({"gen": [gen(1, 400, pmin=-20)]}, "PMIN is below 0"),
        ({"gen": [gen(1, 400, ramp=5)]}, "RAMP_10"),
        ({"gen": [gen(1, 400), gen(2, 0, pmin=-20)]}, "dispatchable loads in gen row 2"),
        ({"branch": [branch(1, 2, rate=200, rate_c=250)]}, "RATE_C in branch row 1"),
        ({"dcline": [dcline(1, 2, 10, 50, pf=10)]}, "least flow"),
        ({"dcline": [dcline(1, 2, -50, 50, loss1=0.01)]}, "LOSS1 in dcline row 1"),
        ({"dcline": [dcline(1, 2, 0, 50, loss0=-1)]}, "LOSS0"),
        ({"tail": "mpc.if.map = [1 1]; mpc.if.lims = [1 -10 10];"}, "interface limits"),
    ],
)
def test_what_is_not_honoured_is_named(tmp_path, tables, named):
    found, notes = checked(write(tmp_path, **tables))
    assert named in notes
    assert (found.demand, found.served) == pytest.approx((150, 150))


def test_dispatchable_loads_are_the_demand_of_a_case_without_any_other(tmp_path):
    path = write(tmp_path, bus=[bus(1, 3), bus(2)], gen=[gen(1, 100), gen(2, 0, pmin=-120)])
    found, _ = checked(path)
    assert (found.demand, found.served) == pytest.approx((120, 100))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mso_pandapower.common.errors.StudyWarning")
def test_the_net_that_init_writes_keeps_the_meaning_and_the_notes(tmp_path):
    """Bus 2 is fed backward over an unlimited link, and bus 4 has only wind."""
    buses, units = [*APART["bus"], bus(4, 2, pd=30)], [gen(1, "Inf", pmin=5), gen(4, 50)]
    tables = APART | {"bus": buses, "gen": units, "dcline": [dcline(2, 3, "-Inf", 0)]}
    path = write(tmp_path, "mpc.genfuel = {'coal'; 'wind'};", **tables)
    found = mso.check(mso.init_study(path, tmp_path / "study"))
    assert (found.demand, found.served) == pytest.approx((180, 150))
    assert "PMIN is not enforced" in " ".join(found.notes)
