"""A run that is stopped and resumed equals the unbroken one."""

import json
import random
import signal
import subprocess
import sys
import time

import pytest
from distribution_systems import stormy_feeder
from exact_systems import drawn
from simulation.stops import interrupted
from studies import pumps

import mso_pandapower as mso
from mso_pandapower.io.results import checkpoint
from mso_pandapower.simulation.blocks import Sample
from mso_pandapower.simulation.simulator import Simulator


@pytest.mark.slow
@pytest.mark.parametrize("after", [1, 4, 9])
@pytest.mark.parametrize(
    ("run", "options"),
    [(mso.simulate, {"samples": 12_000, "details": True}), (mso.optimize, {"precision": "0.5%"})],
)
def test_finished_blocks_are_kept_and_not_run_again(tmp_path, monkeypatch, run, options, after):
    tasks, original = [], Simulator.run
    monkeypatch.setattr(Simulator, "run", lambda self, task: tasks.append(task) or original(self, task))
    unbroken, needed = run(pumps(), **options).to_dict(), len(tasks)
    interrupted(after, run, out=tmp_path / "a.mso", workers=1, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["a.mso.checkpoint"]
    used = []
    monkeypatch.setattr(Simulator, "run", lambda self, task: used.append(task) or original(self, task))
    assert run(pumps(), out=tmp_path / "a.mso", resume=True, **options).to_dict() == unbroken
    assert len(used) == needed - after
    assert [path.name for path in tmp_path.iterdir()] == ["a.mso"]


def test_a_boosted_run_is_resumed_with_its_weights(tmp_path):
    study, options = drawn(5).study, {"samples": 5000, "details": True, "checkpoint": tmp_path / "kept"}
    unbroken = mso.simulate(study, **options)
    interrupted(2, mso.simulate, study, **options)
    resumed = mso.simulate(study, resume=True, **options)
    assert len(resumed.boosted)
    assert all(table.equals(unbroken.tables()[name]) for name, table in resumed.tables().items())


@pytest.mark.slow
def test_a_run_with_protection_weather_and_damage_is_resumed(tmp_path):
    net, options = stormy_feeder(), {"samples": 5000, "checkpoint": tmp_path / "kept"}
    unbroken = mso.simulate(net, **options).tables()
    interrupted(2, mso.simulate, net, **options)
    resumed = mso.simulate(net, resume=True, **options).tables()
    assert "causes" in resumed and all(table.equals(unbroken[name]) for name, table in resumed.items())


def test_another_study_or_seed_is_not_resumed_and_does_not_destroy_the_checkpoint(tmp_path):
    options = {"samples": 3000, "checkpoint": tmp_path / "kept"}
    interrupted(1, mso.simulate, **options)
    for change in ({"seed": 1}, {"hours": 999}):
        with pytest.raises(mso.InputError, match="another study, seed"):
            mso.simulate(pumps(), resume=True, **options, **change)
    mso.simulate(pumps(), seed=1, **options)
    assert mso.simulate(pumps(), resume=True, **options).samples == 3000


def test_accounts_by_year_are_not_resumed_at_other_prices(tmp_path):
    study, options = pumps(discount_rate=0.04), {"samples": 3000, "prices": {"electricity": 2}}
    interrupted(1, mso.simulate, study, samples=3000, checkpoint=tmp_path)
    with pytest.warns(mso.StudyWarning, match="nothing to resume"):
        resumed = mso.simulate(study, checkpoint=tmp_path, resume=True, **options)
    assert resumed.by_year.equals(mso.simulate(study, **options).by_year)


def test_with_nothing_to_resume_the_run_starts_afresh(tmp_path):
    with pytest.warns(mso.StudyWarning, match="nothing to resume"):
        assert mso.simulate(pumps(), samples=9, checkpoint=tmp_path, resume=True).samples == 9


def test_a_checkpoint_that_cannot_be_written_does_not_end_the_run(tmp_path, monkeypatch):
    def full(block):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(checkpoint, "FLUSH_SECONDS", 0)
    monkeypatch.setattr(checkpoint, "block_to_matrices", full)
    with pytest.warns(mso.StudyWarning, match="cannot be resumed"):
        assert mso.simulate(pumps(), samples=3000, checkpoint=tmp_path).samples == 3000


@pytest.fixture(scope="module")
def unbroken_search():
    options = {"method": "exhaustive", "samples": 1500, "workers": 1}
    return options, mso.optimize("hydro-graph", **options | {"workers": 2}).to_dict()


@pytest.mark.slow
@pytest.mark.early
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_process_stopped_at_a_random_moment(tmp_path, unbroken_search, how):
    options, unbroken = unbroken_search
    command = [
        sys.executable,
        "-m",
        "mso_pandapower",
        "optimize",
        "hydro-graph",
        "--json",
        "--checkpoint",
        tmp_path,
    ]
    command += [f"--{key}={value}" for key, value in options.items()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell that starts the tests in the background has them ignore Ctrl-C.
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **pipes
    ) as process:
        while not any(tmp_path.iterdir()) and process.poll() is None:
            time.sleep(0.01)
        time.sleep(random.Random(how).uniform(0.05, 0.5))
        process.send_signal(how)
        printed, said = process.communicate()
    assert (process.returncode, printed) == (130 if how == signal.SIGINT else -how, "")
    assert ("--resume" in said) == (how == signal.SIGINT)
    assert json.loads(subprocess.run([*command, "--resume"], check=True, **pipes).stdout) == unbroken
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("place", ["folder", "file", "out"])
@pytest.mark.parametrize(
    ("run", "change"),
    [
        (mso.simulate, {}),
        (mso.simulate, {"teams": 2, "resume": True}),
        (mso.optimize, {"method": "race"}),
        (mso.optimize, {"samples": 2048}),
        (mso.optimize, {"teams": 2}),
        (mso.optimize, {"seed": 3}),
        (mso.optimize, {"prices": {"wages": 2}}),
    ],
)
@pytest.mark.filterwarnings("ignore:There is nothing to resume")
def test_another_command_leaves_a_checkpoint_as_it_is(tmp_path, monkeypatch, place, run, change):
    monkeypatch.setattr(checkpoint, "FLUSH_SECONDS", 0)
    where = {"checkpoint": tmp_path} if place == "folder" else {"checkpoint": tmp_path / "kept"}
    options = {"samples": 1100, **({"out": tmp_path / "a.mso"} if place == "out" else where)}
    search = options | {"method": "exhaustive"}
    interrupted(2, mso.optimize, pumps(2), **search)
    kept = {path: path.read_bytes() for path in tmp_path.iterdir()}
    run(pumps(2), **(search if run is mso.optimize else options) | change)
    assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.suffix != ".mso"} == kept


def test_two_stopped_runs_beside_one_results_file_are_both_resumed(tmp_path):
    options = {"samples": 3000, "out": tmp_path / "a.mso"}
    for seed in range(2):
        interrupted(1, mso.simulate, seed=seed, **options)
    for seed, left in ((1, 2), (0, 1)):
        resumed = mso.simulate(pumps(), seed=seed, resume=True, **options)
        assert resumed.to_dict() == mso.simulate(pumps(), seed=seed, samples=3000).to_dict()
        assert len(list(tmp_path.iterdir())) == left


@pytest.mark.parametrize("teams", [1, 2])
def test_a_run_that_stops_while_another_goes_on_keeps_its_work(tmp_path, monkeypatch, teams):
    options, add = {"samples": 3000, "checkpoint": tmp_path / "kept"}, Sample.add
    monkeypatch.setattr(checkpoint, "FLUSH_SECONDS", 0)

    def meanwhile(sample, block):
        monkeypatch.setattr(Sample, "add", add)
        interrupted(1, mso.simulate, teams=teams, **options)
        add(sample, block)

    monkeypatch.setattr(Sample, "add", meanwhile)
    mso.simulate(pumps(), teams=1, **options)
    assert len(list(tmp_path.iterdir())) == 1
    assert mso.simulate(pumps(), teams=teams, resume=True, **options).samples == 3000
    assert not list(tmp_path.iterdir())


def test_blocks_that_vanish_during_a_resumed_run_are_simulated_again(tmp_path, monkeypatch):
    options, read = {"samples": 3000, "checkpoint": tmp_path / "kept"}, checkpoint.Checkpoint.read
    interrupted(1, mso.simulate, **options)
    monkeypatch.setattr(
        checkpoint.Checkpoint, "read", lambda *given: (tmp_path / "kept").unlink() or read(*given)
    )
    resumed = mso.simulate(pumps(), resume=True, **options)
    assert resumed.to_dict() == mso.simulate(pumps(), samples=3000).to_dict()
