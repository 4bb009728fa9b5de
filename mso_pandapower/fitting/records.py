"""Checked records, in hours. A table of lives and an outage log both come to this."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Run(NamedTuple):
    """Operation without a failure, from one age to another. Ages count from commissioning."""

    entry: float
    exit: float
    failed: bool


class Repair(NamedTuple):
    hours: float
    # If not, the outage was still open after these hours.
    finished: bool


@dataclass
class Asset:
    name: str | None
    kind: str
    # In order. Each but the first follows a repair.
    runs: list[Run]
    repairs: list[Repair] = field(default_factory=list)
    length_km: float | None = None
    # Without a date of commissioning, ages count from the start of the records.
    has_age: bool = True
    # It is there at the end of the records, and so gets a row for a study.
    remains: bool = True
    # Keys of a component that its row takes over.
    keys: dict[str, Any] = field(default_factory=dict)


@dataclass
class Records:
    assets: list[Asset]
    is_log: bool
    # For the key `source`, like "outages.csv, 2010-01-01 to 2025-01-01".
    source: str
    notes: list[str]
    # If not, the records name no kinds, and the rows get none.
    has_kinds: bool = True
