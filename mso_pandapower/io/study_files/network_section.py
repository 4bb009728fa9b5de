"""The [network] of a study file, with the study that a bundled name or a saved net brings along."""

from pathlib import Path

from mso_pandapower.common.errors import InputError, suggest
from mso_pandapower.io.bundled.catalogue import BUNDLED, bundled_name, bundled_study
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.files.text import find_named_file
from mso_pandapower.io.mso_tables.reader import raw_study_from_net
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.io.study_files.schema import NetSource
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.spec import fold


def read_network(section: RawEntry, folder: Path, where: str) -> RawStudy:
    """The study that the rest of the file extends. If the section is wrong, it holds only the problems."""
    try:
        raw = _base_study(section, folder)
    except InputError as error:
        # What the file adds to a bundled study cannot be checked if that study's name is misspelt.
        if any(f"mean {name!r}" in error.problems[0] for name in BUNDLED):
            raise
        return RawStudy(where, problems=list(error.problems))
    raw.where = where
    return raw


def _base_study(section: RawEntry, folder: Path) -> RawStudy:
    source_keys = section.keys_among(NetSource.model_fields)
    graph_keys = section.keys_among(Graph.model_fields)
    if graph_keys and not source_keys:
        return RawStudy(section.where, Graph.read(graph_keys, section.where))
    if graph_keys or len(source_keys) != 1:
        raise InputError(
            f'{section.where}: needs exactly one network. Give one of file = "grid.json", '
            'case = "case24_ieee_rts", or nodes and edges.'
        )
    source = NetSource.read(source_keys, section.where)
    if source.file:
        return raw_study_from_net_file(find_named_file(folder, source.file))
    return raw_study_from_case(str(source.case), f"{section.where}, case")


def raw_study_from_net_file(path: Path) -> RawStudy:
    # Imported here and below, so that a graph loads without pandapower.
    from mso_pandapower.io.nets.reader import read_net

    return raw_study_from_net(read_net(path), where=f"{path}, net")


def raw_study_from_case(name: str, where: str) -> RawStudy:
    """A bundled study, or one of pandapower's cases without any components."""
    if bundled_name(name):
        return RawStudy.from_study(bundled_study(name), name)
    from mso_pandapower.io.nets.reader import case_names, load_case

    if fold(name) not in map(fold, case_names()):
        fix = suggest(name, [*BUNDLED, *case_names()])
        raise InputError(f"{where}: {quoted(name)} is no pandapower case or bundled study. {fix}")
    return RawStudy(name, load_case(name))
