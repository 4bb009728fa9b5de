"""The [[ties]] of a study file, where one entry may stand for many switches."""

from mso_pandapower.io.studies.elements import ElementFinder
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.io.study_files.schema import Ties
from mso_pandapower.model.graph import Graph


def read_ties(entries: list[RawEntry], raw: RawStudy) -> list[RawEntry]:
    """One entry for each switch."""
    named = []
    all_open = []
    for entry in entries:
        with raw.collecting_problems():
            ties = Ties.read(entry.keys, entry.where)
            keys = {"switching_time": ties.switching_time, "element_name": ties.element_name}
            tie = RawEntry(entry.where, keys)
            if ties.all_open:
                all_open.append(tie)
            else:
                named += [_on_switch(tie, index) for index in ties.index or [None]]
    if raw.network is None or isinstance(raw.network, Graph):
        # There are no switches to list. Any index will do to have the entry checked.
        return named + [_on_switch(tie, 0) for tie in all_open]
    return named + _on_other_open_switches(all_open, named, raw)


def _on_switch(tie: RawEntry, index: int | None) -> RawEntry:
    return tie.with_keys(tie.keys | {"index": index})


def _on_other_open_switches(all_open: list[RawEntry], named: list[RawEntry], raw: RawStudy) -> list[RawEntry]:
    elements = ElementFinder(raw.network)
    taken = set()
    for tie in named:
        with raw.collecting_problems():
            taken.add(elements.find("switch", tie.keys["index"], tie.keys["element_name"], tie.where))
    open_switches = [index for index in elements.names("switch") if elements.is_out("switch", index)]
    if not open_switches:
        raw.problems += [
            f"{tie.where}, all_open: the net has no open switch. Open some, or remove this."
            for tie in all_open
        ]
    return [_on_switch(tie, index) for tie in all_open for index in open_switches if index not in taken]
