"""Storage units: batteries and the like, which hold energy for when load would be shed."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mso_pandapower.model.spec import Amount, Index, Name, Positive, Share, Spec, about

Efficiency = Annotated[Share, Field(gt=0)]


class StorageUnit(Spec):
    """A row of `net.storage` that takes part. It holds `max_e_mwh` less `min_e_mwh`."""

    index: Index | None = about("Its row in `net.storage`. In a study file, also a list of rows.")
    element_name: Name | None = about("Its name, in place of `index`.")
    discharge_mw: Positive | None = about("The most that it gives to the grid. By default the row's limit.")
    charge_mw: Amount | None = about("The most that it takes from the grid. By default the row's limit.")
    charge_efficiency: Efficiency | None = about(
        "The share of what it takes that is stored. By default the row's `efficiency_percent`, or else 1."
    )
    discharge_efficiency: Efficiency = about("The share of what leaves its store that reaches the grid.", 1.0)
    initial_charge: Share = about("The share of its energy that it holds at the start.", 1.0)
    grid_forming: bool | None = about(
        "It can hold up an island. By default the row's `grid_forming`, or else not."
    )
    origin: str = Field("", exclude=True)

    @model_validator(mode="after")
    def _names_a_row(self) -> Self:
        if self.index is None and self.element_name is None:
            raise ValueError("index is missing. Say which storage by index or element_name.")
        return self

    @property
    def label(self) -> str:
        return f"storage {self.index}"
