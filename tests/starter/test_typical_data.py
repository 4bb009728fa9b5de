from collections import Counter

import pandapower as pp
import pytest

from mso_pandapower.io.nets.reader import load_case
from mso_pandapower.starter.typical_data import typical_components


def by_element(net):
    rows = {(row["element"], row["index"]): row for row in typical_components(net)}
    for row in rows.values():
        assert ("failures_per_year" in row) != ("failures_per_km_year" in row)
        assert row["repair_hours"] > 0 and row["source"]
    return rows


def test_the_rts_gets_its_own_data():
    net = load_case("case24_ieee_rts")
    rows = by_element(net)
    assert Counter(row["group"] for row in rows.values()) == {"network": 38, "generation": 32}
    assert not any("borrowed" in row["source"] for row in rows.values())
    assert rows["ext_grid", 0]["failures_per_year"] == pytest.approx(8760 / 950, abs=1e-3)
    assert (rows["trafo", 0]["failures_per_year"], rows["trafo", 0]["repair_hours"]) == (0.02, 768)
    # The 33 lines of the RTS have 12.82 outages a year in all.
    assert sum(rows["line", at]["failures_per_year"] for at in range(33)) == pytest.approx(12.82, abs=0.02)

    net.bus["vn_kv"] = 0.0
    rows = by_element(net)
    assert rows["line", 0]["failures_per_year"] == 0.378
    assert "unknown voltage" in rows["line", 0]["source"]
    assert rows["ext_grid", 0]["group"] == "generation"


def test_a_feeder_without_lengths():
    rows = by_element(load_case("case33bw"))
    assert len(rows) == 33  # the five ties are out of service
    assert rows["line", 0]["failures_per_year"] == 0.065
    infeed = rows["ext_grid", 0]
    assert (infeed["group"], infeed["failures_per_year"], infeed["repair_hours"]) == ("network", 0.015, 10)
    assert "borrowed" in infeed["source"]


def test_each_kind_of_element():
    net = pp.create_empty_network()
    pp.create_buses(net, 6, [110, 110, 20, 20, 10, 0.4])
    pp.create_ext_grid(net, 0, max_p_mw=100)
    pp.create_line(net, 0, 1, 30, "149-AL1/24-ST1A 110.0")
    pp.create_line(net, 2, 3, 2, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_line_from_parameters(net, 2, 3, 2, 0.1, 0.1, 250, 0.3)
    pp.create_line_from_parameters(net, 2, 3, 2, 0.1, 0.4, 10, 0.3)
    pp.create_transformer(net, 3, 5, "0.4 MVA 20/0.4 kV")
    pp.create_transformer3w(net, 1, 2, 4, "63/25/38 MVA 110/20/10 kV")
    pp.create_impedance(net, 1, 2, 0, 0.1, 40)
    pp.create_dcline(net, 0, 1, 10, 0, 0, 1, 1)
    pp.create_gen(net, 1, 0, max_p_mw=90)
    pp.create_sgens(net, [3, 3, 3], [0.5, 0, 1], scaling=[1, 1, 0])
    rows = by_element(net)
    found = {
        key: (row.get("failures_per_year"), row.get("failures_per_km_year"), row["repair_hours"])
        for key, row in rows.items()
    }
    assert found == {
        ("line", 0): (None, 0.0078, 12.1),
        ("line", 1): (None, 0.04, 30),
        ("line", 2): (None, 0.04, 30),
        ("line", 3): (None, 0.065, 5),
        ("trafo", 0): (0.015, None, 200),
        ("trafo3w", 0): (0.02, None, 768),
        ("impedance", 0): (0.02, None, 768),
        ("dcline", 0): (0.22, None, 10),
        ("gen", 0): (7.3, None, 50),
        ("sgen", 0): (2, None, 45),
        ("ext_grid", 0): (0.015, None, 10),
    }
    assert rows["trafo3w", 0]["source"].endswith("borrowed for 110 kV and three windings")
