"""Protection: how faults are cleared and isolated. `formulation.zones` lays it out on a net."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    model_validator,
)

from mso_pandapower.model.components import CONDUCTORS, Component
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.spec import Indices, Share, Spec, Time, about, fold

# A switch whose `type` begins with one of these, in any letter case, is a breaker.
BREAKER_TYPES = ("cb", "fuse")
_SHARE: TypeAdapter[float] = TypeAdapter(Share)


def _probability(given: Any) -> float:
    try:
        share = _SHARE.validate_python(given)
    except ValueError:
        raise ValueError(f"{given!r} is not a probability. Give a number from 0 to 1.") from None
    return share


def _probabilities(given: Any) -> float | dict[str, float]:
    if not hasattr(given, "items"):
        return _probability(given)
    by_type = {str(name).strip(): _probability(share) for name, share in given.items()}
    if not all(by_type) or len(set(map(fold, by_type))) < len(by_type):
        raise ValueError("a type is blank or given twice. Write it like { fuse = 0.1, CB = 0.02 }.")
    return by_type


def _refuse_tables_and_masks(given: Any) -> Any:
    """Either would give a problem for each of its columns or rows."""
    if hasattr(given, "columns"):
        raise ValueError("is a table, not a list of its rows. Give its .index.")
    is_listed_mask = isinstance(given, list | tuple) and any(
        isinstance(each, bool | np.bool_) for each in given
    )
    if is_listed_mask or getattr(given, "dtype", None) == np.bool_:
        raise ValueError("is true or false, not a list of rows. Give net.switch.index[mask].")
    return given


StuckProbability = Annotated[
    float | dict[str, float], PlainValidator(_probabilities), PlainSerializer(lambda given: given)
]
Switches = Annotated[
    Indices, BeforeValidator(_refuse_tables_and_masks), AfterValidator(lambda rows: tuple(sorted(set(rows))))
]


class Protection(Spec):
    """With it, a fault trips its zone, and an outage takes out its section."""

    switching_time: Time = about(
        "From a fault until it is isolated by hand, and the rest of its zone is back.",
        Distribution("Const", (1.0,)),
    )
    breakers: Switches = about("Rows of `net.switch` that are breakers, whatever their `type`.", ())
    remote: Switches = about("Rows of `net.switch` that can be opened from afar.", ())
    remote_time: Time | None = about("From a fault until the remote switches have opened.")
    stuck_probability: StuckProbability = about(
        "The chance that a breaker fails to open; or one for each `type`, like `{ fuse = 0.1 }`.", 0.0
    )

    @model_validator(mode="after")
    def _has_a_remote_time_that_helps(self) -> Self:
        if self.remote and self.remote_time is None:
            raise ValueError("remote_time is missing. Give the hours that the remote switches take.")
        if self.remote_time and self.remote_time.mean > self.switching_time.mean:
            raise ValueError(
                f"remote_time ({self.remote_time}) is longer than switching_time ({self.switching_time}), "
                "which is by hand. Shorten it: both are in hours."
            )
        return self

    def chance_of_sticking(self, switch_type: str) -> float:
        """Of the keys that the type begins with, the longest counts."""
        if not isinstance(self.stuck_probability, dict):
            return self.stuck_probability
        keys = [key for key in self.stuck_probability if fold(switch_type).startswith(fold(key))]
        return self.stuck_probability[max(keys, key=len)] if keys else 0.0


def with_defaults_of_protection(components: Iterable[Component]) -> tuple[Component, ...]:
    """An open-ended cable or an open switch is live and can fault, so they age in Shutdown unless told."""
    return _with_ageing(components, old=None, new=True)


def without_defaults_of_protection(components: Iterable[Component]) -> tuple[Component, ...]:
    """For a study that is handed out to be changed, whose protection may then be switched off."""
    return _with_ageing(components, old=True, new=None)


def _is_live_when_idle(component: Component) -> bool:
    return component.element in CONDUCTORS or (component.element == "switch" and component.can_fault)


def _with_ageing(
    components: Iterable[Component], old: bool | None, new: bool | None
) -> tuple[Component, ...]:
    return tuple(
        each.model_copy(update={"ages_in_shutdown": new})
        if _is_live_when_idle(each) and each.ages_in_shutdown is old
        else each
        for each in components
    )
