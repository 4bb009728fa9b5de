"""Python's answers, kept by a hash of the levels and the question."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.hashing import GOLDEN, mix
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.layout import DEFER
from mso_pandapower.flow.kernel.steps.layout import DISPATCH, Answer, Series, Unit, Walk

KINDS_OF_QUESTION = 8


@inlined
def find_answer(series: Series, wanted: int, row: int) -> int:
    """Where its numbers begin in `answer_values`. If that is DEFER, it is wanted."""
    return _find(series.walk[0], series.levels, series.units, series.answers, wanted, row)


@inlined
def _mixed_in(key: np.uint64, number: float) -> np.uint64:
    """A number from 0 to 1."""
    return mix(key + GOLDEN + np.uint64(np.int64(number * 2.0**62)))


@called
def _find(
    walk: Walk, levels: np.ndarray, units: Table[Unit], answers: Table[Answer], wanted: int, row: int
) -> int:
    if not walk.has_keys:
        walk.key, walk.second_key, walk.has_keys = np.uint64(0), GOLDEN, True
        for index in range(len(levels)):
            walk.key = _mixed_in(walk.key, levels[index])
            walk.second_key = _mixed_in(walk.second_key, levels[index])
    question = np.uint64(row * KINDS_OF_QUESTION + wanted)
    key, second_key = mix(walk.key + question), mix(walk.second_key + question)
    for index in range(len(units) if wanted == DISPATCH else 0):
        room = units[index].level if units[index].most_charge > 0 else 0.0
        key, second_key = _mixed_in(key, room), _mixed_in(second_key, room)
    mask = len(answers) - 1
    place = int(np.int64(key >> np.uint64(20))) & mask
    while answers[place].used:
        if answers[place].key == key and answers[place].second_key == second_key:
            return int(answers[place].first)
        place = (place + 1) & mask
    answers[place].key, answers[place].second_key = key, second_key
    walk.wanted, walk.wanted_row, walk.wanted_place = wanted, row, place
    return DEFER
