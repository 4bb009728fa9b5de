"""`Spec`, the base class of every part of a study, and the types of its keys.

A spec is a frozen pydantic model. It forgives case and spacing in keys and choices, and words each error as
"where: what is wrong. How to fix it."
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self, get_args, get_origin

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from mso_pandapower.common.errors import InputError, suggest
from mso_pandapower.model import calendar
from mso_pandapower.model.dates import date_text
from mso_pandapower.model.distribution_parser import parse_distribution
from mso_pandapower.model.distributions import Distribution


def fold(name: object) -> str:
    """Names match whatever their letter case, their spacing and the way their accents are stored."""
    return " ".join(unicodedata.normalize("NFC", str(name)).casefold().split())


def as_key(name: object) -> str:
    """From "PM interval" or "pm-interval" to "pm_interval"."""
    return re.sub("[ -]", "_", fold(name))


def _as_tuple(given: object) -> object:
    if np.isscalar(given):
        return (given,)
    return _as_tuple(given.tolist()) if hasattr(given, "tolist") else given


def _refuse_bool(given: object) -> object:
    if isinstance(given, bool | np.bool_):
        raise ValueError(f"{str(given).lower()} is not a number. Give a number.")
    return given


def _parsed_by(parse: Callable[[str], object]) -> AfterValidator:
    """A validator that keeps the text as it is, if `parse` accepts it."""

    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


Time = Annotated[Distribution, PlainValidator(parse_distribution), PlainSerializer(str)]
Number = Annotated[float, BeforeValidator(_refuse_bool)]
Amount = Annotated[float, Field(ge=0), BeforeValidator(_refuse_bool)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_refuse_bool)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_refuse_bool)]
Count = Annotated[int, Field(ge=0, le=1_000_000), BeforeValidator(_refuse_bool)]
Index = Annotated[int, Field(ge=0), BeforeValidator(_refuse_bool)]
Indices = Annotated[tuple[Index, ...], BeforeValidator(_as_tuple)]
Name = Annotated[str, Field(min_length=1)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_as_tuple)]
WorkingHours = Annotated[str, _parsed_by(calendar.working_week)]
Seasons = Annotated[str, _parsed_by(lambda text: calendar.seasons(text, leap=True))]
PlannedOutages = Annotated[str, _parsed_by(lambda text: calendar.outages_by_date(text, leap=True))]
StartDate = Annotated[str, BeforeValidator(date_text)]
When = Literal["any_time", "nominal", "shutdown", "secure"]
OnSuspension = Literal["keep_out", "return"]


def about(meaning: str, default: Any = None, **more: Any) -> Any:
    """A field with its meaning, which the manual's reference is generated from."""
    return Field(default, description=meaning, **more)


def inner_types(annotation: Any) -> list[Any]:
    """An annotation and every type inside it."""
    return [annotation, *(inner for argument in get_args(annotation) for inner in inner_types(argument))]


def choices_of(annotation: Any) -> list[str]:
    return [
        word for inner in inner_types(annotation) if get_origin(inner) is Literal for word in get_args(inner)
    ]


class Spec(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        str_strip_whitespace=True,
        coerce_numbers_to_str=True,
        populate_by_name=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        """Normalise the spelling of keys and choices. A known key that is None counts as left out."""
        if not isinstance(given, Mapping):
            return given
        tidy = {}
        for written, value in given.items():
            key = as_key(written)
            if key in tidy:
                raise ValueError(f"{key} is given twice. Remove one.")
            if isinstance(value, np.generic):
                value = value.item()
            field = cls.model_fields.get(key)
            if isinstance(value, str) and field and choices_of(field.annotation):
                value = as_key(value)
            if value is not None or not field:
                tidy[key] = value
        return tidy

    @classmethod
    def read(cls, given: Any, where: str) -> Self:
        """Validate, or raise every problem with its place and its fix."""
        try:
            return cls.model_validate(given)
        except ValidationError as failure:
            errors = failure.errors()
            # A list whose only entries are wrong is not also too short.
            real = [error for error in errors if error["type"] != "too_short"] or errors
            raise InputError(*(_explain(cls, error, where) for error in real)) from None

    def given(self) -> dict[str, Any]:
        """What differs from the defaults, as plain data that `read` takes back."""
        return self.model_dump(mode="json", exclude_defaults=True, by_alias=True)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Without the cached properties, which pydantic would keep though they came from the old values."""
        copy = super().model_copy(update=update, deep=deep)
        for cached in copy.__dict__.keys() - type(self).model_fields.keys():
            del copy.__dict__[cached]
        return copy

    def changed(self, where: str, **changes: Any) -> Self:
        """A validated copy. A change of None is no change."""
        changes = {key: value for key, value in changes.items() if value is not None}
        own = {key: getattr(self, key) for key in self.model_fields_set}
        return self.read(own | changes, where) if changes else self


# By pydantic's names for limits, and by the first word of its names for errors of type.
_LIMITS = {"ge": "{:g} or more", "gt": "more than {:g}", "le": "{:g} or less", "lt": "less than {:g}"}
_EXPECTED_TYPES = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list",
    "dict": "a table of keys",
    "model": "a table of keys",
}


def _explain(root: type[Spec], error: Any, where: str) -> str:
    """One of pydantic's errors, in the user's terms."""
    path = [f"entry {step + 1}" if isinstance(step, int) else step for step in error["loc"]]
    place = ", ".join(filter(None, [where, *path]))
    owner, annotation = _field_at(root, error["loc"])
    if error["type"] == "extra_forbidden":
        keys = [field.alias or key for key, field in owner.model_fields.items() if not field.exclude]
        return f"{place}: unknown key. {suggest(path[-1], keys)}"
    return f"{place}: {_what_is_wrong(error, annotation)}"


def _field_at(root: type[Spec], location: tuple[str | int, ...]) -> tuple[type[Spec], Any]:
    """The innermost spec on a path of keys and list positions, and the type of the last key, if known."""
    owner = root
    annotation = None
    for key in location:
        if not isinstance(key, str):
            continue
        nested = [
            each for each in inner_types(annotation) if isinstance(each, type) and issubclass(each, Spec)
        ]
        if nested:
            owner = nested[0]
        annotation = owner.model_fields[key].annotation if key in owner.model_fields else None
    return owner, annotation


def _what_is_wrong(error: Any, annotation: Any) -> str:
    kind = error["type"]
    context = error.get("ctx", {})
    shown = repr(error["input"])
    if len(shown) >= 60:
        shown = shown[:57] + "..."
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return "is missing. Add it."
    if kind == "literal_error":
        return f"{shown} is not a choice. {suggest(error['input'], choices_of(annotation))}"
    for limit, wording in _LIMITS.items():
        if limit in context:
            return f"{shown} is out of range. Make it {wording.format(context[limit])}."
    if kind.endswith("too_short"):
        return "is empty. Fill it in."
    expected = _EXPECTED_TYPES.get(kind.split("_")[0])
    if expected:
        return f"{shown} is not {expected}. Give {expected}."
    return f"{error['msg']}. Correct {shown}."
