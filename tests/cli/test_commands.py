import json
import os
import shlex
import subprocess
import sys

import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from click.testing import CliRunner
from studies import ROOT, WATER

from mso_pandapower.cli import main

ESTIMATES = ("supplied", "eens", "lole", "lolf", "cm_jobs", "pm_jobs")
LOSSES = ("total", "lost_output", "wages", "jobs", "labour", "spares")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "water.toml").write_text(WATER)
    return tmp_path


def mso(command, exits=0):
    done = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
    assert done.exit_code == exits, done.output
    return done


def assert_has_figures(entry):
    for estimate in [entry[key] for key in ESTIMATES] + [entry["loss"][key] for key in LOSSES]:
        assert set(estimate) == {"mean", "stderr"}
    assert entry["supplied"]["mean"] + entry["eens"]["mean"] == pytest.approx(entry["demand"])
    assert sum(entry["loss"][key]["mean"] for key in LOSSES[1:]) == pytest.approx(
        entry["loss"]["total"]["mean"]
    )


@pytest.mark.slow
def test_simulate_prints_json_alone():
    entry = json.loads(mso("simulate hydro --strategy 3-4 --teams 2+1 --samples 50 --seed 2 --json").stdout)
    assert (entry["samples"], entry["demand"], entry["teams"]) == (50, 500_000, "2+1")
    assert entry["loss"]["wages"] == {"mean": 3 * 7 * 10_000, "stderr": 0}
    assert_has_figures(entry)


def test_optimize_prints_json_whose_best_can_be_simulated():
    found = json.loads(mso("optimize water.toml --samples 200 --json").stdout)
    assert len(found["candidates"]) == 12
    for entry in (found["best"], *found["candidates"]):
        assert_has_figures(entry)
    first = found["candidates"][0]
    options = " ".join(f"--{key} {first[key]}" for key in ("strategy", "teams", "samples"))
    again = mso(f"simulate water.toml {options} --json")
    assert json.loads(again.stdout)["loss"] == first["loss"]


def test_one_sample_gives_valid_json():
    assert (
        json.loads(mso("simulate water.toml --samples 1 --details --json").stdout)["eens"]["stderr"] is None
    )


def test_details_tables_and_the_event_log(folder):
    said = mso("simulate water.toml --samples 40 --details --csv tables --events log.csv --history 3").stdout
    assert "The loads with the most energy not supplied" in said
    jobs = pd.read_csv(folder / "tables/mso_histories.csv", encoding="utf-8-sig").loc[
        3, ["cm_jobs", "pm_jobs"]
    ]
    log = pd.read_csv(folder / "log.csv", encoding="utf-8-sig")
    assert (log.event == "working").sum() == jobs.sum()


@pytest.mark.slow
def test_the_offered_run_settles_the_sensitivity():
    mso("optimize hydro-graph --strategy 3-4 --strategy none --samples 300 --out 'my plan.mso'")
    offer = json.loads(mso("sensitivity 'my plan.mso' --json").stdout)["settle_with"]
    assert offer in mso("sensitivity 'my plan.mso'").stdout
    mso(offer.removeprefix("mso "))
    settled = json.loads(mso("sensitivity 'my plan-settled.mso' --price electricity --json").stdout)
    assert settled["settle_with"] is None
    assert {row["strategy"] for row in settled["stretches"]} == {"3-4", "none"}
    assert "mso_candidates.csv" in mso("export 'my plan.mso' tables").stdout


@pytest.mark.slow
@pytest.mark.parametrize("source", ["case118", "oberrhein.json", str(ROOT / "tests/io/data/case5_mixed.m")])
def test_from_a_net_to_a_report_with_no_edit(folder, source):
    if source.endswith(".json"):
        pp.to_json(pn.mv_oberrhein(), source)
    mso(f"init {shlex.quote(source)} mine")
    assert "No problem found" in mso("check mine/study.toml").stdout
    done = mso("optimize mine/study.toml --samples 8 --out results.mso")
    assert "placeholders" in done.stdout
    assert "warning: Outage data are typical placeholders" in done.stderr
    assert "electricity" in mso("sensitivity results.mso").stdout
    mso("report results.mso")
    assert "placeholders" in (folder / "results.html").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("simulate hydra", "Did you mean 'hydro'?"),
        ("simulate hydro --strategy 3_4x", "strategy: unknown strategy"),
        ("simulate hydro --teams 2,2", "teams: 2 given, but the study has 1 group"),
        ("simulate hydro --teams -1", "teams: '-1' is not a number of teams"),
        ("simulate hydro --samples 0", "samples: 0 is out of range"),
        ("simulate hydro --hours nan", "hours: nan is not a finite number"),
        ("simulate hydro --price wages", "electricity=2"),
        ("simulate hydro --out no/such/a.mso", "does not exist"),
        ("simulate hydro --csv water.toml", "cannot be made a folder"),
        ("simulate hydro --events water.toml", "exists and is not"),
        ("simulate hydro --checkpoint water.toml", "is no checkpoint"),
        ("simulate hydro-graph --solver pandapower", "solver: pandapower solves the dc flow of a net only"),
        ("simulate hydro-graph --flow dc", "flow: a graph has one kind"),
        ("optimize rts79", "lost_energy_per_mwh: is missing"),
        ("sensitivity water.toml", "is not a results file"),
        ("report absent.mso", "absent.mso"),
    ],
)
def test_bad_input_exits_with_2_and_changes_nothing(folder, command, message):
    done = mso(command, exits=2)
    assert message in done.stderr
    assert done.stdout == ""
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [("water.toml", WATER)]


def test_check_lists_every_problem_at_once(folder):
    spoilt = WATER.replace("Wb(900, 2)", "Wb(900)").replace("repair_hours = 60", "repair_hours = -1")
    (folder / "water.toml").write_text(spoilt.replace("wage_per_hour", "wage_per_our"))
    done = mso("check water.toml --json", exits=2)
    assert len(json.loads(done.stdout)["problems"]) == done.stderr.count("error: water.toml") == 3
    assert "Did you mean 'wage_per_hour'?" in done.stderr


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mso_pandapower", "--help"], capture_output=True, text=True
    )
    assert "optimize" in done.stdout
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"pandapower", "numba", "numpy"}


@pytest.mark.slow
def test_any_name_prints_on_an_ascii_terminal(folder):
    (folder / "water.toml").write_text(WATER.replace("fitters", "Monteure Süd"), "utf-8")
    command = [sys.executable, "-m", "mso_pandapower", "simulate", "water.toml", "--samples", "9"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0
    assert b"Monteure S\\xfcd" in done.stdout
    assert b" +- " in done.stdout
