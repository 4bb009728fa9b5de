import copy
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandapower as pp
import pandas as pd
import pytest
from excel_nets import to_excel
from pandapower.control import ConstControl

from mso_pandapower.common.errors import InputError, StudyWarning
from mso_pandapower.io.nets.reader import case_names, load_case, read_net
from mso_pandapower.io.studies.elements import ElementFinder

TRAP = {"_module": "mso_trap", "_class": "Trap", "_object": "{}"}


@pytest.fixture(scope="module")
def original():
    net = pp.create_empty_network(name="Süd", sn_mva=10)
    pp.create_buses(net, 3, 20, index=[2, 5, 9], name=["001", "NA", "=A"], geodata=[(0, 0), (1, 0), (1, 1)])
    pp.create_ext_grid(net, 2)
    pp.create_lines(net, [2, 5], [5, 9], 1.5, "NA2XS2Y 1x95 RM/25 12/20 kV", in_service=[True, False])
    pp.create_load(net, 5, 0.125)
    # pandapower 3.1 would fill these with "", which a sheet cannot tell from None.
    net.bus["zone"], net.line["name"] = "north", None
    net.line["mso_id"] = ["001", None]
    net["mso_component"] = pd.DataFrame(
        {
            "name": ["007", "NA"],
            "failure": ["Exp(5)", None],
            "repair_time": [1.5, np.nan],
            "pm": [True, False],
        }
    )
    return net


@pytest.fixture
def net(original):
    return copy.deepcopy(original)


@pytest.fixture
def trap(tmp_path, monkeypatch):
    """A module that a file could name. Importing it fails the test."""
    (tmp_path / "mso_trap.py").write_text("class Trap: pass")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    assert "mso_trap" not in sys.modules


def to_json(content, path):
    path.write_text(json.dumps(content))
    return path


def assert_same(found, net):
    for name in ("bus", "line", "load", "ext_grid", "gen", "mso_component"):
        pd.testing.assert_frame_equal(found[name], net[name])
    assert (found.name, found.sn_mva) == (net.name, net.sn_mva)


def test_json(net, tmp_path):
    (tmp_path / "grid.json").write_text(pp.to_json(net), encoding="utf-16")
    assert_same(read_net(tmp_path / "grid.json"), net)


@pytest.mark.slow
def test_a_file_saved_by_an_earlier_pandapower():
    path = Path(pp.__file__).parent / "networks" / "mv_oberrhein.json"
    found, expected = read_net(path), pp.from_json(str(path))
    for name in ("bus", "line", "trafo", "switch", "load", "sgen"):
        pd.testing.assert_frame_equal(found[name], expected[name])


def test_excel(net, tmp_path):
    assert_same(read_net(to_excel(net, tmp_path / "grid.xlsx")), net)


@pytest.mark.parametrize("edit", ["words", "title", "index last", "no index"])
def test_rearranged_sheets(net, tmp_path, edit):
    book = openpyxl.load_workbook(path := to_excel(net, tmp_path / "grid.xlsx"))
    sheet = book["line"]
    if edit == "words":
        sheet.title = "Line "
        for cell in sheet[1][1:]:
            cell.value = cell.value.replace("_", " ").title()
    elif edit == "title":
        sheet.insert_cols(1)
        sheet.insert_rows(1, 2)
        sheet["A1"] = "Lines in 2024"
    elif edit == "index last":
        sheet.move_range("A1:A3", cols=sheet.max_column)
    else:
        sheet.delete_cols(1)
    book.save(path)
    if edit == "no index":
        with pytest.raises(InputError, match="sheet 'line': starts with name"):
            read_net(path)
    else:
        pd.testing.assert_frame_equal(read_net(path).line, net.line)


def test_a_name_with_separate_accents_is_found(net, tmp_path):
    net.bus.loc[5, "name"] = "Su\u0308d"
    assert ElementFinder(read_net(to_excel(net, tmp_path / "grid.xlsx"))).find("bus", None, "Süd", "") == 5


def test_a_base_power_typed_as_text(net, tmp_path):
    net.sn_mva = "2.5"
    assert read_net(to_excel(net, tmp_path / "grid.xlsx")).sn_mva == 2.5


def test_hand_edits_in_excel(net, tmp_path):
    net.line["in_service"] = ["TRUE", "false"]
    assert read_net(to_excel(net, tmp_path / "grid.xlsx")).line.in_service.tolist() == [True, False]
    net.line["in_service"] = [True, None]
    with pytest.raises(InputError, match="sheet 'line', row 3, column in_service"):
        read_net(to_excel(net, tmp_path / "grid.xlsx"))


def test_pandapower_2(net, tmp_path):
    net.version = "2.1.0"
    for name in ("format_version", "bus_dc", "line_dc", "vsc", "svc", "tcsc", "ssc", "motor", "group"):
        del net[name]
    net.bus, net.line = net.bus.drop(columns="geo"), net.line.drop(columns="geo")
    net["bus_geodata"] = pd.DataFrame({"x": [3.0], "y": [4.0], "coords": [None]}, index=[5])
    net["line_geodata"] = pd.DataFrame({"coords": [[[0.0, 0.0], [3.0, 4.0]]]})
    content = json.loads(pp.to_json(net))
    content["_object"] = json.dumps(content["_object"])
    for path in (to_json(content, tmp_path / "old.json"), to_excel(net, tmp_path / "old.xlsx")):
        found = read_net(path)
        assert json.loads(found.bus.geo[5])["coordinates"] == [3, 4]
        assert json.loads(found.line.geo[0])["coordinates"] == [[0, 0], [3, 4]]
        assert (found.load.p_mw.tolist(), found.format_version) == ([0.125], pp.__format_version__)


def test_controllers_are_dropped(net, tmp_path):
    ConstControl(net, "load", "p_mw", 0)
    pp.to_json(net, str(tmp_path / "grid.json"))
    with pytest.warns(StudyWarning, match="controller"):
        found = read_net(tmp_path / "grid.json")
    assert found.controller.empty
    assert_same(found, net)


def test_json_imports_nothing(net, tmp_path, trap):
    net.bus["name"] = [TRAP, json.dumps(TRAP), "c"]
    net["extra"] = TRAP
    net.user_pf_options = {"hook": [{"_module": "mso_trap", "_class": "function", "_object": "Trap"}]}
    pp.to_json(net, str(tmp_path / "grid.json"))
    with pytest.warns(StudyWarning, match="'bus', 'extra', 'user_pf_options'"):
        found = read_net(tmp_path / "grid.json")
    assert found.bus.name.tolist() == [None, json.dumps(TRAP), "c"]


def test_excel_imports_nothing(net, tmp_path, trap):
    net.controller = pd.DataFrame({"object": [TRAP], "in_service": [True]})
    net.bus["geo"] = [TRAP, None, None]
    net.line["recycle"] = json.dumps(TRAP)
    with pytest.warns(StudyWarning, match="controller"):
        found = read_net(to_excel(net, tmp_path / "grid.xlsx"))
    assert found.controller.empty and len(found.line) == 2


def test_a_table_cannot_point_to_another_file(net, tmp_path):
    content = json.loads(pp.to_json(net))
    (tmp_path / "other.json").write_text(content["_object"]["bus"]["_object"])
    content["_object"]["bus"]["_object"] = str(tmp_path / "other.json")
    with pytest.raises(InputError, match="not valid JSON"):
        read_net(to_json(content, tmp_path / "grid.json"))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("grid.p", b"", "pickle.*to_json"),
        ("renamed.json", pickle.dumps({}), "pickle"),
        ("cut.json", b'{\n"bus": ', "line 2: not valid JSON"),
        ("other.json", b"[1]", "not a pandapower net"),
        ("deep.json", b"[" * 100_000, "levels deep"),
        ("nested.json", b'{"bus": ' + b"[" * 99 + b"]" * 99 + b"}", "levels deep"),
        ("odd.json", b'{"bus": 5}', "not a table"),
        ("grid.raw", b"0, 100.0", "not a net file"),
        ("empty.m", b"", "not a MATPOWER case"),
        ("junk.mat", b"junk", "cannot be read"),
        ("new.mat", b"MATLAB 7.3 MAT-file", "-v7"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_net(tmp_path / name)


def test_cases():
    names = set(case_names())
    assert {"case118", "mv_oberrhein", "create_cigre_network_mv", "iceland"} <= names
    assert not {"from_json", "sorted_from_json", "create_empty_network"} & names
    assert len(load_case(" Case9").bus) == 9
    with pytest.raises(InputError, match="Did you mean 'mv_oberrhein'"):
        load_case("mv_oberhein")


def test_random_cases_are_the_same_every_time():
    first, second = (load_case("create_kerber_landnetz_kabel_1") for _ in range(2))
    pd.testing.assert_frame_equal(first.line, second.line)
