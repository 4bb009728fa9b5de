"""Keyed random streams, and times drawn by inversion, given that an age has been survived."""

import math

import numpy as np

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.simulation.kernel.layout import Engine

EXPONENTIAL, CONSTANT, UNIFORM, WEIBULL, GUMBEL, STEPS, LINEAR, TABLE, LOG_TABLE = range(9)
# Tables are even in the logarithm of the cumulative hazard, which resolves both tails.
TABLE_POINTS, TABLE_START, TABLE_END = 4096, -23.0, 6.5
TABLE_STEP = (TABLE_END - TABLE_START) / (TABLE_POINTS - 1)

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
PURPOSE_STRIDE = np.uint64(0xD1342543DE82EF95)


@inlined
def mix(bits: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood)."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def as_share(bits: np.uint64) -> float:
    return (float(np.int64(mix(bits) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def uniform(run: Record, unit: Record, purpose: int) -> float:
    """In (0, 1): the next of this unit's numbers for this purpose, whatever else has been drawn."""
    unit.draws[purpose] += 1
    place = (
        run.stream + unit.salt + np.uint64(purpose) * PURPOSE_STRIDE + np.uint64(unit.draws[purpose]) * GOLDEN
    )
    return as_share(place)


@inlined
def happens(run: Record, unit: Record, purpose: int, probability: float) -> bool:
    return probability > 0 and uniform(run, unit, purpose) < probability


@inlined
def draw(e: Engine, unit: Record, law: int, purpose: int, age: float) -> float:
    """The age at which the time ends. At age 0, that is the time itself."""
    return age_at(e, law, uniform(e.run[0], unit, purpose), age)


@inlined
def age_at(e: Engine, law: int, survival: float, age: float) -> float:
    """The age that is outlived with this probability by a time that has lasted until `age`."""
    chosen = e.laws[law]
    if chosen.family == EXPONENTIAL:
        return age - chosen.first * math.log(survival)
    return max(age, _invert(chosen, e.law_tables, survival, age))


@called
def _invert(law: Record, tables: np.ndarray, survival: float, age: float) -> float:
    if law.family == UNIFORM:
        return law.second - survival * (law.second - max(law.first, age))
    if law.family == WEIBULL:
        hazard = (age / law.first) ** law.second if age > 0 else 0.0
        return law.first * (hazard - math.log(survival)) ** (1 / law.second)
    if law.family == CONSTANT:
        return law.first
    if law.family == GUMBEL:
        reduced = (age - law.first) / law.second
        if reduced > 30:  # So far out, the tail is exponential.
            return age - law.second * math.log(survival)
        if age > 0 and reduced > -6:
            survival *= -math.expm1(-math.exp(-reduced))
        return law.first - law.second * math.log(-math.log1p(-survival))
    if law.family >= TABLE:
        return _from_hazard_table(law, tables, survival, age)
    return _from_points(law, tables, survival, age)


@inlined
def first_above(values: np.ndarray, low: int, high: int, limit: float) -> int:
    """In a rising stretch of values."""
    while low < high:
        middle = (low + high) >> 1
        if values[middle] > limit:
            high = middle
        else:
            low = middle + 1
    return low


@called
def hazard_at(law: Record, tables: np.ndarray, age: float) -> float:
    """The cumulative hazard, as the draws above see it."""
    if age <= 0:
        return 0.0
    if law.family == EXPONENTIAL:
        return age / law.first
    if law.family == WEIBULL:
        return (age / law.first) ** law.second
    if law.family >= TABLE:
        return _hazard_in_table(law, tables, age)
    if law.family == GUMBEL:
        reduced = (age - law.first) / law.second
        return reduced if reduced > 30 else -math.log(-math.expm1(-math.exp(-max(reduced, -6.0))))
    if law.family == CONSTANT:
        ended = 1.0 if age >= law.first else 0.0
    elif law.family == UNIFORM:
        ended = max(age - law.first, 0.0) / (law.second - law.first)
    else:
        ended = _ended_by(law, tables, age)
    return -math.log1p(-ended) if ended < 1 else np.inf


@inlined
def _ended_by(law: Record, tables: np.ndarray, age: float) -> float:
    """The table holds rising times, then the probability of having ended by each."""
    above = first_above(tables, law.start, law.start + law.count, age)
    if above == law.start + law.count:
        return 1.0
    if above == law.start:
        return 0.0
    reached = tables[above - 1 + law.count]
    if law.family == LINEAR:
        share = (age - tables[above - 1]) / (tables[above] - tables[above - 1])
        reached += share * (tables[above + law.count] - reached)
    return reached


@inlined
def _from_points(law: Record, tables: np.ndarray, survival: float, age: float) -> float:
    count, end = law.count, law.start + law.count
    reached = _ended_by(law, tables, age) if age > 0 else 0.0
    if reached >= 1:
        return age
    reached = 1 - survival * (1 - reached)
    above = first_above(tables, end, end + count - 1, reached)
    if law.family == STEPS or tables[above] <= reached:
        return tables[above - count]
    share = (reached - tables[above - 1]) / (tables[above] - tables[above - 1])
    return tables[above - 1 - count] + share * (tables[above - count] - tables[above - 1 - count])


@inlined
def _hazard_in_table(law: Record, tables: np.ndarray, age: float) -> float:
    value = ((math.log(age) if law.family == LOG_TABLE else age) - law.first) / law.second
    if value <= tables[law.start]:
        return 0.0
    above = first_above(tables, law.start, law.start + TABLE_POINTS - 1, value)
    if tables[above] == tables[above - 1]:
        return np.inf
    place = above - 1 - law.start + (value - tables[above - 1]) / (tables[above] - tables[above - 1])
    return math.exp(min(TABLE_START + TABLE_STEP * place, 700.0))


@inlined
def _from_hazard_table(law: Record, tables: np.ndarray, survival: float, age: float) -> float:
    hazard = (_hazard_in_table(law, tables, age) if age > 0 else 0.0) - math.log(survival)
    if hazard == np.inf or hazard == 0:
        return age
    place = (math.log(hazard) - TABLE_START) / TABLE_STEP
    below = law.start + min(max(int(place), 0), TABLE_POINTS - 2)
    value = tables[below] + (place - (below - law.start)) * (tables[below + 1] - tables[below])
    value = law.first + law.second * value
    return math.exp(value) if law.family == LOG_TABLE else value
