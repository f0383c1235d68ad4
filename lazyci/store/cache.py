"""The job cache as a run sees it: an early check for the engine, and a layer around each job's work."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.core.task import Outcome, State, Task
from lazyci.runners.job import Job, Site
from lazyci.runners.log import JobLog
from lazyci.store.early import Foresight
from lazyci.store.files import Busy, Corrupt
from lazyci.store.hits import Hit, Hits, job_lock
from lazyci.store.keys import IDENTITY, Key, NotCacheable, Sources, make_key, recipe_of, wants_caching
from lazyci.store.local import LocalStore
from lazyci.store.misses import note_key
from lazyci.store.settings import CacheSettings
from lazyci.store.shelves import Shelves
from lazyci.store.snapshots import Scanner
from lazyci.store.storing import Start, check_unchanged, make_entry, note_start

Perform = Callable[[Job], Outcome]


class Cache:
    """Without a site it serves a plan, and writes nothing."""

    def __init__(
        self,
        root: Path,
        settings: CacheSettings,
        warn: Callable[[str], None],
        site: Site | None = None,
        interrupted: Callable[[], bool] = bool,
    ) -> None:
        self._root, self._settings, self._warn, self._site = root, settings, warn, site
        self._interrupted = interrupted
        self._local = LocalStore(root)
        self._scanner = Scanner(root, self._local.tables, writable=site is not None)
        self._shelves = Shelves(self._local, settings, warn, interrupted, writable=site is not None)
        self._hits = Hits(root, self._shelves, self._scanner)
        self._sources = Sources(
            self._scanner.inputs, self._scanner.outputs, _present_image, recipe_of, foreseen=False
        )
        self._foresight: Foresight | None = None
        self._files_may_have_changed = False
        # An early hit is restored before its needs are. Those must then leave its files alone.
        self._restored_early: set[str] = set()
        self._overtaken: set[str] = set()

    def recall(self, task: Task, preview: Callable[[str], Task]) -> Outcome | None:
        if self._interrupted():
            return None
        foresight = self._current_foresight()
        try:
            if (hit := foresight.hit(task, preview)) is None:
                return None
            self._hits.gather(hit)
            outcome = self._hits.outcome(hit)
            if self._site:
                return self._restore_early(hit, outcome, foresight, self._site)
            foresight.expect_changes(hit.restoration.paths)
            return outcome
        except Corrupt as error:
            self._explain_fault(task, error)
        except (LazyCIError, OSError, Busy):
            pass  # the late check meets it again, and says why
        return None

    def predict(self, task: Task) -> Outcome | str:
        """For a plan: what the late check would find, or why it would find nothing."""
        foresight = self._current_foresight()
        try:
            key = make_key(self._root, task, foresight.sources)
            if (hit := self._hits.find(key, foresight.sources)) is None:
                return self._hits.why_not(key)
            self._hits.gather(hit)
            return self._hits.outcome(hit)
        except (LazyCIError, OSError) as error:
            return self._explain_fault(task, error)

    def layer(self, job: Job, perform: Perform) -> Outcome:
        try:
            if not wants_caching(job.task.node):
                return perform(job)
            with ExitStack() as stack:
                try:
                    stack.enter_context(job_lock(self._root, job.task.node.id, _waiting(job)))
                except OSError as error:
                    return _with_notes(perform(job), miss=self._explain_fault(job.task, error))
                return self._reuse_or_perform(job, perform)
        finally:
            self._files_may_have_changed = True

    def close(self) -> None:
        try:
            self._local.keep_within(self._settings.size)
        except OSError as error:
            self._warn(f"the cache cannot be pruned: {error.strerror}")

    def _current_foresight(self) -> Foresight:
        if self._foresight is None or self._files_may_have_changed:
            self._files_may_have_changed = False
            self._foresight = Foresight(self._root, self._hits, self._sources)
        return self._foresight

    def _restore_early(self, hit: Hit, outcome: Outcome, foresight: Foresight, site: Site) -> Outcome:
        name = hit.task.node.id
        with ExitStack() as stack:
            if hit.restoration.paths:
                stack.enter_context(job_lock(self._root, name))
            log = None
            if hit.entry.log or hit.restoration.remove:
                log = stack.enter_context(closing(JobLog(site.log_path(name), site.secrets, site.echo)))
            self._hits.apply(hit, site, log, self._restored_early if name in self._overtaken else ())
        self._restored_early.update(hit.files)
        for need in foresight.cone(hit):
            self._overtaken.add(need.task.node.id)
            self._shelves.note_use(need.key.digest, need.entry)
        return outcome._replace(details={"log": str(log.path)}) if log else outcome

    def _reuse_or_perform(self, job: Job, perform: Perform) -> Outcome:
        sources = self._sources._replace(image_id=lambda name: _pulled_image(job, name))
        try:
            key = make_key(self._root, job.task, sources)
        except (LazyCIError, OSError) as error:
            return _with_notes(perform(job), miss=self._explain_fault(job.task, error))
        found = self._reuse(job, key, sources)
        if isinstance(found, Outcome):
            return found
        try:
            start = note_start(job, key, self._scanner)
        except (LazyCIError, OSError) as error:
            return _with_notes(perform(job), miss=self._explain_fault(job.task, error))
        outcome = _with_notes(perform(job), miss=found)
        if outcome.state is State.MATERIALIZED and not job.stop.requested:
            return self._store(job, start, outcome, sources)
        return outcome

    def _reuse(self, job: Job, key: Key, sources: Sources) -> Outcome | str:
        try:
            if (hit := self._hits.find(key, sources)) is None:
                return self._hits.why_not(key)
            self._hits.gather(hit)
            spared = self._restored_early if job.task.node.id in self._overtaken else ()
            self._hits.apply(hit, job.site, job.log, spared)
            return self._hits.outcome(hit)
        except (LazyCIError, OSError) as error:
            return self._explain_fault(job.task, error)

    def _store(self, job: Job, start: Start, outcome: Outcome, sources: Sources) -> Outcome:
        try:
            # Where its outputs are among its inputs, the result also holds for the files as it left them.
            after = make_key(self._root, job.task, sources)
            check_unchanged(start.key, after)
            outcome = outcome._replace(digests={IDENTITY: after.identity})
            bound = self._settings.size
            entry = make_entry(job, start, outcome, after.identity, self._scanner, self._local, bound)
            self._shelves.put({start.key.digest, after.digest}, entry)
            note_key(self._local, after)
        except (LazyCIError, OSError) as error:
            reason = self._explain_fault(job.task, error)
            with suppress(OSError):
                job.log.line(f"lazyci: the result is not cached: {reason}")
            return _with_notes(outcome, unstored=reason)
        return outcome

    def _explain_fault(self, task: Task, error: LazyCIError | OSError) -> str:
        """Words for what kept the cache from serving. If the cache itself is at fault, also a warning."""
        if isinstance(error, OSError):
            self._warn(reason := f"the cache cannot be used: {error.strerror}")
            return f"{reason}: {error.filename}" if error.filename else reason
        reason = error.problems[0].message
        if isinstance(error, Corrupt):
            reason = f"its stored result is broken: {reason}"
            self._warn(f"{task.node.id}: {reason}")
        return reason


def _with_notes(outcome: Outcome, **notes: str) -> Outcome:
    return outcome._replace(
        details={**outcome.details, "cache": {**outcome.details.get("cache", {}), **notes}}
    )


def _waiting(job: Job) -> Callable[[], None]:
    @cache
    def say_so() -> None:
        job.log.line("lazyci: waiting for another run that is doing this job")

    def wait() -> None:
        say_so()
        job.stop.check()

    return wait


def _present_image(name: str) -> str:
    from lazyci.runners.docker import find_image

    if image := find_image(name):
        return image.id
    raise NotCacheable(f"its image {name} has not been pulled yet")


def _pulled_image(job: Job, name: str) -> str:
    from lazyci.runners.docker import ensure_image

    return ensure_image(job, name).id
