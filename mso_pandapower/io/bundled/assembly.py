"""Reads the bundled data files, and builds a bundled study from its keys."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mso_pandapower.io.studies.builder import build_study
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.model.demand import CONSTANT, Profile
from mso_pandapower.model.study import Study

PAPER = "George-Williams and Patelli 2017"


def read_data_file(name: str) -> list[dict[str, str]]:
    """The rows of a table under data/, without their empty cells."""
    with (Path(__file__).parent / "data" / name).open(encoding="utf-8", newline="") as file:
        return [{key: cell for key, cell in row.items() if cell} for row in csv.DictReader(file)]


def assemble(
    network: Any,
    *,
    options: dict[str, Any],
    components: Sequence[dict[str, Any]],
    groups: Sequence[dict[str, Any]] = (),
    strategies: Sequence[dict[str, Any]] = (),
    search: dict[str, Any] | None = None,
    profile: Profile = CONSTANT,
    ties: Sequence[dict[str, Any]] = (),
    protection: dict[str, Any] | None = None,
    sectors: Sequence[dict[str, Any]] = (),
) -> Study:
    """The keys are those of a study file, and are checked as those are."""
    where = options["name"]

    def entries(rows: Sequence[dict[str, Any]]) -> list[RawEntry]:
        return [RawEntry(f"{where}, {row['name']}", row) for row in rows]

    raw = RawStudy(
        where,
        network,
        components=entries(components),
        groups=entries(groups),
        strategies=entries(strategies),
        options=[RawEntry(where, options)],
        search=RawEntry(where, search or {}),
        profile=profile,
        ties=[RawEntry(f"{where}, ties", keys) for keys in ties],
        protection=None if protection is None else RawEntry(f"{where}, protection", protection),
        sectors=entries(sectors),
    )
    return build_study(raw)
