"""The entries of actions/cache.

On GitHub every job has the same paths, so a cached virtual environment keeps working. Here each job has its
own folder, all with names of one length, so a restore writes the new name over the old one in every file.
"""

from __future__ import annotations

import filecmp
import hashlib
import json
import os
import stat
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lazyci import limits
from lazyci.execution.workspace import copy_files, relocate
from lazyci.project.root import state_folder
from lazyci.store.folders import StoredFolder

FOLDER = "actions-cache-1"  # the number is the version of the layout
MOST_BYTES = 4096 * limits.MIB  # of all entries; the least recently used go first
MOST_BYTES_OUTSIDE = 256 * limits.MIB  # of one entry, from outside the job's folder
FOLDER_SIZE = -1


class SavedCache(NamedTuple):
    """What was saved under one key."""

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
    """Keeps the entries of actions/cache for one list of patterns.

    As on GitHub, only entries that were saved with the same patterns count.
    """

    def __init__(self, root: Path, scratch: Path, patterns: Sequence[str]) -> None:
        """`~` in a pattern must be spelled out if it is the job's own home."""
        self._folder, self._scratch = state_folder(root) / FOLDER, scratch
        self._version = _digest("\n".join(patterns).replace(str(scratch), "") + str(len(bytes(scratch))))

    def find(self, key: str, fallbacks: Sequence[str]) -> SavedCache | None:
        """An exact match, else the newest whose key starts with the first prefix that any does."""
        entries = sorted(self._entries(f"{self._version}-*"), key=lambda entry: -entry.made)
        for prefix in (key, *fallbacks):
            for entry in sorted(entries, key=lambda entry: entry.key != prefix):
                if entry.key.startswith(prefix) and _is_whole(entry):
                    return entry
        return None

    def in_the_way(self, entry: SavedCache, present: Sequence[str]) -> str | None:
        """Outside the job's folder lie the user's own files, and none of those is replaced or removed.

        `present` is what the patterns cover now. Returns one such file that the entry does not have alike.
        """
        listed = (
            path for path in present if not path.startswith(f"{self._scratch}/") and not os.path.isdir(path)
        )
        for path in (*listed, *(f"/{path}" for path in entry.outside if os.path.lexists(f"/{path}"))):
            if path[1:] not in entry.outside or not _is_alike(
                entry.folder / "outside" / path[1:], Path(path)
            ):
                return path
        return None

    def restore(self, entry: SavedCache) -> None:
        StoredFolder(entry.folder).note_use()
        copy_files(entry.folder / "inside", self._scratch, entry.inside)
        for path in entry.inside:  # this raises if another run has just evicted the entry
            relocate(self._scratch / path, entry.scratch, str(self._scratch))
        for path in (path for path in entry.outside if not os.path.lexists(f"/{path}")):
            folder, name = os.path.split(path)
            os.makedirs(f"/{folder}", exist_ok=True)
            copy_files(entry.folder / "outside" / folder, Path("/", folder), [name])
            os.lstat(f"/{path}")

    def save(self, key: str, files: Sequence[str]) -> str:
        """Returns what happened, in words."""
        target = StoredFolder(self._folder / f"{self._version}-{_digest(key)}")
        with target.held():
            if any(map(_is_whole, self._entries(target.path.name))):
                return f"the cache {key} exists already"
            entry = self._entry_for(target.path, key, files)
            if sum(entry.outside.values()) > MOST_BYTES_OUTSIDE or entry.size > MOST_BYTES:
                return f"the cache {key} is too large to keep"
            with target.rewritten() as draft:
                parts = (("inside", self._scratch, entry.inside), ("outside", Path("/"), entry.outside))
                for name, source, paths in parts:
                    (draft / name).mkdir()
                    copy_files(source, draft / name, paths)
                (draft / "entry.json").write_text(json.dumps(entry[1:]))
        target.keep_within(MOST_BYTES)
        return f"saved the cache {key}"

    def _entry_for(self, folder: Path, key: str, files: Sequence[str]) -> SavedCache:
        prefix = f"{self._scratch}/"
        files = [
            file for file in files if os.path.islink(file) or os.path.isfile(file) or os.path.isdir(file)
        ]
        inside = {file[len(prefix) :]: _size(file) for file in files if file.startswith(prefix)}
        outside = {file[1:]: _size(file) for file in files if not file.startswith(prefix)}
        return SavedCache(folder, key, time.time(), str(self._scratch), inside, outside)

    def _entries(self, pattern: str) -> Iterator[SavedCache]:
        for folder in self._folder.glob(pattern):
            with suppress(OSError, ValueError, TypeError):
                key, made, scratch, inside, outside = json.loads((folder / "entry.json").read_bytes())
                yield SavedCache(folder, str(key), float(made), str(scratch), dict(inside), dict(outside))


def _size(path: str) -> int:
    status = os.lstat(path)
    return FOLDER_SIZE if stat.S_ISDIR(status.st_mode) else status.st_size


def _is_alike(first: Path, second: Path) -> bool:
    if first.is_symlink() or second.is_symlink():
        return first.is_symlink() and second.is_symlink() and first.readlink() == second.readlink()
    return second.is_dir() if first.is_dir() else filecmp.cmp(first, second, shallow=False)


def _is_whole(entry: SavedCache) -> bool:
    try:
        return all(
            ".." not in path.split("/") and _size(f"{entry.folder}/{name}/{path}") == size
            for name, sizes in (("inside", entry.inside), ("outside", entry.outside))
            for path, size in sizes.items()
        )
    except OSError:
        return False


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]
