"""An episode in a state whose curve is unfinished: the state is solved at the loads of its steps alone.

Each load is solved afresh, and nothing is kept, so a figure depends on the state and the load alone.
"""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.ties import shedding_at
from mso_pandapower.simulation.kernel.accounts import book_shedding
from mso_pandapower.simulation.kernel.codes import (
    EPISODE_BOOKED,
    EPISODE_OPEN,
    MET_COUNTED,
    MET_SOLVED,
    MET_UNSOLVED,
    NO_EPISODE,
    NOT_MET,
)
from mso_pandapower.simulation.kernel.demand import SCALES, steps_of_episode
from mso_pandapower.simulation.kernel.flow_records import LoadsMet
from mso_pandapower.simulation.kernel.layout import Engine, KeptStates, Run

# Added to a state's key, it keeps what comes of another kind of curve apart in a cache.
OTHER_KEYS = np.uint64(0x5851F42D4C957F2D)


@called
def count_episode(engine: Engine, kept: KeptStates, met: LoadsMet, screen: Screen) -> bool:
    """It stays open if it must be booked to the loads too. False if Python must solve some loads first."""
    run, state, points = engine.run[0], met.state[0], met.points
    if run.met_stage == MET_UNSOLVED:
        run.met_stage = MET_SOLVED
        _list_loads(run, engine.profile, met)
        if not _solve(run, met, screen, engine.levels):
            return False
    if run.met_stage != MET_SOLVED:
        return True
    cached = engine.cache[run.state]
    state.shed, state.key, state.second_key = cached.shed, cached.key + OTHER_KEYS, cached.second_key
    # This has each step looked up, and none taken in bulk.
    state.two_sided = True
    state.threshold = -1.0 if points[0].shed > run.tolerance else points[0].scale
    sheds = False
    for index in range(state.end_point):
        sheds |= points[index].shed > run.tolerance
    # No event ends the moment before hour 0.
    run.episode = EPISODE_BOOKED if run.now > 0 else NO_EPISODE
    if sheds and run.now > 0:
        book_shedding(engine, kept, points, state, run.episode_start, run.now)
    else:
        run.was_shedding = 1.0 if sheds else 0.0
        if sheds and run.books_episodes:
            run.episode, run.episode_energy = EPISODE_OPEN, 0.0
    run.met_stage = MET_COUNTED if run.episode == EPISODE_OPEN else NOT_MET
    return True


@inlined
def _list_loads(run: Run, profile: np.ndarray, met: LoadsMet) -> None:
    """A point for each distinct load scale, in rising order, with DEFER for its shedding."""
    points, count, length = met.points, 0, profile.shape[1]
    first_step, last_step = steps_of_episode(run)
    for step in range(first_step, min(last_step + 1, first_step + length)):
        scale, place = profile[SCALES, step % length], count
        while place > 0 and points[place - 1].scale > scale:
            place -= 1
        if place == 0 or points[place - 1].scale < scale:
            for index in range(count, place, -1):
                points[index].scale = points[index - 1].scale
            points[place].scale, points[count].shed = scale, DEFER
            count += 1
    met.state[0].end_point = count


@inlined
def _solve(run: Run, met: LoadsMet, screen: Screen, levels: np.ndarray) -> bool:
    """From the highest load down. The screens take only states in which less load never sheds more."""
    shed = np.inf
    for index in range(met.state[0].end_point - 1, -1, -1):
        if shed > 0:
            run.passes_left -= run.passes_for_flow
            shed = shedding_at(screen, levels, met.points[index].scale)
        if shed == DEFER:
            return False
        met.points[index].shed = shed = shed if shed > run.tolerance else 0.0
    return True
