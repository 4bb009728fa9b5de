"""The ways to arrange a group's teams, worked out one at a time: there may be thousands."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from mso_pandapower.model.resources import Group, Teams


class Splits:
    """All shared, if the group allows it; then dedicated, from all CM teams down to one."""

    def __init__(self, group: Group, size: int) -> None:
        arrangement = group.arrangement
        if not arrangement:
            arrangement = "dedicated" if group.teams and group.teams.dedicated else "shared"
        self._size = size
        # How many arrangements there are of each kind.
        self._shared = 0 if arrangement == "dedicated" else 1
        self._dedicated = 0 if arrangement == "shared" else max(size, 1)

    def __len__(self) -> int:
        return self._shared + self._dedicated

    def __getitem__(self, place: int) -> Teams:
        if not 0 <= place < len(self):
            raise IndexError(place)
        if place < self._shared:
            return Teams((self._size,))
        pm = place - self._shared
        return Teams((self._size - pm, pm))

    def place_of(self, teams: Teams) -> int:
        return self._shared + teams.counts[-1] if teams.dedicated else 0

    def nearest(self, like: Teams) -> Teams:
        """Of the same arrangement if there is one, and with the nearest share of CM teams."""
        if not self._dedicated or (self._shared and not like.dedicated):
            return self[0]
        cm = math.floor(like.counts[0] / max(like.total, 1) * self._size + 0.5)
        return self[min(self._shared + self._size - cm, len(self) - 1)]


def lazy_product(choices: Sequence[Splits | range]) -> Iterator[tuple[Any, ...]]:
    """Like `itertools.product`, which would first copy out every choice. None may be empty."""
    places = [0] * len(choices)
    values = [each[0] for each in choices]
    while True:
        yield tuple(values)
        for digit in reversed(range(len(choices))):
            places[digit] = (places[digit] + 1) % len(choices[digit])
            values[digit] = choices[digit][places[digit]]
            if places[digit]:
                break
        else:
            return
