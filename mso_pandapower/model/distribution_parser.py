"""Reads a distribution from what a user may give for a time."""

import math
import re
from numbers import Real
from typing import Any

import numpy as np

from mso_pandapower.common.errors import suggest
from mso_pandapower.model import scipy_times
from mso_pandapower.model.distributions import TABLE_FAMILIES, Distribution, from_table

_EXAMPLES = "Write a number, or one like Exp(100), U(50, 80), Wb(1000, 1.5) or LogN(10, 4)."
_PARAMETERS = {
    "Const": ("value",),
    "Exp": ("mean",),
    "U": ("low", "high"),
    "Wb": ("scale", "shape"),
    "LogN": ("mean", "std"),
    "Gu": ("mean", "std"),
    "G": ("shape", "scale"),
}
_FAMILIES = (*_PARAMETERS, *TABLE_FAMILIES)
_FAMILY_BY_NAME = {
    **{family.casefold(): family for family in _FAMILIES},
    "constant": "Const",
    "fixed": "Const",
    "exponential": "Exp",
    "uniform": "U",
    "weibull": "Wb",
    "lognormal": "LogN",
    "gumbel": "Gu",
    "gamma": "G",
    "table": "Empirical",
}


def parse_distribution(given: object) -> Distribution:
    """From a number, text, a list of observed times or a frozen scipy distribution."""
    if isinstance(given, Distribution):
        return given
    if isinstance(given, Real) and not isinstance(given, bool):
        return _checked("Const", [_number(float(given))])
    if isinstance(given, str):
        return _from_text(given.strip())
    if isinstance(given, list | tuple | np.ndarray):
        return _from_observations([_number(value) for value in given])
    if hasattr(given, "ppf") or hasattr(given, "icdf"):
        return scipy_times.from_object(given)
    raise ValueError(f"{given!r} is not a time. {_EXAMPLES}")


def _number(text: Any) -> float:
    try:
        number = float(text)
    except (TypeError, ValueError):
        raise ValueError(f"{str(text).strip()!r} is not a number. {_EXAMPLES}") from None
    if not math.isfinite(number):
        raise ValueError(f"{str(text).strip()} is not a finite time. Give a finite number of hours.")
    return number


def _from_text(text: str) -> Distribution:
    call = re.fullmatch(r"([A-Za-z][\w. -]*)\((.*)\)", text, re.DOTALL)
    if not call:
        if "(" in text or ")" in text:
            raise ValueError(f"{text!r} is malformed. {_EXAMPLES}")
        return _checked("Const", [_number(text)])
    name, inside = (part.strip() for part in call.groups())
    arguments = [part.strip() for part in re.split("[,;]", inside)] if inside else []
    if name.startswith("scipy."):
        return _from_scipy_name(name.removeprefix("scipy.").removeprefix("stats."), arguments)
    family = _FAMILY_BY_NAME.get(re.sub("[ _-]", "", name).casefold())
    if family is None:
        known = [*_FAMILIES, "Exponential", "Uniform", "Weibull", "Lognormal", "Gumbel", "Gamma"]
        raise ValueError(f"unknown distribution {name!r}. {suggest(name, known)}")
    if family in TABLE_FAMILIES:
        return _from_pairs(family, arguments)
    return _checked(family, _parameters_in_order(family, arguments))


def _parameters_in_order(family: str, arguments: list[str]) -> list[float]:
    """Each argument is a number, or "name=number"."""
    names = _PARAMETERS[family]
    given: dict[str, float] = {}
    for name, argument in zip(names, arguments, strict=False):
        key, _, value = argument.rpartition("=")
        given[key.strip().casefold() or name] = _number(value)
    if len(arguments) != len(names) or set(given) != set(names):
        raise ValueError(
            f"{family}({', '.join(arguments)}) has the wrong parameters. "
            f"Write {family}({', '.join(names)}), with decimal points."
        )
    return [given[name] for name in names]


def _checked(family: str, numbers: list[float]) -> Distribution:
    """A distribution with no spread becomes a constant."""
    parameters = dict(zip(_PARAMETERS[family], numbers, strict=True))
    for name, number in parameters.items():
        if number < 0 and family == "Const":
            raise ValueError(f"{number:g} is negative. Give a time of 0 hours or more.")
        if number < 0 or (number == 0 and name in ("mean", "scale", "shape")):
            raise ValueError(f"the {name} of {family} is {number:g}. Make it greater than 0.")
    if family == "U" and parameters["low"] > parameters["high"]:
        raise ValueError("the low end of U is above its high end. Write U(low, high).")
    if family == "Wb" and parameters["shape"] < 0.02:
        raise ValueError(
            f"the shape of Wb is {parameters['shape']:g}. Write Wb(scale, shape), shape 0.02 or more."
        )
    if family == "U" and parameters["low"] == parameters["high"]:
        return Distribution("Const", (parameters["low"],))
    if family in ("LogN", "Gu") and parameters["std"] == 0:
        return Distribution("Const", (parameters["mean"],))
    return Distribution(family, tuple(numbers))


def _from_observations(times: list[float]) -> Distribution:
    return from_table("Empirical", times, [1.0] * len(times))


def _from_pairs(family: str, arguments: list[str]) -> Distribution:
    """Each argument is "hours: probability". Empirical also takes hours alone."""
    rows = [[_number(part) for part in argument.split(":")] for argument in arguments]
    widths = {len(row) for row in rows}
    if family == "Empirical" and widths <= {1}:
        return _from_observations([row[0] for row in rows])
    if widths != {2}:
        raise ValueError(
            f"{family} needs a probability for each time. Write {family}(hours: probability, ...)."
        )
    return from_table(family, [hours for hours, _ in rows], [probability for _, probability in rows])


def _from_scipy_name(name: str, arguments: list[str]) -> Distribution:
    positional = []
    keywords = {}
    for argument in arguments:
        key, _, value = (part.strip() for part in argument.rpartition("="))
        if key:
            keywords[key] = value
        else:
            positional.append(value)
    return scipy_times.from_name(name, positional, keywords)
