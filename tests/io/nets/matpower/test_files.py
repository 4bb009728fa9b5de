"""What the text of a .m file, or a .mat file, comes to."""

import math
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest
import scipy.io
from matpower_cases import branch, bus, gen, read, write
from pypower.api import ppoption, rundcpf

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.nets.matpower import files
from mso_pandapower.io.nets.reader import read_net

pytestmark = pytest.mark.usefixtures("copied_blank_tables")

CASE = Path(__file__).parents[2] / "data" / "case5_mixed.m"


def tables():
    case = files.parse_m(CASE.read_text(), CASE)
    return {"baseMVA": 100.0, "version": "2"} | {name: case[name] for name in ("bus", "gen", "branch")}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("form", ["m", "mat", "version 1", "no voltages"])
def test_flows_are_those_of_pypower(tmp_path, form):
    case = tables()
    if form == "no voltages":
        case["bus"][:, 9] = 0
    old = {key: case[key] for key in ("baseMVA", "bus", "gen")} | {"branch": case["branch"][:, :11]}
    scipy.io.savemat(
        tmp_path / "case.mat", old if form == "version 1" else {"grid": case}, do_compression=True
    )
    net = read_net(CASE if form == "m" else tmp_path / "case.mat")
    assert (net.bus.index.tolist(), net.load.p_mw.tolist()) == ([0, 1, 2, 9, 10], [50, 90, 60, 40])
    pp.rundcpp(net, numba=False)
    expected, _ = rundcpf(tables(), ppoption(VERBOSE=0, OUT_ALL=0))
    np.testing.assert_allclose(net.res_bus.va_degree, expected["bus"][:, 8], atol=1e-9)


def test_names_ohms_and_kilowatts(tmp_path):
    (tmp_path / "case.m").write_text(
        CASE.read_text()
        + """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, ...
            PD, QD] = idx_bus;
        Vbase = mpc.bus(1, BASE_KV) * 1e3;      %% in Volts
        Sbase = mpc.baseMVA * 1e6;
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
        mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
        """
    )
    net = read_net(tmp_path / "case.m")
    assert net.bus.name.tolist() == ["North; 50%", "O'Hare", "C {1}", "D", "E"]
    assert (net.sn_mva, net.load.p_mw[0], net.line.x_ohm_per_km[0]) == pytest.approx((100, 0.05, 0.1))


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("x = [1 -2, 3 - 1 4-1 + 2];", [[1, -2, 2, 5]]),
        ("x = [-2^2 2^-1 2^3^2 12/2/3 2*-3 1d2];", [[-4, 0.5, 64, 2, -6, 100]]),
        ("x = [20/sqrt(3) cos(pi) round(-2.5)];", [[20 / math.sqrt(3), -1, -3]]),
        ("a = [1 2]'; x = [a a.^2]'; % it's turned", [[1, 2], [1, 4]]),
        ("a = 3; x = [a (2) 10:-4:1];", [[3, 2, 10, 6, 2]]),
        ("a = [1 2; 3 4; 5 6]; x = [a(end, 1) a(1, end) a(end) a(2) size(a, 1)];", [[5, 2, 6, 3, 3]]),
        ("x = [1 2; 3 4]; x(x(:, 1) > 2, 2) = 0;", [[1, 2], [3, 0]]),
        ("x = [1 Inf; 3 4]; k = find(isinf(x(:, 2))); x(k, 2) = x(k, 1);", [[1, 1], [3, 4]]),
        ("x = [1 2; 3 4]; x(1, :) = []; x(end + 1, :) = [7 8];", [[3, 4], [7, 8]]),
        ("x = [1 2]; y = x; y(1) = 9;", [[1, 2]]),
        ("x = 1; if x > 1, x = 2; elseif x, x = 3; else, x = 4; end", [[3]]),
        ("x = 1;\nif 0\n if 1\n  x = other();\n end\n launch\nend", [[1]]),
        ("[a, b, c, d, e, f, g, h, i, j, k, x] = idx_brch;", [[14]]),
        ("c = idx_dcline; x = c.LOSS1;", [[17]]),
        ("x = 1; for i = 1:3, y = i; end; z = other(x); disp(x)", [[1]]),
        ("s.a = 2; t = s; x = t.a;", [[2]]),
    ],
)
def test_arithmetic(tmp_path, code, expected):
    path = write(tmp_path, f"{code}\nmpc.x = x;\nreturn\nmpc.x = 0;")
    np.testing.assert_allclose(files.parse_m(path.read_text(), path)["x"], expected)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("scale_loads", "line 7: .*'scale_loads'.* could change the case"),
        ("mpc = scale_load(2, mpc);", "line 7: .*'scale_load' is neither"),
        ("f = rand();\nmpc.bus(:, PD) = f * mpc.bus(:, PD);", "line 7: .*'rand' is neither"),
        ("for i = 1:2\nmpc.bus(i, PD) = 1;\nend", "line 8: .* in a loop"),
        ("n = 0;\nwhile n < 3\nif n > 0\nmpc.baseMVA = 1;\nend\nn = n + 1;\nend", "line 10: .* in a loop"),
        ("if nargin > 0\nmpc.baseMVA = 1;\nend", "line 8: .* condition"),
        ("if nargin > 0\nreturn\nend", "line 8"),
        ("if 1 mpc.baseMVA = 1; end", "on the line of its if"),
        ("x = evalc('mpc.baseMVA = 1');", "could change the case"),
        ("mpc.bus(:, PD) *= 2;", "line 7"),
        ("mpc.bus(:, PD) = [1 2 3];", "differ in size"),
        ("mpc.bus = zeros(1e6, 1e6);", "more than 20,000,000"),
        ("mpc.baseMVA = " + "(" * 5000 + "1" + ")" * 5000, "line 7"),
        ("mpc.dcline = [1 2", "never closed"),
    ],
    ids=lambda value: value[:20],
)
def test_code_that_cannot_be_followed(tmp_path, code, cause):
    with pytest.raises(InputError, match=cause):
        read_net(write(tmp_path, code))


def test_version_1_keeps_results_where_version_2_has_angle_limits(tmp_path):
    solved = [*branch(1, 2)[:11], 15, 3, -15, -3]
    text = write(tmp_path, gen=[gen(1, 400)[:10]], branch=[solved]).read_text()
    text = text.replace("mpc = made", "[baseMVA, bus, gen, branch] = made").replace("mpc.version = '2';", "")
    (tmp_path / "old.m").write_text(text.replace("mpc.", ""))
    net, notes = read(tmp_path / "old.m")
    assert (net.line.rating_mva.tolist(), net.load.p_mw.tolist(), notes) == ([0], [150], "")


def test_fuels_in_a_mat_file(tmp_path):
    case = {"bus": [bus(1, 3), bus(2, 2, 10)], "gen": [gen(1, 5), gen(2, 5)], "branch": [branch(1, 2)]}
    case |= {"baseMVA": 100, "genfuel": np.array(["ng", "wind"], object)}
    scipy.io.savemat(tmp_path / "case.mat", {"mpc": case})
    net = read_net(tmp_path / "case.mat")
    assert (net.gen.type[0], net.gen.grid_forming[0], net.ext_grid.grid_forming[0]) == ("WP", False, True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.12", "0,12", "line 23: .*has 14 values"),
        ("0.12", "NaN", "row 2 of branch has nan for BR_X"),
        ("\t3\t11\t", "\t3\t12\t", "row 5 of branch names bus 12"),
        ("\t3\t1\t90", "\t2\t1\t90", "bus 2 is listed twice"),
        ("\t3\t1\t90", "\t3\t5\t90", "row 3 of bus has 5 for BUS_TYPE"),
        ("155", "NaN", "row 2 of gen has nan for PMAX"),
        ("0.20\t0\t100", "0.20\t0\t-100", "row 7 of branch has -100 for RATE_A"),
        ("baseMVA = 100", "baseMVA = 0", "baseMVA is not"),
        ("mpc.bus_name", "mpc.genfuel", "5 entries for 2 generators"),
    ],
)
def test_bad_tables(tmp_path, old, new, cause):
    (tmp_path / "case.m").write_text(CASE.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_net(tmp_path / "case.m")


def test_a_mat_file_that_unpacks_too_far(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 1_000_000)
    scipy.io.savemat(tmp_path / "case.mat", {"mpc": np.zeros(500_000)}, do_compression=True)
    with pytest.raises(InputError, match="unpacks to more"):
        read_net(tmp_path / "case.mat")
