"""A storage unit's ratings, and what `create_storage_unit` refuses."""

import numpy as np
import pytest
from series_nets import feeder

import mso_pandapower as mso
from mso_pandapower.adapter.notes import notes_on
from mso_pandapower.adapter.storage import ratings_of
from mso_pandapower.io.mso_tables.reader import study_from_net
from mso_pandapower.model.storage import StorageUnit


def net_with(**cells):
    net = feeder(profiles=False, components=False)
    net["storage"] = net.storage.assign(**cells)
    return net


@pytest.mark.parametrize(
    ("cells", "keys", "expected"),
    [
        ({}, {}, (3, 2, 1.5, 1)),
        ({"max_p_mw": 0, "efficiency_percent": 0.95}, {}, (3, 2, 2, 0.95)),
        ({"min_p_mw": np.nan, "sn_mva": 7, "efficiency_percent": 90}, {}, (3, 7, 1.5, 0.9)),
        ({"min_p_mw": -np.inf, "min_e_mwh": None}, {}, (4, 1.5, 1.5, 1)),
        (
            {"efficiency_percent": 500},
            {"discharge_mw": 9, "charge_mw": 0, "charge_efficiency": 1},
            (3, 9, 0, 1),
        ),
    ],
)
def test_ratings_default_to_the_row(cells, keys, expected):
    assert ratings_of(net_with(**cells), StorageUnit(index=1, **keys)) == expected


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        ({}, {"charge_efficiency": 85}, "charge_efficiency: 85 is out of range. Make it 1 or less"),
        ({}, {"discharge_efficiency": 0}, "discharge_efficiency: 0 is out of range"),
        ({}, {"index": 5}, "there is no storage 5"),
        ({"max_e_mwh": 1}, {}, "row 1, max_e_mwh: it can hold no energy"),
        ({"min_p_mw": 2}, {}, "row 1, min_p_mw: gives it no power to discharge"),
        ({"min_p_mw": None, "max_p_mw": None}, {}, "give discharge_mw"),
        ({"efficiency_percent": 120}, {}, "efficiency_percent: 120 is out of range"),
        ({"max_p_mw": "1 MW"}, {}, "max_p_mw: '1 MW' is not a number"),
    ],
)
def test_a_bad_unit_is_refused_and_changes_nothing(cells, keys, message):
    net = net_with(**cells)
    with pytest.raises(mso.InputError, match=message):
        mso.create_storage_unit(net, **{"index": 1} | keys)
    assert "mso_format" not in net and "mso_id" not in net.storage


def test_a_row_is_a_unit_once_and_may_fail():
    net = net_with(name=["east", "west"])
    mso.create_component(net, "storage", 1, failures_per_year=1, repair_hours=5)
    assert mso.create_storage_unit(net, element_name="West") == 0
    with pytest.raises(mso.InputError, match="storage 1 is already a unit"):
        mso.create_storage_unit(net, 1)
    assert study_from_net(net).storage_units[0].given() == {"index": 1}
    (note,) = notes_on(net, storage_rows=[1])
    assert "Left out of the load flow: storage (1)." in note and "create_storage_unit" in note
    mso.create_storage_unit(net, 0)
    net.storage.loc[0, "in_service"] = False
    with pytest.warns(mso.StudyWarning, match="out of service, and do nothing: storage 0"):
        study_from_net(net)
