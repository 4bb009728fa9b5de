"""The customer indices in words, and the interruptions by cause, by weather and by sector."""

from collections.abc import Iterator

from mso_pandapower.analysis.result import Result, plan_figures
from mso_pandapower.report import markup
from mso_pandapower.report.markup import Html, tag
from mso_pandapower.wording import one_plan
from mso_pandapower.wording.records import PlanFigures
from mso_pandapower.wording.tables import as_cells

_INDICES = (
    " For a customer, SAIFI is the number of interruptions, SAIDI their hours, CAIDI the hours of one, and "
    "ASAI the share of time supplied."
)
_MAIFI = (
    " Interruptions of five minutes or less count only to MAIFI, which is their number. A load that is "
    "partly shed has that share of its customers out."
)


def meaning_of_indices(figures: PlanFigures) -> str:
    """To follow another sentence. Older results have no MAIFI, and were counted by other rules."""
    if not figures.customer_indices:
        return ""
    return _INDICES + _MAIFI if "maifi" in figures.customer_indices else _INDICES


def section(result: Result) -> Iterator[Html]:
    """Empty if there is nothing to split."""
    study, figures = result.study, plan_figures(result)
    causes = one_plan.causes_table(figures)
    if causes.empty and study.weather and figures.causes is not None:
        causes = as_cells(
            study, figures.causes, [name for name in ("saifi", "saidi", "eens") if name in figures.causes]
        )
    if len(causes):
        yield markup.table(causes, "By cause")
        yield tag("p", "All of an interruption counts to what began it.", class_="small")
    if study.weather:
        yield markup.table(one_plan.weather_table(figures), "The weather in one mission")
        yield tag("p", "The added failures are those beyond the ones of calm weather.", class_="small")
    if study.sectors:
        yield markup.table(as_cells(study, result.sectors, ["eens", "lost_output"]), "By sector")
        yield tag("p", "A sector's damage function prices each interruption by its length.", class_="small")
