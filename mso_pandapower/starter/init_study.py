"""An editable study that runs at once, from a net or from another study."""

import math
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mso_pandapower.common.errors import InputError, some
from mso_pandapower.common.turns import in_turn
from mso_pandapower.io.bundled.catalogue import typical_profile
from mso_pandapower.io.studies.binding import bind, bind_component, problems_in_net
from mso_pandapower.io.studies.elements import Elements
from mso_pandapower.io.studies.raw import Draft, Part
from mso_pandapower.io.study_files.network_section import draft_from_file, draft_from_name
from mso_pandapower.io.study_files.reader import load_study
from mso_pandapower.io.study_files.writer import STUDY_FILE, write_study
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.components import Component
from mso_pandapower.model.demand import CONSTANT
from mso_pandapower.starter.typical_data import typical_components

_TEAM_SIZES_TRIED = 7
_GROUP_PRICES = {"wage_per_hour": 50, "cost_per_job": 500}
_OPTIONS = {"hours": 8736, "start": "steady", "lost_energy_per_mwh": 5000}
_COMMENTS = {
    "": "The outage data in components.csv come from test systems. Replace them with your own records,\n"
    "and change a row's source when you have: results carry a warning while it starts with 'typical'.",
    "demand": "A placeholder: the IEEE RTS-79 load shape, with the net's own loads as the annual peak.",
    "costs": "A placeholder with no source. Put in your own value of lost load.",
    "groups": "The prices are placeholders with no source. Teams are paid round the clock.\n"
    "The search begins with min_teams to max_teams.",
    "search": "A best plan on a bound of teams or stock widens it. Set this to false to hold the bounds.",
    "strategies": "Strategies differ once components have PM (the columns pm_interval and pm_duration).\n"
    "Then add your own, or delete this one to compare the six of George-Williams and Patelli.",
}
_TIES = (
    "The net has open switches. If they are closed to restore supply, take the # off these lines:\n"
    "[[ties]]\nall_open = true\nswitching_time = 1"
)


@in_turn()
def init_study(source: str | os.PathLike[str], folder: str | os.PathLike[str]) -> Path:
    """Write a study into `folder` and return its study file. No file is overwritten."""
    path, folder = Path(source).expanduser(), Path(folder).expanduser()
    _refuse_existing(folder, [STUDY_FILE])
    rows = None
    comments: dict[str, str] = {}
    if path.suffix.lower() == ".toml":
        study = load_study(path)
    else:
        is_file = bool(path.suffix) or len(path.parts) > 1 or os.path.isfile(path)  # noqa: PTH113
        draft = draft_from_file(path) if is_file else draft_from_name(str(source), "source")
        if not draft.components:
            rows, comments = _add_placeholders(draft, path.stem)
        study = bind(draft)
    net_file = "study-grid.json" if path.resolve() == (folder / "grid.json").resolve() else "grid.json"
    with _staged(folder) as staging:
        write_study(study, staging, net_file, rows, comments)
    return folder / STUDY_FILE


def _add_placeholders(draft: Draft, title: str) -> tuple[list[dict[str, Any]], dict[str, str]]:
    """Fill in what the draft lacks. Returns the rows of the component table, and the comments."""
    net, comments = draft.network, dict(_COMMENTS)
    if problems := problems_in_net(net):
        raise InputError(*(f"{draft.where}, {problem}" for problem in problems))
    elements = Elements(net)
    # The typical rates are per calendar year.
    rows: list[dict[str, Any]] = [
        row | {"ages_in_shutdown": True, "source": f"typical: {row['source']}"}
        for row in typical_components(net)
    ]
    draft.components = [Part(f"{draft.where}, {row['element']} {row['index']}", row) for row in rows]
    components = [bind_component(part, elements) for part in draft.components]
    for name in dict.fromkeys(row["group"] for row in rows):
        if all(part.get("name") != name for part in draft.groups):
            teams = _team_bounds([each for each in components if each.group == (name,)])
            draft.groups.append(Part(name, {"name": name, **teams, **_GROUP_PRICES}))
    draft.options.insert(0, Part(draft.where, {"name": title, **_OPTIONS}))
    draft.strategies = draft.strategies or [Part(draft.where, {"name": "repair"})]
    draft.search = draft.search._replace(keys={"widen": True, **draft.search.keys})
    if draft.profile is CONSTANT:
        draft.profile = typical_profile()
    else:
        del comments["demand"]
    if not draft.ties and net.switch.closed.eq(False).any():
        comments["ties"] = _TIES
    return [row | {"note": _describe(elements, row["element"], row["index"])} for row in rows], comments


def _team_bounds(components: list[Component]) -> dict[str, int]:
    """Around the teams that would be busy on average, plus two standard deviations."""
    rates = [(each.failures_per_year or 0) * (each.repair_hours or 0) / YEAR for each in components]
    busy = sum(rate / (1 + rate) for rate in rates)
    teams = min(max(math.ceil(busy + 2 * math.sqrt(busy)), 1), len(components))
    most = min(max(teams + 1, 3), len(components))
    return {"teams": teams, "min_teams": max(most - _TEAM_SIZES_TRIED + 1, 1), "max_teams": most}


def _describe(elements: Elements, element: str, index: int) -> str:
    table = elements.network[element]
    ends = [key for key in ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus") if key in table]
    buses = " to ".join(str(table.at[index, key]) for key in ends)
    return ", ".join(filter(None, [elements.names(element)[index], f"bus {buses}"]))


def _refuse_existing(folder: Path, names: list[str]) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder.")
    if there := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder}: already holds {some(there)}, and nothing is overwritten. Name a new folder."
        )


@contextmanager
def _staged(folder: Path) -> Iterator[Path]:
    """A hidden folder to write into. Its files appear in `folder` all together, or not at all."""
    existing = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    staging = existing / f".mso-init-{secrets.token_hex(4)}"
    moved: list[Path] = []
    try:
        staging.mkdir()
        yield staging
        names = sorted((file.name for file in staging.iterdir()), key=lambda name: name == STUDY_FILE)
        _refuse_existing(folder, names)
        if existing is folder:
            for name in names:
                moved.append((staging / name).rename(folder / name))
            moved.clear()
        else:
            folder.parent.mkdir(parents=True, exist_ok=True)
            staging.rename(folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another place.") from error
    finally:
        for file in moved:
            with suppress(OSError):
                file.unlink()
        shutil.rmtree(staging, ignore_errors=True)
