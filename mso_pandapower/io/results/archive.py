"""Results on disk: a zip of JSON and `.npy` arrays. The manual's page on results describes the format."""

import json
import math
import os
import zipfile
import zlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.result import Result
from mso_pandapower.common import memory
from mso_pandapower.common.errors import InputError, collecting_warnings
from mso_pandapower.common.turns import in_turn
from mso_pandapower.flow.load_flow import Check
from mso_pandapower.formulation.network import Loads
from mso_pandapower.io.files.destinations import (
    RESULTS_INDEX,
    TABLE_PREFIX,
    begins_as_results,
    check_outputs,
    head_of,
    results_at,
)
from mso_pandapower.io.files.text import MB, read_bytes
from mso_pandapower.io.files.writing import atomic_write
from mso_pandapower.io.results.block_data import block_from_arrays, block_to_arrays
from mso_pandapower.io.studies.plain_data import study_from_data, study_to_data
from mso_pandapower.model.plans import make_plan
from mso_pandapower.model.provenance import ProfileNote
from mso_pandapower.model.study import Study
from mso_pandapower.search.methods import METHODS
from mso_pandapower.search.optimization import Optimization, Trial
from mso_pandapower.simulation.blocks import Block
from mso_pandapower.simulation.details import places
from mso_pandapower.simulation.rare.targets import Boost, Member, Target
from mso_pandapower.simulation.tally import Slots

FORMAT = 1
INDEX, STUDY = RESULTS_INDEX, "study.json"
MAX_JSON_BYTES, MAX_UNPACKED_BYTES = 400 * MB, 16_000 * MB
ROLES = ("best", "runner_up", "current")
_DAMAGE = (ArithmeticError, AttributeError, EOFError, LookupError, MemoryError, RuntimeError, TypeError)


def is_results_file(path: str | os.PathLike[str]) -> bool:
    return begins_as_results(head_of(Path(path).expanduser()))


@in_turn()
def save_results(results: Result | Optimization, path: str | os.PathLike[str]) -> None:
    """Write results and their whole input to one file, conventionally `*.mso`. It is whole or not there."""
    if not isinstance(results, Result | Optimization):
        raise InputError(f"results: a {type(results).__name__} cannot be saved. Give the results first.")
    check_outputs([output := results_at(path)], results.study.inputs)
    context, blocks = results._context, dict[int, tuple[int, Block]]()

    def entry(result: Result) -> dict[str, Any]:
        key = id(result._block.quantities)
        number, block = blocks.get(key, (len(blocks), result._block))
        blocks[key] = number, block if block.details else result._block
        own = {"unlimited": result._plan.unlimited, "first_history": result._first_history, "block": number}
        return {"plan": result._plan.spelt(), **own}

    index = {"format": FORMAT, **_context_to_data(context)}
    if isinstance(results, Result):
        index["result"] = entry(results)
    else:
        index |= {role: entry(result) for role in ROLES if (result := getattr(results, role))}
        index["method"] = results.method
        index["trials"] = [trial._asdict() | {"result": entry(trial.result)} for trial in results._trials]
    with (
        atomic_write(output.path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, True, 1) as file,
    ):
        file.writestr(INDEX, json.dumps(index, indent=1, allow_nan=False))
        file.writestr(STUDY, json.dumps(study_to_data(context.study), allow_nan=False))
        for number, block in blocks.values():
            stored = block._replace(tally=block.tally.first(Slots(context.study).count))
            for name, data in block_to_arrays(stored).items():
                file.writestr(f"blocks/{number}/{name}.npy", data)


def _reading_to_data(study: Study) -> dict[str, Any]:
    """Only an input that is named like an exported table could later be taken for one."""
    reading = {
        "notes": list(study.notes),
        "profile_notes": [note for note in study.notes if isinstance(note, ProfileNote)],
        "inputs": [str(path) for path in study.inputs if path.name.casefold().startswith(TABLE_PREFIX)],
    }
    return {"reading": reading} if any(reading.values()) else {}


def _stored_study(index: dict[str, Any], data: Any, where: str) -> Study:
    # What there was to say of it has been said, and is stored.
    with collecting_warnings():
        study = study_from_data(data, where)
    warmup = study.automatic_warmup
    if warmup is not None and (type(warmup) not in (int, float) or not 0 <= warmup < math.inf):
        raise ValueError("its automatic warm-up is no number of hours")
    if reading := index.get("reading"):
        notes = [
            (ProfileNote if note in reading["profile_notes"] else str)(note) for note in reading["notes"]
        ]
        study = replace(study, notes=tuple(notes), inputs=tuple(map(Path, reading["inputs"])))
    return study


def _context_to_data(context: Context) -> dict[str, Any]:
    loads = {key: np.asarray(values).tolist() for key, values in asdict(context.loads).items()}
    loads["customers"] = [None if math.isnan(count) else count for count in loads["customers"]]
    return {
        **{key: getattr(context, key) for key in ("versions", "seed", "solver", "notes", "narrowing")},
        "prices": {name: float(factor) for name, factor in context.prices.items()},
        "check": asdict(context.check) if context.check else None,
        "quantities": [column.name for column in context.ledger.columns],
        "loads": loads,
        **_reading_to_data(context.study),
        "sampling": {
            **{key: getattr(context, key) for key in ("is_thin", "energy_at_stake", "untried")},
            "opens_at": context.boost.opens_at,
            "targets": [
                each._asdict() | {"members": [member._asdict() for member in each.members]}
                for each in context.boost.targets
            ],
        },
    }


@in_turn()
def load_results(path: str | os.PathLike[str]) -> Result | Optimization:
    """Read what `save_results` or `--out` wrote."""
    path = Path(path).expanduser()
    if not is_results_file(path) and not (path.is_file() and zipfile.is_zipfile(path)):
        if path.is_file() and path.stat().st_size >= 30 + len(INDEX):
            raise InputError(f"{path}: is not a results file. Make one with: mso optimize STUDY --out FILE")
        read_bytes(path, MB)
    try:
        with zipfile.ZipFile(path) as file:
            return _read(file, str(path))
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, ValueError, *_DAMAGE) as error:
        raise InputError(
            f"{path}: the results file is cut short or damaged ({str(error)[:80]}). Copy it again, or run "
            "the study again."
        ) from None


def _read(file: zipfile.ZipFile, where: str) -> Result | Optimization:
    sizes = {entry.filename: entry.file_size for entry in file.infolist()}
    if INDEX not in sizes:
        raise InputError(f"{where}: is not a results file. Make one with: mso optimize STUDY --out FILE")
    # A machine that had the memory for a run can also open its results.
    most = max(MAX_UNPACKED_BYTES, memory.free_bytes())
    if sum(sizes.values()) > most or sizes[INDEX] + sizes.get(STUDY, 0) > MAX_JSON_BYTES:
        raise InputError(
            f"{where}: unpacks to more than the limit of {MAX_JSON_BYTES // MB} MB of text or "
            f"{most // MB:,} MB in all. Use a machine with more memory, or run again with fewer samples."
        )
    index = json.loads(file.read(INDEX))
    if index["format"] > FORMAT:
        raise InputError(
            f"{where}: is in results format {index['format']}, from a newer mso-pandapower; this one "
            f"reads up to format {FORMAT}. Upgrade mso-pandapower."
        )
    context = _context_from_data(index, json.loads(file.read(STUDY)), where)
    blocks: dict[int, Block] = {}

    def result(entry: dict[str, Any]) -> Result:
        if (number := entry["block"]) not in blocks:
            name = f"blocks/{number}/{{}}.npy".format
            blocks[number] = block_from_arrays(
                lambda key: file.read(name(key)) if name(key) in sizes else None
            )
            _check_shapes(blocks[number], context)
        plan = make_plan(context.study, where=f"{where}, ", **entry["plan"])
        plan = replace(plan, unlimited=bool(entry["unlimited"]))
        return Result(context, plan, blocks[number], int(entry["first_history"]))

    if "result" in index:
        return result(index["result"])
    trials = [Trial(**entry | {"result": result(entry["result"])}) for entry in index["trials"]]
    if index["method"] not in METHODS or [trial.status for trial in trials].count("best") != 1:
        raise ValueError("it names no winner")
    found = Optimization(
        index["method"], trials, **{role: result(index[role]) for role in ROLES if role in index}
    )
    found.candidates_at({})  # Follows every link between trials, so that a broken one shows now.
    return found


def _context_from_data(index: dict[str, Any], study: Any, where: str) -> Context:
    given = index["loads"]
    numbers = {key: np.array(given[key], float) for key in ("demand", "priority", "customers")}
    context = Context(
        _stored_study(index, study, where),
        int(index["seed"]),
        str(index["solver"]),
        Loads(
            list(given["element"]), np.array(given["index"], int), list(map(str, given["name"])), **numbers
        ),
        dict(index["prices"]),
        Check(**index["check"]) if index["check"] else None,
        list(map(str, index["notes"])),
        dict(index["versions"]),
        list(map(str, index["narrowing"])),
    )
    if sampling := index.get("sampling"):
        context.boost = _boost_from_data(sampling, context.study)
        context.is_thin, context.untried = bool(sampling["is_thin"]), int(sampling["untried"])
        winner, others = map(float, sampling["energy_at_stake"])
        context.energy_at_stake = winner, others
    if index["quantities"] != [column.name for column in context.ledger.columns]:
        raise ValueError("its quantities are not those of its study")
    return context


def _boost_from_data(data: dict[str, Any], study: Study) -> Boost:
    targets = tuple(
        Target(**each | {"members": tuple(Member(**member) for member in each["members"])})
        for each in data["targets"]
    )
    if not all(each.fits(study) for each in targets):
        raise ValueError("its boosted outages are not those of its study")
    return Boost(targets, float(data["opens_at"]))


def _check_shapes(block: Block, context: Context) -> None:
    figures = places(len(context.loads.demand), len(context.study.components))["sum"][0] + 1
    if (
        not len(block.quantities)
        or block.quantities.shape[1] != len(context.ledger.columns)
        or len(block.tally.mean) != Slots(context.study).count
        or (0 if block.met is None or block.weights is None else len(block.met)) != len(context.boost.targets)
        or (block.details and len(block.details.mean) != figures)
    ):
        raise ValueError("its arrays do not fit its study")
