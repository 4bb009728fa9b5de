"""What a run adds to its notes before and after its histories, and its closing check of the load flow."""

from functools import partial

from mso_pandapower.analysis.caps import notes_on_caps
from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.inspection import caveats_before, notes_before
from mso_pandapower.analysis.postponed_work import postponed_pm
from mso_pandapower.analysis.result import Result
from mso_pandapower.analysis.start_notes import drift_notes
from mso_pandapower.analysis.starved_jobs import starved_cm, starved_pm
from mso_pandapower.analysis.thin_sampling import SamplingMonitor
from mso_pandapower.analysis.weather_notes import lacks_spells, seldom_seen
from mso_pandapower.common.errors import collecting_warnings, warn
from mso_pandapower.common.progress import Progress
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.search.optimization import Optimization, chosen
from mso_pandapower.search.trials import winner_of
from mso_pandapower.simulation.blocks import worst_of
from mso_pandapower.simulation.simulator import Simulator


def note_the_study(context: Context, flow: LoadFlow) -> None:
    with collecting_warnings() as caveats:
        context.notes += caveats_before(flow)
    context.notes += sorted(caveats)
    for note in context.notes:
        warn(note)
    context.notes += notes_before(flow)


def note_thin_sampling(
    results: Result | Optimization, monitor: SamplingMonitor, simulator: Simulator
) -> None:
    context = results._context
    for result in _reported(results):
        note = monitor.note(simulator, result._plan, result._block, result._first_history)
        if note:
            context.notes.append(note if result is chosen(results) else f"Under {result._plan}: {note}")
            context.is_thin = True
            break
    if isinstance(results, Optimization):
        winner = winner_of(results._trials)
        context.energy_at_stake = (
            monitor.at_stake(winner._plan, winner._block, winner.samples).energy,
            monitor.at_stake(None, winner._block, winner.samples).energy,
        )
    tally = chosen(results)._block.tally
    context.notes += seldom_seen(context.study, tally)
    context.is_thin |= lacks_spells(context.study, tally, tally.count)
    context.untried = monitor.survey.cuts.untried


def note_waiting_jobs(result: Result) -> None:
    """Jobs that are starved, and queues that have not settled."""
    context, tally = result._context, result._block.tally
    context.notes += starved_pm(context.study, result._plan, tally)
    context.notes += starved_cm(context.study, result._plan, tally)
    if not any("still drift" in note for note in context.notes):
        context.notes += drift_notes(context.study, tally)


def note_the_plan(results: Result | Optimization) -> None:
    """Caps that it may not meet, and work that it leaves until after the mission."""
    result, is_search = chosen(results), isinstance(results, Optimization)
    context = result._context
    context.notes += notes_on_caps(context.ledger, result._plan, result._block, is_search)
    if context.study.keeps_years or (is_search and context.study.search.pm):
        context.notes += postponed_pm(result, is_search)


def check_load_flows(results: Result | Optimization, flow: LoadFlow, progress: Progress) -> None:
    """Have `rundcopp` check the states that shed the most, and pass on what the load flows had to say."""
    context = results._context
    tried = [trial.result for trial in results._trials] if isinstance(results, Optimization) else []
    blocks = [result._block for result in (*tried, *_reported(results))]
    if flow.is_dc and not flow.by_pandapower:
        # The first column is the shedding, and the others are the levels of the elements.
        worst, done = worst_of(*(block.worst for block in blocks)), partial(progress.advance, 1)
        progress.begin("Checking states with rundcopp", len(worst) + 1)
        context.check = flow.check_steps(worst, done) if flow.steps else flow.check(list(worst[:, 1:]), done)
    caveats = {caveat for block in blocks for caveat in block.caveats}
    for caveat in sorted(caveats - set(context.notes)):
        context.notes.append(caveat)
        warn(caveat)


def _reported(results: Result | Optimization) -> list[Result]:
    """The results whose figures the answer gives."""
    if isinstance(results, Result):
        return [results]
    return [result for result in (results.best, results.runner_up, results.current) if result]
