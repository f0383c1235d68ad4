"""Tasks that do the same work run once. Both nodes stay in the program, and in the planned cost."""

from __future__ import annotations

from collections.abc import Hashable

from lazyci.core.cost import FREE
from lazyci.core.node import EMPTY, Node
from lazyci.core.task import Outcome, State, Task

# A cache hit is not shared: it vouches for one node's inputs, and the twin's may differ.
SHARED_STATES = {State.MATERIALIZED: State.REUSED, State.FAILED: State.FAILED, State.DEMANDED: State.DEMANDED}


class Fusion:
    """Lets tasks that do the same work share one run and its outcome."""

    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._running: set[Hashable] = set()
        self._shared: dict[Hashable, tuple[Outcome, Node]] = {}

    def shared_outcome(self, task: Task) -> Outcome | None:
        """The outcome of a twin that has already run."""
        if (shared := self._shared.get(self._identity(task))) is None:
            return None
        outcome, twin = shared
        # The twin's key says nothing of other inputs.
        return outcome if twin.inputs == task.node.inputs else outcome._replace(digests=EMPTY)

    def twin_is_running(self, task: Task) -> bool:
        return self._identity(task) in self._running

    def started(self, task: Task) -> None:
        if identity := self._identity(task):
            self._running.add(identity)

    def ended(self, task: Task, outcome: Outcome) -> None:
        if not (identity := self._identity(task)):
            return
        self._running.remove(identity)
        if state := SHARED_STATES.get(outcome.state):
            twin = task.node.id
            reason = f"fused with {twin}, which does the same work{' and failed' * (state is State.FAILED)}"
            shared = outcome._replace(
                state=state, reason=reason, cost=FREE, tolerated=False, details={"fused_with": twin}
            )
            self._shared[identity] = shared, task.node

    def _identity(self, task: Task) -> Hashable | None:
        node = task.node
        if node.fusion_key is None or node.irreversible or node.grows or not self._enabled:
            return None
        return node.fusion_key, task.fields, task.variant and task.variant.name
