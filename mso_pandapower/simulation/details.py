"""Where and why energy is lost, from the episodes of shedding that the event loop hands back.

A state is given by the bytes of its elements' levels, so that it can key a cache.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.allocation import Allocator, causes
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.simulation.arrays import row_ranges, rows_as_items
from mso_pandapower.simulation.blueprint import Blueprint
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.demand import STEP_EDGE
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.output_records import Episode
from mso_pandapower.simulation.moments import Moments, moments_of
from mso_pandapower.simulation.workspace import has_steps, shedding

REMEMBERED_BYTES = 1 << 26
# Episodes are taken so many at a time that an array by stretch and load has about this many cells.
MOST_CELLS = 1 << 21
LOAD_FIGURES = ("eens", "outage_hours", "interruptions")
BLAME_FIGURES = ("eens_involved", "eens_share")
# Their sum gives their covariance, and so the error of CAIDI.
CUSTOMER_FIGURES = ("saidi", "saifi", "saidi_plus_saifi")


def places(loads: int, components: int) -> dict[str, np.ndarray]:
    """Where each figure stands in a history's row."""
    sizes = dict.fromkeys(LOAD_FIGURES, loads) | dict.fromkeys(BLAME_FIGURES, components)
    sizes |= dict.fromkeys(CUSTOMER_FIGURES, 1)
    ends = np.cumsum(list(sizes.values()))
    return dict(zip(sizes, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))


class _Averages(NamedTuple):
    """Of one state, over the load levels."""

    shed: np.ndarray  # MW, for each load.
    chance: np.ndarray  # Of any shedding, for each load.
    avoidable: float  # MW.


class Attribution:
    """Which loads are shed in each state, and whose fault that is. Every block of a study shares it."""

    def __init__(self, flow: LoadFlow) -> None:
        self.flow = flow
        self.loads = flow.network.loads
        self._allocator = Allocator(flow)
        self.by_load = flow.study.options.method == "chronological" or flow.study.profile.is_constant
        bytes_a_state = 400 + 8 * len(flow.elements) + 16 * len(self.loads.demand)
        states = REMEMBERED_BYTES // bytes_a_state
        self.averages = lru_cache(states)(self._averages)
        self.blamed = lru_cache(states)(self._blamed)

    def shed(self, state: bytes, scales: np.ndarray) -> np.ndarray:
        return shedding(self.flow, self.flow.state(np.frombuffer(state)), scales)

    def shed_by_load(self, state: bytes, scales: np.ndarray) -> np.ndarray:
        """A row for each scale, and a column for each load."""
        shed = np.zeros((len(scales), len(self.loads.demand)))
        if not self.by_load:
            return shed
        sheds = self.shed(state, scales) > 0
        if sheds.any():
            distinct, place = np.unique(scales[sheds], return_inverse=True)
            allocated = self._allocator.shed_by_load(self.flow.state(np.frombuffer(state)), distinct)
            shed[sheds] = allocated[place]
        return shed

    def avoidable(self, state: bytes, scales: np.ndarray) -> np.ndarray:
        """What the intact system sheds is no component's fault."""
        return np.maximum(self.shed(state, scales) - self.shed(self.flow.solver.intact.tobytes(), scales), 0)

    def _averages(self, state: bytes) -> _Averages:
        profile = self.flow.study.profile
        shares = np.ones(1)
        if profile.probability is not None:
            shares = profile.probability / profile.probability.sum()
        scales = profile.relative[: len(shares)]
        shed = self.shed_by_load(state, scales)
        return _Averages(shares @ shed, shares @ (shed > 0), float(shares @ self.avoidable(state, scales)))

    def _blamed(self, state: bytes, scale: float) -> list[int]:
        """The elements that cause the shedding at this load scale."""
        levels = np.frombuffer(state)
        out = np.flatnonzero(levels < self.flow.solver.intact)
        if len(out) == 1:
            return [int(out[0])]
        return causes(self.flow, levels, float(self.flow.state(levels).shed_at(np.array(scale))), scale)


class _States(NamedTuple):
    """The distinct states of some episodes."""

    of_episode: np.ndarray  # For each episode, the number of its state.
    entity_levels: np.ndarray  # For each state, the levels of the entities that act on an element.
    element_levels: list[bytes]  # For each state, as `Attribution` takes it.


class _Stretches(NamedTuple):
    """Episodes cut where the load changes, with a row for each stretch."""

    episode: np.ndarray
    hours: np.ndarray
    shed: np.ndarray  # MW, with a column for each load.
    chance: np.ndarray  # Of any shedding, with a column for each load. With steps it is 0 or 1.


class _Losses(NamedTuple):
    """For each episode."""

    energy: np.ndarray  # The MWh that the intact system would not have lost.
    scale: np.ndarray  # The load scale at which its causes are sought.


class _LastStretch(NamedTuple):
    """The last that was added, since the next may carry on an interruption of it."""

    history: int
    end: float
    chance: np.ndarray


class Details:
    """Adds up one block. Its episodes must come by history and time."""

    def __init__(self, attribution: Attribution, blueprint: Blueprint, histories: int) -> None:
        study = attribution.flow.study
        self._attribution = attribution
        self._load_count = len(attribution.loads.demand)
        self._component_count = len(study.components)
        self._profile = study.mission_profile
        self._scales = self._profile.relative
        # The entities that act on an element, and for each its element.
        self._acting = np.flatnonzero(blueprint.entities[Entity.element] != NONE)
        self._element = blueprint.entities[Entity.element][self._acting]
        # For each but the ties, its component. A planned outage is its component's doing.
        self._component = np.array([*blueprint.planned, *range(self._component_count)], int)
        self._places = places(self._load_count, self._component_count)
        self._figures = np.zeros((histories, sum(map(len, self._places.values()))))
        first_blame = len(LOAD_FIGURES) * self._load_count
        self._load_columns = slice(0, first_blame)
        self._blame_columns = slice(first_blame, first_blame + len(BLAME_FIGURES) * self._component_count)
        self._last = _LastStretch(NONE, 0.0, np.zeros(self._load_count))

    def add(self, episodes: Table[Episode], entity_levels: np.ndarray) -> None:
        if not len(episodes):
            return
        stretch_counts = np.full(len(episodes), 2.0)
        if has_steps(self._profile):
            stretch_counts += (episodes[Episode.end] - episodes[Episode.start]) / self._profile.step_hours
        part_of = (np.cumsum(stretch_counts) * self._load_count // MOST_CELLS).astype(int)
        for part in np.split(np.arange(len(episodes)), np.flatnonzero(np.diff(part_of)) + 1):
            self._add_part(episodes[part], entity_levels[part])

    def _add_part(self, episodes: Table[Episode], entity_levels: np.ndarray) -> None:
        states = self._distinct_states(entity_levels)
        cut = self._cut_by_step if has_steps(self._profile) else self._leave_whole
        stretches, losses = cut(episodes, states)
        self._add_loads(episodes, stretches)
        self._add_blame(episodes[Episode.history], losses, states)

    def _distinct_states(self, entity_levels: np.ndarray) -> _States:
        levels = entity_levels[:, self._acting]
        _, first, of_episode = np.unique(rows_as_items(levels), return_index=True, return_inverse=True)
        return _States(of_episode, levels[first], [self._element_levels(row) for row in levels[first]])

    def _element_levels(self, entity_levels: np.ndarray) -> bytes:
        levels = np.ones(len(self._attribution.flow.elements))
        np.minimum.at(levels, self._element, entity_levels)
        return levels.tobytes()

    def _leave_whole(self, episodes: Table[Episode], states: _States) -> tuple[_Stretches, _Losses]:
        """Without steps, an episode is one stretch."""
        averages = [self._attribution.averages(state) for state in states.element_levels]
        shed = np.array([each.shed for each in averages])[states.of_episode]
        chance = np.array([each.chance for each in averages])[states.of_episode]
        avoidable = np.array([each.avoidable for each in averages])[states.of_episode]
        hours = episodes[Episode.end] - episodes[Episode.start]
        stretches = _Stretches(np.arange(len(episodes)), hours, shed, chance)
        return stretches, _Losses(avoidable * hours, np.ones(len(episodes)))

    def _cut_by_step(self, episodes: Table[Episode], states: _States) -> tuple[_Stretches, _Losses]:
        """An episode's causes are sought at the highest load scale that it meets."""
        length = self._profile.step_hours
        start, end = episodes[Episode.start], episodes[Episode.end]
        first_step = np.floor(start / length + STEP_EDGE).astype(int)
        first_step[end == 0] -= 1  # The moment before hour 0 lies in the step before.
        counts = np.maximum(np.ceil(end / length - STEP_EDGE).astype(int) - first_step, 1)
        first_stretch, _ = row_ranges(counts)

        # From here on, arrays have a row for each stretch.
        episode = np.repeat(np.arange(len(episodes)), counts)
        step = first_step[episode] + np.arange(len(episode)) - first_stretch[episode]
        hours = np.minimum(end[episode], (step + 1) * length) - np.maximum(start[episode], step * length)
        scales = self._scales[step % len(self._scales)]
        state_numbers = states.of_episode[episode]
        rows_by_state = np.split(
            np.argsort(state_numbers, kind="stable"), np.cumsum(np.bincount(state_numbers))
        )
        shed = np.zeros((len(step), self._load_count))
        avoidable = np.zeros(len(step))
        for state, rows in zip(states.element_levels, rows_by_state, strict=False):
            shed[rows] = self._attribution.shed_by_load(state, scales[rows])
            avoidable[rows] = self._attribution.avoidable(state, scales[rows]) * hours[rows]

        highest = np.ones(len(episodes))
        if self._attribution.by_load:
            highest = np.maximum.reduceat(np.where(avoidable > 0, scales, 0.0), first_stretch)
        stretches = _Stretches(episode, hours, shed, (shed > 0).astype(float))
        return stretches, _Losses(np.bincount(episode, avoidable), highest)

    def _add_loads(self, episodes: Table[Episode], stretches: _Stretches) -> None:
        history = episodes[Episode.history]
        interruptions = np.maximum(stretches.chance - self._chances_before(episodes, stretches), 0)
        self._last = _LastStretch(history[-1], episodes[Episode.end][-1], stretches.chance[-1])
        # These two matrices sum the stretches of each history, by their hours and by their number.
        count = len(stretches.hours)
        shape = (len(self._figures), count)
        cells = (history[stretches.episode], np.arange(count))
        timed = sparse.csr_array((stretches.hours, cells), shape)
        counted = sparse.csr_array((np.ones(count), cells), shape)
        figures = np.c_[timed @ stretches.shed, timed @ stretches.chance, counted @ interruptions]
        self._figures[:, self._load_columns] += figures

    def _chances_before(self, episodes: Table[Episode], stretches: _Stretches) -> np.ndarray:
        """Each load's chance of being shed just before each stretch."""
        history, start, end = episodes[Episode.history], episodes[Episode.start], episodes[Episode.end]
        before = np.r_[[self._last.chance], stretches.chance[:-1]]
        first_stretch = np.searchsorted(stretches.episode, np.arange(len(episodes)))
        same_history = history == np.r_[self._last.history, history[:-1]]
        without_gap = start == np.r_[self._last.end, end[:-1]]
        before[first_stretch[~(same_history & without_gap)]] = 0.0
        # As for LOLF, shedding that goes on from before hour 0 is no interruption.
        before_mission = first_stretch[end == 0]
        before[before_mission] = stretches.chance[before_mission]
        return before

    def _add_blame(self, history: np.ndarray, losses: _Losses, states: _States) -> None:
        lost = losses.energy > 0
        if not lost.any():
            return
        # A case is a state at a load scale. As complex numbers, distinct pairs are quick to find.
        cases, case_of = np.unique(states.of_episode[lost] + 1j * losses.scale[lost], return_inverse=True)
        weights = np.array([self._blame(states, int(case.real), case.imag) for case in cases.tolist()])
        shape = (len(self._figures), len(cases))
        energy_by_case = sparse.csr_array((losses.energy[lost], (history[lost], case_of)), shape)
        self._figures[:, self._blame_columns] += energy_by_case @ weights

    def _blame(self, states: _States, number: int, scale: float) -> np.ndarray:
        """What a MWh that is lost in this state adds to the BLAME_FIGURES of each component."""
        state = states.element_levels[number]
        involved, shares = np.zeros((2, self._component_count))
        elements = self._attribution.blamed(state, scale)
        for element in elements:
            # Of the entities on the element, those at its level are to blame.
            at_level = states.entity_levels[number] == np.frombuffer(state)[element]
            components = list(set(self._component[np.flatnonzero((self._element == element) & at_level)]))
            involved[components] = 1.0
            shares[components] = 1 / len(elements) / len(components)
        return np.concatenate([involved, shares])

    def moments(self, weights: np.ndarray | None) -> Moments:
        figures = self._figures
        customers = np.nan_to_num(self._attribution.loads.customers)

        def per_customer(figure: str) -> np.ndarray:
            return (figures[:, self._places[figure]] * customers).sum(axis=1) / max(customers.sum(), 1)

        saidi, saifi = per_customer("outage_hours"), per_customer("interruptions")
        for name, values in (("saidi", saidi), ("saifi", saifi), ("saidi_plus_saifi", saifi + saidi)):
            figures[:, self._places[name][0]] = values
        return moments_of(figures, weights)
