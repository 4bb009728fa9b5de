"""What can be said before a run about a study with time series or storage."""

from collections.abc import Iterator

import numpy as np

from mso_pandapower.common.errors import short_list
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.wording.amounts import energy_unit, number


def peak_and_served(flow: LoadFlow) -> tuple[float, float]:
    """The demand in the step that has the most, and what the intact system serves of it."""
    assert flow.steps
    demand = flow.steps.factors.demand
    row = int(demand.argmax())
    return float(demand[row]), float(demand[row] - flow.steps.intact_shed[row])


def intact_steps_in_words(flow: LoadFlow) -> str:
    assert flow.steps
    unit = "" if flow.study.is_graph else " MW"
    shed, hours = flow.steps.intact_shed, flow.steps.factors.step_hours
    peak = f"{number(peak_and_served(flow)[0])}{unit}"
    if not shed.any():
        helped = ", with the help of storage" if flow.steps.shed_without_storage.any() else ""
        return f"The intact system serves all of its demand in every step{helped}. The peak is {peak}."
    loads = flow.network.loads
    is_cut_off, _ = flow.steps.answers.cut_off(flow.intact.levels)
    names = short_list(loads.labels[is_cut_off])
    unreached = f" No grid-forming source reaches {names}." if is_cut_off.any() else ""
    amount = f"{shed.max():,.4g}{unit} on average"
    if len(shed) > 1:
        amount = (
            f"{shed.sum() * hours:,.4g} {energy_unit(flow.study)} in {np.count_nonzero(shed):,} of its "
            f"{len(shed):,} steps, and at most {shed.max():,.4g}{unit}, from hour {shed.argmax() * hours:,g}"
        )
    return (
        f"The intact system already sheds {amount}. Its peak demand is {peak}.{unreached} That counts as "
        "lost energy under every plan."
    )


def step_caveats(flow: LoadFlow) -> Iterator[str]:
    study, loads = flow.study, flow.network.loads
    assert flow.steps
    if flow.steps.intact_shed.any():
        yield intact_steps_in_words(flow)
    if not study.series:
        return
    is_unnamed = np.array([key not in study.series.uses for key in loads.keys])
    if not study.profile.is_constant and not is_unnamed.any():
        yield "Every load follows a time series, so the load profile of [demand] is not used."
    elif study.profile.is_constant and is_unnamed.any() and not is_unnamed.all():
        yield f"These loads name no time series, and so are constant: {short_list(loads.labels[is_unnamed])}."
