"""A study as the files that `load_study` reads."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from mso_pandapower.io.files.writing import write_csv
from mso_pandapower.io.profiles.dated_series import LOCAL_TIME
from mso_pandapower.io.studies.demand import profile_columns
from mso_pandapower.io.studies.elements import own_copy
from mso_pandapower.io.studies.schema import OPTION_KEYS
from mso_pandapower.io.studies.versions import FORMAT
from mso_pandapower.io.study_files.mode_rows import COLUMNS, rows_of
from mso_pandapower.model.demand import CONSTANT
from mso_pandapower.model.study import Study

STUDY_FILE, COMPONENTS_FILE, PROFILE_FILE = "study.toml", "components.csv", "load.csv"
_FIRST_COLUMNS = ("name", "mode", "level", "element", "index", "note")
# JSON has no infinity. This is pandapower's own stand-in for "no limit".
_UNLIMITED = 1e9


def write_study(
    study: Study,
    folder: Path,
    net_file: str,
    rows: list[dict[str, Any]] | None = None,
    comments: Mapping[str, str] | None = None,
) -> None:
    """`rows` take the place of the components' own. A comment stands above the section that it names."""
    rows = rows or [row for component in study.components for row in rows_of(component)]
    used = {key for row in rows for key in row}
    columns = [key for key in dict.fromkeys((*_FIRST_COLUMNS, *COLUMNS)) if key in used]
    cells = [[_short(row.get(key)) for key in columns] for row in rows]
    write_csv(pd.DataFrame(cells, columns=columns, dtype=object), folder / COMPONENTS_FILE)
    if study.profile is not CONSTANT:
        table = pd.DataFrame(profile_columns(study.profile))
        write_csv(table.rename(columns={"time": LOCAL_TIME}), folder / PROFILE_FILE)
    if not study.is_graph:
        _write_net(study.network, folder / net_file)
    (folder / STUDY_FILE).write_text(_study_text(study, net_file, comments or {}), encoding="utf-8")


def _write_net(net: Any, path: Path) -> None:
    import pandapower as pp

    net = own_copy(net)
    for table in net.values():
        for name in table.select_dtypes(float) if isinstance(table, pd.DataFrame) else ():
            table[name] = table[name].replace({np.inf: _UNLIMITED, -np.inf: -_UNLIMITED})
    path.write_text(pp.to_json(net), encoding="utf-8")


def _study_text(study: Study, net_file: str, comments: Mapping[str, str]) -> str:
    options = study.options.model_dump(exclude_none=True)
    sections = {
        name: {key: options[key] for key in keys if options.get(key, "") != ""}
        for name, keys in OPTION_KEYS.items()
    }
    sections[""] = {"format": FORMAT, **sections[""], "components": COMPONENTS_FILE}
    sections["network"] = (
        study.network.given() if study.is_graph else {"file": net_file, **sections["network"]}
    )
    if study.is_graph and "lost_energy_per_mwh" in sections["costs"]:
        sections["costs"]["lost_output_per_unit"] = sections["costs"].pop("lost_energy_per_mwh")
    if study.profile is not CONSTANT:
        step = {} if study.profile.step_hours == 1 else {"step_hours": study.profile.step_hours}
        sections["demand"] = {"profile": PROFILE_FILE, **step, **sections["demand"]}
    blocks = [(name, f"[{name}]\n" if name else "", keys) for name, keys in sections.items()]
    for name in ("groups", "stores", "ties", "strategies"):
        blocks += [(name, f"[[{name}]]\n", each.given()) for each in getattr(study, name)]
    if search := study.search.given():
        blocks.append(("search", "[search]\n", search))
    unsaid, texts = dict(comments), []
    for name, header, keys in blocks:
        lines = (f"{key} = {_value(value, outermost=True)}\n" for key, value in keys.items())
        texts.append(_comment(unsaid.pop(name, "")) + header + "".join(lines))
    return "\n".join([*texts, *map(_comment, unsaid.values())])


def _comment(text: str) -> str:
    return "".join(f"# {line}".rstrip() + "\n" for line in text.splitlines())


def _value(value: Any, outermost: bool = False) -> str:
    """Inline, where tomli_w would open a section and so move every key that follows."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list) and outermost and value and isinstance(value[0], dict):
        return "[\n" + "".join(f"    {_value(each)},\n" for each in value) + "]"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return tomli_w.dumps({"key": _short(value)}).removeprefix("key = ").removesuffix("\n")


def _short(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value
