"""What `results.json` says of a run and its plans, as plain data and back. Damage raises a built-in error."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from mso_pandapower.analysis.ac_check import AcCheck
from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.result import Result
from mso_pandapower.common.errors import collecting_warnings
from mso_pandapower.flow.cross_check import Check
from mso_pandapower.formulation.network import Loads
from mso_pandapower.io.files.destinations import TABLE_PREFIX
from mso_pandapower.io.results.named_arrays import quantity_columns
from mso_pandapower.io.studies.plain_data import study_from_data
from mso_pandapower.model.plans import make_plan
from mso_pandapower.model.provenance import ProfileNote
from mso_pandapower.model.study import Study
from mso_pandapower.search.methods import METHODS
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.search.trials import Trial
from mso_pandapower.search.work_list import WORTH_COLUMNS, choices_made
from mso_pandapower.simulation.blocks import Block
from mso_pandapower.simulation.rare.targets import Boost, Member, Target

# The plans of a search that were run again on fresh samples.
ROLES = ("best", "runner_up", "current")


def plans_to_data(results: Result | Optimization) -> tuple[dict[str, Any], list[Block]]:
    """Also the blocks, to which the plans refer by number. Results that share histories share a block."""
    blocks: list[Block] = []
    number_of: dict[int, int] = {}

    def entry(result: Result) -> dict[str, Any]:
        number = number_of.setdefault(id(result._block.quantities), len(blocks))
        if number == len(blocks):
            blocks.append(result._block)
        elif not blocks[number].details:
            blocks[number] = result._block
        return {
            "plan": result._plan.decision_texts(),
            "unlimited": result._plan.unlimited,
            "first_history": result._first_history,
            "block": number,
            **({"ac_check": result._ac_check.to_data()} if result._ac_check else {}),
        }

    if isinstance(results, Result):
        return {"result": entry(results)}, blocks
    data: dict[str, Any] = {role: entry(getattr(results, role)) for role in ROLES if getattr(results, role)}
    data["method"] = results.method
    if results._worth is not None:
        data["worth"] = [None if math.isnan(each) else each for each in results._worth.ravel().tolist()]
    data["trials"] = [trial._asdict() | {"result": entry(trial.result)} for trial in results._trials]
    return data, blocks


def results_from_data(
    index: dict[str, Any], context: Context, blocks: Sequence[Block], where: str
) -> Result | Optimization:
    block_by_number = dict(enumerate(blocks))

    def result(entry: dict[str, Any]) -> Result:
        plan = make_plan(context.study, where=f"{where}, ", **entry["plan"])
        plan = replace(plan, unlimited=bool(entry["unlimited"]))
        stored = Result(context, plan, block_by_number[entry["block"]], int(entry["first_history"]))
        if "ac_check" in entry:
            stored._ac_check = AcCheck.from_data(entry["ac_check"])
        return stored

    if "result" in index:
        return result(index["result"])
    trials = [Trial(**entry | {"result": result(entry["result"])}) for entry in index["trials"]]
    if index["method"] not in METHODS or [trial.status for trial in trials].count("best") != 1:
        raise ValueError("it names no winner")
    roles = {role: result(index[role]) for role in ROLES if role in index}
    found = Optimization(index["method"], trials, **roles)
    if "worth" in index:
        shape = len(choices_made(context.study, found.best._plan)), len(WORTH_COLUMNS)
        found._worth = np.array(index["worth"], float).reshape(shape)
    found.candidates_at({})  # Follows every link between trials, so that a broken one shows now.
    return found


def context_to_data(context: Context) -> dict[str, Any]:
    return {
        "versions": context.versions,
        "seed": context.seed,
        "solver": context.solver,
        "notes": context.notes,
        "narrowing": context.narrowing,
        "prices": {name: float(factor) for name, factor in context.prices.items()},
        "check": asdict(context.check) if context.check else None,
        "quantities": [column.name for column in context.ledger.columns],
        "loads": _loads_to_data(context.loads),
        **_reading_to_data(context.study),
        "sampling": {
            "is_thin": context.is_thin,
            "energy_at_stake": context.energy_at_stake,
            "untried": context.untried,
            "opens_at": context.boost.opens_at,
            "targets": [
                target._asdict() | {"members": [member._asdict() for member in target.members]}
                for target in context.boost.targets
            ],
        },
    }


def context_from_data(index: dict[str, Any], study_data: Any, where: str) -> Context:
    context = Context(
        study=_stored_study(index, study_data, where),
        seed=int(index["seed"]),
        solver=str(index["solver"]),
        loads=_loads_from_data(index["loads"]),
        prices=dict(index["prices"]),
        check=Check(**index["check"]) if index["check"] else None,
        notes=[str(note) for note in index["notes"]],
        versions=dict(index["versions"]),
        narrowing=[str(option) for option in index["narrowing"]],
    )
    if sampling := index.get("sampling"):
        context.boost = _boost_from_data(sampling, context.study)
        context.is_thin = bool(sampling["is_thin"])
        context.untried = int(sampling["untried"])
        for_winner, for_others = sampling["energy_at_stake"]
        context.energy_at_stake = (float(for_winner), float(for_others))
    _check_quantities(index["quantities"], [column.name for column in context.ledger.columns])
    return context


def _check_quantities(stored: list[str], known: list[str]) -> None:
    """A figure that both have must be of the same groups, stores or kinds, in the same order."""

    def by_figure(names: list[str]) -> dict[str, list[str]]:
        return {figure: [names[column] for column in own] for figure, own in quantity_columns(names).items()}

    known_names = by_figure(known)
    if any(known_names.get(figure, names) != names for figure, names in by_figure(stored).items()):
        raise ValueError("its quantities are not those of its study")


def _loads_to_data(loads: Loads) -> dict[str, Any]:
    data = {key: np.asarray(values).tolist() for key, values in asdict(loads).items()}
    data["customers"] = [None if math.isnan(count) else count for count in data["customers"]]
    return data


def _loads_from_data(data: dict[str, Any]) -> Loads:
    return Loads(
        element=list(data["element"]),
        index=np.array(data["index"], int),
        name=[str(name) for name in data["name"]],
        demand=np.array(data["demand"], float),
        priority=np.array(data["priority"], float),
        customers=np.array(data["customers"], float),
        sector=[str(name) for name in data.get("sector", ())],
    )


def _reading_to_data(study: Study) -> dict[str, Any]:
    """The warnings given while the study was read, and the inputs that an export must not replace."""
    reading = {
        "notes": list(study.notes),
        "profile_notes": [note for note in study.notes if isinstance(note, ProfileNote)],
        # Only an input that is named like an exported table could later be taken for one.
        "inputs": [str(path) for path in study.inputs if path.name.casefold().startswith(TABLE_PREFIX)],
    }
    return {"reading": reading} if any(reading.values()) else {}


def _stored_study(index: dict[str, Any], data: Any, where: str) -> Study:
    with collecting_warnings():  # They were given when the study was first read, and are stored.
        study = study_from_data(data, where)
    warmup = study.automatic_warmup
    if warmup is not None and (type(warmup) not in (int, float) or not 0 <= warmup < math.inf):
        raise ValueError("its automatic warm-up is no number of hours")
    reading = index.get("reading")
    if not reading:
        return study
    notes = [
        ProfileNote(note) if note in reading["profile_notes"] else str(note) for note in reading["notes"]
    ]
    return replace(study, notes=tuple(notes), inputs=tuple(Path(path) for path in reading["inputs"]))


def _boost_from_data(data: dict[str, Any], study: Study) -> Boost:
    targets = []
    for target in data["targets"]:
        members = tuple(Member(**member) for member in target["members"])
        targets.append(Target(**target | {"members": members}))
    if not all(target.fits(study) for target in targets):
        raise ValueError("its boosted outages are not those of its study")
    return Boost(tuple(targets), float(data["opens_at"]))
