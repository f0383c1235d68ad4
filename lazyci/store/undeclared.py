"""What a job that declares no files may have left in this checkout, as `npm ci` leaves node_modules.

A hit cannot bring that back. So where a job below it will run for real, the hit stands only if the job's
last real run here is the stored one.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from lazyci.project.globs import Globs
from lazyci.project.inputs import TOOL_CACHES
from lazyci.project.root import STATE_FOLDER
from lazyci.store.entries import CacheEntry
from lazyci.store.keys import Key
from lazyci.store.local import LocalStore

MOST_NAMES_LISTED = 200
REMEDY = "to have it reused, declare what it leaves as an output with a path"


def note_unkeyed_runs(root: Path, jobs: Iterable[str]) -> None:
    """These jobs have run without the cache, so what they left no longer belongs to a known key."""
    store = LocalStore(root)
    with suppress(OSError):
        for job in jobs if store.folder.is_dir() else ():
            if note := store.read_note("traces", str(root), job):
                store.write_note(["", note[1]], "traces", str(root), job)


class UndeclaredFiles:
    """Notes each real run of a job that declares no files, with the folders that it added."""

    def __init__(self, root: Path, store: LocalStore) -> None:
        self._root, self._store = root, store

    def begin(self, key: Key) -> set[str] | None:
        """Call before the run, which may fail halfway. Returns what `end` needs."""
        self._write(key, "", self._read(key)[1])
        return self._folders(key)

    def end(self, key: Key, before: set[str] | None, others: Iterable[Globs]) -> list[str]:
        """Returns the folders that it leaves. `others` are the outputs of jobs that ran meanwhile."""
        now = self._folders(key)
        new = now - before if now is not None and before is not None else set()
        for globs in others if new else ():
            new = {name for name in new if not (globs.matches(name) or globs.may_match_below(name))}
        left = sorted(new.union(name for name in self._read(key)[1] if os.path.lexists(self._root / name)))
        if new:
            self._write(key, "", left)
        return left

    def confirm(self, key: Key, left: list[str]) -> None:
        """The run has succeeded, with this key."""
        self._write(key, key.identity, left)

    def missing(self, key: Key, entry: CacheEntry) -> str | None:
        """Why the checkout may not be as the entry's run left it."""
        identity, left = self._read(key)
        if identity is None:
            return f"it made {entry.left[0]} in another checkout; {REMEDY}" if entry.left else None
        if identity != entry.identity:
            return f"it last ran here on other inputs, and a job that runs may use what it left; {REMEDY}"
        gone = [name for name in left if not os.path.lexists(self._root / name)]
        return f"it made {gone[0]}, which is gone; {REMEDY}" if gone else None

    def _folders(self, key: Key) -> set[str] | None:
        """None if there are too many to look at."""
        found = set()
        for parent in {".", os.path.normpath(key.recipe.directory)}:
            with suppress(OSError), os.scandir(self._root / parent) as listing:
                if len(entries := list(islice(listing, MOST_NAMES_LISTED))) == MOST_NAMES_LISTED:
                    return None
                names = {entry.name for entry in entries if entry.is_dir()} - {STATE_FOLDER, *TOOL_CACHES}
                found |= {os.path.normpath(f"{parent}/{name}") for name in names}
        return found

    def _read(self, key: Key) -> tuple[str | None, list[str]]:
        identity, left = self._store.read_note("traces", str(self._root), key.task.node.id) or (None, [])
        return identity, left

    def _write(self, key: Key, identity: str, left: list[str]) -> None:
        self._store.write_note([identity, left], "traces", str(self._root), key.task.node.id)
