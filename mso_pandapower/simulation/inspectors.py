"""A plan's inspections as the event loop's tables."""

from collections.abc import Sequence

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.model.distributions import mean_or_zero
from mso_pandapower.model.plans import Policy
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.kernel.codes import ANY_TIME, INSPECTOR, NONE
from mso_pandapower.simulation.kernel.entity_records import Entity, Inspection
from mso_pandapower.simulation.laws import Laws
from mso_pandapower.simulation.tally import Slots
from mso_pandapower.simulation.workspace import hash_of


def fill_inspectors(
    study: Study, policies: Sequence[Policy], components: Table[Entity], inspectors: Table[Entity], laws: Laws
) -> Table[Inspection]:
    """`inspectors` has a row for each component that these policies inspect. The laws join those given."""
    first_slots = zip(study.inspected, Slots(study).inspectors, strict=True)
    inspected = [(number, slot) for number, slot in first_slots if policies[number].inspection]
    table = new_table(Inspection, len(inspected))
    for inspector, row, (number, first_slot) in zip(inspectors, table, inspected, strict=True):
        component = study.components[number]
        assert component.inspection_interval
        inspector.role = INSPECTOR
        inspector.component = components[number].index
        inspector.priority = component.priority
        inspector.tally_start = first_slot
        inspector.stream_offset = hash_of("inspector", number)
        inspector.age_offset = 0.0
        inspector.gates[:] = ANY_TIME
        takes_time = mean_or_zero(component.inspection_duration) > 0
        inspector.pm_duration_law = laws.number(component.inspection_duration) if takes_time else NONE
        row.interval = component.inspection_interval * policies[number].inspection_interval_factor
        row.detection_probability = component.detection_probability
        row.warning_law = laws.number(component.warning_time)
    return table
