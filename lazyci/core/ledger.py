"""The account of a run: one state and one reason for each job, and what was paid against what was planned."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

from lazyci.core.cost import FREE, UNKNOWN, Cost, total
from lazyci.core.errors import LazyCIError
from lazyci.core.goal import GoalLike
from lazyci.core.node import EMPTY, Node
from lazyci.core.policy import Permission, Policy
from lazyci.core.reasons import NOT_NEEDED, Reasons
from lazyci.core.state import RunState
from lazyci.core.task import PAID, Result, RootCause, State, Task


class Entry(NamedTuple):
    """One job in a ledger: its state, the reason for it, its values and its cost."""

    node: Node
    state: State
    reason: str
    demanded: bool  # the goal reached it at some time
    planned: Cost  # of the whole node, however little of it ran
    paid: Cost = FREE
    fields: tuple[str, ...] = ()
    variant: str | None = None
    values: Mapping[str, Any] = EMPTY
    tolerated: bool = False
    speculative: bool = False
    details: Mapping[str, Any] = EMPTY


class Ledger:
    """The result of a run, a plan or a replay: an entry for each job, and the totals.

    Totals and entries are worked out on first use: a study of many replays needs few of them.
    """

    def __init__(
        self,
        state: RunState,
        *,
        goal: GoalLike,
        root: str,
        policy: Policy,
        estimates: Mapping[str, Cost],
        left_out: Mapping[str, str],
        failure: str | None,
        fault: LazyCIError | None,
        interrupted: bool,
        rounds: int,
    ) -> None:
        self._state, self._estimates, self._left_out = state, estimates, left_out
        self.goal, self.policy, self.interrupted, self.rounds = goal, policy, interrupted, rounds
        self.fault = fault  # a name in the goal that no growth went on to define
        self.nodes: Mapping[str, Node] = state.graph.nodes  # virtual and emitted ones too
        self.results: Mapping[str, Result] = state.results
        self.reasons = Reasons(state, interrupted)
        ending = state.results.get(root)
        self.root_cause = RootCause(failure, State.FAILED) if failure else ending and ending.root_cause
        self.satisfied = ending is not None and self.root_cause is None

    @property
    def exit_code(self) -> int:
        if self.interrupted:
            return 130
        if self.satisfied:
            return 0
        if self.root_cause and self.root_cause.state is State.FAILED:
            failed = self._state.results[self.root_cause.node]
            return 2 if failed.outcome.bad_input else 1
        return self.fault.exit_code if self.fault else 3

    def was_demanded(self, node_id: str) -> bool:
        return node_id in self._state.demand.references

    @cached_property
    def payments(self) -> dict[str, Cost]:
        """What each paid job cost, in the order in which they ended."""
        state = self._state
        paid = {
            name: r.outcome.cost for name, r in state.results.items() if r.task and r.outcome.state in PAID
        }
        for name, cost in state.sunk.items():
            paid[name] = cost.plus(paid.get(name, UNKNOWN))
        return paid

    @cached_property
    def bill(self) -> Cost:
        return total(self.payments.values())

    @property
    def trouble(self) -> RootCause | None:
        """The name under which 0.1.0 gave `root_cause`."""
        return self.root_cause

    @cached_property
    def wasted(self) -> Cost:
        """What was paid outside the goal's closure."""
        return total(cost for name, cost in self.payments.items() if not self.was_demanded(name))

    @cached_property
    def planned(self) -> Cost:
        costs = [entry.planned for entry in self.jobs.values()]
        # A wall time that was measured for some jobs, and that the others do not declare, is no total.
        is_partial = any(cost.cpu and cost.wall is None for cost in costs)
        return total(costs)._replace(wall=None) if is_partial else total(costs)

    @property
    def parts(self) -> dict[State, Cost]:
        """The planned cost by state. The parts add up to `planned`."""
        costs: dict[State, list[Cost]] = {}
        for entry in self.jobs.values():
            costs.setdefault(entry.state, []).append(entry.planned)
        return {state: total(costs[state]) for state in State if state in costs}

    @property
    def mr(self) -> float | None:
        """The materialization ratio: the bill over the planned cost."""
        return _ratio(self.bill, self.planned) if self.payments else (0.0 if self.planned.known else None)

    @property
    def wasted_mr(self) -> float | None:
        """The share of the bill that lay outside the goal's closure."""
        if all(map(self.was_demanded, self.payments)):
            return 0.0
        return _ratio(self.wasted, self.bill)

    @cached_property
    def jobs(self) -> dict[str, Entry]:
        return {name: self._entry(node) for name, node in self.nodes.items() if not node.virtual}

    def _entry(self, node: Node) -> Entry:
        state, demanded = self._state, self.was_demanded(node.id)
        result = state.results.get(node.id)
        if not (demanded or result or node.id in state.stopped or node.id in self._left_out):
            return Entry(node, State.NEVER_DEMANDED, NOT_NEEDED, False, self._expected(node))
        task, outcome = (result.task, result.outcome) if result else state.stopped.get(node.id, (None, None))
        planned = self._planned(node, task)
        if task is None or outcome is None:
            return Entry(node, *self._unstarted(node, demanded), demanded, planned)
        reason = self.reasons.started(task, outcome) if result else self.reasons.stopped(task)
        return Entry(
            node,
            outcome.state,
            reason,
            demanded,
            planned,
            paid=self.payments.get(node.id, FREE),
            fields=task.fields,
            variant=task.variant.name if task.variant else None,
            values=outcome.values or EMPTY,
            tolerated=outcome.tolerated,
            speculative=task.speculative,
            details=outcome.details,
        )

    def _unstarted(self, node: Node, demanded: bool) -> tuple[State, str]:
        result = self._state.results.get(node.id)
        if not demanded and node.id in self._left_out:
            return State.SKIPPED, self._left_out[node.id]
        # What went wrong above a job that nobody wanted is not why it did not run.
        if result and (demanded or not result.root_cause or self.policy.permission is not Permission.LAZY):
            return result.state, result.outcome.reason
        return self.reasons.unreached(node.id)

    def _expected(self, node: Node) -> Cost:
        declared = node.whole_cost
        return declared if declared != UNKNOWN else self._estimates.get(node.id, UNKNOWN)

    def _planned(self, node: Node, task: Task | None) -> Cost:
        """The declared cost; else what this run measured, if it ran the whole node; else earlier runs'."""
        earlier, now = self._expected(node), self.payments.get(node.id, UNKNOWN)
        if task is None or node.whole_cost.known or not now.known:
            return earlier
        finished_whole = task.fields == node.outputs and node.id not in self._state.stopped
        return now if finished_whole else max(now, earlier, key=lambda cost: cost.scalar or 0)


def _ratio(part: Cost, whole: Cost) -> float | None:
    """In the first resource that the whole is priced in."""
    for some, everything in zip(part, whole, strict=True):
        if everything:
            return (some or 0) / everything if part.known else None
    return None
