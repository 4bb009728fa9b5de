"""A study as it was written, before anything in it is checked."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.series.table import SeriesTable
from mso_pandapower.io.tables.sheets import first_problems
from mso_pandapower.model.demand import CONSTANT, Profile
from mso_pandapower.model.protection import without_defaults_of_protection
from mso_pandapower.model.spec import as_key
from mso_pandapower.model.study import Study

_MAX_PROBLEMS = 200
# A problem with these words may only follow from a key that could not be read.
_MISSING_KEY_PHRASES = (" is missing. ", " go together. ", "names the unknown mode")


def value_in(keys: Any, key: str) -> Any:
    """The value of `key`, however it is spelt. None if it is absent, or if `keys` is not a table of keys."""
    if isinstance(keys, Mapping):
        for spelling, value in keys.items():
            if as_key(spelling) == key:
                return value
    return None


class RawEntry(NamedTuple):
    """The unchecked keys of one component, group, section or the like."""

    # The place that messages name, such as a file and a row.
    where: str
    # A mapping, unless the user wrote something else.
    keys: Any
    # Some of its keys could not be read, and that is already reported.
    is_incomplete: bool = False

    def get(self, key: str) -> Any:
        return value_in(self.keys, key)

    def with_keys(self, keys: Any) -> Self:
        return self._replace(keys=keys)

    def keys_among(self, wanted: Collection[str]) -> dict[str, Any]:
        return {key: value for key, value in self._items() if as_key(key) in wanted}

    def keys_except(self, unwanted: Collection[str]) -> dict[str, Any]:
        return {key: value for key, value in self._items() if as_key(key) not in unwanted}

    def _items(self) -> Iterable[tuple[str, Any]]:
        if not isinstance(self.keys, Mapping):
            raise InputError(f"{self.where}: is not a table of keys. Write it like {{ key = value }}.")
        return self.keys.items()

    def worth_reporting(self, problems: Iterable[str]) -> list[str]:
        """The problems, without those that only follow from keys that could not be read."""
        if not self.is_incomplete:
            return list(problems)
        return [each for each in problems if not any(phrase in each for phrase in _MISSING_KEY_PHRASES)]


@dataclass
class RawStudy:
    """The entries of a study, and the problems found in them so far."""

    where: str
    # A pandapower net or a Graph. None if it could not be read, which `problems` then says.
    network: Any = None
    components: list[RawEntry] = field(default_factory=list)
    # Each sets keys of all the components that it targets.
    changes: list[RawEntry] = field(default_factory=list)
    groups: list[RawEntry] = field(default_factory=list)
    stores: list[RawEntry] = field(default_factory=list)
    ties: list[RawEntry] = field(default_factory=list)
    strategies: list[RawEntry] = field(default_factory=list)
    weather: list[RawEntry] = field(default_factory=list)
    sectors: list[RawEntry] = field(default_factory=list)
    # None is no protection. An entry with no keys is protection with its defaults.
    protection: RawEntry | None = None
    # A later entry overrides the keys of an earlier one.
    options: list[RawEntry] = field(default_factory=list)
    search: RawEntry = field(default_factory=lambda: RawEntry("search", {}))
    profile: Profile = CONSTANT
    series: SeriesTable | None = None
    # By table and row, where a study file names a profile.
    profile_origins: dict[tuple[str, int], str] = field(default_factory=dict)
    # The time series is not to be built from `series`: it is stored, or could not be read.
    has_other_series: bool = False
    storage_units: list[RawEntry] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    # The names of entries that could not be read. A reference to one is no further problem.
    refused_names: list[str] = field(default_factory=list)
    # A whole table could not be read, so any name might be one of its components.
    has_unreadable_table: bool = False
    # The study file, if there is one. `where` may be the net or the study that it extends.
    file: str = ""

    @classmethod
    def from_study(cls, study: Study, where: str) -> Self:
        """A valid study taken apart again, so that a study file can extend it."""

        def entries(noun: str, specs: Iterable[Any]) -> list[RawEntry]:
            return [
                RawEntry(f"{where}, {noun} {getattr(spec, 'name', number)!r}", spec.given())
                for number, spec in enumerate(specs, 1)
            ]

        protection = study.protection
        components = without_defaults_of_protection(study.components) if protection else study.components
        return cls(
            where,
            study.network,
            components=entries("component", components),
            groups=entries("group", study.groups),
            stores=entries("store", study.stores),
            ties=entries("tie", study.ties),
            strategies=entries("strategy", study.strategies),
            weather=entries("weather", study.weather),
            sectors=entries("sector", study.sectors),
            protection=RawEntry(f"{where}, protection", protection.given()) if protection else None,
            options=[RawEntry(where, study.options.given())],
            search=RawEntry(f"{where}, search", study.search.given()),
            profile=study.profile,
            series=SeriesTable.of(study.series, f"{where}, time series") if study.series else None,
            storage_units=entries("storage unit", study.storage_units),
        )

    @contextmanager
    def collecting_problems(self) -> Iterator[None]:
        """Note the problems of an InputError in the block, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.problems += error.problems


def raise_if_any(problems: list[str], where: str) -> None:
    """Raise the problems together: each once, and no more than a reader can take in."""
    if problems:
        raise InputError(*first_problems(list(dict.fromkeys(problems)), where, _MAX_PROBLEMS))
