import pytest

from mso_pandapower.common.errors import InputError
from mso_pandapower.model.components import Component
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.resources import Group, Store
from mso_pandapower.model.strategies import Strategy
from mso_pandapower.model.study import Options

PARTIAL = {"name": "half", "level": 0.5, "failure": 5, "repair": 1}
ENDS = [{"name": "a", "kind": "source"}, {"name": "b", "kind": "demand", "capacity": 1}]
SOUND = {
    Component: {"element": "gen", "index": 0, "failure": 100, "repair": 10},
    Group: {"name": "g"},
    Store: {"name": "s", "lead_time": 5},
    Strategy: {"name": "s"},
    Options: {},
    Graph: {"nodes": ENDS, "edges": [{"from": "a", "to": "b"}]},
}


@pytest.mark.parametrize(
    ("spec", "keys", "words"),
    [
        (Component, {"repiar": 1}, "repiar: unknown key. Did you mean 'repair'"),
        (Component, {"element": "lines"}, "element: 'lines' is not a choice. Did you mean 'line'"),
        (Component, {"repair": -3}, "repair: -3 is negative"),
        (Component, {"cm_spare_probability": 1.2}, "cm_spare_probability: .* Make it 1 or less"),
        (Component, {"cm_restoration": -0.1}, "cm_restoration: .* Make it 0 or more"),
        (Component, {"min_load": True}, "min_load: true is not a number"),
        (Component, {"index": True}, "index: true is not a number"),
        (Component, {"index": 1.5}, "index: 1.5 is not a whole number"),
        (Component, {"pm_spare_cost": float("nan")}, "not a finite number"),
        (Component, {"failure": 0, "repair": 0}, "loop for ever"),
        (Component, {"failure": 0, "repair": 0, "modes": [PARTIAL | {"failure": 0}]}, "loop for ever"),
        (Component, {"pm_interval": 0, "pm_duration": 0}, "loop for ever"),
        (Component, {"pm_interval": 100}, "go together"),
        (Component, {"failures_per_year": 2}, "say the same thing"),
        (Component, {"failure": None, "failures_per_km_year": 2}, "needs a length"),
        (Component, {"store": "s", "spare_delay": 4}, "Keep one"),
        (Component, {"modes": [PARTIAL | {"level": 1}]}, "modes, entry 1, level"),
        (Component, {"modes": [PARTIAL | {"worsens_to": {"totl": 1}}]}, "Did you mean 'total'"),
        (Component, {"modes": [PARTIAL | {"worsens_to": {"half": 1}}]}, "no worse than"),
        (Group, {"teams": -1}, "teams: -1 is not a number of teams"),
        (Group, {"teams": 1.5}, "not a number of teams"),
        (Group, {"working_hours": "Mon 8-8"}, "working_hours: the calendar has no working hour"),
        (Group, {"min_teams": 3, "max_teams": 2}, "below min_teams"),
        (Store, {"lead_time": None}, "lead_time: is missing"),
        (Strategy, {"pm_when": "nominl"}, "Did you mean 'nominal'"),
        (Strategy, {"rules": [{"kinds": "line", "callout": True}]}, "belongs to a group"),
        (Options, {"hours": 0}, "hours: .* more than 0"),
        (Graph, {"edges": [{"from": "a", "to": "c"}]}, "unknown node 'c'"),
        (Graph, {"nodes": ENDS[:1], "edges": []}, "no demand"),
    ],
)
def test_bad_input_names_its_field_and_fix(spec, keys, words):
    with pytest.raises(InputError, match=f"^here.*{words}"):
        spec.read(SOUND[spec] | keys, "here")


def test_every_bad_field_is_named_at_once():
    with pytest.raises(InputError) as caught:
        Group.read({"teams": "x", "wage_per_hour": -1, "colour": "red"}, "here")
    fields = {problem.split(":")[0] for problem in caught.value.problems}
    assert fields == {f"here, {key}" for key in ("name", "teams", "wage_per_hour", "colour")}


def test_keys_and_choices_as_people_write_them():
    written = Strategy.read({"Name": " s ", "PM when": "Any time", "on-suspension": "Keep-Out"}, "")
    assert written.given() == {"name": "s", "pm_when": "any_time", "on_suspension": "keep_out"}


def test_short_forms_are_exponential_and_modes_inherit_the_spare_probability():
    keys = {"element": "gen", "index": 0, "failures_per_year": 4, "repair_hours": 50}
    total, half = Component.read(keys | {"cm_spare_probability": 0.3, "modes": [PARTIAL]}, "").failure_modes
    assert (str(total.failure), str(total.repair), half.cm_spare_probability) == ("Exp(2190)", "Exp(50)", 0.3)


def test_a_copy_with_another_rate_does_not_keep_the_old_modes():
    old = Component.read({"element": "gen", "index": 0, "failures_per_year": 4, "repair_hours": 50}, "")
    assert old.failure_modes[0].failure.mean == 2190
    assert old.model_copy(update={"failures_per_year": 1}).failure_modes[0].failure.mean == 8760
    assert old.failure_modes[0].failure.mean == 2190
