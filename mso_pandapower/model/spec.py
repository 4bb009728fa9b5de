"""The base of every description: frozen, forgiving about spelling, and exact about what is wrong."""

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
from mso_pandapower.model.distributions import Distribution, parse_distribution


def fold(name: object) -> str:
    """Names match whatever their letter case, their spacing and the way their accents are stored."""
    return " ".join(unicodedata.normalize("NFC", str(name)).casefold().split())


def as_key(name: object) -> str:
    return re.sub("[ -]", "_", fold(name))


def _as_tuple(given: object) -> object:
    return tuple(given.tolist()) if hasattr(given, "tolist") else (given,) if np.isscalar(given) else given


def _not_a_flag(given: object) -> object:
    if isinstance(given, bool | np.bool_):
        raise ValueError(f"{str(given).lower()} is not a number. Give a number.")
    return given


def _parsed_by(parse: Callable[[str], object]) -> AfterValidator:
    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


Time = Annotated[Distribution, PlainValidator(parse_distribution), PlainSerializer(str)]
Number = Annotated[float, BeforeValidator(_not_a_flag)]
Amount = Annotated[float, Field(ge=0), BeforeValidator(_not_a_flag)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_a_flag)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_a_flag)]
Count = Annotated[int, Field(ge=0, le=1_000_000), BeforeValidator(_not_a_flag)]
Index = Annotated[int, Field(ge=0), BeforeValidator(_not_a_flag)]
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
        if not isinstance(given, Mapping):
            return given
        tidy = {}
        for spelt, value in given.items():
            key = as_key(spelt)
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

    def changed(self, where: str, **changes: Any) -> Self:
        """A validated copy. A change of None is no change."""
        changes = {key: value for key, value in changes.items() if value is not None}
        own = {key: getattr(self, key) for key in self.model_fields_set}
        return self.read(own | changes, where) if changes else self


def _explain(root: type[Spec], error: Any, where: str) -> str:
    owner, annotation, path = root, None, []
    for step in error["loc"]:
        nested = [t for t in inner_types(annotation) if isinstance(t, type) and issubclass(t, Spec)]
        if isinstance(step, str):
            owner = nested[0] if nested else owner
            annotation = owner.model_fields[step].annotation if step in owner.model_fields else None
        path.append(f"entry {step + 1}" if isinstance(step, int) else step)
    value, limits = error["input"], error.get("ctx", {})
    shown = repr(value) if len(repr(value)) < 60 else repr(value)[:57] + "..."
    keys = [field.alias or key for key, field in owner.model_fields.items() if not field.exclude]
    bounds = {"ge": "{:g} or more", "gt": "more than {:g}", "le": "{:g} or less", "lt": "less than {:g}"}
    kinds = {
        "int": "a whole number",
        "float": "a number",
        "finite": "a finite number",
        "bool": "true or false",
    }
    kinds |= {"string": "text", "tuple": "a list", "dict": "a table of keys", "model": "a table of keys"}
    if error["type"] == "value_error":
        what = str(limits["error"])
    elif error["type"] == "extra_forbidden":
        what = f"unknown key. {suggest(path[-1], keys)}"
    elif error["type"] == "missing":
        what = "is missing. Add it."
    elif error["type"] == "literal_error":
        what = f"{shown} is not a choice. {suggest(value, choices_of(annotation))}"
    elif bound := next((key for key in bounds if key in limits), None):
        what = f"{shown} is out of range. Make it {bounds[bound].format(limits[bound])}."
    elif error["type"].endswith("too_short"):
        what = "is empty. Fill it in."
    elif kind := kinds.get(error["type"].split("_")[0]):
        what = f"{shown} is not {kind}. Give {kind}."
    else:
        what = f"{error['msg']}. Correct {shown}."
    return f"{', '.join(filter(None, [where, *path]))}: {what}"
