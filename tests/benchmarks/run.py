"""Our speed beside the peers', on the same work: python tests/benchmarks/run.py [ROW ...]

Each measurement has a process of its own, which gives its peak memory. The best of its repeats counts.
"""

import importlib
import multiprocessing
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from beside_release import released_source

ROOT = Path(__file__).parents[2]


class Measured(NamedTuple):
    seconds: float
    eens: float
    megabytes: float

    def __str__(self):
        unit, size = next(
            (u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if self.seconds >= s or u == "µs"
        )
        return f"{self.seconds / size:.3g} {unit}, {self.megabytes:.0f} MB, sheds {self.eens:,.0f}"


def _in_child(name, arguments, repeats):
    warnings.simplefilter("ignore")
    module, function = name.split(".")
    work = getattr(importlib.import_module(module), function)
    figures = min(work(*arguments) for _ in range(repeats))
    return *figures, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def in_process(name, *arguments, repeats=3):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_in_child, name, arguments, repeats).result()


def measure(name, *arguments, repeats=3):
    return Measured(*in_process(name, *arguments, repeats=repeats))


def side_by_side(*works):
    """In turns, so that a slow spell of the machine does not fall on one side alone."""
    return [min(each) for each in zip(*([measure(*work) for work in works] for _ in range(2)), strict=True)]


def versus(peer, target, ours, *theirs):
    ours, *theirs = side_by_side(ours, *theirs)
    ratio = min(theirs).seconds / ours.seconds
    return f"{ratio:,.4g} times {peer} (target {target})\n  ours: {ours}\n  {peer}: {min(theirs)}"


def hydro():
    return versus("plain Python", 75, ["workloads.hydro"], ["peers.plain_python"])


def copperplate():
    return versus("gen_adequacy", 10, ["workloads.rts79", "copperplate"], ["peers.gen_adequacy"])


def teams():
    engines = (["peers.repyability", engine] for engine in ("python", "numba"))
    return versus("RePyability", 100, ["workloads.rts79_with_teams"], *engines)


def dc():
    return versus("gen_adequacy", 2, ["workloads.rts79", "dc"], ["peers.gen_adequacy"])


def search():
    return f"{measure('workloads.rts24_search', repeats=1)} (target: about a minute, under 1 GB)"


def assets():
    return "200 assets with five choices each (target: under two minutes and 1 GB)" + "".join(
        "\n  {} years: {:.0f} s, loss {:+.2%} and spend {:+.2%} from the truth, {:.0f} MB".format(
            years, *in_process("workloads.asset_search", years, repeats=1)
        )
        for years in (1, 10)
    )


def rare():
    said = []
    for name, is_net in (("a graph", False), ("a net", True)):
        ours, plain = (
            measure("workloads.pair_to_two_percent", way, is_net, repeats=1) for way in ("auto", "plain")
        )
        said.append(f"{name}: {plain.seconds / ours.seconds:.0f} times plain (target 50); {ours}; {plain}")
    return "\n  ".join(said)


def case118():
    sides = (["workloads.case_states", "case118", *how] for how in (("highs", 5000), ("rundcopp", 30)))
    year = measure("workloads.case_years", "case118", 1000)
    return f"{versus('rundcopp', 100, *sides)}\n  a year with hourly load: {year}"


def case1354():
    """At constant peak load, without the placeholder ratings of its transformers."""
    year = measure("workloads.case_years", "case1354pegase", 100, True, [1.0], repeats=1)
    return f"a year: {year} (target: 1,000 years in minutes, under 2 GB)"


def congested():
    """At constant peak load, as shipped."""
    year = measure("workloads.case_years", "case1354pegase", 4, False, [1.0], repeats=1)
    return f"a year of case1354pegase: {year}"


def check():
    return "the closing check on a radial net" + "".join(
        f"\n  {buses:,} buses: {measure('workloads.closing_check', buses, repeats=1)}"
        for buses in (10_000, 40_000)
    )


def _whole_run(source, *arguments):
    """`whole_runs.py`, with the package from this folder."""
    command = [sys.executable, Path(__file__).with_name("whole_runs.py"), *map(str, arguments)]
    done = subprocess.run(
        command, check=True, capture_output=True, env=os.environ | {"PYTHONPATH": str(source)}
    )
    return tuple(map(float, done.stdout.split()))


def distribution():
    """It needs the repository's history, and compiles the released version once."""
    with tempfile.TemporaryDirectory() as folder:
        released, study = released_source(Path(folder, "released")), Path(folder, "study")
        _whole_run(released, "write", study)
        runs = {
            "mv_oberrhein, released": (released, "time", study, 300, "plain"),
            "mv_oberrhein, details, released": (released, "time", study, 300, "details"),
            "mv_oberrhein": (ROOT, "time", study, 300, "plain"),
            "mv_oberrhein, details": (ROOT, "time", study, 300, "details"),
            "rts79": (ROOT, "time", "rts79", 40_000, "plain"),
            "rts79, details": (ROOT, "time", "rts79", 40_000, "details"),
        }
        rounds = [[_whole_run(*run) for run in runs.values()] for _ in range(3)]
    best = dict(zip(runs, map(min, zip(*rounds, strict=True)), strict=True))
    old, old_details, plain, details, rts, rts_details = (seconds for seconds, _ in best.values())
    return (
        f"300 years of mv_oberrhein: {old_details / details:.1f} times the release with details (target 15), "
        f"and {old / plain:.2f} times without; details cost "
        f"{details / plain:.2f} times a plain run, and {rts_details / rts:.2f} on rts79 (target 1.5)"
    ) + "".join(f"\n  {name}: {seconds:.2f} s, sheds {eens:,.1f}" for name, (seconds, eens) in best.items())


def workers():
    return versus("one worker", 1.8, ["workloads.hydro", 100_000, 2], ["workloads.hydro", 100_000, 1])


def scaling():
    hydro, units = ["workloads.hydro", 10_000], "workloads.many_units"
    pairs = {
        "samples": (*side_by_side(hydro, ["workloads.hydro", 100_000]), 10),
        "hours": (*side_by_side(hydro, [*hydro, 1, 100_000]), 1),
        "components": (*side_by_side([units, 100], [units, 1000]), 1),
    }
    return "(target: at most 12 times the time)" + "".join(
        f"\n  ten times the {what}: {times * large.seconds / small.seconds:.1f} times the time, "
        f"{small.megabytes:.0f} to {large.megabytes:.0f} MB"
        for what, (small, large, times) in pairs.items()
    )


def dask():
    task, first, block, _ = in_process("workloads.dask_overheads", repeats=1)
    return f"client: {1e3 * task:.2f} ms a task, {1e3 * block:.2f} ms a block; first block {first:.1f} s"


def compiling():
    """The first run of each study, with nothing compiled, and a later one."""

    def seconds(folder, *arguments):
        began, command = time.perf_counter(), [sys.executable, "-m", "mso_pandapower", "simulate", *arguments]
        subprocess.run(
            command, check=True, capture_output=True, env=os.environ | {"MSO_ENGINE_CACHE": folder}
        )
        return time.perf_counter() - began

    said = []
    for study in ("hydro", "rbts-bus2", ROOT / "tests/io/data/format2/study.toml"):
        with tempfile.TemporaryDirectory() as empty:
            first, later = (seconds(empty, study, "--samples", "1") for _ in range(2))
        said.append(f"{study}: {first:.0f} s, then {later:.1f} s")
    return "\n  ".join(said)


ROWS = (hydro, copperplate, teams, dc, search, assets, rare, case118, case1354, congested, check)
ROWS += (distribution, workers, scaling, dask, compiling)

if __name__ == "__main__":
    rows = {row.__name__: row for row in ROWS}
    if unknown := set(sys.argv[1:]) - set(rows):
        sys.exit(f"Unknown rows {sorted(unknown)}. Choose from: {' '.join(rows)}")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or rows:
        print(f"{name}: {rows[name]()}", flush=True)
