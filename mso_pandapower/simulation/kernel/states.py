"""The cache of load flows. A state's key is two sums of hashes, so one change of level updates it."""

import numpy as np

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.demand import shed_at
from mso_pandapower.simulation.kernel.layout import Batch, Engine
from mso_pandapower.simulation.kernel.sampling import GOLDEN, mix


@inlined
def _hashes(element: Record, level: float) -> tuple[np.uint64, np.uint64]:
    """What a level adds to the two sums. The usual levels, 0 and 1, need no mixing."""
    if 0 < level < 1:
        key = mix(element.salt + np.uint64(np.int64(level * 2.0**62)))
        return key, mix(key + GOLDEN)
    return element.salt * np.uint64(level == 0), element.second_salt * np.uint64(level == 0)


@inlined
def key_change(element: Record, old: float, new: float) -> tuple[np.uint64, np.uint64]:
    before, after = _hashes(element, old), _hashes(element, new)
    return after[0] - before[0], after[1] - before[1]


@inlined
def _place(e: Engine, key: np.uint64, check: np.uint64) -> int:
    mask = len(e.cache) - 1
    place = np.int64(key >> np.uint64(20)) & mask
    while e.cache[place].used and (e.cache[place].key != key or e.cache[place].check != check):
        place = (place + 1) & mask
    return int(place)


@inlined
def find(e: Engine, key: np.uint64, check: np.uint64, probe: int) -> int:
    """The entry; or NONE, having asked for the present levels with the element `probe` out."""
    place = _place(e, key, check)
    if e.cache[place].used:
        return place
    run = e.run[0]
    run.wanted_key, run.wanted_check, run.probe = key, check, probe
    return NONE


@called
def remember(e: Engine, batch: Batch, points: np.ndarray, count: int, flags: np.ndarray) -> None:
    run, fill, width = e.run[0], batch.fill[0], len(e.present_words)
    if fill.entries == fill.most_entries or fill.points + count + 2 > len(e.points):
        for place in range(len(e.cache)):
            e.cache[place].used = False
        fill.entries = fill.points = 0
        run.dirty = True
    entry = e.cache[_place(e, run.wanted_key, run.wanted_check)]
    entry.used, entry.key, entry.check = True, run.wanted_key, run.wanted_check
    entry.first, entry.first_word = fill.points, fill.entries * width
    entry.signature = np.uint64(0)
    for word in range(width):
        bits = 0
        for element in range(32 * word, min(32 * word + 32, len(flags))):
            bits |= int(flags[element] and batch.tracked[element]) << (element & 31)
        e.words[entry.first_word + word] = bits
        entry.signature += mix(np.uint64(bits) + (np.uint64(word) << np.uint64(32))) * np.uint64(bits != 0)
    entry.shed = points[count - 1, 1] if count else 0.0
    if count == 1:
        # Only the reference demand was solved: demand above that output is short (the paper's eq. 17).
        e.points[fill.points].scale, e.points[fill.points].shed = 1 - entry.shed / run.demand, 0.0
        fill.points += 1
    for row in range(count):
        e.points[fill.points].scale, e.points[fill.points].shed = points[row, 0], points[row, 1]
        fill.points += 1
    entry.last = fill.points
    fill.entries += 1
    _summarise(e, entry)


@inlined
def _summarise(e: Engine, entry: Record) -> None:
    run = e.run[0]
    entry.threshold, entry.two_sided, entry.rate, entry.chance = np.inf, False, 0.0, 0.0
    if entry.first == entry.last:
        return
    entry.threshold = -1.0
    if e.points[entry.first].shed > run.tolerance:
        for index in range(entry.first, entry.last):
            entry.two_sided |= e.points[index].shed <= run.tolerance
    else:
        for index in range(entry.first + 1, entry.last):
            low, high = e.points[index - 1], e.points[index]
            if high.shed > run.tolerance:
                share = (run.tolerance - low.shed) / (high.shed - low.shed)
                entry.threshold = low.scale + share * (high.scale - low.scale)
                break
    if not run.has_steps:
        for level in range(e.profile.shape[1]):
            shed = shed_at(e.points, entry, e.profile[0, level])
            if shed > run.tolerance:
                entry.rate += shed * e.profile[1, level]
                entry.chance += e.profile[1, level]
