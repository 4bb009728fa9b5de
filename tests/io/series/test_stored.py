"""Time series and storage units on a net, in study files and in results."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower import toolbox
from series_nets import TABLE, control, feeder, followed, simbench_net

import mso_pandapower as mso
from mso_pandapower.io.mso_tables.reader import study_from_net
from mso_pandapower.io.mso_tables.writer import net_from_study
from mso_pandapower.io.series.packing import series_from_data, series_to_data
from mso_pandapower.io.studies.builder import build_study
from mso_pandapower.io.studies.plain_data import study_from_data, study_to_data
from mso_pandapower.io.studies.raw import RawStudy
from mso_pandapower.model.time_series import TimeSeries

SAMPLE = Path(__file__).parents[1] / "data" / "format2"
LINE = '[[components]]\nelement = "line"\nindex = 0\nfailures_per_year = 1\nrepair_hours = 5\n'
GRAPH = """
[network]
nodes = [
    { name = "well", kind = "source", capacity = 5, profile = "wind" },
    { name = "town", kind = "demand", capacity = 2, profile = "homes" },
]
edges = [{ from = "well", to = "town" }]
[[components]]
element = "edge"
index = 0
failures_per_year = 1
repair_hours = 5
"""
SECTION = '[time_series]\nfile = "series.csv"\n'


def full_net():
    net = feeder()
    mso.set_time_series(net, pd.DataFrame(TABLE, pd.date_range("2024-06-01", periods=3, freq="30min")))
    mso.create_storage_unit(net, 1, charge_efficiency=0.9, grid_forming=True)
    mso.create_component(net, "storage", 1, failures_per_year=2, repair_hours=20)
    return net


def without_net(study):
    return study_to_data(study) | {"net": None}


def load(text, folder, net=None):
    pd.DataFrame(TABLE).to_csv(folder / "series.csv", index=False)
    if net is not None:
        pp.to_json(net, str(folder / "net.json"))
        text += '\n[network]\nfile = "net.json"'
    (folder / "study.toml").write_text(text)
    return mso.load_study(folder)


def test_a_study_comes_back_from_data_from_a_net_and_from_its_entries():
    study = study_from_net(full_net())
    data = study_to_data(study)
    assert data["format"] == 2 and net_from_study(study).mso_format["format"].tolist() == [2]
    for back in (
        study_from_data(json.loads(json.dumps(data, allow_nan=False))),
        study_from_net(net_from_study(study)),
        build_study(RawStudy.from_study(study, "base")),
    ):
        assert study_to_data(back) == data and followed(back) == followed(study)


def test_the_samples_of_format_2_still_load():
    stored = study_from_data(json.loads((SAMPLE / "study_data.json").read_text()))
    for study in (stored, mso.load_study(SAMPLE), mso.load_study(SAMPLE / "net_with_study.json")):
        assert followed(study) == {("load", 0): TABLE["homes"], ("sgen", 0): TABLE["wind"]}
        assert (study.series.step_hours, study.series.dates.start) == (0.5, dt.datetime(2024, 6, 1))
        assert [unit.given() for unit in study.storage_units] == [
            {"index": 1, "charge_efficiency": 0.9, "grid_forming": True}
        ]


def test_factors_are_stored_bit_for_bit_and_rounded_ones_compactly():
    noise = np.random.default_rng(0).random(4000)
    factors = np.c_[np.round(noise, 6), noise, noise * 1e300, np.zeros(4000), np.full(4000, 0.1 + 0.2)]
    series = TimeSeries(tuple("abcde"), factors, {("load", 3): 1}, 1 / 12)
    data = json.loads(json.dumps(series_to_data(series)))
    back = series_from_data(data)
    assert back.factors.tobytes() == factors.tobytes()
    assert (back.names, back.uses, back.step_hours) == (series.names, series.uses, 1 / 12)
    assert len(data["columns"][0]["values"]) < 4 * len(factors)


@pytest.mark.parametrize("change", [{"steps": 4}, {"uses": [["load", 0, 7, None]]}, {"step_hours": 0}])
def test_a_damaged_series_is_refused(change):
    data = study_to_data(study_from_net(full_net()))
    with pytest.raises(mso.InputError, match="damaged"):
        study_from_data(data | {"time_series": data["time_series"] | change})


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_they_survive_pandapowers_files_whatever_the_names(suffix, tmp_path):
    net = full_net()
    net.load["profile"], net.sgen["profile"], net.gen["profile"] = ["index", "1e3 W"], "geo", "date"
    columns = dict(zip(["index", "1e3 W", "geo", "date"], np.eye(4) / 4, strict=True))
    mso.set_time_series(net, pd.DataFrame(columns, pd.date_range("2024-06-01", periods=4, tz="CET")))
    write, read = (pp.to_json, pp.from_json) if suffix == ".json" else (pp.to_excel, pp.from_excel)
    path = str(tmp_path / f"net{suffix}")
    write(net, path)
    expected = without_net(study_from_net(net))
    assert without_net(mso.load_study(path)) == expected
    # Its own reader of Excel files cannot take further tables before 3.2.
    if suffix == ".json" or not pp.__version__.startswith("3.1."):
        assert without_net(study_from_net(read(path))) == expected


def test_links_and_units_follow_their_rows():
    net = feeder(profiles=False)
    control(net, "load", "p_mw", [0, 1], {"a": [1.0, 2], "b": [4.0, 1]})
    mso.set_time_series(net)
    mso.create_storage_unit(net, 0)
    mso.create_storage_unit(net, 1, initial_charge=0.5)
    toolbox.reindex_elements(net, "load", [7, 5])
    toolbox.reindex_elements(net, "storage", [9, 4])
    net.load.drop(index=7, inplace=True)
    net.storage.drop(index=9, inplace=True)
    with pytest.warns(mso.StudyWarning, match="no longer in the net: net.mso_storage_unit, row 0"):
        study = study_from_net(net)
    assert followed(study) == {("load", 5): [1, 0.25]} and study.network.load.p_mw[5] == 4
    assert [(unit.index, unit.initial_charge) for unit in study.storage_units] == [(4, 0.5)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The net was merged")
def test_merged_series_are_joined_only_if_they_agree():
    def merged(table, **more):
        first, second = feeder(), feeder()
        mso.set_time_series(first, TABLE)
        second.sgen["profile"] = "sun"
        mso.set_time_series(second, table, **more)
        mso.create_storage_unit(second, 0)
        return study_from_net(toolbox.merge_nets(first, second, validate=False, net2_reindex_log_level=None))

    other = {"homes": TABLE["homes"], "sun": [0, 1, 0]}
    study = merged(other)
    assert followed(study)["sgen", 0] == TABLE["wind"] and followed(study)["sgen", 1] == [0, 1, 0]
    assert [unit.index for unit in study.storage_units] == [2]
    with pytest.raises(mso.InputError, match="different factors for 'homes'"):
        merged(other | {"homes": [1, 1, 1]})
    with pytest.raises(mso.InputError, match="different steps"):
        merged(other, step_hours=2)


def test_a_study_file_names_profiles_and_units(tmp_path):
    (tmp_path / "sources.csv").write_text("element;element_name;profile\nsgen;turbine;wind")
    text = f'sources = "sources.csv"\n{LINE}{SECTION}step_hours = 2\n'
    text += '[[loads]]\nindex = [0, 1]\nprofile = "HOMES"\n[[storage_units]]\nindex = [1, 0]\ncharge_mw = 1'
    study = load(text, tmp_path, feeder(profiles=False, components=False))
    assert study.series.uses == {("load", 0): 0, ("load", 1): 0, ("sgen", 0): 1}
    assert study.series.step_hours == 2 and tmp_path / "series.csv" in study.inputs
    assert [(unit.index, unit.charge_mw) for unit in study.storage_units] == [(1, 1), (0, 1)]


def test_a_study_file_extends_the_series_of_a_saved_net_or_drops_it(tmp_path):
    net = full_net()
    study = load('[[sources]]\nelement = "gen"\nindex = 0\nprofile = "wind"', tmp_path, net)
    assert set(study.series.uses) == {("gen", 0), ("load", 0), ("sgen", 0)} and study.storage_units
    assert load("time_series = false", tmp_path, net).series is None


def test_an_empty_section_takes_what_the_net_carries_and_entries_override_it(tmp_path):
    with pytest.warns(mso.StudyWarning, match="schedules"):
        study = load(
            '[time_series]\n[[sources]]\nelement = "gen"\nindex = 0\nprofile = "PV3"',
            tmp_path,
            simbench_net(),
        )
    assert study.series.names[study.series.uses["gen", 0]] == "PV3" and len(study.series.uses) == 4


def test_gaps_are_filled_and_utc_is_made_local(tmp_path):
    rows = ["time (UTC),homes,wind", "2024-06-01 00:00,1,0", "2024-06-01 01:00,2,", "2024-06-01 02:00,1,1"]
    (tmp_path / "utc.csv").write_text("\n".join(rows))
    section = '[time_series]\nfile = "utc.csv"\nfill_gaps = true\ntime_zone = "Europe/Berlin"'
    with pytest.warns(mso.StudyWarning, match=r"interpolated in wind \(1, from row 3\)"):
        study = load(GRAPH + section, tmp_path)
    assert followed(study) == {("node", 0): [0, 0.5, 1], ("node", 1): [1, 2, 1]}
    assert study.series.dates.start == dt.datetime(2024, 6, 1, 2)


@pytest.mark.parametrize("is_graph", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_written_study_is_the_same(is_graph, tmp_path):
    study = load(GRAPH + SECTION, tmp_path) if is_graph else load("", tmp_path, full_net())
    written = mso.init_study(tmp_path / "study.toml", tmp_path / "copy")
    assert "format = 2" in written.read_text()
    assert without_net(mso.load_study(written)) == without_net(study)
    assert study_from_data(study_to_data(study)).series.uses == study.series.uses


def test_a_series_whose_names_are_numbers_is_written_with_a_header(tmp_path):
    (tmp_path / "areas.csv").write_text("hour,1\n0,1\n1,0.5\n2,0")
    text = GRAPH.replace('"wind"', '"1"').replace('"homes"', '"1"') + SECTION.replace(
        "series.csv", "areas.csv"
    )
    study = load(text + "step_hours = 0.25", tmp_path)
    written = mso.load_study(mso.init_study(tmp_path / "study.toml", tmp_path / "copy"))
    assert study_to_data(written) == study_to_data(study) and written.series.hours == 0.75


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRAPH, "node 'well', profile: the study has no time series"),
        (GRAPH + "[time_series]", "file: is missing"),
        (GRAPH + SECTION.replace("file", "fiel"), "Did you mean 'file'"),
        (GRAPH + SECTION.replace("series.csv", "none.csv"), "none.csv"),
        ('time_series = "series.csv"' + GRAPH, "is not a section"),
        (GRAPH.replace("capacity = 5, ", "") + SECTION, "node 'well', profile: the source has no limit"),
        (GRAPH.replace('kind = "source", ', "") + SECTION, "a transit node has no profile"),
        (GRAPH + SECTION + "[[storage_units]]\nindex = 0", "a graph has none"),
        (
            LINE + SECTION + '[[loads]]\nindex = 0\nprofile = "hoems"',
            r"loads\]\] entry 1, profile: .*'homes'",
        ),
        (LINE + '[[sources]]\nindex = 0\nprofile = "wind"', "entry 1, profile: the study has no time series"),
        (LINE + "[[storage_units]]\nindex = [0, 0]", "storage 0 is already a unit"),
        (LINE.replace('"line"', '"storage"'), "storage 0 is no storage unit"),
    ],
)
def test_each_mistake_in_a_study_file_is_one_problem(text, message, tmp_path):
    net = None if "nodes" in text else feeder(profiles=False, components=False)
    with pytest.raises(mso.InputError, match=message) as error:
        load(text, tmp_path, net)
    assert len(error.value.problems) == 1
