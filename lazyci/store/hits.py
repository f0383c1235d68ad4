"""Finds the stored result that serves a task, and puts it in place."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

from lazyci.core.cost import FREE
from lazyci.core.errors import LazyCIError
from lazyci.core.task import Outcome, State, Task
from lazyci.project.root import state_path
from lazyci.runners.job import Site, file_stem
from lazyci.runners.log import JobLog, LogStream
from lazyci.store.entries import Entry, blob_of
from lazyci.store.files import locked
from lazyci.store.keys import AWAITED, IDENTITY, Key, NotCacheable, Sources, make_key
from lazyci.store.misses import explain_miss
from lazyci.store.outputs import Patterns, Restoration, files_digest, plan_restoration, restore
from lazyci.store.shelves import Shelves
from lazyci.store.snapshots import Scanner


class Hit(NamedTuple):
    task: Task  # as it was asked for; the key's may be of a finer variant
    key: Key
    entry: Entry
    restoration: Restoration

    @property
    def files(self) -> list[str]:
        return [path for output in demanded_paths(self.key) for path in self.entry.files[output]]


def demanded_paths(key: Key) -> Patterns:
    return {output: paths for output, paths in key.recipe.paths.items() if output in key.task.fields}


def job_lock(
    root: Path, node_id: str, while_waiting: Callable[[], None] | None = None
) -> AbstractContextManager[None]:
    """Held while a job's outputs are being made or restored."""
    return locked(state_path(root) / "locks" / file_stem(node_id), while_waiting)


class Hits:
    def __init__(self, root: Path, shelves: Shelves, scanner: Scanner) -> None:
        self._root, self._shelves, self._scanner = root, shelves, scanner

    def find(self, key: Key, sources: Sources) -> Hit | None:
        """A result of the key's own variant, else of one at least as fine. NotCacheable if it is unusable."""
        task = key.task
        if task.node.grows:  # a hit would lose the jobs that it emits
            raise NotCacheable("a job that emits jobs always runs")
        if any(name.startswith(AWAITED) for name in key.parts):
            return None
        if hit := self._find_exactly(task, key):
            return hit
        for variant in task.node.variants:
            if task.variant and variant != task.variant and variant.fidelity >= task.variant.fidelity:
                try:
                    finer = make_key(self._root, task._replace(variant=variant), sources)
                except LazyCIError:
                    continue
                if hit := self._find_exactly(task, finer):
                    return hit
        return None

    def why_not(self, key: Key) -> str:
        if narrower := self._shelves.find(key.digest, lambda entry: set(key.task.fields) > set(entry.fields)):
            lacking = [field for field in key.task.fields if field not in narrower.fields]
            return f"its stored result lacks {', '.join(lacking)}"
        return explain_miss(self._shelves.local, key)

    def gather(self, hit: Hit) -> None:
        """Have on disk all that restoring will read."""
        blobs = filter(None, (hit.entry.log, *map(blob_of, hit.restoration.write.values())))
        if not self._shelves.provide(hit.entry, set(blobs)):
            raise NotCacheable("the files of its stored result are gone")

    def apply(self, hit: Hit, site: Site, log: JobLog | None, spared: Collection[str]) -> None:
        """Restore the files, but for the spared ones, and replay the log."""
        store, plan = self._shelves.local, hit.restoration.sparing(spared)
        replayed = list(store.blob_chunks(hit.entry.log)) if hit.entry.log else []
        set_aside = site.logs / "set-aside"
        restore(self._root, plan, store, set_aside)
        if log:
            stream = LogStream(log)
            for chunk in replayed:
                stream.feed(chunk)
            stream.close()
            if plan.remove:
                log.line(f"lazyci: files that are not among its stored outputs were moved to {set_aside}")
        self._shelves.note_use(hit.key.digest, hit.entry)

    def outcome(self, hit: Hit) -> Outcome:
        entry, fields, variant = hit.entry, hit.task.fields, hit.key.task.variant
        place = "the shared cache" if self._shelves.is_shared(hit.key.digest) else "the cache"
        reason = f"its result is in {place}"
        if variant and variant != hit.task.variant:
            reason += f", from the variant {variant.name}"
        elif len(entry.fields) > len(fields):
            reason += f", from a run that made {', '.join(entry.fields)}"
        digests = {output: files_digest(entry.files[output]) for output in demanded_paths(hit.key)}
        return Outcome(
            State.REUSED,
            reason,
            {
                name: value
                for name, value in entry.values.items()
                if name in fields or name not in entry.fields
            },
            FREE,
            digests={**digests, IDENTITY: entry.identity},
        )

    def _find_exactly(self, task: Task, key: Key) -> Hit | None:
        entry = self._shelves.find(key.digest, lambda stored: stored.serves(task.fields, key.output_needs))
        if entry is None:
            return None
        return Hit(task, key, entry, plan_restoration(self._root, self._scanner, entry, demanded_paths(key)))
