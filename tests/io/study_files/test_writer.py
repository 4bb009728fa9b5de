import pandapower as pp
import pytest

import mso_pandapower as mso
from mso_pandapower.io.mso_tables.reader import study_from_net
from mso_pandapower.io.nets.reader import empty_net
from mso_pandapower.io.studies.plain_data import study_to_data
from mso_pandapower.io.study_files.writer import write_study

FULL = {
    "switching_time": "Exp(2)",
    "breakers": [0],
    "remote": [1],
    "remote_time": 0.1,
    "stuck_probability": {"fuse": 0.1, "CB 2.5": 0.02},
}


@pytest.mark.slow
@pytest.mark.parametrize("protection", [{}, FULL])
def test_protection_weather_sectors_and_ties_are_read_back(protection, tmp_path):
    net = empty_net()
    pp.create_buses(net, 2, 20)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 1, sector="shops")
    pp.create_lines_from_parameters(net, [0] * 4, [1] * 4, 1, 0.1, 0.1, 0, 1)
    net.line["in_service"] = [True, False, False, False]
    pp.create_switches(net, [0, 1], [0, 0], "l", type=["CB 2.5", "fuse"])
    pp.create_switch(net, 0, 1, "b", closed=False)
    mso.create_component(net, "line", 0, failures_per_year=1, repair=5)
    mso.create_tie(net, 2, switching_time=1)
    for line, hours in ((1, 1), (2, 1), (3, 2)):
        mso.create_tie(net, line, element="line", switching_time=hours)
    mso.set_protection(net, **protection)
    mso.create_weather(
        net, "gale", interval="Exp(900)", duration=6, failure_factor=30, seasons="Oct-Mar", kinds=["line"]
    )
    mso.create_sector(net, "shops", cost_per_kw={1e-5: 0.1, 1 / 3: 3, 0.5: 4, 4: 31.3})
    study = study_from_net(net)
    write_study(study, tmp_path, "net.json")
    assert study_to_data(mso.load_study(tmp_path)) == study_to_data(study)
