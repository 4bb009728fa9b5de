"""The fields of a case, from a .m or a .mat file."""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import scipy.io

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.files.text import MB
from mso_pandapower.io.nets.matpower.arrays import Unknown
from mso_pandapower.io.nets.matpower.case import REQUIRED, RESAVE, USED
from mso_pandapower.io.nets.matpower.script import Script
from mso_pandapower.io.tables.workbooks import MAX_UNPACKED_BYTES

# A MAT file is a header, whose last two bytes tell the byte order, and then items that each start with a tag
# of their type and size.
_MAT_HEADER_BYTES = 128
_MAT_BYTE_ORDER = slice(126, 128)
_MAT_COMPRESSED_TYPE = 15


def parse_m(text: str, path: Path) -> dict[str, Any]:
    """A field that could not be worked out, and that the net does not need, is an Unknown."""
    script = Script(text)
    try:
        script.follow()
        return _case_fields(script)
    except Unknown as unknown:
        line, statement = script.line_at(unknown.position or 0)
        raise InputError(
            f"{path}, line {line}: cannot follow {quoted(statement)}, since {unknown.reason}. Code is never "
            f"run, and skipping it could change the case. {RESAVE}"
        ) from None


def _case_fields(script: Script) -> dict[str, Any]:
    fields = _returned_fields(script.variables, script.outputs)
    for name in USED:
        value = fields.get(name)
        if isinstance(value, Unknown):
            raise value
    return fields


def _returned_fields(variables: dict[str, Any], outputs: list[str]) -> dict[str, Any]:
    if len(outputs) >= len(REQUIRED):
        # Version 1 returns its tables one by one, in a fixed order.
        returned = zip(REQUIRED, outputs, strict=False)
        fields = {field: variables[output] for field, output in returned if output in variables}
        return fields | {"version": "1"}
    structs = [name.removesuffix(".bus") for name in variables if name.endswith(".bus")]
    struct_name = _name_of_case(structs, outputs)
    whole = variables.get(struct_name)
    if isinstance(whole, Unknown):
        raise whole
    if struct_name not in structs:
        # A script of version 1 leaves its tables as separate variables.
        return {"version": "1"} | {name: variables[name] for name in (*USED, "bus_name") if name in variables}
    prefix = f"{struct_name}."
    return {name.removeprefix(prefix): value for name, value in variables.items() if name.startswith(prefix)}


def _name_of_case(structs: list[str], outputs: list[str]) -> str:
    if len(outputs) == 1:
        return outputs[0]
    if structs and "mpc" not in structs:
        return structs[-1]
    return "mpc"


def parse_mat(data: bytes, path: Path) -> dict[str, Any]:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: MAT files of version 7.3 cannot be read. Save it with save(..., '-v7').")
    _check_unpacked_size(data, path)
    variables = scipy.io.loadmat(io.BytesIO(data), simplify_cells=True)
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(
            f"{path}: holds the cases {short_list(map(quoted, cases))}. Name the one to use 'mpc'."
        )
    if "mpc" in cases:
        return dict(cases["mpc"])
    if cases:
        (case,) = cases.values()
        return dict(case)
    # Version 1 cases keep their tables as separate variables.
    return {"version": "1"} | variables


def _check_unpacked_size(data: bytes, path: Path) -> None:
    total = 0
    for packed in _compressed_items(data):
        stream = zlib.decompressobj()
        while packed and not stream.eof:
            total += len(stream.decompress(packed, 10 * MB))
            packed = stream.unconsumed_tail
            if total > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // MB} MB. Save only "
                    "the case."
                )


def _compressed_items(data: bytes) -> Iterator[bytes]:
    tag = struct.Struct("<II" if data[_MAT_BYTE_ORDER] == b"IM" else ">II")
    position = _MAT_HEADER_BYTES
    while position + tag.size <= len(data):
        item_type, size = tag.unpack_from(data, position)
        start = position + tag.size
        position = start + size
        if item_type == _MAT_COMPRESSED_TYPE:
            yield data[start:position]
