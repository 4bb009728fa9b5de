import copy
import inspect
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from excel_nets import to_excel
from pandapower import toolbox
from scipy import stats

from mso_pandapower.api import create as mso
from mso_pandapower.common.errors import InputError, StudyWarning
from mso_pandapower.io.mso_tables.reader import study_from_net
from mso_pandapower.io.nets.reader import read_net
from mso_pandapower.io.studies.plain_data import study_to_data
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.protection import Protection
from mso_pandapower.model.resources import Group, Store
from mso_pandapower.model.sectors import Sector
from mso_pandapower.model.strategies import Search, Strategy
from mso_pandapower.model.study import Options
from mso_pandapower.model.weather import Weather

TIMES = {"failure": "Exp(100)", "repair": 4}
AWKWARD = ["001", "NA", "=1+1", "true", "1e3", "[a]", "'quoted", "null", "2024-01-01", "Süd"]


@cache
def _ring():
    net = pp.create_empty_network()
    pp.create_buses(net, 4, 20)
    pp.create_ext_grid(net, 0)
    pp.create_loads(net, [1, 2, 3], [1, 1, 2])
    pp.create_lines(net, [0, 1, 2, 3], [1, 2, 3, 0], [1, 2, 3, 4], "48-AL1/8-ST1A 20.0", name=list("abcd"))
    pp.create_switches(net, [2, 0], [2, 0], "l", closed=[False, True])
    return net


@pytest.fixture
def net():
    net = copy.deepcopy(_ring())
    mso.create_components(net, "line", net.line.index, failures_per_km_year=0.5, repair_hours=8)
    return net


@pytest.fixture
def full(net):
    """With every table filled, and with names that files tend to spoil."""
    for name in AWKWARD:
        mso.create_group(net, name, teams="2+1", travel_time=1.5, callout=name == "NA" or None)
        mso.create_component(net, "bus", 1, name=name, group=name, **TIMES)
    half = {"name": "half", "level": 0.5, "worsens_to": {"total": "Wb(9, 2)"}, **TIMES}
    mso.create_component(
        net,
        "ext_grid",
        0,
        failure=stats.fisk(3, scale=9),
        repair=[4, 8],
        modes=[half],
        group=AWKWARD[:2],
        store="7",
    )
    mso.create_store(net, "7", lead_time=24, stock=2)
    mso.create_strategy(net, "1", pm=False, teams=[1] * len(AWKWARD))
    mso.create_strategy(net, "02", rules=[{"kinds": "bus", "cm": False}])
    mso.create_ties(net, switching_time=2)
    mso.set_profile(net, load_mw=[2, 4, 3], step_hours=0.5)
    mso.set_search(net, strategies="02", same_size=[AWKWARD[:2]], current={"strategy": "1"})
    mso.set_options(net, hours=100, lost_energy_per_mwh=0, currency="€")
    return net


def described(net):
    return study_to_data(study_from_net(net)) | {"net": None}


def placed(net):
    study = study_from_net(net)
    return [(each.name, study.network.line.name[each.index]) for each in study.components]


@pytest.mark.parametrize(
    ("function", "spec"),
    [
        (mso.create_component, Component),
        (mso.create_group, Group),
        (mso.create_store, Store),
        (mso.create_strategy, Strategy),
        (mso.create_tie, Tie),
        (mso.set_search, Search),
        (mso.set_options, Options),
        (mso.set_protection, Protection),
        (mso.create_weather, Weather),
        (mso.create_sector, Sector),
    ],
)
def test_every_key_is_an_argument(function, spec):
    assert set(inspect.signature(function).parameters) - {"net"} == set(spec.model_fields) - {"origin"}


def test_create_components_has_the_arguments_of_create_component():
    one, many = (set(inspect.signature(f).parameters) for f in (mso.create_component, mso.create_components))
    assert one ^ many == {"index", "element_name", "indices"}


def test_the_study_holds_what_was_created(full):
    study = study_from_net(full)
    assert [each.failures_per_year for each in study.components[:4]] == [0.5, 1, 1.5, 2]
    assert [each.name for each in study.components[4:-1]] == [each.name for each in study.groups] == AWKWARD
    assert [tie.index for tie in study.ties] == [0]
    assert (list(study.profile.scale), study.profile.step_hours) == ([0.5, 1, 0.75], 0.5)
    assert (study.options.lost_energy_per_mwh, study.search.strategies) == (0, ("02",))


@pytest.mark.slow
def test_the_study_survives_files_and_copies(full, tmp_path):
    pp.to_json(full, str(tmp_path / "net.json"))
    to_excel(full, tmp_path / "net.xlsx")
    copies = [pp.from_json(str(tmp_path / "net.json")), pp.from_excel(str(tmp_path / "net.xlsx"))]
    copies += [read_net(tmp_path / "net.json"), read_net(tmp_path / "net.xlsx"), copy.deepcopy(full)]
    for other in copies:
        assert described(other) == described(full)
        assert mso.create_component(other, "bus", 2, **TIMES) == 15
        assert described(other)["components"][:-1] == described(full)["components"]


def test_components_follow_reindexing(net):
    mso.create_strategy(net, "s", rules=[{"components": "line 3", "cm": False}])
    toolbox.reindex_elements(net, "line", [13, 12, 11, 10])
    assert placed(net) == [("line 13", "a"), ("line 12", "b"), ("line 11", "c"), ("line 3", "d")]


def test_a_new_element_does_not_inherit_from_a_dropped_one(net):
    toolbox.drop_lines(net, [3])
    assert pp.create_line(net, 3, 0, 9, "48-AL1/8-ST1A 20.0", name="new") == 3
    with pytest.warns(StudyWarning, match="no longer in the net: net.mso_component, row 3"):
        assert [line for _, line in placed(net)] == list("abc")
    mso.create_component(net, "line", element_name="NEW", **TIMES)
    with pytest.warns(StudyWarning):
        assert [str(each.repair) for each in study_from_net(net).components[3:]] == ["4"]


def test_the_study_and_the_net_are_independent(full):
    pp.rundcpp(full, numba=False)
    before = pp.to_json(full)
    study = study_from_net(full)
    study.network.load.loc[0, "p_mw"] = 99
    assert pp.to_json(full) == before


def test_a_value_for_each_element(net):
    rates = pd.Series({3: 30.0, 2: 20.0, 1: 10.0})
    rows = mso.create_components(
        net, "bus", [1, 3], failures_per_year=rates, repair=["Exp(1)", 2], min_load=np.array([np.nan, 5])
    )
    found = [
        (each.failures_per_year, str(each.repair), each.min_load) for each in study_from_net(net).components
    ]
    assert (rows, found[4:]) == ([4, 5], [(10, "Exp(1)", 0), (30, "2", 5)])


def test_setters_keep_what_is_left_out_and_read_a_time_index(net):
    mso.set_options(net, hours=50)
    mso.set_options(net, flow="transport")
    mso.set_profile(net, pd.Series([1, 2, 1], pd.date_range("2024", periods=3, freq="15min")))
    assert described(net)["options"] == {"flow": "transport", "hours": 50}
    assert described(net)["profile"] == {"scale": [1, 2, 1], "step_hours": 0.25}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda net: mso.create_components(net, "bus", [0, 9], **TIMES), "there is no bus 9"),
        (lambda net: mso.create_components(net, "bus", [0, 0], **TIMES), "already named 'bus 0'"),
        (lambda net: mso.create_components(net, "bus", 0, **TIMES), "not a list of rows"),
        (lambda net: mso.create_components(net, "bus", net.bus.index > 1, **TIMES), "index: false is not a"),
        (
            lambda net: mso.create_components(net, "bus", [0, 1], failure=[1, 2, 3], repair=1),
            "3 values for 2",
        ),
        (lambda net: mso.create_components(net, "bus", [0, 1], failure=-1, repair=1), r"^\w+, failure: .*$"),
        (lambda net: mso.create_component(net, "line", 0, **TIMES), "already named 'line 0'"),
        (lambda net: mso.create_component(net, "node", 0, **TIMES), "a pandapower net has no node"),
        (lambda net: mso.create_component(net, "line", 0, element_name="b", **TIMES), "named 'a', not 'b'"),
        (lambda net: mso.create_group(net, "na"), "already in net.mso_group"),
        (lambda net: mso.create_tie(net, 1, switching_time=1), "switch 1 is closed"),
        (lambda net: mso.create_tie(net, 0, switching_time=1), "already a tie"),
        (lambda net: mso.set_profile(net, [1, -1]), "row 2, scale"),
        (lambda net: mso.set_profile(net), "either scale or load_mw"),
        (lambda net: mso.set_options(net, hours=-1), "set_options, hours"),
        (lambda net: mso.create_group(net.line, "g"), "DataFrame is not a pandapower net"),
    ],
)
def test_a_failed_call_changes_nothing(full, call, words):
    def snapshot():
        return {
            key: table.to_csv()
            for key, table in full.items()
            if isinstance(table, pd.DataFrame) and len(table)
        }

    before = snapshot()
    with pytest.raises(InputError, match=words):
        call(full)
    assert snapshot() == before


def test_edits_by_hand_are_read_and_checked(net):
    net.mso_component.loc[1, "repair_hours"] = 3
    net.mso_component["PM interval"], net.mso_component["pm_duration"] = 100, 2
    assert [(c.repair_hours, c.pm_interval.mean) for c in study_from_net(net).components[:2]] == [
        (8, 100),
        (3, 100),
    ]
    net.mso_component["min_laod"] = 1
    net.mso_component.loc[2, "repair_hours"] = -1
    with pytest.raises(InputError, match=r"(?s)mean 'min_load'.*row 2, repair_hours"):
        study_from_net(net)


def test_a_lost_link_or_a_newer_format_is_refused(net):
    net.line = net.line.drop(columns="mso_id")
    with pytest.raises(InputError, match="lost its column mso_id"):
        study_from_net(net)
    net.mso_format["format"] = 3
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        study_from_net(net)


def test_an_element_out_of_service_gives_a_warning(net):
    net.line.loc[1, "in_service"] = False
    with pytest.warns(StudyWarning, match="stay so: line 1"):
        assert len(study_from_net(net).components) == 4
