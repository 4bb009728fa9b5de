"""Tables of time series in MW, with units, by month or on their side."""

import pandas as pd
import pytest
from series_nets import feeder

import mso_pandapower as mso
from mso_pandapower.io.mso_tables.reader import study_from_net

MONTHS = "".join(f"2024-{month:02}-01,0.5,0.5\n" for month in range(1, 13))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"time,homes,wind\n{MONTHS}", "row 2, column time: the rows are a month apart.*for each day"),
        ("time,homes,wind\n,MW,%\n2024-01-01 00:00,1,1\n2024-01-01 01:00,2,1", "row 2: is a row of units"),
        ("homes,wind\n[p.u.],[p.u.]\n1,1\n", "row 2: is a row of units"),
        (
            "name,0,1,2\nhomes,0.5,0.6,0.7\nwind,0.1,0.2,0.3",
            "row 3: the values of 'wind' run along.*Transpose",
        ),
        ("homes,0.5,0.6,0.7", "row 1: the values of 'homes' run along"),
        ("homes (%),wind\n50,1\n60,1", r"take the unit off the header 'homes \(%\)'.*percent by 100"),
        ("homes_mw,wind\n2,1\n3,1", "take the unit off the header 'homes_mw'"),
    ],
)
def test_one_message_names_the_slip(text, message, tmp_path):
    (tmp_path / "series.csv").write_text(text)
    with pytest.raises(mso.InputError, match=message) as raised:
        mso.set_time_series(feeder(), tmp_path / "series.csv")
    assert len(raised.value.problems) == 1


def test_monthly_rows_of_a_frame_are_named_too():
    table = pd.DataFrame({"homes": 1.0, "wind": 1.0}, pd.date_range("2024-01-01", periods=12, freq="MS"))
    with pytest.raises(mso.InputError, match="a month apart"):
        mso.set_time_series(feeder(), table)


def farm_following(name, values):
    """It takes 2 MW."""
    net = feeder(profiles=False)
    net.load["profile"] = [None, name]
    mso.set_time_series(net, {name: values})
    return study_from_net(net)


@pytest.mark.parametrize(("name", "values"), [("farm", [0.8, 2.0] * 12), ("farm (MW)", [0.8, 1.4])])
def test_a_small_load_in_mw_gets_a_warning(name, values):
    with pytest.warns(mso.StudyWarning, match="look like MW.*farm"):
        study = farm_following(name, values)
    assert study.series.factors[:, 0].tolist() == values


@pytest.mark.parametrize(
    ("name", "values"), [("farm", [0.8, 1.4] * 12), ("farm", [1, 2]), ("farm_mw", [0.4, 1.0])]
)
def test_factors_get_none(name, values, recwarn):
    farm_following(name, values)
    assert not [each for each in recwarn if each.category is mso.StudyWarning]
