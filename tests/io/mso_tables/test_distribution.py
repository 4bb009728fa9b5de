"""Protection, weather, sectors and line ties on a net, through files and the toolbox."""

import copy
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from excel_nets import to_excel
from pandapower import toolbox
from systems import lines_net

import mso_pandapower as mso
from mso_pandapower.common.errors import collecting_warnings
from mso_pandapower.io.mso_tables.reader import study_from_net
from mso_pandapower.io.mso_tables.writer import net_from_study
from mso_pandapower.io.nets.reader import read_net
from mso_pandapower.io.studies.plain_data import study_to_data

GALE = {"interval": "Exp(2000)", "duration": 12, "failure_factor": 150}


@cache
def _feeder():
    """Lines a, b and c in a row, with the switches A, B and C at their heads. Line t is out of service."""
    net = lines_net([(0, 1), (1, 2), (2, 3), (3, 0)], {1: 1, 3: 2})
    net.line["name"] = list("abct")
    net.line.loc[3, "in_service"] = False
    pp.create_switches(net, [0, 1, 2], [0, 1, 2], "l", name=list("ABC"), type=["LBS", "LBS", "fuse"])
    return net


def feeder(**keys):
    net = copy.deepcopy(_feeder())
    mso.create_components(net, "line", [0, 1, 2], failures_per_year=1, repair=4, **keys)
    return net


@cache
def _full():
    net = feeder(fault=[None, False, True], ages_in_shutdown=[False, None, None])
    mso.set_protection(net, "U(1, 2)", [0], [0, 1], 0.1, {"fuse": 0.1})
    mso.create_weather(
        net, "gale", **GALE, stops_work=True, seasons="Oct-Mar", components=["line 1", "line 2"]
    )
    mso.create_weather(net, "1", **GALE, components="line 2")
    mso.create_sector(net, "NA", {1 / 60: 0.4, 4: 31.3})
    mso.create_ties(net, switching_time=1, element="line")
    mso.set_options(net, ac_check=True)
    return net


@pytest.fixture
def full():
    return copy.deepcopy(_full())


def merged(*nets):
    return toolbox.merge_nets(*nets, validate=False, net2_reindex_log_level=None)


def read(net):
    with collecting_warnings() as notes:
        return study_from_net(net), " ".join(notes)


def described(net):
    return study_to_data(study_from_net(net)) | {"net": None}


def placed(study):
    """The names of the breakers, of the remote switches, of the ties, and of each weather's lines."""
    net = study.network
    switches = [net.switch.name[list(rows)] for rows in (study.protection.breakers, study.protection.remote)]
    ties = [net[tie.element].name[tie.index] for tie in study.ties]
    targets = [[study.components[each].index for each in study.targeted(one)] for one in study.weather]
    return ["".join(sorted(names)) for names in (*switches, ties, *(net.line.name[each] for each in targets))]


def test_the_study_holds_what_was_created(full):
    study = study_from_net(full)
    assert placed(study) == ["A", "AB", "t", "bc", "c"]
    assert [(each.fault, each.ages_in_shutdown) for each in study.components] == [
        (None, False),
        (False, True),
        (True, True),
    ]
    assert (study.protection.remote_time.mean, study.protection.stuck_probability) == (0.1, {"fuse": 0.1})
    assert [(each.stops_work, each.seasons) for each in study.weather] == [(True, "Oct-Mar"), (False, None)]
    assert study.sectors[0].cost_per_kw == ((1 / 60, 0.4), (4, 31.3)) and study.options.ac_check
    assert mso.create_ties(full, switching_time=1, element="line") == []


def test_each_call_replaces_the_whole_protection(full):
    for rows in (1, np.array(1), np.array([1, 1]), full.switch.index[1:2], {1}):
        mso.set_protection(full, breakers=rows)
        assert study_from_net(full).protection.given() == {"breakers": [1]}
    mso.set_protection(full)
    assert study_from_net(full).protection.given() == {}


def test_a_study_goes_back_onto_a_net_whose_protection_can_be_switched_off(full):
    net = net_from_study(study_from_net(full))
    assert described(net) == described(full)
    del net["mso_protection"]
    study = study_from_net(net)
    assert study.protection is None
    assert [each.ages_in_shutdown for each in study.components] == [False, None, None]


def through_json(net, folder):
    pp.to_json(net, str(folder / "net.json"))
    return pp.from_json(str(folder / "net.json")), read_net(folder / "net.json")


def through_excel(net, folder):
    return pp.from_excel(str(to_excel(net, folder / "net.xlsx"))), read_net(folder / "net.xlsx")


def through_sqlite(net, folder):
    pp.to_sqlite(net, str(folder / "net.db"))
    return [pp.from_sqlite(str(folder / "net.db"))]


@pytest.mark.slow
@pytest.mark.parametrize("through", [through_json, through_excel, through_sqlite])
def test_they_survive_files(full, through, tmp_path):
    for other in through(full, tmp_path):
        assert described(other) == described(full)


def test_protection_with_only_defaults_survives_a_file(tmp_path):
    net = feeder()
    mso.set_protection(net)
    assert net.mso_protection.to_dict("records") == [{"switching_time": 1, "stuck_probability": 0}]
    pp.to_json(net, str(tmp_path / "net.json"))
    assert mso.load_study(tmp_path / "net.json").protection.given() == {}


def test_they_follow_reindexing(full):
    toolbox.reindex_elements(full, "switch", [7, 0, 1])
    toolbox.reindex_elements(full, "line", [3, 2, 1, 0])
    study, notes = read(full)
    assert (placed(study), notes) == (["A", "AB", "t", "bc", "c"], "")


def test_what_is_lost_is_left_out_and_moves_to_nothing_else(full):
    toolbox.drop_lines(full, [0, 2])
    pp.create_switch(full, 2, 1, "l", name="new", type="fuse", index=0)
    full.line.loc[3, "in_service"] = True
    study, notes = read(full)
    assert placed(study) == ["", "B", "", "b"]
    for words in ("net.mso_switch, row 0", "lines are now in service", "'1' has no target left"):
        assert words in notes


def test_a_subnet_keeps_its_share(full):
    study, notes = read(toolbox.select_subnet(full, [1, 2, 3], keep_everything_else=True))
    assert placed(study) == ["", "B", "", "bc", "c"] and "no longer in the net" in notes


def test_a_net_merged_with_its_copy_has_them_twice(full):
    net = merged(full, full)
    study, notes = read(net)
    assert placed(study) == ["AA", "AABB", "tt", "bbcc", "cc"] and "Left out" not in notes
    mso.set_protection(net, breakers=[4])
    study, notes = read(net)
    assert placed(study) == ["B", "", "tt", "bbcc", "cc"] and "Left out" not in notes


def test_two_studies_merge_and_the_first_decides(full):
    first = feeder()
    first.line["name"], first.switch["name"] = list("xyzu"), list("XYZ")
    mso.set_protection(first, breakers=[1], stuck_probability=0.5)
    mso.create_weather(first, "Gale", **GALE, stops_work=True, seasons="Oct-Mar", components="line 0")
    mso.create_weather(first, "1", **GALE)
    mso.create_sector(first, "NA", {1: 1})
    study, notes = read(merged(first, full))
    assert placed(study) == ["AY", "AB", "t", "bcx", "abcxyz"]
    assert (study.protection.switching_time.mean, study.protection.remote_time.mean) == (1, 0.1)
    assert [each.cost_at(1) for each in study.sectors] == [1]
    assert "row 1: stuck_probability, switching_time" in notes and "differs in cost_per_kw" in notes


def test_edits_by_hand_are_read_and_checked(full):
    full.mso_protection["breakers"] = 2
    assert placed(study_from_net(full))[0] == "AC"
    full.mso_switch.loc[0, "role"] = "braker"
    full.mso_protection["remote_time"] = 3
    full.mso_weather.loc[1, "failure_factor"] = 0.5
    full.mso_weather.loc[0, "components"] = "lien 1"
    with pytest.raises(mso.InputError) as caught:
        study_from_net(full)
    for words in (
        "net.mso_switch, row 0, role: 'braker' is not a choice. Did you mean 'breaker'?",
        "net.mso_protection, row 0: remote_time (3) is longer",
        "net.mso_weather, row 1, failure_factor: 0.5 is out of range",
        "weather 'gale', components: unknown component 'lien 1'. Did you mean 'line 1'?",
    ):
        assert words in str(caught.value)


def test_a_misspelt_type_of_breaker_gets_a_note(full):
    mso.set_protection(full, breakers=0, stuck_probability=pd.Series({"fuze": 0.1, "CB": 0.1, "lbs": 0.1}))
    (note,) = [note for note in mso.check(full).notes if "stuck_probability" in note]
    assert note.endswith("no closed breaker's type begins with 'fuze'. Did you mean 'fuse'?")


def test_a_failed_call_changes_nothing(full):
    full.switch.loc[9] = full.switch.loc[2]
    full.line.loc[9] = full.line.loc[3]
    tables = {
        key: table.copy() for key, table in full.items() if isinstance(table, pd.DataFrame) and len(table)
    }
    calls = {
        "breakers: there is no switch 5. Use": lambda: mso.set_protection(full, breakers=[1, 5]),
        r"remote: .* Give net.switch.index\[mask\].$": lambda: mso.set_protection(
            full, remote=full.switch.closed
        ),
        "breakers: is a table": lambda: mso.set_protection(full, breakers=full.switch),
        "remote_time is missing": lambda: mso.set_protection(full, remote=1),
        r"remote_time \(2\) is longer": lambda: mso.set_protection(full, remote=1, remote_time=2),
        "stuck_probability: 10 is not a prob": lambda: mso.set_protection(full, stuck_probability=10),
        "failure_factor: .* 1 or more": lambda: mso.create_weather(
            full, "w", **GALE | {"failure_factor": 0.5}
        ),
        "already in net.mso_weather": lambda: mso.create_weather(full, "GALE", **GALE),
        "cost_per_kw: the cost falls": lambda: mso.create_sector(full, "s", zip([1, 4], [5, 2], strict=True)),
        "cost_per_kw: 5 is not a damage function": lambda: mso.create_sector(full, "s", 5),
        "line 0 is in service": lambda: mso.create_tie(full, 0, switching_time=1, element="line"),
        "not its alone": lambda: mso.create_tie(full, 9, switching_time=1, element="line"),
        'no open switch.*element="line"': lambda: mso.create_ties(full, switching_time=1),
        "Did you mean 'line'": lambda: mso.create_ties(full, switching_time=1, element="lines"),
    }
    for words, call in calls.items():
        with pytest.raises(mso.InputError, match=words):
            call()
    assert all(full[key].equals(table) for key, table in tables.items())
