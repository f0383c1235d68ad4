"""The SQLite file of what each test depended on when it last ran, in each environment.

A recording is one run's graph of facts. Each test and each test file points at the recording that last
measured it, and holds the numbers of its own facts.
"""

from __future__ import annotations

import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.core.errors import CannotRunHere
from lazyci.project.root import state_folder, state_path
from lazyci.verify.schema import SHARED, Unreadable, inflate, pack, prepare, unpack

MOST_ENVIRONMENTS = 16
MOST_BYTES = 256 << 20
_WAIT_SECONDS = 60
_PARSED_KEPT = 2000  # results for texts that no recording holds
# These hold for every environment of a checkout.
_SHARED_NOTES = frozenset({"contents", "left", "learned", "needs"})

Environment = Mapping[str, str]  # the interpreter, pytest's arguments and the installed versions


class FileRecord(NamedTuple):
    """What collecting one test file relied on."""

    broken: bool  # collecting it failed
    recording: int | None
    members: bytes | None


class TestRecord(NamedTuple):
    """One test's last outcome, and what it relied on."""

    file: str
    outcome: str | None  # None: it was collected, but has never run
    seconds: float | None
    recording: int | None
    members: bytes | None
    parameters: str | None = None  # their digest, if they are plain data
    skip: str | None = None  # why it was skipped, unless a mark said so


class StoredRecords(NamedTuple):
    """The records of one environment."""

    notes: dict[str, Any]
    recordings: dict[int, Any]
    files: dict[str, FileRecord]
    tests: dict[str, TestRecord]


class RecordStore:
    """The SQLite file that holds the records of each environment."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self.path = state_path(root) / "verify" / "records.sqlite"

    def read(self, environment: Environment) -> StoredRecords:
        """The records of this environment. A new one starts from those of the most similar."""
        if not self.path.exists():
            return StoredRecords({}, {}, {}, {})
        with self._transaction("DEFERRED") as database:
            rows, own = database.execute, (_closest(database, environment)[0],)
            files = {
                _text(path): FileRecord(*rest)
                for _, path, *rest in rows("SELECT * FROM files WHERE environment = ?", own)
            }
            tests = {
                _text(test): TestRecord(_text(file), *rest)
                for _, test, file, *rest in rows(
                    "SELECT * FROM tests WHERE environment = ? ORDER BY rowid", own
                )
            }
            used = {record.recording for records in (files, tests) for record in records.values()}
            recordings = (rows("SELECT id, facts FROM recordings WHERE id = ?", (each,)) for each in used)
            notes = rows("SELECT name, value FROM notes WHERE environment IN (?, ?)", (*own, SHARED))
            return StoredRecords(
                {name: unpack(value) for name, value in notes},
                {number: unpack(value) for found in recordings for number, value in found},
                files,
                tests,
            )

    def text(self, digest: str) -> bytes | None:
        with self._transaction("DEFERRED") as database:
            row = database.execute("SELECT text FROM texts WHERE digest = ?", (digest,)).fetchone()
        return row and inflate(row[0])

    def stored(self, digest: str) -> Any:
        """A value that recordings share."""
        text = self.text(digest)
        if text is None:
            raise Unreadable("a part of a recording is missing")
        return json.loads(text)

    def remembered(self, digest: str, reader: str) -> Any:
        """What a reader once made of a text, or None."""
        if not self.path.exists():
            return None
        with self._transaction("DEFERRED") as database:
            query = "SELECT value FROM parsed WHERE digest = ? AND reader = ?"
            row = database.execute(query, (digest, reader)).fetchone()
        return unpack(row[0]) if row else None

    def remember(self, values: Mapping[tuple[str, str], Any]) -> None:
        rows = [(*key, pack(value)) for key, value in values.items()]
        with suppress(CannotRunHere), self._transaction("IMMEDIATE") as database:  # it only saves time
            database.executemany("REPLACE INTO parsed VALUES (?, ?, ?)", rows)

    def discard(self) -> None:
        for path in (self.path, self.path.with_name(f"{self.path.name}-journal")):
            path.unlink(missing_ok=True)

    @contextmanager
    def writing(self, environment: Environment) -> Iterator[RecordWriter]:
        """All of it is stored, or none."""
        state_folder(self._root)
        self.path.parent.mkdir(exist_ok=True)
        with self._transaction("IMMEDIATE") as database:
            writer = RecordWriter(database, environment)
            yield writer
            writer.keep_within_bounds()

    @contextmanager
    def _transaction(self, kind: str) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=_WAIT_SECONDS, isolation_level=None)) as database:
                prepare(database)
                database.execute(f"BEGIN {kind}")
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            trouble = getattr(error, "sqlite_errorname", "").split("_")[1:2]
            if trouble and trouble[0] in ("BUSY", "FULL", "READONLY", "CANTOPEN", "IOERR", "PERM"):
                raise CannotRunHere(f"cannot use {self.path}: {error}") from None
            raise Unreadable(str(error)) from None


def _closest(database: sqlite3.Connection, environment: Environment) -> tuple[int | None, bool]:
    """The stored environment that differs least, the latest among equals; and whether it is the same."""
    rows = database.execute("SELECT id, description FROM environments ORDER BY used DESC")
    differences = {number: _difference(unpack(description), environment) for number, description in rows}
    best = min(differences, key=differences.__getitem__, default=None)
    return best, best is not None and differences[best] == (0, 0)


def _difference(one: Environment, other: Environment) -> tuple[int, int]:
    """Another package leaves most records valid, and anything else none."""
    names = {name for name, _ in one.items() ^ other.items()}
    packages = sum(name.startswith("the package ") for name in names)
    return len(names) - packages, packages


class RecordWriter:
    """Changes the records of one environment."""

    def __init__(self, database: sqlite3.Connection, environment: Environment) -> None:
        self._database, run = database, database.execute
        closest, is_same = _closest(database, environment)
        if is_same:
            self._own = closest
        else:
            self._own = run(
                "INSERT INTO environments VALUES (NULL, ?, 0)", (pack(dict(environment)),)
            ).lastrowid
            for table in ("notes", "files", "tests"):
                columns = ", ".join(column for _, column, *_ in list(run(f"PRAGMA table_info({table})"))[1:])
                copied = f"SELECT ?, {columns} FROM {table} WHERE environment = ? ORDER BY rowid"
                run(f"INSERT INTO {table} {copied}", (self._own, closest))
        run(
            "UPDATE environments SET used = (SELECT max(used) + 1 FROM environments) WHERE id = ?",
            (self._own,),
        )

    def note(self, name: str, value: Any, *, replace: bool = True) -> None:
        verb, owner = (
            "REPLACE" if replace else "INSERT OR IGNORE",
            SHARED if name in _SHARED_NOTES else self._own,
        )
        self._database.execute(f"{verb} INTO notes VALUES (?, ?, ?)", (owner, name, pack(value)))

    def known_texts(self) -> set[str]:
        return {digest for (digest,) in self._database.execute("SELECT digest FROM texts")}

    def add_text(self, digest: str, text: bytes) -> None:
        self._database.execute("REPLACE INTO texts VALUES (?, ?)", (digest, zlib.compress(text, 1)))

    def add_recording(self, facts: Any, texts: Iterable[str]) -> int | None:
        query = "INSERT INTO recordings (facts, texts) VALUES (?, ?)"
        return self._database.execute(query, (pack(facts), " ".join(texts))).lastrowid

    def put_files(self, files: dict[str, FileRecord]) -> None:
        rows = ((self._own, os.fsencode(path), *record) for path, record in files.items())
        self._database.executemany("REPLACE INTO files VALUES (?, ?, ?, ?, ?)", rows)

    def put_tests(self, tests: dict[str, TestRecord], *, replace: bool = True) -> None:
        rows = (
            (self._own, os.fsencode(test), os.fsencode(file), *rest) for test, (file, *rest) in tests.items()
        )
        verb = "REPLACE" if replace else "INSERT OR IGNORE"
        self._database.executemany(f"{verb} INTO tests VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)

    def remove(self, files: Iterable[str], tests: Iterable[str]) -> None:
        for table, column, names in (("files", "path", files), ("tests", "id", tests)):
            query = f"DELETE FROM {table} WHERE environment = ? AND {column} = ?"
            self._database.executemany(query, ((self._own, os.fsencode(name)) for name in names))

    def keep_within_bounds(self) -> None:
        """The environment that was used longest ago goes first, and never this one."""
        run = self._database.execute
        others = [number for (number,) in run("SELECT id FROM environments ORDER BY used")][:-1]
        self._drop_unused()
        while others and (len(others) >= MOST_ENVIRONMENTS or self._size() > MOST_BYTES):
            oldest = (others.pop(0),)
            run("DELETE FROM environments WHERE id = ?", oldest)
            for table in ("notes", "files", "tests"):
                run(f"DELETE FROM {table} WHERE environment = ?", oldest)
            self._drop_unused()

    def _size(self) -> int:
        pages, free, size = (
            int(self._database.execute(f"PRAGMA {name}").fetchone()[0])
            for name in ("page_count", "freelist_count", "page_size")
        )
        return (pages - free) * size

    def _drop_unused(self) -> None:
        run = self._database.execute
        used = "SELECT recording FROM files WHERE recording UNION SELECT recording FROM tests WHERE recording"
        run(f"DELETE FROM recordings WHERE id NOT IN ({used})")
        needed = {digest for (texts,) in run("SELECT texts FROM recordings") for digest in texts.split()}
        self._database.executemany(
            "DELETE FROM texts WHERE digest = ?", ((each,) for each in self.known_texts() - needed)
        )
        loose = "SELECT rowid FROM parsed WHERE digest NOT IN (SELECT digest FROM texts) ORDER BY rowid DESC"
        run(f"DELETE FROM parsed WHERE rowid IN ({loose} LIMIT -1 OFFSET {_PARSED_KEPT})")


def _text(data: Any) -> str:
    if not isinstance(data, bytes):
        raise Unreadable("a name is damaged")
    return os.fsdecode(data)
