"""Finds the stored result that serves a task, and puts it in place."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lazyci.core.cost import FREE
from lazyci.core.errors import LazyCIError
from lazyci.core.task import Outcome, State, Task
from lazyci.execution.job import Site, file_stem
from lazyci.execution.log import JobLog, LogStream
from lazyci.project.root import state_path
from lazyci.store.entries import CacheEntry, blob_of, checkout_id
from lazyci.store.files import Corrupt, locked
from lazyci.store.keys import Key, make_key
from lazyci.store.misses import explain_miss
from lazyci.store.needs import ANCESTRY, AWAITED, IDENTITY, KeySources, NotCacheable, handed_digest
from lazyci.store.outputs import Patterns, Restoration, files_digest, plan_restoration, restore
from lazyci.store.snapshots import LINK, Scanner
from lazyci.store.tiers import CacheTiers
from lazyci.store.undeclared import UndeclaredFiles

SET_ASIDE = "set-aside"


class Hit(NamedTuple):
    """A stored result that serves a task, with what it takes to put it in place."""

    task: Task  # as it was asked for; the key's may be of a finer variant
    key: Key
    entry: CacheEntry
    restoration: Restoration


def job_lock(
    root: Path, node_id: str, while_waiting: Callable[[], None] | None = None
) -> AbstractContextManager[None]:
    """Held while a job's outputs are being made or restored."""
    return locked(state_path(root) / "locks" / file_stem(node_id), while_waiting)


class HitFinder:
    """Looks results up for one checkout."""

    def __init__(self, root: Path, tiers: CacheTiers, scanner: Scanner, undeclared: UndeclaredFiles) -> None:
        self._root, self._tiers, self._scanner, self._undeclared = root, tiers, scanner, undeclared

    def find(self, key: Key, sources: KeySources) -> Hit | str | None:
        """A result of the key's own variant, else of one at least as fine.

        Without one, the reason why a result of this very key does not serve, if there is such a result.
        """
        task = key.task
        if task.node.grows:  # a hit would lose the jobs that it emits
            raise NotCacheable("a job that emits jobs always runs")
        if any(name.startswith(AWAITED) for name in (*key.parts, *key.output_needs)):
            return None
        if isinstance(found := self._find_exactly(task, key), Hit):
            return found
        for variant in task.node.variants:
            if task.variant and variant != task.variant and variant.fidelity >= task.variant.fidelity:
                try:
                    finer = make_key(self._root, task._replace(variant=variant), sources)
                except LazyCIError:
                    continue
                if isinstance(hit := self._find_exactly(task, finer), Hit):
                    return hit
        return found

    def why_not(self, key: Key) -> str:
        return explain_miss(self._tiers.local, key)

    def missing_traces(self, hit: Hit) -> str | None:
        """Why a job below this one, if it runs for real, may not find what a real run would leave."""
        return None if hit.key.recipe.paths else self._undeclared.missing(hit.key, hit.entry)

    def gather(self, hit: Hit) -> None:
        """Have on disk all that restoring will read."""
        blobs = filter(None, (hit.entry.log, *map(blob_of, hit.restoration.write.values())))
        if not self._tiers.provide(hit.entry, set(blobs)):
            raise NotCacheable("the files of its stored result are gone")

    def apply(self, hit: Hit, site: Site, log: JobLog | None) -> None:
        """Restore the files, and replay the log."""
        store = self._tiers.local
        replayed = list(store.blob_chunks(hit.entry.log)) if hit.entry.log else []
        restore(self._root, hit.restoration, store, site.logs / SET_ASIDE)
        if log:
            stream = LogStream(log)
            for chunk in replayed:
                stream.feed(chunk)
            stream.close()
        self._tiers.note_use(hit.key.digest, hit.entry)

    def outcome(self, hit: Hit) -> Outcome:
        entry, fields, variant = hit.entry, hit.task.fields, hit.key.task.variant
        place = "the shared cache" if self._tiers.is_shared(hit.key.digest, entry) else "the cache"
        reason = f"its result is in {place}"
        if variant and variant != hit.task.variant:
            reason += f", from the variant {variant.name}"
        elif len(entry.fields) > len(fields):
            reason += f", from a run that made {', '.join(entry.fields)}"
        digests = {IDENTITY: entry.identity, ANCESTRY: hit.key.ancestry}
        for output in _restored(hit.key, entry):
            marks = entry.files[output]
            digests[output] = handed_digest(files_digest(marks), any(m[0] == LINK for m in marks.values()))
        values = {name: v for name, v in entry.values.items() if name in fields or name not in entry.fields}
        return Outcome(State.REUSED, reason, values, FREE, digests=digests)

    def _find_exactly(self, task: Task, key: Key) -> Hit | str | None:
        reasons, present = [], cache(self._scanner.outputs)
        for entry in self._tiers.entries(key.digest, lambda: self._from_format_1(key)):
            if set(task.fields) > set(entry.fields):
                lacking = [field for field in task.fields if field not in entry.fields]
                reasons.append(f"its stored result lacks {', '.join(lacking)}")
            elif not entry.serves(task.fields, key.output_needs):
                continue
            elif entry.checkout and entry.checkout != checkout_id(self._root):
                reasons.append("its stored result holds the path of another checkout")
            else:
                try:
                    plan = plan_restoration(self._root, present, entry, _restored(key, entry))
                    return Hit(task, key, entry, plan)
                except NotCacheable as error:
                    reasons.append(error.problems[0].message)
        return reasons[0] if reasons else None

    def _from_format_1(self, key: Key) -> list[CacheEntry]:
        """Format 1 noted neither indirect needs nor the checkout's path. What has neither still serves."""
        store, sound = self._tiers.local, []
        with suppress(Corrupt, OSError):
            for entry in () if key.task.upstream.needs else store.read(key.digest_in(1)):
                marks = [mark for files in entry.files.values() for mark in files.values()]
                chunks = (chunk for b in filter(None, map(blob_of, marks)) for chunk in store.blob_chunks(b))
                is_whole = not entry.found and entry.files.keys() == key.recipe.paths.keys()
                has_path = "/" in repr((entry.values, marks))
                if is_whole and not has_path and not any(b"/" in chunk for chunk in chunks):
                    sound.append(entry)
        return sound


def _restored(key: Key, entry: CacheEntry) -> Patterns:
    """The outputs that a real run would leave. An optional one of a wider run is not among them."""
    recipe, fields = key.recipe, key.task.fields
    return {
        output: patterns
        for output, patterns in recipe.paths.items()
        if output in fields
        or output not in recipe.optional
        or (output in entry.files and output not in entry.fields)
    }
