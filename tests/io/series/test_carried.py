"""The time series that a net carries: SimBench's profiles, and ConstControls."""

import datetime as dt
import sys

import pandapower as pp
import pandas as pd
import pytest
from series_nets import TABLE, control, feeder, followed, simbench_net

import mso_pandapower as mso
from mso_pandapower.adapter.injections import injections
from mso_pandapower.adapter.notes import notes_on
from mso_pandapower.io.mso_tables.reader import study_from_net
from mso_pandapower.io.studies.plain_data import study_to_data
from mso_pandapower.model.dates import Dates

pytestmark = pytest.mark.filterwarnings("ignore:.*are schedules, not what is available")


def carried(net, **more):
    mso.set_time_series(net, **more)
    return study_from_net(net)


def megawatts(study):
    sizes = injections(study.network).set_index(["element", "row"]).supply.abs()
    return {row: pytest.approx([sizes[row] * each for each in own]) for row, own in followed(study).items()}


def notes_of(study):
    units = [unit.index for unit in study.storage_units]
    return " ".join(notes_on(study.network, storage_rows=units, has_series=study.series is not None))


def test_simbench_loads_and_renewables_follow_their_own_columns_and_plants_are_fixed():
    net = simbench_net()
    with pytest.warns(mso.StudyWarning, match=r"power plants and storage are schedules.*gen \(1\)"):
        study = carried(net)
    assert study.series.names == ("G0-A_pload", "lv_rural1_pload", "lv_rural1")
    assert {row: (own[0], own[-1]) for row, own in followed(study).items()} == {
        ("load", 0): (0, 1.5),
        ("load", 1): (1, 0),
        ("sgen", 0): (0, 0.49999),
    }
    assert study.series.step_hours == 0.25
    assert study.series.dates == Dates(dt.datetime(2016, 3, 26, 23), None, ((3.0, 1.0),))
    assert net.gen.profile[0] == "pp_1" and "profiles" in net and "profiles" not in study.network
    assert "profile" not in notes_of(study)
    net.gen["profile"] = "PV3"
    assert ("gen", 0) in study_from_net(net).series.uses


def test_simbench_goes_by_row_whatever_its_times():
    net = simbench_net()
    net.profiles["load"].loc[5, "time"] = "01.01.2016 00:00"
    series = carried(net).series
    assert (series.step_hours, series.dates) == (0.25, Dates(dt.datetime(2016, 3, 26, 23)))
    assert series.factors[:, 0].tolist() == net.profiles["load"]["G0-A_pload"].tolist()


def test_a_simbench_load_never_follows_a_plant():
    net = simbench_net()
    net.load.loc[0, "profile"] = "PV3"
    with pytest.raises(mso.InputError, match=r"net\.load, row 0, profile: .* has no column 'PV3_pload'"):
        carried(net)


def test_simbench_profiles_come_before_controllers():
    net = simbench_net()
    control(net, "gen", "p_mw", [0], {"schedule": [0.0] * 24})
    with pytest.warns(mso.StudyWarning, match="controller: is left out, since the net has SimBench"):
        assert ("gen", 0) not in carried(net).series.uses


def controlled_net(components=True):
    net = feeder(profiles=False, components=components)
    net.load["p_mw"], net.load["scaling"] = 0.0, [1.0, 0.5]
    control(net, "load", "p_mw", [0, 1], {"a": [1.0, 2, 4], "b": [3.0, 6, 12]}, scale_factor=0.1)
    control(net, "sgen", "scaling", 0, {0: [0.0, 2, 1]}, names=0)
    control(net, "gen", "p_mw", [0], {"a": [8.0, 4, 0]})
    control(net, "gen", "scaling", [0], {"a": [1.0, 0.5, 1]})
    control(net, "load", "scaling", [0], {"a": [9.0, 9, 9]}, in_service=False)
    return net


CONTROLLED_MW = {
    ("load", 0): [0.1, 0.2, 0.4],
    ("load", 1): [0.15, 0.3, 0.6],
    ("sgen", 0): [0, 6, 3],
    ("gen", 0): [8, 2, 0],
}


def test_controllers_give_absolute_values_and_proportional_ones_share_a_column():
    net = controlled_net()
    before = {name: net[name].copy() for name in ("load", "sgen", "gen")}
    study = carried(net)
    assert megawatts(study) == CONTROLLED_MW
    assert (len(study.series.names), study.series.step_hours) == (3, 1)
    assert "controller" not in notes_of(study)
    for name, table in before.items():
        pd.testing.assert_frame_equal(net[name][table.columns], table)
    net.load["scaling"] *= 2
    assert megawatts(study_from_net(net))["load", 1] == [0.3, 0.6, 1.2]


def test_a_table_takes_the_place_of_the_controllers():
    net = controlled_net()
    mso.set_time_series(net, step_hours=0.25)
    net.load["p_mw"], net.load["profile"] = 2.0, ["homes", None]
    mso.set_time_series(net, TABLE)
    study = study_from_net(net)
    assert megawatts(study) == {("load", 0): [1, 3, 2]}
    assert "net.controller, row 0, 1, 2, 3: its time series is not used" in notes_of(study)


def test_other_controllers_are_named_and_a_time_index_is_read():
    net = feeder(profiles=False)
    times = pd.date_range("2024-06-01", periods=2, freq="15min")
    control(net, "load", "p_mw", [0, 1], {"a": [1.0, 2]}, names="a", index=times)
    control(net, "load", "q_mvar", [0], {"a": [1.0, 2]})
    with pytest.warns(mso.StudyWarning, match=r"left out: 1 \(ConstControl on load q_mvar\)"):
        study = carried(net)
    assert megawatts(study) == {("load", 0): [1, 2], ("load", 1): [1, 2]}
    assert (study.series.step_hours, study.series.dates.start) == (0.25, times[0])
    assert "Left out of the load flow: storage (2), controller (1)" in notes_of(study)


@pytest.mark.parametrize(
    ("rows", "columns", "names", "message"),
    [
        ([1], {"a": [1.0]}, None, "row 1: its DFData has 1 time steps from 0, and that of row 0 has 2"),
        ([1], {"a": [None, 1.0]}, None, "row 1, DFData, row 1, column a: the value is missing"),
        ([1], {"farm": [1.0, 1]}, ["form"], "0 columns named 'form'. Did you mean 'farm'"),
        ([0, 1], {"a": [3.0, 1]}, "a", "row 1: sets p_mw of load 0, as row 0 does"),
    ],
)
def test_bad_controllers_are_refused(rows, columns, names, message):
    net = feeder(profiles=False, components=False)
    control(net, "load", "p_mw", [0], {"a": [1.0, 2]})
    control(net, "load", "p_mw", rows, columns, names)
    with pytest.raises(mso.InputError, match=message):
        mso.set_time_series(net)
    assert "mso_series" not in net.load


def test_a_net_that_carries_none_is_told_so():
    with pytest.raises(mso.InputError, match="carries no time series"):
        mso.set_time_series(feeder())


@pytest.mark.parametrize(
    ("make", "note"),
    [
        (simbench_net, r"net.profiles: is not used"),
        (controlled_net, "net.controller, row 0, 1, 2, 3: its time series is not used"),
        (feeder, "net.load, net.sgen: the column profile is not used"),
    ],
)
def test_what_is_carried_but_not_used_gets_a_note_and_is_not_stored(make, note):
    study = study_from_net(make())
    assert note in notes_of(study) and "set_time_series" in notes_of(study)
    data = study_to_data(study)
    assert data["format"] == 1 and not {"time_series", "storage_units"} & set(data)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_init_takes_simbench_profiles_and_storage_from_a_file(suffix, tmp_path):
    net = simbench_net(components=False)
    (pp.to_json if suffix == ".json" else pp.to_excel)(net, str(tmp_path / f"net{suffix}"))
    study = mso.load_study(mso.init_study(tmp_path / f"net{suffix}", tmp_path / "study"))
    mso.create_component(net, "line", 0, failures_per_year=1, repair_hours=5)
    direct = carried(net)
    assert followed(study) == {row: pytest.approx(own) for row, own in followed(direct).items()}
    assert study.series.dates == direct.series.dates and study.profile.is_constant
    assert [unit.index for unit in study.storage_units] == [0, 1]
    assert "lv_rural1_pload" not in (tmp_path / "study" / "grid.json").read_text()
    assert notes_of(study) == ""


@pytest.mark.slow
def test_init_fits_the_mission_to_a_year_of_simbench(tmp_path):
    pp.to_json(simbench_net("2016-01-01", 35_136, components=False), str(tmp_path / "net.json"))
    study = mso.load_study(mso.init_study(tmp_path / "net.json", tmp_path / "study"))
    assert study.options.hours == study.series.hours == 8784
    assert study.series.dates == Dates(dt.datetime(2016, 1, 1), None, ((2066.0, 1.0), (7274.0, -1.0)))


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_init_reads_controllers_as_data_and_imports_nothing(suffix, tmp_path):
    path = tmp_path / f"net{suffix}"
    (pp.to_json if suffix == ".json" else pp.to_excel)(controlled_net(components=False), str(path))
    if suffix == ".json":
        path.write_text(path.read_text().replace("pandapower.timeseries.data_sources.frame_data", "this"))
    study = mso.load_study(mso.init_study(path, tmp_path / "study"))
    assert megawatts(study) == CONTROLLED_MW and "this" not in sys.modules
