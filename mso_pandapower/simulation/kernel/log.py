"""Writing the event log, which is kept only on request."""

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.records import Table
from mso_pandapower.simulation.kernel.codes import JOB_ROW, OUTPUT_ROW, TRIP_ROW
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.layout import Engine, Run
from mso_pandapower.simulation.kernel.output_records import LogRow


@called
def _write_entity(run: Run, log: Table[LogRow], kind: int, entity: Entity) -> None:
    row = log[run.rows_written]
    run.rows_written += 1
    row.at = run.now
    row.kind = kind
    row.entity = entity.index
    row.level = entity.level
    row.phase = entity.phase
    row.mode = entity.mode
    row.in_shutdown = entity.in_shutdown
    row.stage = entity.stage
    row.job = entity.job
    row.group = entity.group


@inlined
def log_change(engine: Engine, kind: int, entity: Entity) -> None:
    """Call it just after the change."""
    if engine.run[0].logging:
        _write_entity(engine.run[0], engine.log, kind, entity)


@inlined
def log_output(engine: Engine, output: float) -> None:
    run = engine.run[0]
    if run.logging:
        row = engine.log[run.rows_written]
        run.rows_written += 1
        row.at = run.now
        row.kind = OUTPUT_ROW
        row.output = output


@inlined
def log_hold(engine: Engine, entity: Entity, area: int, ends: bool) -> None:
    run = engine.run[0]
    if run.logging:
        _write_entity(run, engine.log, TRIP_ROW, entity)
        row = engine.log[run.rows_written - 1]
        row.area, row.level = area, 1.0 if ends else 0.0


@inlined
def set_stage(engine: Engine, entity: Entity, stage: int) -> None:
    entity.stage = stage
    log_change(engine, JOB_ROW, entity)
