"""A record's class gives its dtype, and each field says what it is."""

import ast
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest

import mso_pandapower
from mso_pandapower.compiling.records import Array, Flag, Float, Hash, Int, Record, new_table

PACKAGE = Path(mso_pandapower.__file__).parent


class Pump(Record):
    runs: Flag
    starts: Int
    flow: Float
    key: Hash
    limits: Annotated[Array, np.float64, 2]


def test_the_dtype_has_each_field_and_no_padding_between_them():
    fields = [("flow", "f8"), ("key", "u8"), ("limits", "f8", (2,)), ("starts", "i4"), ("runs", "?")]
    assert Pump.dtype.fields == np.dtype(fields).fields


def test_rows_and_columns_are_views_of_one_table():
    pumps = new_table(Pump, 3, {Pump.flow: [1, 2, 3], Pump.runs: True})
    pumps[1].flow += 0.5
    pumps[2].limits[1] = 9
    assert pumps[Pump.flow].tolist() == [1, 2.5, 3]
    assert pumps[Pump.limits].sum() == 9
    assert pumps[0].runs
    assert not pumps[Pump.starts].any()


def test_a_field_that_numpy_would_hide_is_refused():
    with pytest.raises(TypeError, match=r"Tank\.size"):

        class Tank(Record):
            size: Float


def unexplained_fields(path):
    """Those with no comment beside them or on the line above."""
    text = path.read_text(encoding="utf-8")
    lines = ["", *text.splitlines()]
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ClassDef) and {"Record", "NamedTuple"} & set(map(ast.unparse, node.bases)):
            for field in (each for each in node.body if isinstance(each, ast.AnnAssign)):
                if "#" not in lines[field.end_lineno] and not lines[field.lineno - 1].strip().startswith("#"):
                    yield f"{node.name}.{field.target.id}"


@pytest.mark.parametrize("package", ["flow", "simulation"])
def test_every_field_of_a_kernel_is_explained(package):
    paths = list((PACKAGE / package / "kernel").rglob("*.py"))
    assert paths
    assert [field for path in paths for field in unexplained_fields(path)] == []
