"""Sectors of customers, each with a damage function: what an interruption costs, by its length."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from mso_pandapower.model.spec import Name, Spec, about

KW_A_MW = 1000.0
# Hours, and the cost of a kW.
Point = tuple[float, float]
_FIX = "Give hours and the cost of a kW at each, like { 1 = 8.55, 4 = 31.3 }."


def _pairs(given: Any) -> list[tuple[Any, Any]]:
    if hasattr(given, "items"):
        pairs = []
        for hours, cost in given.items():
            if isinstance(cost, Mapping):  # TOML reads the bare key 0.5 as a table 0 with the key 5.
                pairs += [(f"{hours}.{decimals}", each) for decimals, each in cost.items()]
            else:
                pairs.append((hours, cost))
        return pairs
    listed = list(given)
    if isinstance(given, str) or not all(len(pair) == 2 and not isinstance(pair, str) for pair in listed):
        raise TypeError
    return [tuple(pair) for pair in listed]


def _damage_function(given: Any) -> tuple[Point, ...]:
    try:
        pairs = _pairs(given)
        if any(isinstance(number, bool) for pair in pairs for number in pair):
            raise TypeError
        points = sorted((float(hours), float(cost)) for hours, cost in pairs)
    except (TypeError, ValueError):
        shown = " ".join(str(given).split())[:60]
        raise ValueError(f"{shown} is not a damage function. {_FIX}") from None
    points = [point for point in points if point != (0, 0)]
    if not points:
        raise ValueError(f"has no point. {_FIX}")
    for hours, cost in points:
        if not (0 < hours < math.inf and 0 <= cost < math.inf):
            raise ValueError(
                f"{cost:g} at {hours:g} hours is out of range. Give hours above 0, and costs of 0 or more."
            )
    for (hours, cost), (more_hours, later_cost) in pairwise(points):
        if hours == more_hours:
            raise ValueError(f"{hours:g} hours are given twice. Remove one.")
        if later_cost < cost:
            raise ValueError(
                f"the cost falls from {cost:g} at {hours:g} hours to {later_cost:g} at {more_hours:g}. Give "
                "the cost of the whole interruption for each kW, not that of a kWh."
            )
    return tuple(points)


def _plain_points(points: tuple[Point, ...]) -> dict[str, float]:
    return {repr(hours).removesuffix(".0"): cost for hours, cost in points}


DamageFunction = Annotated[
    tuple[Point, ...], PlainValidator(_damage_function), PlainSerializer(_plain_points)
]


class Sector(Spec):
    """Loads name it in their column `sector`."""

    name: Name = about("Unique.", ...)
    cost_per_kw: DamageFunction = about(
        "The cost of a kW that is interrupted for so many hours, like `{ 1 = 8.55, 4 = 31.3 }`.", ...
    )

    def cost_at(self, hours: float) -> float:
        """Of a kW: straight from (0, 0) through the points, and on at the last slope."""
        segments = list(pairwise(((0.0, 0.0), *self.cost_per_kw)))
        (start, low), (end, high) = next((each for each in segments if hours <= each[1][0]), segments[-1])
        return low + (hours - start) * (high - low) / (end - start)
