"""The event log, kept only on request."""

from mso_pandapower.compiling.decorators import Record, Records, called, inlined
from mso_pandapower.simulation.kernel.codes import JOB_NOTE
from mso_pandapower.simulation.kernel.layout import Engine


@called
def write(run: Record, notes: Records, kind: int, unit: int, first: int, second: int, value: float) -> None:
    row = notes[run.notes]
    row.at, row.kind, row.unit, row.first, row.second, row.value = run.now, kind, unit, first, second, value
    run.notes += 1


@inlined
def note(e: Engine, kind: int, unit: int, first: int, second: int, value: float) -> None:
    if e.run[0].logging:
        # Sums widen the arguments, so that `write` is compiled for one set of types.
        zero = len(e.run) - 1
        write(e.run[0], e.notes, kind + zero, unit + zero, first + zero, second + zero, value)


@inlined
def set_stage(e: Engine, unit: Record, stage: int) -> None:
    unit.stage = stage
    note(e, JOB_NOTE, unit.index, stage, unit.job, float(unit.group))
