"""The AC check, for a run that made it."""

import math
from collections.abc import Iterator

import pandas as pd

from mso_pandapower.analysis.result import Result
from mso_pandapower.model.study import Study
from mso_pandapower.report import markup
from mso_pandapower.report.markup import Html, tag
from mso_pandapower.wording.one_plan import longest_broken
from mso_pandapower.wording.steps import hardest_case
from mso_pandapower.wording.tables import heading_of

_DIGITS = {"min_vm_pu": 3, "max_vm_pu": 3, "max_loading_percent": 1}
_READING = (
    "The run's own load flow has no voltages, so the outage states with the most hours were solved again in "
    "AC. That changes no figure: load counts as supplied even where a limit is broken. Each state is solved "
    "{case}, so its hours overstate the time with low voltage or overload."
)
_UNSEEN = " High voltage or overload from sources that give more than their least is not seen."


def _cells(result: Result, states: pd.DataFrame) -> pd.DataFrame:
    cells = {
        "State": [name if solved else f"{name}: no solution" for name, solved in states.converged.items()],
        "Hours": [f"{hours:,.{0 if hours >= 100 else 2}f}" for hours in states.hours],
    }
    for name, digits in _DIGITS.items():
        figures = [f"{each:.{digits}f}" if math.isfinite(each) else "n/a" for each in states[name]]
        cells[heading_of(result.study, name)] = figures
    return pd.DataFrame(cells)


def _reading(study: Study) -> str:
    if not study.is_stepwise:
        return _READING.format(case="at peak demand")
    return _READING.format(case=f"with {hardest_case(study)}") + (_UNSEEN if study.series else "")


def section(result: Result) -> Iterator[Html]:
    check = result._ac_check
    assert check
    note = check.note.removeprefix("AC check: ")
    yield markup.paragraphs(note[:1].upper() + note[1:])
    states = check.table
    yield markup.table(_cells(result, longest_broken(states)), "The longest states outside the limits")
    yield tag("p", _reading(result.study), class_="small")
    every = _cells(result, states).assign(
        Limits=["kept" if each else "not kept" for each in states.within_limits]
    )
    yield markup.collapsible("Every state that was checked", markup.table(every))
