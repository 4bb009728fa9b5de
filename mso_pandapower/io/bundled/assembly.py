"""What the bundled studies have in common."""

import csv
from pathlib import Path
from typing import Any

from mso_pandapower.io.studies.binding import bind
from mso_pandapower.io.studies.raw import Draft, Part
from mso_pandapower.model.demand import CONSTANT, Profile
from mso_pandapower.model.study import Study

PAPER = "George-Williams and Patelli 2017"


def read_rows(name: str) -> list[dict[str, str]]:
    """A table under data/, without its empty cells."""
    with (Path(__file__).parent / "data" / name).open(encoding="utf-8", newline="") as file:
        return [{key: cell for key, cell in row.items() if cell} for row in csv.DictReader(file)]


def assemble(
    network: Any,
    options: dict[str, Any],
    search: dict[str, Any] | None = None,
    profile: Profile = CONSTANT,
    **lists: list[dict[str, Any]],
) -> Study:
    where = options["name"]
    draft = Draft(
        where, network, options=[Part(where, options)], search=Part(where, search or {}), profile=profile
    )
    for key, rows in lists.items():
        setattr(draft, key, [Part(f"{where}, {row['name']}", row) for row in rows])
    return bind(draft)
