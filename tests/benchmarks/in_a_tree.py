"""One measurement on the source tree that it is started in, which may be the release's.

python in_a_tree.py FUNCTION [ARGUMENT ...] prints that function's figures. `beside_release.py` calls it.
"""

import ast
import sys
import time
import warnings
from dataclasses import replace

sys.path.insert(0, "tests/benchmarks")

import workloads  # That tree's own, since the internals differ.

import mso_pandapower as mso

# As shipped, every thirteenth day stands for the year, since the release would take many minutes over one.
EVERY_DAYS = 13


def history(name, *arguments):
    return min(getattr(workloads, name)(*arguments) for _ in range(3))


def _pegase(lifted):
    """With no warm-up and a new start, both versions draw the same histories."""
    study = workloads.failing_case("case1354pegase")
    if lifted:
        trafos = study.network.trafo
        trafos.loc[trafos.sn_mva == 99.999, "max_loading_percent"] = 0.0
    return replace(study, options=study.options.model_copy(update={"warmup_hours": 0.0, "start": "new"}))


def pegase_year(lifted):
    study = _pegase(lifted)
    if lifted:  # A few states take most of the release's time, so one year would not do.
        return workloads.timed(workloads.study_of(study), 8)
    days = study.profile.relative.reshape(-1, 24)
    # One of the days is that of the peak.
    chosen = days[int(days.max(axis=1).argmax()) % EVERY_DAYS :: EVERY_DAYS].ravel()
    seconds, eens = workloads.timed(workloads.study_of(study, chosen, hours=len(chosen)), 1)
    return seconds * days.size / len(chosen), eens * days.size / len(chosen)


def pegase_fixed_cost(lifted):
    """A whole run of one history of one hour, once the machine code is loaded."""
    study = _pegase(lifted)
    mso.simulate("rts79", samples=1, workers=1)
    began = time.perf_counter()
    result = mso.simulate(study, samples=1, hours=1)
    return time.perf_counter() - began, result.eens.mean


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(*globals()[sys.argv[1]](*map(ast.literal_eval, sys.argv[2:])))
