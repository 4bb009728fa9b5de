"""Look at a study without simulating."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from mso_pandapower.analysis import ac_check
from mso_pandapower.analysis.inspection import (
    caveats_before,
    intact_in_words,
    notes_before,
    unmeasurable_targets,
)
from mso_pandapower.analysis.protection_notes import area_in_words, largest_areas
from mso_pandapower.analysis.start_notes import with_warmup
from mso_pandapower.analysis.step_notes import peak_and_served
from mso_pandapower.api.progress import display
from mso_pandapower.api.sources import Source, study_of
from mso_pandapower.common.errors import InputError, once_each, recording_warnings
from mso_pandapower.common.turns import in_turn
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.study import Study
from mso_pandapower.search.space import MOST_EXHAUSTED, Space, listed
from mso_pandapower.simulation.workload import work_of
from mso_pandapower.wording.amounts import counted
from mso_pandapower.wording.layout import as_html, as_notes, as_text


@dataclass(frozen=True, repr=False)
class Findings:
    """About a study without problems. Demand and supply are at the peak of its profile."""

    demand: float
    served: float
    summary: str
    notes: list[str]
    # With protection: their `count`, and the largest one's `elements`, `loads`, `demand` and `customers`.
    largest_zone: dict[str, Any] | None = None
    largest_section: dict[str, Any] | None = None

    def __repr__(self) -> str:
        return as_text([self.summary, *as_notes(self.notes)])

    def _repr_html_(self) -> str:
        return as_html([self.summary, *as_notes(self.notes)])


@in_turn()
def check(source: Source, *, flow: str | None = None) -> Findings:
    """Raise every problem in the input at once, as an InputError; or say what the intact system can serve."""
    study = study_of(source, flow=flow)
    with recording_warnings(study.notes) as warned:
        found = _findings(study)
    return replace(found, notes=once_each(warned, found.notes))


@contextmanager
def _gathering(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems += error.problems


def _findings(study: Study) -> Findings:
    problems: list[str] = []
    with _gathering(problems):
        flow = LoadFlow(study)
    with _gathering(problems):
        space = Space(study)
    with _gathering(problems):
        work_of(study)
    if study.options.ac_check:
        problems += ac_check.problems(study)
    if problems:
        raise InputError(*problems)
    if problems := list(unmeasurable_targets(flow)):
        raise InputError(*problems)
    plans = listed(space.plans(), MOST_EXHAUSTED)
    with display(False):
        intact = intact_in_words(flow)
    contents = {
        "component": study.components,
        "group": study.groups,
        "store": study.stores,
        "tie": study.ties,
        "sector": study.sectors,
        "storage unit": study.storage_units,
    }
    parts = ", ".join(counted(len(each), name) for name, each in contents.items() if each)
    choice = counted(len(plans), "plan") if plans else f"more than {MOST_EXHAUSTED:,} plans"
    notes = [note for note in caveats_before(flow) if note != intact]
    notes += notes_before(flow)
    _, start_notes = with_warmup(study, space.leanest())
    notes += start_notes
    if study.options.lost_energy_per_mwh is None and not study.sectors:
        notes.append("There is no price of lost output, which a search needs.")
    summary = f"No problem found: {parts}, {choice} to choose from.\n{intact}"
    areas = largest_areas(flow)
    summary = "\n".join(
        [summary, *(area_in_words(study.network, name, area) for name, area in areas.items())]
    )
    demand, served = peak_and_served(flow) if flow.steps else (flow.demand, flow.demand - flow.intact.shed)
    return Findings(demand, served, summary, notes, areas.get("zone"), areas.get("section"))
