"""Parts of the compiled code that are left out for a study that does not use them.

A feature is a set of fields that keep their idle values in such a study. Compiled without the feature, those
fields are constants, so LLVM drops every branch that they rule out. Code that gives one of them another value
raises an error.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from mso_pandapower.compiling.records import Column, Record, Table


@dataclass(frozen=True, eq=False)
class Feature:
    name: str
    idle: Mapping[type[Record], Mapping[Column, float]]

    def is_used_in(self, tables: Mapping[type[Record], Table[Any]]) -> bool:
        """These are the tables with which a history begins, by the class of their rows."""
        return any(
            (tables[record][column] != value).any()
            for record, values in self.idle.items()
            for column, value in values.items()
        )


def constants_of(record: type, left_out: Iterable[Feature]) -> dict[str, float]:
    return {column: value for each in left_out for column, value in each.idle.get(record, {}).items()}
