"""Results on disk: a zip of JSON and `.npy` arrays. docs/results.md describes the format."""

import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

from mso_pandapower.analysis.result import Result
from mso_pandapower.common import memory
from mso_pandapower.common.errors import InputError
from mso_pandapower.common.turns import in_turn
from mso_pandapower.io.files.destinations import (
    RESULTS_INDEX,
    begins_as_results,
    check_outputs,
    first_bytes_of,
    results_at,
)
from mso_pandapower.io.files.text import MB, read_bytes
from mso_pandapower.io.files.writing import atomic_write
from mso_pandapower.io.results import format_1
from mso_pandapower.io.results.block_data import from_npy, to_npy
from mso_pandapower.io.results.index import (
    context_from_data,
    context_to_data,
    plans_to_data,
    results_from_data,
)
from mso_pandapower.io.results.named_arrays import StoredArrays, blocks_from_arrays, blocks_to_arrays
from mso_pandapower.io.studies.plain_data import study_to_data
from mso_pandapower.search.optimization import Optimization

FORMAT = 2
STUDY = "study.json"
MAX_JSON_BYTES = 400 * MB
MAX_UNPACKED_BYTES = 16_000 * MB
# A zip opens with a header of 30 bytes and its first entry's name. A shorter file cannot be told from ours.
_SHORTEST_KNOWN_FILE = 30 + len(RESULTS_INDEX)
# What reading a damaged file may raise.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def is_results_file(path: str | os.PathLike[str]) -> bool:
    return begins_as_results(first_bytes_of(Path(path).expanduser()))


@in_turn()
def save_results(results: Result | Optimization, path: str | os.PathLike[str]) -> None:
    """Write results and their whole input to one file, conventionally `*.mso`. It is whole or not there."""
    if not isinstance(results, Result | Optimization):
        raise InputError(f"results: a {type(results).__name__} cannot be saved. Give the results first.")
    output = results_at(path)
    check_outputs([output], results.study.inputs)
    context = results._context
    plans, blocks = plans_to_data(results)
    arrays = blocks_to_arrays(blocks, context)
    index = {
        "format": FORMAT,
        **context_to_data(context),
        **plans,
        "arrays": arrays.names,
        "blocks": arrays.rows,
    }
    with (
        atomic_write(output.path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file,
    ):
        file.writestr(RESULTS_INDEX, json.dumps(index, indent=1, allow_nan=False))
        file.writestr(STUDY, json.dumps(study_to_data(context.study), allow_nan=False))
        for name in arrays.names:
            file.writestr(f"{name}.npy", to_npy(arrays.read(name)))


@in_turn()
def load_results(path: str | os.PathLike[str]) -> Result | Optimization:
    """Read what `save_results` or `--out` wrote."""
    path = Path(path).expanduser()
    if not is_results_file(path) and not (path.is_file() and zipfile.is_zipfile(path)):
        if path.is_file() and path.stat().st_size >= _SHORTEST_KNOWN_FILE:
            raise _not_results(path)
        read_bytes(path, MB)  # Explains a file that is missing, empty or unreadable.
    try:
        with zipfile.ZipFile(path) as file:
            return _read(file, str(path))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path}: the results file is cut short or damaged ({str(error)[:80]}). Copy it again, or run "
            "the study again."
        ) from None


def _not_results(path: Path | str) -> InputError:
    return InputError(f"{path}: is not a results file. Make one with: mso optimize STUDY --out FILE")


def _read(file: zipfile.ZipFile, where: str) -> Result | Optimization:
    if RESULTS_INDEX not in file.namelist():
        raise _not_results(where)
    _check_size(file, where)
    index = json.loads(file.read(RESULTS_INDEX))
    if index["format"] > FORMAT:
        raise InputError(
            f"{where}: is in results format {index['format']}, from a newer mso-pandapower; this one "
            f"reads up to format {FORMAT}. Upgrade mso-pandapower."
        )
    context = context_from_data(index, json.loads(file.read(STUDY)), where)
    if index["format"] == 1:
        arrays = format_1.named_arrays_of(file, index, context)
    else:
        arrays = _named_arrays_of(file, index)
    return results_from_data(index, context, blocks_from_arrays(arrays, context), where)


def _named_arrays_of(file: zipfile.ZipFile, index: dict[str, Any]) -> StoredArrays:
    """The index lists the arrays, so that one that was lost is not taken for one that was never written."""
    return StoredArrays(
        index["arrays"], index["blocks"], lambda name: from_npy(file.read(f"{name}.npy"), name)
    )


def _check_size(file: zipfile.ZipFile, where: str) -> None:
    sizes = {entry.filename: entry.file_size for entry in file.infolist()}
    # A machine that had the memory for a run can also open its results.
    most = max(MAX_UNPACKED_BYTES, memory.free_bytes())
    if sum(sizes.values()) > most or sizes[RESULTS_INDEX] + sizes.get(STUDY, 0) > MAX_JSON_BYTES:
        raise InputError(
            f"{where}: unpacks to more than the limit of {MAX_JSON_BYTES // MB} MB of text or "
            f"{most // MB:,} MB in all. Use a machine with more memory, or run again with fewer samples."
        )
