"""`simulate` and `optimize`. They share most arguments, which they hand on by name."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.result import Result
from mso_pandapower.analysis.start_notes import with_warmup
from mso_pandapower.analysis.stopping import Stopping
from mso_pandapower.api.execution import FilePath, Run, RunSettings, execute
from mso_pandapower.api.progress import display
from mso_pandapower.api.sources import Source, study_of
from mso_pandapower.common.errors import InputError, suggest
from mso_pandapower.common.turns import in_turn
from mso_pandapower.model.plans import Plan, make_plan
from mso_pandapower.model.spec import as_key
from mso_pandapower.model.study import Study
from mso_pandapower.search.methods import METHODS, search
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.search.space import Space
from mso_pandapower.simulation.blocks import Sample
from mso_pandapower.simulation.runner import Runner

# "2,2,3", a list, one value, or a mapping by name.
Each = str | float | Sequence[Any] | Mapping[str, Any] | None
# The arguments that change the study, and not only how it is run.
_STUDY_ARGUMENTS = (
    *("profile", "demand", "lost_energy_per_mwh"),
    *("hours", "start_date", "warmup_hours", "start", "sampling", "flow", "ac_check"),
)


def _study_and_settings(arguments: Mapping[str, Any]) -> tuple[Study, RunSettings]:
    changes = {name: arguments[name] for name in _STUDY_ARGUMENTS}
    return study_of(arguments["source"], **changes), RunSettings.among(arguments)


def _with_warmup(study: Study, plans: Sequence[Plan]) -> tuple[Study, list[str]]:
    """For storage it takes load flows, and so may be the first to compile."""
    with display(False):
        return with_warmup(study, plans)


@in_turn()
def simulate(
    source: Source,
    *,
    strategy: str | None = None,
    teams: Each = None,
    stock: Each = None,
    pm: Each = None,
    inspection: Each = None,
    samples: int | None = None,
    precision: float | str | None = None,
    time_budget: float | str | None = None,
    seed: int = 0,
    hours: float | None = None,
    start_date: str | dt.date | None = None,
    warmup_hours: float | None = None,
    start: str | None = None,
    sampling: str | None = None,
    flow: str | None = None,
    demand: str | None = None,
    profile: Any = None,
    lost_energy_per_mwh: float | None = None,
    prices: Mapping[str, float] | None = None,
    solver: str = "highs",
    details: bool | None = None,
    ac_check: bool | None = None,
    workers: int | None = None,
    client: Any = None,
    out: FilePath | None = None,
    checkpoint: FilePath | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Result:
    """Simulate one plan. Whatever is left out is as the study says.

    Args:
        source: A pandapower net with components, a study, a bundled name, or a study or results file.
        strategy: Its name; by default the study's first.
        teams: For each group: `5`, `"2,2,3"`, `"2+1"` (dedicated CM + PM) or `{"lines": 2}`.
        stock: For each store, in the same forms.
        pm: For each PM choice of the study's search, a factor on the interval or `"off"`.
        inspection: Likewise for each choice of inspection.
        samples: The number of histories; with a precision or a time budget, the most.
        precision: Stop when the 95% intervals of EENS and total cost are this narrow, as in `"1%"`.
        time_budget: Stop after about this long: seconds, or text such as `"10m"`.
        seed: One seed gives one result, whatever the workers.
        hours: The length of the mission.
        start_date: The date of hour 0, like `"2024-10-01"`. By default the first of a dated profile.
        warmup_hours: Simulated before hour 0 and not counted. By default, what a steady start needs.
        start: `"new"` or `"steady"`.
        sampling: `"auto"` boosts rare outages where that pays; `"plain"` never does.
        flow: `"dc"`, `"transport"` or `"copperplate"`.
        demand: `"chronological"` or `"peak"`.
        profile: Factors on every load: one an hour, or a Series with dates. It repeats.
        lost_energy_per_mwh: The price of lost output, for a graph too.
        prices: Factors on the study's prices, as in `{"wages": 1.2}`.
        solver: `"highs"`, or `"pandapower"` to send every state through `rundcopp`.
        details: Work out the tables by load and the blame now, rather than on first use. By default that is
            done for a results file, and for customers under protection, weather or sectors.
        ac_check: Have `runpp` solve the outage states that last longest, now rather than on first use.
        workers: Threads; by default one a core.
        client: A `dask.distributed` client, or a scheduler's address.
        out: Save the results to this file.
        checkpoint: A file or folder that keeps finished work until the run ends; by default beside `out`.
        resume: Carry on from the checkpoint.
        progress: Show progress on standard error.
    """
    study, settings = _study_and_settings(locals())
    plan = make_plan(study, strategy, teams, stock, pm, inspection=inspection)
    stopping = Stopping(samples, precision, time_budget)
    study, notes = _with_warmup(study, [plan])

    def work(context: Context, runner: Runner, details: bool) -> Result:
        sample = Sample(plan, with_details=details)
        context.notes += stopping.settle(runner, context, [sample], "Simulating")
        return Result(context, plan, sample.whole)

    return execute(Run(study=study, choices=plan, stopping=stopping, work=work, start_notes=notes), settings)


@in_turn()
def optimize(
    source: Source,
    *,
    method: str = "race",
    strategy: str | Sequence[str] | None = None,
    teams: Each = None,
    stock: Each = None,
    pm: Each = None,
    inspection: Each = None,
    samples: int | None = None,
    precision: float | str | None = None,
    time_budget: float | str | None = None,
    seed: int = 0,
    hours: float | None = None,
    start_date: str | dt.date | None = None,
    warmup_hours: float | None = None,
    start: str | None = None,
    sampling: str | None = None,
    flow: str | None = None,
    demand: str | None = None,
    profile: Any = None,
    lost_energy_per_mwh: float | None = None,
    prices: Mapping[str, float] | None = None,
    solver: str = "highs",
    details: bool | None = None,
    ac_check: bool | None = None,
    workers: int | None = None,
    client: Any = None,
    out: FilePath | None = None,
    checkpoint: FilePath | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Optimization:
    """Find the plan with the least total cost under any caps. Other arguments are those of `simulate`.

    Args:
        method: `"race"`, `"exhaustive"`, `"two-stage"` (the paper's), `"local"` or `"by-asset"`. A race
            of more than 2,000 plans becomes a local search, or one by asset if the study has `each`.
        strategy: Try only this strategy, or these.
        teams: Fix the teams. `stock`, `pm` and `inspection` fix those decisions likewise.
        samples: The most histories that any plan gets, and the number of fresh ones for the winner.
        precision: Stop when no plan can be better than the leader by more than this share of its cost.
    """
    study, settings = _study_and_settings(locals())
    method_key = as_key(method).replace("_", "-")
    if method_key not in METHODS:
        raise InputError(f"method: {method!r} is not a choice. {suggest(method, METHODS)}")
    if study.options.lost_energy_per_mwh is None and not study.sectors:
        key = "lost_output_per_unit" if study.is_graph else "lost_energy_per_mwh"
        raise InputError(
            f"costs, {key}: is missing, and a search needs a price of lost output. Put it under [costs] in "
            "the study file, or give lost_energy_per_mwh with the call."
        )
    strategies = [strategy] if isinstance(strategy, str) else strategy
    space = Space(study, strategies or (), teams, stock, pm, inspection)
    stopping = Stopping(samples, precision, time_budget)
    if stopping.samples == 1:
        raise InputError("samples: one history cannot tell plans apart. Give 2 or more.")
    study, notes = _with_warmup(study, space.leanest())

    def work(context: Context, runner: Runner, details: bool) -> Optimization:
        return search(context, runner, space, method=method_key, stopping=stopping, details=details)

    run = Run(study=study, choices=space, stopping=stopping, work=work, start_notes=notes, method=method_key)
    return execute(run, settings)
