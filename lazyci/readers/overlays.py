"""What an overlay asks of the work of an imported job. A format offers the features that it has."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, runtime_checkable

from lazyci.core.node import Node
from lazyci.runners.work import Work


@runtime_checkable
class NamesSteps(Protocol):
    """Work whose steps an overlay can name."""

    def step_names(self) -> Sequence[tuple[str, ...]]:
        """For each step, all the names that it answers to."""


@runtime_checkable
class MarksSteps(NamesSteps, Protocol):
    """Work that can leave out the steps that serve no demanded output."""

    def marked(self, marks: Mapping[int, tuple[str, ...]]) -> Work:
        """The same work, in which the step at each position runs only for these outputs."""


@runtime_checkable
class GuardsPublishing(Protocol):
    """Work that refuses, as it runs, a step that would publish something without an approval."""

    def harmless(self) -> Work:
        """The same work, with the overlay's word that it publishes nothing."""


@runtime_checkable
class StandsIn(Protocol):
    """Work that makes the nodes of a job during the run, as for a dynamic matrix."""

    def followed_by(self, amend: Callable[[list[Node]], list[Node]]) -> Work:
        """The same work, whose nodes pass through `amend`."""
