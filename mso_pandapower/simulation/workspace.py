"""The arrays that do not depend on the plan: levers, the profile, and each thread's cache of load flows."""

from typing import NamedTuple

import numpy as np

from ..flow.compiling import Records, records
from ..flow.flow import MAX_CURVE_POINTS, Flow, State
from ..flow.grid import Grid
from ..model.demand import Profile
from .blueprint import salt
from .kernel import layout as k
from .kernel.demand import RUN_GROWTH, SHORTEST_RUN

MOST_STATES = 1 << 19
MOST_WORDS = 1 << 23


class Cache(NamedTuple):
    """Bounded: when it is full, it is emptied."""

    entries: Records
    points: Records
    words: np.ndarray
    fill: Records

    @classmethod
    def for_levers(cls, levers: int) -> "Cache":
        width = words_for(levers)
        # A small system gets a small table, which stays in the processor's cache.
        states = min(MOST_STATES, 1 << (levers + 4), 1 << (MOST_WORDS // width).bit_length() - 1)
        return cls(
            records(k.ENTRY, 2 * states),
            records(k.POINT, 4 * states + 2 * MAX_CURVE_POINTS),
            np.zeros(states * width, np.uint32),
            records(k.FILL, 1, most_entries=states),
        )


def words_for(levers: int) -> int:
    return levers // 32 + 1


def lever_table(flow: Flow) -> Records:
    labels = _lever_labels(flow)
    salts = {
        name: np.array([0 if label is None else salt(name, label) for label in labels], np.uint64)
        for name in ("salt", "second_salt")
    }
    return records(k.LEVER, len(labels), intact=flow.solver.intact, **salts)


def _lever_labels(flow: Flow) -> list[object]:
    """Levers that can stand in for each other share a label, and so their states. None does not matter."""
    labels: list[object] = list(range(len(flow.levers)))
    grid = flow.network
    if not isinstance(grid, Grid):
        return labels
    one_bus = flow.study.options.flow == "copperplate" and all(
        part >= grid.first_source for parts in grid.lever_parts for part in parts
    )
    for lever, parts in enumerate(grid.lever_parts):
        if flow.tracked[lever] or flow.levers[lever].min_load or flow.levers[lever].is_tie:
            continue
        if not parts:
            labels[lever] = None
        elif len(parts) == 1 and lever in grid.source_of:
            source = grid.source_of[lever]
            bus = None if one_bus else int(grid.source_bus[source])
            labels[lever] = (float(grid.capacity[source]), bool(grid.forming[source]), bus)
    return labels


def has_steps(profile: Profile) -> bool:
    return profile.probability is None and not profile.is_constant


def shedding(flow: Flow, state: State, scales: np.ndarray) -> np.ndarray:
    """By the study's method for demand."""
    is_exact = flow.study.options.method == "chronological"
    shed = state.shed_at(scales) if is_exact else state.shed - flow.demand * (1 - scales)
    return np.where(shed > flow.tolerance, shed, 0.0)


def profile_table(flow: Flow) -> np.ndarray:
    """In the rows that `kernel.demand` describes."""
    profile = flow.study.mission_profile
    if profile.is_constant:
        return np.ones((2, 1))
    scale = profile.relative
    if profile.probability is not None:
        return np.array([scale, profile.probability / profile.probability.sum()])
    rows, size = [scale, shedding(flow, flow.intact, scale)], SHORTEST_RUN
    while size <= len(scale):
        whole = len(scale) // size * size
        runs, lesser = (
            np.sort(values[:whole].reshape(-1, size))
            for values in (scale, np.minimum(scale, np.roll(scale, 1)))
        )
        sums = np.cumsum(runs[:, ::-1], axis=1)[:, ::-1]
        rows += [np.pad(values.ravel(), (0, len(scale) - whole)) for values in (runs, sums, lesser)]
        size *= RUN_GROWTH
    return np.array(rows)
