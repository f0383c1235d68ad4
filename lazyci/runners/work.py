"""What the runners ask of a node's `work`. Only `run` is required. See also `recipe.Cacheable`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from lazyci.core.task import Outcome

if TYPE_CHECKING:
    from lazyci.execution.job import Job


@runtime_checkable
class Work(Protocol):
    """What a node does. A plain function of a Job will do too."""

    def run(self, job: Job) -> Outcome:
        """Do the demanded part of the job, on a worker thread.

        CannotRunHere makes the job `blocked`; any other error makes it `failed`.
        """


@runtime_checkable
class ChecksMachine(Protocol):
    """Work that can tell a plan that it would be blocked."""

    def obstacle(self) -> str | None:
        """Why it cannot run on this machine, if that is certain already."""


@runtime_checkable
class TakesArguments(Protocol):
    """Work that can be given the words after `--`."""

    def with_arguments(self, words: Sequence[str]) -> Work:
        """The same work, with these words. LazyCIError if it cannot tell where they belong."""
