import json
import shutil
from pathlib import Path

import pandapower as pp
import pytest

from mso_pandapower.common.errors import InputError, StudyWarning
from mso_pandapower.io.mso_tables.reader import study_from_net
from mso_pandapower.io.studies.plain_data import study_from_data, study_to_data
from mso_pandapower.io.study_files.reader import load_study

# Written by version 0.1. Never regenerate these: every later version must open them as they are.
FORMAT_1 = Path(__file__).parents[1] / "data" / "format1"
NET = '[network]\nfile = "grid.json"\n'
TABLE = f'components = "c.csv"\n{NET}'
LINE = f'{NET}[[components]]\nelement = "line"\nindex = 0\nfailure = 100\nrepair = 1\n'
GRAPH = '[network]\ncase = "hydro-graph"\n'


@pytest.fixture
def load(tmp_path):
    """Loads a study beside a ring of four lines, `a` to `d`, with switches 0 and 2 open."""
    shutil.copy(FORMAT_1 / "grid.json", tmp_path)

    def load(text, **tables):
        for name, content in tables.items():
            (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return load_study(tmp_path / "study.toml")

    return load


def problems(load, text, **tables):
    with pytest.raises(InputError) as caught:
        load(text, **tables)
    return caught.value.problems


def test_a_format_1_study_file_means_what_it_says():
    study = load_study(FORMAT_1)
    first, second, infeed = study.components
    assert (first.name, second.name, second.index, second.failures_per_year) == ("line 0", "line 1", 1, 1)
    assert [(mode.level, str(mode.failure)) for mode in infeed.failure_modes] == [
        (0, "Wb(9000, 2)"),
        (0.5, "Exp(4380)"),
    ]
    assert study.crews == (((0,), ()), ((0, 1), ()), ((1,), (1,)))
    assert [(tie.index, tie.switching_time.mean) for tie in study.ties] == [(2, 0.5), (0, 2)]
    assert study.network.load[["priority", "customers"]].fillna(-1).to_numpy().tolist() == [
        [-1, 10],
        [-1, 10],
        [1, 3],
    ]
    assert (list(study.profile.scale), study.profile.step_hours) == ([0.5, 1, 0.75], 8)
    assert (study.options.hours, study.options.lost_energy_per_mwh, infeed.store) == (1000, 100, "shelf")


@pytest.mark.slow
@pytest.mark.parametrize(
    "read",
    [
        lambda: load_study(FORMAT_1),
        lambda: load_study(FORMAT_1 / "net_with_study.json"),
        lambda: study_from_net(pp.from_json(str(FORMAT_1 / "net_with_study.json"))),
        lambda: study_from_data(json.loads((FORMAT_1 / "study_data.json").read_text())),
    ],
)
def test_every_stored_form_of_format_1_opens(read):
    stored, found = json.loads((FORMAT_1 / "study_data.json").read_text()), study_to_data(read())
    assert found | {"net": None, "format": 1} == stored | {"net": None}
    assert read().network.line.length_km.tolist() == [1, 2, 3, 4]


def test_every_problem_is_reported_once_with_its_place(load):
    found = problems(
        load,
        f"""{TABLE}flow = "ac"
        [simulation]
        huors = 10
        [demand]
        profile = "missing.csv"
        [[groups]]
        name = "lines"
        teams = -1
        [[groups]]
        name = "stations"
        [[ties]]
        index = 7
        switching_time = 1
        """,
        c="element,index,group,failure,repair\n"
        "line,0,lines,100,1\n"
        "line,9,statons,Exp(-5),1\n"
        "line,1,,often,1\n"
        "line,0,,100,1\n",
    )
    expected = [
        "study.toml, [simulation], huors: unknown key. Did you mean 'hours'?",
        "missing.csv: no such file",
        "c.csv, row 4, column failure: 'often' is not a time",
        "[[ties]] entry 1, index: there is no switch 7",
        "study.toml, [network], flow: 'ac' is not a choice",
        "[[groups]] entry 1 ('lines'), teams",
        "c.csv, row 3, failure: the mean of Exp is -5",
        "c.csv, row 3, index: there is no line 9",
        "c.csv, row 5, name: an earlier component is also named 'line 0'",
        "c.csv, row 3, group: unknown group 'statons'. Did you mean 'stations'?",
    ]
    assert all(words in problem for words, problem in zip(expected, found, strict=True)), found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format = 3\nnew_key = 1", "format 3, from a newer"),
        ('format = "one"', "not a format version"),
        ("", "needs exactly one network"),
        (NET, "there is no component"),
        (f'{NET}components = "c.csv"', "components: is in the wrong place. Move it to the top"),
        (f"hours = 5\n{GRAPH}", "Move it under [simulation]"),
        (f"{GRAPH}[simulation]\nsamples = 5", "Give it as --samples"),
        (f"costs = 5\n{GRAPH}", "costs: is not a section"),
        (f'groups = "g.csv"\n{GRAPH}', "not a table of keys"),
        (f"search = 3\n{GRAPH}", "not a table of keys"),
        (f"{GRAPH}[[strategies]]\npm = true", "name: is missing"),
        (f'{LINE}group = "x"\n[[changes]]\nrepair = 2', "[[components]] entry 1, group: unknown group"),
        (f'{GRAPH}flow = "transport"', "a graph has one kind of flow"),
        (f'{GRAPH}[[group]]\nname = "x"', "Did you mean 'groups'"),
        (f"{GRAPH}[costs]\nlost_output_per_unit = -1", "lost_output_per_unit: -1 is out of range"),
        (f"{GRAPH}[demand]\nprofile = [1, -1]", "entry 2: -1 is out of range"),
        (f"{GRAPH}[demand]\nprofile = [1]\nload_mw = [1]", "Keep one"),
        (f"{GRAPH}[[ties]]\nall_open = true\nswitching_time = 1", "a graph has none"),
        (f"{GRAPH}[[loads]]\nindex = 0", "a graph has no loads"),
        (f'{GRAPH}[[components]]\nname = "valv 1"\nrepair = 1', "Did you mean 'valve 1'"),
        (f'{GRAPH}[[changes]]\nkinds = "valves"\nrepair = 1', "Did you mean 'valve'"),
        (f'{GRAPH}[[changes]]\nname = "valve 1"\nrepair = 1', "use components, kinds or groups"),
        (f'{GRAPH}[[changes]]\nstore = "none"', "entry 1, store: unknown store 'none'"),
        (f'{GRAPH}[[changes]]\nunset = "pm_intervall"', "Did you mean 'pm_interval'"),
        ('[network]\ncase = "hydr"\n[[changes]]\nkinds = "valve"', "Did you mean 'hydro'"),
        (f"{LINE}[[ties]]\nindex = 1\nswitching_time = 1", "switch 1 is closed"),
        (f"{LINE}[[loads]]\nindex = 5\ncustomers = 1", "there is no load 5"),
        (f'{TABLE}[[strategies]]\nname = "s"\nrules = [{{ kinds = "line" }}]', "c.csv: no such file"),
    ],
)
def test_one_mistake_gives_one_problem(load, text, words):
    (problem,) = problems(load, text)
    assert words in problem


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[strategies]]\nname = "s"\nrules = [{ kinds = "x" }]', "strategy 's', rule 1, kinds: unknown"),
        ('[[strategies]]\nname = "s"\nteams = [1, 2]', "strategy 's', teams: 2 given"),
        ('[search]\nstrategies = ["x"]', "search, strategies: unknown"),
        ('[search]\nsame_size = [["x"]]', "search, same_size: unknown"),
        ('[search]\ncurrent = { strategy = "x" }', "search, current, strategy: unknown"),
    ],
)
def test_a_broken_reference_names_the_study_file(load, tmp_path, text, words):
    (problem,) = problems(load, GRAPH + text)
    assert problem.startswith(f"{tmp_path / 'study.toml'}, {words}")


def test_faults_in_the_net_are_listed_with_the_others(load, tmp_path):
    net = pp.from_json(str(tmp_path / "grid.json"))
    net.line.loc[2, "x_ohm_per_km"] = float("nan")
    pp.to_json(net, str(tmp_path / "grid.json"))
    assert "net.line, row 2, x_ohm_per_km" in problems(load, f"{LINE}colour = 1")[1]


def test_a_study_as_people_write_it(load):
    clean = load(
        f'{TABLE}[[groups]]\nname = "Süd"\nwage_per_hour = 5',
        c="element,index,group,failure,repair\nline,1,Süd,1.5,2",
    )
    written = load(
        'Components = “C.CSV”\n[Network]\nFile = ".\\grid.json"\n[Groups."Süd"]\n"Wage per hour" = 5',
        c="Outage data\n\nElement;Element name;Group;Failure (h);Repair;Notes\n LINE ;B;Süd;1,5;2;new\n",
    )
    assert study_to_data(written) == study_to_data(clean)


def test_unused_columns_are_named(load):
    with pytest.warns(StudyWarning, match="not used: 'owner'"):
        load(TABLE, c="element,index,failure,repair,owner\nline,1,1,2,us")


@pytest.mark.parametrize(
    "rows",
    [
        "u,line,0,,,100,9,\nu,,,half,0.5,50,2,total: 7",
        "u,,,half,0.5,50,2,total: 7\nu,line,0,,,100,9,",
        "u,line,0,,,100,9,\n,line,0,half,0.5,50,2,total: 7",
        "u,line,0,,,100,9,\n,,,half,0.5,50,2,total: 7",
        "u,line,0,total,0,100,9,\nu,line,0,half,0.5,50,2,total: 7",
    ],
)
def test_rows_with_a_mode_join_their_component(load, rows):
    (unit,) = load(TABLE, c=f"name,element,index,mode,level,failure,repair,worsens_to\n{rows}").components
    assert [(m.name, m.level, m.failure.mean) for m in unit.failure_modes] == [
        ("total", 0, 100),
        ("half", 0.5, 50),
    ]
    assert unit.failure_modes[1].worsens_to["total"].mean == 7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("u,,,half,1.5,50,2,", "row 3, level"),
        ("v,line,1,,0.5,50,2,", "row 3, level: belongs to a failure mode"),
        ("u,line,1,half,0.5,50,2,", "row 3, index: holds for the whole component"),
        ("u,,,half,0.5,50,2,total", "row 3, worsens_to: names no time"),
        ("v,,,half,0.5,50,2,", "row 3, name: no element is named 'v', and element is missing"),
    ],
)
def test_bad_mode_rows(load, row, words):
    table = f"name,element,index,mode,level,failure,repair,worsens_to\nu,line,0,,,100,9,\n{row}"
    (problem,) = problems(load, TABLE, c=table)
    assert words in problem


def test_load_levels_in_mw(load):
    profile = load(f"{GRAPH}[demand]\nload_mw = [25, 60]\nprobability = [0.75, 0.25]").profile
    assert (list(profile.scale), list(profile.probability)) == ([0.5, 1.2], [0.75, 0.25])


def test_loads_from_a_table(load):
    study = load(f'loads = "l.csv"\n{LINE}', l="index,customers\n2,40\n0,7\n")
    assert study.network.load.customers.fillna(0).tolist() == [7, 0, 40]


def test_extending_changes_only_what_it_names(load):
    expected = study_to_data(load_study("hydro-graph"))
    assert study_to_data(load(GRAPH)) == expected
    study = load(
        f"""{GRAPH}
        [costs]
        lost_output_per_unit = 9
        [[groups]]
        name = "plant"
        teams = 3
        [[stores]]
        name = "valves"
        lead_time = 5
        [[strategies]]
        name = "new"
        [[components]]
        name = "turbine 1"
        failures_per_year = 2
        unset = ["min_load"]
        [[changes]]
        kinds = ["valve"]
        store = "valves"
        [search]
        max_total_teams = 4
        """
    )
    expected["options"]["lost_energy_per_mwh"] = 9
    expected["groups"][0]["teams"] = 3
    expected["stores"] = [{"name": "valves", "lead_time": "5"}]
    expected["strategies"].append({"name": "new"})
    expected["search"]["max_total_teams"] = 4
    turbine = expected["components"][1]
    turbine["failures_per_year"] = 2
    del turbine["failure"], turbine["min_load"]
    for valve in expected["components"][0:5:4]:
        valve["store"] = "valves"
        del valve["spare_delay"]
    assert study_to_data(study) == expected


def test_a_net_that_carries_a_study_is_extended(load, tmp_path):
    shutil.copy(FORMAT_1 / "net_with_study.json", tmp_path / "grid.json")
    study = load(f'{NET}[[components]]\nelement = "line"\nindex = 0\nrepair = 77')
    assert [str(each.failure_modes[0].repair) for each in study.components] == ["77", "Exp(8)", "Exp(40)"]


@pytest.mark.parametrize(
    ("source", "words"),
    [("rts42", "Did you mean 'rts"), (FORMAT_1 / "grid.json", "mso init"), (3, "not a file name")],
)
def test_what_is_not_a_study(source, words):
    with pytest.raises(InputError, match=words):
        load_study(source)


def test_study_data_is_strict_json_and_exact():
    study = load_study(FORMAT_1)
    study.network.line["max_i_ka"] = [float("inf"), float("nan"), 1e-20 / 3, 0.1 + 0.2]
    data = study_to_data(study)
    back = study_from_data(json.loads(json.dumps(data, allow_nan=False)))
    assert study_to_data(back) == data
    assert all(back.network[table].equals(study.network[table]) for table in ("line", "load", "switch"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": 3}, "Upgrade"),
        ({"graph": 1}, "table of keys"),
        ({"groups": None}, "damaged"),
        ({"profile": {}}, "damaged"),
    ],
)
def test_damaged_study_data(change, words):
    with pytest.raises(InputError, match=words):
        study_from_data(study_to_data(load_study("hydro-graph")) | change)
