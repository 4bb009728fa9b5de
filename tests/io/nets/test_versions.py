"""Nets that older and newer versions of pandapower saved."""

import json
import math

import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import Characteristic, SplineCharacteristic

from mso_pandapower.common.errors import InputError, StudyWarning
from mso_pandapower.io.nets.reader import read_net

ON = {"name": None, "in_service": True}
POWER = ON | {"bus": 1, "q_kvar": 0.0, "sn_kva": None, "scaling": 1.0, "type": None}
TRAFO = {"hv_bus": 0, "lv_bus": 1, "sn_kva": 40e3, "vn_hv_kv": 110.0, "vn_lv_kv": 20.0, "vsc_percent": 12.0}
TRAFO |= {"vscr_percent": 0.3, "pfe_kw": 0.0, "i0_percent": 0.0, "shift_degree": 0.0, "parallel": 1}
TRAFO |= dict.fromkeys(("std_type", "tp_side", "tp_mid", "tp_min", "tp_max", "tp_st_percent", "tp_pos"))
KILOWATTS = {
    "bus": [ON | {"vn_kv": kv, "type": "b", "zone": None} for kv in (110.0, 20.0)],
    "ext_grid": [ON | {"bus": 0, "vm_pu": 1.0, "va_degree": 0.0, "min_p_kw": -30e3, "max_p_kw": 0.0}],
    "trafo": [ON | TRAFO],
    "load": [POWER | {"p_kw": 9000.0}],
    "sgen": [POWER | {"p_kw": -1500.0}],
    "piecewise_linear_cost": [{"type": "p", "element": 0, "element_type": "ext_grid", "p": "0", "f": "0"}],
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["1.2", "1.5", "no version", "xlsx"])
def test_pandapower_1(tmp_path, layout):
    values = {"name": "old", "version": 1.2 if layout == "1.2" else 1.5, "f_hz": 50.0, "sn_kva": 2000.0}
    frames = {name: pd.DataFrame(rows) for name, rows in KILOWATTS.items()}
    if layout in ("1.5", "xlsx"):
        frames["parameters"], values = pd.DataFrame({"parameter": values}), {}
    elif layout == "no version":
        del values["version"]
    path = tmp_path / ("old.xlsx" if layout == "xlsx" else "old.json")
    if layout == "xlsx":
        with pd.ExcelWriter(path) as writer:
            for name, frame in frames.items():
                frame.to_excel(writer, sheet_name=name)
    else:
        path.write_text(json.dumps({name: json.loads(f.to_json()) for name, f in frames.items()} | values))
    net = read_net(path)
    found = net.load.p_mw[0], net.sgen.p_mw[0], net.ext_grid.max_p_mw[0], net.trafo.sn_mva[0], net.sn_mva
    assert (*found, net.trafo.vk_percent[0]) == pytest.approx((9, 1.5, 30, 40, 2, 12))
    assert net.gen.columns.is_unique and "p_mw" in net.gen


@pytest.fixture
def net():
    net = pp.create_empty_network()
    pp.create_buses(net, 2, [110, 20])
    pp.create_transformer(net, 0, 1, "40 MVA 110/20 kV", tap_pos=1)
    return net


@pytest.mark.slow
@pytest.mark.parametrize("save", [pp.to_json, pp.to_excel])
@pytest.mark.parametrize(("kind", "expected"), [(Characteristic, 12), (SplineCharacteristic, 11)])
def test_tap_dependent_impedance(net, tmp_path, save, kind, expected):
    """The points lie on 10 + tap²."""
    curve = kind(net, [-2, 0, 2], [14, 10, 14])
    net.trafo = net.trafo.assign(tap_dependent_impedance=True, vk_percent_characteristic=curve.index)
    path = tmp_path / ("grid.json" if save is pp.to_json else "grid.xlsx")
    save(net, str(path))
    with pytest.warns(StudyWarning, match="characteristic"):
        found = read_net(path)
    assert found.trafo.vk_percent[0] == pytest.approx(expected)
    assert not found.trafo.tap_dependent_impedance[0]


def test_an_empty_flag_stays_false(net, tmp_path):
    pp.create_sgens(net, [1, 1], 1.0)
    net.sgen["controllable"] = [1.0, float("nan")]
    net.version = net.format_version = "2.14.0"
    pp.to_json(net, str(tmp_path / "grid.json"))
    assert read_net(tmp_path / "grid.json").sgen.controllable.astype(bool).tolist() == [True, False]


def test_a_newer_pandapower(net, tmp_path, monkeypatch):
    monkeypatch.setattr(pp, "__version__", "3.1.2")
    monkeypatch.setattr(pp, "__format_version__", "3.1.0")
    net.version, net.format_version = "3.5.0", "3.3.0"
    pp.to_json(net, str(tmp_path / "known.json"))
    with pytest.warns(StudyWarning, match=r"pandapower 3\.5\.0, which is newer than the installed 3\.1\.2"):
        assert read_net(tmp_path / "known.json").trafo.sn_mva[0] == 40
    net.version = net.format_version = "9.0.0"
    pp.to_json(net, str(tmp_path / "unknown.json"))
    with pytest.raises(InputError, match=r"9\.0\.0.*--upgrade pandapower"):
        read_net(tmp_path / "unknown.json")


def test_an_ideal_phase_shifter_of_pandapower_2(net, tmp_path):
    """A step of 1.5 % is a chord of the unit circle, and turns the angle by 2 asin(0.0075)."""
    pp.create_ext_grid(net, 0)
    net.trafo = net.trafo.drop(columns="tap_changer_type")
    net.trafo = net.trafo.assign(tap_phase_shifter=True, shift_degree=0.0, pfe_kw=0.0)
    net.version = net.format_version = "2.14.0"
    pp.to_json(net, str(tmp_path / "grid.json"))
    found = read_net(tmp_path / "grid.json")
    pp.rundcpp(found, numba=False)
    assert found.res_bus.va_degree[1] == pytest.approx(-math.degrees(2 * math.asin(0.0075)))
