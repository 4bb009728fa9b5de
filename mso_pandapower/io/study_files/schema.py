"""The sections of a study file, and those of its keys that describe files rather than the model."""

from collections.abc import Mapping
from typing import Any, Literal, Self, get_args

from pydantic import model_validator

from mso_pandapower.io.tables.reader import Kind
from mso_pandapower.model.components import TieElement
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.spec import (
    Amount,
    Count,
    Indices,
    Name,
    Names,
    Number,
    Positive,
    Spec,
    Time,
    about,
    inner_types,
)

LoadElement = Literal["load", "motor", "ward", "xward", "asymmetric_load"]
LOAD_ELEMENTS = get_args(LoadElement)
SourceElement = Literal["sgen", "gen", "ext_grid", "asymmetric_sgen"]
SOURCE_ELEMENTS = get_args(SourceElement)


class NetSource(Spec):
    file: Name | None = about("A pandapower JSON or Excel file, or a MATPOWER case.")
    case: Name | None = about("A case of `pandapower.networks`, or a bundled study to extend.")


class ProfileFileName(Spec):
    profile: Name = about("A CSV or xlsx file, or a list of factors on every load. By default constant.", ...)


class Demand(Spec):
    scale: tuple[Amount, ...] | None = about("A list of factors on every load, in place of `profile`.")
    load_mw: tuple[Amount, ...] | None = about("A list of total loads, in place of `profile`.")
    probability: tuple[Amount, ...] | None = about("Makes the list load levels, with these probabilities.")
    step_hours: Positive | None = about("The length of a step: as the file's times show, or else 1.")
    column: Names = about(
        "The file's column of load, in MW unless it names a unit. Several are added up.", ()
    )
    zone: Names = about("Of a file that lists several zones, the one to take. Several are added up.", ())
    time_zone: Name | None = about("Turns the file's UTC times into local ones, like `America/Chicago`.")
    fill_gaps: bool = about("Interpolate the values that are missing in the file.", False)


class SeriesSource(Spec):
    file: Name | None = about(
        "A CSV or xlsx file with a column of factors for each profile. By default what the net carries."
    )
    step_hours: Positive | None = about("The length of a step: as the times show, or else 1.")
    time_zone: Name | None = about("Turns UTC times into local ones, like `America/Chicago`.")
    fill_gaps: bool = about("Interpolate the values that are missing in the file.", False)


class GraphPrice(Spec):
    lost_output_per_unit: Amount = about(
        "For a graph: the price of one unit of demand unmet for an hour.", ...
    )


class Ties(Spec):
    """Normally open switches, or lines out of service, that are closed to restore load."""

    element: TieElement = about("Its table. A tie is an open switch, or a line out of service.", "switch")
    index: Indices = about("A row of that table, or a list of rows.", ())
    element_name: Name | None = about("Its name, in place of `index`.")
    all_open: bool = about("Every open switch, or line out of service, that no other entry names.", False)
    switching_time: Time = about("From the outage until the tie is closed.", ...)

    @model_validator(mode="after")
    def _names_switches(self) -> Self:
        names_a_switch = bool(self.index or self.element_name)
        if self.all_open == names_a_switch:
            raise ValueError(
                f"needs either a {self.element} or all_open. Give index, element_name or all_open = true."
            )
        return self


class Load(Spec):
    """What the net does not say about a load."""

    element: LoadElement = about("Its table.", "load")
    index: Indices = about("A row of that table, or a list of rows.", ())
    element_name: Name | None = about("The load's name, in place of `index`.")
    priority: Number | None = about("A load with a higher one is shed later; 0 by default.")
    customers: Count | None = about("Its customers, for SAIFI and SAIDI.")
    sector: Name | None = about("The sector whose damage function prices its interruptions.")
    profile: Name | None = about("The column of the time series that it follows.")

    @model_validator(mode="after")
    def _names_a_load(self) -> Self:
        if not self.index and self.element_name is None:
            raise ValueError("index is missing. Say which load by index or element_name.")
        return self


class Source(Spec):
    """The profile of a source, where the net does not name it."""

    element: SourceElement = about("Its table.", "sgen")
    index: Indices = about("A row of that table, or a list of rows.", ())
    element_name: Name | None = about("The source's name, in place of `index`.")
    profile: Name | None = about("The column of the time series that it follows.")

    @model_validator(mode="after")
    def _names_a_source(self) -> Self:
        if not self.index and self.element_name is None:
            raise ValueError("index is missing. Say which source by index or element_name.")
        return self


STUDY_FILE = "study.toml"
# The name of the section that has no header: the top of the file.
TOP = ""
LISTS = (
    *("components", "changes", "groups", "stores", "strategies", "ties", "weather", "sectors"),
    *("loads", "sources", "storage_units"),
)
# The keys of Options that stand in each section.
OPTION_KEYS = {
    TOP: ("name",),
    "network": ("flow",),
    "simulation": ("hours", "start_date", "warmup_hours", "start", "sampling", "ac_check"),
    "demand": ("method",),
    "costs": ("lost_energy_per_mwh", "discount_rate", "currency"),
}
_OTHER_KEYS = {
    TOP: (
        "format",
        "network",
        "simulation",
        "demand",
        "costs",
        "search",
        "protection",
        "time_series",
        *LISTS,
    ),
    "network": (*NetSource.model_fields, "nodes", "edges"),
    "simulation": (),
    "demand": ("profile", *Demand.model_fields),
    "costs": ("lost_output_per_unit",),
}
SECTION_OF_KEY = {
    key: section
    for sections in (OPTION_KEYS, _OTHER_KEYS)
    for section, keys in sections.items()
    for key in keys
}


def columns_of(spec: type[Spec], *without: str) -> Mapping[str, Kind]:
    """The columns that a table of `spec` may have, and how the cells of each are read."""
    return {
        key: _cell_kind(field.annotation)
        for key, field in spec.model_fields.items()
        if not field.exclude and key not in without
    }


def _cell_kind(annotation: Any) -> Kind:
    types = inner_types(annotation)
    if Distribution in types:
        return "time"
    if bool in types:
        return "flag"
    if int in types or float in types:
        return "number"
    return "text"
