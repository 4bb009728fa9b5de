import pytest
from systems import chain, crew, lines_net, part

import mso_pandapower as mso
from mso_pandapower.common.errors import collecting_warnings
from mso_pandapower.model.plausibility import absurd_components

SOUND = {"failure": "Exp(105120)", "repair": "Exp(100)"}
INSPECTED = {"inspection_interval": 8760, "warning_time": "Exp(6000)", "pm_duration": 4}


def findings(keys, **more):
    return " ".join(absurd_components(chain([part("sound", **SOUND), part("pump", **SOUND | keys)], **more)))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        # 100 / (12 + 100)
        ({"failure": "Exp(12)"}, "most of the time: pump (89%: failure after 12 h, then out for 100 h)"),
        ({"failure": "Wb(30, 1)", "repair": 4}, "every few days or hours: pump (failure after 30 h)"),
        ({"failure": None, "failures_per_year": 8760}, "pump (99%: failure after 1 h"),
        ({"pm_interval": 2, "pm_duration": 8}, "pump (80%: PM after 2 h"),
        ({"pm_interval": 5, "pm_duration": 1}, "every few days or hours: pump (every 5 h)"),
        ({"pm_interval": 36, "pm_duration": 8}, "every few days or hours: pump (every 36 h)"),
        (INSPECTED | {"inspection_interval": 1}, "several times a day: pump (every 1 h)"),
        (INSPECTED | {"warning_time": "Exp(0.7)"}, "pump (0.7 h, inspected every 8,760 h)"),
        ({"failure": "Wb(350400, 3)", "initial_age": 38.5}, "as new: pump (initial_age is 38.5 h)"),
        ({"pm_interval": 350400, "pm_duration": 8, "hours_since_pm": 38}, "pump (hours_since_pm is 38 h)"),
        ({"repair": 0.001}, "in under a minute: pump"),
        (
            {"modes": [{"name": "leak", "level": 0.5, "failure": 3, "repair": 9}]},
            "pump (75%: 'leak' after 3 h",
        ),
        ({"failure": 900, "diagnosis": 0, "cm_spare_probability": 1, "spare_delay": 2600}, "pump (75%"),
    ],
)
def test_a_slip_of_units_is_named(keys, words):
    assert words in findings(keys) and "sound" not in findings(keys)


def test_one_asset_of_a_kind_may_be_nearly_new():
    parts = [part(f"aged {age}", failure="Wb(350400, 3)", initial_age=age) for age in (40, 200_000)]
    assert not list(absurd_components(chain(parts)))


def test_travel_counts_as_time_out():
    assert "pump (75%" in findings({"failure": 200}, groups=[crew(travel_time=500)])


@pytest.mark.parametrize(
    "keys",
    [
        {"failure": "Exp(450)", "repair": "Exp(50)"},
        {"failure": "Exp(438000)", "repair": 8760},
        {"repair": 1e9},  # Never repaired.
        {"repair": 0},
        INSPECTED | {"inspection_interval": 24, "warning_time": 12},
        {"pm_interval": 8760, "pm_duration": 8, "hours_since_pm": 38},
        {"pm_interval": 168, "pm_duration": 2},
        {"failure": None, "failures_per_year": 0},
    ],
)
def test_unusual_but_real_data_pass(keys):
    assert findings(keys) == ""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hydro", "hydro-graph", "rts24", "rts79"])
def test_no_bundled_study_is_doubted(name):
    with collecting_warnings():
        assert not list(absurd_components(mso.load_study(name)))


@pytest.mark.slow
def test_a_run_warns_and_keeps_the_note():
    net = lines_net([(0, 1)], {1: 1})
    net.line["length_km"] = 10.0
    mso.create_component(net, "line", 0, name="feeder", failures_per_km_year=876, repair_hours=3)
    with pytest.warns(mso.StudyWarning, match=r"Check the units.*feeder \(75%"):
        result = mso.simulate(net, hours=100, samples=2, workers=1)
    assert any("feeder (75%" in note for note in result.notes)
