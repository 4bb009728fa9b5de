"""The warm-up of a run, and what its start hides."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mso_pandapower.common.errors import some
from mso_pandapower.model.plans import Plan, policies
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.kernel.counters import BACKLOG, BACKLOG_GROWTH
from mso_pandapower.simulation.steady import ages_without_bound
from mso_pandapower.simulation.tally import Moments, Slots
from mso_pandapower.simulation.warmup import TIME_CONSTANTS, affordable_warmup, needed_warmup

# A new start hides what happens less than this share as often as in the long run.
INVISIBLE = 0.2
# A longer time stands for "never".
LONGEST_LIFE = 1e7
# A drift is told from this share, and this many standard errors.
DRIFT, DRIFT_ERRORS = 0.1, 4


def with_warmup(study: Study, plans: Sequence[Plan]) -> tuple[Study, list[str]]:
    """The study with the warm-up that these plans need, unless it gives one; and notes on its start."""
    options = study.options
    if options.start == "new":
        return study, list(_hidden_by_new_start(study, plans))
    needed, notes = needed_warmup(study, plans), list(_without_long_run(study, plans))
    if (hours := options.warmup_hours) is None:
        hours = float(math.ceil(min(needed, affordable_warmup(study))))
        study = replace(study, options=options.changed("", warmup_hours=hours), automatic_warmup=hours)
    if hours < needed:
        # The mean over the mission of a gap that decays from the start of the warm-up.
        slowest = needed / TIME_CONSTANTS
        left = math.exp(-hours / slowest) * -math.expm1(-options.hours / slowest) * slowest / options.hours
        if left > 0.05:
            notes.append(
                f"The warm-up of {hours:,.0f} hours is too short for the queues and waiting jobs to settle, "
                f"so the results may still drift. They need about {needed:,.0f}: give that as warmup_hours."
            )
    return study, notes


def drift_notes(study: Study, tally: Moments) -> Iterator[str]:
    """Measured in the run: whether the jobs that are open grow or shrink over a steady mission."""
    first = Slots(study).count
    for kind, what in enumerate(
        ("are down", "await PM") if len(tally.mean) > first and tally.count >= 100 else ()
    ):
        before, growth = first + BACKLOG + kind, first + BACKLOG_GROWTH + kind
        start, change = tally.mean[before], tally.mean[growth]
        if abs(change) > max(DRIFT_ERRORS * tally.stderr[growth], DRIFT * start):
            yield (
                f"The results still drift: on average {start:.3g} components {what} at the start of the "
                f"mission, and {start + change:.3g} at its end. Give more warmup_hours than "
                f"{study.options.warmup_hours or 0:,.0f}."
            )
            return


def _without_long_run(study: Study, plans: Sequence[Plan]) -> Iterator[str]:
    names = {
        each.name: None
        for plan in plans
        for each, policy in zip(study.components, policies(study, plan.strategy, plan.pm), strict=True)
        if each.initial_age is None and ages_without_bound(each, policy)
    }
    if names:
        yield (
            f"Where no job takes off any age there is no steady age, so these start new: {some(names)}. "
            "Give their initial_age."
        )


def _hidden_by_new_start(study: Study, plans: Sequence[Plan]) -> Iterator[str]:
    hours = study.options.hours + (study.options.warmup_hours or 0.0)

    def is_hidden(mean: float, survival: np.ndarray) -> bool:
        return 0 < mean < LONGEST_LIFE and 1 - survival[0] < INVISIBLE * min(hours / mean, 1)

    worn = [
        each.name
        for each in study.components
        if each.initial_age is None
        and any(
            mode.failure and is_hidden(mode.failure.mean, mode.failure.survival(np.array([hours])))
            for mode in each.failure_modes
        )
    ]
    if worn:
        yield (
            f"Starting new, these hardly wear out within the mission: {some(worn)}. "
            'Set start = "steady", or give their initial_age.'
        )
    undue = {
        each.name: None
        for plan in plans
        for each, policy in zip(study.components, policies(study, plan.strategy, plan.pm), strict=True)
        if policy.pm and each.pm_interval and each.hours_since_pm is None
        if is_hidden(
            each.pm_interval.mean * policy.pm_interval_factor,
            each.pm_interval.survival(np.array([hours / policy.pm_interval_factor])),
        )
    }
    if undue:
        yield (
            f"Starting new, PM hardly falls due within the mission on: {some(undue)}. "
            'Set start = "steady", or give their hours_since_pm.'
        )
