"""Which jobs ran at the same time, since a file that appears in a shared folder may be either's."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Lock

from lazyci.core.task import Task
from lazyci.project.globs import Globs
from lazyci.store.keys import recipe_of
from lazyci.store.needs import NotCacheable
from lazyci.store.snapshots import output_globs


class SharedOutput(NotCacheable):
    """Two jobs wrote among the same outputs at once."""


class Overlaps:
    """The jobs that are running or being restored, each with those that it has met."""

    def __init__(self) -> None:
        self._active: dict[str, tuple[Task, list[Task]]] = {}
        self._lock = Lock()

    @contextmanager
    def during(self, task: Task) -> Iterator[Sequence[Task]]:
        """Gives a list, which grows, of the tasks with outputs that are active at some time in the block."""
        with self._lock:
            met = [other for other, _ in self._active.values() if other.node.outputs]
            for _, theirs in self._active.values() if task.node.outputs else ():
                theirs.append(task)
            self._active[task.node.id] = task, met
        try:
            yield met
        finally:
            with self._lock:
                del self._active[task.node.id]


def check_alone(written: Collection[str], meanwhile: Sequence[Task]) -> None:
    for other, globs in outputs_of(meanwhile) if written else ():
        if shared := next(filter(globs.matches, written), None):
            raise SharedOutput(f"{shared} is also among the outputs of {other}, which ran at the same time")


def outputs_of(tasks: Sequence[Task]) -> list[tuple[str, Globs]]:
    """The patterns of their outputs, each with its job."""
    found = []
    for task in list(tasks):
        with suppress(NotCacheable):
            found += [(task.node.id, output_globs(each)) for each in recipe_of(task).paths.values()]
    return found
