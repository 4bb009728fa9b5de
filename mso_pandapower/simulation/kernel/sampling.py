"""Random numbers, and times that are drawn from them by inversion, given that an age has been survived.

A number is a hash of the history, the entity, the purpose and a count. So a component draws the same times
whatever the others do, and the histories of two plans stay paired.
"""

import math

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.hashing import GOLDEN, mix
from mso_pandapower.simulation.kernel.arithmetic import first_above, widened
from mso_pandapower.simulation.kernel.codes import (
    CONSTANT,
    EXPONENTIAL,
    GUMBEL,
    LINEAR,
    LOG_TABLE,
    STEPS,
    TABLE,
    UNIFORM,
    WEIBULL,
)
from mso_pandapower.simulation.kernel.entity_records import Entity, Law
from mso_pandapower.simulation.kernel.layout import Engine, Run

# Hazard tables are even in the logarithm of the cumulative hazard, which resolves both tails.
TABLE_POINTS = 4096
TABLE_START, TABLE_END = -23.0, 6.5
TABLE_STEP = (TABLE_END - TABLE_START) / (TABLE_POINTS - 1)
# In units of its scale from its location: below the first, a Gumbel time has no chance of having ended, and
# above the second its tail is exponential.
GUMBEL_FLOOR, GUMBEL_TAIL = -6.0, 30.0
# The distance between the streams of one entity.
PURPOSE_STRIDE = np.uint64(0xD1342543DE82EF95)


@inlined
def uniform_from(bits: np.uint64) -> float:
    """A number in (0, 1), from the top 52 bits of the hash."""
    return (float(np.int64(mix(bits) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def uniform(run: Run, entity: Entity, purpose: int) -> float:
    """In (0, 1): the next of this entity's numbers for this purpose, whatever else has been drawn."""
    entity.draws[purpose] += 1
    stream = run.stream + entity.stream_offset + np.uint64(purpose) * PURPOSE_STRIDE
    return uniform_from(stream + np.uint64(entity.draws[purpose]) * GOLDEN)


@inlined
def happens(run: Run, entity: Entity, purpose: int, probability: float) -> bool:
    return probability > 0 and uniform(run, entity, purpose) < probability


@inlined
def draw(engine: Engine, entity: Entity, law_index: int, purpose: int, age: float) -> float:
    """The age at which the time ends. At age 0, that is the time itself."""
    return age_at(engine, law_index, uniform(engine.run[0], entity, purpose), age)


@inlined
def age_at(engine: Engine, law_index: int, survival: float, age: float) -> float:
    """The age that is outlived with this probability by a time that has lasted until `age`."""
    law = engine.laws[law_index]
    if law.family == EXPONENTIAL:
        return age - law.first_parameter * math.log(survival)
    return max(age, _invert(law, engine.law_tables, survival, age))


@called
def _invert(law: Law, tables: np.ndarray, survival: float, age: float) -> float:
    if law.family == UNIFORM:
        lowest, highest = law.first_parameter, law.second_parameter
        return highest - survival * (highest - max(lowest, age))
    if law.family == WEIBULL:
        scale, shape = law.first_parameter, law.second_parameter
        hazard = (age / scale) ** shape if age > 0 else 0.0
        return scale * (hazard - math.log(survival)) ** (1 / shape)
    if law.family == CONSTANT:
        return law.first_parameter
    if law.family == GUMBEL:
        location, scale = law.first_parameter, law.second_parameter
        reduced = (age - location) / scale
        if reduced > GUMBEL_TAIL:
            return age - scale * math.log(survival)
        if age > 0 and reduced > GUMBEL_FLOOR:
            survival *= -math.expm1(-math.exp(-reduced))
        return location - scale * math.log(-math.log1p(-survival))
    if law.family >= TABLE:
        return _from_hazard_table(law, tables, survival, age)
    return _from_points(law, tables, survival, age)


@inlined
def hazard_at(law: Law, tables: np.ndarray, age: float) -> float:
    """The cumulative hazard, as the draws above see it."""
    if age <= 0:
        return 0.0
    return age / law.first_parameter if law.family == EXPONENTIAL else _other_hazard(law, tables, age)


@called
def _other_hazard(law: Law, tables: np.ndarray, age: float) -> float:
    if law.family == WEIBULL:
        return (age / law.first_parameter) ** law.second_parameter
    if law.family >= TABLE:
        return _hazard_in_table(law, tables, age)
    if law.family == GUMBEL:
        reduced = (age - law.first_parameter) / law.second_parameter
        if reduced > GUMBEL_TAIL:
            return reduced
        return -math.log(-math.expm1(-math.exp(-max(reduced, GUMBEL_FLOOR))))
    if law.family == CONSTANT:
        ended = 1.0 if age >= law.first_parameter else 0.0
    elif law.family == UNIFORM:
        ended = max(age - law.first_parameter, 0.0) / (law.second_parameter - law.first_parameter)
    else:
        ended = _ended_by(law, tables, age)
    return -math.log1p(-ended) if ended < 1 else np.inf


@inlined
def _ended_by(law: Law, tables: np.ndarray, age: float) -> float:
    """The table holds rising times, then the probability of having ended by each."""
    above = first_above(tables, widened(law.table_start), law.table_start + law.points, age)
    if above == law.table_start + law.points:
        return 1.0
    if above == law.table_start:
        return 0.0
    ended = tables[above - 1 + law.points]
    if law.family == LINEAR:
        share = (age - tables[above - 1]) / (tables[above] - tables[above - 1])
        ended += share * (tables[above + law.points] - ended)
    return ended


@inlined
def _from_points(law: Law, tables: np.ndarray, survival: float, age: float) -> float:
    ended = _ended_by(law, tables, age) if age > 0 else 0.0
    if ended >= 1:
        return age
    ended = 1 - survival * (1 - ended)
    first_chance = law.table_start + law.points
    above = first_above(tables, first_chance, first_chance + law.points - 1, ended)
    later_time = tables[above - law.points]
    if law.family == STEPS or tables[above] <= ended:
        return later_time
    earlier_time = tables[above - 1 - law.points]
    share = (ended - tables[above - 1]) / (tables[above] - tables[above - 1])
    return earlier_time + share * (later_time - earlier_time)


@inlined
def _hazard_in_table(law: Law, tables: np.ndarray, age: float) -> float:
    start = widened(law.table_start)
    time = math.log(age) if law.family == LOG_TABLE else age
    value = (time - law.first_parameter) / law.second_parameter
    if value <= tables[start]:
        return 0.0
    above = first_above(tables, start, start + TABLE_POINTS - 1, value)
    if tables[above] == tables[above - 1]:
        return np.inf
    place = above - 1 - start + (value - tables[above - 1]) / (tables[above] - tables[above - 1])
    return math.exp(min(TABLE_START + TABLE_STEP * place, 700.0))  # Much more would overflow.


@inlined
def _from_hazard_table(law: Law, tables: np.ndarray, survival: float, age: float) -> float:
    hazard = (_hazard_in_table(law, tables, age) if age > 0 else 0.0) - math.log(survival)
    if hazard == np.inf or hazard == 0:
        return age
    place = (math.log(hazard) - TABLE_START) / TABLE_STEP
    below = law.table_start + min(max(int(place), 0), TABLE_POINTS - 2)
    value = tables[below] + (place - (below - law.table_start)) * (tables[below + 1] - tables[below])
    value = law.first_parameter + law.second_parameter * value
    return math.exp(value) if law.family == LOG_TABLE else value
