"""The entries of actions/cache.

On GitHub every job has the same paths, so a cached virtual environment keeps working. Here each job has its
own folder, all with names of one length, so a restore writes the new name over the old one in every file.
"""

from __future__ import annotations

import hashlib
import json
import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lazyci import limits
from lazyci.project.root import state_folder
from lazyci.runners.workspace import copy_files, remove

FOLDER = "actions-cache-1"  # the number is the version of the layout
MOST_BYTES = 4096 * limits.MIB  # of all entries; the least recently used go first
MOST_BYTES_OUTSIDE = 256 * limits.MIB  # of one entry, from outside the job's folder
ABANDONED_SECONDS = 86400


class Entry(NamedTuple):
    folder: Path
    key: str
    made: float
    scratch: str  # the folder of the job that saved it
    inside: dict[str, int]  # the size of each file, by its path in that folder
    outside: dict[str, int]  # and by its path from the root

    @property
    def size(self) -> int:
        return sum(self.inside.values()) + sum(self.outside.values())


class CacheStore:
    """As on GitHub, only entries that were saved with the same patterns count."""

    def __init__(self, root: Path, scratch: Path, patterns: Sequence[str]) -> None:
        self._folder, self._scratch = state_folder(root) / FOLDER, scratch
        self._version = _digest("\n".join(patterns).replace(str(scratch), "") + str(len(bytes(scratch))))

    def find(self, key: str, fallbacks: Sequence[str]) -> Entry | None:
        """An exact match, else the newest whose key starts with the first prefix that any does."""
        entries = sorted(self._entries(f"{self._version}-*"), key=lambda entry: -entry.made)
        for prefix in (key, *fallbacks):
            for entry in sorted(entries, key=lambda entry: entry.key != prefix):
                if entry.key.startswith(prefix) and _is_whole(entry):
                    return entry
        return None

    def restore(self, entry: Entry) -> None:
        os.utime(entry.folder)
        copy_files(entry.folder / "inside", self._scratch, entry.inside)
        for path in entry.inside:
            relocate(self._scratch / path, entry.scratch, str(self._scratch))
        # Outside the job's folder lie the user's own files, and none of those is ever replaced.
        for path in (path for path in entry.outside if not os.path.lexists(f"/{path}")):
            folder, name = os.path.split(path)
            os.makedirs(f"/{folder}", exist_ok=True)
            copy_files(entry.folder / "outside" / folder, Path("/", folder), [name])

    def save(self, key: str, files: Sequence[str]) -> str:
        """Returns what happened, in words."""
        target, prefix = self._folder / f"{self._version}-{_digest(key)}", f"{self._scratch}/"
        if any(map(_is_whole, self._entries(target.name))):
            return f"the cache {key} exists already"
        inside = {file[len(prefix) :]: os.lstat(file).st_size for file in files if file.startswith(prefix)}
        outside = {file[1:]: os.lstat(file).st_size for file in files if not file.startswith(prefix)}
        entry = Entry(target, key, time.time(), str(self._scratch), inside, outside)
        if sum(outside.values()) > MOST_BYTES_OUTSIDE or entry.size > MOST_BYTES:
            return f"the cache {key} is too large to keep"
        self._folder.mkdir(exist_ok=True)
        aside = Path(tempfile.mkdtemp(prefix="partial-", dir=self._folder))
        try:
            for name, source, paths in (("inside", self._scratch, inside), ("outside", Path("/"), outside)):
                (aside / name).mkdir()
                copy_files(source, aside / name, paths)
            (aside / "entry.json").write_text(json.dumps(entry[1:]))
            remove(target)
            aside.rename(target)
        finally:
            remove(aside)
        self._evict()
        return f"saved the cache {key}"

    def _entries(self, pattern: str) -> Iterator[Entry]:
        for folder in self._folder.glob(pattern):
            with suppress(OSError, ValueError, TypeError):
                key, made, scratch, inside, outside = json.loads((folder / "entry.json").read_bytes())
                yield Entry(folder, str(key), float(made), str(scratch), dict(inside), dict(outside))

    def _evict(self) -> None:
        kept = 0
        for entry in sorted(self._entries("*"), key=lambda entry: -entry.folder.stat().st_mtime):
            kept += entry.size
            if kept > MOST_BYTES:
                remove(entry.folder)
        for folder in self._folder.glob("partial-*"):
            if time.time() - folder.stat().st_mtime > ABANDONED_SECONDS:
                remove(folder)


def relocate(path: Path, old: str, new: str) -> None:
    """Write one folder's name over another's in a link or a file. For a binary they must be of one length."""
    if path.is_symlink():
        if old in (target := os.readlink(path)):
            path.unlink()
            path.symlink_to(target.replace(old, new))
        return
    status = path.stat()
    if status.st_size <= 64 * limits.MIB and os.fsencode(old) in (data := path.read_bytes()):
        path.unlink()  # it may be read-only
        path.write_bytes(data.replace(os.fsencode(old), os.fsencode(new)))
        path.chmod(status.st_mode)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def _is_whole(entry: Entry) -> bool:
    try:
        return all(
            ".." not in path.split("/") and os.lstat(f"{entry.folder}/{name}/{path}").st_size == size
            for name, sizes in (("inside", entry.inside), ("outside", entry.outside))
            for path, size in sizes.items()
        )
    except OSError:
        return False


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]
