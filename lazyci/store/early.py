"""The check before a job's needs have run, so that a hit releases its whole cone.

The key of a job rests on what its needs hand on. Here those are foreseen: each need's own stored result is
looked up in the same way, and none of its files are restored.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping, Sequence
from functools import cache
from pathlib import Path
from typing import cast

from lazyci.core import joins
from lazyci.core.answers import answer
from lazyci.core.errors import LazyCIError
from lazyci.core.graph import dependencies_first
from lazyci.core.node import Edge
from lazyci.core.task import DELIVERED, Result, Task
from lazyci.project.globs import Globs
from lazyci.runners.recipe import Recipe
from lazyci.store.hits import Hit, HitFinder
from lazyci.store.keys import make_key, recipe_of
from lazyci.store.needs import KeySources, only_gathers, wants_caching
from lazyci.store.snapshots import output_globs

MOST_COMPARED = 2000  # paths or patterns for one question; past that they are taken to overlap


class EarlyCheck:
    """Looks a job up in the cache before its needs have run.

    Holds for one state of the project's files: make a new one once a job has run.
    """

    def __init__(self, root: Path, hits: HitFinder, sources: KeySources) -> None:
        self._root, self._hits = root, hits
        inputs = cache(sources.inputs)
        self.sources = sources._replace(
            inputs=lambda patterns: inputs(tuple(patterns)),
            image_id=cache(sources.image_id),
            recipe=self._recipe,
            foreseen=True,
            ancestries={},
        )
        self._recipes: dict[tuple[str, str | None], Recipe] = {}
        self._results: dict[str, Result] = {}
        self._found: dict[str, Hit] = {}
        self._unforeseeable: set[str] = set()
        self._relied_on: set[str] = set()
        self._not_on_disk: set[str] = set()  # foreseen jobs of which, or above which, something is missing
        self._unrestored: dict[str, list[str]] = {}  # what foreseen hits would change, under each folder
        self._users: dict[str, dict[Globs, set[str]]] = {}  # foreseen jobs' patterns, by their fixed start
        self._globs = cache(lambda make, patterns: make(patterns))

    def hit(self, task: Task, preview: Callable[[str], Task]) -> Hit | None:
        """A hit that may be put in place now."""

        def is_open(name: str) -> bool:
            return not (name in task.upstream.results or name in self._results or name in self._unforeseeable)

        def open_needs(name: str) -> Sequence[Edge]:
            return preview(name).upstream.needs if is_open(name) else ()

        needs = task.upstream.needs
        for name in filter(is_open, dependencies_first([edge.producer for edge in needs], open_needs)):
            self._foresee(preview(name))
        if task.has_readers and any(edge.producer in self._not_on_disk for edge in needs):
            return None  # the readers could use it, so the needs must stay demanded
        if (foreseen := self._with_foreseen_needs(task)) is None:
            return None
        hit = self._found.get(task.node.id)
        if not hit or (hit.task.fields, hit.task.variant) != (task.fields, task.variant):
            hit = self._look_up(foreseen)
        if hit is None or (task.has_readers and self._hits.missing_traces(hit)):
            return None
        return None if self._disturbs_others(hit) else hit

    def cone(self, hit: Hit) -> list[Hit]:
        """The foreseen hits that this one rests on, but for those that an earlier call gave."""
        pending, cone = list(hit.task.upstream.needs), []
        for edge in pending:  # the list grows while it is read
            if (name := edge.producer) in self._results and name not in self._relied_on:
                self._relied_on.add(name)
                task = self._results[name].task
                pending += task.upstream.needs if task else ()
                cone += [self._found[name]] if name in self._found else []
        return cone

    def expect_changes(self, paths: Iterable[str]) -> None:
        for path in paths:
            for folder in _with_folders(path):
                self._unrestored.setdefault(folder, []).append(path)

    def _recipe(self, task: Task) -> Recipe:
        name = task.node.id, task.variant.name if task.variant else None
        if name not in self._recipes:
            self._recipes[name] = recipe_of(task)
        return self._recipes[name]

    def _foresee(self, task: Task) -> None:
        name = task.node.id
        try:
            result = self._result(task)
        except (LazyCIError, OSError):
            result = None
        if result is None:
            self._unforeseeable.add(name)
            return
        self._results[name] = result
        if any(edge.producer in self._not_on_disk for edge in task.upstream.needs):
            self._not_on_disk.add(name)

    def _result(self, previewed: Task) -> Result | None:
        node, task = previewed.node, self._with_foreseen_needs(previewed)
        if task is None or node.pool or node.awaits or node.prune_if or node.irreversible:
            return None
        if node.guard and self._unrestored and "hashfiles" in node.guard.text.lower():
            return None
        if node.guard and answer(node.guard.test, task.upstream) is not True:
            return None
        if only_gathers(node, task, self.sources):
            return Result(joins.MET.outcome, task=task)
        if not wants_caching(node) or not (hit := self._look_up(task)):
            return None
        self._found[node.id] = hit
        self.expect_changes(hit.restoration.paths)
        if hit.restoration.paths or self._hits.missing_traces(hit):
            self._not_on_disk.add(node.id)
        for globs in self._patterns_of(task):
            for start in globs.starts:
                self._users.setdefault(start, {}).setdefault(globs, set()).add(node.id)
        return Result(self._hits.outcome(hit), task=task)

    def _with_foreseen_needs(self, task: Task) -> Task | None:
        # ChainMap is only read here.
        results = ChainMap(cast(MutableMapping[str, Result], task.upstream.results), self._results)
        if not _all_delivered(task.upstream.needs, results):
            return None
        return task._replace(upstream=task.upstream._replace(results=results))

    def _look_up(self, task: Task) -> Hit | None:
        if self._unrestored and any(map(self._covers_unrestored, self._patterns_of(task))):
            return None  # its files, as they are on disk, may not be what it would find
        found = self._hits.find(make_key(self._root, task, self.sources), self.sources)
        return found if isinstance(found, Hit) else None

    def _patterns_of(self, task: Task) -> list[Globs]:
        outputs = (self._globs(output_globs, tuple(each)) for each in self._recipe(task).paths.values())
        return [self._globs(Globs, task.node.inputs or ()), *outputs]

    def _covers_unrestored(self, globs: Globs) -> bool:
        for start in globs.starts:
            paths = self._unrestored.get(start, ())
            if len(paths) > MOST_COMPARED or any(map(globs.matches, paths)):
                return True
        return False

    def _disturbs_others(self, hit: Hit) -> bool:
        """Whether restoring it now would change what a job that should come first reads or writes."""
        only_itself = {hit.task.node.id}
        for path in hit.restoration.paths if self._users else ():
            for users in filter(None, map(self._users.get, _with_folders(path))):
                if len(users) > MOST_COMPARED:
                    return True
                if any(names != only_itself and globs.matches(path) for globs, names in users.items()):
                    return True
        return False


def _with_folders(path: str) -> Iterator[str]:
    """The path, and each folder above it, down to the root's empty name."""
    while path:
        yield path
        path = path.rpartition("/")[0]
    yield ""


def _all_delivered(needs: Sequence[Edge], results: Mapping[str, Result]) -> bool:
    for edge in needs:
        result = results.get(edge.producer)
        if result is None or result.root_cause or not (result.state in DELIVERED or edge.optional):
            return False
    return True
