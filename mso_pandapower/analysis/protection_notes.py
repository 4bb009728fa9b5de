"""What is worth saying about a study's protection, or about its having none."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mso_pandapower.common.errors import short_list, suggest
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.flow.study_network import faulting_elements
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.network import Row
from mso_pandapower.formulation.zones import Areas
from mso_pandapower.model.protection import Protection
from mso_pandapower.model.spec import fold
from mso_pandapower.wording.amounts import counted, number
from mso_pandapower.wording.layout import one_line


def protection_caveats(flow: LoadFlow) -> Iterator[str]:
    """Settings that do nothing."""
    study, protection = flow.study, flow.study.protection
    said = [each.name for each in study.components if each.fault or any(mode.fault for mode in each.modes)]
    if said and not protection:
        yield f"fault = true does nothing without protection: {short_list(said)}."
    partial = [
        each.name for each in study.components if any(mode.fault and mode.level for mode in each.modes)
    ]
    if partial:
        yield f"A partial failure is never a fault, so fault = true does nothing: {short_list(partial)}."
    if not protection:
        return
    if not study.is_protected:
        yield "Protection does nothing on a copper plate."
        return
    from mso_pandapower.adapter.switchgear import types_that_can_stick

    if protection.remote_time and not protection.remote:
        yield "remote_time does nothing, since no switch is remote. List their rows in remote."
    if isinstance(protection.stuck_probability, dict):
        types = types_that_can_stick(study.network, protection)
        for key in protection.stuck_probability:
            if not any(fold(each).startswith(fold(key)) for each in types):
                fix = suggest(key, types) if types else "Only a switch can stick, not an implied breaker."
                yield f"protection, stuck_probability: no closed breaker's type begins with {key!r}. {fix}"
    slow = [
        tie.label
        for tie in study.ties
        if tie.element == "switch"
        and tie.index in protection.remote
        and protection.remote_time
        and tie.switching_time.mean > protection.remote_time.mean
    ]
    if slow:
        yield f"A tie closes after its own switching_time, even if it is remote: {short_list(slow)}."


def protection_notes(flow: LoadFlow) -> Iterator[str]:
    study = flow.study
    if flow.clearing:
        implied = [f"{where} ({count:,})" for where, count in flow.clearing.switchgear.implied.items()]
        yield f"Protection implies switches that the net does not show: {', '.join(implied)}."
    elif not study.is_graph and study.options.flow != "copperplate" and (features := _wants_protection(flow)):
        yield (
            f"This net has {features}, but the study has no protection. So a fault takes out only its own "
            "element, not its zone, and interruptions and lost energy come out too low. Add [protection] to "
            "the study file, or call set_protection."
        )


def _wants_protection(flow: LoadFlow) -> str:
    """What the net has that protection would make a difference to, in words. Empty if nothing."""
    from mso_pandapower.adapter.switchgear import distribution_lines, has_breakers, switchgear_of

    study, grid = flow.study, flow.network
    assert isinstance(grid, Grid)
    faulting = [flow.elements[element] for element in faulting_elements(study, flow.element_of)]
    with_breakers = has_breakers(study.network)
    is_low = np.isin(grid.branch_names, [f"line {row}" for row in distribution_lines(study.network)])
    is_radial = is_low.any() and grid.on_no_loop(without=grid.is_tie)[is_low].mean() > 0.5
    if not faulting or not (with_breakers or is_radial):
        return ""
    switchgear = switchgear_of(flow.net, Protection(), flow.elements)
    tripped = {switchgear.zones.of_item[item] for each in faulting for item in switchgear.items_at(each.key)}
    zones = [switchgear.zones.rows[zone] for zone in tripped]
    if with_breakers and any(len(zone) > 1 for zone in zones):
        return "breakers"
    return "radial feeders" if any(sum(table != "bus" for table, _, _ in zone) > 1 for zone in zones) else ""


def largest_areas(flow: LoadFlow) -> dict[str, dict[str, Any]]:
    """The zone and the section with the most lines and transformers. Empty without protection."""
    if not flow.clearing:
        return {}
    switchgear = flow.clearing.switchgear
    return {"zone": _largest(flow, switchgear.zones), "section": _largest(flow, switchgear.sections)}


def _largest(flow: LoadFlow, areas: Areas) -> dict[str, Any]:
    grid = flow.network
    assert isinstance(grid, Grid)
    # The buses are the first items, in the order of the net's and so of the grid's.
    bus_items = np.cumsum(grid.bus_in_service) - 1
    area_of_load = np.where(
        grid.bus_in_service[grid.load_bus], np.array(areas.of_item)[bus_items[grid.load_bus]], -1
    )
    demand = np.bincount(area_of_load + 1, grid.loads.demand, len(areas.rows) + 1)[1:]
    area = max(range(len(areas.rows)), key=lambda n: (len(areas.rows[n]), demand[n]))
    inside = area_of_load == area
    return {
        "count": len(areas.rows),
        "elements": _by_table(areas.rows[area]),
        "loads": int(inside.sum()),
        "demand": float(demand[area]),
        "customers": float(np.nansum(grid.loads.customers[inside])),
    }


def _by_table(rows: Sequence[Row]) -> dict[str, list[int]]:
    by_table: dict[str, list[int]] = {}
    for table, row in dict.fromkeys(each[:2] for each in rows):
        by_table.setdefault(table, []).append(row)
    return by_table


def area_in_words(net: Any, name: str, area: dict[str, Any]) -> str:
    elements = area["elements"]
    words = {"bus": "bus", "trafo": "transformer", "trafo3w": "transformer"}
    counts: Counter[str] = Counter()
    for table, rows in elements.items():
        counts[words.get(table, table)] += len(rows)
    parts = [
        f"{count:,} {word}{'es' * (count > 1)}" if word == "bus" else counted(count, word)
        for word, count in counts.items()
    ]
    if area["loads"]:
        customers = f", {counted(int(area['customers']), 'customer')}" if area["customers"] else ""
        parts.append(f"{counted(area['loads'], 'load')} ({number(area['demand'])} MW{customers})")
    table = "line" if "line" in elements else next(iter(elements))
    return (
        f"Of {counted(area['count'], name)}, the largest has {', '.join(parts)}: it holds {table} "
        f"{short_list(_with_names(net, table, elements[table]), 4)}."
    )


def _with_names(net: Any, table: str, rows: Sequence[int]) -> Iterator[str]:
    """Each index, and its name in the net if that says more."""
    from mso_pandapower.adapter.columns import name_text

    names = net[table].get("name", {})
    for row in rows:
        name = one_line(name_text(names.get(row))).strip()
        yield str(row) if fold(name) in ("", str(row), fold(f"{table} {row}")) else f"{row} ({name})"
