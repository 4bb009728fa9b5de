"""The components and maintenance data of the paper's hydro plant, which its net and its graph share."""

from collections.abc import Mapping
from typing import Any

from mso_pandapower.io.bundled.assembly import PAPER, assemble, read_data_file
from mso_pandapower.model.strategies import paper_strategies
from mso_pandapower.model.study import Study

PLANT_MW = 50.0
UNIT_MW = 25.0
# The components of each generating unit, in series.
UNITS = [[f"{kind} {unit}" for kind in ("valve", "turbine", "generator", "breaker")] for unit in (1, 2)]
# The output of both units passes through these, and then through either transformer.
COMMON_PATH = ["synchroniser", "breaker 3"]
TRANSFORMERS = ["transformer 1", "transformer 2"]
# In the order of the paper's nodes 1 to 12.
COMPONENTS = [*UNITS[0], *UNITS[1], *COMMON_PATH, *TRANSFORMERS]


def plant_study(title: str, network: Any, elements: Mapping[str, tuple[str, int]]) -> Study:
    """`elements` has the table and the index of each component's element, by the component's name."""
    data_by_kind = {row["kind"]: row for row in read_data_file("paper/hydro_components.csv")}
    components = []
    for name in COMPONENTS:
        element, index = elements[name]
        kind = name.split()[0]
        components.append(
            {
                "name": name,
                "element": element,
                "index": index,
                **data_by_kind[kind],
                "group": "plant",
                "pm_fraction_before_spare": 0.25,
                "spare_delay": "Exp(24)",
                "source": f"{PAPER}, Table III",
            }
        )
    return assemble(
        network,
        options={"name": title, "hours": 10_000, "lost_energy_per_mwh": 500, "currency": "£"},
        components=components,
        groups=[{"name": "plant", "teams": len(COMPONENTS), "wage_per_hour": 7}],
        strategies=[
            *(strategy.given() for strategy in paper_strategies()),
            {"name": "cm-only", "pm": False},
            {"name": "pm-only", "cm": False},
            {"name": "none", "pm": False, "cm": False, "teams": "0"},
        ],
        search={"current": "1-4"},
    )
