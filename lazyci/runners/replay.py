"""Runners that execute nothing: one for replays, one for plans."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, Protocol, runtime_checkable

from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.engine import LAZY, SEQUENTIAL, Engine
from lazyci.core.goal import GoalLike
from lazyci.core.ledger import Ledger
from lazyci.core.node import EMPTY
from lazyci.core.policy import Options, Policy
from lazyci.core.program import Program
from lazyci.core.task import Outcome, State, Task


class Recorded(NamedTuple):
    """How a job is known to end. It is a node's `work`, or the `recorded` attribute of that work."""

    passed: bool = True
    values: Mapping[str, object] | None = None


SUCCESS = Recorded()


@runtime_checkable
class Replayable(Protocol):
    """Work that can run, and that also says how a replay is to end it."""

    @property
    def recorded(self) -> Recorded: ...


def recorded_end(work: object) -> Recorded:
    if work is None:  # as in most large graphs, where asking a protocol would show in the time
        return SUCCESS
    if isinstance(work, Recorded):
        return work
    return work.recorded if isinstance(work, Replayable) else SUCCESS


class ReplayRunner:
    """Ends each task at once, at its declared or recorded price."""

    interrupted = False

    def __init__(self, estimates: Mapping[str, Cost] = EMPTY) -> None:
        self._estimates = estimates
        self._ended: list[tuple[str, Outcome]] = []

    def start(self, task: Task) -> None:
        self._ended.append((task.node.id, self.outcome(task)))

    def stop(self, node_id: str) -> None:
        """Too late: the task ended as it started."""

    def wait(self) -> list[tuple[str, Outcome]]:
        ended, self._ended = self._ended, []
        return ended

    def outcome(self, task: Task) -> Outcome:
        recorded = recorded_end(task.work)
        if recorded.passed:
            return Outcome(State.MATERIALIZED, "", recorded.values, self._price(task))
        return Outcome(State.FAILED, "it is recorded as failing", recorded.values, self._price(task))

    def _price(self, task: Task) -> Cost:
        return task.price if task.price != UNKNOWN else self._estimates.get(task.node.id, UNKNOWN)


class PlanRunner(ReplayRunner):
    """Says of each task only that it would run, so that open guards and pools keep their cones."""

    def outcome(self, task: Task) -> Outcome:
        return Outcome(State.DEMANDED, values=None, cost=self._price(task))


def replay(
    program: Program, goal: GoalLike | None = None, policy: Policy = LAZY, options: Options = SEQUENTIAL
) -> Ledger:
    """Bill a goal on declared or recorded costs, by the paper's sequential loop unless told otherwise."""
    return Engine(program, goal, ReplayRunner(options.estimates), policy, options).run()
