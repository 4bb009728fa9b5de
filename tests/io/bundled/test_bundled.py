import subprocess
import sys
from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import pandapower as pp
import pytest
from pypower.case24_ieee_rts import case24_ieee_rts

from mso_pandapower import networks
from mso_pandapower.common.errors import InputError
from mso_pandapower.io.bundled import catalogue
from mso_pandapower.io.mso_tables.reader import study_from_net
from mso_pandapower.io.studies.plain_data import study_to_data
from mso_pandapower.model.checks import caveats_in
from mso_pandapower.model.plans import make_plan

study = cache(catalogue.bundled_study)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "load_mw"), [("hydro", 50), ("rts24", 2850), ("rts79", 2850), ("rbts_bus2", 12.291)]
)
def test_a_net_carries_its_study_and_has_a_power_flow(name, load_mw):
    net = getattr(networks, name)()
    pp.runpp(net, numba=False)
    assert net.res_load.p_mw.sum() == pytest.approx(load_mw)
    assert net.res_bus.vm_pu.between(0.9, 1.1).all()
    assert study_to_data(study_from_net(net)) == study_to_data(study(name))
    assert not list(caveats_in(study(name)))


def test_both_hydro_plants_have_the_same_data():
    net, graph = study_to_data(study("hydro")), study_to_data(networks.hydro_graph())
    for component in net["components"] + graph["components"]:
        del component["element"], component["index"]
    assert all(net[key] == graph[key] for key in ("components", "groups", "strategies", "search"))
    nodes = graph["graph"]["nodes"]
    assert [node["name"] for node in nodes] == [each["name"] for each in net["components"]] + ["dam", "load"]
    assert [node["capacity"] for node in nodes] == [25] * 8 + [50, 50, 25, 25, 50, 50]


def test_hydro_pm_prices_are_65_percent_of_cm_as_in_table_3():
    for each in study("hydro").components:
        assert each.pm_spare_cost == pytest.approx(0.65 * each.cm_spare_cost)
        assert each.pm_cost_per_hour == pytest.approx(0.65 * each.cm_cost_per_hour, abs=0.006)
    assert [str(make_plan(study("hydro"), name).teams[0]) for name in ("1-4", "none")] == ["12", "0"]


def test_rts24_has_the_papers_stations():
    rts = study("rts24")
    gens = rts.network.gen.loc[[each.index for each in rts.components[:10]]]
    assert list(gens.bus + 1) == [1, 2, 7, 13, 15, 16, 18, 21, 22, 23]
    assert list(gens.max_p_mw) == [192, 192, 300, 591, 215, 155, 400, 400, 300, 660]
    assert [len(each.failure_modes) for each in rts.components[:10]] == [2] * 8 + [1, 2]
    # The paper's own example of the 1:4 split.
    total, partial = rts.components[3].failure_modes
    assert [str(time) for time in (total.diagnosis, total.repair, partial.repair)] == [
        "Exp(20)",
        "Exp(80)",
        "Exp(40)",
    ]
    assert (total.cm_spare_probability, partial.cm_spare_probability) == (1, 0.5)


def test_rts24_has_the_papers_groups_and_50_team_combinations():
    rts = study("rts24")
    assert [len(members) for members in rts.members] == [17, 17, 10]
    sizes = [
        range(g.min_teams, (g.max_teams or len(m)) + 1) for g, m in zip(rts.groups, rts.members, strict=True)
    ]
    assert rts.search.same_size == (tuple(group.name for group in rts.groups[:2]),)
    assert sum(a == b and a + b + c <= rts.search.max_total_teams for a, b, c in product(*sizes)) == 50


@pytest.mark.parametrize("name", ["rts24", "rts79"])
def test_branches_are_named_and_rated_as_in_pypower(name):
    published, ours = Counter(), Counter()
    for start, end, rating in case24_ieee_rts()["branch"][:, [0, 1, 5]].astype(int):
        published[f"{start}-{end}"] += rating
    net = study(name).network
    for each in study(name).components:
        if each.element in ("line", "trafo"):
            row = net[each.element].loc[each.index]
            buses = sorted(row.filter(like="_bus") + 1)
            pair = f"{buses[0]}-{buses[1]}"
            assert each.name.split()[1].rstrip("ab") == pair
            mva = (
                row.sn_mva if each.element == "trafo" else 3**0.5 * row.max_i_ka * net.bus.vn_kv[row.from_bus]
            )
            ours[pair] += round(mva * row.parallel)
    assert ours == published


def test_rts79_gives_the_published_indices_by_convolution():
    rts = study("rts79")
    available = np.ones(1)
    for unit in rts.components[:32]:
        mode, size = unit.failure_modes[0], int(rts.network[unit.element].max_p_mw[unit.index])
        out = mode.repair.mean / (mode.repair.mean + mode.failure.mean)
        available = np.convolve(available, np.r_[out, np.zeros(size - 1), 1 - out])
    load = np.round(rts.profile.scale * rts.network.load.p_mw.sum(), 6)
    below = np.ceil(load).astype(int) - 1
    lolp = np.cumsum(available)[below]
    shortfall = load * lolp - np.cumsum(available * np.arange(len(available)))[below]
    assert (len(available) - 1, len(load), len(rts.components)) == (3405, 8736, 70)
    assert load.sum() == pytest.approx(15_297_074.7, abs=0.05)
    assert lolp.sum() == pytest.approx(9.39418, abs=1e-5)
    assert shortfall.sum() == pytest.approx(1176.3, abs=0.05)


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'rts24'"):
        catalogue.bundled_study("rts-24")


def test_the_graph_loads_without_pandapower():
    code = (
        "import sys; from mso_pandapower import load_study; load_study('hydro-graph'); "
        "sys.exit('pandapower' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
