"""scipy's distributions as a family and its parameters: by name where that says all, or else as a table."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from mso_pandapower.common.errors import suggest, warn
from mso_pandapower.common.quiet import quietly
from mso_pandapower.model.quantiles import HEAVIEST, NoMeanError, quantiles_of

Spelling = tuple[str, list[float]]
Inverse = Callable[[Any], Any]
# A larger share of negative times, which count as 0, is not the far tail of a fit.
NEGLIGIBLE = 0.01
_MOST_VALUES = 5000
_NO_MEAN = (
    "has no finite mean, or a tail so heavy that none can be found. Give parameters with a lighter tail, or "
    "a distribution with an upper limit."
)
_NEGATIVE = "has a negative median. Give a distribution of positive times."


class _Refused(ValueError):
    pass


@contextmanager
def _asking(what: str) -> Iterator[None]:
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


def from_name(name: str, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Spelling:
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    family: Any = getattr(stats, name, None)
    if not isinstance(family, kinds):
        known = [key for key, each in vars(stats).items() if isinstance(each, kinds)]
        raise ValueError(f"scipy.stats has no distribution {name!r}. {suggest(name, known)}")
    is_discrete = isinstance(family, stats.rv_discrete)
    defaults = {"loc": 0.0} if is_discrete else {"loc": 0.0, "scale": 1.0}
    names = [*(family.shapes or "").replace(",", " ").split(), *defaults]
    given = defaults | dict(zip(names, arguments, strict=False)) | dict(keywords)
    wrong = ValueError(
        f"scipy.{name} cannot take these parameters. Give one number for each of {', '.join(names)}, within "
        "the ranges that scipy allows."
    )
    if (
        len(arguments) > len(names)
        or set(given) != set(names)
        or set(keywords) & set(names[: len(arguments)])
    ):
        raise wrong
    try:
        numbers = [float(given[key]) for key in names]
    except (TypeError, ValueError):
        raise wrong from None
    what = f"scipy.{name}({', '.join(f'{number:g}' for number in numbers)})"
    with _asking(what):
        # A shape may be infinite, as the open end of truncnorm is.
        is_sound = all(map(math.isfinite, numbers[-len(defaults) :])) and not np.isnan(
            family.support(*numbers)[0]
        )
    if not is_sound:
        raise wrong
    if is_discrete:
        return _as_table(family(*numbers), what)
    with _asking(what):
        # With a margin for the table's rounding, so that a median of 0 passes.
        if not quantiles_of(name, tuple(numbers)).outlasted(np.array([0.499]))[0] > 0:
            raise _Refused(_NEGATIVE)
    return f"scipy.{name}", numbers


def from_object(frozen: Any) -> Spelling:
    from scipy import stats

    family = getattr(frozen, "dist", frozen)
    name = str(getattr(family, "name", None) or getattr(family, "__name__", ""))
    namesake = getattr(stats, name, None)
    lacks_shapes = getattr(frozen, "numargs", 0) > 0
    if frozen is namesake or isinstance(frozen, type) or lacks_shapes:
        raise ValueError(f"the distribution {name} is not frozen. Call it with its parameters.")
    if type(namesake) is not type(family) or frozen is family:
        return _as_table(frozen, "the distribution")
    # levy_stable has a setting that its parameters do not show.
    if isinstance(family, stats.rv_discrete) or getattr(family, "parameterization", "S1") != "S1":
        return _as_table(frozen, f"scipy.{name}")
    return from_name(name, frozen.args, frozen.kwds)


def _as_table(frozen: Any, what: str) -> Spelling:
    with _asking(what):
        # scipy's newer random variables call it icdf.
        inverse = frozen.ppf if hasattr(frozen, "ppf") else frozen.icdf
        if np.ndim(median := inverse(0.5)) or np.isnan(median):
            raise _Refused("cannot take these parameters. Give one number for each, as scipy allows.")
        if median < 0:
            raise _Refused(_NEGATIVE)
        is_cut = inverse(NEGLIGIBLE) < 0
        # The newer random variables all have both, and a discrete one's density is infinite.
        has_density = hasattr(frozen, "pdf") and np.isfinite(frozen.pdf(median))
        is_discrete = hasattr(frozen, "pmf") and not has_density and frozen.pmf(median) > 0
        table = _discrete(frozen, inverse) if is_discrete else _cumulative(inverse)
    if is_cut:
        warn(negative_note(f"over {NEGLIGIBLE:.0%} of {what}"))
    return table


def negative_note(which: str) -> str:
    return (
        f"Negative times count as 0, which raises the mean: {which}. Give a distribution of positive times, "
        "such as scipy.truncnorm."
    )


def _discrete(frozen: Any, inverse: Inverse) -> Spelling:
    family = getattr(frozen, "dist", frozen)
    if hasattr(family, "xk"):
        values = family.xk + (frozen.support()[0] - family.xk[0])
        return "Empirical", [*np.maximum(values, 0).tolist(), *family.pk.tolist()]
    if not math.isfinite(mean := float(frozen.mean())):
        raise NoMeanError
    least = inverse(1e-14)
    for count in (2**12, 2**16, 2**19, 2**22):
        values = least + np.arange(count)
        shares = np.nan_to_num(frozen.pmf(values))
        rest = 1 - shares.sum()
        if has_ended := rest < 1e-6 and shares[-1] < 1e-17:
            break
    if rest > 1e-3:  # So many values are as good as continuous.
        return _cumulative(inverse)
    if rest > 1e-11 and not has_ended:  # One value stands for the far tail, and keeps the mean.
        values, shares = np.r_[values, max((mean - values @ shares) / rest, values[-1])], np.r_[shares, rest]
    kept = (np.cumsum(shares[::-1])[::-1] > 1e-14) & (shares > 0)
    values, shares = np.maximum(values[kept], 0), shares[kept]
    if len(values) > _MOST_VALUES:
        # Neighbours within 0.2% in time and 0.1% in probability are joined at their mean.
        steps = np.floor(np.log1p(values) / 0.002) + np.floor(np.cumsum(shares) / 0.001)
        starts = np.unique(steps, return_index=True)[1]
        weighted, shares = np.add.reduceat(values * shares, starts), np.add.reduceat(shares, starts)
        values = weighted / shares
    return "Empirical", [*values.tolist(), *shares.tolist()]


def _cumulative(inverse: Inverse) -> Spelling:
    # Knots crowd into both tails, where a straight line fits worst.
    reached = 1 / (1 + np.exp(-np.sinh(np.linspace(-3.7, 3.7, 701))))
    values = np.maximum.accumulate(np.maximum(inverse(reached), 0))
    if not np.isfinite(values).all():
        raise ArithmeticError("its quantiles cannot be found")
    inner, outer = values[[-20, -1]] - values[len(values) // 2]
    growth = np.log(outer / inner) / np.log((1 - reached[-20]) / (1 - reached[-1])) if inner > 0 else 0.0
    if growth >= HEAVIEST:
        raise NoMeanError
    reached, values = _refined(inverse, reached, values)
    # One more stretch holds the mean of all that lies beyond.
    end = values[-1] + 2 * outer * growth / (1 - growth)
    return "Cumulative", [*values.tolist(), float(end), 0.0, *reached[1:].tolist(), 1.0]


def _refined(inverse: Inverse, reached: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """More knots where a straight line would shift the mean, as across the gap between two humps."""
    allowed = 1e-6 * (values[1:] @ np.diff(reached))
    doubtful = np.flatnonzero(np.diff(values) * np.diff(reached) > allowed)
    while len(doubtful) and len(values) < _MOST_VALUES:
        low, high = values[doubtful], values[doubtful + 1]
        middles = (reached[doubtful] + reached[doubtful + 1]) / 2
        found = np.clip(inverse(middles), low, high)
        off = np.abs(found - (low + high) / 2) * np.diff(reached)[doubtful] > allowed
        places = doubtful[off] + 1
        reached, values = np.insert(reached, places, middles[off]), np.insert(values, places, found[off])
        added = places + np.arange(len(places))
        doubtful = np.sort(np.r_[added - 1, added])
    return reached, values
