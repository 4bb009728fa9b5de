"""Every warning is shown once, and is in the notes, the JSON and the report."""

import json
import warnings
import zipfile

import pandapower as pp
import pytest
from click.testing import CliRunner
from studies import WATER, pumps

import mso_pandapower as mso
from mso_pandapower.cli import main
from mso_pandapower.common.errors import warn
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.io.studies import demand

UNUSED = "these columns are not used"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "more.csv").write_text(
        "name,element,element_name,failures_per_year,repair_hours,group,supplier\nw,node,well,2,9,fitters,Acme\n"
    )
    text = 'components = "more.csv"\n' + WATER[: WATER.index("[[components]]")]
    (tmp_path / "study.toml").write_text(text)
    return tmp_path / "study.toml"


def times(text, notes):
    return sum(text in str(getattr(note, "message", note)) for note in notes)


@pytest.mark.parametrize("is_loaded_first", [False, True])
@pytest.mark.parametrize("run", [mso.simulate, mso.optimize, lambda source, samples: mso.check(source)])
def test_a_warning_of_reading(path, run, is_loaded_first):
    with pytest.warns(mso.StudyWarning) as shown:
        found = run(mso.load_study(path) if is_loaded_first else path, samples=8)
    assert times(UNUSED, shown) == times(UNUSED, found.notes) == 1


@pytest.mark.slow
def test_it_lasts_through_results_files_and_reaches_json_and_report(path, tmp_path):
    first, second = tmp_path / "1.mso", tmp_path / "2.mso"
    for source, out in ((path, first), (first, second)):
        done = CliRunner().invoke(main, ["simulate", str(source), "--samples=8", "--json", f"--out={out}"])
        assert done.stderr.count(UNUSED) == times(UNUSED, json.loads(done.stdout)["notes"]) == 1
    assert mso.write_report(second, tmp_path / "r.html").read_text("utf-8").count(UNUSED) == 1


def test_a_note_on_a_profile_goes_with_that_profile(tmp_path, monkeypatch):
    read = demand.profile_of
    monkeypatch.setattr(demand, "profile_of", lambda *args, **keys: warn("Odd load.") or read(*args, **keys))
    (tmp_path / "study.toml").write_text(WATER + "[demand]\nscale = [1, 0.5]\n")
    with pytest.warns(mso.StudyWarning, match="Odd load"):
        first = mso.simulate(tmp_path, samples=4, out=tmp_path / "a.mso")
    assert "Odd load." in first.notes
    for source in (tmp_path, first.study, tmp_path / "a.mso"):
        assert "Odd load." not in mso.simulate(source, samples=4, profile=[1, 0.9]).notes


def test_a_component_whose_element_was_dropped():
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 20)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 1)
    for line in range(2):
        pp.create_line(net, 0, 1, 1, "NA2XS2Y 1x240 RM/25 12/20 kV")
        mso.create_component(net, "line", line, failures_per_year=3, repair_hours=5)
    net.line = net.line.drop(1)
    with pytest.warns(mso.StudyWarning, match="Left out"):
        assert times("Left out", mso.simulate(net, samples=4, flow="transport").notes) == 1


def test_a_warning_of_the_run_is_kept_but_not_handed_to_the_next(tmp_path):
    with pytest.warns(mso.StudyWarning, match="nothing to resume"):
        mso.simulate(pumps(), samples=4, out=tmp_path / "a.mso", resume=True)
    assert times("nothing to resume", mso.load_results(tmp_path / "a.mso").notes) == 1
    assert not times("nothing to resume", mso.simulate(tmp_path / "a.mso", samples=4).notes)


def test_a_warning_about_a_state_that_the_pilot_solved_first(tmp_path, monkeypatch):
    settle = LoadFlow._settle

    def odd(flow, packed):
        if packed != flow.solver.intact.tobytes():
            warn("Odd state.")
        return settle(flow, packed)

    monkeypatch.setattr(LoadFlow, "_settle", odd)
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        notes = mso.simulate(pumps(1), samples=40).notes
    assert times("Odd state.", shown) == times("Odd state.", notes) == 1


@pytest.mark.parametrize("hours", ["soon", -1, [3]])
def test_a_stored_warm_up_is_checked(tmp_path, hours):
    mso.simulate(pumps(), samples=4, out=tmp_path / "a.mso")
    with zipfile.ZipFile(tmp_path / "a.mso") as old, zipfile.ZipFile(tmp_path / "b.mso", "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name == "study.json":
                data = json.dumps(json.loads(data) | {"automatic_warmup": hours})
            new.writestr(name, data)
    with pytest.raises(mso.InputError, match="damaged"):
        mso.load_results(tmp_path / "b.mso")


def test_a_check_that_finds_problems_gives_its_warnings_too(path):
    path.write_text(path.read_text() + "[search]\nmax_total_teams = 0\n")
    found = json.loads(CliRunner().invoke(main, ["check", str(path), "--json"]).stdout)
    assert times("max_total_teams", found["problems"]) == times(UNUSED, found["notes"]) == 1


def test_a_warning_names_the_line_that_called_the_package(path):
    with pytest.warns(mso.StudyWarning, match=UNUSED) as caught:
        mso.simulate(path, samples=2)
    assert {each.filename for each in caught} == {__file__}
