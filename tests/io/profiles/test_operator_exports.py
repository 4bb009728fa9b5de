"""Grid operators' load exports, across both changes of the clock.

The layouts are those of the operators' own files. The times come from the tz database, and the load of the
n-th step in true order of time is 1000 + n.
"""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from mso_pandapower.common.errors import InputError, StudyWarning
from mso_pandapower.io.profiles.reader import read_profile

BERLIN, LONDON, NEW_YORK, CHICAGO = "Europe/Berlin", "Europe/London", "America/New_York", "America/Chicago"
HOUR = pd.Timedelta(hours=1)
# Each holds Europe's change and America's.
SPANS = {"spring": ("2024-03-08", "2024-04-02"), "autumn": ("2024-10-25", "2024-11-05")}


def steps(zone, span, minutes=60):
    return pd.date_range(*span, freq=f"{minutes}min", tz=zone, inclusive="left")


def loads(times):
    return enumerate(times, 1000)


def american(time):
    return f"{time.month}/{time.day}/{time.year} {time.hour % 12 or 12}:{time:%M:%S %p}"


def entsoe_with_blank_hour(times):
    """The older pages keep a row for each time that the clock does not show."""
    step, rows = times[1] - times[0], []
    local = times.tz_localize(None)
    for (load, start), after in zip(loads(local), [*local[1:], local[-1] + step], strict=True):
        rows.append(f'"{start:%d.%m.%Y %H:%M} - {start + step:%d.%m.%Y %H:%M}","7","{load}"')
        for skipped in pd.date_range(start + step, after - step, freq=step):
            rows.append(f'"{skipped:%d.%m.%Y %H:%M} - {skipped + step:%d.%m.%Y %H:%M}","",""')
    header = '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|DE-LU",'
    return header + '"Actual Total Load [MW] - BZN|DE-LU"', rows


def entsoe_with_zone_names(times):
    def interval(start):
        ends = (start, start + (times[1] - times[0]))
        is_near = (start - HOUR).utcoffset() != (start + 2 * HOUR).utcoffset()
        return " - ".join(f"{end:%d/%m/%Y %H:%M:%S}" + f" ({end:%Z})" * is_near for end in ends)

    header = '"MTU (CET/CEST)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"'
    return header, [f'"{interval(t)}","BZN|DE-LU","{load}.00","7.00"' for load, t in loads(times)]


def pjm(times, areas=("DOM",)):
    header = (
        "datetime_beginning_utc,datetime_beginning_ept,nerc_region,mkt_region,zone,load_area,mw,is_verified"
    )
    return header, [
        f"{american(t.tz_convert('UTC'))},{american(t)},SERC,SOUTH,{area},{area},{load * share}.000,True"
        for load, t in loads(times)
        for share, area in enumerate(areas, 1)
    ]


def newest_first(export):
    return lambda times: (export(times)[0], export(times)[1][::-1])


def ercot_archive(times):
    """An hour is named by its start on the clock, plus one."""
    rows = [
        f'{t:%m/%d/%Y} {t.hour + 1:02}:00{" DST" * t.fold},"1,5",7,"{load:,}.00"' for load, t in loads(times)
    ]
    return "Hour Ending,COAST,EAST,ERCOT", rows


def ercot_daily(times):
    rows = [f"{t:%m/%d/%Y},{t.hour + 1:02}:00,5.1,7.2,{load}.00,{'NY'[t.fold]}" for load, t in loads(times)]
    return "OperDay,HourEnding,COAST,EAST,TOTAL,DSTFlag", rows


def ercot_true_ends(times):
    return "Hour_End,COAST,EAST,ERCOT", [f"{t + HOUR:%m/%d/%Y %H:%M},5,7,{load}" for load, t in loads(times)]


def eia_api_local(times):
    rows = [
        f"{(t + HOUR).strftime('%Y-%m-%dT%H%z')[:-2]},ERCO,Texas,D,Demand,{load},megawatthours"
        for load, t in loads(times)
    ]
    return "period,respondent,respondent-name,type,type-name,value,value-units", rows[::-1]


def eia_grid_monitor(times):
    def stamp(end):
        return f"{end.month}/{end.day}/{end.year} {end.hour % 12 or 12} {'ap'[end.hour // 12]}.m. {end:%Z}"

    header = "BA Code,Timestamp (Hour Ending),Demand (MWh),Demand Forecast (MWh),Net Generation (MWh)"
    return header, [f"ERCO,{stamp(t + HOUR)},{load},7,8" for load, t in loads(times)]


def eia_balance(times):
    header = (
        '"Balancing Authority","Data Date","Hour Number","Local Time at End of Hour",'
        '"UTC Time at End of Hour","Demand Forecast (MW)","Demand (MW)","Net Generation (MW)",'
        '"Demand (MW) (Adjusted)","Region"'
    )
    return header, [
        f"ERCO,{t:%m/%d/%Y},{(t - t.normalize()) // HOUR + 1},{american(t + HOUR)},"
        f'{american((t + HOUR).tz_convert("UTC"))},7,"{load:,}",8,"{load:,}",TEX'
        for load, t in loads(times)
    ]


def neso(form):
    def export(times):
        rows = [
            f"{t.strftime(form).upper()},{(t - t.normalize()) // (HOUR / 2) + 1},{load},{load + 500},7"
            for load, t in loads(times)
        ]
        return "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD,EMBEDDED_WIND_GENERATION", rows

    return export


EXPORTS = {
    "ENTSO-E, hours": (entsoe_with_blank_hour, BERLIN, 60),
    "ENTSO-E, quarter hours": (entsoe_with_blank_hour, BERLIN, 15),
    "ENTSO-E, new, hours": (entsoe_with_zone_names, BERLIN, 60),
    "ENTSO-E, new, quarter hours": (entsoe_with_zone_names, BERLIN, 15),
    "ENTSO-E, newest first": (newest_first(entsoe_with_zone_names), BERLIN, 15),
    "PJM": (pjm, NEW_YORK, 60),
    "PJM, newest first": (newest_first(pjm), NEW_YORK, 60),
    "ERCOT archive": (ercot_archive, CHICAGO, 60),
    "ERCOT archive, true ends": (ercot_true_ends, CHICAGO, 60),
    "ERCOT daily": (ercot_daily, CHICAGO, 60),
    "ERCOT daily, newest first": (newest_first(ercot_daily), CHICAGO, 60),
    "EIA API": (eia_api_local, CHICAGO, 60),
    "EIA Grid Monitor": (eia_grid_monitor, CHICAGO, 60),
    "EIA-930": (eia_balance, CHICAGO, 60),
    "NESO": (neso("%Y-%m-%d"), LONDON, 30),
    "NESO, 01-JAN-2024": (neso("%d-%b-%Y"), LONDON, 30),
    "NESO, 01-Jan-24": (neso("%d-%b-%y"), LONDON, 30),
    "NESO, saved by Excel": (neso("%d/%m/%Y"), LONDON, 30),
    "NESO, newest first": (newest_first(neso("%Y-%m-%d")), LONDON, 30),
}


@pytest.fixture
def read(tmp_path):
    def read(header, rows, **keys):
        (tmp_path / "load.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        return read_profile(tmp_path / "load.csv", **keys)

    return read


def assert_is(profile, times, times_load=1):
    assert profile.in_mw and profile.step_hours == (times[1] - times[0]) / HOUR
    assert profile.values.tolist() == [load * times_load for load, _ in loads(times)]
    shown = [profile.dates.at(step * profile.step_hours) for step in range(len(times))]
    # A file without offsets may not show at which hour of the night the clocks change.
    wrong = [time for time, date in zip(times, shown, strict=True) if time.tz_localize(None) != date]
    assert len(wrong) * profile.step_hours <= 1 and all(time.hour <= 3 for time in wrong)


@pytest.mark.slow
@pytest.mark.parametrize("season", SPANS)
@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_read_as_it_comes(read, name, season):
    export, zone, minutes = EXPORTS[name]
    times = steps(zone, SPANS[season], minutes)
    assert_is(read(*export(times)), times)


@pytest.mark.parametrize("name", EXPORTS)
def test_days_that_could_be_months(read, name):
    export, zone, minutes = EXPORTS[name]
    times = steps(zone, ("2024-02-03", "2024-02-04"), minutes)
    assert_is(read(*export(times)), times)


def test_eia_in_utc_among_forecasts(read):
    times = steps("UTC", SPANS["autumn"])
    rows = [
        f"{t + HOUR:%Y-%m-%dT%H},ERCO,{kind},{load + 9 * (kind != 'D')},megawatthours"
        for load, t in loads(times)
        for kind in ("D", "DF", "NG")
    ]
    with pytest.warns(StudyWarning, match="not 'D', the measured demand"):
        assert_is(read("period,respondent,type,value,value-units", rows[::-1]), times)


def test_eia_by_day_is_energy(read):
    rows = [f"2024-06-0{day},ERCO,D,Central,{day * 2400},megawatthours" for day in (3, 2, 1)]
    profile = read("period,respondent,type,timezone,value,value-units", rows)
    assert (profile.values.tolist(), profile.step_hours) == ([100, 200, 300], 24)
    assert profile.dates.start == dt.datetime(2024, 6, 1)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "DateTime\tResolutionCode\tAreaCode\tMapCode\tTotalLoadValue\tUpdateTime",
            "{0:%Y-%m-%d %H:%M:%S}.000\tPT60M\t10YAT\tAT\t{1}.00\t2025-01-01 00:00:00",
        ),
        (
            "MeasureItem;DateUTC;DateShort;TimeFrom;CountryCode;Cov_ratio;Value;Value_ScaleTo100",
            "Monthly Hourly Load Values;{0:%d-%m-%Y %H:%M};{0:%d-%m-%Y};{0:%H:%M};AT;100;{1};{1}",
        ),
    ],
)
def test_entsoe_files_are_in_utc(read, header, row):
    times = steps("UTC", SPANS["autumn"])
    profile = read(header, [row.format(time, load) for load, time in loads(times)])
    assert_is(profile, times)
    assert profile.dates.utc_offset == 0


def test_ercot_workbook_whose_times_have_drifted(tmp_path):
    times = steps(CHICAGO, SPANS["spring"])
    ends = (times + HOUR).tz_localize(None) - pd.Timedelta(milliseconds=3)
    table = pd.DataFrame({"Hour_End": ends, "COAST": 5.0, "ERCOT": 1000.0 + np.arange(len(times))})
    table.to_excel(tmp_path / "load.xlsx", index=False)
    assert_is(read_profile(tmp_path / "load.xlsx"), times)


def test_zones_in_rows(read):
    times = steps(NEW_YORK, SPANS["autumn"])
    assert_is(read(*pjm(times, ("AE", "DOM", "RTO")), zone=["dom"]), times, 2)
    assert_is(read(*pjm(times, ("AE", "DOM", "RTO")), zone=["AE", "DOM"]), times, 3)
    with pytest.warns(StudyWarning, match="'RTO', their total"):
        assert_is(read(*pjm(times, ("AE", "DOM", "RTO"))), times, 3)
    with pytest.warns(StudyWarning, match="added up"):
        assert_is(read(*pjm(times, ("AE", "DOM", "PS"))), times, 6)
    with pytest.raises(InputError, match="Did you mean 'DOM'"):
        read(*pjm(times, ("AE", "DOM")), zone=["DOMM"])


def test_zones_in_columns(read):
    export = ercot_daily(steps(CHICAGO, SPANS["spring"]))
    assert set(read(*export, column=["coast", "EAST"]).values) == {5.1 + 7.2}
    with pytest.raises(InputError, match="Did you mean 'COAST'"):
        read(*export, column=["COST"])


def test_hours_that_become_quarter_hours(read):
    header, hours = entsoe_with_zone_names(steps(BERLIN, ("2025-06-01", "2025-06-02")))
    profile = read(header, hours + entsoe_with_zone_names(steps(BERLIN, ("2025-06-02", "2025-06-03"), 15))[1])
    assert profile.step_hours == 0.25
    assert profile.values.tolist() == [*np.repeat(range(1000, 1024), 4), *range(1000, 1096)]


def test_any_other_blank_is_a_missing_value(read):
    times = steps(BERLIN, SPANS["spring"])
    header, rows = entsoe_with_blank_hour(times)
    rows[50] = rows[50].replace("1050", "N/A")
    with pytest.raises(InputError, match=r"row 52, .*missing.*fill_gaps"):
        read(header, rows)
    with pytest.warns(StudyWarning, match="row 52, .*interpolated, 1 of"):
        assert_is(read(header, rows, fill_gaps=True), times)


def test_thousands_in_an_export(read):
    header = "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND"
    assert read(header, ['2024-01-13,1,"21,500"', '2024-01-13,2,"21,400"']).values.tolist() == [21500, 21400]
    with pytest.raises(InputError, match="or 21500"):
        read(header.replace(",", ";"), ["2024-01-13;1;21.500", "2024-01-13;2;21.400"])


def test_a_forecast_alone_is_named(read):
    with pytest.warns(StudyWarning, match="is a forecast"):
        assert read("Day-ahead Total Load Forecast [MW]", ["5", "6"]).values.tolist() == [5, 6]


def test_rows_that_are_not_yet_measured(read):
    times = steps(BERLIN, ("2024-06-01", "2024-06-03"))
    header, rows = entsoe_with_blank_hour(times)
    rows[30:] = [row.rsplit(",", 1)[0] + ',"-"' for row in rows[30:]]
    with pytest.warns(StudyWarning, match="other 18 rows were left out"):
        assert_is(read(header, rows), times[:30])


@pytest.mark.parametrize("name", EXPORTS)
def test_a_lost_row_is_refused(read, name):
    export, zone, minutes = EXPORTS[name]
    header, rows = export(steps(zone, ("2024-06-13", "2024-06-16"), minutes))
    with pytest.raises(InputError, match="Add the missing rows"):
        read(header, rows[:30] + rows[31:])


@pytest.mark.parametrize("label", ["{0}", "{1}", "HE{1:02}", "{0:02} - {1:02}", "{0:02}:00-{1:02}:00"])
def test_hours_within_a_day(read, label):
    times = steps(None, ("2024-01-30", "2024-02-02"))
    rows = [f"{t:%Y-%m-%d},{label.format(t.hour, t.hour + 1)},{load}" for load, t in loads(times)]
    assert_is(read("Date,Hour,load_mw", rows), times)


@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
def test_periods_within_a_day(read, minutes):
    times = steps(None, ("2020-02-28", "2020-03-02"), minutes)
    rows = [f"{t:%Y,%m,%d},{(t.hour * 60 + t.minute) // minutes + 1},{load}" for load, t in loads(times)]
    profile = read("Year,Month,Day,Period,load_mw", rows)
    assert_is(profile, times)
    assert profile.dates.start == dt.datetime(2020, 2, 28)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("week", ["2024-W01", "2024-W02", "2024-W03"]),
        ("x", ["2024-01", "2024-02", "2024-03"]),
        ("month", ["Jan", "Feb", "Mar"]),
        ("period", ["night", "day", "evening"]),
        ("period", [3, 2, 1]),
        ("step", [0, 1, 2]),
        ("x", [2024013122, 2024013123, 2024020100]),
        ("x", [1700000000, 1700000900, 1700001800]),
        ("x", ["10/01 00:00", "10/01 01:00", "10/01 02:00"]),
        ("x", ["0h00", "0h30", "1h00"]),
        ("x", ["2024年1月1日 0時", "2024年1月1日 1時", "2024年1月1日 2時"]),
    ],
)
def test_a_column_that_looks_like_time_is_never_passed_over(read, header, cells):
    with pytest.warns(StudyWarning, match=f"look like time, but were not read: '{header}'"):
        read(f"{header},load_mw", [f"{cell},5" for cell in cells])
