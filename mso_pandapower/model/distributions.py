"""Distributions of times in hours, and the text that spells them."""

import math
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any

import numpy as np

from mso_pandapower.common.errors import suggest
from mso_pandapower.common.quiet import quietly
from mso_pandapower.model import scipy_times
from mso_pandapower.model.quantiles import Quantiles, quantiles_of

EULER = 0.5772156649015329
EXAMPLES = "Write a number, or one like Exp(100), U(50, 80), Wb(1000, 1.5) or LogN(10, 4)."

# Each family: its short name, its parameters in order, and its other names.
FAMILIES = {
    "Const": (("value",), ("constant", "fixed")),
    "Exp": (("mean",), ("exponential",)),
    "U": (("low", "high"), ("uniform",)),
    "Wb": (("scale", "shape"), ("weibull",)),
    "LogN": (("mean", "std"), ("lognormal",)),
    "Gu": (("mean", "std"), ("gumbel",)),
    "G": (("shape", "scale"), ("gamma",)),
    "Empirical": ((), ("table",)),
    "Cumulative": ((), ()),
}
SPELLINGS = {name.casefold(): short for short, (_, others) in FAMILIES.items() for name in (short, *others)}


@dataclass(frozen=True)
class Distribution:
    """A family and its parameters. Tables hold their values, then as many probabilities."""

    family: str
    parameters: tuple[float, ...]

    def __str__(self) -> str:
        if self.family == "Const":
            return _spell(self.parameters[0])
        if self.family in ("Empirical", "Cumulative"):
            pairs = (f"{_spell(value)}: {_spell(share)}" for value, share in zip(*self.table, strict=True))
            return f"{self.family}({', '.join(pairs)})"
        return f"{self.family}({', '.join(map(_spell, self.parameters))})"

    @property
    def table(self) -> tuple[np.ndarray, np.ndarray]:
        values, shares = np.array(self.parameters).reshape(2, -1)
        return values, shares

    @property
    def log_moments(self) -> tuple[float, float]:
        """Mean and standard deviation of a lognormal's logarithm."""
        mean, std = self.parameters
        variance = math.log1p((std / mean) ** 2)
        return math.log(mean) - variance / 2, math.sqrt(variance)

    @property
    def location_and_scale(self) -> tuple[float, float]:
        """A Gumbel's own parameters."""
        mean, std = self.parameters
        scale = std * math.sqrt(6) / math.pi
        return mean - EULER * scale, scale

    def as_scipy(self) -> Any:
        """The same continuous distribution, before any cut at 0."""
        from scipy import stats

        first, last = self.parameters[0], self.parameters[-1]
        match self.family:
            case "Exp":
                return stats.expon(scale=first)
            case "U":
                return stats.uniform(first, last - first)
            case "Wb":
                return stats.weibull_min(last, scale=first)
            case "LogN":
                return stats.lognorm(self.log_moments[1], scale=math.exp(self.log_moments[0]))
            case "Gu":
                return stats.gumbel_r(*self.location_and_scale)
            case "G":
                return stats.gamma(first, scale=last)
        return getattr(stats, self.family.removeprefix("scipy."))(*self.parameters)

    @property
    def quantiles(self) -> Quantiles | None:
        """The table that stands for a distribution of scipy's."""
        name = self.family.removeprefix("scipy.")
        return None if name == self.family else quantiles_of(name, self.parameters)

    def survival(self, hours: np.ndarray) -> np.ndarray:
        """The probability of lasting longer than each of these times."""
        if self.family == "Const":
            return (hours < self.parameters[0]).astype(float)
        if self.family == "Empirical":
            values, shares = self.table
            return 1 - np.r_[0, np.cumsum(shares) / shares.sum()][np.searchsorted(values, hours, "right")]
        if self.family == "Cumulative":
            return 1 - np.interp(hours, *self.table)
        if self.family in ("Exp", "Wb"):
            with np.errstate(over="ignore"):
                return np.asarray(np.exp(-((hours / self.parameters[0]) ** self._shape)))
        if table := self.quantiles:
            return table.survival(hours)
        return np.asarray(_frozen(self).sf(hours))

    def outlasted(self, chances: np.ndarray) -> np.ndarray:
        """The time that is outlasted with each of these probabilities: the inverse of `survival`."""
        if self.family == "Const":
            return np.full(len(chances), self.parameters[0])
        if self.family == "Empirical":
            values, shares = self.table
            return values[np.searchsorted(np.cumsum(shares)[:-1] / shares.sum(), 1 - chances, "right")]
        if self.family == "Cumulative":
            return np.asarray(np.interp(1 - chances, *self.table[::-1]))
        if self.family in ("Exp", "Wb"):
            return np.asarray(self.parameters[0] * (-np.log(chances)) ** (1 / self._shape))
        if table := self.quantiles:
            return table.outlasted(chances)
        # Far out in a tail scipy may warn that it found no root.
        with np.errstate(all="ignore"), quietly():
            return np.asarray(np.maximum(_frozen(self).isf(chances), 0))

    @property
    def _shape(self) -> float:
        return self.parameters[1] if self.family == "Wb" else 1.0

    @property
    def atoms(self) -> np.ndarray:
        """The times that have a probability of their own."""
        if self.family in ("Const", "Empirical"):
            return np.array(self.parameters[: max(len(self.parameters) // 2, 1)])
        if self.family == "Cumulative":
            values = self.table[0]
            return np.asarray(values[1:][np.diff(values) == 0])
        return np.zeros(0)

    @cached_property
    def mean(self) -> float:
        first, last = self.parameters[0], self.parameters[-1]
        match self.family:
            case "Const" | "Exp" | "LogN":
                return first
            case "U":
                return (first + last) / 2
            case "Wb":
                return first * math.gamma(1 + 1 / last)
            case "G":
                return first * last
            case "Empirical":
                return float(np.average(self.table[0], weights=self.table[1]))
            case "Cumulative":
                values, reached = self.table
                return float((values[1:] + values[:-1]) / 2 @ np.diff(reached))
        if table := self.quantiles:
            return table.mean
        frozen = self.as_scipy()
        # What the cut at 0 removes is added back.
        below = frozen.expect(lambda hours: hours, ub=0) if frozen.cdf(0) > 1e-12 else 0.0
        return float(frozen.mean() - below)


@lru_cache(1024)
def _frozen(time: Distribution) -> Any:
    """scipy takes a millisecond to make one."""
    return time.as_scipy()


def exponential(mean: float) -> Distribution:
    return Distribution("Exp", (float(mean),))


def parse_distribution(given: object) -> Distribution:
    """From a number, text, a list of observed times or a frozen scipy distribution."""
    if isinstance(given, Distribution):
        return given
    if isinstance(given, Real) and not isinstance(given, bool):
        return _checked("Const", [float(given)])
    if isinstance(given, str):
        return _from_text(given.strip())
    if isinstance(given, list | tuple | np.ndarray):
        return _empirical([_number(value) for value in given], [1.0] * len(given))
    if hasattr(given, "ppf") or hasattr(given, "icdf"):
        return _spelt(*scipy_times.from_object(given))
    raise ValueError(f"{given!r} is not a time. {EXAMPLES}")


def _spell(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def _number(text: Any) -> float:
    try:
        number = float(text)
    except (TypeError, ValueError):
        raise ValueError(f"{str(text).strip()!r} is not a number. {EXAMPLES}") from None
    if not math.isfinite(number):
        raise ValueError(f"{str(text).strip()} is not a finite time. Give a finite number of hours.")
    return number


def _from_text(text: str) -> Distribution:
    call = re.fullmatch(r"([A-Za-z][\w. -]*)\((.*)\)", text, re.DOTALL)
    if not call:
        if "(" in text or ")" in text:
            raise ValueError(f"{text!r} is malformed. {EXAMPLES}")
        return _checked("Const", [_number(text)])
    name = call[1].strip()
    arguments = [part.strip() for part in re.split("[,;]", call[2])] if call[2].strip() else []
    if name.startswith("scipy."):
        return _named_scipy(name.removeprefix("scipy.").removeprefix("stats."), arguments)
    family = SPELLINGS.get(re.sub("[ _-]", "", name).casefold())
    if family is None:
        known = [*FAMILIES, "Exponential", "Uniform", "Weibull", "Lognormal", "Gumbel", "Gamma"]
        raise ValueError(f"unknown distribution {name!r}. {suggest(name, known)}")
    if family in ("Empirical", "Cumulative"):
        return _from_pairs(family, arguments)
    return _checked(family, _in_order(family, arguments))


def _in_order(family: str, arguments: list[str]) -> list[float]:
    names = FAMILIES[family][0]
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
    for name, number in zip(FAMILIES[family][0], map(_number, numbers), strict=True):
        if number < 0 and family == "Const":
            raise ValueError(f"{number:g} is negative. Give a time of 0 hours or more.")
        if number < 0 or (number == 0 and name in ("mean", "scale", "shape")):
            raise ValueError(f"the {name} of {family} is {number:g}. Make it greater than 0.")
    if family == "U" and numbers[0] > numbers[1]:
        raise ValueError("the low end of U is above its high end. Write U(low, high).")
    if family == "Wb" and numbers[1] < 0.02:
        raise ValueError(f"the shape of Wb is {numbers[1]:g}. Write Wb(scale, shape), shape 0.02 or more.")
    if (family == "U" and numbers[0] == numbers[1]) or (family in ("LogN", "Gu") and numbers[1] == 0):
        return Distribution("Const", (numbers[0],))
    return Distribution(family, tuple(numbers))


def _from_pairs(family: str, arguments: list[str]) -> Distribution:
    pairs = [[_number(part) for part in argument.split(":")] for argument in arguments]
    widths = {len(pair) for pair in pairs}
    if family == "Empirical" and widths <= {1}:
        return _empirical([pair[0] for pair in pairs], [1.0] * len(pairs))
    if widths != {2}:
        raise ValueError(
            f"{family} needs a probability for each time. Write {family}(hours: probability, ...)."
        )
    values, shares = ([pair[column] for pair in pairs] for column in (0, 1))
    return _empirical(values, shares) if family == "Empirical" else _cumulative(values, shares)


def _empirical(values: list[float], weights: list[float]) -> Distribution:
    if not values or min(values) < 0 or min(weights) < 0 or sum(weights) <= 0:
        raise ValueError(
            "an empirical table needs times and weights of 0 or more. "
            "Write Empirical(4, 8, 30) or Empirical(4: 0.7, 30: 0.3)."
        )
    distinct, position = np.unique(values, return_inverse=True)
    totals = np.bincount(position, weights)
    return Distribution("Empirical", (*distinct[totals > 0].tolist(), *totals[totals > 0].tolist()))


def _cumulative(values: list[float], reached: list[float]) -> Distribution:
    rising = np.all(np.diff(values) >= 0) and np.all(np.diff(reached) >= 0)
    if not rising or values[0] < 0 or reached[0] != 0 or reached[-1] != 1:
        raise ValueError(
            "Cumulative needs rising times, with probabilities that rise from 0 to 1. "
            "Write Cumulative(2: 0, 8: 0.9, 30: 1)."
        )
    return Distribution("Cumulative", (*values, *reached))


def _named_scipy(name: str, arguments: list[str]) -> Distribution:
    split = [[part.strip() for part in argument.rpartition("=")] for argument in arguments]
    keywords = {key: value for key, _, value in split if key}
    return _spelt(*scipy_times.from_name(name, [value for key, _, value in split if not key], keywords))


def _spelt(family: str, numbers: list[float]) -> Distribution:
    half = len(numbers) // 2
    tables = {"Empirical": _empirical, "Cumulative": _cumulative}
    if family in tables:
        return tables[family](numbers[:half], numbers[half:])
    return Distribution(family, tuple(numbers))
