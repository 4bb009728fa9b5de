"""What becomes of a study when pandapower's toolbox or its files handle the net."""

import copy
import datetime as dt
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest
from excel_nets import to_excel
from pandapower import toolbox
from systems import lines_net

import mso_pandapower as mso
from mso_pandapower.common.errors import collecting_warnings
from mso_pandapower.io.mso_tables.reader import study_from_net
from mso_pandapower.io.nets.reader import read_net
from mso_pandapower.io.studies.plain_data import study_to_data

TIMES = {"failures_per_year": 1, "repair": 4, "pm_interval": 5000, "pm_duration": 2}
RELEASED = Path(__file__).parents[1] / "data" / "format1" / "net_with_study.json"


def feeder(names="abc", **keys):
    net = lines_net([(0, 1), (1, 2), (2, 3)], {1: 1, 3: 2})
    net.line["name"] = list(names)
    mso.create_components(net, "line", net.line.index, **(TIMES | keys))
    return net


def merged(*nets):
    return toolbox.merge_nets(*nets, validate=False, net2_reindex_log_level=None)


def read(net):
    with collecting_warnings() as notes:
        return study_from_net(net), " ".join(notes)


def lines(study, target=None):
    chosen = study.targeted(target) if target else range(len(study.components))
    return "".join(study.network.line.name[study.components[c].index] for c in chosen)


def test_a_rule_made_before_its_component_stays_with_the_element():
    net = lines_net([(0, 1), (1, 2)], {2: 1})
    net.line["name"] = ["a", "b"]
    mso.create_strategy(net, "s", rules=[{"components": "line 0", "pm": False}])
    toolbox.reindex_elements(net, "line", [1, 0])
    mso.create_components(net, "line", [0, 1], **TIMES)
    study, notes = read(net)
    assert (lines(study, study.strategies[0].rules[0]), notes) == ("a", "")
    assert [(each.name, each.index) for each in study.components] == [("line 0", 0), ("line 1", 1)]


def test_a_given_name_takes_a_rule_that_waited_for_it():
    net = lines_net([(0, 1), (1, 2)], {2: 1})
    mso.create_strategy(net, "s", rules=[{"components": "line 1", "pm": False}])
    mso.create_components(net, "line", [0, 1], name=["line 1", "line 2"], **TIMES)
    study, _ = read(net)
    assert study.targeted(study.strategies[0].rules[0]) == [0]


def test_a_rule_that_loses_its_last_target_does_not_turn_on_all():
    net = feeder(kind=["cable", "wire", "wire"])
    rules = [{"components": "line 0", "pm": False}, {"kinds": "cable", "cm": False}]
    mso.create_strategy(net, "s", rules=[*rules, {"components": ["line 0", "line 2"], "preempt": True}])
    mso.set_search(net, pm=[{"components": "line 0"}, {"components": "line 1"}])
    toolbox.drop_lines(net, [0])
    pp.create_line_from_parameters(net, 0, 1, 1, 0.1, 0.3, 0, 1, name="n", index=0)
    mso.create_component(net, "line", 0, **TIMES)
    study, notes = read(net)
    assert [lines(study, each) for each in (*study.strategies[0].rules, *study.search.pm)] == ["c", "b"]
    assert "mso_strategy, row 0, rules" in notes and "'line 0', 'cable'" in notes and "mso_search" in notes


def test_two_studies_merge_into_one():
    nets = (
        feeder(name=["x", None, None], group="crew"),
        feeder("def", name=["x", None, None], repair="Exp(9)"),
    )
    for net, teams, profile in zip(nets, (1, 3), ([1, 0.5], [1, 0.2, 0.3]), strict=True):
        mso.create_group(net, "crew", teams)
        mso.create_strategy(net, "s", rules=[{"components": ["x", "line 2"], "pm_interval_factor": teams}])
        mso.set_profile(net, profile)
        mso.set_options(net, hours=100 * teams, currency="€" if teams == 3 else None)
    net = merged(*nets)
    study, notes = read(net)
    assert [each.repair.mean for each in study.components] == [4, 4, 4, 9, 9, 9] and lines(study) == "abcdef"
    assert [lines(study, rule) for rule in study.strategies[0].rules] == ["ac", "df"]
    assert (study.options.hours, study.options.currency, list(study.profile.scale)) == (100, "€", [1, 0.5])
    for words in ("'x (2)' on line 3", "'crew', which differs in teams", "row 1: hours", "same profile"):
        assert words in notes
    mso.set_options(net, hours=7)
    mso.set_profile(net, [1, 0.7, 0.8, 0.9])
    study, notes = read(net)
    assert (study.options.hours, study.options.currency, len(study.profile.scale)) == (7, "€", 4)
    assert "hours" not in notes and "same profile" not in notes


def test_a_net_merged_with_its_copy_has_the_study_twice():
    net = feeder()
    mso.create_strategy(net, "s", rules=[{"components": "line 1", "pm": False}])
    study, notes = read(merged(net, net))
    assert (lines(study), lines(study, study.strategies[0].rules[0])) == ("abcabc", "bb")
    assert len({each.index for each in study.components}) == 6 and "Left out" not in notes


def test_a_net_that_was_split_and_joined_has_the_study_once():
    net = feeder()
    halves = [toolbox.select_subnet(net, buses, keep_everything_else=True) for buses in ([0, 1], [1, 2, 3])]
    study, notes = read(merged(*halves))
    assert lines(study) == "abc" and "Left out" not in notes


def test_a_subnet_without_its_study_says_so():
    net = toolbox.select_subnet(feeder(), [0, 1, 2])
    mso.create_component(net, "line", 0, **TIMES)
    study, notes = read(net)
    assert lines(study) == "a" and "did not come with them: line 1." in notes
    study, notes = read(merged(feeder("def"), toolbox.select_subnet(feeder(), [0, 1])))
    assert lines(study) == "def" and "did not come with them: line 3." in notes


def test_a_copied_row_takes_nothing_from_its_original():
    net = feeder()
    net.line.loc[9] = net.line.loc[0]
    study, notes = read(net)
    assert lines(study) == "bc" and "row 0, on line 0, 9" in notes
    with pytest.raises(mso.InputError, match="not its alone"):
        mso.create_component(net, "line", 9, **TIMES)
    net.line.loc[9, "mso_id"] = None
    assert [each.index for each in study_from_net(net).components] == [0, 1, 2]


def test_circuits_and_their_rules_follow_their_line():
    net = lines_net([(0, 1), (1, 2)], {2: 1})
    net.line["name"], net.line["parallel"] = ["a", "b"], [3, 1]
    mso.create_strategy(net, "s", rules=[{"components": "line 0 circuit 2", "pm": False}])
    mso.create_components(net, "line", [0, 0, 1], circuit=[1, 2, None], **TIMES)
    mso.create_component(net, "line", 0, circuit=3, **TIMES)
    with pytest.raises(mso.InputError, match="no circuit 4"):
        mso.create_component(net, "line", 0, circuit=4, **TIMES)
    toolbox.reindex_elements(net, "line", [1, 0])
    net = pp.from_json_string(pp.to_json(net))
    study, _ = read(net)
    assert (lines(study), [each.circuit for each in study.components]) == ("aaba", [1, 2, None, 3])
    assert study.targeted(study.strategies[0].rules[0]) == [1]
    net.line.loc[1, "parallel"] = 2
    study, notes = read(net)
    assert (
        lines(study) == "aab" and "so many parallel circuits" in notes and "net.mso_component, row 3" in notes
    )


def test_a_component_that_now_holds_other_plants_gets_a_note():
    net = feeder()
    mso.create_components(net, "gen", pp.create_gens(net, [2, 2, 3], 1.0), name=list("xyz"), **TIMES)
    toolbox.merge_same_bus_generation_plants(net)
    study, notes = read(net)
    assert [(each.name, each.index) for each in study.components[3:]] == [("x", 0), ("z", 2)]
    assert "merged into the elements of x, and" in notes and "no longer in the net: 'y'" in notes


def test_a_tie_that_was_closed_is_left_out():
    net = feeder()
    mso.create_tie(net, pp.create_switch(net, 1, 1, "l", closed=False), switching_time=1)
    net.switch["closed"] = True
    study, notes = read(net)
    assert not study.ties and "switches are now closed" in notes


def test_a_total_load_that_falls_on_other_loads_gets_a_note():
    net = feeder()
    mso.set_profile(net, load_mw=[3, 2])
    assert read(net)[1] == ""
    assert "total of 2 load(s)" in read(toolbox.select_subnet(net, [0, 1], keep_everything_else=True))[1]


def test_dates_survive_a_merge_and_files(tmp_path):
    net = feeder()
    mso.set_profile(net, pd.Series([0.6, 0.4, 0.2], pd.date_range("2024-07-01", periods=3, freq="2h")))
    mso.set_options(net, start_date=dt.date(2024, 7, 1))
    to_excel(net, tmp_path / "net.xlsx")
    for other in (
        merged(feeder(), net),
        pp.from_json_string(pp.to_json(net)),
        read_net(tmp_path / "net.xlsx"),
    ):
        study, _ = read(other)
        assert (list(study.profile.scale), study.profile.step_hours) == ([0.6, 0.4, 0.2], 2)
        assert study.profile.dates.start == dt.datetime.fromisoformat(study.options.start_date)
        assert study.profile.dates.start == dt.datetime(2024, 7, 1)


def test_nets_of_the_first_release_merge_without_mixing_up_their_ids():
    first, second = pp.from_json(str(RELEASED)), pp.from_json(str(RELEASED))
    second.mso_component["mso_id"] = ["id2", "id1", "id3"]
    net = merged(first, second)
    mso.set_profile(net, [1])
    net.mso_strategy = net.mso_strategy.drop(columns="teams", errors="ignore")
    study, notes = read(net)
    assert [each.element for each in study.components] == ["ext_grid"] * 2 and "different things" in notes
    mso.set_options(first), mso.set_options(second)
    study, _ = read(merged(first, second))
    assert [each.index for each in study.components if each.element == "line"] == [0, 1, 5, 4]


@pytest.mark.slow
def test_large_times_and_long_cells_survive_files(tmp_path):
    observed = [n + 1 / 7 for n in range(4000)]
    net = feeder(source="mailto:someone")
    mso.create_component(net, "bus", 1, failures_per_year=1, repair=observed)
    mso.create_store(net, "shelf", lead_time=1e9)
    mso.create_group(net, "crew", travel_time=4e7)
    mso.create_tie(net, pp.create_switch(net, 1, 1, "l", closed=False), switching_time=1e12)
    pp.to_json(net, str(tmp_path / "net.json"))
    to_excel(net, tmp_path / "net.xlsx")
    copies = [pp.from_json(str(tmp_path / "net.json")), pp.from_excel(str(tmp_path / "net.xlsx"))]
    for other in (*copies, read_net(tmp_path / "net.json"), read_net(tmp_path / "net.xlsx")):
        study = study_from_net(other)
        times = study.stores[0].lead_time, study.groups[0].travel_time, study.ties[0].switching_time
        assert [time.mean for time in times] == [1e9, 4e7, 1e12]
        assert study.components[3].repair.table[0].tolist() == observed
        assert study_to_data(study)["components"] == study_to_data(study_from_net(net))["components"]


@pytest.mark.slow
@pytest.mark.parametrize("hours", [1e9, 1e10])
def test_a_large_time_stored_as_a_number_is_read_back_from_its_date(hours):
    net = feeder()
    mso.create_store(net, "shelf", lead_time=1)
    net.mso_store["lead_time"] = hours
    assert study_from_net(pp.from_json_string(pp.to_json(net))).stores[0].lead_time.mean == hours
    typed = copy.deepcopy(net)
    typed.mso_store["lead_time"] = pd.Timestamp("2024-05-01")
    with pytest.raises(mso.InputError, match="is not a time"):
        study_from_net(typed)
