"""A study under one strategy, as the event loop's tables. Teams and stock are filled in for each block."""

from functools import cached_property

import numpy as np

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.distributions import mean_or_zero
from mso_pandapower.model.plans import crews_under
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import positions
from mso_pandapower.simulation.arrays import row_ranges
from mso_pandapower.simulation.calendars import Calendars
from mso_pandapower.simulation.inspectors import fill_inspectors
from mso_pandapower.simulation.kernel.codes import (
    ALARM,
    ANY_TIME,
    BY_CAPACITY,
    BY_PRIORITY,
    CLEARING,
    CM,
    CM_FIRST,
    COMPONENT,
    FAILED,
    FCFS,
    IN_SHUTDOWN,
    NOMINAL,
    NONE,
    PLANNED,
    PM,
    QUEUES,
    SECURE,
    STORE,
    TIE,
    UNSET,
    WEATHER,
)
from mso_pandapower.simulation.kernel.entity_records import Entity, FailureMode, Worsening
from mso_pandapower.simulation.kernel.protection_records import ClearingState, Hold, Protection
from mso_pandapower.simulation.kernel.resource_records import GroupLink, GroupState, StoreState
from mso_pandapower.simulation.kernel.timers import ALARM_ENTITY
from mso_pandapower.simulation.kernel.weather_records import Weather
from mso_pandapower.simulation.laws import NEVER, Laws
from mso_pandapower.simulation.plan_setup import Setup
from mso_pandapower.simulation.protection import trip_tables
from mso_pandapower.simulation.starts import start_table
from mso_pandapower.simulation.tally import Slots
from mso_pandapower.simulation.weather import weather_tables
from mso_pandapower.simulation.workspace import hash_of

_GATES = {"any_time": ANY_TIME, "nominal": NOMINAL, "secure": SECURE, "shutdown": IN_SHUTDOWN}
_RANKINGS = {
    "fcfs": FCFS,
    "priority": BY_PRIORITY,
    "cm_first": CM_FIRST,
    "capacity_lost": BY_CAPACITY,
}
# An entity with no role yet. Its other fields are 0.
_BLANK_ENTITY = {
    Entity.role: ALARM,
    Entity.level: 1.0,
    Entity.scheduled_at: np.inf,
    Entity.age_offset: np.inf,
    Entity.failure_age: np.inf,
    Entity.pm_due_age: np.inf,
    Entity.early_wake_age: np.inf,
    Entity.early_pm_age: np.inf,
    Entity.early_pm_share: UNSET,
    Entity.given_age: UNSET,
    Entity.given_since_pm: UNSET,
    Entity.element: NONE,
    Entity.job: NONE,
    Entity.group: NONE,
    Entity.queue: NONE,
    Entity.mode: NONE,
    Entity.store: NONE,
    Entity.delay_law: NONE,
    Entity.pm_interval_law: NONE,
    Entity.first_member: NONE,
    Entity.sections_area: NONE,
    Entity.paused_hours: np.inf,
}


class Blueprint:
    """Its tables are those of the same names in `Engine` and `Batch`."""

    def __init__(self, flow: LoadFlow, setup: Setup) -> None:
        study = self._study = flow.study
        self._flow = flow
        self._setup = setup
        self._slots = Slots(study)
        self._laws = Laws()
        self._calendars = Calendars()
        self._first_hour = -(study.options.warmup_hours or 0.0)
        # For each component, its groups for CM and for PM. With none, it gets the one past the study's.
        self._crews = [
            [groups or (len(study.groups),) for groups in crew]
            for crew in crews_under(study, setup.unlimited)
        ]

        # The components that have planned outages, and the first entity of each role.
        self.planned = [number for number, each in enumerate(study.components) if each.planned_outages]
        self.first_store = ALARM_ENTITY + 1
        self._clearing_entity = self.first_store + len(study.stores)
        self.first_weather = self._clearing_entity + study.is_protected
        self.first_planned = self.first_weather + len(study.weather)
        self.first_component = self.first_planned + len(self.planned)
        self.first_inspector = self.first_component + len(study.components)
        # The components that are inspected under this plan.
        self.inspected = [number for number, policy in enumerate(setup.policies) if policy.inspection]
        self.first_tie = self.first_inspector + len(self.inspected)
        self.entities = self._blank_entities(self.first_tie + len(flow.ties))
        self.components = self.entities[self.first_component : self.first_inspector]
        self._inspectors = self.entities[self.first_inspector : self.first_tie]

        self._fill_components()
        self._fill_policies()
        self._fill_planned_outages()
        self._fill_ties()
        self.modes, self.worsenings = self._add_modes()
        self.starts = start_table(study, setup.policies, self.components, self._laws)
        self.stores = self._add_stores()
        self.group_links = self._add_group_links()
        self.inspections = fill_inspectors(
            study, setup.policies, self.components, self._inspectors, self._laws
        )
        self.groups = self._add_groups()
        self.first_entities = self._link_elements()
        self._protection, self.most_holds = self._add_protection()
        self._weather = self._add_weather()
        self.laws, self.law_tables = self._laws.tables()
        self.calendars, self.windows = self._calendars.tables()

    @cached_property
    def starts_at_once(self) -> bool:
        """Whether a free team is all that a repair needs, and no outage sets off another job."""
        delayed = self.groups[GroupState.restricted] | (self.groups[GroupState.travel_law] != NONE)
        stops_work = any(weather.stops_work for weather in self._study.weather)
        return not (delayed.any() or stops_work or self.entities[Entity.watches_shutdown].any())

    @cached_property
    def gates(self) -> set[str]:
        """The conditions on which any job starts."""
        return {when for policy in self._setup.policies for when in (policy.pm_when, policy.cm_when)}

    @property
    def switches_first(self) -> bool:
        return self._study.is_protected and self._setup.switching

    def hazards(self) -> tuple[Protection, Weather]:
        """With their own copies of what the event loop changes."""
        clearing, holds = self._protection.clearing.copy(), new_table(Hold, self.most_holds)
        protection = self._protection._replace(clearing=clearing, holds=holds)
        return protection, self._weather._replace(kinds=self._weather.kinds.copy())

    def _blank_entities(self, count: int) -> Table[Entity]:
        entities = new_table(Entity, count, _BLANK_ENTITY)
        entities[Entity.index] = entities[Entity.component] = np.arange(count)
        entities[Entity.phase_since] = entities[Entity.shutdown_since] = self._first_hour
        return entities

    def _fill_components(self) -> None:
        """With what is the same under every strategy."""
        table, flow, components = self.components, self._flow, self._study.components
        stores = positions(self._study.stores)
        table[Entity.role] = COMPONENT
        table[Entity.stream_offset] = [hash_of("component", number) for number in range(len(components))]
        table[Entity.tally_start] = self._slots.components
        table[Entity.element] = flow.element_of
        table[Entity.capacity] = [
            min(flow.network.element_capacity(each), flow.demand) for each in flow.element_of
        ]
        table[Entity.priority] = [each.priority for each in components]
        table[Entity.ages_in_shutdown] = [bool(each.ages_in_shutdown) for each in components]
        table[Entity.restoration][:, CM] = [each.cm_restoration for each in components]
        table[Entity.restoration][:, PM] = [each.pm_restoration for each in components]
        table[Entity.pm_spare_probability] = [each.pm_spare_probability for each in components]
        table[Entity.pm_share_before_spare] = [each.pm_fraction_before_spare for each in components]
        table[Entity.delay_law] = [self._laws.number(each.spare_delay) for each in components]
        table[Entity.store] = [stores[fold(each.store)] if each.store else NONE for each in components]

    def _fill_policies(self) -> None:
        table, rules = self.components, self._setup.policies
        table[Entity.gates][:, CM] = [_GATES[policy.cm_when] for policy in rules]
        table[Entity.gates][:, PM] = [_GATES[policy.pm_when] for policy in rules]
        table[Entity.watches_shutdown] = [policy.reads_shutdown for policy in rules]
        table[Entity.does_cm] = [policy.cm for policy in rules]
        table[Entity.returns_to_service] = [policy.on_suspension == "return" for policy in rules]
        table[Entity.preempts] = [policy.preempt for policy in rules]
        table[Entity.pm_factor] = [policy.pm_interval_factor for policy in rules]
        for number, (component, policy) in enumerate(zip(self._study.components, rules, strict=True)):
            if not policy.does_pm:
                continue
            assert component.pm_duration
            entity = table[number]
            entity.pm_interval_law = self._laws.number(component.pm_interval if policy.pm else None)
            entity.pm_duration_law = self._laws.number(component.pm_duration)
            if policy.pm_when == "secure":
                entity.mean_pm_hours = component.pm_duration.mean
            if policy.opportunistic_pm is not None:
                entity.early_pm_share = policy.opportunistic_pm

    def _fill_planned_outages(self) -> None:
        for index, number in enumerate(self.planned, self.first_planned):
            text = self._study.components[number].planned_outages
            windows = self._study.clock.planned_outages(text, self._first_hour)
            rows = self._calendars.add_windows(windows)
            entity = self.entities[index]
            entity.role = PLANNED
            entity.component = self.first_component + number
            entity.phase = FAILED  # This keeps Shutdown from touching it.
            entity.element = self._flow.element_of[number]
            entity.next_window, entity.end_window = rows.start, rows.stop
            entity.scheduled_at = windows[0][0] if windows else np.inf

    def _fill_ties(self) -> None:
        for number, element in enumerate(self._flow.ties):
            time = self._study.ties[number].switching_time if self._setup.switching else NEVER
            entity = self.entities[self.first_tie + number]
            entity.role = TIE
            entity.level = 0.0
            entity.element = element
            entity.stream_offset = hash_of("tie", number)
            entity.delay_law = self._laws.number(time)

    def _add_modes(self) -> tuple[Table[FailureMode], Table[Worsening]]:
        components, law = self._study.components, self._laws.number
        first_modes, end_modes = row_ranges([len(each.failure_modes) for each in components])
        self.components[Entity.first_mode] = first_modes
        self.components[Entity.end_mode] = end_modes

        modes = [mode for each in components for mode in each.failure_modes]
        first_worsenings, end_worsenings = row_ranges([len(mode.worsens_to) for mode in modes])
        table = new_table(FailureMode, len(modes))
        table[FailureMode.level] = [mode.level for mode in modes]
        table[FailureMode.spare_probability] = [mode.cm_spare_probability for mode in modes]
        table[FailureMode.keeps_ageing] = [mode.keeps_ageing and mode.level > 0 for mode in modes]
        table[FailureMode.is_fault] = [
            self._study.is_protected and each.is_fault(mode)
            for each in components
            for mode in each.failure_modes
        ]
        table[FailureMode.failure_law] = [law(mode.failure) for mode in modes]
        table[FailureMode.diagnosis_law] = [law(mode.diagnosis) for mode in modes]
        table[FailureMode.repair_law] = [law(mode.repair) for mode in modes]
        table[FailureMode.first_worsening] = first_worsenings
        table[FailureMode.end_worsening] = end_worsenings

        worse_modes, worsening_laws = [], []
        for component, policy, first_mode in zip(components, self._setup.policies, first_modes, strict=True):
            for row, mode in enumerate(component.failure_modes, first_mode):
                if policy.cm_when == "secure":  # Some means take an integral, and only this gate needs them.
                    table[row].mean_diagnosis_hours = mean_or_zero(mode.diagnosis)
                    table[row].mean_repair_hours = mode.repair.mean
                for name, time in mode.worsens_to.items():
                    worse_modes.append(first_mode + positions(component.failure_modes)[fold(name)])
                    worsening_laws.append(law(time))
        columns = {Worsening.mode: worse_modes, Worsening.law: worsening_laws}
        return table, new_table(Worsening, len(worse_modes), columns)

    def _add_stores(self) -> Table[StoreState]:
        stores = self._study.stores
        entities = self.entities[self.first_store : self._clearing_entity]
        entities[Entity.role] = STORE
        entities[Entity.store] = np.arange(len(stores))
        table = new_table(StoreState, len(stores))
        table[StoreState.entity] = entities[Entity.index]
        table[StoreState.tally_start] = self._slots.stores
        table[StoreState.lead_time_law] = [self._laws.number(store.lead_time) for store in stores]
        return table

    def _add_group_links(self) -> Table[GroupLink]:
        groups: list[int] = []
        bounds = self.components[Entity.link_bounds]
        for number, (cm_groups, pm_groups) in enumerate(self._crews):
            first = len(groups)
            groups += [*cm_groups, *pm_groups]
            bounds[number] = first, first + len(cm_groups), len(groups)
        for inspector, number in zip(self._inspectors, self.inspected, strict=True):
            first = len(groups)
            groups += self._crews[number][PM]
            inspector.link_bounds[:] = first, first, len(groups)
        return new_table(GroupLink, len(groups), {GroupLink.group: groups})

    def _add_groups(self) -> Table[GroupState]:
        study = self._study
        table = new_table(GroupState, len(study.groups) + 1, {GroupState.tally_start: self._slots.groups})
        table[GroupState.calendar] = table[GroupState.seasons] = table[GroupState.travel_law] = NONE
        for row, group, hours in zip(table, study.groups, self._setup.calendars, strict=False):
            row.ranking = _RANKINGS[group.ranking]
            row.calendar = self._calendars.add(study.clock.working_week(hours.working_hours))
            row.seasons = self._calendars.add(study.clock.seasons(hours.pm_seasons))
            row.calls_out = hours.calls_out
            row.travel_law = self._laws.number(group.travel_time)
            row.mean_travel_hours = mean_or_zero(group.travel_time)
            row.restricted = row.calendar != NONE or row.seasons != NONE

        members = np.zeros(len(table), int)
        for (cm_groups, pm_groups), policy in zip(self._crews, self._setup.policies, strict=True):
            members[list({*cm_groups, *pm_groups})] += 1
            if policy.inspection:
                members[list(pm_groups)] += 1
            if policy.preempt:
                table[GroupState.restricted][list(cm_groups)] = True
        table[-1].teams[0] = members[-1]  # The jobs of components that name no group never wait.
        table[GroupState.heap_room] = members + 2
        table[GroupState.heaps_start], _ = row_ranges(QUEUES * table[GroupState.heap_room])
        return table

    def _add_protection(self) -> tuple[Protection, int]:
        """Also the most holds that there can be at once."""
        settings, layout = self._study.protection, self._flow.clearing
        tables = trip_tables(layout)
        clearing = new_table(ClearingState, 1, {ClearingState.entity: self._clearing_entity})
        if settings and layout:
            self.entities[self._clearing_entity].role = CLEARING
            clearing[0].switching_law = self._laws.number(settings.switching_time)
            clearing[0].remote_law = self._laws.number(settings.remote_time if settings.remote else None)
            rows = [tables.rows_of.get(element, range(0)) for element in self._flow.element_of]
            self.components[Entity.first_side] = [each.start for each in rows]
            self.components[Entity.end_side] = [each.stop for each in rows]
            self.components[Entity.sections_area] = [
                layout.sections_of_switch.get(element, NONE) for element in self._flow.element_of
            ]
        most_holds = sum(tables.most_holds.get(element, 0) for element in self._flow.element_of)
        return Protection(
            clearing, tables.sides, tables.isolators, tables.trips, new_table(Hold, 0)
        ), most_holds

    def _add_weather(self) -> Weather:
        entities = self.entities[self.first_weather : self.first_planned]
        entities[Entity.role] = WEATHER
        entities[Entity.tally_start] = self._slots.weather
        entities[Entity.stream_offset] = [hash_of("weather", number) for number in range(len(entities))]
        inspector_of = dict(zip(self.inspected, self._inspectors[Entity.index].tolist(), strict=True))
        return weather_tables(
            self._study, self.first_weather, self.components, inspector_of, self._laws, self._calendars
        )

    def _link_elements(self) -> np.ndarray:
        """Put the entities on each element in a ring. Returns each element's first."""
        rings: list[list[int]] = [[] for _ in self._flow.elements]
        for index, element in enumerate(self.entities[Entity.element].tolist()):
            if element != NONE:
                rings[element].append(index)
        for ring in rings:
            if ring:
                self.entities[Entity.next_on_element][ring] = [*ring[1:], ring[0]]
        return np.array([ring[0] if ring else NONE for ring in rings], int)
