"""The table of loads, in which a user fills in customers and sectors."""

from typing import Any

from mso_pandapower.adapter.columns import column, in_service, name_text
from mso_pandapower.adapter.injections import DEMAND_TABLES, supply_of
from mso_pandapower.io.studies.elements import ElementFinder

LOADS_COMMENT = (
    "Fill in each load's customers in this table: SAIFI and SAIDI count only the loads that have some.\n"
    "Its column sector names one of the [[sectors]], which then prices that load's interruptions."
)


def load_rows(net: Any) -> list[dict[str, Any]]:
    """A row for each demand in service, with what the net already says of it."""
    elements = ElementFinder(net, DEMAND_TABLES)
    rows = []
    for element in DEMAND_TABLES:
        table = in_service(net, element)
        if table.empty:
            continue
        customers = column(table, "customers")
        sectors = table.get("sector", {})
        names = elements.names(element)
        for index, supply in supply_of(element, table).items():
            if supply > 0:
                continue
            place = f"bus {table.at[index, 'bus']}, {abs(supply) * 1000:,.6g} kW"
            rows.append(
                {
                    "element": element,
                    "index": int(index),
                    "note": f"{names[index]}, {place}" if names[index] else place,
                    # The table takes only whole counts. Any other stays on the net.
                    "customers": int(customers[index]) if customers[index].is_integer() else None,
                    "sector": name_text(sectors.get(index)).strip() or None,
                }
            )
    return rows
