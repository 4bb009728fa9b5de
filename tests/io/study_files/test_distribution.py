"""The sections of a study file that describe a distribution grid."""

import json
import shutil
from pathlib import Path

import pytest

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.studies.plain_data import study_from_data, study_to_data
from mso_pandapower.io.study_files.reader import load_study

# Never regenerate these: every later version must open them as they are.
SAMPLE = Path(__file__).parents[1] / "data" / "format1-distribution"
BASE = '[network]\nfile = "net_with_study.json"\n'
PLAIN = 'components = "components.csv"\n[network]\nfile = "grid.json"\n'


@pytest.fixture
def load(tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)

    def load(text, loads=None):
        if loads:
            (tmp_path / "loads.csv").write_text(loads, encoding="utf-8")
            text = f'loads = "loads.csv"\n{text}'
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return load_study(tmp_path)

    return load


def test_the_sample_means_what_it_says():
    study = load_study(SAMPLE)
    assert study.protection.given() == {
        "switching_time": "U(0.5, 1.5)",
        "breakers": [1],
        "remote": [1, 2],
        "remote_time": "0.05",
        "stuck_probability": {"fuse": 0.1, "CB": 0.02},
    }
    assert [tie.label for tie in study.ties] == ["switch 3", "line 4"] and study.options.ac_check
    assert [(each.name, study.targeted(each)) for each in study.weather] == [
        ("gale", [0, 2]),
        ("heat", [0, 1, 2, 3]),
    ]
    assert study.sectors[0].cost_per_kw == ((0.5, 3), (1, 8.55), (1.5, 12), (4, 31.3))
    assert study.network.load.sector.tolist() == ["homes", "shops", None]
    assert study.network.load.customers.fillna(-1).tolist() == [210, -1, 1]
    faults = [[each.is_fault(mode) for mode in each.failure_modes] for each in study.components]
    assert faults == [[True], [False], [True], [False, True]]
    assert [each.ages_in_shutdown for each in study.components] == [True, False, True, True]


def test_every_stored_form_of_the_sample_opens():
    stored = json.loads((SAMPLE / "study_data.json").read_text())
    for study in (load_study(SAMPLE), load_study(SAMPLE / "net_with_study.json"), study_from_data(stored)):
        assert study_to_data(study) | {"net": None, "format": 1} == stored | {"net": None}
        assert study.network.load.sector.tolist() == ["homes", "shops", None]


def test_an_empty_section_switches_protection_on_and_false_switches_it_off(load):
    assert load(PLAIN).protection is None
    assert load(f"{PLAIN}[protection]").protection.given() == {}
    study = load(f"protection = false\n{BASE}")
    assert (study.protection, study.components[0].ages_in_shutdown) == (None, None)


def test_a_file_changes_only_the_keys_that_it_gives(load):
    study = load(
        f'{BASE}[protection]\nremote = 2\nunset = "stuck_probability"\n'
        "[weather.Gale]\nfailure_factor = 9\n[weather.ice]\ninterval = 9\nduration = 1\nfailure_factor = 2\n"
        "[sectors.homes]\ncost_per_kw = [[1, 2]]\n",
        loads="index,sector,customers\n0,,\n2,HOMES,\n",
    )
    protection = study.protection
    assert (protection.breakers, protection.remote, protection.stuck_probability) == ((1,), (2,), 0)
    assert [(each.failure_factor, each.stops_work) for each in study.weather] == [
        (9, True),
        (2, False),
        (2, False),
    ]
    assert [each.cost_at(1) for each in study.sectors] == [8.55, 2]
    assert study.network.load.sector.tolist() == ["homes", "shops", "homes"]


def test_any_sector_will_do_while_the_study_has_none(load):
    study = load(
        f'{PLAIN}[[loads]]\nindex = 0\nsector = 7\n[[loads]]\nindex = 1\nsector = ""\ncustomers = ""'
    )
    assert study.network.load.sector.tolist() == ["7", None, None]


def test_every_problem_has_its_place_and_its_fix(load):
    text = (
        f"{PLAIN}[protection]\nbreakers = [1, 9]\n"
        '[weather.gale]\ninterval = 9\nduration = 1\nfailure_factor = 2\nkinds = "lines"\n'
        "[weather.ice]\ninterval = 9\nduration = 1\nfailure_factor = 0.5\n"
        "[sectors.shops]\ncost_per_kw = { 1 = 5, 4 = 2 }\n"
        '[[ties]]\nelement = "line"\nindex = 0\nswitching_time = 1\n'
    )
    with pytest.raises(InputError) as caught:
        load(text, loads="index,sector\n0,shops\n1,shop\n")
    expected = [
        "loads.csv, row 3, sector: unknown sector 'shop'. Did you mean 'shops'?",
        "[[ties]] entry 1: line 0 is in service",
        "[protection], breakers: there is no switch 9. Use rows of net.switch: 0, 1, 2, 3.",
        "[[weather]] entry 2 ('ice'), failure_factor: 0.5 is out of range. Make it 1 or more.",
        "[[sectors]] entry 1 ('shops'), cost_per_kw: the cost falls from 5 at 1 hours to 2 at 4.",
        "study.toml, weather 'gale', kinds: unknown kind 'lines'. Did you mean 'line'?",
    ]
    for words, problem in zip(expected, caught.value.problems, strict=True):
        assert words in problem


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{PLAIN}[[protection]]", "protection: is not a section"),
        ('[network]\ncase = "hydro-graph"\n[protection]', "needs a pandapower net"),
    ],
)
def test_protection_out_of_place_is_refused(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text)
