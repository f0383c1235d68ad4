"""The SQLite file of what each test depended on when it last ran.

A recording is one run's table of facts. Each test and each test file points at the recording that last
measured it, and holds the set of its own facts as bits.
"""

from __future__ import annotations

import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.core.errors import CannotRunHere
from lazyci.project.root import state_folder, state_path

VERSION = 1
_WAIT_SECONDS = 60
_TABLES = (
    "CREATE TABLE notes (name TEXT PRIMARY KEY, value BLOB)",
    "CREATE TABLE recordings (id INTEGER PRIMARY KEY AUTOINCREMENT, facts BLOB, texts TEXT)",
    "CREATE TABLE files (path BLOB PRIMARY KEY, broken INTEGER, recording INTEGER, bits BLOB)",
    "CREATE TABLE tests (id BLOB PRIMARY KEY, file BLOB, outcome TEXT, seconds REAL, "
    "recording INTEGER, bits BLOB)",
    "CREATE TABLE texts (digest TEXT PRIMARY KEY, text BLOB)",
    "CREATE TABLE fingerprints (digest TEXT, parser TEXT, value BLOB, PRIMARY KEY (digest, parser))",
)


class Unreadable(Exception):
    """The file is damaged, or has another version."""


class FileRecord(NamedTuple):
    broken: bool  # collecting it failed
    recording: int | None
    bits: bytes | None


class TestRecord(NamedTuple):
    file: str
    outcome: str | None  # None: it was collected, but has never run
    seconds: float | None
    recording: int | None
    bits: bytes | None


class Snapshot(NamedTuple):
    notes: dict[str, Any]
    recordings: dict[int, Any]
    files: dict[str, FileRecord]
    tests: dict[str, TestRecord]


def pack_bits(bits: int) -> bytes:
    packer = zlib.compressobj(
        1, wbits=9, memLevel=2
    )  # setting up the usual tables would take most of the time
    return packer.compress(bits.to_bytes((bits.bit_length() + 7) // 8, "little")) + packer.flush()


def unpack_bits(packed: bytes) -> int:
    return int.from_bytes(_inflate(packed), "little")


class Records:
    def __init__(self, root: Path) -> None:
        self._root = root
        self.path = state_path(root) / "verify" / "records.sqlite"

    def read(self) -> Snapshot:
        if not self.path.exists():
            return Snapshot({}, {}, {}, {})
        with self._transaction("DEFERRED") as database:
            rows = database.execute
            return Snapshot(
                {name: _unpack(value) for name, value in rows("SELECT * FROM notes")},
                {number: _unpack(value) for number, value in rows("SELECT id, facts FROM recordings")},
                {_text(path): FileRecord(*rest) for path, *rest in rows("SELECT * FROM files")},
                {
                    _text(test): TestRecord(_text(file), *rest)
                    for test, file, *rest in rows("SELECT * FROM tests ORDER BY rowid")
                },
            )

    def text(self, digest: str) -> bytes | None:
        with self._transaction("DEFERRED") as database:
            row = database.execute("SELECT text FROM texts WHERE digest = ?", (digest,)).fetchone()
        return row and _inflate(row[0])

    def fingerprints(self, digest: str, parser: str) -> dict[str, str] | None:
        with self._transaction("DEFERRED") as database:
            query = "SELECT value FROM fingerprints WHERE digest = ? AND parser = ?"
            row = database.execute(query, (digest, parser)).fetchone()
        return dict(_unpack(row[0])) if row else None

    def remember_fingerprints(self, digest: str, parser: str, value: dict[str, str]) -> None:
        with suppress(CannotRunHere), self._transaction("IMMEDIATE") as database:  # it only saves time
            database.execute("REPLACE INTO fingerprints VALUES (?, ?, ?)", (digest, parser, _pack(value)))

    def discard(self) -> None:
        for path in (self.path, self.path.with_name(f"{self.path.name}-journal")):
            path.unlink(missing_ok=True)

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        """All of it is stored, or none."""
        state_folder(self._root)
        self.path.parent.mkdir(exist_ok=True)
        with self._transaction("IMMEDIATE") as database:
            writer = Writer(database)
            yield writer
            writer.drop_unused()

    @contextmanager
    def _transaction(self, kind: str) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=_WAIT_SECONDS, isolation_level=None)) as database:
                _prepare(database)
                database.execute(f"BEGIN {kind}")
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            trouble = getattr(error, "sqlite_errorname", "").split("_")[1:2]
            if trouble and trouble[0] in ("BUSY", "FULL", "READONLY", "CANTOPEN", "IOERR", "PERM"):
                raise CannotRunHere(f"cannot use {self.path}: {error}") from None
            raise Unreadable(str(error)) from None


class Writer:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def note(self, name: str, value: Any, *, replace: bool = True) -> None:
        verb = "REPLACE" if replace else "INSERT OR IGNORE"
        self._database.execute(f"{verb} INTO notes VALUES (?, ?)", (name, _pack(value)))

    def known_texts(self) -> set[str]:
        return {digest for (digest,) in self._database.execute("SELECT digest FROM texts")}

    def add_text(self, digest: str, text: bytes) -> None:
        self._database.execute("REPLACE INTO texts VALUES (?, ?)", (digest, zlib.compress(text, 1)))

    def add_recording(self, facts: Any, texts: Iterable[str]) -> int | None:
        query = "INSERT INTO recordings (facts, texts) VALUES (?, ?)"
        return self._database.execute(query, (_pack(facts), " ".join(texts))).lastrowid

    def put_files(self, files: dict[str, FileRecord]) -> None:
        rows = ((_bytes(path), *record) for path, record in files.items())
        self._database.executemany("REPLACE INTO files VALUES (?, ?, ?, ?)", rows)

    def put_tests(self, tests: dict[str, TestRecord], *, replace: bool = True) -> None:
        rows = ((_bytes(test), _bytes(file), *rest) for test, (file, *rest) in tests.items())
        verb = "REPLACE" if replace else "INSERT OR IGNORE"
        self._database.executemany(f"{verb} INTO tests VALUES (?, ?, ?, ?, ?, ?)", rows)

    def remove(self, files: Iterable[str], tests: Iterable[str]) -> None:
        self._database.executemany("DELETE FROM files WHERE path = ?", ((_bytes(path),) for path in files))
        self._database.executemany("DELETE FROM tests WHERE id = ?", ((_bytes(test),) for test in tests))

    def drop_unused(self) -> None:
        run = self._database.execute
        used = "SELECT recording FROM files WHERE recording UNION SELECT recording FROM tests WHERE recording"
        run(f"DELETE FROM recordings WHERE id NOT IN ({used})")
        needed = {digest for (texts,) in run("SELECT texts FROM recordings") for digest in texts.split()}
        self._database.executemany(
            "DELETE FROM texts WHERE digest = ?", ((each,) for each in self.known_texts() - needed)
        )
        run("DELETE FROM fingerprints WHERE digest NOT IN (SELECT digest FROM texts)")


def _prepare(database: sqlite3.Connection) -> None:
    def version() -> int:
        return int(database.execute("PRAGMA user_version").fetchone()[0])

    if version() == 0:
        database.execute("BEGIN IMMEDIATE")
        if version() == 0:  # another run may have been quicker
            for statement in (*_TABLES, f"PRAGMA user_version = {VERSION}"):
                database.execute(statement)
        database.execute("COMMIT")
    if version() != VERSION:
        raise Unreadable(f"they have format {version()}, and this lazyci reads format {VERSION}")


def _bytes(text: str) -> bytes:
    return os.fsencode(text)


def _text(data: Any) -> str:
    if not isinstance(data, bytes):
        raise Unreadable("a name is damaged")
    return os.fsdecode(data)


def _pack(value: Any) -> bytes:
    return zlib.compress(json.dumps(value).encode(), 1)


def _unpack(packed: bytes) -> Any:
    return json.loads(_inflate(packed))


def _inflate(packed: bytes) -> bytes:
    try:
        return zlib.decompress(packed)
    except (zlib.error, TypeError) as error:
        raise Unreadable(str(error)) from None
