"""Nothing is lost: refusals come before any history, and the answer comes before any file."""

import shlex
import zipfile
from dataclasses import replace

import psutil
import pytest
from click.testing import CliRunner
from studies import WATER, hydro_search, pumps
from systems import crew

import mso_pandapower as mso
from mso_pandapower.api import outputs, progress
from mso_pandapower.cli import commands, main
from mso_pandapower.common import memory
from mso_pandapower.simulation.simulator import Simulator


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(WATER + '[demand]\nprofile = "load.dat"\n')
    (tmp_path / "load.dat").write_text("scale\n1\n0.7\n")
    return tmp_path


def run(command):
    return CliRunner().invoke(main, shlex.split(command))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def forbid_work(monkeypatch):
    monkeypatch.setattr(Simulator, "run", lambda *_: pytest.fail("a history was run"))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("simulate . --out load.dat", "is not a results file"),
        ("simulate . --out link.mso", "is not a results file"),
        ("simulate . --out page.html", "is not a results file"),
        ("simulate . --checkpoint one", "is no checkpoint"),
        ("simulate . --checkpoint old.mso", "is no checkpoint"),
        ("simulate . --events old.mso", "is not an event log"),
        ("simulate . --csv mine", "is not an exported table"),
        ("simulate old.mso --out mine/../old.mso", "is an input"),
        ("simulate old.mso --out twin.mso", "is an input"),
        ("simulate . --out a --events ./a", "would be both"),
        ("simulate . --out a --checkpoint a", "would be both"),
        ("simulate . --out a --events a.checkpoint", "would be both"),
        ("simulate . --out new/mso_spread.csv --csv new", "would be both"),
        ("optimize . --events new/mso_candidates.csv --csv new", "would be both"),
        ("simulate . --out new --csv new", "is a folder"),
        ("report old.mso --out page.html", "is not a report"),
        ("export old.mso mine", "is not an exported table"),
        (f"simulate . --out {'m' * 248}.mso", "cannot be written"),
        ("simulate . --workers 0", "workers: 0"),
        ("simulate . --events e.csv --history 99999999999999999999", "not a history's number"),
        ("simulate . --samples 100000000", "of memory"),
        ("optimize . --method exhaustive --samples 2000000", "of memory"),
        ("simulate . --hours 1e9 --samples 1 --events e.csv", "of memory"),
    ],
)
def test_refused_before_the_work(folder, monkeypatch, command, message):
    mso.simulate(".", samples=2, out="old.mso")
    (folder / "twin.mso").hardlink_to("old.mso")
    (folder / "link.mso").symlink_to("load.dat")
    (folder / "one").write_text("1")
    (folder / "page.html").write_text("<!DOCTYPE html>\n<title>Maintenance report</title>")
    (folder / "mine").mkdir()
    (folder / "mine/mso_components.csv").write_text("name,element,index\n")
    before = contents(folder)
    forbid_work(monkeypatch)
    monkeypatch.setattr(memory, "free_bytes", lambda: 10**9)
    done = run(command)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
    assert contents(folder) == before


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_another_programs_archive_is_kept(folder, compression):
    with zipfile.ZipFile(folder / "mine.zip", "w", compression) as file:
        file.writestr("results.json", '{"a": 1}')
    with pytest.raises(mso.InputError, match="is not a results file"):
        mso.simulate(".", samples=2, out="mine.zip")


@pytest.mark.slow
@pytest.mark.early
def test_each_output_replaces_its_own_kind():
    for _ in range(2):
        for command in (
            "optimize . --samples 20 --details --out t/a.mso --csv t --events t/e.csv",
            "sensitivity t/a.mso --csv t",
        ):
            assert run(command).exit_code == 0
    result = mso.simulate(pumps(name="A & B"), samples=2)
    for _ in range(2):
        assert mso.write_report(result, "r.html").exists()
        assert mso.export_tables(hydro_search("race"), "t")


def test_an_exported_table_that_became_an_input_is_kept(folder, monkeypatch):
    mso.export_tables(mso.simulate(".", samples=2), ".")
    table = folder / "mso_over_time.csv"
    table.write_text("hour,demand,output,output_stderr\n0,1,9,0\n1,0.5,9,0\n")
    study = replace(mso.load_study("."), inputs=(table,))
    mso.simulate(study, samples=2, out="a.mso")
    with pytest.raises(mso.InputError, match="is an input"):
        mso.export_tables("a.mso", ".")


def test_a_study_knows_its_files(folder):
    assert {path.name for path in mso.load_study(".").inputs} == {"study.toml", "load.dat"}


@pytest.mark.parametrize("method", ["exhaustive", "two-stage"])
def test_too_many_plans_are_refused_before_the_work(monkeypatch, method):
    forbid_work(monkeypatch)
    with pytest.raises(mso.InputError, match="too many to try in full"):
        mso.optimize(pumps(2, [crew(max_teams=500, arrangement="both")]), method=method)


def test_an_open_ended_run_stops_when_memory_is_full(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 500_000)
    result = mso.simulate(pumps(), precision="0.001%")
    assert 1000 < result.samples < 500_000 / 48
    assert any("the memory ran out" in note for note in result.notes)


@pytest.mark.parametrize(
    ("line", "file"), [("0::/a/b", "a/memory.max"), ("4:cpu,memory:/a", "memory/memory.limit_in_bytes")]
)
def test_a_container_limits_the_memory(folder, monkeypatch, line, file):
    (folder / "a/b").mkdir(parents=True)
    (folder / "memory").mkdir()
    (folder / "a/b/memory.max").write_text("max\n")
    (folder / "own").write_text(f"1:pids:/\n{line}\n")
    monkeypatch.setattr(memory, "CGROUPS", folder)
    monkeypatch.setattr(memory, "OWN_CGROUPS", folder / "own")
    assert memory.free_bytes() > 0
    (folder / file).write_text("4096\n")
    assert memory.free_bytes() == 0


def full_disk(*_):
    raise mso.InputError("a.mso: cannot be written (No space left on device).")


def test_the_answer_and_the_other_files_survive_a_full_disk(folder, monkeypatch):
    command = "simulate . --samples 50 --out a.mso --events e.csv"
    with monkeypatch.context() as patch:
        patch.setattr(outputs, "save_results", full_disk)
        failed = run(command)
    assert failed.exit_code == 2
    assert "--resume" in failed.stderr
    assert {"a.mso.checkpoint", "e.csv"} <= {path.name for path in folder.iterdir()}
    resumed = run(f"{command} --resume")
    assert (resumed.exit_code, resumed.stdout, resumed.stderr) == (0, failed.stdout, "")
    assert not list(folder.glob("*.checkpoint"))


@pytest.mark.parametrize(("module", "step"), [(commands, "say"), (outputs, "write_csv")])
def test_the_checkpoint_outlasts_every_step(folder, monkeypatch, module, step):
    monkeypatch.setattr(module, step, full_disk)
    assert run("simulate . --samples 50 --out a.mso --events e.csv").exit_code == 2
    assert mso.load_results("a.mso").samples == 50
    assert (folder / "a.mso.checkpoint").exists()


def test_in_python_the_error_carries_the_results(monkeypatch):
    monkeypatch.setattr(outputs, "save_results", full_disk)
    with pytest.raises(mso.InputError, match="attribute `results`") as caught:
        mso.simulate(".", samples=50, out="a.mso")
    assert caught.value.results.to_dict() == mso.simulate(".", samples=50).to_dict()


@pytest.mark.slow
@pytest.mark.parametrize("stage", ["Surveying single", "Surveying overlapping", "rundcopp"])
def test_the_survey_and_the_closing_check_show_their_progress(stage, monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_LINE_SECONDS", -1)
    monkeypatch.setattr(progress, "LINE_SECONDS", -1)
    mso.simulate("hydro", samples=4, progress=True)
    said = [line for line in capsys.readouterr().err.splitlines() if stage in line]
    assert len(said) > 1
    assert said[-1].endswith(f"{len(said)} of {len(said)} done")


@pytest.mark.skipif(not psutil.LINUX, reason="psutil reads limits on Linux")
def test_ulimit_limits_the_memory():
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**8, before[1]))
    try:
        free = memory.free_bytes()
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
    assert free == pytest.approx(10**8, rel=0.1)
