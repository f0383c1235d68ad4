"""The cache on disk: records by key under ac/, and blobs by digest under cas/."""

from __future__ import annotations

import json
import os
import re
import shutil
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.project.atomic import DRAFT, drafted, write_whole
from lazyci.project.root import cache_path
from lazyci.store.entries import CacheEntry, decode_record, encode_record
from lazyci.store.files import Corrupt, digest, locked, patiently, sealed, unsealed
from lazyci.store.snapshots import CHUNK

LAYOUT = 1  # of the folders; each record states its own format
PRUNED_TO = 0.8  # of the bound, so that the next few runs need not prune again
WRITING_SECONDS = 3600  # a draft may belong to a live run for this long


class CacheUsage(NamedTuple):
    """How much the cache holds."""

    results: int
    blobs: int
    bytes: int


class LocalStore:
    """The cache's folder. Several runs, also of several checkouts, may use it at once."""

    def __init__(self, root: Path) -> None:
        self.folder = cache_path(root) / f"v{LAYOUT}"
        self.drafts = self.folder / "drafts"
        self.tables = self.folder / "tables"  # digests of files
        self._notes = self.folder / "last"  # on earlier runs of each job
        self._records, self._blobs = f"{self.folder}/ac", f"{self.folder}/cas"
        self._added = 0

    def read(self, key: str) -> list[CacheEntry]:
        try:
            with open(f"{self._records}/{key}", "rb") as file:
                return decode_record(key, unsealed(file.read()))
        except (FileNotFoundError, NotADirectoryError):
            return []

    def write(self, key: str, entries: Sequence[CacheEntry]) -> None:
        self._write_file(Path(self._records, key), encode_record(key, entries))

    def read_note(self, *subject: str) -> Any:
        """None if there is no such note, or it is broken."""
        try:
            return json.loads(zlib.decompress(unsealed(self._note_path(subject).read_bytes())))
        except (OSError, Corrupt, ValueError, zlib.error):
            return None

    def write_note(self, note: object, *subject: str) -> None:
        self._write_file(self._note_path(subject), zlib.compress(json.dumps(note).encode(), 1))

    def hide_from_git(self) -> None:
        """The cache may lie outside this checkout's own state folder."""
        if not os.path.exists(marker := self.folder.parent / ".gitignore"):
            write_whole(marker, f"/.gitignore\n/v{LAYOUT}/\n".encode())

    def _note_path(self, subject: Sequence[str]) -> Path:
        return self._notes / digest(repr(subject))

    def _write_file(self, path: Path, content: bytes) -> None:
        self._added += len(content)
        write_whole(path, sealed(content))

    def holds(self, key: str) -> bool:
        return os.path.lexists(f"{self._records}/{key}")

    def touch(self, key: str) -> bool:
        """Pruning takes what was used longest ago. Returns whether there is such a record."""
        try:
            os.utime(f"{self._records}/{key}")
        except OSError:
            return self.holds(key)
        return True

    def blob_path(self, blob: str) -> Path:
        return Path(self._blobs, blob[:2], blob)

    def add_blob(self, chunks: Iterable[bytes], expected: str | None = None) -> tuple[str, int]:
        """Returns the digest and the size. A blob that is there already is replaced, which also mends it."""
        content, size = sha256(), 0
        with drafted(self.drafts) as draft:
            with draft.open("wb") as file:
                for chunk in chunks:
                    content.update(chunk)
                    size += file.write(chunk)
            blob = content.hexdigest()
            if expected not in (None, blob):
                raise Corrupt("a file's content does not match its digest")
            path = self.blob_path(blob)
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(path)
        self._added += size
        return blob, size

    def blob_chunks(self, blob: str) -> Iterator[bytes]:
        """Raises Corrupt after the last chunk, so use none of them before then."""
        content = sha256()
        for chunk in file_chunks(self.blob_path(blob)):
            content.update(chunk)
            yield chunk
        if content.hexdigest() != blob:
            self.blob_path(blob).unlink(missing_ok=True)
            raise Corrupt("a stored file does not match its digest")

    def usage(self) -> CacheUsage:
        sizes = (status.st_size for status in _statuses(self.folder).values())
        return CacheUsage(len(_finished(self._records)), len(_finished(self._blobs)), sum(sizes))

    def keep_within(self, bound: int) -> None:
        """Count what this run added, and look at the whole cache only when the count passes the bound."""
        if not self._added:
            return
        with locked(self.folder / "lock", patiently):
            try:
                size = int((self.folder / "size").read_bytes()) + self._added
            except (OSError, ValueError):
                size = bound + 1
            # A run that was killed has not counted what it added, and has mostly left a draft.
            if size > bound or _statuses(self.drafts):
                size = self.usage().bytes
            self._note_size(self._prune(int(bound * PRUNED_TO)) if size > bound else size)

    def prune(self, bound: int) -> None:
        if self.folder.exists():
            with locked(self.folder / "lock", patiently):
                self._note_size(self._prune(bound))

    def clear(self) -> None:
        """Caches of other formats go too."""
        for folder in self.folder.parent.glob("v*"):
            if re.fullmatch(r"v\d+", folder.name):  # LAZYCI_DIR may name a folder that holds other things
                shutil.rmtree(folder, ignore_errors=True)

    def _note_size(self, size: int) -> None:
        self._added = 0
        write_whole(self.folder / "size", str(size).encode())

    def _prune(self, bound: int) -> int:
        """Keep what was used most recently, up to the bound. Returns the size that is left."""
        statuses, kept, size = _statuses(self.folder), {str(self.folder / "lock")}, 0
        for path in sorted(statuses, key=lambda path: -statuses[path].st_mtime_ns):
            if os.path.basename(path).startswith(DRAFT):
                if statuses[path].st_mtime > time.time() - WRITING_SECONDS:
                    kept.add(path)
            elif not path.startswith(self._blobs):
                group = {member for member in self._with_blobs(path) if member in statuses} - kept
                if size + (more := sum(statuses[member].st_size for member in group)) <= bound:
                    kept |= group
                    size += more
        for path in sorted(statuses.keys() - kept):  # records sort first, so none is left without its blobs
            with suppress(FileNotFoundError):
                os.unlink(path)
        return size

    def _with_blobs(self, path: str) -> list[str]:
        folder, name = os.path.split(path)
        if folder != self._records:
            return [path]
        try:
            return [path, *(str(self.blob_path(blob)) for entry in self.read(name) for blob in entry.sizes)]
        except (Corrupt, OSError):
            return []


def file_chunks(path: Path, start: int = 0) -> Iterator[bytes]:
    with path.open("rb", buffering=0) as file:
        file.seek(start)
        while chunk := file.read(CHUNK):
            yield chunk


def _statuses(folder: Path | str) -> dict[str, os.stat_result]:
    statuses = {}
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                statuses[f"{parent}/{name}"] = os.lstat(f"{parent}/{name}")
    return statuses


def _finished(folder: str) -> list[str]:
    return [name for _, _, names in os.walk(folder) for name in names if not name.startswith(DRAFT)]
