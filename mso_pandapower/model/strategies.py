"""Strategies, which say when teams may work, and the choices that a search may make."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from mso_pandapower.model.spec import (
    Amount,
    Count,
    Name,
    Names,
    OnSuspension,
    Positive,
    Seasons,
    Share,
    Spec,
    When,
    WorkingHours,
    about,
)

# The settings that apply to a group. The others apply to a component.
GROUP_SETTINGS = ("working_hours", "callout", "pm_seasons")


def _comma_separated(given: Any) -> Any:
    return ",".join(map(str, given)) if isinstance(given, list | tuple) else given


Counts = Annotated[str, BeforeValidator(_comma_separated)]


class Settings(Spec):
    """What a strategy or a rule may set."""

    pm_when: When | None = about("When PM may start; `any_time` by default.")
    cm_when: When | None = about("When CM of a partial failure may start; `any_time` by default.")
    on_suspension: OnSuspension | None = about("While a spare is awaited; `keep_out` by default.")
    pm: bool | None = about("With `false`, no periodic PM is done.")
    cm: bool | None = about("With `false`, no CM is done.")
    pm_interval_factor: Positive | None = about("Multiplies the PM interval.")
    inspection: bool | None = about("With `false`, no inspections are done.")
    inspection_interval_factor: Positive | None = about("Multiplies the inspection interval.")
    opportunistic_pm: Share | None = about(
        "In Shutdown, PM is done early once past this share of the interval."
    )
    preempt: bool | None = about("CM of a total failure may take a shared team off PM.")
    working_hours: WorkingHours | None = about('Overrides the groups\' own; "always" is round the clock.')
    callout: bool | None = about("Overrides the groups' own.")
    pm_seasons: Seasons | None = about('Overrides the groups\' own; "always" is all year.')


class Target(Spec):
    """The components that match any of the lists; with no list, all."""

    groups: Names = about("Targets the components of these groups.", ())
    kinds: Names = about("Targets the components of these kinds.", ())
    components: Names = about("Targets these components.", ())

    @property
    def label(self) -> str:
        return ", ".join((*self.groups, *self.kinds, *self.components)) or "all"


class Rule(Settings, Target):
    """Settings for some components only. A later rule overrides an earlier one."""

    @model_validator(mode="after")
    def _sets_calendars_by_group(self) -> Self:
        for key in GROUP_SETTINGS:
            if getattr(self, key) is not None and (self.kinds or self.components):
                raise ValueError(f"{key} belongs to a group. Put it in a rule that targets groups only.")
        return self


class Named(Spec):
    """As the last base of a class, this makes `name` its first key."""

    name: Name = about("Unique.", ...)


class Strategy(Settings, Named):
    switching: bool = about("With `false`, ties stay open.", True)
    teams: Counts | None = about("Fixes its teams, spelt as for `--teams`.")
    rules: tuple[Rule, ...] = about("Settings for some groups, kinds or components.", ())


class PmChoice(Target):
    """PM, or inspection, as something that the search decides."""

    optional: bool = about("Also try none.", True)
    factors: tuple[Positive, ...] = about("The factors on the interval to try.", (1.0,), min_length=1)
    each: bool = about("Each targeted component gets its own choice. Else they share one.", False)


class Targets(Spec):
    """Caps on expected figures a year, averaged over the mission."""

    saidi: Amount | None = about("Hours without supply, for the average customer.")
    saifi: Amount | None = about("Sustained interruptions, for the average customer.")
    lole: Amount | None = about("Hours with shedding.")
    eens: Amount | None = about("Energy not supplied.")

    @property
    def caps(self) -> dict[str, float]:
        return {name: cap for name, cap in self if cap is not None}


class Practice(Spec):
    """What is done today."""

    strategy: Name | None = about("By default the first.")
    teams: Counts | None = about("Spelt as for `--teams`; by default each group's `teams`.")
    stock: Counts | None = about("Spelt as for `--stock`; by default each store's `stock`.")
    pm: Counts | None = about("Spelt as for `--pm`; by default as the strategy has it.")
    inspection: Counts | None = about("Spelt as for `--inspection`; likewise.")


def _as_practice(given: Any) -> Any:
    return {"strategy": given} if isinstance(given, str) else given


class Search(Spec):
    strategies: Names = about("The strategies to try; by default all.", ())
    max_total_teams: Count | None = about("A cap on the teams of all groups together.")
    same_size: tuple[Names, ...] = about("Lists of groups that must have equally many teams.", ())
    widen: bool = about("A winner on a bound of teams or stock widens it, and the search goes on.", False)
    pm: tuple[PmChoice, ...] = about("Where PM is a choice.", ())
    inspection: tuple[PmChoice, ...] = about("Where inspection is a choice.", ())
    budget_per_year: Amount | None = about("A cap on each year's expected spend: every loss but lost output.")
    targets: Targets | None = about("Caps on figures a year, as in `{saidi = 1.5}`.")
    current: Annotated[Practice, BeforeValidator(_as_practice)] | None = about(
        "Today's practice, to show the saving against: a strategy's name, or a table."
    )

    @property
    def decides_for_each(self) -> bool:
        return any(entry.each for entry in (*self.pm, *self.inspection))

    @property
    def has_caps(self) -> bool:
        return self.budget_per_year is not None or bool(self.targets and self.targets.caps)


def paper_strategies() -> tuple[Strategy, ...]:
    """The six pairs of regimes of George-Williams and Patelli, named by their numbers."""
    start_regimes = {1: "any_time", 2: "nominal", 3: "shutdown"}
    suspension_regimes = {4: "keep_out", 5: "return"}
    return tuple(
        Strategy.model_validate(
            {"name": f"{first}-{second}", "pm_when": when, "cm_when": when, "on_suspension": on_suspension}
        )
        for first, when in start_regimes.items()
        for second, on_suspension in suspension_regimes.items()
    )
