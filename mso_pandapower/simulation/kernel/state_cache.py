"""The cache of load flows. A state's two keys are sums of hashes, so one change of level updates them."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.hashing import GOLDEN, mix
from mso_pandapower.flow.kernel.curve import SCALE, SHED
from mso_pandapower.flow.kernel.state import WHOLE_CURVE
from mso_pandapower.flow.kernel.topology import next_out
from mso_pandapower.simulation.kernel.arithmetic import WORD_BITS, widened
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.demand import CHANCES, SCALES, shed_at
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.flow_records import CachedState, CacheUsage, ElementState
from mso_pandapower.simulation.kernel.layout import Engine


@inlined
def _hashes(element: ElementState, level: float) -> tuple[np.uint64, np.uint64]:
    """What a level adds to the two keys. The usual levels, 0 and 1, need no mixing, and 1 adds nothing."""
    if 0 < level < 1:
        level_hash = mix(element.partial_hash + np.uint64(np.int64(level * 2.0**62)))
        return level_hash, mix(level_hash + GOLDEN)
    is_out = np.uint64(level == 0)  # As a factor, it spares the hottest path a branch.
    return element.out_hash * is_out, element.second_out_hash * is_out


@inlined
def key_changes(element: ElementState, old_level: float, new_level: float) -> tuple[np.uint64, np.uint64]:
    old, second_old = _hashes(element, old_level)
    new, second_new = _hashes(element, new_level)
    return new - old, second_new - second_old


@inlined
def _row_for(engine: Engine, key: np.uint64, second_key: np.uint64) -> int:
    """The row of the state with these keys, or the free one where it belongs."""
    cache = engine.cache
    mask = len(cache) - 1
    row = np.int64(key >> np.uint64(20)) & mask
    while cache[row].used and (cache[row].key != key or cache[row].second_key != second_key):
        row = (row + 1) & mask
    return int(row)


@inlined
def find_state(engine: Engine, key: np.uint64, second_key: np.uint64) -> int:
    """The state's row. If that is NONE it is wanted, by default with the present levels and no trip."""
    row = _row_for(engine, key, second_key)
    if engine.cache[row].used:
        return row
    run = engine.run[0]
    run.wanted_key, run.wanted_second_key = key, second_key
    run.wanted_without = run.wanted_ties_of = NONE
    run.wanted_with_trips = run.wanted_without_spare_ties = False
    return NONE


@inlined
def find_tripped_state(engine: Engine) -> int:
    """As `find_state`, for the present state with its tripped areas out."""
    run = engine.run[0]
    row = find_state(engine, run.key + run.trip_key, run.second_key + run.second_trip_key)
    run.wanted_with_trips = True
    return row


@inlined
def find_state_without(engine: Engine, element_index: int) -> int:
    """As `find_state`, for the present state with one more element out, and any ties that close first."""
    run, element = engine.run[0], engine.elements[element_index]
    key, second_key = run.key, run.second_key
    if element.out_hash != 0:
        change, second_change = key_changes(element, engine.levels[element_index], 0.0)
        key, second_key = key + change, second_key + second_change
    row = find_state(engine, key, second_key)
    if row != NONE and run.switches_first:
        unswitched = row
        for index in range(run.first_tie, len(engine.entities)):
            tie = engine.entities[index]
            level = _planned_level(engine, tie, unswitched)
            change, second_change = key_changes(engine.elements[tie.element], tie.level, level)
            key, second_key = key + change, second_key + second_change
        row = find_state(engine, key, second_key)
        run.wanted_ties_of = unswitched
    run.wanted_without = element_index
    return row


@inlined
def find_state_with_open(engine: Engine, tie_element: int) -> int:
    """As `find_state`, for the present state with this spare tie open. NONE stands for all of them."""
    run = engine.run[0]
    key, second_key = run.key, run.second_key
    for index in range(run.first_tie, len(engine.entities)):
        tie = engine.entities[index]
        if is_spare(engine, tie) and tie_element in (NONE, widened(tie.element)):
            change, second_change = key_changes(engine.elements[tie.element], tie.level, 0.0)
            key, second_key = key + change, second_key + second_change
    row = find_state(engine, key, second_key)
    run.wanted_without, run.wanted_without_spare_ties = tie_element, tie_element == NONE
    return row


@inlined
def is_spare(engine: Engine, tie: Entity) -> bool:
    """It is closed, but no longer wanted."""
    return tie.level > 0 and not engine.elements[tie.element].stopped_or_wanted


@inlined
def is_on_its_way(engine: Engine, tie: Entity) -> bool:
    """It is wanted, but has not closed yet."""
    return tie.level == 0 and engine.elements[tie.element].stopped_or_wanted


@inlined
def _planned_level(engine: Engine, tie: Entity, state_row: int) -> float:
    """Of a tie once planned work leads to this state. One that a fault has called for takes its own time."""
    word = engine.flag_words[engine.cache[state_row].first_word + tie.element // WORD_BITS]
    is_wanted = (widened(word) >> (tie.element % WORD_BITS)) & 1 != 0
    return 1.0 if is_wanted and not is_on_its_way(engine, tie) else 0.0


@inlined
def write_wanted_levels(engine: Engine, levels: np.ndarray) -> None:
    run = engine.run[0]
    for index in range(len(levels)):
        levels[index] = engine.levels[index]
    if run.trips > 0 and not run.wanted_with_trips:
        index = next_out(levels, 0)
        while index < len(levels):
            levels[index] = 1.0 if engine.elements[index].is_trip else levels[index]
            index = next_out(levels, index + 1)
    if run.wanted_without != NONE:
        levels[run.wanted_without] = 0.0
    if run.wanted_without_spare_ties:
        for index in range(run.first_tie, len(engine.entities)):
            if is_spare(engine, engine.entities[index]):
                levels[engine.entities[index].element] = 0.0
    if run.wanted_ties_of != NONE:
        for index in range(run.first_tie, len(engine.entities)):
            tie = engine.entities[index]
            levels[tie.element] = _planned_level(engine, tie, widened(run.wanted_ties_of))


@called
def store_state(
    engine: Engine, usage: CacheUsage, tracked: np.ndarray, curve: np.ndarray, length: int, flags: np.ndarray
) -> None:
    """Keep the wanted state, with the first `length` rows of this curve. A full cache is emptied first."""
    run = engine.run[0]
    if usage.states == usage.most_states or usage.points + length + 2 > len(engine.points):
        for row in range(len(engine.cache)):
            engine.cache[row].used = False
        usage.states = usage.points = 0
        run.state_is_stale = True
    state = engine.cache[_row_for(engine, run.wanted_key, run.wanted_second_key)]
    state.used = True
    state.key, state.second_key = run.wanted_key, run.wanted_second_key
    state.first_word = usage.states * len(engine.present_flag_words)
    _store_flags(engine, state, flags, tracked)
    state.shed = curve[length - 1, SHED] if length else 0.0
    state.first_point = usage.points
    # Also if Python has traced the curve, which it does for some depths only: no figure may depend on that.
    state.is_unfinished = length > 0 and run.curve_depth != WHOLE_CURVE
    if length == 1:
        # Only the reference demand was solved: demand above that output is short (the paper's eq. 17).
        point = engine.points[usage.points]
        point.scale, point.shed = 1 - state.shed / run.demand, 0.0
        usage.points += 1
    for row in range(length):
        point = engine.points[usage.points]
        point.scale, point.shed = curve[row, SCALE], curve[row, SHED]
        usage.points += 1
    state.end_point = usage.points
    usage.states += 1
    _summarise(engine, state)


@inlined
def _store_flags(engine: Engine, state: CachedState, flags: np.ndarray, tracked: np.ndarray) -> None:
    state.flags_hash = np.uint64(0)
    for word in range(len(engine.present_flag_words)):
        own_flags, own_tracked = flags[WORD_BITS * word :], tracked[WORD_BITS * word :]
        bits = 0
        for bit in range(min(WORD_BITS, len(own_flags))):
            bits |= int(own_flags[bit] & own_tracked[bit]) << bit
        engine.flag_words[state.first_word + word] = bits
        if bits != 0:
            state.flags_hash += mix(np.uint64(bits) + (np.uint64(word) << np.uint64(WORD_BITS)))


@inlined
def _summarise(engine: Engine, state: CachedState) -> None:
    """Work out from its curve what events need to know of a state."""
    run, points, profile = engine.run[0], engine.points, engine.profile
    state.threshold = np.inf
    state.two_sided = False
    state.mean_shed = state.shed_chance = 0.0
    if state.first_point == state.end_point:
        return
    state.threshold = -1.0
    if points[state.first_point].shed > run.tolerance:
        for index in range(state.first_point, state.end_point):
            state.two_sided |= points[index].shed <= run.tolerance
    else:
        for index in range(state.first_point + 1, state.end_point):
            low, high = points[index - 1], points[index]
            if high.shed > run.tolerance:
                share = (run.tolerance - low.shed) / (high.shed - low.shed)
                state.threshold = low.scale + share * (high.scale - low.scale)
                break
    if not run.has_steps:
        for level in range(profile.shape[1]):
            shed = shed_at(points, state, profile[SCALES, level])
            if shed > run.tolerance:
                state.mean_shed += shed * profile[CHANCES, level]
                state.shed_chance += profile[CHANCES, level]
