"""pandapower's fuses and relays make their switches breakers, by every way that a net comes in."""

import pandapower as pp
import pandas as pd
import pytest
from excel_nets import to_excel
from pandapower.protection.basic_protection_device import ProtectionDevice
from pandapower.protection.protection_devices.fuse import Fuse
from pandapower.protection.protection_devices.ocrelay import OCRelay
from systems import lines_net

import mso_pandapower as mso
from mso_pandapower.io.mso_tables.reader import study_from_net
from mso_pandapower.io.nets.devices import mark_devices
from mso_pandapower.io.studies.plain_data import study_from_data, study_to_data

TYPES = ["CB", "fuse", "LBS", "CB 630"]


@pytest.fixture(scope="module")
def net():
    net = lines_net([(0, 1), (1, 2)], {2: 1})
    pp.create_switches(net, [0, 1, 1, 2], [0, 0, 1, 1], "l", type=["LBS", None, "LBS", "CB 630"])
    with pytest.MonkeyPatch.context() as patch:
        # Its settings take seconds of short-circuit calculations.
        patch.setattr(OCRelay, "create_protection_function", lambda *_, **__: None)
        OCRelay(net, 0, "DTOC", [0.07, 0.5, 0.3])
    Fuse(net, net.switch.index[1], "HV 25A")
    Fuse(net, 2, in_service=False)
    Fuse(net, 3)
    ProtectionDevice(net)
    mso.create_components(net, "line", [0, 1], failures_per_year=1, repair=4)
    mso.set_protection(net)
    return net


def test_the_study_marks_its_own_net_and_is_stored_so(net):
    study = study_from_net(net)
    assert study.network.switch.type.tolist() == TYPES
    assert study_from_data(study_to_data(study)).network.switch.type.tolist() == TYPES
    assert net.switch.type[0] == "LBS"


@pytest.mark.parametrize("name", ["net.json", pytest.param("net.xlsx", marks=pytest.mark.slow)])
def test_a_saved_net_is_marked_without_loading_its_objects(net, name, tmp_path):
    (to_excel if name.endswith("xlsx") else pp.to_json)(net, str(tmp_path / name))
    with pytest.warns(mso.StudyWarning, match="still a breaker"):
        study = mso.load_study(tmp_path / name)
    assert study.network.switch.type.tolist() == TYPES
    assert len(study.network.get("protection", ())) == 0


def test_what_names_no_switch_of_the_net_is_passed_over():
    net = {"switch": pd.DataFrame(index=[0, 1])}
    device = '{{"_class": "Fuse", "_object": "{{\\"switch_index\\": {}}}"}}'.format
    mark_devices(net, pd.DataFrame({"object": [None, "text", "[]", *map(device, ["null", 7, 1])]}))
    assert net["switch"].type.tolist() == [None, "fuse"]
