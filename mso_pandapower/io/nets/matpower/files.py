"""The fields of a case, from a .m or a .mat file."""

import io
import struct
import zlib
from pathlib import Path
from typing import Any

import scipy.io

from mso_pandapower.common.errors import InputError, some
from mso_pandapower.io.files.text import MB, quoted
from mso_pandapower.io.nets.matpower.arrays import Unknown
from mso_pandapower.io.nets.matpower.case import REQUIRED, RESAVE, USED
from mso_pandapower.io.nets.matpower.script import Script
from mso_pandapower.io.tables.workbooks import MAX_UNPACKED_BYTES


def parse_m(text: str, path: Path) -> dict[str, Any]:
    """A field that could not be worked out, and that the net does not need, is an Unknown."""
    script = Script(text)
    try:
        script.follow()
        return _returned(script)
    except Unknown as unknown:
        line, statement = script.place(unknown.position or 0)
        raise InputError(
            f"{path}, line {line}: cannot follow {quoted(statement)}, since {unknown.reason}. Code is never "
            f"run, and skipping it could change the case. {RESAVE}"
        ) from None


def _returned(script: Script) -> dict[str, Any]:
    variables, outputs = script.variables, script.outputs
    structs = [name.removesuffix(".bus") for name in variables if name.endswith(".bus")]
    name = outputs[0] if len(outputs) == 1 else "mpc" if "mpc" in structs or not structs else structs[-1]
    fields = {key[len(name) + 1 :]: value for key, value in variables.items() if key.startswith(f"{name}.")}
    if len(outputs) >= len(REQUIRED):
        fields = {
            key: variables[own] for key, own in zip(REQUIRED, outputs, strict=False) if own in variables
        }
        fields["version"] = "1"
    elif isinstance(whole := variables.get(name), Unknown):
        raise whole
    elif name not in structs:
        fields = {"version": "1"} | {key: variables[key] for key in (*USED, "bus_name") if key in variables}
    for key in USED:
        if isinstance(value := fields.get(key), Unknown):
            raise value
    return fields


def parse_mat(data: bytes, path: Path) -> dict[str, Any]:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: MAT files of version 7.3 cannot be read. Save it with save(..., '-v7').")
    _check_unpacked_size(data, path)
    variables = scipy.io.loadmat(io.BytesIO(data), simplify_cells=True)
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(f"{path}: holds the cases {some(map(quoted, cases))}. Name the one to use 'mpc'.")
    # Version 1 cases keep their tables as separate variables.
    return dict(cases.get("mpc") or next(iter(cases.values()), {"version": "1"} | variables))


def _check_unpacked_size(data: bytes, path: Path) -> None:
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    position, total = 128, 0
    while position + tag.size <= len(data):
        kind, size = tag.unpack_from(data, position)
        position += tag.size + size
        pending, stream = data[position - size : position] if kind == 15 else b"", zlib.decompressobj()
        while pending and not stream.eof:
            total += len(stream.decompress(pending, 10 * MB))
            pending = stream.unconsumed_tail
            if total > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // MB} MB. Save only "
                    "the case."
                )
