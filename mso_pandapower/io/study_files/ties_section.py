"""The [[ties]] of a study file, where one entry may stand for many switches or lines."""

from mso_pandapower.io.studies.elements import ElementFinder
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.io.study_files.schema import Ties
from mso_pandapower.model.graph import Graph

_NONE_OPEN = {
    "switch": 'the net has no open switch. Open some, or remove this; for lines, add element = "line".',
    "line": "the net has no line out of service. Take some out, or remove this.",
}


def read_ties(entries: list[RawEntry], raw: RawStudy) -> list[RawEntry]:
    """One entry for each tie."""
    named = []
    all_open = []
    for entry in entries:
        with raw.collecting_problems():
            ties = Ties.read(entry.keys, entry.where)
            keys = {
                "element": ties.element,
                "switching_time": ties.switching_time,
                "element_name": ties.element_name,
            }
            tie = RawEntry(entry.where, keys)
            if ties.all_open:
                all_open.append(tie)
            else:
                named += [_on_row(tie, index) for index in ties.index or [None]]
    if raw.network is None or isinstance(raw.network, Graph):
        # There are no rows to list. Any index will do to have the entry checked.
        return named + [_on_row(tie, 0) for tie in all_open]
    return named + _on_other_open_rows(all_open, named, raw)


def _on_row(tie: RawEntry, index: int | None) -> RawEntry:
    return tie.with_keys(tie.keys | {"index": index})


def _on_other_open_rows(all_open: list[RawEntry], named: list[RawEntry], raw: RawStudy) -> list[RawEntry]:
    elements = ElementFinder(raw.network)
    taken = set()
    for tie in named:
        element = tie.keys["element"]
        with raw.collecting_problems():
            taken.add(
                (element, elements.find(element, tie.keys["index"], tie.keys["element_name"], tie.where))
            )
    ties = []
    for tie in all_open:
        element = tie.keys["element"]
        open_rows = elements.all_out(element)
        if not open_rows:
            raw.problems.append(f"{tie.where}, all_open: {_NONE_OPEN[element]}")
        ties += [_on_row(tie, index) for index in open_rows if (element, index) not in taken]
    return ties
