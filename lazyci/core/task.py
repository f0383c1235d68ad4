"""What passes between the engine and a runner: a task goes out, an outcome comes back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.node import EMPTY, Edge, EdgeKind, Node, Variant

if TYPE_CHECKING:
    from lazyci.core.goal import GoalLike


class State(StrEnum):
    """How a job ended. Each job of a ledger has exactly one state."""

    MATERIALIZED = "materialized"
    FAILED = "failed"
    STOPPED = "stopped"
    REUSED = "reused"
    NEVER_DEMANDED = "never-demanded"
    SKIPPED = "skipped"
    CANCELLED = "cancelled"
    PRUNED = "pruned"
    BLOCKED = "blocked"
    DEMANDED = "demanded"  # only in a plan: it would run, and how it would end is unknown


PAID = frozenset({State.MATERIALIZED, State.FAILED, State.STOPPED, State.DEMANDED})
DELIVERED = frozenset({State.MATERIALIZED, State.REUSED})


class Growth(NamedTuple):
    """Nodes that join the program when the node that made them ends.

    Whatever wants all of that node then wants `goal` too; by default, every reversible new node.
    """

    nodes: Sequence[Node]
    goal: GoalLike | None = None
    # The maker only stood in for the new nodes, as for a dynamic matrix: each edge to it, of any kind,
    # is repeated for each of them.
    stands_in: bool = False


class Outcome(NamedTuple):
    """What a job's work reports: its state, its values and its cost."""

    state: State = State.MATERIALIZED
    reason: str = ""
    values: Mapping[str, Any] | None = EMPTY  # None: unknown, as in a plan or a replay
    cost: Cost = UNKNOWN
    growth: Growth | None = None
    tolerated: bool = False  # a failure that does not spread
    bad_input: bool = False  # a failure that lies in what the user wrote, such as an emitted file
    digests: Mapping[str, str] = EMPTY  # of what it produced, for the keys of its dependants
    details: Mapping[str, Any] = EMPTY  # plain data that joins the job's entry in JSON


class RootCause(NamedTuple):
    """The node at which things went wrong, and how. It is handed down to every dependant."""

    node: str
    state: State

    def __str__(self) -> str:
        return f"{self.node} failed" if self.state is State.FAILED else f"{self.node} was {self.state}"


def worse(known: RootCause | None, new: RootCause | None) -> RootCause | None:
    """A failure outweighs a refusal; otherwise the first one stands."""
    if known is None or (new and new.state is State.FAILED and known.state is not State.FAILED):
        return new
    return known


class Result(NamedTuple):
    """How a node ended."""

    outcome: Outcome
    root_cause: RootCause | None = None
    task: Task | None = None  # None if it never started

    @property
    def state(self) -> State:
        return self.outcome.state

    @property
    def word(self) -> str | None:
        """What `needs.JOB.result` reads, or None in a plan."""
        state = self.outcome.state
        if state is State.DEMANDED:
            return None
        if state is State.FAILED:
            return "success" if self.outcome.tolerated else "failure"
        if state in DELIVERED:
            return "success"
        return "cancelled" if state is State.STOPPED else "skipped"


class Upstream(NamedTuple):
    """What a guard or a job may know of the run so far."""

    needs: Sequence[Edge]  # the edges that count
    results: Mapping[str, Result]  # of every node that has ended, by id
    nodes: Mapping[str, Node]

    @property
    def root_cause(self) -> RootCause | None:
        """The worst that has happened above this node."""
        worst = None
        for edge in self.needs:
            if edge.kind is not EdgeKind.WATCH and (result := self.results.get(edge.producer)):
                worst = worse(worst, result.root_cause)
        return worst

    @property
    def failed(self) -> bool:
        """A node above this one has failed, and was not allowed to."""
        root_cause = self.root_cause
        return root_cause is not None and root_cause.state is State.FAILED

    @property
    def complete(self) -> bool:
        """Every need has ended, and it is known how."""
        ends = (self.results.get(edge.producer) for edge in self.needs)
        return all(end is not None and end.word is not None for end in ends)


class Task(NamedTuple):
    """A node, and how much of it is wanted."""

    node: Node
    fields: tuple[str, ...]
    variant: Variant | None
    price: Cost  # declared
    upstream: Upstream
    speculative: bool = False
    has_readers: bool = False  # a job below it may run, and use what it and its needs leave on disk

    @property
    def work(self) -> object:
        return self.variant.work if self.variant and self.variant.work is not None else self.node.work


class Runner(Protocol):
    """Carries tasks out. The engine calls it from one thread."""

    @property
    def interrupted(self) -> bool:
        """The user has asked for the run to end."""

    def start(self, task: Task) -> None: ...

    def stop(self, node_id: str) -> None:
        """Ask a started task to end soon. Its outcome still comes through `wait`."""

    def wait(self) -> Iterable[tuple[str, Outcome]]:
        """Block until at least one started task has ended."""


class Reuse(Protocol):
    """A store of earlier results."""

    def recall(self, task: Task, preview: Callable[[str], Task]) -> Outcome | None:
        """A stored outcome that serves `task` although its needs may not have run, or None.

        `preview` gives the task that any other node would get.
        """
