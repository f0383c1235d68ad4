"""The check before a job's needs have run, so that a hit releases its whole cone.

The key of a job rests on what its needs hand on. Here those are foreseen: each need's own stored result is
looked up in the same way, and none of its files are restored.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence
from functools import cache
from pathlib import Path
from typing import cast

from lazyci.core import joins
from lazyci.core.errors import LazyCIError
from lazyci.core.graph import dependencies_first
from lazyci.core.node import Edge
from lazyci.core.task import DELIVERED, Result, Task
from lazyci.project.globs import Globs
from lazyci.runners.recipe import Recipe
from lazyci.store.hits import Hit, Hits
from lazyci.store.keys import Sources, make_key, only_gathers, recipe_of, wants_caching


class Foresight:
    """Holds for one state of the project's files: make a new one once a job has run."""

    def __init__(self, root: Path, hits: Hits, sources: Sources) -> None:
        self._root, self._hits = root, hits
        inputs = cache(sources.inputs)
        self.sources = sources._replace(
            inputs=lambda patterns: inputs(tuple(patterns)),
            image_id=cache(sources.image_id),
            recipe=self._recipe,
            foreseen=True,
        )
        self._recipes: dict[tuple[str, str | None], Recipe] = {}
        self._results: dict[str, Result] = {}
        self._found: dict[str, Hit] = {}
        self._unforeseeable: set[str] = set()
        self._relied_on: set[str] = set()
        self._unrestored: dict[str, list[str]] = {}  # what foreseen hits would change, by top folder

    def hit(self, task: Task, preview: Callable[[str], Task]) -> Hit | None:
        def is_open(name: str) -> bool:
            return not (name in task.upstream.results or name in self._results or name in self._unforeseeable)

        def open_needs(name: str) -> Sequence[Edge]:
            return preview(name).upstream.needs if is_open(name) else ()

        for name in filter(
            is_open, dependencies_first([e.producer for e in task.upstream.needs], open_needs)
        ):
            self._foresee(preview(name))
        if (foreseen := self._with_foreseen_needs(task)) is None:
            return None
        found = self._found.get(task.node.id)
        if found and (found.task.fields, found.task.variant) == (task.fields, task.variant):
            return found
        return self._look_up(foreseen)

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
            self._unrestored.setdefault(path.partition("/")[0], []).append(path)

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
        if result:
            self._results[name] = result
        else:
            self._unforeseeable.add(name)

    def _result(self, previewed: Task) -> Result | None:
        node, task = previewed.node, self._with_foreseen_needs(previewed)
        if task is None or node.pool or node.awaits or node.prune_if or node.irreversible:
            return None
        if node.guard and node.guard.test(task.upstream) is not True:
            return None
        if only_gathers(node, task, self.sources):
            return Result(joins.MET.outcome, task=task)
        if not wants_caching(node) or not (hit := self._look_up(task)):
            return None
        self._found[node.id] = hit
        self.expect_changes(hit.restoration.paths)
        return Result(self._hits.outcome(hit), task=task)

    def _with_foreseen_needs(self, task: Task) -> Task | None:
        # ChainMap is only read here.
        results = ChainMap(cast(MutableMapping[str, Result], task.upstream.results), self._results)
        if not _all_delivered(task.upstream.needs, results):
            return None
        return task._replace(upstream=task.upstream._replace(results=results))

    def _look_up(self, task: Task) -> Hit | None:
        if task.upstream.needs and task.node.id not in self._found and self._reads_unrestored(task):
            return None
        return self._hits.find(make_key(self._root, task, self.sources), self.sources)

    def _reads_unrestored(self, task: Task) -> bool:
        """Whether its inputs, as they are on disk, may not be what it would get to read."""
        if not self._unrestored:
            return False
        globs = Globs(task.node.inputs or ())
        return any(
            (globs.matches(top) or globs.may_match_below(top)) and any(map(globs.matches, paths))
            for top, paths in self._unrestored.items()
        )


def _all_delivered(needs: Sequence[Edge], results: Mapping[str, Result]) -> bool:
    for edge in needs:
        result = results.get(edge.producer)
        if result is None or result.trouble or not (result.state in DELIVERED or edge.optional):
            return False
    return True
