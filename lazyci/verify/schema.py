"""The tables of the records, and the way there from earlier formats."""

from __future__ import annotations

import json
import sqlite3
import zlib
from typing import Any

VERSION = 2
SHARED = 0  # in place of an environment
_TABLES = (
    "CREATE TABLE environments (id INTEGER PRIMARY KEY AUTOINCREMENT, description BLOB, used INTEGER)",
    "CREATE TABLE notes (environment INTEGER, name TEXT, value BLOB, PRIMARY KEY (environment, name))",
    "CREATE TABLE recordings (id INTEGER PRIMARY KEY AUTOINCREMENT, facts BLOB, texts TEXT)",
    "CREATE TABLE files (environment INTEGER, path BLOB, broken INTEGER, recording INTEGER, members BLOB, "
    "PRIMARY KEY (environment, path))",
    "CREATE TABLE tests (environment INTEGER, id BLOB, file BLOB, outcome TEXT, seconds REAL, "
    "recording INTEGER, members BLOB, parameters TEXT, skip TEXT, PRIMARY KEY (environment, id))",
    "CREATE TABLE texts (digest TEXT PRIMARY KEY, text BLOB)",
    "CREATE TABLE parsed (digest TEXT, reader TEXT, value BLOB, PRIMARY KEY (digest, reader))",
)


class Unreadable(Exception):
    """The file is damaged, or has a later version."""


def prepare(database: sqlite3.Connection) -> None:
    def version() -> int:
        return int(database.execute("PRAGMA user_version").fetchone()[0])

    if version() in (0, 1):
        database.execute("BEGIN IMMEDIATE")
        if (found := version()) in (0, 1):  # another run may have been quicker
            _from_version_1(database) if found else _create(database)
        database.execute("COMMIT")
    if version() != VERSION:
        raise Unreadable(f"they have format {version()}, and this lazyci reads format {VERSION}")


def _create(database: sqlite3.Connection) -> None:
    for statement in (*_TABLES, f"PRAGMA user_version = {VERSION}"):
        database.execute(statement)


def _from_version_1(database: sqlite3.Connection) -> None:
    """Outcomes, durations and notes are kept. The facts are too few, so each test is due once."""
    run = database.execute
    for table in ("recordings", "texts", "fingerprints"):
        run(f"DROP TABLE {table}")
    for table in ("notes", "files", "tests"):
        run(f"ALTER TABLE {table} RENAME TO old_{table}")
    _create(database)
    number = (run("INSERT INTO environments VALUES (NULL, ?, 1)", (pack({}),)).lastrowid,)
    run("INSERT INTO notes SELECT ?, name, value FROM old_notes WHERE name != 'contents'", number)
    run("INSERT INTO files SELECT ?, path, broken, NULL, NULL FROM old_files", number)
    kept = "id, file, outcome, seconds, NULL, NULL, NULL, NULL"
    run(f"INSERT INTO tests SELECT ?, {kept} FROM old_tests ORDER BY rowid", number)
    for table in ("notes", "files", "tests"):
        run(f"DROP TABLE old_{table}")


def pack(value: Any) -> bytes:
    return zlib.compress(json.dumps(value).encode(), 1)


def unpack(packed: bytes) -> Any:
    return json.loads(inflate(packed))


def inflate(packed: bytes) -> bytes:
    try:
        return zlib.decompress(packed)
    except (zlib.error, TypeError) as error:
        raise Unreadable(str(error)) from None
