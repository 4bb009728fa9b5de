"""Where and why energy is lost, from the episodes of shedding that the event loop hands back."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mso_pandapower.compiling.decorators import Records
from mso_pandapower.flow.allocation import Allocator, causes
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.simulation.blueprint import Blueprint
from mso_pandapower.simulation.kernel.demand import STEP_EDGE
from mso_pandapower.simulation.tally import Moments, moments_of
from mso_pandapower.simulation.workspace import has_steps, shedding

REMEMBERED_BYTES = 1 << 26
MOST_CELLS = 1 << 21
LOAD_FIGURES = ("eens", "outage_hours", "interruptions")
BLAME_FIGURES = ("eens_involved", "eens_share")
# Their sum gives their covariance, and so the error of CAIDI.
CUSTOMER_FIGURES = ("saidi", "saifi", "sum")


def places(loads: int, components: int) -> dict[str, np.ndarray]:
    """Where each figure stands in a history's row."""
    sizes = dict.fromkeys(LOAD_FIGURES, loads) | dict.fromkeys(BLAME_FIGURES, components)
    sizes |= dict.fromkeys(CUSTOMER_FIGURES, 1)
    ends = np.cumsum(list(sizes.values()))
    return dict(zip(sizes, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))


class Attribution:
    """The answers for each state, shared by every block of a study."""

    def __init__(self, flow: LoadFlow) -> None:
        self.flow, self.loads, self._allocator = flow, flow.network.loads, Allocator(flow)
        self.by_load = flow.study.options.method == "chronological" or flow.study.profile.is_constant
        room = REMEMBERED_BYTES // (400 + 8 * len(flow.elements) + 16 * len(self.loads.demand))
        self.averaged, self.blamed = lru_cache(room)(self._averaged), lru_cache(room)(self._blamed)

    def shed(self, levels: bytes, scales: np.ndarray) -> np.ndarray:
        return shedding(self.flow, self.flow.state(np.frombuffer(levels)), scales)

    def shed_by_load(self, levels: bytes, scales: np.ndarray) -> np.ndarray:
        shed = np.zeros((len(scales), len(self.loads.demand)))
        if self.by_load and (sheds := self.shed(levels, scales) > 0).any():
            distinct, place = np.unique(scales[sheds], return_inverse=True)
            shed[sheds] = self._allocator.shed_by_load(self.flow.state(np.frombuffer(levels)), distinct)[
                place
            ]
        return shed

    def avoidable(self, levels: bytes, scales: np.ndarray) -> np.ndarray:
        """What the intact system sheds is no component's fault."""
        return np.maximum(self.shed(levels, scales) - self.shed(self.flow.solver.intact.tobytes(), scales), 0)

    def _averaged(self, levels: bytes) -> tuple[np.ndarray, np.ndarray, float]:
        """Over the load levels: each load's shedding, its chance of any, and the avoidable shedding."""
        profile = self.flow.study.profile
        shares = (
            np.ones(1) if profile.probability is None else profile.probability / profile.probability.sum()
        )
        scales = profile.relative[: len(shares)]
        shed = self.shed_by_load(levels, scales)
        return shares @ shed, shares @ (shed > 0), float(shares @ self.avoidable(levels, scales))

    def _blamed(self, packed: bytes, scale: float) -> list[int]:
        levels = np.frombuffer(packed)
        if len(out := np.flatnonzero(levels < self.flow.solver.intact)) == 1:
            return [int(out[0])]
        return causes(self.flow, levels, float(self.flow.state(levels).shed_at(np.array(scale))), scale)


class _Stretches(NamedTuple):
    """Episodes cut where the load changes. The last two have a column for each load."""

    episode: np.ndarray
    hours: np.ndarray
    shed: np.ndarray
    out: np.ndarray


class Details:
    """Adds up one block. Episodes come by history and time. One that ends at 0 is the moment before it."""

    def __init__(self, states: Attribution, blueprint: Blueprint, histories: int) -> None:
        study, self._loads = states.flow.study, len(states.loads.demand)
        self._states, self._profile = states, study.mission_profile
        self._scale = self._profile.relative
        self._acting = np.flatnonzero(blueprint.units["element"] >= 0)
        self._element = blueprint.units["element"][self._acting]
        # A planned outage is its component's doing.
        self._component = np.array([*blueprint.planned, *range(len(study.components))], int)
        self._places = places(self._loads, len(study.components))
        self._figures = np.zeros((histories, self._places["sum"][0] + 1))
        self._last = (-1, 0.0, np.zeros(self._loads))

    def add(self, notes: Records, unit_levels: np.ndarray) -> None:
        stepped = has_steps(self._profile)
        rows = 2 + (notes["value"] - notes["at"]) / self._profile.step_hours * stepped
        batch = (np.cumsum(rows) * self._loads // MOST_CELLS).astype(int)
        for part in np.split(np.arange(len(notes)), np.flatnonzero(np.diff(batch)) + 1) if len(notes) else ():
            own = np.ascontiguousarray(unit_levels[part][:, self._acting])
            _, first, state = np.unique(own.view(f"V{own[0].nbytes}").ravel(), True, True)
            levels = [self._element_levels(row) for row in own[first]]
            cut = self._by_step if stepped else self._by_episode
            stretches, avoidable, scales = cut(notes[part], state, levels)
            self._add_loads(notes[part], stretches)
            self._add_blame(notes["unit"][part], avoidable, scales, state, levels, own[first])

    def _element_levels(self, own: np.ndarray) -> bytes:
        levels = np.ones(len(self._states.flow.elements))
        np.minimum.at(levels, self._element, own)
        return levels.tobytes()

    def _by_episode(
        self, notes: Records, state: np.ndarray, levels: list[bytes]
    ) -> tuple[_Stretches, np.ndarray, np.ndarray]:
        shed, out, avoidable = (
            np.array(each)[state] for each in zip(*map(self._states.averaged, levels), strict=True)
        )
        hours = notes["value"] - notes["at"]
        return _Stretches(np.arange(len(notes)), hours, shed, out), avoidable * hours, np.ones(len(notes))

    def _by_step(
        self, notes: Records, state: np.ndarray, levels: list[bytes]
    ) -> tuple[_Stretches, np.ndarray, np.ndarray]:
        """Also each episode's avoidable energy, and the highest load scale in it."""
        length, start, end = self._profile.step_hours, notes["at"], notes["value"]
        first = np.floor(start / length + STEP_EDGE).astype(int) - (end == 0)
        counts = np.maximum(np.ceil(end / length - STEP_EDGE).astype(int) - first, 1)
        episode, opening = np.repeat(np.arange(len(notes)), counts), np.cumsum(counts) - counts
        step = first[episode] + np.arange(len(episode)) - opening[episode]
        hours = np.minimum(end[episode], (step + 1) * length) - np.maximum(start[episode], step * length)
        scales = self._scale[step % len(self._scale)]
        shed, avoidable = np.zeros((len(step), self._loads)), np.zeros(len(step))
        order = np.argsort(state[episode], kind="stable")
        for packed, rows in zip(
            levels, np.split(order, np.cumsum(np.bincount(state[episode]))), strict=False
        ):
            shed[rows] = self._states.shed_by_load(packed, scales[rows])
            avoidable[rows] = self._states.avoidable(packed, scales[rows]) * hours[rows]
        worst = (
            np.maximum.reduceat(scales * (avoidable > 0), opening) if self._states.by_load else 1 + 0 * start
        )
        return _Stretches(episode, hours, shed, 1.0 * (shed > 0)), np.bincount(episode, avoidable), worst

    def _add_loads(self, notes: Records, rows: _Stretches) -> None:
        history, start, end = notes["unit"], notes["at"], notes["value"]
        before = np.r_[[self._last[2]], rows.out[:-1]]
        opening = np.searchsorted(rows.episode, np.arange(len(notes)))
        follows = (history == np.r_[self._last[0], history[:-1]]) & (start == np.r_[self._last[1], end[:-1]])
        before[opening[~follows]] = 0.0
        # As for LOLF, shedding that goes on from before hour 0 is no interruption.
        before[opening[end == 0]] = rows.out[opening[end == 0]]
        self._last = (history[-1], end[-1], rows.out[-1])
        shape, cells = (
            (len(self._figures), len(rows.hours)),
            (history[rows.episode], np.arange(len(rows.hours))),
        )
        timed, counted = (sparse.csr_array((each, cells), shape) for each in (rows.hours, np.ones(shape[1])))
        self._figures[:, : 3 * self._loads] += np.c_[
            timed @ rows.shed, timed @ rows.out, counted @ np.maximum(rows.out - before, 0)
        ]

    def _add_blame(
        self,
        history: np.ndarray,
        energy: np.ndarray,
        scales: np.ndarray,
        state: np.ndarray,
        levels: list[bytes],
        own: np.ndarray,
    ) -> None:
        lost = energy > 0
        cases, case = np.unique(state[lost] + 1j * scales[lost], return_inverse=True)
        weights = np.zeros((len(cases), len(BLAME_FIGURES), len(self._places["eens_share"])))
        for weight, s, scale in zip(weights, cases.real.astype(int), cases.imag.tolist(), strict=True):
            for element in (elements := self._states.blamed(levels[s], scale)):
                acts = (self._element == element) & (own[s] == np.frombuffer(levels[s])[element])
                components = list(set(self._component[np.flatnonzero(acts)]))
                weight[0, components], weight[1, components] = 1.0, 1 / len(elements) / len(components)
        if len(cases):
            by_case = sparse.csr_array(
                (energy[lost], (history[lost], case)), (len(self._figures), len(cases))
            )
            self._figures[:, 3 * self._loads : -3] += by_case @ weights.reshape(len(cases), -1)

    def moments(self, weights: np.ndarray | None) -> Moments:
        figures, customers = self._figures, np.nan_to_num(self._states.loads.customers)
        for index, figure in (("saidi", "outage_hours"), ("saifi", "interruptions")):
            total = (figures[:, self._places[figure]] * customers).sum(axis=1)
            figures[:, self._places[index][0]] = total / max(customers.sum(), 1)
        figures[:, -1] = figures[:, -2] + figures[:, -3]
        return moments_of(figures, weights)
