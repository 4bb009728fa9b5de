from datetime import datetime

import pytest

from mso_pandapower.model.calendar import planned_outages, seasons, working_week


def hour(month, day, clock=0):
    """2018 began on a Monday and had 365 days."""
    return (datetime(2018, month, day, clock) - datetime(2018, 1, 1)).total_seconds() / 3600


@pytest.mark.parametrize(
    ("text", "windows"),
    [
        ("Mon-Tue 08:00-16:30; Sat 8-12", [(8, 16.5), (32, 40.5), (128, 132)]),
        ("monday 8 to 12, 13 to 17", [(8, 12), (13, 17)]),
        ("Sun 22-6", [(0, 6), (166, 168)]),
        ("Sat-Mon", [(0, 24), (120, 168)]),
        ("Mon 8-12; Mon 10-14", [(8, 14)]),
    ],
)
def test_working_weeks(text, windows):
    assert list(working_week(text).windows) == windows


def test_round_the_clock_is_no_calendar():
    assert working_week("always") is working_week("0-24") is seasons("Jan-Dec") is None


def test_open_hours_over_a_part_week():
    assert working_week("Mon-Fri 8-16").hours_until(2 * 168 + 24 + 11) == 80 + 8 + 3


def test_seasons_include_both_ends_and_wrap():
    assert seasons("Apr-Jun; 15 Sep - Oct 31").windows == (
        (hour(4, 1), hour(7, 1)),
        (hour(9, 15), hour(11, 1)),
    )
    assert seasons("Nov-Feb").windows == ((0, hour(3, 1)), (hour(11, 1), 8760))


def test_a_date_returns_each_year_and_a_mission_hour_does_not():
    march = hour(3, 1, 8)
    assert planned_outages("Mar 1 08:00 for 48; 3000 for 24 h", 0, 2 * 8760) == (
        (march, march + 48),
        (3000, 3024),
        (march + 8760, march + 8808),
    )
    assert planned_outages("Dec 31 for 30", 0, 100) == ((0, 6),)


@pytest.mark.parametrize(
    ("parse", "text", "words"),
    [
        (working_week, "Mon 8-8", "no working hour"),
        (working_week, "", "no working hour"),
        (working_week, "Mon 8-25", "not a time of day"),
        (working_week, "Mnd 8-16", "not a day"),
        (seasons, "Feb 29", "no day 29"),
        (seasons, "spring", "not a month"),
        (lambda text: planned_outages(text, 0, 1), "Mar 1", "not a planned outage"),
    ],
)
def test_bad_calendars(parse, text, words):
    with pytest.raises(ValueError, match=words):
        parse(text)
