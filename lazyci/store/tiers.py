"""The local cache and the shared one behind it, as one. A fault in either is a warning and a miss."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from lazyci.core.errors import LazyCIError
from lazyci.store.entries import CacheEntry, with_entry
from lazyci.store.files import Corrupt
from lazyci.store.local import LocalStore
from lazyci.store.settings import CacheSettings

if TYPE_CHECKING:
    from lazyci.store.remote import RemoteCache


class CacheTiers:
    """Reads and writes entries by key, and fetches their files."""

    def __init__(
        self,
        local: LocalStore,
        settings: CacheSettings,
        warn: Callable[[str], None],
        abandoned: Callable[[], bool],
        writable: bool,
    ) -> None:
        self.local, self._settings, self._warn, self._writable = local, settings, warn, writable
        self._remote: RemoteCache | None = None
        self._publishes = bool(writable and settings.remote and settings.remote.write)
        self._fetched: dict[str, list[CacheEntry]] = {}  # what the server had for each key
        if settings.remote:
            from lazyci.store.remote import RemoteCache

            self._remote = RemoteCache(settings.remote, local, abandoned)

    def entries(self, key: str, older: Callable[[], list[CacheEntry]]) -> Iterator[CacheEntry]:
        """The entries of a key, the nearest first. The server is asked only if the caller reads that far."""
        yield from self._local_entries(key) if self.local.holds(key) else older()
        if self._remote and key not in self._fetched:
            self._fetched[key] = []
            with self._remote_faults():
                self._fetched[key] = self._remote.read(key)
        yield from self._fetched.get(key, ())

    def is_shared(self, key: str, entry: CacheEntry) -> bool:
        return any(entry is fetched for fetched in self._fetched.get(key, ()))

    def forget(self, key: str) -> None:
        self.local.write(key, [])

    def provide(self, entry: CacheEntry, blobs: Iterable[str]) -> bool:
        """Whether the blobs are on disk, after fetching those that were not. A plan fetches nothing."""
        missing = self._missing(blobs)
        if missing and self._remote and not self._writable:
            return True
        if missing and self._remote and sum(entry.sizes[blob] for blob in missing) <= self._settings.size:
            with self._remote_faults():
                self._remote.download({blob: entry.sizes[blob] for blob in missing})
        return not self._missing(missing)

    def note_use(self, key: str, entry: CacheEntry) -> None:
        """Keep an entry that has served: on disk if it came from the server, and the other way round."""
        if self.is_shared(key, entry):
            with suppress(OSError):
                self.local.write(key, with_entry(self._local_entries(key), entry))
            return
        if not self.local.touch(key):  # it is of an older format
            with suppress(OSError):
                self.local.write(key, [entry])
        if self._publishes and not self._missing(entry.sizes):
            self._publish(key, entry, replace=False)

    def put(self, keys: Collection[str], entry: CacheEntry) -> None:
        for key in keys:
            self.local.write(key, with_entry(self._local_entries(key), entry))
        for key in keys:
            self._publish(key, entry, replace=True)

    def _publish(self, key: str, entry: CacheEntry, replace: bool) -> None:
        if self._remote and self._publishes:
            try:
                self._remote.publish(key, entry, replace)
            except (LazyCIError, OSError) as error:
                self._publishes = False
                self._warn(f"the shared cache is not written for the rest of this run: {error}")

    def _missing(self, blobs: Iterable[str]) -> list[str]:
        return [blob for blob in blobs if not self.local.blob_path(blob).is_file()]

    def _local_entries(self, key: str) -> list[CacheEntry]:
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
