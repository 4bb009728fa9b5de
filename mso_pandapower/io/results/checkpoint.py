"""Finished blocks in an SQLite file, which a crash leaves whole. A resumed run reads them back in turn.

Each command has a file of its own. It may read those of other commands, but never changes them.
"""

import hashlib
import json
import re
import secrets
import sqlite3
import time
import zlib
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from mso_pandapower.analysis.context import library_versions
from mso_pandapower.common.errors import InputError, warn
from mso_pandapower.common.fingerprint import SOURCE_DIGEST
from mso_pandapower.common.turns import in_turn
from mso_pandapower.io.files.destinations import Output, first_bytes_of
from mso_pandapower.io.results.block_data import block_from_matrices, block_to_matrices, from_npy, to_npy
from mso_pandapower.io.studies.plain_data import study_to_data
from mso_pandapower.simulation.blocks import Block, Task
from mso_pandapower.simulation.simulator import Simulator

FORMAT = 3
# "msoc", by which SQLite's header tells our files from other programs'.
APPLICATION_ID = 0x6D736F63
# The most work that a crash can lose. A shorter run writes no file at all.
FLUSH_SECONDS = 1.0
LOCK_SECONDS = 10
DIGEST_DIGITS = 12
_SCHEMA = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE owner (run TEXT, command TEXT)",
    "CREATE TABLE writers (writer TEXT PRIMARY KEY, flushes INTEGER)",
    "CREATE TABLE arrays (task TEXT, name TEXT, data BLOB, PRIMARY KEY (task, name))",
)


class _Owner(NamedTuple):
    """Whose blocks a file holds, as digests."""

    run: str  # Of the study, the seed, the solver and the code.
    command: str  # Of those and the command.


_OTHER_VERSION = _Owner("", "")


def _digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:DIGEST_DIGITS]


def _open(path: Path, may_create: bool = False) -> closing[sqlite3.Connection]:
    if not may_create and not path.exists():
        raise FileNotFoundError(path)
    return closing(sqlite3.connect(path, timeout=LOCK_SECONDS))


def _owner(file: sqlite3.Connection) -> _Owner | None:
    """None for an empty file."""
    (application,) = file.execute("PRAGMA application_id").fetchone()
    (version,) = file.execute("PRAGMA user_version").fetchone()
    if not file.execute("SELECT 1 FROM sqlite_master").fetchone():
        return None
    if application != APPLICATION_ID:
        raise sqlite3.DatabaseError("another program made it")
    if version != FORMAT:
        return _OTHER_VERSION
    row = file.execute("SELECT * FROM owner").fetchone()
    return _Owner(*row) if row else None


def _packed(block: Block) -> dict[str, bytes]:
    entries = {name: to_npy(matrix) for name, matrix in block_to_matrices(block).items()}
    entries["caveats"] = json.dumps(block.caveats).encode()
    return {name: zlib.compress(data, level=1) for name, data in entries.items()}


def _unpacked(packed: dict[str, bytes]) -> Block:
    entries = {name: zlib.decompress(data) for name, data in packed.items()}
    caveats = tuple(json.loads(entries.pop("caveats")))
    return block_from_matrices({name: from_npy(data, name) for name, data in entries.items()}, caveats)


def checkpoint_at(path: Path) -> Output:
    """Its kind is checked as it is opened, when SQLite has undone any write that was cut short."""
    return Output(path, "a checkpoint", bool)


class Checkpoint:
    """`place` is a file or a folder. `command` is whatever tells runs of one study and seed apart."""

    def __init__(self, place: Path, simulator: Simulator, resume: bool, command: object = None) -> None:
        self._place = place
        self._simulator = simulator
        self._command = command
        self._pending: list[tuple[Task, Block]] = []
        self._flushed_at = time.monotonic()
        self._is_broken = False
        # Tells this run's writes from those of the same command, started elsewhere.
        self._writer = secrets.token_hex(8)
        self._flushes = 0
        # The file that holds each task's block, where the run is resumed.
        self._held: dict[str, Path] = {}
        # The files of this very command, and how far their earlier writers had come.
        self._own: dict[Path, set[tuple[str, int]]] = {}
        owners = {path: self._inspect(path, resume) for path in self._files()}
        if resume and not self._held:
            if owners.get(place):
                raise InputError(
                    f"{place}: was made with another study, seed, solver, prices or version. Resume with "
                    "the same ones, or start afresh without resuming."
                )
            warn("There is nothing to resume for this study and seed, so the run starts afresh.")

    @cached_property
    def _identity(self) -> _Owner:
        """Blocks are reused only where this code would make the very same ones."""
        simulator = self._simulator
        study = study_to_data(simulator.study)
        # The accounts by year and by asset are kept in money, so only they depend on the prices.
        prices = [pool.price for pool in simulator.pools if simulator.study.keeps_years]
        run = _digest(study, prices, simulator.seed, simulator.solver, library_versions(), SOURCE_DIGEST)
        return _Owner(run, _digest(run, self._command))

    def _named(self, tag: str) -> Path:
        if self._place.is_dir():
            return self._place / f"{tag}.checkpoint"
        return self._place.with_name(f"{self._place.stem}.{tag}{self._place.suffix}")

    def _files(self) -> list[Path]:
        """Those that may hold blocks of this study and seed."""
        placeholder = "@" * DIGEST_DIGITS
        pattern = self._named(placeholder)
        name = re.compile(re.escape(pattern.name).replace(placeholder, "[0-9a-f]+-[0-9a-f]+"))
        found: list[Path] = []
        with suppress(OSError):
            found = sorted(path for path in pattern.parent.iterdir() if name.fullmatch(path.name))
        found = [path for path in found if self._identity.run in path.name]
        return [self._place, *found] if self._place.is_file() else found

    def _inspect(self, path: Path, resume: bool) -> _Owner | None:
        """Note whether the file is this command's own, and which of its blocks can be used."""
        try:
            with _open(path) as file:
                file.execute("BEGIN")
                if (owner := _owner(file)) is None and first_bytes_of(path):
                    raise sqlite3.DatabaseError("another program made it")
                if owner in (None, self._identity):
                    self._own[path] = set(file.execute("SELECT * FROM writers") if owner else ())
                if resume and owner and owner.run == self._identity.run:
                    self._held |= {task: path for (task,) in file.execute("SELECT DISTINCT task FROM arrays")}
                return owner
        except FileNotFoundError:  # Its run has just finished.
            return None
        except sqlite3.Error as error:
            if path != self._place:
                return None
            raise InputError(
                f"{path}: is no checkpoint, or is damaged ({error}). Move it, or name another."
            ) from None

    @cached_property
    def _boost(self) -> str:
        """It is chosen after the checkpoint is opened, and before any block."""
        return _digest(self._simulator.boost)

    def _key(self, task: Task) -> str:
        plan = task.plan
        return json.dumps(
            [
                plan.decision_texts(),
                plan.unlimited,
                task.first_history,
                task.histories,
                task.details,
                self._boost,
            ]
        )

    def holds(self, task: Task) -> bool:
        return bool(self._held) and self._key(task) in self._held

    def read(self, task: Task) -> Block:
        """A block that is gone or damaged is simulated again."""
        key = self._key(task)
        try:
            with _open(self._held[key]) as file:
                return _unpacked(dict(file.execute("SELECT name, data FROM arrays WHERE task = ?", (key,))))
        except (sqlite3.Error, zlib.error, OSError, KeyError, TypeError, ValueError):
            block = self._simulator.run(task)
            self.write(task, block)
            return block

    def write(self, task: Task, block: Block) -> None:
        self._pending.append((task, block))
        self.tick()

    def tick(self) -> None:
        if time.monotonic() - self._flushed_at > FLUSH_SECONDS:
            self.flush()

    def settle(self) -> None:
        """The histories are done. A run that has a file keeps all of them, whatever befalls it next."""
        if self._own:
            self.flush()

    def flush(self) -> None:
        try:
            if self._pending and not self._is_broken:
                self._insert()
        except (sqlite3.Error, OSError) as error:
            self._is_broken = True
            warn(f"{self._place} cannot be written ({error}). The run goes on, but cannot be resumed.")
        finally:
            self._flushed_at = time.monotonic()
        self._pending = []

    @property
    def is_whole(self) -> bool:
        return not self._is_broken

    def _insert(self) -> None:
        rows = [
            (self._key(task), name, data)
            for task, block in self._pending
            for name, data in _packed(block).items()
        ]
        self._flushes += 1
        named = [] if self._place.is_dir() else [self._place]
        with in_turn():  # The first use of the identity reads the net's tables.
            tagged = self._named("-".join(self._identity))
        for path in [*self._own, *named, tagged]:
            with _open(path, may_create=True) as file, file:
                # Locked, since another run may want the same name at the same moment.
                file.execute("BEGIN IMMEDIATE")
                if (owner := _owner(file)) is None:
                    for statement in _SCHEMA:
                        file.execute(statement)
                    file.execute("INSERT INTO owner VALUES (?, ?)", self._identity)
                elif owner != self._identity:
                    continue
                self._own.setdefault(path, set())
                file.execute("INSERT OR REPLACE INTO writers VALUES (?, ?)", (self._writer, self._flushes))
                file.executemany("INSERT OR REPLACE INTO arrays VALUES (?, ?, ?)", rows)
                return
        raise sqlite3.DatabaseError("it belongs to another run")

    def discard(self) -> None:
        """The run is over. Its file stays if the same command has meanwhile written to it from elsewhere."""
        self._pending = []
        for path, earlier in self._own.items():
            with suppress(sqlite3.Error, OSError):
                with _open(path) as file, file:
                    file.execute("BEGIN IMMEDIATE")
                    if (owner := _owner(file)) == self._identity:
                        file.execute("DELETE FROM writers WHERE writer = ?", (self._writer,))
                        is_spent = set(file.execute("SELECT * FROM writers")) <= earlier
                    else:
                        is_spent = owner is None
                if is_spent:
                    path.unlink()
