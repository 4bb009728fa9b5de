from collections import Counter
from functools import cache

import pandapower as pp
import pytest

from mso_pandapower import networks
from mso_pandapower.common.errors import InputError
from mso_pandapower.io.bundled.assembly import read_data_file
from mso_pandapower.io.bundled.rbts_bus2 import rbts_bus2_study
from mso_pandapower.io.studies.elements import bare_copy

study = cache(rbts_bus2_study)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "disconnectors", "fuses", "ties", "transformer_hours"),
    [
        ("A", 10, 22, 2, 200),
        ("B", 0, 0, 0, 200),
        ("C", 0, 22, 0, 200),
        ("D", 10, 0, 2, 200),
        ("E", 10, 22, 2, 10),
        ("f", 10, 0, 0, 200),
    ],
)
def test_what_each_case_fits(case, disconnectors, fuses, ties, transformer_hours):
    switch = study(case).network.switch
    assert Counter(switch.type[switch.closed]) == Counter(CB=4, DS=disconnectors, fuse=fuses)
    assert len(study(case).ties) == (~switch.closed).sum() == ties
    repairs = Counter((each.element, each.repair.mean) for each in study(case).components)
    assert repairs == {("line", 5): 36, ("trafo", transformer_hours): 20}


def test_customers_and_what_they_lose():
    bus2 = study("E")
    load = bus2.network.load
    assert (load.customers.sum(), load.p_mw.sum()) == (1908, pytest.approx(12.291))
    sectors = {sector.name: sector for sector in bus2.sectors}
    assert set(load.sector) == set(sectors)
    assert list(load.name[load.sector == "industrial"]) == ["LP8", "LP9"]
    assert [sectors["commercial"].cost_at(minutes / 60) for minutes in (1, 240)] == [0.381, 31.317]
    assert not bus2.groups and bus2.options.hours == 8760


@pytest.mark.slow
def test_no_rating_binds_when_one_feeder_carries_two_at_peak_load():
    for heads in (["CB S1", "CB S16"], ["CB S12", "CB S26"]):
        net = bare_copy(study("E").network)
        net.load["p_mw"] = [float(row["peak_mw"]) for row in read_data_file("rbts_bus2/loads.csv")]
        net.switch["closed"] = ~net.switch.name.isin(heads)
        pp.runpp(net, numba=False)
        assert net.res_load.p_mw.sum() == pytest.approx(20, abs=0.01)
        assert max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max()) < 100
        assert net.res_bus.vm_pu.min() > 0.9


def test_an_unknown_case():
    with pytest.raises(InputError, match=r"case: .* 'G'\. Use one of: A, B"):
        networks.rbts_bus2("G")
