"""Writes an editable study that runs at once, from a net or from another study."""

import os
from pathlib import Path

from mso_pandapower.common.turns import in_turn
from mso_pandapower.io.studies.builder import build_study
from mso_pandapower.io.studies.raw import RawStudy
from mso_pandapower.io.study_files.network_section import raw_study_from_case, raw_study_from_net_file
from mso_pandapower.io.study_files.reader import load_study
from mso_pandapower.io.study_files.schema import STUDY_FILE
from mso_pandapower.io.study_files.writer import write_study
from mso_pandapower.starter.load_table import LOADS_COMMENT, load_rows
from mso_pandapower.starter.placeholders import add_placeholders
from mso_pandapower.starter.staging import refuse_to_overwrite, staging_folder
from mso_pandapower.starter.time_series import take_carried_series


@in_turn()
def init_study(source: str | os.PathLike[str], folder: str | os.PathLike[str]) -> Path:
    """Write a study into `folder` and return its study file. No file is overwritten."""
    path = Path(source).expanduser()
    folder = Path(folder).expanduser()
    refuse_to_overwrite(folder, [STUDY_FILE])
    rows = None
    comments: dict[str, str] = {}
    if path.suffix.lower() == ".toml":
        study = load_study(path)
    else:
        raw = _read_net_or_case(source, path)
        comments = take_carried_series(raw)
        if not raw.components:
            rows, more_comments = add_placeholders(raw, title=path.stem)
            comments |= more_comments
        study = build_study(raw)
    loads = []
    if not study.is_graph and (study.protection or study.sectors):
        loads = load_rows(study.network)
        comments["loads"] = LOADS_COMMENT
    source_is_in_the_way = path.resolve() == (folder / "grid.json").resolve()
    net_file = "study-grid.json" if source_is_in_the_way else "grid.json"
    with staging_folder(folder) as staging:
        write_study(study, staging, net_file, rows=rows, comments=comments, loads=loads)
    return folder / STUDY_FILE


def _read_net_or_case(source: str | os.PathLike[str], path: Path) -> RawStudy:
    if path.suffix or len(path.parts) > 1 or os.path.isfile(path):  # noqa: PTH113
        return raw_study_from_net_file(path)
    return raw_study_from_case(str(source), "source")
