"""The warm-up of a run, and what its start hides."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mso_pandapower.common.errors import short_list
from mso_pandapower.model.components import Component
from mso_pandapower.model.plans import Plan, Policy, policies_under
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.kernel.codes import CM, PM
from mso_pandapower.simulation.kernel.counters import BACKLOG, BACKLOG_GROWTH
from mso_pandapower.simulation.moments import Moments
from mso_pandapower.simulation.steady import ages_without_bound
from mso_pandapower.simulation.storage_warmup import storage_settling
from mso_pandapower.simulation.tally import Slots
from mso_pandapower.simulation.warmup import TIME_CONSTANTS, affordable_warmup, needed_warmup

# A new start hides what happens less than this share as often as in the long run.
INVISIBLE = 0.2
# A longer time stands for "never".
LONGEST_LIFE = 1e7
# A drift is told from this share, and this many standard errors.
DRIFT = 0.1
DRIFT_ERRORS = 4
FEWEST_TO_TELL_DRIFT = 100
# A short warm-up is noted if this share of the gap to the long run is left in the mission.
UNSETTLED = 0.05


def with_warmup(study: Study, plans: Sequence[Plan]) -> tuple[Study, list[str]]:
    """The study with the warm-up that these plans need, unless it gives one; and notes on its start."""
    options = study.options
    if options.start == "new":
        return study, list(_hidden_by_new_start(study, plans))
    storage = storage_settling(study)
    needed = max(needed_warmup(study, plans), TIME_CONSTANTS * storage.hours)
    notes = list(_without_long_run(study, plans))
    if storage.never_charged:
        notes.append(
            f"The intact system does not charge {short_list(storage.never_charged)}. A steady start gives "
            "it the initial_charge, but in the long run it would be empty."
        )
    hours = options.warmup_hours
    if hours is None:
        hours = float(math.ceil(min(needed, affordable_warmup(study))))
        study = replace(study, options=options.changed("", warmup_hours=hours), automatic_warmup=hours)
    if hours < needed:
        # The mean over the mission of a gap that decays from the start of the warm-up.
        slowest = needed / TIME_CONSTANTS
        left = math.exp(-hours / slowest) * -math.expm1(-options.hours / slowest) * slowest / options.hours
        if left > UNSETTLED:
            what = "storage" if needed == TIME_CONSTANTS * storage.hours else "queues and waiting jobs"
            notes.append(
                f"The warm-up of {hours:,.0f} hours is too short for the {what} to settle, "
                f"so the results may still drift. They need about {needed:,.0f}: give that as warmup_hours."
            )
    return study, notes


def drift_notes(study: Study, tally: Moments) -> Iterator[str]:
    """Measured in the run: whether the jobs that are open grow or shrink over a steady mission."""
    first = Slots(study).count
    # Only a run with a steady start counts its open jobs, in slots after all the others.
    if len(tally.mean) <= first or tally.count < FEWEST_TO_TELL_DRIFT:
        return
    for job, what in ((CM, "are down"), (PM, "await PM")):
        growth = first + BACKLOG_GROWTH + job
        start = tally.mean[first + BACKLOG + job]
        change = tally.mean[growth]
        if abs(change) > max(DRIFT_ERRORS * tally.stderr[growth], DRIFT * start):
            yield (
                f"The results still drift: on average {start:.3g} components {what} at the start of the "
                f"mission, and {start + change:.3g} at its end. Give more warmup_hours than "
                f"{study.options.warmup_hours or 0:,.0f}."
            )
            return


def _names_where(
    study: Study, plans: Sequence[Plan], holds: Callable[[Component, Policy], bool]
) -> list[str]:
    """The components of which something holds under any of these plans."""
    names = []
    for plan in plans:
        for component, policy in zip(study.components, policies_under(study, plan), strict=True):
            if holds(component, policy):
                names.append(str(component.name))
    return list(dict.fromkeys(names))


def _has_no_steady_age(component: Component, policy: Policy) -> bool:
    return component.initial_age is None and ages_without_bound(component, policy)


def _without_long_run(study: Study, plans: Sequence[Plan]) -> Iterator[str]:
    names = _names_where(study, plans, _has_no_steady_age)
    if names:
        yield (
            f"Where no job takes off any age there is no steady age, so these start new: "
            f"{short_list(names)}. Give their initial_age."
        )


def _hidden_by_new_start(study: Study, plans: Sequence[Plan]) -> Iterator[str]:
    hours = study.options.hours + (study.options.warmup_hours or 0.0)

    def is_hidden(mean: float, survival: np.ndarray) -> bool:
        return 0 < mean < LONGEST_LIFE and 1 - survival[0] < INVISIBLE * min(hours / mean, 1)

    def hardly_wears_out(component: Component) -> bool:
        lives = [mode.failure for mode in component.failure_modes if mode.failure]
        return (
            component.initial_age is None
            and not component.hours_since_pm
            and any(is_hidden(life.mean, life.survival(np.array([hours]))) for life in lives)
        )

    def is_hardly_due(component: Component, policy: Policy) -> bool:
        interval, factor = component.pm_interval, policy.pm_interval_factor
        if not (policy.pm and interval and component.hours_since_pm is None):
            return False
        return is_hidden(interval.mean * factor, interval.survival(np.array([hours / factor])))

    ageless = [
        each for each in study.components if each.ages and each.hours_since_pm and each.initial_age is None
    ]
    if ageless:
        yield (
            "These have hours_since_pm but no initial_age, so they fail as if they were new: "
            f"{short_list([each.name for each in ageless])}. Give their initial_age too."
        )
    unworn = [component.name for component in study.components if hardly_wears_out(component)]
    if unworn:
        yield (
            f"Starting new, these hardly wear out within the mission: {short_list(unworn)}. "
            'Set start = "steady", or give their initial_age.'
        )
    not_due = _names_where(study, plans, is_hardly_due)
    if not_due:
        yield (
            f"Starting new, PM hardly falls due within the mission on: {short_list(not_due)}. "
            'Set start = "steady", or give their hours_since_pm.'
        )
