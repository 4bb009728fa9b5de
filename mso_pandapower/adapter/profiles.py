"""What a net says about time series: the profiles that its rows name, and the controllers that hold one."""

from typing import Any

import pandas as pd

from mso_pandapower.adapter.columns import name_text

PROFILE_COLUMN = "profile"
# What converters and `astype(str)` leave for an empty cell.
_BLANKS = ("nan", "None", "NULL", "<NA>")


def profile_names(table: pd.DataFrame) -> list[str]:
    """For each row. Empty where it names none."""
    if PROFILE_COLUMN not in table:
        return [""] * len(table)
    names = (name_text(cell).strip() for cell in table[PROFILE_COLUMN])
    return ["" if name in _BLANKS else name for name in names]


class StoredControl:
    """Stands in for a ConstControl that a file holds, with its attributes as plain data."""

    def __init__(self, attributes: dict[str, Any]) -> None:
        for name in ("element", "variable", "element_index", "profile_name", "data_source"):
            setattr(self, name, attributes[name])
        self.scale_factor = attributes.get("scale_factor", 1.0)


def is_time_series(controller: Any) -> bool:
    """A ConstControl with DFData on the power of loads or sources. A subclass may do anything else."""
    return (
        type(controller).__name__ in ("ConstControl", StoredControl.__name__)
        and getattr(controller, "element", None) in ("load", "sgen", "gen")
        and getattr(controller, "variable", None) in ("p_mw", "scaling")
        and isinstance(getattr(getattr(controller, "data_source", None), "df", None), pd.DataFrame)
    )
