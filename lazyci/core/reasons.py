"""Reasons in words, from what the engine noted while it decided."""

from __future__ import annotations

from lazyci.core.node import Edge, EdgeKind, Node
from lazyci.core.state import RunState
from lazyci.core.task import DELIVERED, Outcome, Result, State, Task

NOT_NEEDED = "the goal does not need it"


class Reasons:
    """Puts into words why each node ran, or did not."""

    def __init__(self, state: RunState, interrupted: bool) -> None:
        self._state = state
        self._nodes = state.graph.nodes
        self._interrupted = interrupted
        self._releasers: dict[str, str | None] = {}

    def started(self, task: Task, outcome: Outcome) -> str:
        if outcome.reason:
            return outcome.reason
        if task.speculative:
            return f"a bet on a later request, at odds of {task.node.prior:g}"
        reason = self.link(task.node.id)[0] or "it was ready, and the policy runs what is ready"
        guard = task.node.guard
        if guard and task.node.id not in self._state.guards and not self._state.ignores_guard(task.node):
            reason += f", unless its condition turns out false: {guard.text}"
        return reason

    def stopped(self, task: Task) -> str:
        if task.speculative and not self._interrupted:
            return "a bet that had to give way"
        return self.unreached(task.node.id)[1]

    def unreached(self, node_id: str) -> tuple[State, str]:
        """The state and reason of a job that has no result."""
        state = self._state
        if node_id not in state.demand.references:
            return State.NEVER_DEMANDED, NOT_NEEDED
        releaser = None if node_id in state.demand else self._releaser(node_id)
        if releaser is None:
            return State.CANCELLED, "the run was interrupted" if self._interrupted else "the run ended first"
        return self._release(self._nodes[releaser], state.results[releaser])

    def of_virtual(self, node_id: str) -> str:
        outcome = self._state.results[node_id].outcome
        return outcome.reason or f"no candidate was accepted: one ended as {outcome.state}"

    def link(self, node_id: str) -> tuple[str, str | None]:
        """Why the goal reached a node, and the job through which it did. Empty if it never did."""
        first_reached = self._state.demand.first_reached
        if node_id not in first_reached:
            return "", None
        consumer, edge = first_reached[node_id]
        named, pooled = "", False
        while consumer is not None and (via := self._nodes[consumer]).virtual:
            named, pooled = named or via.description, pooled or via.pool is not None
            consumer = first_reached[consumer][0]
        what = f"its {edge.field}" if edge.field else "it"
        who = consumer or (f"the goal '{named}'" if named else "the goal")
        if pooled:
            return f"{who} takes {what} as a candidate", consumer
        return (_need_in_words(who, what, edge) if consumer else f"{who} wants {what}"), consumer

    def chain(self, node_id: str) -> list[tuple[str, str]]:
        """Each job from this one up to the goal, with why it is demanded."""
        links = []
        current: str | None = node_id
        while current is not None:
            reason, consumer = self.link(current)
            if reason:
                links.append((current, reason))
            current = consumer
        return links

    def _releaser(self, node_id: str) -> str | None:
        """The nearest node that has ended on the path by which the goal first reached this one."""
        state, path = self._state, [node_id]
        found = state.demand.first_reached[node_id][0]
        while found is not None and found not in state.results:
            if found in self._releasers:
                found = self._releasers[found]
                break
            path.append(found)
            found = state.demand.first_reached[found][0]
        self._releasers.update(dict.fromkeys(path, found))
        return found

    def _release(self, releaser: Node, result: Result) -> tuple[State, str]:
        if result.root_cause and result.root_cause.state is State.FAILED:
            return State.CANCELLED, f"the run ended first: {result.root_cause}"
        if releaser.pool and result.state in DELIVERED:
            cause = result.outcome.reason
        elif result.root_cause:
            cause = str(result.root_cause)
        elif result.state in (State.SKIPPED, State.REUSED):
            cause = f"{releaser.description if releaser.virtual else releaser.id} was {result.state}".strip()
        else:
            cause = f"no output of {releaser.id} that needs it is wanted any more"
        return State.NEVER_DEMANDED, f"no longer needed: {cause}"


def _need_in_words(consumer: str, what: str, edge: Edge) -> str:
    if edge.kind is EdgeKind.ORDER:
        return f"{consumer} runs after it"
    if edge.kind is not EdgeKind.DATA:
        return f"a condition of {consumer} reads {what}"
    return f"{consumer} needs {what}" + (f" for {', '.join(edge.serves)}" if edge.serves else "")
