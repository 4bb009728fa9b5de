"""What the event loop is compiled without, for a study that does not use it.

Each set of features costs a user one wait, so they are few and broad. The boost is none, since a run learns
only after its first histories whether it needs one.
"""

import numpy as np

from mso_pandapower.compiling.features import Feature
from mso_pandapower.simulation.kernel.codes import NONE, UNSET
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.layout import Run
from mso_pandapower.simulation.kernel.resource_records import GroupState

# Protection and weather.
HAZARDS = Feature(
    "hazards",
    {
        Run: {Run.has_hazards: False, Run.trips: 0, Run.switches_first: False, Run.has_spare_ties: False},
        Entity: {Entity.weather_stops: 0},
    },
)
# Results by load, blame, the event log and the visits of states.
DETAILS = Feature("details", {Run: {Run.books_episodes: False, Run.logging: False, Run.keeps_visits: False}})
# The rules of maintenance beyond the paper's, and accounts by year.
RULES = Feature(
    "rules",
    {
        Run: {Run.preempts: False, Run.has_secure_jobs: False, Run.has_inspections: False, Run.years: 0},
        Entity: {
            Entity.preempts: False,
            Entity.store: NONE,
            Entity.has_given_clock: False,
            Entity.early_pm_share: UNSET,
            Entity.early_pm_age: np.inf,
            Entity.early_wake_age: np.inf,
            Entity.is_early_pm: False,
        },
        GroupState: {
            GroupState.restricted: False,
            GroupState.calendar: NONE,
            GroupState.calls_out: False,
            GroupState.travel_law: NONE,
        },
    },
)
# Time series and storage.
STEPS = Feature("steps", {Run: {Run.is_stepwise: False, Run.ignores_states: False}})

FEATURES = (HAZARDS, DETAILS, RULES, STEPS)
