"""The arrays that do not depend on the plan: elements, the profile, and each thread's cache of load flows."""

import hashlib
from typing import NamedTuple

import numpy as np

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.flow.kernel.layout import MAX_CURVE_POINTS
from mso_pandapower.flow.load_flow import LoadFlow, State
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.model.demand import Profile
from mso_pandapower.simulation.kernel.arithmetic import WORD_BITS
from mso_pandapower.simulation.kernel.demand import CHUNK_GROWTH, SHORTEST_CHUNK
from mso_pandapower.simulation.kernel.flow_records import CachedState, CacheUsage, CurvePoint, ElementState

# The bounds on a cache: its states, and the words of all their flags.
MOST_STATES = 1 << 19
MOST_WORDS = 1 << 23
POINTS_A_STATE = 4
# A thread's first cache holds so many. Touching all the pages of a large one would cost a short run 0.3 s.
FIRST_STATES = 1 << 13


class StateCache(NamedTuple):
    """The arrays of `kernel.state_cache`. It is bounded: when it is full, it is emptied."""

    states: Table[CachedState]
    points: Table[CurvePoint]
    flag_words: np.ndarray
    usage: Table[CacheUsage]

    @classmethod
    def first(cls, elements: int) -> "StateCache":
        return cls._empty(min(FIRST_STATES, _most_states(elements)), elements)

    def with_room(self, events: float, elements: int) -> "StateCache":
        """This cache, or a new one of full size if so many more events might fill this one."""
        room, most = self.usage[0].most_states, _most_states(elements)
        # Emptying a cache leaves its keys.
        is_outgrown = room < most and np.count_nonzero(self.states[CachedState.key]) + events > room
        return self._empty(most, elements) if is_outgrown else self

    @classmethod
    def _empty(cls, states: int, elements: int) -> "StateCache":
        return cls(
            new_table(CachedState, 2 * states),
            new_table(CurvePoint, POINTS_A_STATE * states + 2 * MAX_CURVE_POINTS),
            np.zeros(states * words_for(elements), np.uint32),
            new_table(CacheUsage, 1, {CacheUsage.most_states: states}),
        )


def _most_states(elements: int) -> int:
    # A small system gets a small table, which stays in the processor's cache.
    enough = 16 * 2**elements
    affordable = 2 ** ((MOST_WORDS // words_for(elements)).bit_length() - 1)
    return int(min(MOST_STATES, enough, affordable))


def words_for(elements: int) -> int:
    """The words that hold a bit for each."""
    return elements // WORD_BITS + 1


def hash_of(*label: object) -> np.uint64:
    """64 bits that are the same in every process, and never 0."""
    return np.uint64(int.from_bytes(hashlib.blake2b(repr(label).encode(), digest_size=8).digest()) | 1)


def element_table(flow: LoadFlow) -> Table[ElementState]:
    labels = _element_labels(flow)
    table = new_table(ElementState, len(labels), {ElementState.intact_level: flow.solver.intact})
    table[ElementState.is_trip] = [element.is_trip for element in flow.elements]
    table[ElementState.is_of_components][flow.element_of] = True
    for column, salt in ((ElementState.out_hash, "salt"), (ElementState.second_out_hash, "second_salt")):
        hashes = {label: hash_of(salt, label) for label in set(labels)} | {None: np.uint64(0)}
        table[column] = [hashes[label] for label in labels]
    # The elements of a section stand in for each other only at level 0.
    table[ElementState.partial_hash] = table[ElementState.out_hash]
    for element in flow.network.isolated_parts if isinstance(flow.network, Grid) else ():
        table[element].partial_hash = hash_of("salt", element)
    return table


def _element_labels(flow: LoadFlow) -> list[object]:
    """Elements that can stand in for each other share a label, and so their states.

    An element that does not matter to the load flow has None.
    """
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
        if element in grid.isolated_parts:
            if element in grid.section_leaders and not flow.steps:
                labels[element] = ("section", grid.section_leaders[element])
        elif not parts:
            labels[element] = None
        elif not flow.steps and len(parts) == 1 and element in grid.source_of:
            source = grid.source_of[element]
            bus = None if one_bus else int(grid.source_bus[source])
            labels[element] = (float(grid.capacity[source]), bool(grid.forming[source]), bus)
    return labels


def has_steps(profile: Profile) -> bool:
    return profile.probability is None and not profile.is_constant


def shedding(flow: LoadFlow, state: State, scales: np.ndarray) -> np.ndarray:
    """MW at each load scale, by the study's method for demand."""
    is_exact = flow.study.options.method == "chronological"
    shed = state.shed_at(scales) if is_exact else state.shed - flow.demand * (1 - scales)
    return np.where(shed > flow.tolerance, shed, 0.0)


def profile_table(flow: LoadFlow) -> np.ndarray:
    """In the rows that `kernel.demand` describes."""
    profile = flow.study.mission_profile
    if profile.is_constant:
        return np.ones((2, 1))
    scales = profile.relative
    if profile.probability is not None:
        return np.array([scales, profile.probability / profile.probability.sum()])
    rows = [scales, shedding(flow, flow.intact, scales)]
    size = SHORTEST_CHUNK
    while size <= len(scales):
        rows += _chunk_rows(scales, size)
        size *= CHUNK_GROWTH
    return np.array(rows)


def _chunk_rows(scales: np.ndarray, size: int) -> list[np.ndarray]:
    """The three rows for chunks of this many steps. Steps past the last whole chunk get zeros."""
    whole = len(scales) // size * size
    lesser_of_pair = np.minimum(scales, np.roll(scales, 1))
    sorted_scales = np.sort(scales[:whole].reshape(-1, size))
    sorted_pairs = np.sort(lesser_of_pair[:whole].reshape(-1, size))
    sums = np.cumsum(sorted_scales[:, ::-1], axis=1)[:, ::-1]
    return [np.pad(each.ravel(), (0, len(scales) - whole)) for each in (sorted_scales, sums, sorted_pairs)]
