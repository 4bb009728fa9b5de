"""How long storage takes to forget the charge that it began with."""

from typing import NamedTuple

from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.study import Study

# The intact system is followed for at most so long, and so many steps.
MOST_HOURS, MOST_STEPS = 2 * YEAR, 100_000
# A share of a unit's energy that counts as none.
NEGLIGIBLE = 0.01


class Settling(NamedTuple):
    hours: float
    # The units that the intact system does not charge, so that they have no long run but to be empty.
    never_charged: list[str]


def storage_settling(study: Study) -> Settling:
    """The intact system is run from all units empty and from all full, until the two agree.

    So it is the power that is really to spare that counts, and not the units' ratings.
    """
    if not study.storage_units:
        return Settling(0.0, [])
    flow = LoadFlow(study)
    assert flow.steps and isinstance(flow.network, Grid)
    step_hours = flow.steps.factors.step_hours
    most_steps = min(MOST_STEPS, int(MOST_HOURS / step_hours) + 1)
    for steps, gaps in flow.steps.gaps_in_charge(most_steps):  # noqa: B007
        if max(gaps.values(), default=0.0) <= NEGLIGIBLE:
            break
    storage = flow.network.storage
    # A gap that is left is taken to go on closing as it has. Outages take at least the time to discharge.
    hours = [
        steps * step_hours / (1 - gap) + storage[unit].hours
        for unit, gap in gaps.items()
        if gap < 1 - NEGLIGIBLE
    ]
    stuck = [study.storage_units[unit].label for unit, gap in gaps.items() if gap >= 1 - NEGLIGIBLE]
    return Settling(max(hours, default=0.0), sorted(stuck))
