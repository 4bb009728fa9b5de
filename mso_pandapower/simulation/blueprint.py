"""A study under one strategy, as the event loop's arrays. Teams and stock are filled in for each block."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mso_pandapower.compiling.decorators import Records, records
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model import calendar
from mso_pandapower.model.components import Component
from mso_pandapower.model.plans import Plan, Policy, crews_under, groups_under, policies
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study, positions
from mso_pandapower.simulation.kernel.codes import (
    ANY_TIME,
    BY_CAPACITY,
    BY_PRIORITY,
    CM_FIRST,
    COMPONENT,
    FAILED,
    FCFS,
    GATES,
    IN_SHUTDOWN,
    NOMINAL,
    NONE,
    PLANNED,
    PM,
    SECURE,
    STORE,
    TIE,
    WORKING,
)
from mso_pandapower.simulation.kernel.layout import (
    CALENDAR,
    GROUP,
    MODE,
    START,
    STORE_STATE,
    TICKET,
    UNIT,
    WINDOW,
    WORSENING,
)
from mso_pandapower.simulation.laws import NEVER, Laws
from mso_pandapower.simulation.steady import Start, ages_without_bound, long_run_starts
from mso_pandapower.simulation.tally import Slots

_GATES = {"any_time": ANY_TIME, "nominal": NOMINAL, "secure": SECURE, "shutdown": IN_SHUTDOWN}
_RANKINGS = {
    "fcfs": FCFS,
    "priority": BY_PRIORITY,
    "cm_first": CM_FIRST,
    "capacity_lost": BY_CAPACITY,
}
_UNSET = {
    **dict.fromkeys(("job_at", "offset", "failure_age", "pm_age", "early_wake", "early_age"), np.inf),
    **dict.fromkeys(("job", "group", "queue", "mode", "store", "delay", "pm_interval", "element"), NONE),
    **dict.fromkeys(("first_member", "given_age", "given_since_pm"), NONE),
    "early_share": -1.0,
    "level": 1.0,
}


class Setup(NamedTuple):
    """What a plan means for the components and groups. Plans with equal ones have equal histories."""

    policies: tuple[Policy, ...]
    calendars: tuple[tuple[str | None, bool, str | None], ...]
    unlimited: bool
    switching: bool

    @classmethod
    def of(cls, study: Study, plan: Plan) -> "Setup":
        groups = groups_under(study, plan.strategy)
        return cls(
            policies(study, plan.strategy, plan.pm),
            tuple((group.working_hours, group.calls_out, group.pm_seasons) for group in groups),
            plan.unlimited,
            plan.strategy.switching or not study.ties,
        )


def salt(*label: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(label).encode(), digest_size=8).digest()) | 1


def _fill(row: Any, **values: Any) -> None:
    for name, value in values.items():
        row[name] = value


def _stacked(dtype: np.dtype, rows: list[dict[str, Any]]) -> Records:
    columns = {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
    return records(dtype, len(rows), **columns)


class Blueprint:
    def __init__(self, flow: LoadFlow, setup: Setup) -> None:
        study = self._study = flow.study
        self._flow, self._setup, self._slots, self._laws = flow, setup, Slots(study), Laws()
        self._rows: dict[str, list[dict[str, Any]]] = {
            name: [] for name in ("modes", "worsenings", "starts", "tickets", "calendars", "windows")
        }
        self.planned = [c for c, component in enumerate(study.components) if component.planned_outages]
        self.first_planned = 1 + len(study.stores)
        self.first_component = self.first_planned + len(self.planned)
        self.first_tie = self.first_component + len(study.components)
        count, start = self.first_tie + len(flow.ties), -(study.options.warmup_hours or 0.0)
        self.units = records(UNIT, count, index=np.arange(count), since=start, shutdown_since=start, **_UNSET)
        self._crews = [
            [groups or (len(study.groups),) for groups in crew]
            for crew in crews_under(study, setup.unlimited)
        ]
        self._add_components()
        self._add_planned_outages()
        self._add_ties()
        self.stores, self.groups = self._stores(), self._groups()
        self.first_units = self._link_elements()
        self.laws, self.law_tables = self._laws.arrays()
        self.modes = _stacked(MODE, self._rows["modes"])
        self.worsenings = _stacked(WORSENING, self._rows["worsenings"])
        self.starts = _stacked(START, self._rows["starts"])
        self.tickets = _stacked(TICKET, self._rows["tickets"])
        self.calendars = _stacked(CALENDAR, self._rows["calendars"])
        self.windows = _stacked(WINDOW, self._rows["windows"])

    @cached_property
    def starts_at_once(self) -> bool:
        """Whether a free team is all that a repair needs, and no outage sets off another job."""
        delayed = self.groups["restricted"] | (self.groups["travel"] != NONE)
        return not (delayed.any() or self.units["watches_shutdown"].any())

    def _add_components(self) -> None:
        study, tickets = self._study, self._rows["tickets"]
        for c, (component, policy) in enumerate(zip(study.components, self._setup.policies, strict=True)):
            unit, element = self.units[self.first_component + c], self._flow.element_of[c]
            cm, pm = self._crews[c]
            _fill(
                unit,
                role=COMPONENT,
                salt=salt("component", c),
                tally=self._slots.components[c],
                element=element,
                capacity=min(self._flow.network.element_capacity(element), self._flow.demand),
                priority=component.priority,
                ages_in_shutdown=component.ages_in_shutdown,
                restoration=(component.cm_restoration, component.pm_restoration),
                delay=self._laws.number(component.spare_delay),
                store=positions(study.stores)[fold(component.store)] if component.store else NONE,
                tickets=len(tickets) + np.array([0, len(cm), len(cm) + len(pm)]),
                when=(_GATES[policy.cm_when], _GATES[policy.pm_when]),
                watches_shutdown=policy.reads_shutdown,
                does_cm=policy.cm,
                returns=policy.on_suspension == "return",
                preempts=policy.preempt,
            )
            tickets += [{"group": group} for group in (*cm, *pm)]
            self._add_modes(unit, component, policy)
            if policy.pm:
                self._add_pm(unit, component, policy)
            self._add_starts(unit, component, policy)

    def _add_modes(self, unit: Any, component: Component, policy: Policy) -> None:
        modes, worsenings, law = self._rows["modes"], self._rows["worsenings"], self._laws.number
        _fill(unit, first_mode=len(modes), last_mode=len(modes) + len(component.failure_modes))
        number = {name: len(modes) + m for name, m in positions(component.failure_modes).items()}
        # Some means take an integral, and only `secure` needs them.
        timed = policy.cm_when == "secure"
        for mode in component.failure_modes:
            modes.append(
                {
                    "level": mode.level,
                    "spare_probability": mode.cm_spare_probability,
                    "diagnosis_hours": mode.diagnosis.mean if timed and mode.diagnosis else 0.0,
                    "repair_hours": mode.repair.mean if timed else 0.0,
                    "keeps_ageing": mode.keeps_ageing and mode.level > 0,
                    "failure": law(mode.failure),
                    "diagnosis": law(mode.diagnosis),
                    "repair": law(mode.repair),
                    "first_worse": len(worsenings),
                    "last_worse": len(worsenings) + len(mode.worsens_to),
                }
            )
            worsenings += [
                {"mode": number[fold(to)], "law": law(time)} for to, time in mode.worsens_to.items()
            ]

    def _add_pm(self, unit: Any, component: Component, policy: Policy) -> None:
        assert component.pm_duration
        _fill(
            unit,
            pm_interval=self._laws.number(component.pm_interval),
            pm_duration=self._laws.number(component.pm_duration),
            pm_hours=component.pm_duration.mean if policy.pm_when == "secure" else 0.0,
            pm_factor=policy.pm_interval_factor,
            pm_spare_probability=component.pm_spare_probability,
            pm_fraction=component.pm_fraction_before_spare,
            early_share=-1.0 if policy.opportunistic_pm is None else policy.opportunistic_pm,
        )

    def _add_starts(self, unit: Any, component: Component, policy: Policy) -> None:
        age, since_pm = component.initial_age, component.hours_since_pm if policy.pm else None
        starts, rows = list[Start](), self._rows["starts"]
        if is_steady := self._study.options.start == "steady":
            starts = long_run_starts(component, policy, component.spare_delay)
            if age is None and ages_without_bound(component, policy):
                age = 0.0
            if age is not None and component.ages:
                unit["given_age"], starts = age, [each for each in starts if each.phase == WORKING]
            if since_pm is not None:
                _fill(unit, given_since_pm=since_pm, age_follows_pm=age is None and component.ages)
                starts = [each for each in starts if each.job != PM]
            unit["has_given_clock"] = max(unit["given_age"], unit["given_since_pm"]) >= 0
        starts = starts or [Start(1.0, WORKING, age=age or 0.0)]
        _fill(unit, first_start=len(rows), last_start=len(rows) + len(starts))
        reached = np.cumsum([start.hours for start in starts])
        rows += [
            {key: getattr(start, key) for key in ("phase", "job", "mode", "age", "span")}
            | {"reached": hours / reached[-1], "rest": self._laws.number(start.rest)}
            | {"since_pm": start.since_pm if is_steady else since_pm or 0.0}
            for start, hours in zip(starts, reached, strict=True)
        ]

    def _add_windows(self, windows: Sequence[calendar.Window]) -> tuple[int, int]:
        rows, before = self._rows["windows"], 0.0
        for opens, closes in windows:
            rows.append({"opens": opens, "closes": closes, "open_before": before})
            before += closes - opens
        return len(rows) - len(windows), len(rows)

    def _add_planned_outages(self) -> None:
        options = self._study.options
        for place, c in enumerate(self.planned, self.first_planned):
            text = self._study.components[c].planned_outages
            windows = self._study.clock.planned_outages(text, -(options.warmup_hours or 0.0))
            first, last = self._add_windows(windows)
            # The phase keeps Shutdown from touching it.
            _fill(self.units[place], role=PLANNED, phase=FAILED, element=self._flow.element_of[c])
            _fill(self.units[place], first_start=first, last_start=last)
            _fill(self.units[place], job_at=windows[0][0] if windows else np.inf)

    def _add_ties(self) -> None:
        for t, element in enumerate(self._flow.ties):
            time = self._study.ties[t].switching_time if self._setup.switching else NEVER
            unit = self.units[self.first_tie + t]
            _fill(
                unit, role=TIE, level=0.0, element=element, salt=salt("tie", t), delay=self._laws.number(time)
            )

    def _stores(self) -> Records:
        stores = self._study.stores
        places = 1 + np.arange(len(stores))
        self.units["role"][places], self.units["store"][places] = STORE, places - 1
        lead_times = [self._laws.number(store.lead_time) for store in stores]
        return records(STORE_STATE, len(stores), unit=places, tally=self._slots.stores, lead_time=lead_times)

    def _calendar(self, periodic: calendar.Calendar | None) -> int:
        if periodic is None:
            return NONE
        first, last = self._add_windows(periodic.windows)
        hours = periodic.hours_until(periodic.period)
        self._rows["calendars"].append(
            {"period": periodic.period, "open_hours": hours, "first": first, "last": last}
        )
        return len(self._rows["calendars"]) - 1

    def _groups(self) -> Records:
        count, plans = len(self._study.groups) + 1, self._setup.policies
        groups = records(GROUP, count, tally=self._slots.groups, calendar=NONE, seasons=NONE, travel=NONE)
        for (cm, pm), policy in zip(self._crews, plans, strict=True):
            groups["room"][list({*cm, *pm})] += 1
            groups["restricted"][list(cm)] |= policy.preempt
        groups["teams"][-1, 0] = groups["room"][-1]
        groups["room"] += 2
        groups["first_slot"] = 2 * GATES * (np.cumsum(groups["room"]) - groups["room"])
        for row, group, (hours, calls_out, seasons) in zip(
            groups, self._study.groups, self._setup.calendars, strict=False
        ):
            _fill(
                row,
                ranking=_RANKINGS[group.ranking],
                calendar=self._calendar(self._study.clock.working_week(hours)),
                seasons=self._calendar(self._study.clock.seasons(seasons)),
                calls_out=calls_out,
                travel=self._laws.number(group.travel_time),
                travel_hours=group.travel_time.mean if group.travel_time else 0.0,
            )
        groups["restricted"] |= (groups["calendar"] != NONE) | (groups["seasons"] != NONE)
        return groups

    def _link_elements(self) -> np.ndarray:
        """Put the units on each element in a ring. Returns each element's first."""
        rings: list[list[int]] = [[] for _ in self._flow.elements]
        for unit, element in enumerate(self.units["element"].tolist()):
            if element != NONE:
                rings[element].append(unit)
        for ring in filter(None, rings):
            self.units["sibling"][ring] = [*ring[1:], ring[0]]
        return np.array([ring[0] if ring else NONE for ring in rings], int)
