"""Time series from Python and from files, and what is refused."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from series_nets import TABLE, feeder, followed

import mso_pandapower as mso
from mso_pandapower.io.mso_tables.reader import study_from_net

EXPECTED = {("load", 0): TABLE["homes"], ("sgen", 0): TABLE["wind"]}
TIMES = pd.date_range("2024-06-01", periods=3, freq="30min")


def study_with(table, net=None, **more):
    net = feeder() if net is None else net
    mso.set_time_series(net, table, **more)
    return study_from_net(net)


def file_with(text, folder, encoding="utf-8"):
    (folder / "series.csv").write_text(text, encoding=encoding)
    return folder / "series.csv"


def test_only_the_columns_in_use_are_kept_and_names_match_loosely():
    study = study_with({" Homes": TABLE["homes"], "sun": [1, 1, 1], "WIND": [-0.001, 0.25, 1.0004]})
    assert followed(study) == EXPECTED
    assert (study.series.names, study.series.step_hours, study.series.dates) == (("Homes", "WIND"), 1, None)


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(TABLE, TIMES),
        pd.DataFrame({"time": TIMES, **TABLE}),
        {"timestamp": list(TIMES.astype(str)), **TABLE},
        {name: pd.Series(values, TIMES) for name, values in TABLE.items()},
    ],
)
def test_times_give_the_step_and_the_dates(table):
    study = study_with(table)
    assert followed(study) == EXPECTED
    assert (study.series.step_hours, study.series.dates.start) == (0.5, dt.datetime(2024, 6, 1))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,homes,wind\n2024-06-01 00:00,0.5,0\n2024-06-01 00:30,1.5,0.25\n2024-06-01 01:00,1,1", "utf-8"),
        (
            "Wind, sun, and load, in June\n\nZeit;Wind;Homes;Remark\n01.06.2024 00:00;0;0,5;ok\n"
            "01.06.2024 00:30;25%;1,500;\n01.06.2024 01:00;1;1;late",
            "utf-16",
        ),
        ("Year,Month,Day,Period,homes,wind\n2024,6,1,1,0.5,0\n2024,6,1,2,1.5,0.25\n2024,6,1,3,1,1", "utf-8"),
    ],
)
def test_a_file_is_read_as_a_load_profile_is(text, encoding, tmp_path):
    study = study_with(file_with(text, tmp_path, encoding), step_hours=0.5)
    assert followed(study) == EXPECTED
    assert (study.series.step_hours, study.series.dates.start) == (0.5, dt.datetime(2024, 6, 1))


def test_a_workbook_that_runs_backwards_is_sorted(tmp_path):
    pd.DataFrame(TABLE, TIMES)[::-1].to_excel(tmp_path / "series.xlsx")
    with pytest.warns(mso.StudyWarning, match="were sorted"):
        assert followed(study_with(tmp_path / "series.xlsx")) == EXPECTED


@pytest.mark.parametrize("text", ["1,2\n0.5,0\n1.5,0.25\n1,1", "hour,1,2\n0,0.5,0\n1,1.5,0.25\n2,1,1"])
def test_names_may_be_numbers(text, tmp_path):
    net = feeder()
    net.load["profile"], net.sgen["profile"] = [1.0, np.nan], 2
    assert followed(study_with(file_with(text, tmp_path), net)) == EXPECTED


def test_profiles_may_be_named_after_the_series_is_set(tmp_path):
    net = feeder(profiles=False)
    mso.set_time_series(net, file_with("homes;wind\n0,5;0\n1,5;0,25\n1;1", tmp_path))
    with pytest.raises(mso.InputError, match=r"no load or source in service follows it.*homes, wind"):
        study_from_net(net)
    net.load["profile"], net.sgen["profile"] = ["homes", ""], "wind"
    assert followed(study_from_net(net)) == EXPECTED


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            {"homes": [1, 1], "wnd": [1, 1]},
            "net.sgen, row 0, profile: .* no column 'wind'. Did you mean 'wnd'",
        ),
        (TABLE | {"wind": [1, 1]}, "column wind: is short, with 2 values for 3 steps"),
        (TABLE | {"wind": [1, None, 1]}, "row 2, column wind: the value is missing"),
        (TABLE | {"wind": [1, 1, "calm"]}, "row 3, column wind: 'calm' is not a finite number"),
        (TABLE | {"homes": [1, np.inf, 1]}, "row 2, column homes: is infinite"),
        (TABLE | {"wind": [0, 1.02, 1]}, "row 2, column wind: 1.02 is above 1.*MW or percent"),
        (TABLE | {"Wind": [0, 0, 0]}, "column wind: 2 columns have this name"),
        (TABLE | {"wind": 0.5}, "column wind: is not a list"),
        ({"time": ["2024-01-01 00:00", "2024-01-01 01:00"]}, "has only times"),
        (TABLE | {"wind": np.ones((3, 2))}, "column wind: is not a list"),
        ([0.5, 1], "a list has no named columns"),
        ({}, "is empty"),
        ("homes,wind\n1,1\n1,\n1,0", "series.csv, row 3, column wind: the value is missing"),
        ("homes,wind\n1,1\n1\n1", "column wind: is short, with 1 values"),
        ("homes,wind\n1,1\n0,5,1\n1,0", "row 3: has 3 cells"),
        ("homes,wind\n1,1\n1_0,1", "row 3, column homes: '1_0'"),
        ("0.5,1\n1,1", "has no header"),
    ],
)
def test_a_bad_table_is_refused_and_changes_nothing(table, message, tmp_path):
    net = feeder(components=False)
    with pytest.raises(mso.InputError, match=message):
        mso.set_time_series(net, file_with(table, tmp_path) if isinstance(table, str) else table)
    assert not [key for key in net if key.startswith("mso_")]


def test_a_step_must_be_a_length_and_agree_with_the_times():
    with pytest.raises(mso.InputError, match="step_hours: 0 is no length"):
        study_with(TABLE, step_hours=0)
    with pytest.raises(mso.InputError, match=r"0\.5 hours apart, but step_hours is 2"):
        study_with({"time": TIMES, **TABLE}, step_hours=2)


def test_a_source_needs_a_limit_unless_it_is_out_of_service():
    net = feeder()
    net.ext_grid["profile"] = "wind"
    with pytest.raises(mso.InputError, match=r"net\.ext_grid, row 0, profile: the source has no limit"):
        study_with(TABLE, net)
    net.ext_grid["in_service"] = False
    net.load.loc[1, ["profile", "in_service"]] = "unknown", False
    assert followed(study_with(TABLE, net)) == EXPECTED


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({"homes": [40, 85, 100]}, r"homes \(100\). If a column is in MW or percent"),
        ({"homes": [1, -0.5, 1]}, "negative factors count as 0"),
        ({"sun": [1, None, 1]}, "Left out, since nothing follows them.*sun"),
    ],
)
def test_what_is_doubtful_is_noted(change, note):
    with pytest.warns(mso.StudyWarning, match=note):
        study_with(TABLE | change)
