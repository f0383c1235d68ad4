"""What the engine tells an observer. This is the one place where tracing attaches."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from lazyci.core.node import Node
from lazyci.core.task import Outcome, Task


class Started(NamedTuple):
    """A task has been handed to the runner."""

    task: Task


class Finished(NamedTuple):
    """A task has an outcome: from its runner, from the cache, or from an identical task."""

    task: Task
    outcome: Outcome


class Refused(NamedTuple):
    """A demanded node has ended without running."""

    node: Node
    outcome: Outcome


Event: TypeAlias = Started | Finished | Refused
Observer: TypeAlias = Callable[[Event], None]
