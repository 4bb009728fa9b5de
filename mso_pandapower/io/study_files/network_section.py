"""The [network] of a study file, with the study that a bundled name or a saved net brings along."""

from pathlib import Path

from mso_pandapower.common.errors import InputError, suggest
from mso_pandapower.io.bundled.catalogue import BUNDLED, bundled_name, bundled_study
from mso_pandapower.io.files.text import beside, quoted
from mso_pandapower.io.mso_tables.study import draft_from_net
from mso_pandapower.io.studies.changes import split_keys
from mso_pandapower.io.studies.raw import Draft, Part
from mso_pandapower.io.studies.schema import NetSource
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.spec import fold


def read_network(section: Part, folder: Path, where: str) -> Draft:
    source, graph = (split_keys(section, spec.model_fields)[0] for spec in (NetSource, Graph))
    draft = Draft(where)
    with draft.collecting():
        if len(source) + bool(graph) != 1:
            raise InputError(
                f'{section.where}: needs exactly one network. Give one of file = "grid.json", '
                'case = "case24_ieee_rts", or nodes and edges.'
            )
        if graph:
            return Draft(where, Graph.read(graph, section.where))
        named = NetSource.read(source, section.where)
        if named.file:
            draft = draft_from_file(beside(folder, named.file))
        else:
            draft = draft_from_name(str(named.case), f"{section.where}, case")
    draft.where = where
    # What the file adds to a study that is not there cannot be checked.
    if draft.network is None and any(f"mean {name!r}" in draft.problems[0] for name in BUNDLED):
        raise InputError(*draft.problems)
    return draft


def draft_from_file(path: Path) -> Draft:
    # Here and below, so that a graph loads without pandapower.
    from mso_pandapower.io.nets.reader import read_net

    return draft_from_net(read_net(path), f"{path}, ")


def draft_from_name(name: str, where: str) -> Draft:
    if bundled_name(name):
        return Draft.of(bundled_study(name), name)
    from mso_pandapower.io.nets.reader import case_names, load_case

    if fold(name) not in map(fold, case_names()):
        fix = suggest(name, [*BUNDLED, *case_names()])
        raise InputError(f"{where}: {quoted(name)} is no pandapower case or bundled study. {fix}")
    return Draft(name, load_case(name))
