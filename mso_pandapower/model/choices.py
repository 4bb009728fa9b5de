"""The search's choices of PM and of inspection, each with the components that it decides for."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mso_pandapower.model.components import Component
from mso_pandapower.model.strategies import PmChoice, Target

# The factor on an interval that stands for no such work at all.
OFF = math.inf


class Choice(NamedTuple):
    """One factor of a plan."""

    label: str
    components: tuple[int, ...]  # Positions in `Study.components`.
    factors: tuple[float, ...]  # Those that a search tries.
    is_own: bool = False  # It is one component's own, from an entry with `each`.


def choices_of(
    entries: Sequence[PmChoice],
    interval: str,
    components: Sequence[Component],
    targeted: Callable[[Target], list[int]],
) -> Iterator[Choice]:
    """An entry is one choice, or with `each` one for every target that has this key `interval`."""
    for entry in entries:
        factors = tuple(dict.fromkeys((*entry.factors, OFF) if entry.optional else entry.factors))
        members = tuple(place for place in targeted(entry) if getattr(components[place], interval))
        if entry.each:
            yield from (Choice(str(components[place].name), (place,), factors, True) for place in members)
        else:
            yield Choice(entry.label, members, factors)
