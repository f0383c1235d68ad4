"""Tells which inputs have changed, by content. The system's file events only say when to look."""

from __future__ import annotations

import errno
import os
import time
from collections.abc import Collection, Iterable
from pathlib import Path
from threading import Event, Thread
from typing import Self

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.project.inputs import NOT_IGNORED, TOOL_CACHES
from lazyci.project.root import STATE_FOLDER, moved_state
from lazyci.store.local import LocalStore
from lazyci.store.snapshots import Marks, Scanner

Patterns = tuple[str, ...]
# What a job without `inputs` is taken to read. Editors keep the subtracted files beside those that are open.
EVERY_FILE: Patterns = ("**", "!**/*.sw?", "!**/*~", "!**/.#*", "!**/#*#", "!**/4913", NOT_IGNORED)
QUIET_MILLISECONDS = 100  # the saves of several files are taken together if they follow within this time
LONGEST_BATCH_MILLISECONDS = 1000
_NEVER_READ = frozenset({".git", STATE_FOLDER, *TOOL_CACHES})


class InputWatcher:
    """Follows sets of patterns under a root. Use it in a `with` block."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._scanner = Scanner(root, LocalStore(root).tables, writable=False)
        self._state = tuple(f"{folder}/" for folder in moved_state(root))
        self._seen: dict[Patterns, Marks] = {}
        self._ready, self._stirred, self._over = Event(), Event(), Event()
        self._fault: Exception | None = None
        self._next_look = 0.0
        self._listener = Thread(target=self._listen, daemon=True)

    def __enter__(self) -> Self:
        try:
            self._listener.start()
        except RuntimeError:
            raise CannotRunHere("cannot watch the files: the system has no room for another thread") from None
        self._ready.wait()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._listener.join()

    def follow(self, sets: Collection[Patterns]) -> None:
        """From now on, these and no others. A change to a set that was followed already is not lost."""
        self._seen = {each: self._seen[each] if each in self._seen else self._marks(each) for each in sets}

    def changes(self, wait: float = 0) -> dict[Patterns, set[str]]:
        """The paths of each set that differ since the last call. Waits up to `wait` seconds for an event."""
        stirred = self._stirred.wait(wait)
        if self._fault:
            raise CannotRunHere(f"cannot watch {self._root}: {self._fault}")
        if not stirred or (not wait and time.monotonic() < self._next_look):
            return {}
        self._stirred.clear()
        began, before = time.monotonic(), self._seen
        self._seen = {each: self._marks(each) for each in before}
        self._next_look = time.monotonic() + 4 * (time.monotonic() - began)  # leave the processor to the jobs
        differing = {each: before[each].items() ^ now.items() for each, now in self._seen.items()}
        return {each: {path for path, _ in items} for each, items in differing.items() if items}

    def _marks(self, patterns: Patterns) -> Marks:
        try:
            return self._scanner.inputs(patterns).marks
        except (LazyCIError, OSError) as error:  # the run will say so
            return {str(error): ""}

    def _listen(self) -> None:
        try:
            try:
                self._relay(self._events(polling=None))
            except OSError as error:
                if error.errno not in (None, errno.ENOSPC, errno.EMFILE):
                    raise
                self._relay(self._events(polling=True))  # the system's supply of watches is used up
        except Exception as error:
            self._fault = error
        finally:
            self._ready.set()
            self._stirred.set()

    def _events(self, polling: bool | None) -> Iterable[Collection[object]]:
        from watchfiles import watch

        return watch(
            self._root,
            watch_filter=lambda _, path: self._may_be_read(os.path.relpath(path, self._root)),
            debounce=LONGEST_BATCH_MILLISECONDS,
            step=QUIET_MILLISECONDS,
            stop_event=self._over,
            rust_timeout=QUIET_MILLISECONDS,
            yield_on_timeout=True,  # the first timeout shows that the watches are in place
            force_polling=polling,
            ignore_permission_denied=True,
        )

    def _relay(self, batches: Iterable[Collection[object]]) -> None:
        for batch in batches:
            self._ready.set()
            if batch:
                self._stirred.set()

    def _may_be_read(self, path: str) -> bool:
        return _NEVER_READ.isdisjoint(path.split("/")) and not path.startswith(self._state)
