"""The mission's calendar, set by a dated profile or by start_date. Truths are counted on pandas' dates."""

import datetime as dt
import json
import warnings

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx
from systems import NEVER, chain, crew, hours_of, lines_net, part, run, states

import mso_pandapower as mso
from mso_pandapower.cli import main
from mso_pandapower.io.profiles.dated_series import profile_from
from mso_pandapower.io.study_files.reader import load_study
from mso_pandapower.io.study_files.writer import write_study

# Most missions here use part of their profile, and say so. The notes are tested as such.
pytestmark = pytest.mark.filterwarnings("ignore::mso_pandapower.common.errors.StudyWarning")

HOUR = pd.Timedelta(hours=1)
OUTAGE = "Jul 20 06:00 for 12"
STUDY = f"""
[network]
nodes = [{{ name = "well", kind = "source" }}, {{ name = "town", kind = "demand", capacity = 1 }}]
edges = [{{ from = "well", to = "town" }}]
[costs]
lost_output_per_unit = 1
[[groups]]
name = "crew"
[[components]]
element = "edge"
index = 0
group = "crew"
failure = 1e9
repair = 1
planned_outages = "{OUTAGE}"
[demand]
profile = "load.csv"
"""


def year_of_load(first="2023-10-01", last="2024-10-01", zone="Europe/Berlin", freq="h"):
    """No two hours have the same load."""
    times = pd.date_range(first, last, freq=freq, tz=zone, inclusive="left")
    return pd.Series(0.5 + np.arange(len(times)) / len(times) / 2, times)


def in_outage(load):
    return load["2024-07-20 06:00":"2024-07-20 17:59"].mean() * 12


def has_note(result, *words):
    return any(all(word in note for word in words) for note in result.notes)


@pytest.fixture
def study_file(tmp_path):
    def study_file(load, more=""):
        load.rename("load_mw").to_csv(tmp_path / "load.csv", index_label="time")
        (tmp_path / "study.toml").write_text(STUDY + more)
        return tmp_path / "study.toml"

    return study_file


def feeder():
    net = lines_net([(0, 1)], {1: 1.0})
    mso.create_component(net, "line", 0, failure=NEVER, repair=1, planned_outages=OUTAGE)
    return net


@pytest.mark.slow
@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "America/Chicago", "Australia/Sydney"])
@pytest.mark.parametrize("freq", ["h", "15min"])
def test_a_planned_outage_falls_on_the_load_of_its_date(study_file, zone, freq):
    load = year_of_load(zone=zone, freq=freq)
    assert run(study_file(load)).eens.mean == approx(in_outage(load))


@pytest.mark.slow
@pytest.mark.parametrize("start", ["2024-07-01", '"2024-07-01"', '"1 July 2024"', "2024-07-01T00:00:00"])
def test_start_date_enters_the_profile(study_file, start):
    load = year_of_load()
    result = run(study_file(load, f"[simulation]\nhours = 744\nstart_date = {start}"))
    assert (result.eens.mean, result.demand) == approx((in_outage(load), load["2024-07"].sum()))
    assert result.over_time.demand.mean() * 744 == approx(result.demand)
    assert has_note(result, "only part of the profile: 744 of its 8,784 hours, from 1 July 2024", "peak")


def test_start_date_within_a_step(study_file):
    load = year_of_load(zone=None)
    result = run(study_file(load), start_date="2024-07-20 17:30", hours=1)
    now, next_hour = load["2024-07-20 17:00":].iloc[:2]
    assert (result.eens.mean, result.demand) == approx((now / 2, (now + next_hour) / 2))


def test_a_start_in_another_year_takes_the_same_day_of_the_profile(study_file):
    load = year_of_load()
    result = run(study_file(load), start_date=dt.date(2031, 7, 1), hours=744)
    assert result.eens.mean == approx(in_outage(load))
    assert has_note(result, "1 July 2031, is outside the profile", "starts on 1 July 2024")


def test_a_year_of_load_repeats_with_its_calendar(study_file):
    load = year_of_load()
    assert run(study_file(load), hours=5 * len(load)).eens.mean == approx(5 * in_outage(load))


def test_a_short_profile_that_repeats_is_noted(study_file):
    result = run(study_file(year_of_load("2024-01-01", "2024-01-08")))
    assert has_note(result, "outlasts the profile", "other dates")


def test_a_whole_profile_gets_no_note(study_file):
    assert not has_note(run(study_file(year_of_load()), hours=8784), "profile")


def test_an_undated_profile_in_part():
    result = run(chain(part("a")), profile=[0.5] * 24 + [1.0] * 24, hours=24)
    assert has_note(result, "24 of its 48 hours", "50% of it")
    result = run(chain(part("a")), profile=[0.5, 1.0], start_date="2024-10-01")
    assert has_note(result, "no dates", "1 October 2024")


@pytest.mark.slow
def test_utc_becomes_local_time(study_file):
    load = year_of_load(zone="America/Chicago")
    in_utc = run(study_file(load.tz_convert("UTC")))
    assert in_utc.eens.mean == approx(in_outage(load.tz_convert("UTC"))) and has_note(in_utc, "time_zone")
    local = run(study_file(load.tz_convert("UTC"), 'time_zone = "America/Chicago"'))
    assert local.eens.mean == approx(in_outage(load))
    with pytest.raises(mso.InputError, match="Did you mean 'America/Chicago'"):
        run(study_file(load.tz_convert("UTC"), 'time_zone = "America/Chikago"'))


@pytest.mark.parametrize("first", pd.date_range("2024-10-01 03:00", periods=7, freq="25h"))
def test_shifts_fall_on_their_weekdays(first):
    hours = pd.date_range(first, periods=300, freq="h")
    on_duty = np.flatnonzero((hours.weekday < 5) & (hours.hour >= 8) & (hours.hour < 16))
    groups = [crew(wage_per_hour=1, working_hours="Mon-Fri 08:00-16:00")]
    result = run(chain(part("a", failure=200, repair=10), groups=groups, hours=300), start_date=first)
    work = on_duty[on_duty >= 200]
    assert states(result, "a").endswith(f"{work[0]} cm, {work[9] + 1} working")
    assert result.loss.wages.mean == approx(len(on_duty))


@pytest.mark.parametrize("failure", [600, 3000, 4370, 4400, 8000])
def test_shifts_follow_the_clocks(failure):
    load = year_of_load()
    hours = load.index
    on_duty = np.flatnonzero((hours.weekday < 5) & (hours.hour >= 8) & (hours.hour < 16))
    groups = [crew(wage_per_hour=1, working_hours="Mon-Fri 08:00-16:00")]
    a = part("a", failure=failure, repair=50)
    result = run(chain(a, groups=groups, profile=profile_from(load), hours=len(load)))
    work = on_duty[on_duty >= failure]
    assert f"{work[0]} cm, {work[49] + 1} working" in states(result, "a")
    assert result.loss.wages.mean == approx(len(on_duty))


@pytest.mark.parametrize("first", ["2022-10-01", "2023-10-01", "2024-02-10"])
def test_seasons_fall_on_their_dates(first):
    a = part("a", pm_interval=10, pm_duration=1)
    result = run(chain(a, groups=[crew(pm_seasons="Apr 15 - Jun")]), start_date=first)
    days = pd.date_range(first, periods=365)
    opens = 24 * np.flatnonzero((days.month == 4) & (days.day == 15))[0]
    assert states(result, "a").startswith(f"10 awaiting_pm, {opens} pm")


def test_outages_over_leap_years():
    a = part("a", planned_outages="Feb 29 for 1; Mar 2 for 2; 100 for 3")
    result = run(chain(a, hours=5 * 8760), start_date="2023-01-01")
    dates = ["2024-02-29", *(f"{year}-03-02" for year in range(2023, 2028))]
    starts = [100, *((pd.to_datetime(dates) - pd.Timestamp("2023-01-01")) / HOUR)]
    assert hours_of(result, "planned_outage", "a")[::2] == sorted(starts)
    assert has_note(run(chain(a), start_date="2023-01-01"), "no 29 February")
    with pytest.raises(mso.InputError, match="start_date"):
        run(chain(a))


@pytest.mark.parametrize(
    ("start", "cause"), [("01/02/2024", "day or the month"), ("2023-02-29", "not a date"), (5, "not a date")]
)
def test_a_start_date_that_is_unclear(start, cause):
    with pytest.raises(mso.InputError, match=f"start_date.*{cause}"):
        run(chain(part("a")), start_date=start)


@pytest.mark.slow
def test_a_series_in_python():
    load = year_of_load()
    assert run(feeder(), profile=load).eens.mean == approx(in_outage(load))
    result = run(feeder(), profile=load[::-1])
    assert result.eens.mean == approx(in_outage(load)) and has_note(result, "sorted")


def test_a_series_with_a_gap_runs_undated():
    load = year_of_load(zone=None)
    result = run(feeder(), profile=load.drop(load.index[5]))
    assert result.study.profile.dates is None and has_note(result, "2 h after row 5", "not read")


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["json", "xlsx"])
def test_a_net_keeps_its_dates(tmp_path, suffix):
    load, net, path = year_of_load("2024-03-01", "2024-08-01"), feeder(), str(tmp_path / f"net.{suffix}")
    mso.set_profile(net, load_mw=load)
    mso.set_options(net, start_date=dt.date(2024, 7, 1), hours=744)
    save, read = (pp.to_json, pp.from_json) if suffix == "json" else (pp.to_excel, pp.from_excel)
    with warnings.catch_warnings(action="ignore"):
        save(net, path)
        nets = [net, read(path)]
    (tmp_path / "study.toml").write_text(f'[network]\nfile = "net.{suffix}"')
    for result in map(run, [*nets, tmp_path / "study.toml"]):
        assert (result.eens.mean, result.demand) == approx((in_outage(load), load["2024-07"].sum()))


@pytest.mark.slow
@pytest.mark.parametrize("local", [lambda load: load, lambda load: load.tz_localize(None)])
def test_a_written_study_keeps_its_dates(study_file, tmp_path, local):
    study = load_study(study_file(local(year_of_load()), "[simulation]\nstart_date = 2024-07-01"))
    (copy := tmp_path / "copy").mkdir()
    write_study(study, copy, "net.json")
    again = load_study(copy)
    assert (again.profile.dates, again.options.start_date) == (study.profile.dates, "2024-07-01")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["simulate", "optimize"])
def test_the_command_line_results_files_and_the_report(study_file, tmp_path, command):
    load, out, page = year_of_load(), tmp_path / "july.mso", tmp_path / "july.html"
    options = ["--start-date", "2024-07-01", "--hours", "744", "--samples", "4", "--workers", "1"]
    done = CliRunner().invoke(main, [command, str(study_file(load)), *options, "--out", str(out), "--json"])
    printed = json.loads(done.stdout)
    assert printed.get("best", printed)["eens"]["mean"] == approx(in_outage(load))
    assert run(out, teams=1).eens.mean == approx(in_outage(load))
    assert CliRunner().invoke(main, ["report", str(out), "--out", str(page)]).exit_code == 0
    assert "from Monday, 1 July 2024" in page.read_text(encoding="utf-8")


def as_table(study_file, load, name, cells):
    path = study_file(load)
    pd.DataFrame({name: cells, "load_mw": load.to_numpy()}).to_csv(path.with_name("load.csv"), index=False)
    return path


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ts", "when", ""])
def test_a_spreadsheets_days_are_read_under_any_header(study_file, name):
    load = year_of_load(zone=None, freq="30min")
    days = (load.index - pd.Timestamp("1899-12-30")) / (24 * HOUR)
    assert run(as_table(study_file, load, name, days)).eens.mean == pytest.approx(in_outage(load))


@pytest.mark.parametrize(("name", "is_read"), [("HH", True), ("ISP", True), ("n", False), ("t", False)])
def test_half_hours_that_are_counted_are_read_or_named(study_file, name, is_read):
    load = year_of_load("2024-01-01", "2024-01-05", None, "30min")
    rows = np.arange(len(load))
    study = mso.load_study(as_table(study_file, load, name, rows / 2 if name == "t" else rows % 48 + 1))
    assert (study.profile.step_hours == 0.5) == is_read
    assert has_note(study, "look like time", repr(name)) != is_read


@pytest.mark.slow
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_newest_day_first_with_each_day_in_order(study_file, zone):
    load = year_of_load(zone=zone, freq="30min").tz_localize(None)
    shuffled = load.iloc[np.argsort(-load.index.normalize().asi8, kind="stable")]
    assert mso.load_study(study_file(shuffled)).profile.relative == pytest.approx(load / load.max())


@pytest.mark.slow
@pytest.mark.parametrize(("name", "late"), [("Datetime", 0), ("start time", 1)])
def test_times_from_one_to_midnight_are_the_ends_of_hours(study_file, name, late):
    load = year_of_load(zone=None)
    result = run(as_table(study_file, load, name, load.index + HOUR))
    assert result.eens.mean == pytest.approx(in_outage(load.shift(late, "h")), rel=1e-9)
    assert has_note(result, "taken as the end of its step") != bool(late)


def test_an_outage_on_the_day_that_a_profile_of_52_weeks_lacks(study_file):
    result = run(study_file(year_of_load("2023-07-22", "2024-07-20", None)), hours=8760)
    assert has_note(result, "never happen", OUTAGE)
