"""pandapower's JSON files, decoded as plain data.

pandapower's own decoder imports the modules that a file names. This one never calls it: it builds tables
from numbers and text, and leaves out every other object.
"""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.nets.controllers import CONTROLLER_TABLE
from mso_pandapower.io.nets.devices import DEVICE_TABLE
from mso_pandapower.io.nets.frames import is_input, object_frame, table_from_columns, with_dtypes

MAX_NESTING = 32

_SEQUENCES = {"tuple", "set", "frozenset", "list", "array", "ndarray", "Index", "Int64Index", "RangeIndex"}


def json_entries(text: str, path: Path) -> tuple[dict[str, Any], set[str]]:
    """The entries of the net, and the names of those from which objects were left out."""
    decoder = _Decoder(path)
    entries = decoder.entries(text)
    return entries, decoder.dropped


class _Decoder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.dropped: set[str] = set()

    def entries(self, text: str) -> dict[str, Any]:
        content = self._loads(text)
        if isinstance(content, dict) and content.get("_class") == "pandapowerNet":
            content = content.get("_object")
            # Early 2.x files hold the net as JSON inside a string.
            content = self._loads(content) if isinstance(content, str) else content
        if not isinstance(content, dict) or "bus" not in content:
            raise InputError(
                f"{self.path}: this JSON is not a pandapower net. Save one with pandapower.to_json."
            )
        return {name: self._plain(value, name, 0) for name, value in content.items() if is_input(name)}

    def _too_deep(self) -> InputError:
        return InputError(
            f"{self.path}: nested more than {MAX_NESTING} levels deep. Save the net again with "
            "pandapower.to_json."
        )

    def _loads(self, text: str) -> Any:
        try:
            return json.loads(text)
        except RecursionError:
            raise self._too_deep() from None
        except json.JSONDecodeError as error:
            raise InputError(
                f"{self.path}, line {error.lineno}: not valid JSON ({error.msg}). Save the net again with "
                "pandapower.to_json, without encryption."
            ) from None

    def _plain(self, value: Any, entry: str, depth: int) -> Any:
        """`entry` names the entry of the net that the value is part of."""
        if not isinstance(value, list | dict):
            return value
        if depth > MAX_NESTING:
            raise self._too_deep()
        if isinstance(value, list):
            return [self._plain(item, entry, depth + 1) for item in value]
        if "_module" not in value and "_class" not in value:
            return {key: self._plain(item, entry, depth + 1) for key, item in value.items()}
        return self._object(value, entry, depth)

    def _object(self, value: dict[str, Any], entry: str, depth: int) -> Any:
        """What pandapower stores as {"_module": ..., "_class": ..., "_object": ...}."""
        package = str(value.get("_module")).split(".")[0]
        name = str(value.get("_class"))
        content = value.get("_object")
        if package == "pandas" and name == "DataFrame":
            return self._table(value, entry, depth)
        if package == "geopandas" and name == "GeoDataFrame":
            features = self._plain(self._loads(str(content)), entry, depth + 1)["features"]
            rows = [feature["properties"] for feature in features]
            index = [feature["id"] for feature in features]
            return with_dtypes(object_frame(rows, index), dtypes=None)
        if package in ("numpy", "builtins", "pandas"):
            if name in _SEQUENCES and isinstance(content, list):
                return self._plain(content, entry, depth + 1)
            if name in ("bool", "bool_"):
                return content in (True, "true")
            if re.fullmatch(r"u?int\d*", name):
                return int(str(content))
            if re.fullmatch(r"float\d*", name):
                return float(str(content))
        self.dropped.add(entry)
        # These are kept as text, as in Excel files, for `tap_curves`, `devices` and `controllers` to read.
        is_curve = entry == "characteristic" and name in ("Characteristic", "SplineCharacteristic")
        return json.dumps(value) if is_curve or entry in (DEVICE_TABLE, CONTROLLER_TABLE) else None

    def _table(self, value: dict[str, Any], entry: str, depth: int) -> pd.DataFrame:
        content = self._plain(self._loads(value["_object"]), entry, depth + 1)
        if value.get("orient") == "split":
            frame = object_frame(content["data"], content["index"], content["columns"])
        else:
            frame = table_from_columns(content)
        return with_dtypes(frame, value.get("dtype"))
