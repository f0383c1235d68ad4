"""The content of the files that patterns match, without reading those that have not changed."""

from __future__ import annotations

import json
import marshal
import os
import stat
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from hashlib import sha256
from pathlib import Path

from lazyci.project.atomic import write_whole
from lazyci.project.globs import Dialect, Globs
from lazyci.project.inputs import InputFiles, without_tool_caches
from lazyci.store.files import Corrupt, digest, sealed, unsealed

# A mark says what a path holds: one of these letters, then a file's digest or a link's target.
FILE, PROGRAM, LINK, FOLDER, OTHER = "f", "x", "l", "d", "?"
Marks = dict[str, str]
Signature = tuple[int, int, int, int, int]  # mode, size, inode, modified, changed
MISSING: Signature = (0, 0, 0, 0, 0)
CHUNK = 1 << 20
# A second edit within one tick of the file system's clock leaves the same times, so a digest is kept
# only for a file whose last change was longer ago than that.
FINE_TICK_NS, COARSE_TICK_NS = 100_000_000, 2_100_000_000
FEWEST_FILES_KEPT, FEWEST_BYTES_KEPT = 16, 1 << 18  # less is hashed faster than its table is read


class FileSnapshot:
    """The files that some patterns matched at one moment."""

    def __init__(self, signatures: dict[str, Signature], content: str, marks: Callable[[], Marks]) -> None:
        self.signatures, self.digest, self._marks = signatures, content, marks

    @cached_property
    def marks(self) -> Marks:
        """Worked out on first use, which must come before the files can change."""
        return self._marks()

    @property
    def has_links(self) -> bool:
        return any(stat.S_ISLNK(signature[0]) for signature in self.signatures.values())

    def edited_since(self, earlier: FileSnapshot) -> set[str]:
        """The paths that were written in between, even if they were then put back as they were."""
        before, now = earlier.signatures, self.signatures
        if before == now and earlier.digest == self.digest:
            return set()
        return self.differing(earlier) | {p for p in now.keys() & before if now[p][:4] != before[p][:4]}

    def differing(self, other: FileSnapshot) -> set[str]:
        if self.digest == other.digest:
            return set()
        return {path for path, _ in self.marks.items() ^ other.marks.items()}


def marks_digest(marks: Mapping[str, str]) -> str:
    return digest("".join(f"{path}\0{marks[path]}\0" for path in sorted(marks)))


def output_globs(patterns: Iterable[str]) -> Globs:
    return Globs(patterns, Dialect.FILES)


class Scanner:
    """Takes snapshots. For each set of patterns, a table on disk keeps its digests by signature."""

    def __init__(self, root: Path, tables: Path, writable: bool) -> None:
        self._root, self._tables, self._writable = root, tables, writable
        self._base = os.path.join(root, "")
        self._known: dict[str, tuple[Signature, str]] = {}
        self._loaded: set[str] = set()
        self._digests: dict[str, str] = {}  # of whole snapshots, by the digest of their signatures

    def inputs(self, patterns: Sequence[str]) -> FileSnapshot:
        """Links are followed, as the job will follow them."""
        now = time.time_ns()
        signatures = self._signatures(InputFiles(self._root, patterns).paths, os.stat)
        # Of a link that leads to no file, only its target is left to count.
        unread = [path for path, s in signatures.items() if s is MISSING or stat.S_ISDIR(s[0])]
        signatures |= self._signatures(unread, os.lstat) if unread else {}
        return self._snapshot(digest(repr(("inputs", *patterns))), signatures, now)

    def outputs(self, patterns: Sequence[str]) -> FileSnapshot:
        """Links are taken as links."""
        now = time.time_ns()
        paths = without_tool_caches(output_globs(patterns).files(self._root), patterns)
        return self._snapshot(digest(repr(("outputs", *patterns))), self._signatures(paths, os.lstat), now)

    def _signatures(self, paths: Iterable[str], ask: Callable[..., os.stat_result]) -> dict[str, Signature]:
        signatures = {}
        root = os.open(self._root, os.O_RDONLY)
        try:
            for path in paths:
                try:
                    s = ask(path, dir_fd=root)
                    signatures[path] = s.st_mode, s.st_size, s.st_ino, s.st_mtime_ns, s.st_ctime_ns
                except PermissionError:
                    raise
                except OSError:  # a link that leads nowhere, or a file that has just gone
                    signatures[path] = MISSING
        finally:
            os.close(root)
        return signatures

    def _snapshot(self, table: str, signatures: dict[str, Signature], now: int) -> FileSnapshot:
        def marks() -> Marks:
            return self._marks(signatures, now)

        def marks_by_table() -> Marks:
            self._load(table)
            return marks()

        if len(signatures) < FEWEST_FILES_KEPT and sum(s[1] for s in signatures.values()) < FEWEST_BYTES_KEPT:
            return _known_snapshot(signatures, marks())
        # Version 2 of this encoding depends on values alone.
        state = sha256(marshal.dumps(signatures, 2)).hexdigest()
        if content := self._digests.get(state) or self._digest_in_table(table, state):
            return FileSnapshot(signatures, content, marks_by_table)
        snapshot = _known_snapshot(signatures, marks_by_table())
        rows = {path: (s, snapshot.marks[path]) for path, s in signatures.items() if _is_settled(s, now)}
        if settled := len(rows) == len(signatures):
            self._digests[state] = snapshot.digest
        if self._writable and rows:
            heading = f"{state} {snapshot.digest}\n" if settled else "\n"
            with suppress(OSError):  # without its table, the next run only reads more
                write_whole(self._table_path(table), heading.encode() + sealed(json.dumps(rows).encode()))
        return snapshot

    def _marks(self, signatures: Mapping[str, Signature], now: int) -> Marks:
        marks = {}
        for path, signature in signatures.items():
            known = self._known.get(path)
            if known and known[0] == signature:
                marks[path] = known[1]
                continue
            marks[path] = _read_mark(self._base + path, signature[0])
            if _is_settled(signature, now):
                self._known[path] = signature, marks[path]
        return marks

    def _digest_in_table(self, table: str, state: str) -> str | None:
        with suppress(OSError, ValueError), self._table_path(table).open("rb") as file:
            stored_state, content = file.readline(200).decode().split()
            return content if stored_state == state else None
        return None

    def _table_path(self, table: str) -> Path:
        return self._tables / digest(self._base + table)  # checkouts may share the folder

    def _load(self, table: str) -> None:
        if table not in self._loaded:
            self._loaded.add(table)
            with suppress(OSError, Corrupt, ValueError, TypeError, AttributeError):
                rows = json.loads(unsealed(self._table_path(table).read_bytes().partition(b"\n")[2]))
                for path, (signature, mark) in rows.items():
                    self._known.setdefault(path, (tuple(signature), mark))


def _known_snapshot(signatures: dict[str, Signature], marks: Marks) -> FileSnapshot:
    return FileSnapshot(signatures, marks_digest(marks), lambda: marks)


def _is_settled(signature: Signature, now: int) -> bool:
    changed = signature[4]
    return changed < now - (FINE_TICK_NS if changed % 10**9 else COARSE_TICK_NS)


def _read_mark(path: str, mode: int) -> str:
    try:
        if stat.S_ISLNK(mode):
            return LINK + os.readlink(path)
        if not stat.S_ISREG(mode):
            return OTHER
        content, descriptor = sha256(), os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except FileNotFoundError:
        return OTHER
    try:
        while chunk := os.read(descriptor, CHUNK):
            content.update(chunk)
    finally:
        os.close(descriptor)
    return (PROGRAM if mode & stat.S_IXUSR else FILE) + content.hexdigest()
