"""The job cache as a run sees it: an early check for the engine, and a layer around each job's work."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from lazyci.core.errors import LazyCIError, Problem
from lazyci.core.names import listing
from lazyci.core.task import Outcome, State, Task
from lazyci.execution.job import Job, Site
from lazyci.execution.log import JobLog
from lazyci.store.early import EarlyCheck
from lazyci.store.files import Busy, Corrupt
from lazyci.store.hits import SET_ASIDE, Hit, HitFinder, job_lock
from lazyci.store.keys import Key, make_key, recipe_of
from lazyci.store.local import LocalStore
from lazyci.store.misses import note_key
from lazyci.store.needs import ANCESTRY, IDENTITY, KeySources, Misdeclared, NotCacheable, wants_caching
from lazyci.store.overlaps import Overlaps, SharedOutput, outputs_of
from lazyci.store.settings import CacheSettings
from lazyci.store.snapshots import Scanner
from lazyci.store.tiers import CacheTiers
from lazyci.store.undeclared import UndeclaredFiles

if TYPE_CHECKING:
    from lazyci.store.storing import BeforeRun

Perform = Callable[[Job], Outcome]
FORCED = "--force was given"


class Cache:
    """Reuses and stores the results of one request. Without a site it serves a plan, and writes nothing."""

    def __init__(
        self,
        root: Path,
        settings: CacheSettings,
        warn: Callable[[Problem], None],
        site: Site | None = None,
        interrupted: Callable[[], bool] = bool,
        unneeded: Container[str] = (),
    ) -> None:
        """`unneeded` are the jobs that no other job can need."""
        self._root, self._settings, self._warn, self._site = root, settings, warn, site
        self._interrupted, self._unneeded = interrupted, unneeded
        self._local, writable = LocalStore(root), site is not None
        self._scanner = Scanner(root, self._local.tables, writable)
        self._tiers = CacheTiers(
            self._local, settings, lambda text: warn(Problem(text)), interrupted, writable
        )
        self._undeclared, self._overlaps = UndeclaredFiles(root, self._local), Overlaps()
        self._hits = HitFinder(root, self._tiers, self._scanner, self._undeclared)
        self._sources = KeySources(
            self._scanner.inputs, self._scanner.outputs, _present_image, recipe_of, False, {}
        )
        self._early: EarlyCheck | None = None
        self._files_may_have_changed = False
        self._sharing: set[str] = set()  # jobs that were warned of sharing an output
        if writable:
            with suppress(OSError):  # said once something is to be stored
                self._local.hide_from_git()

    def recall(self, task: Task, preview: Callable[[str], Task]) -> Outcome | None:
        if self._interrupted() or self._settings.force:
            return None
        early = self._early_check()
        try:
            if (hit := early.hit(task, preview)) is None:
                return None
            self._hits.gather(hit)
            outcome = self._hits.outcome(hit)
            if self._site:
                return self._restore_early(hit, outcome, early, self._site)
            self._check_patterns(hit.key)
            early.expect_changes(hit.restoration.paths)
            return outcome
        except Corrupt as error:
            self._explain_fault(task, error)
        except (LazyCIError, OSError, Busy):
            pass  # the late check meets it again, and says why
        return None

    def predict(self, task: Task) -> Outcome | str:
        """For a plan: what the late check would find, or why it would find nothing."""
        sources = self._early_check().sources
        try:
            found = self._find(make_key(self._root, task, sources), sources)
            return self._hits.outcome(found) if isinstance(found, Hit) else found
        except Misdeclared as error:  # they may be files that its needs have yet to make
            return error.problems[0].message if task.upstream.needs else self._explain_fault(task, error)
        except (LazyCIError, OSError) as error:
            return self._explain_fault(task, error)

    def layer(self, job: Job, perform: Perform) -> Outcome:
        try:
            with ExitStack() as stack:
                meanwhile = stack.enter_context(self._overlaps.during(job.task))
                if not wants_caching(job.task.node):
                    return perform(job)
                try:
                    stack.enter_context(job_lock(self._root, job.task.node.id, _waiting(job)))
                except OSError as error:
                    return _with_notes(perform(job), miss=self._explain_fault(job.task, error))
                return self._reuse_or_perform(job, perform, meanwhile, stack)
        finally:
            self._files_may_have_changed = True

    def close(self) -> None:
        try:
            self._local.keep_within(self._settings.size)
        except OSError as error:
            self._warn(Problem(f"the cache cannot be pruned: {error.strerror}"))

    def _early_check(self) -> EarlyCheck:
        if self._early is None or self._files_may_have_changed:
            self._files_may_have_changed = False
            self._early = EarlyCheck(self._root, self._hits, self._sources)
        return self._early

    def _restore_early(self, hit: Hit, outcome: Outcome, early: EarlyCheck, site: Site) -> Outcome:
        name = hit.task.node.id
        with ExitStack() as stack:
            if hit.restoration.paths:
                stack.enter_context(job_lock(self._root, name))
                stack.enter_context(self._overlaps.during(hit.task))
            log = None
            if hit.entry.log:
                log = stack.enter_context(closing(site.open_log(name)))
            self._apply(hit, site, log)
        self._check_patterns(hit.key)
        for need in early.cone(hit):
            self._check_patterns(need.key)
            self._tiers.note_use(need.key.digest, need.entry)
        return outcome._replace(details={"log": str(log.path)}) if log else outcome

    def _apply(self, hit: Hit, site: Site, log: JobLog | None) -> None:
        self._hits.apply(hit, site, log)
        if moved := hit.restoration.remove:
            place = site.logs / SET_ASIDE
            message = f"moved {listing(moved)} to {place}, as a real run removes what it finds there"
            self._warn(Problem(f"{hit.task.node.id}: {message}"))

    def _reuse_or_perform(
        self, job: Job, perform: Perform, meanwhile: Sequence[Task], stack: ExitStack
    ) -> Outcome:
        sources = self._sources._replace(image_id=lambda name: _pulled_image(job, name))
        try:
            key = make_key(self._root, job.task, sources)
        except (LazyCIError, OSError) as error:
            return _with_notes(perform(job), miss=self._explain_fault(job.task, error))
        found = self._reuse(job, key, sources)
        if isinstance(found, Outcome):
            return found
        from lazyci.store.storing import check_unchanged, note_start  # a run of hits is spared this

        leaves_traces = not key.recipe.paths and job.task.node.id not in self._unneeded
        try:
            if self._settings.force:  # if it fails now, the earlier success must not come back
                self._tiers.forget(key.digest)
            folders = self._undeclared.begin(key) if leaves_traces else None
            start = note_start(job, key, self._scanner, stack)
        except (LazyCIError, OSError) as error:
            return _with_notes(perform(job), miss=self._explain_fault(job.task, error))
        outcome = _with_notes(perform(job), miss=found)
        try:
            others = (globs for _, globs in outputs_of(meanwhile))
            left = self._undeclared.end(key, folders, others) if leaves_traces else []
            if outcome.state is not State.MATERIALIZED or job.stop.requested:
                return outcome
            after = make_key(self._root, job.task, sources)
            check_unchanged(key, after)
            outcome = outcome._replace(digests={IDENTITY: after.identity, ANCESTRY: key.ancestry})
            if leaves_traces:
                self._undeclared.confirm(after, left)
            self._store(job, start, after, outcome, meanwhile, left)
        except (LazyCIError, OSError) as error:
            reason = self._explain_fault(job.task, error)
            with suppress(OSError):
                job.log.line(f"lazyci: the result is not cached: {reason}")
            return _with_notes(outcome, unstored=reason)
        return outcome

    def _reuse(self, job: Job, key: Key, sources: KeySources) -> Outcome | str:
        try:
            if isinstance(found := self._find(key, sources), str):
                return found
            self._apply(found, job.site, job.log)
            return self._hits.outcome(found)
        except (LazyCIError, OSError) as error:
            return self._explain_fault(job.task, error)

    def _find(self, key: Key, sources: KeySources) -> Hit | str:
        """A hit whose files are at hand, or why there is none."""
        if self._site or not key.task.upstream.needs:
            self._check_patterns(key)
        if self._settings.force:
            return FORCED
        if not isinstance(found := self._hits.find(key, sources), Hit):
            return found or self._hits.why_not(key)
        if key.task.has_readers and (doubt := self._hits.missing_traces(found)):
            return doubt
        self._hits.gather(found)
        return found

    def _store(
        self,
        job: Job,
        start: BeforeRun,
        after: Key,
        outcome: Outcome,
        meanwhile: Sequence[Task],
        left: list[str],
    ) -> None:
        from lazyci.store.storing import holds_afterwards, make_entry

        bound, keys = self._settings.size, {start.key.digest}
        entry, products = make_entry(job, start, outcome, self._scanner, self._local, bound, meanwhile)
        if holds_afterwards(start.key, after, products):
            keys.add(after.digest)
        self._tiers.put(keys, entry._replace(identity=after.identity, left=left))
        note_key(self._local, after if after.digest in keys else start.key)

    def _check_patterns(self, key: Key) -> None:
        node = key.task.node
        for pattern in key.unmatched:
            hint = "patterns start at the project root; for a file that may be absent, write '{this,another}'"
            self._warn(Problem(f"{node.job}: its input {pattern} matches no file", node.location, hint))

    def _explain_fault(self, task: Task, error: LazyCIError | OSError) -> str:
        """Words for what kept the cache from serving. A fault that someone should mend is also a warning."""
        if isinstance(error, OSError):
            self._warn(Problem(reason := f"the cache cannot be used: {error.strerror}"))
            return f"{reason}: {error.filename}" if error.filename else reason
        node, (reason, _, hint) = task.node, error.problems[0]
        if isinstance(error, Corrupt):
            reason = f"its stored result is broken: {reason}"
            self._warn(Problem(f"{node.id}: {reason}"))
        elif isinstance(error, Misdeclared):
            self._warn(Problem(f"{node.job} is not cached: {reason}", node.location, hint))
        elif isinstance(error, SharedOutput) and node.job not in self._sharing:
            self._sharing.add(node.job)
            hint = "give each job or cell a path that matches only its own files, such as dist/NAME-*"
            self._warn(Problem(f"{node.id} is not cached: {reason}", node.location, hint))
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
    from lazyci.execution.docker import find_image

    if image := find_image(name):
        return image.id
    raise NotCacheable(f"its image {name} has not been pulled yet")


def _pulled_image(job: Job, name: str) -> str:
    from lazyci.execution.docker import ensure_image

    return ensure_image(job, name).id
