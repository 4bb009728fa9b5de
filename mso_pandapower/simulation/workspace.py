"""The arrays that do not depend on the plan: elements, the profile, and each thread's cache of load flows."""

from typing import NamedTuple

import numpy as np

from mso_pandapower.compiling.decorators import Records, records
from mso_pandapower.flow.load_flow import MAX_CURVE_POINTS, LoadFlow, State
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.model.demand import Profile
from mso_pandapower.simulation.blueprint import salt
from mso_pandapower.simulation.kernel.demand import RUN_GROWTH, SHORTEST_RUN
from mso_pandapower.simulation.kernel.layout import ELEMENT, ENTRY, FILL, POINT

MOST_STATES = 1 << 19
MOST_WORDS = 1 << 23


class Cache(NamedTuple):
    """Bounded: when it is full, it is emptied."""

    entries: Records
    points: Records
    words: np.ndarray
    fill: Records

    @classmethod
    def for_elements(cls, elements: int) -> "Cache":
        width = words_for(elements)
        # A small system gets a small table, which stays in the processor's cache.
        states = min(MOST_STATES, 1 << (elements + 4), 1 << (MOST_WORDS // width).bit_length() - 1)
        return cls(
            records(ENTRY, 2 * states),
            records(POINT, 4 * states + 2 * MAX_CURVE_POINTS),
            np.zeros(states * width, np.uint32),
            records(FILL, 1, most_entries=states),
        )


def words_for(elements: int) -> int:
    return elements // 32 + 1


def element_table(flow: LoadFlow) -> Records:
    labels = _element_labels(flow)
    salts = {
        name: np.array([0 if label is None else salt(name, label) for label in labels], np.uint64)
        for name in ("salt", "second_salt")
    }
    return records(ELEMENT, len(labels), intact=flow.solver.intact, **salts)


def _element_labels(flow: LoadFlow) -> list[object]:
    """Elements that can stand in for each other share a label, and so their states. None does not matter."""
    labels: list[object] = list(range(len(flow.elements)))
    grid = flow.network
    if not isinstance(grid, Grid):
        return labels
    one_bus = flow.study.options.flow == "copperplate" and all(
        part >= grid.first_source for parts in grid.element_parts for part in parts
    )
    for element, parts in enumerate(grid.element_parts):
        if flow.tracked[element] or flow.elements[element].min_load or flow.elements[element].is_tie:
            continue
        if not parts:
            labels[element] = None
        elif len(parts) == 1 and element in grid.source_of:
            source = grid.source_of[element]
            bus = None if one_bus else int(grid.source_bus[source])
            labels[element] = (float(grid.capacity[source]), bool(grid.forming[source]), bus)
    return labels


def has_steps(profile: Profile) -> bool:
    return profile.probability is None and not profile.is_constant


def shedding(flow: LoadFlow, state: State, scales: np.ndarray) -> np.ndarray:
    """By the study's method for demand."""
    is_exact = flow.study.options.method == "chronological"
    shed = state.shed_at(scales) if is_exact else state.shed - flow.demand * (1 - scales)
    return np.where(shed > flow.tolerance, shed, 0.0)


def profile_table(flow: LoadFlow) -> np.ndarray:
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
