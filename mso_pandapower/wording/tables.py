"""Turns the columns of a table of results into text, under headings that say what they hold."""

from collections.abc import Sequence

import pandas as pd

from mso_pandapower.model.study import Study
from mso_pandapower.wording.amounts import energy_unit, number, power_unit, with_error
from mso_pandapower.wording.layout import one_line


def in_currency(study: Study, heading: str) -> str:
    currency = one_line(study.options.currency).strip()
    return f"{heading} ({currency})" if currency else heading


def heading_of(study: Study, column: str) -> str:
    energy = energy_unit(study)
    headings = {
        "loss": in_currency(study, "Total cost"),
        "loss_cvar": in_currency(study, "Mean cost beyond"),
        "behind": in_currency(study, "Extra cost"),
        "regret": in_currency(study, "Cost of being wrong"),
        "spend": in_currency(study, "Spend"),
        "risk": in_currency(study, "Lost output"),
        "spend_added": in_currency(study, "Spend added"),
        "risk_avoided": in_currency(study, "Lost output avoided"),
        "loss_avoided": in_currency(study, "Total cost avoided"),
        "pm_interval": "PM every",
        "inspection_interval": "Inspection every",
        "rate_factor": "Failure rate",
        "samples": "Histories",
        "utilisation": "Time busy (%)",
        "cm_jobs": "CM jobs",
        "pm_jobs": "PM jobs",
        "cm_wait_hours": "CM waits for a team (h)",
        "fill_rate": "Served from stock (%)",
        "on_shelf": "Mean on the shelf",
        "peak_demand": f"Peak demand ({power_unit(study)})",
        "outage_hours": "Outage time (h)",
        "ac_state": "Outside the limits in AC",
        "min_vm_pu": "Lowest voltage (pu)",
        "max_vm_pu": "Highest voltage (pu)",
        "max_loading_percent": "Highest loading (%)",
        "saifi": "SAIFI",
        "saidi": "SAIDI (h)",
        "maifi": "MAIFI",
        "cause": "Interruptions begun by",
        "lost_output": in_currency(study, "Lost output"),
        "eens": f"EENS ({energy})",
        "eens_share": f"Share of EENS ({energy})",
        "eens_cvar": f"Mean EENS beyond ({energy})",
    }
    return headings.get(column, column.replace("_", " ").capitalize())


def as_cells(study: Study, table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """The index, if it has a name, and these columns. Each estimate is joined with its error."""
    cells = {}
    if table.index.name:
        cells[heading_of(study, table.index.name)] = [str(name) for name in table.index]
    for column in columns:
        cells[heading_of(study, column)] = _column_as_text(table, column)
    return pd.DataFrame(cells)


def _column_as_text(table: pd.DataFrame, column: str) -> list[str]:
    if f"{column}_stderr" in table:
        return list(map(with_error, table[column], table[f"{column}_stderr"]))
    return [number(value) if isinstance(value, int | float) else value for value in table[column]]


def in_percent(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.assign(**{name: (100 * table[name]).round(4) for name in (column, f"{column}_stderr")})
