"""The local cache and the shared one behind it, as one. A fault in either is a warning and a miss."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from lazyci.core.errors import LazyCIError
from lazyci.store.entries import Entry, with_entry
from lazyci.store.files import Corrupt
from lazyci.store.local import LocalStore
from lazyci.store.settings import CacheSettings

if TYPE_CHECKING:
    from lazyci.store.remote import Remote


class Shelves:
    def __init__(
        self,
        local: LocalStore,
        settings: CacheSettings,
        warn: Callable[[str], None],
        abandoned: Callable[[], bool],
        writable: bool,
    ) -> None:
        self.local, self._settings, self._warn, self._writable = local, settings, warn, writable
        self._remote: Remote | None = None
        self._publishes = bool(writable and settings.remote and settings.remote.write)
        self._asked: set[str] = set()  # keys for which the server had nothing
        self._shared: set[str] = set()  # keys whose entry came from it
        if settings.remote:
            from lazyci.store.remote import Remote

            self._remote = Remote(settings.remote, local, abandoned)

    def find(self, key: str, suits: Callable[[Entry], bool]) -> Entry | None:
        if entry := next(filter(suits, self._local_entries(key)), None):
            return entry
        if self._remote and key not in self._asked:
            with self._remote_faults():
                if entry := next(filter(suits, self._remote.read(key)), None):
                    self._shared.add(key)
                    return entry
            self._asked.add(key)
        return None

    def is_shared(self, key: str) -> bool:
        return key in self._shared

    def provide(self, entry: Entry, blobs: Iterable[str]) -> bool:
        """Whether the blobs are on disk, after fetching those that were not. A plan fetches nothing."""
        missing = self._missing(blobs)
        if missing and self._remote and not self._writable:
            return True
        if missing and self._remote and sum(entry.sizes[blob] for blob in missing) <= self._settings.size:
            with self._remote_faults():
                self._remote.download({blob: entry.sizes[blob] for blob in missing})
        return not self._missing(missing)

    def note_use(self, key: str, entry: Entry) -> None:
        """Keep an entry that has served: on disk if it came from the server, and the other way round."""
        if key in self._shared:
            with suppress(OSError):
                self.local.write(key, with_entry(self._local_entries(key), entry))
            return
        self.local.touch(key)
        if self._publishes and not self._missing(entry.sizes):
            self._publish(key, entry, replace=False)

    def put(self, keys: Collection[str], entry: Entry) -> None:
        for key in keys:
            self.local.write(key, with_entry(self._local_entries(key), entry))
        for key in keys:
            self._publish(key, entry, replace=True)

    def _publish(self, key: str, entry: Entry, replace: bool) -> None:
        if self._remote and self._publishes:
            try:
                self._remote.publish(key, entry, replace)
            except (LazyCIError, OSError) as error:
                self._publishes = False
                self._warn(f"the shared cache is not written for the rest of this run: {error}")

    def _missing(self, blobs: Iterable[str]) -> list[str]:
        return [blob for blob in blobs if not self.local.blob_path(blob).is_file()]

    def _local_entries(self, key: str) -> list[Entry]:
        try:
            return self.local.read(key)
        except (Corrupt, OSError) as error:
            self._warn(f"a broken cache record is ignored: {getattr(error, 'strerror', error)}")
            return []

    @contextmanager
    def _remote_faults(self) -> Iterator[None]:
        try:
            yield
        except Corrupt as error:
            self._warn(f"a result from the shared cache is ignored: {error}")
        except LazyCIError as error:
            self._remote = None  # or every job would wait for it in turn
            self._warn(f"the shared cache is left out for the rest of this run: {error}")
