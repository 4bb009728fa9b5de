import re

import pandapower as pp
import pandas as pd
import pytest

import mso_pandapower as mso
from mso_pandapower.io.nets.reader import empty_net

pytestmark = pytest.mark.slow
CABLE = "NA2XS2Y 1x95 RM/25 12/20 kV"


def open_ring():
    net = empty_net()
    pp.create_buses(net, 4, [110, 20, 20, 20])
    pp.create_ext_grid(net, 0)
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV")
    for start, end, std_type in ((1, 2, CABLE), (1, 3, "48-AL1/8-ST1A 20.0"), (2, 3, CABLE)):
        pp.create_line(net, start, end, 2, std_type)
    pp.create_switches(net, [2, 3], [2, 2], "l", closed=False)
    pp.create_loads(net, [2, 3, 3], 1)
    pp.create_sgen(net, 3, 0.2)
    return net


def init(net, folder):
    pp.to_json(net, str(folder / "net.json"))
    return mso.init_study(folder / "net.json", folder / "study")


def read_loads(path):
    return pd.read_csv(path.with_name("loads.csv"), dtype=str, keep_default_na=False)


@pytest.mark.filterwarnings("ignore::mso_pandapower.StudyWarning")
def test_a_feeder_runs_unedited_and_gives_indices_once_it_has_customers(tmp_path):
    path = mso.init_study("case33bw", tmp_path)
    study = mso.load_study(path)
    assert study.protection and study.options.hours == study.profile.hours == 8760
    assert [tie.label for tie in study.ties] == [f"line {row}" for row in range(32, 37)]
    assert not any("profile" in note for note in mso.check(study).notes)
    assert mso.simulate(study, samples=5).eens.mean > 0
    loads = read_loads(path)
    assert len(loads) == 32 and set(loads.customers) == set(loads.sector) == {""}
    loads.assign(customers=10).to_csv(tmp_path / "loads.csv", index=False)
    assert mso.load_study(path).network.load.customers.sum() == 320


def test_the_typical_data_and_the_examples_in_the_comments(tmp_path):
    path = init(open_ring(), tmp_path)
    text = re.sub(r"^# (\[\[\w+]]|\w+ = .*)$", r"\1", path.read_text("utf-8"), flags=re.MULTILINE)
    path.write_text(text, "utf-8")
    study = mso.load_study(path)
    assert [tie.label for tie in study.ties] == ["switch 0", "switch 1"]
    assert len(study.sectors) == 2
    assert [study.components[at].name for at in study.targeted(study.weather[0])] == ["line 1"]
    by_name = {each.name: each for each in study.components}
    assert by_name["trafo 0"].repair_hours == 10
    assert [name for name, each in by_name.items() if not each.group] == ["sgen 0", "ext_grid 0"]


def test_a_net_keeps_its_own(tmp_path):
    net = open_ring()
    net.load["customers"] = [120, None, 2.5]
    net.load["sector"] = ["shops", None, None]
    mso.create_sector(net, "shops", cost_per_kw={0.5: 4})
    mso.set_protection(net, switching_time=3)
    mso.create_tie(net, 1, switching_time=2)
    path = init(net, tmp_path)
    study = mso.load_study(path)
    assert study.protection.switching_time.mean == 3 and len(study.sectors) == 1
    assert [(tie.index, tie.switching_time.mean) for tie in study.ties] == [(1, 2)]
    assert study.network.load.customers.fillna(0).tolist() == [120, 0, 2.5]
    loads = read_loads(path)
    assert (list(loads.customers), list(loads.sector)) == (["120", "", ""], ["shops", "", ""])

    loads.assign(customers="").to_csv(path.with_name("loads.csv"), index=False)
    assert pd.isna(mso.load_study(path).network.load.customers[0])
