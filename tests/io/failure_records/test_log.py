"""A small log and its register, worked out by hand, in the forms that people save them in."""

import datetime as dt
import io

import pandas as pd
import pytest

import mso_pandapower as mso

# The records are the 8760 hours of 2023.
PERIOD = {"begin": "2023-01-01", "end": "2024-01-01"}
LOG = """component,failed_at,restored_at
T1,2023-02-01 00:00,2023-02-02 06:00
T1,2023-12-21 00:00,2023-12-21 10:00
L1,2023-03-25 20:00,2023-03-26 04:00
"""
ASSETS = """component,kind,commissioned,length_km
T1,trafo,2021-01-01,
T2,trafo,2023-12-22,
L1,cable,2022-01-01,2.5
L2,cable,2022-01-01,0.5
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fit(log=LOG, assets=ASSETS, **options):
    for name, text in (("log.csv", log), ("assets.csv", assets or "")):
        with open(name, "w", encoding="utf-8") as file:  # noqa: PTH123
            file.write(text)
    return mso.fit("log.csv", assets and "assets.csv", **PERIOD | options)


def frame(text, *dates):
    return pd.read_csv(io.StringIO(text), parse_dates=list(dates))


def assert_as_clean(found):
    clean = fit()
    pd.testing.assert_frame_equal(found.table, clean.table)
    pd.testing.assert_frame_equal(*(each.components.drop(columns="source") for each in (found, clean)))


def has_note(found, words):
    return any(words in note for note in found.notes)


def test_exposure_is_the_time_in_operation_within_the_records():
    found = fit()
    # T1 is out for 40 hours, and T2 is there for 240. L1 is out for 8.
    assert found.table.failure.to_dict() == {"cable": "Exp(26260)", "trafo": "Exp(4480)"}
    assert found.table.repair.to_dict() == {"cable": "Exp(8)", "trafo": "Exp(20)"}
    assert found.table.rate.cable == pytest.approx(8760 / (2.5 * 8752 + 0.5 * 8760))
    rows = found.components
    assert rows.failure.tolist() == ["Exp(4480)", "Exp(4480)", "Exp(10504)", "Exp(52520)"]
    assert rows.initial_age.tolist() == rows.hours_since_pm.tolist() == [254, 240, 17512, 17520]
    assert rows.cm_restoration.tolist() == [1, 1, 0, 0]
    # The tabulated limits of a Poisson count of 2 are 0.2422 and 7.2247.
    assert (rows.rate_factor_low[0], rows.rate_factor_high[0]) == (0.1211, 3.612)
    assert has_note(found, "include waits")


def written(text, form, *columns, **options):
    return frame(text, *columns).to_csv(index=False, date_format=form, **options)


@pytest.mark.parametrize(
    "form", ["%d.%m.%Y %H:%M", "%m/%d/%y %I:%M %p", "%d-%b-%Y %H:%M", "%Y-%m-%dT%H:%M+05:30"]
)
def test_regional_files_give_the_same(form):
    options = {"sep": ";", "decimal": ","}
    log = written(LOG, form, "failed_at", "restored_at", **options).replace("failed_at", "Failed At")
    assert_as_clean(fit("\ufeffOutages\n\n" + log, written(ASSETS, form, "commissioned", **options)))


def test_frames_workbooks_and_a_spreadsheets_days_give_the_same():
    log, assets = frame(LOG, "failed_at", "restored_at"), frame(ASSETS, "commissioned")
    assert_as_clean(
        mso.fit(log[::-1], assets.set_index("component"), dt.date(2023, 1, 1), pd.Timestamp("2024"))
    )
    log.to_excel("log.xlsx", index=False)
    assets.to_excel("assets.xlsx", index=False)
    assert_as_clean(mso.fit("log.xlsx", "assets.xlsx", **PERIOD))
    days = {name: (log[name] - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D") for name in log.columns[1:]}
    assert_as_clean(mso.fit(log.assign(**days), assets, **PERIOD))


def test_a_change_of_the_clock_counts_by_offsets_or_by_the_zone():
    assert fit(time_zone="Europe/Berlin").table.repair.cable == "Exp(7)"
    with_offsets = (
        LOG.replace(":00,", ":00+01:00,").replace(":00\n", ":00+01:00\n").replace("04:00+01", "04:00+02")
    )
    assert fit(with_offsets).table.repair.cable == "Exp(7)"


@pytest.mark.parametrize("kind", ["TRAFO", "trafo.", "\uff54rafo"])
def test_another_spelling_is_the_same_kind(kind):
    assert_as_clean(fit(assets=ASSETS.replace("T2,trafo", f"T2,{kind}")))


def test_an_ambiguous_date_needs_its_order():
    log = "component,failed_at,restored_at\nT1,01/02/2023,03/02/2023\n"
    with pytest.raises(
        mso.InputError, match=r"row 2, column failed_at: .* 1 February 2023 or 2 January.*--date-order"
    ):
        fit(log)
    assert fit(log, date_order="dmy").table.repair.trafo == "Exp(48)"
    assert fit(log, date_order="mdy").table.repair.trafo == "Exp(1416)"


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    log = pd.DataFrame({"component": "T1", "failed_at": [dt.datetime(2023, 1, 2), "21/12/2023"]})
    with pytest.raises(mso.InputError, match="may have swapped day and month"):
        mso.fit(log, frame(ASSETS), **PERIOD)


def test_repeated_and_overlapping_rows_are_one_outage():
    log = LOG.replace("2023-02-02 06:00", "2023-02-01 20:00") + (
        "t1,2023-02-01 05:00,2023-02-02 06:00\nL1,2023-03-25 20:00,2023-03-26 04:00\nL1,2023-03-25 20:00,\n"
    )
    found = fit(log, ASSETS + "L2,cable,2022-01-01,0.5\n")
    assert_as_clean(found)
    assert has_note(found, "log.csv: rows that repeat another are counted once: rows 6, 7.")
    assert has_note(found, "no further failure: rows 5.")


@pytest.mark.parametrize("restored", ["", "2024-03-01"])
def test_an_outage_that_is_open_at_the_end_lasts_at_least_so_long(restored):
    found = fit(LOG + f"T2,2023-12-30 00:00,{restored}\n")
    row = found.table.loc["trafo"]
    assert (row.failures, row.repairs, row.repair) == (3, 2, f"Exp({(30 + 10 + 48) // 2})")
    assert row.exposure * 8760 == pytest.approx(8720 + 192)
    assert has_note(found, "still out when the records end: T2")


def test_an_outage_that_was_never_closed_does_not_swamp_the_repairs():
    found = fit(LOG + "L2,2023-01-11 00:00,\n")
    assert (found.table.failures.cable, found.table.repair.cable) == (2, "Exp(8)")
    assert has_note(found, "as long as any repair of their kind took: L2")


def test_a_retired_asset_counts_until_it_goes_and_gets_no_row():
    assets = frame(ASSETS).assign(retired=[None, None, None, "2023-01-11"])
    found = mso.fit(frame(LOG), assets, **PERIOD)
    assert found.table.failure.cable == f"Exp({2.5 * 8752 + 0.5 * 240:.0f})"
    assert found.components.name.tolist() == ["T1", "T2", "L1"]


def test_a_year_alone_is_its_middle_and_a_last_day_with_outages_is_included():
    found = fit(assets=ASSETS.replace("2022-01-01", "2022"), end="2023-12-21")
    assert found.components.initial_age.iloc[-1] == (dt.date(2023, 12, 22) - dt.date(2022, 7, 1)).days * 24


def test_a_kind_with_no_repair_takes_a_given_one_or_a_placeholder():
    assets = ASSETS + "B1,breaker,2000-01-01,\n"
    borrowed = fit(assets=assets).components.iloc[-1]
    assert (borrowed.failure, borrowed.repair) == ("Exp(17520)", "Exp(16)")
    assert borrowed.source.startswith("typical")
    given = fit(assets=assets, repair={"Breaker": "LogN(5, 2)", "cable": 1})
    assert given.table.repair.tolist() == ["LogN(5, 2)", "Exp(8)", "Exp(20)"]
    assert not given.components.source.str.startswith("typical").any()


def test_keys_of_the_register_are_handed_on_unless_they_are_fitted():
    assets = frame(ASSETS).assign(
        hours_since_pm=100, failures_per_year=9, repair_hours=3, fault="no", maker="X"
    )
    found = mso.fit(frame(LOG), assets, **PERIOD)
    assert found.components.iloc[0][["hours_since_pm", "fault", "repair"]].tolist() == [100, False, "Exp(20)"]
    assert not {"failures_per_year", "repair_hours", "maker"} & set(found.components)
    assert has_note(found, "replaces the given failures_per_year, repair_hours")
    assert has_note(found, "not used: 'maker'")


def test_without_a_register_or_a_period_warnings_say_what_is_missing():
    with pytest.warns(mso.StudyWarning) as warned:
        found = fit(assets=None, begin=None, end=None)
    assert [str(each.message) for each in warned] == found.notes[:2]
    assert "from 2023-02-01 to 2023-12-21 10:00" in found.notes[0]
    assert "assets that never failed are missing" in found.notes[1]
    assert found.components.initial_age.isna().all()


def test_a_period_that_the_log_does_not_fill_is_noted():
    rows = "".join(f"T1,2023-12-{day:02} 08:00,2023-12-{day:02} 09:00\n" for day in range(20, 30))
    assert has_note(fit("component,failed_at,restored_at\n" + rows), "no outage in the first 97%")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2023-02-02 06:00", "2023-01-02 06:00", "log.csv, row 2, column restored_at: is before the failure"),
        ("L1,2023", "L11,2023", "log.csv, row 4, column component: 'L11' is not in the register.*mean 'L1'"),
        ("2023-02-01 00:00", "2022-02-01", "row 2, column failed_at: 2022-02-01 is outside the records"),
        (
            "2021-01-01",
            "2023-06-01",
            "row 2, column failed_at: .* before 'T1' was commissioned, by assets.csv",
        ),
        ("2023-02-02 06:00", "", "row 2, column restored_at: is empty, but the asset fails again in row 3"),
        ("2023-02-01 00:00", "", "row 2, column failed_at: is empty"),
        ("2023-02-01 00:00", "2023-02-30", "'2023-02-30' is not a date"),
        ("2023-02-01 00:00", "2023-02-01 - 05:00", "is not a date"),
        ("2023-02-01 00:00", "744", "'744' is not a date"),
        ("2023-02-01 00:00", "2023-02-01 00:00Z", "row 2, column restored_at: has no time zone"),
        ("2023-12-21 00:00,2023-12-21", "21/12/2023 00:00,12/21/2023", "Write all dates one way"),
        ("2023-12-22", "22.12.65", "row 3, column commissioned: is read as 2065-12-22"),
        ("2023-12-22", "", "assets.csv, row 3, column commissioned: is empty or 0, but others"),
        (",0.5", ",", "assets.csv, row 5, column length_km: is empty or 0, but others"),
        (",0.5", ",-2", "-2 is not the length of a line"),
        ("length_km", "length_m", "Did you mean 'length_km'"),
        ("T2,", "T1,", "'T1' is also in row 2, with other values"),
    ],
)
def test_bad_records_are_refused_and_nothing_is_written(old, new, message, tmp_path):
    with pytest.raises(mso.InputError, match=message):
        fit(LOG.replace(old, new), ASSETS.replace(old, new), out="rows.csv", plot="fit.png")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["assets.csv", "log.csv"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"begin": "2025-01-01"}, "Give a begin before the end"),
        ({"begin": 2023}, "begin: '2023' is not a date"),
        ({"end": "01/02/2024"}, "end: '01/02/2024' could be"),
        ({"time_zone": "Berlin"}, "time_zone: 'Berlin' is unknown"),
        ({"date_order": "ymd"}, "Give dmy or mdy"),
        ({"repair": {"cabel": 5}}, "Did you mean 'cable'"),
        ({"repair": "soon"}, "repair: 'soon' is not a number"),
        ({"out": "assets.csv"}, "exists and is not a table of fitted components"),
        ({"out": "rows.xlsx"}, "Name a .csv file"),
        ({"plot": "fit.doc"}, "Name a .png or .svg file"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(mso.InputError, match=message):
        fit(**options)


@pytest.mark.parametrize("never", ["9999-12-31", "31.12.9999", "12/31/9999 23:59", "99991231"])
def test_the_last_day_of_9999_is_an_end_that_has_not_come(never):
    header, *rows = ASSETS.splitlines()
    assert_as_clean(fit(assets="\n".join([f"{header},retired", *(f"{row},{never}" for row in rows)])))
    still_out, empty = (fit(LOG.replace("2023-12-21 10:00", cell)) for cell in (never, ""))
    pd.testing.assert_frame_equal(still_out.table, empty.table)


def test_a_date_that_stands_for_an_unknown_one_is_named():
    with pytest.warns(mso.StudyWarning, match="as 1900 began: L2"):
        fit(assets=ASSETS.replace("L2,cable,2022-01-01", "L2,cable,1900-01-01"))


def test_a_length_in_metres_is_named_but_a_long_line_that_fails_as_such_is_not():
    assets = ASSETS + "L3,cable,2022-01-01,800\n"
    faults = "".join(f"{{0}},2023-0{month}-05 00:00,2023-0{month}-05 04:00\n" for month in (5, 6, 7))
    with pytest.warns(mso.StudyWarning, match=r"L3 \(800 km\) make 100% of the km-years"):
        assert has_note(fit(LOG + faults.format("L1"), assets), "check the lengths")
    assert not has_note(
        fit(LOG + faults.format("L3"), ASSETS + "L3,cable,2022-01-01,80\n"), "check the lengths"
    )
