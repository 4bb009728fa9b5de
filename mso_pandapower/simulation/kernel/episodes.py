"""Booking an episode to the loads that it sheds, stretch by stretch.

It may lack a split at any point. It then returns False, and carries on from there when called again.
"""

from typing import NamedTuple

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.shares import ANY_SCALE
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.demand import (
    CHANCES,
    SCALES,
    shed_at,
    steps_of_episode,
    stretch_of_step,
)
from mso_pandapower.simulation.kernel.flow_records import CachedState, CurvePoint
from mso_pandapower.simulation.kernel.interruptions import shed_load
from mso_pandapower.simulation.kernel.layout import Run
from mso_pandapower.simulation.kernel.load_records import CachedSplit, LoadBooks
from mso_pandapower.simulation.kernel.split_cache import find_split

# A load that sheds less than this share of the tolerance sheds nothing.
LOAD_NOISE = 0.1


class Episode(NamedTuple):
    """The few arrays of `Engine` that are needed here. Code compiles the faster, the fewer it is handed."""

    run: Table[Run]  # Its fields say when the episode began, and what was lost in it.
    profile: np.ndarray  # The load.
    points: Table[CurvePoint]  # The shedding curves.
    tally: np.ndarray  # It takes the damage.


@called
def book_loads(episode: Episode, books: LoadBooks, state: CachedState) -> bool:
    run = episode.run[0]
    row = find_split(books, state, ANY_SCALE)
    if row == NONE:
        return False
    split = books.splits[row]
    if _only_cuts_off(episode, books, state, split):
        hours = run.now - run.episode_start
        mean_scale = run.episode_energy / (split.cut_off * hours) if hours > 0 else 1.0
        _book_stretch(run, episode.tally, books, split, mean_scale, run.episode_start, run.now)
        return True
    return (
        _book_steps(episode, books, state, row) if run.has_steps else _book_levels(episode, books, state, row)
    )


@inlined
def _only_cuts_off(episode: Episode, books: LoadBooks, state: CachedState, split: CachedSplit) -> bool:
    """Whether the same loads get nothing at every load, and no other is shed. One stretch will then do."""
    tolerance, booking = episode.run[0].tolerance, books.booking[0]
    lowest = booking.lowest_scale
    return (
        lowest > state.threshold
        and lowest * booking.least_demand > LOAD_NOISE * tolerance
        and abs(state.shed - split.cut_off) <= LOAD_NOISE * tolerance
        and abs(shed_at(episode.points, state, lowest) - lowest * split.cut_off) <= LOAD_NOISE * tolerance
    )


@inlined
def _split_at(episode: Episode, books: LoadBooks, state: CachedState, usual_row: int, scale: float) -> int:
    """The state's usual split is the rule's own wherever it sheds the least in all."""
    usual = books.splits[usual_row]
    total = 0.0
    for row in range(usual.first_row, usual.end_row):
        shed = books.shed_loads[row]
        total += books.loads[shed.load].demand * max(scale - shed.served_scale, 0.0)
    if abs(total - shed_at(episode.points, state, scale)) <= episode.run[0].tolerance:
        return usual_row
    return find_split(books, state, scale)


@called
def _book_stretch(
    run: Run, tally: np.ndarray, books: LoadBooks, split: CachedSplit, scale: float, start: float, end: float
) -> None:
    for row in range(split.first_row, split.end_row):
        index, served_scale = widened(books.shed_loads[row].load), books.shed_loads[row].served_scale
        shed = books.loads[index].demand * (scale - served_scale)
        if shed > LOAD_NOISE * run.tolerance:
            shed_load(run, tally, books, index, start, end, shed, 1 - served_scale / scale, 1.0)


@inlined
def _book_steps(episode: Episode, books: LoadBooks, state: CachedState, usual_row: int) -> bool:
    run, booking = episode.run[0], books.booking[0]
    first_step, last_step = steps_of_episode(run)
    for step in range(first_step + booking.booked, last_step + 1):
        scale = episode.profile[SCALES, step % episode.profile.shape[1]]
        if scale > state.threshold and shed_at(episode.points, state, scale) > run.tolerance:
            row = _split_at(episode, books, state, usual_row, scale)
            if row == NONE:
                booking.booked = step - first_step
                return False
            start, end = stretch_of_step(run, step, first_step, last_step)
            _book_stretch(run, episode.tally, books, books.splits[row], scale, start, end)
    return True


@inlined
def _book_levels(episode: Episode, books: LoadBooks, state: CachedState, usual_row: int) -> bool:
    """Load levels have no order in time, so the episode is one stretch with the means over them."""
    run, booking = episode.run[0], books.booking[0]
    for level in range(booking.booked, episode.profile.shape[1]):
        scale, chance = episode.profile[SCALES, level], episode.profile[CHANCES, level]
        if shed_at(episode.points, state, scale) <= run.tolerance:
            continue
        split_row = _split_at(episode, books, state, usual_row, scale)
        if split_row == NONE:
            booking.booked = level
            return False
        for row in range(books.splits[split_row].first_row, books.splits[split_row].end_row):
            load = books.loads[books.shed_loads[row].load]
            shed = load.demand * (scale - books.shed_loads[row].served_scale)
            if shed > LOAD_NOISE * run.tolerance:
                load.mean_shed += chance * shed
                load.mean_share += chance * (1 - books.shed_loads[row].served_scale / scale)
                load.mean_chance += chance
    for index in range(len(books.loads)):
        load = books.loads[index]
        if load.mean_chance > 0:
            start, end = run.episode_start, run.now
            shed_load(
                run,
                episode.tally,
                books,
                index,
                start,
                end,
                load.mean_shed,
                load.mean_share,
                load.mean_chance,
            )
            load.mean_shed = load.mean_share = load.mean_chance = 0.0
    return True
