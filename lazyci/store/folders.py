"""Folders of files that outlive a job: the entries of actions/cache, and GitLab's caches and artifacts.

Each is whole or absent whenever a run is killed. Its lock, draft and notes lie beside it, under hidden names.
The job cache stores each file by its digest instead, since a shared cache must be able to serve it.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from lazyci.execution.workspace import remove
from lazyci.store.files import Busy, locked, patiently


class StoredFolder:
    """A folder that a platform's cache or artifacts keep, which several runs may use at once."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def held(self, wait: bool = True) -> AbstractContextManager[None]:
        """Meanwhile no other run replaces or evicts it."""
        return locked(self._beside("lock"), patiently if wait else None)

    @contextmanager
    def rewritten(self) -> Iterator[Path]:
        """An empty folder that takes its place unless the block raises. The caller holds the lock."""
        self._remove()
        (draft := self._beside("partial")).mkdir()
        try:
            yield draft
            draft.rename(self.path)
        finally:
            remove(draft)

    def note_use(self) -> None:
        os.utime(self.path)

    def note_maker(self, scratch: Path) -> None:
        """Keep the folder of the job that made these files, which they may name."""
        self._beside("maker").write_bytes(bytes(scratch))

    def maker(self) -> str:
        try:
            return os.fsdecode(self._beside("maker").read_bytes())
        except OSError:
            return ""

    def keep_within(self, bound: int) -> None:
        """After a save, evict the least recently used of it and its neighbours that pass the bound."""
        self._beside("size").write_text(str(self._measure()))
        self.note_use()
        last_use = {}
        for path in self.path.parent.iterdir():
            with suppress(FileNotFoundError):  # another job is replacing it
                if not path.name.startswith("."):
                    last_use[StoredFolder(path)] = path.stat().st_mtime_ns
                elif path.suffix == ".partial":
                    StoredFolder(path.with_name(path.stem[1:]))._remove_abandoned_draft()
        for folder in sorted(last_use, key=last_use.__getitem__, reverse=True):
            if (size := folder._size()) <= bound:
                bound -= size
            else:
                with suppress(Busy), folder.held(wait=False):
                    folder._remove()

    def _remove(self) -> None:
        remove(draft := self._beside("partial"))
        with suppress(FileNotFoundError):
            self.path.rename(draft)  # so that a kill leaves no half of it to restore
        for path in (draft, self._beside("size"), self._beside("maker")):
            remove(path)

    def _remove_abandoned_draft(self) -> None:
        with suppress(Busy), self.held(wait=False):
            remove(self._beside("partial"))

    def _size(self) -> int:
        try:
            return int(self._beside("size").read_text())
        except (OSError, ValueError):
            return self._measure()

    def _measure(self) -> int:
        size = 0
        for parent, _, names in os.walk(self.path):
            for name in names:
                with suppress(FileNotFoundError):
                    size += os.lstat(os.path.join(parent, name)).st_size
        return size

    def _beside(self, suffix: str) -> Path:
        return self.path.with_name(f".{self.path.name}.{suffix}")
