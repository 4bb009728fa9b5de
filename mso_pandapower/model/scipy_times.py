"""Turns a distribution of scipy's into a `Distribution`, or says why it cannot be used.

A continuous one that its name and parameters describe in full keeps them. Any other becomes a table.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from mso_pandapower.common.errors import suggest, warn
from mso_pandapower.common.quiet import quietly
from mso_pandapower.model.distributions import Distribution, from_table
from mso_pandapower.model.quantiles import NoMeanError, quantiles_of
from mso_pandapower.model.scipy_tables import continuous_table, discrete_table

# A larger share of negative times, which count as 0, is not the far tail of a fit.
NEGLIGIBLE = 0.01
_NO_MEAN = (
    "has no finite mean, or a tail so heavy that none can be found. Give parameters with a lighter tail, or "
    "a distribution with an upper limit."
)
_NEGATIVE_MEDIAN = "has a negative median. Give a distribution of positive times."


class _Refused(ValueError):
    """Its text ends a sentence that starts with the name of the distribution."""


@contextmanager
def _calling_scipy(what: str) -> Iterator[None]:
    """Hide scipy's warnings, and word any error as one about the distribution `what`."""
    try:
        with np.errstate(all="ignore"), quietly():
            yield
    except NoMeanError:
        raise ValueError(f"{what} {_NO_MEAN}") from None
    except _Refused as refusal:
        raise ValueError(f"{what} {refusal}") from None
    except (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError) as error:
        raise ValueError(
            f"scipy cannot evaluate {what} ({str(error)[:80]}). Check its parameters, or give another."
        ) from None


def from_name(name: str, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Distribution:
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    family: Any = getattr(stats, name, None)
    if not isinstance(family, kinds):
        known = [key for key, each in vars(stats).items() if isinstance(each, kinds)]
        raise ValueError(f"scipy.stats has no distribution {name!r}. {suggest(name, known)}")
    numbers = _parameters(family, name, arguments, keywords)
    what = _call_text(name, numbers)
    if isinstance(family, stats.rv_discrete):
        return _as_table(family(*numbers), what)
    with _calling_scipy(what):
        # With a margin for the table's rounding, so that a median of 0 passes.
        (median,) = quantiles_of(name, tuple(numbers)).inverse_survival(np.array([0.499]))
        if not median > 0:
            raise _Refused(_NEGATIVE_MEDIAN)
    return Distribution(f"scipy.{name}", tuple(numbers))


def _parameters(family: Any, name: str, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> list[float]:
    """The shapes, then loc, then the scale of a continuous family. All are checked."""
    from scipy import stats

    defaults = {"loc": 0.0} if isinstance(family, stats.rv_discrete) else {"loc": 0.0, "scale": 1.0}
    shapes = (family.shapes or "").replace(",", " ").split()
    names = [*shapes, *defaults]
    wrong = ValueError(
        f"scipy.{name} cannot take these parameters. Give one number for each of {', '.join(names)}, within "
        "the ranges that scipy allows."
    )
    positional = dict(zip(names, arguments, strict=False))
    given = defaults | positional | dict(keywords)
    given_twice = set(positional) & set(keywords)
    if len(arguments) > len(names) or set(given) != set(names) or given_twice:
        raise wrong
    try:
        numbers = [float(given[key]) for key in names]
    except (TypeError, ValueError):
        raise wrong from None
    # A shape may be infinite, as the open end of truncnorm is.
    if not all(map(math.isfinite, numbers[len(shapes) :])):
        raise wrong
    with _calling_scipy(_call_text(name, numbers)):
        # scipy answers NaN for parameters that are out of range.
        is_out_of_range = np.isnan(family.support(*numbers)[0])
    if is_out_of_range:
        raise wrong
    return numbers


def _call_text(name: str, numbers: list[float]) -> str:
    return f"scipy.{name}({', '.join(f'{number:g}' for number in numbers)})"


def from_object(frozen: Any) -> Distribution:
    from scipy import stats

    family = getattr(frozen, "dist", frozen)
    name = str(getattr(family, "name", None) or getattr(family, "__name__", ""))
    namesake = getattr(stats, name, None)
    lacks_shapes = getattr(frozen, "numargs", 0) > 0
    if frozen is namesake or isinstance(frozen, type) or lacks_shapes:
        raise ValueError(f"the distribution {name} is not frozen. Call it with its parameters.")
    is_scipys_own = type(namesake) is type(family) and frozen is not family
    if not is_scipys_own:
        return _as_table(frozen, "the distribution")
    # levy_stable has a setting that its parameters do not show.
    if isinstance(family, stats.rv_discrete) or getattr(family, "parameterization", "S1") != "S1":
        return _as_table(frozen, f"scipy.{name}")
    return from_name(name, frozen.args, frozen.kwds)


def _as_table(frozen: Any, what: str) -> Distribution:
    with _calling_scipy(what):
        # scipy's newer random variables call it icdf.
        inverse = frozen.ppf if hasattr(frozen, "ppf") else frozen.icdf
        median = inverse(0.5)
        if np.ndim(median) or np.isnan(median):
            raise _Refused("cannot take these parameters. Give one number for each, as scipy allows.")
        if median < 0:
            raise _Refused(_NEGATIVE_MEDIAN)
        is_often_negative = inverse(NEGLIGIBLE) < 0
        # The newer random variables all have both, and a discrete one's density is infinite.
        has_density = hasattr(frozen, "pdf") and np.isfinite(frozen.pdf(median))
        is_discrete = hasattr(frozen, "pmf") and not has_density and frozen.pmf(median) > 0
        table = discrete_table(frozen, inverse) if is_discrete else continuous_table(inverse)
    if is_often_negative:
        warn(negative_note(f"over {NEGLIGIBLE:.0%} of {what}"))
    return from_table(table.family, table.values, table.probabilities)


def negative_note(which: str) -> str:
    return (
        f"Negative times count as 0, which raises the mean: {which}. Give a distribution of positive times, "
        "such as scipy.truncnorm."
    )
