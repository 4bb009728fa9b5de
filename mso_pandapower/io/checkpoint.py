"""Finished blocks in an SQLite file, which a crash leaves whole. A resumed run reads them back in turn."""

import hashlib
import json
import sqlite3
import time
import zlib
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path

from mso_pandapower.analysis.context import library_versions
from mso_pandapower.flow.compiling import source_version
from mso_pandapower.io.block_data import block_from_arrays, block_to_arrays
from mso_pandapower.io.export import check_writable
from mso_pandapower.io.study_data import study_to_data
from mso_pandapower.model.errors import InputError, warn
from mso_pandapower.simulation.blocks import Block, Task
from mso_pandapower.simulation.simulator import Simulator

FORMAT = 1
APPLICATION_ID = 0x6D736F63
# The most work that a crash can lose. A shorter run writes no file at all.
FLUSH_SECONDS = 1.0
_SCHEMA = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE IF NOT EXISTS arrays "
    "(run TEXT, task TEXT, name TEXT, data BLOB, PRIMARY KEY (run, task, name))",
)


class Checkpoint:
    """`place` is a file, or a folder in which each run gets its own."""

    def __init__(self, place: Path, simulator: Simulator, resume: bool) -> None:
        self._place, self._simulator = place, simulator
        self._pending: list[tuple[Task, Block]] = []
        self._flushed, self._is_broken, self._is_used = time.monotonic(), False, resume
        self._held: set[str] = set()
        if not place.is_dir():
            check_writable(place)
        if (resume or not place.is_dir()) and self.path.exists():
            self._held = self._tasks(resume)
        if resume and not self._held:
            warn("There is nothing to resume for this study and seed, so the run starts afresh.")

    @cached_property
    def _run(self) -> str:
        """Blocks are reused only where this code would make the very same ones."""
        own = self._simulator
        facts = [study_to_data(own.study), own.seed, own.solver, own.boost, library_versions()]
        text = json.dumps([*facts, source_version("flow", "simulation")])
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    @cached_property
    def path(self) -> Path:
        return self._place / f"{self._run}.checkpoint" if self._place.is_dir() else self._place

    def _open(self) -> closing[sqlite3.Connection]:
        return closing(sqlite3.connect(self.path, timeout=1))

    def _tasks(self, resume: bool) -> set[str]:
        try:
            with self._open() as file:
                if not file.execute("SELECT 1 FROM sqlite_master").fetchone():
                    return set()
                marks = [
                    file.execute(f"PRAGMA {key}").fetchone()[0] for key in ("application_id", "user_version")
                ]
                if marks != [APPLICATION_ID, FORMAT]:
                    raise sqlite3.DatabaseError("another program or version made it")
                rows = file.execute("SELECT DISTINCT run, task FROM arrays").fetchall() if resume else []
        except sqlite3.Error as error:
            raise self._unreadable(error) from None
        own = {task for run, task in rows if run == self._run}
        if rows and not own:
            raise InputError(
                f"{self.path}: was made with another study, seed, solver or version. Resume with the same "
                "ones, or start afresh without resuming."
            )
        return own

    def _unreadable(self, error: Exception) -> InputError:
        return InputError(
            f"{self.path}: is no checkpoint, or is damaged ({error}). Move it, or name another."
        )

    @staticmethod
    def _key(task: Task) -> str:
        return json.dumps([task.plan.spelt(), task.plan.unlimited, *task[1:]])

    def holds(self, task: Task) -> bool:
        return bool(self._held) and self._key(task) in self._held

    def read(self, task: Task) -> Block:
        try:
            with self._open() as file:
                query = "SELECT name, data FROM arrays WHERE run = ? AND task = ?"
                rows = file.execute(query, (self._run, self._key(task)))
                arrays = {name: zlib.decompress(data) for name, data in rows}
            return block_from_arrays(arrays.get, tuple(json.loads(arrays["caveats"])))
        except (sqlite3.Error, zlib.error, KeyError, ValueError) as error:
            raise self._unreadable(error) from None

    def write(self, task: Task, block: Block) -> None:
        self._pending.append((task, block))
        self.tick()

    def tick(self) -> None:
        if time.monotonic() - self._flushed > FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        try:
            if self._pending and not self._is_broken:
                self._is_used = True
                self._insert()
        except (sqlite3.Error, OSError) as error:
            self._is_broken = True
            warn(f"{self.path} cannot be written ({error}). The run goes on, but cannot be resumed.")
        self._pending, self._flushed = [], time.monotonic()

    def _insert(self) -> None:
        rows = [
            (self._run, self._key(task), name, zlib.compress(data, 1))
            for task, block in self._pending
            for name, data in (
                block_to_arrays(block) | {"caveats": json.dumps(block.caveats).encode()}
            ).items()
        ]
        with self._open() as file, file:
            file.execute("BEGIN")
            for statement in _SCHEMA:
                file.execute(statement)
            file.executemany("INSERT OR REPLACE INTO arrays VALUES (?, ?, ?, ?)", rows)

    def discard(self) -> None:
        """The run is over. Other runs' blocks stay."""
        self._pending = []
        if not (self._is_used or not self._place.is_dir()) or not self.path.exists():
            return
        with suppress(sqlite3.Error, OSError):
            with self._open() as file, file:
                others = file.execute("SELECT 1 FROM arrays WHERE run != ?", (self._run,)).fetchone()
                if others:
                    file.execute("DELETE FROM arrays WHERE run = ?", (self._run,))
            if not others:
                self.path.unlink()
