"""Components: what fails, how, and what it takes to maintain it."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mso_pandapower.common.errors import suggest
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.distributions import exponential, mean_or_zero
from mso_pandapower.model.spec import (
    Amount,
    Index,
    Name,
    Names,
    Number,
    OnSuspension,
    PlannedOutages,
    Positive,
    Share,
    Spec,
    Time,
    When,
    about,
    fold,
)

Element = Literal[
    "bus",
    "switch",
    "line",
    "trafo",
    "trafo3w",
    "impedance",
    "dcline",
    "gen",
    "sgen",
    "ext_grid",
    "storage",
    "node",
    "edge",
]
TieElement = Literal["switch", "line"]
# The name of the mode that the component's own `failure` and `repair` describe.
TOTAL = "total"
# These are live even while they carry nothing, and a total failure of one is a short circuit.
CONDUCTORS = ("line", "trafo", "trafo3w", "impedance", "bus")


class Mode(Spec):
    """One way of failing."""

    name: Name = about("Unique within its component.", ...)
    level: Annotated[Share, Field(lt=1)] = about("The share of capacity left; 0 is total failure.", 0.0)
    failure: Time | None = about("Operating time to this failure. Leave out if only worsening leads here.")
    diagnosis: Time | None = about("Team time before the repair. Without it the job is not suspended.")
    repair: Time = about("Team time for the repair.", ...)
    cm_spare_probability: Share | None = about(
        "Chance that the repair needs a spare; by default the component's."
    )
    worsens_to: dict[Name, Time] = about("Operating time from this mode to each worse mode, by name.", {})
    keeps_ageing: bool = about("In this partial mode, the clocks of worse modes and of PM run on.", False)
    fault: bool | None = about("With protection, this total failure trips. By default as the component's.")


class Component(Spec):
    """Something that fails and is maintained. It acts on one element of the network."""

    name: Name | None = about("Unique; by default the element and its index, as in `line 3`.")
    element: Element = about("The pandapower table, or `node` or `edge` in a graph.", ...)
    index: Index | None = about("The row in that table; in a graph, its position from 0.")
    element_name: Name | None = about("The element's name, in place of `index`.")
    circuit: Annotated[Index, Field(ge=1)] | None = about(
        "Which of a line's or trafo's `parallel` circuits, from 1. By default all fail together."
    )
    kind: Name | None = about("A label for rules to target; by default the element.")
    group: Names = about(
        "The groups that maintain it, tried in order. With none, its jobs start at once.", ()
    )
    cm_group: Names = about("In place of `group`, for CM.", ())
    pm_group: Names = about("In place of `group`, for PM.", ())
    failure: Time | None = about("Operating time to total failure (the mode named `total`).")
    failures_per_year: Amount | None = about("For `failure`: an exponential rate, per 8760 operating hours.")
    failures_per_km_year: Amount | None = about("For `failure` on a line: the same, per km of its length.")
    diagnosis: Time | None = about("Team time before the repair. Without it CM is not suspended.")
    repair: Time | None = about("Team time for the repair.")
    repair_hours: Positive | None = about("For `repair`: the mean of an exponential time.")
    cm_spare_probability: Share = about("Chance that a repair needs a spare.", 0.0)
    fault: bool | None = about(
        "With protection, its total failures trip. By default those of a line, transformer, impedance or bus."
    )
    modes: tuple[Mode, ...] = about("Further failure modes.", ())
    pm_interval: Time | None = about("Operating time from renewal until PM is due.")
    pm_duration: Time | None = about("Team time for PM.")
    pm_spare_probability: Share = about("Chance that PM needs a spare.", 0.0)
    pm_fraction_before_spare: Share = about("The share of PM done when the need for a spare is found.", 0.5)
    warning_time: Time | None = about("The P-F interval: how long before a failure its defect can be seen.")
    inspection_interval: Positive | None = about("Hours on the clock between inspections.")
    detection_probability: Share = about("Chance that an inspection finds a defect that can be seen.", 1.0)
    inspection_duration: Time | None = about("Team time for an inspection; by default none.")
    inspection_cost: Amount = about("Price of an inspection.", 0.0)
    spare_delay: Time | None = about("Delivery time of a spare. Without it or a store, spares are at hand.")
    store: Name | None = about("The store that supplies its spares, in place of `spare_delay`.")
    cm_cost_per_hour: Amount = about("Price of an hour of diagnosis or repair.", 0.0)
    pm_cost_per_hour: Amount = about("Price of an hour of PM.", 0.0)
    cm_spare_cost: Amount = about("Price of a spare used in CM.", 0.0)
    pm_spare_cost: Amount = about("Price of a spare used in PM.", 0.0)
    min_load: Amount = about("The least output at which it can run (MW in a grid).", 0.0)
    ages_in_shutdown: bool | None = about(
        "Its failure and PM clocks run on in Shutdown. By default only with protection, and then for lines, "
        "transformers, impedances, buses and switches that can fault."
    )
    priority: Number = about("Higher goes first in a group that ranks by priority.", 0.0)
    pm_when: When | None = about("Overrides the strategy's own `pm_when`.")
    cm_when: When | None = about("Overrides the strategy's own `cm_when`.")
    on_suspension: OnSuspension | None = about("Overrides the strategy's own `on_suspension`.")
    cm_restoration: Share = about("The share of its age that CM removes: 1 is as new, 0 as old.", 1.0)
    pm_restoration: Share = about("The share of its age that PM removes.", 1.0)
    initial_age: Amount | None = about("Its age in operating hours at the start. By default as `start` says.")
    hours_since_pm: Amount | None = about("Its operating hours since PM at the start. By default likewise.")
    planned_outages: PlannedOutages | None = about('Fixed outages, as in "Mar 1 08:00 for 48; 3000 for 24".')
    rate_factor_low: Annotated[Positive, Field(le=1)] | None = about(
        "The least factor on its failure rate that the data allow; 0.5 by default. For `sensitivity --rates`."
    )
    rate_factor_high: Annotated[Positive, Field(ge=1)] | None = about("The greatest; 2 by default.")
    source: str | None = about(
        "Where the data come from. Text that starts with `typical` marks a placeholder."
    )
    # Where it was written, for messages. It is not a key.
    origin: str = Field("", exclude=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_failure_and_repair()
        self._check_pm_and_inspections()
        self._check_other_keys()
        self._check_modes()
        self._check_that_time_passes()
        return self

    def _has(self, key: str) -> bool:
        return getattr(self, key) is not None

    def _check_failure_and_repair(self) -> None:
        rates = [key for key in ("failure", "failures_per_year", "failures_per_km_year") if self._has(key)]
        repairs = [key for key in ("repair", "repair_hours") if self._has(key)]
        for keys in (rates, repairs):
            if len(keys) > 1:
                raise ValueError(f"{' and '.join(keys)} say the same thing. Keep one.")
        if not rates and not any(mode.failure for mode in self.modes):
            raise ValueError("failure is missing. Give failure, failures_per_year or failures_per_km_year.")
        if not repairs and (rates or self.diagnosis):
            raise ValueError("repair is missing. Give repair or repair_hours.")
        if self._has("failures_per_km_year") and self.element != "line":
            raise ValueError(
                f"failures_per_km_year needs a length, and a {self.element} has none. Use failures_per_year."
            )

    def _check_pm_and_inspections(self) -> None:
        if not self._has("inspection_interval"):
            if self._has("pm_interval") != self._has("pm_duration"):
                raise ValueError("pm_interval and pm_duration go together. Give both, or neither.")
        elif not self._has("warning_time"):
            raise ValueError(
                "inspection_interval is given, but no inspection could find anything. Give warning_time."
            )
        elif not self._has("pm_duration"):
            raise ValueError("pm_duration is missing. What an inspection finds is put right by PM: give it.")

    def _check_other_keys(self) -> None:
        if self.circuit and self.element not in ("line", "trafo"):
            raise ValueError(f"circuit is for a line or trafo, and a {self.element} has none. Remove it.")
        if self.index is None and self.element_name is None:
            raise ValueError(f"index is missing. Say which {self.element} by index or element_name.")
        if self.store and self.spare_delay:
            raise ValueError("store and spare_delay both say where spares come from. Keep one.")

    def _check_modes(self) -> None:
        modes = self._modes()
        levels = {fold(mode.name): mode.level for mode in modes}
        if len(levels) < len(modes):
            raise ValueError(
                f"two modes have one name. Rename one; the component's own failure is {TOTAL!r}."
            )
        for mode in modes:
            for worse in mode.worsens_to:
                if fold(worse) not in levels:
                    raise ValueError(f"worsens_to names the unknown mode {worse!r}. {suggest(worse, levels)}")
                if levels[fold(worse)] >= mode.level:
                    raise ValueError(
                        f"worsens_to: {worse!r} is no worse than {mode.name!r}. Name a lower level."
                    )

    def _check_that_time_passes(self) -> None:
        instant = [mode for mode in self._modes() if mode.failure and mode.failure.mean == 0]
        if any(mode.repair.mean == 0 and not mean_or_zero(mode.diagnosis) for mode in instant):
            raise ValueError(
                "failure and repair both take no time, which would loop for ever. Make one longer."
            )
        if self.pm_interval and self.pm_interval.mean == 0 and not mean_or_zero(self.pm_duration):
            raise ValueError(
                "pm_interval and pm_duration are both 0, which would loop for ever. Make one longer."
            )

    def _modes(self) -> tuple[Mode, ...]:
        """The total failure, if the component's own keys give one, and then the further modes."""
        repair = self.repair
        if self.repair_hours and not repair:
            repair = exponential(self.repair_hours)
        if repair is None:
            return self.modes
        failure = self.failure
        if self.failures_per_year and not failure:
            failure = exponential(YEAR / self.failures_per_year)
        total = Mode.model_construct(name=TOTAL, failure=failure, diagnosis=self.diagnosis, repair=repair)
        return (total, *self.modes)

    @cached_property
    def failure_modes(self) -> tuple[Mode, ...]:
        """Every mode, with the short forms spelt out. A rate per km must have been given its length."""
        assert self.failures_per_km_year is None
        shared = {"cm_spare_probability": self.cm_spare_probability}
        return tuple(
            mode.model_copy(update=shared) if mode.cm_spare_probability is None else mode
            for mode in self._modes()
        )

    def is_fault(self, mode: Mode) -> bool:
        """Whether protection trips when it fails in this mode."""
        said = (mode.fault, self.fault, self.element in CONDUCTORS)
        return mode.level == 0 and next(each for each in said if each is not None)

    @property
    def can_fault(self) -> bool:
        return any(map(self.is_fault, self.failure_modes))

    @property
    def ages(self) -> bool:
        """Whether its age tells anything about its next failure."""
        return any(mode.failure and mode.failure.family != "Exp" for mode in self.failure_modes)

    @property
    def kind_or_element(self) -> str:
        """What it is grouped by in prices, tables and notes."""
        return self.kind or self.element

    @property
    def default_name(self) -> str:
        row = self.element_name if self.index is None else self.index
        return f"{self.element} {row}" + (f" circuit {self.circuit}" if self.circuit else "")

    @property
    def where(self) -> str:
        """How a message points the user to it."""
        return self.origin or f"component {self.name!r}"

    @property
    def is_placeholder(self) -> bool:
        return fold(self.source).startswith("typical")


class Tie(Spec):
    """A normally open switch, or a line out of service, that is closed to restore load."""

    element: TieElement = about("Its table.", "switch")
    index: Index | None = about("Its row in that table.")
    element_name: Name | None = about("Its name, in place of `index`.")
    switching_time: Time = about("From the outage until it is closed.", ...)
    origin: str = Field("", exclude=True)

    @model_validator(mode="after")
    def _names_a_switch(self) -> Self:
        if self.index is None and self.element_name is None:
            raise ValueError(f"index is missing. Say which {self.element} by index or element_name.")
        return self

    @property
    def label(self) -> str:
        return f"{self.element} {self.index}"
