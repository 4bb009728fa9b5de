import pandas as pd
import pytest

from mso_pandapower.common.errors import InputError, StudyWarning
from mso_pandapower.io.profiles.reader import read_profile


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "load.csv"
        path.write_bytes(text.encode(encoding))
        return read_profile(path)

    return read


def timed(times, header="time"):
    return f"{header},scale\n" + "".join(f"{time},{value}\n" for value, time in enumerate(times))


@pytest.mark.parametrize(
    "text",
    [
        "scale\n0.5\n1.025\n0\n",
        "0.5\n1.025\n0\n\n",
        "0,5\r\n1,025\r\n0\r\n",
        "Winter load in MW, scaled\n\n SCALE \n0,5\n1,025\n0",
        "scale\n\n0.5\n\n1.025\n\n0\n",
        "scale\n50%\n102.5%\n0%",
        "Scale (%)\n50\n102,5\n0",
        "hour;Scale;note\n1;0,5;a\n;;\n2;1,025\n3;0;\n",
        "region\tscale\nN\t0.5\nN\t1.025\nN\t0\nTotal\t1.525",
        ",scale,load_mw\n0,0.5,5\n1,1.025,10\n2,0,0",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_factors(read, text, encoding):
    profile = read(text, encoding)
    assert profile.values.tolist() == [0.5, 1.025, 0]
    assert (profile.in_mw, profile.probabilities, profile.step_hours) == (False, None, 1)


def test_a_factor_is_never_in_the_thousands(read):
    assert read("scale\n1,025\n1,100").values.tolist() == [1.025, 1.1]


@pytest.mark.parametrize(
    "text",
    [
        "load_mw\n1250.5\n900",
        "MW\n1.250,5\n900",
        "LoadMW\n1250.5\n900",
        'P [kW],price (EUR/MWh)\n"1,250,500",1\n"900,000",2',
        "Demand (GW)\n1.2505\n0.9",
        "wind_mw,load_mw\n1,1250.5\n2,900",
    ],
)
def test_power(read, text):
    profile = read(text)
    assert profile.in_mw and profile.values.tolist() == pytest.approx([1250.5, 900], rel=1e-14)


@pytest.mark.parametrize("chances", [("0.25", "0.75"), ("25%", "75%"), ("25", "75")])
def test_load_levels(read, chances):
    profile = read("scale,Probability\n1,{}\n0.6,{}".format(*chances))
    assert (profile.values.tolist(), profile.probabilities.tolist()) == ([1, 0.6], [0.25, 0.75])


@pytest.mark.parametrize(
    ("header", "times", "step"),
    [
        ("time", ["2024-01-31 23:45", "2024-02-01 00:00", "2024-02-01 00:15"], 0.25),
        ("", ["2024-01-01T00:00:00Z", "2024-01-01T00:30:00Z"], 0.5),
        ("Zeit", ["01.02.2024 23:30", "01.02.2024 24:00", "02.02.2024 00:30"], 0.5),
        ("when", ["1/2/24 11:30 PM", "1/3/24 12:00 AM", "1/3/24 12:30 AM"], 0.5),
        ("date", ["01/01/2024", "02/01/2024", "03/01/2024"], 24),
        ("date", ["31-Jan-2024", "1 February 2024"], 24),
        ("MTU", ["01.01.2024 00:00 - 01.01.2024 00:15", "01.01.2024 00:15 - 01.01.2024 00:30"], 0.25),
        ("time", ["2024-03-31 01:00+01:00", "2024-03-31 03:00+02:00", "2024-03-31 04:00+02:00"], 1),
        (
            "date",
            [
                "2024-03-30 00:00+01:00",
                "2024-03-31 00:00+01:00",
                "2024-04-01 00:00+02:00",
                "2024-04-02 00:00+02:00",
            ],
            24,
        ),
        ("date,time", ["2024-01-01,23:30", "2024-01-02,00:00", "2024-01-02,00:30"], 0.5),
        ("date,hour", ["2024-01-01,23", "2024-01-01,24", "2024-01-02,1"], 1),
        ("time", ["23:30", "00:00", "00:30"], 0.5),
        ("hour", [23, 24, 1], 1),
        ("hour", [0, 0.25, 0.5], 0.25),
        ("hour", [999, '"1,000"', '"1,001"'], 1),
        ("time", [0, 1, 2], 1),
        ("timestamp", [1700000000, 1700000900], 0.25),
        ("time", [45292, 45292.04167, 45292.08333], 1),
    ],
)
def test_time_step(read, header, times, step):
    profile = read(timed(times, header))
    assert (profile.step_hours, profile.values.tolist()) == (step, list(range(len(times))))


@pytest.mark.parametrize("start", ["2024-03-31 01:30", "2024-10-27 01:45"])
def test_daylight_saving_keeps_the_rows_in_order(read, start):
    times = pd.date_range(start, periods=10, freq="15min", tz="Europe/Berlin").tz_localize(None)
    with pytest.warns(StudyWarning, match="daylight saving"):
        profile = read(timed(times))
    assert (profile.step_hours, profile.values.tolist()) == (0.25, list(range(10)))


@pytest.mark.parametrize(("hours", "values"), [([2, 1, 0], [2, 1, 0]), ([1, 2, 0], [2, 0, 1])])
def test_disorder_is_sorted(read, hours, values):
    with pytest.warns(StudyWarning, match="sorted"):
        assert read(timed([f"2024-01-01 0{hour}:00" for hour in hours])).values.tolist() == values


def test_workbook(tmp_path):
    times = pd.date_range("2024-01-01 23:30", periods=3, freq="30min")
    pd.DataFrame({"Load (kW)": [500, 1500, 0]}, index=times).to_excel(tmp_path / "load.xlsx", startrow=2)
    profile = read_profile(tmp_path / "load.xlsx")
    assert (profile.values.tolist(), profile.in_mw, profile.step_hours) == ([0.5, 1.5, 0], True, 0.5)


def test_empty_rows_between_whole_days(read):
    assert len(read("scale\n" + ("1\n" * 24 + "\n") * 3).values) == 72


def test_large_factors_are_doubted(read):
    with pytest.warns(StudyWarning, match="multiplied by 85"):
        read("scale\n85\n70")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("scale\n1\n-0.5", "row 3, column scale: '-0.5' is negative"),
        ("scale\n1\n1\n\n1", "row 4: the value is missing"),
        ("scale\n\n" + "1\n" * 23, "row 2: the value is missing"),
        ("hour,scale\n1,1\n2,\n3,1", "row 3, column scale: the value is missing"),
        ("scale\n1\nNaN", "row 3, column scale: the value is missing"),
        ("scale\n", "no values"),
        ("hour,scale\n1,0,5\n2,0,6", "row 2: has 3 cells"),
        ("load_mw\n1.250\n900", "could be 1.25 or 1250"),
        ("load\n1\n2", "Name the column"),
        ("time,load_mwh\n1,2", "Name the column"),
        ("Load, MW\n1250,5\n900,5", "splits the header"),
        ("2850\n2700", "no header to give its unit"),
        ("0,85\n1,90\n2,88", "an hour and a value"),
        ("north_mw,south_mw\n1,2", "could each be meant"),
        ("scale (%)\n0.85\n0.9", "look like fractions"),
        ("scale,probability\n1,0.5\n0.5,0.4", "add up to 0.9"),
        ("scale,probabilty\n1,0.5\n0.5,0.5", "Did you mean 'probability'"),
        (timed(f"2024-01-01 0{hour}:00" for hour in (0, 1, 3, 4)), "row 4, column time: .* 2 h after row 3"),
        (timed(f"2024-01-01 0{hour}:00" for hour in (0, 1, 1, 2)), "row 4, column time: the same time"),
        (timed(f"2024-03-31 0{hour}:00Z" for hour in (0, 1, 3, 4)), "2 h after"),
        (timed(["2024-01-01 00:00", "noon"]), "row 3, column time: cannot read 'noon'"),
        (timed(["2024-01-01 00:00", ""]), "row 3, column time: the time is missing"),
        (timed(["01/01/2024", "01/02/2024"]), "day or the month first"),
        (timed([0, 15, 30]), "no unit"),
        (timed([1, 2, 4, 5], "hour"), "row 4"),
    ],
)
def test_problems_name_their_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
