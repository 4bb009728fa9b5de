import importlib
import sys

import numba
import pytest

from mso_pandapower.compiling import entry_points

KERNEL = """
from typing import Annotated, NamedTuple

import numpy as np

from mso_pandapower.compiling.bundles import Flags, Matrix, bundle
from mso_pandapower.compiling.decorators import only_with
from mso_pandapower.compiling.entry_points import entry_point, with_features
from mso_pandapower.compiling.features import Feature
from mso_pandapower.compiling.records import Array, Flag, Float, Int, Record, Table


class Pump(Record):
    flow: Float
    starts: Int
    leaks: Flag
    limits: Annotated[Array, np.float64, 2]


class Readings(NamedTuple):
    by_hour: Matrix
    is_valid: Flags


@bundle
class Works(NamedTuple):
    pumps: Table[Pump]
    readings: Readings
    totals: np.ndarray


LEAKS = Feature("leaks", {Pump: {Pump.leaks: False}})


@entry_point
def triple(number: int) -> int:
    return 3 * number


@entry_point
def item(values: np.ndarray, place: int) -> float:
    return values[place]


@entry_point
def shuffle(works: Works, first: int) -> float:
    readings = works.readings
    for hour in range(readings.by_hour.shape[0]):
        row = readings.by_hour[hour]
        works.totals[hour] = row[0] + readings.by_hour[hour, len(row) - 1] if readings.is_valid[hour] else -1
    works.pumps[0] = works.pumps[1]
    flow = 0.0
    for pump in works.pumps[first:]:
        pump.starts = triple(pump.starts)
        pump.limits[1] += pump.flow
        flow += pump.flow
    return flow + len(works.pumps[:first])


@only_with(LEAKS)
def _lost(works: Works, index: int) -> float:
    return 0.1 * works.pumps[index].flow


@with_features(LEAKS)
def delivered(works: Works, breaks: bool) -> float:
    if breaks:
        works.pumps[0].leaks = True
    total = 0.0
    for index in range(len(works.pumps)):
        total += works.pumps[index].flow - (_lost(works, index) if works.pumps[index].leaks else 0.0)
    return total
"""


@pytest.fixture
def load_kernel(tmp_path, monkeypatch):
    """Each call imports a small kernel as a new process would, with a cache of its own on disk."""
    if numba.config.DISABLE_JIT:
        pytest.skip("nothing is compiled")
    monkeypatch.setenv("MSO_ENGINE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(entry_points, "ENTRY_POINTS", {})
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "waterworks.py").write_text(KERNEL)

    def load():
        sys.modules.pop("waterworks", None)
        return importlib.import_module("waterworks")

    yield load
    sys.modules.pop("waterworks", None)
