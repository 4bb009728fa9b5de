"""A study as it was written, before anything in it is checked."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mso_pandapower.common.errors import InputError
from mso_pandapower.model.demand import CONSTANT, Profile
from mso_pandapower.model.spec import as_key
from mso_pandapower.model.study import Study

# Keys that say the same thing, so that a new one takes the place of the others.
RIVALS = (
    {"failure", "failures_per_year", "failures_per_km_year"},
    {"repair", "repair_hours"},
    {"store", "spare_delay"},
    {"index", "element_name"},
)


class Part(NamedTuple):
    """The keys of one component, group or other part, and the place that messages name."""

    where: str
    keys: Any
    # Some of its cells could not be read, and problems already say so.
    broken: bool = False

    def worth_saying(self, problems: Iterable[str]) -> list[str]:
        """Without what only follows from unreadable cells."""
        follow = (" is missing. ", " go together. ", "names the unknown mode")
        return [each for each in problems if not (self.broken and any(words in each for words in follow))]

    def get(self, key: str) -> Any:
        items = self.keys.items() if isinstance(self.keys, Mapping) else ()
        return next((value for spelt, value in items if as_key(spelt) == key), None)


@dataclass
class Draft:
    where: str
    # None if it could not be read, which `problems` then says.
    network: Any = None
    components: list[Part] = field(default_factory=list)
    changes: list[Part] = field(default_factory=list)
    groups: list[Part] = field(default_factory=list)
    stores: list[Part] = field(default_factory=list)
    ties: list[Part] = field(default_factory=list)
    strategies: list[Part] = field(default_factory=list)
    # A later part overrides the keys of an earlier one.
    options: list[Part] = field(default_factory=list)
    search: Part = field(default_factory=lambda: Part("search", {}))
    profile: Profile = CONSTANT
    problems: list[str] = field(default_factory=list)
    # The names of parts that could not be read. A reference to one is no further problem.
    refused: list[str] = field(default_factory=list)
    # A whole table could not be read, so any name might be one of its components.
    lacks_components: bool = False

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note what is wrong in the block, and go on."""
        try:
            yield
        except InputError as error:
            self.problems += error.problems

    @classmethod
    def of(cls, study: Study, where: str) -> "Draft":
        def parts(what: str, specs: Iterable[Any]) -> list[Part]:
            return [
                Part(f"{where}, {what} {getattr(each, 'name', number)!r}", each.given())
                for number, each in enumerate(specs, 1)
            ]

        return cls(
            where,
            study.network,
            components=parts("component", study.components),
            groups=parts("group", study.groups),
            stores=parts("store", study.stores),
            ties=parts("tie", study.ties),
            strategies=parts("strategy", study.strategies),
            options=[Part(where, study.options.given())],
            search=Part(f"{where}, search", study.search.given()),
            profile=study.profile,
        )


def overridden(
    keys: Mapping[str, Any], changes: Mapping[str, Any], unset: Iterable[str] = ()
) -> dict[str, Any]:
    changed = set(map(as_key, changes))
    gone = changed.union(map(as_key, unset), *(rivals for rivals in RIVALS if rivals & changed))
    return {key: value for key, value in keys.items() if as_key(key) not in gone} | dict(changes)
