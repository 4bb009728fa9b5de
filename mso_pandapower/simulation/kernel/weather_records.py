"""The records of weather. Names follow the rules in `entity_records`."""

from typing import NamedTuple

import numpy as np

from mso_pandapower.compiling.records import Flag, Float, Int, Record, Table


class WeatherState(Record):
    """One kind of weather. Its entity is at level 0 during a spell."""

    changes_at: Float  # When the present spell or calm ends.
    strikes_at: Float  # When it next strikes a target. Infinity in the calm.
    hours_a_strike: Float  # The mean time between strikes on any of its targets. Infinity if there are none.
    steady_chance: Float  # That a history begins in a spell, if it begins in season.
    entity: Int  # The entity whose timer is the earlier of `changes_at` and `strikes_at`.
    interval_law: Int  # Of the calm.
    duration_law: Int  # Of a spell.
    first_interval_law: Int  # Of what is left of the calm at the start of a history.
    first_duration_law: Int  # Likewise of a spell.
    seasons: Int  # The row in `Engine.calendars` of the times when a spell may begin. NONE is all year.
    first_exposure: Int  # Its rows in `Weather.exposures` begin here.
    end_exposure: Int  # And they end before this one.
    stops_work: Flag  # Jobs on its targets pause during a spell.


class Exposure(Record):
    """A way for one kind of weather to fail one component. A target that has none has a row with no rate."""

    entity: Int  # The component.
    mode: Int  # The row in `Engine.modes`, or NONE.


class Weather(NamedTuple):
    """Without weather, all are empty."""

    kinds: Table[WeatherState]  # As declared.
    exposures: Table[Exposure]  # Of each kind in turn. Fixed.
    cumulative_shares: (
        np.ndarray
    )  # For each exposure: its share of its kind's strikes, and those before. Fixed.
